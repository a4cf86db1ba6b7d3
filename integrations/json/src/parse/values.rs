//! Parses a JSON value into an `Output`, according to the `Kind` of its type.

use typeloom::backend::Output;
use typeloom::descriptor::{Basic, EnumType, Foreign, Id, Kind};
use typeloom::{Error, Result, Value};

use super::fields::{take, unknown};
use super::kryo::{self, OpenValue};
use super::place::ParseContext;
use super::{Parsing, leaves, untyped};
use crate::markers::{LEFT, Numbers, RIGHT, SOME, TYPE, VARIANT, null_is_a_value};
use crate::text::Json;

impl Parsing<'_> {
    pub(super) fn value(&self, at: ParseContext, json: Json<'_>) -> Result<Value> {
        Output::collect(|out| self.give(at, json, out))
    }

    /// Parses `json` into `out`. This is inlined into the loops over fields and items, so that a
    /// leaf needs no function call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn give(&self, at: ParseContext, json: Json<'_>, out: Output<'_, '_>) -> Result<()> {
        let mut kind = &self.graph[at.id].kind;
        if let Kind::Option(inner) = kind {
            kind = &self.graph[*inner].kind;
        }
        match *kind {
            // A null, or an object that may be a marker, needs the general path.
            Kind::Basic(basic) if !json.is_object() && !json.is_null() => {
                leaves::give(basic, json, at.spelling, out)
            }
            _ => self.give_parts(at, json, out),
        }
    }

    #[inline(never)]
    pub(super) fn give_parts(
        &self,
        at: ParseContext,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let graph = self.graph;
        let kind = &graph[at.id].kind;
        let depth = at.depth.checked_sub(1).ok_or_else(untyped::too_deep)?;
        let at = ParseContext { depth, ..at };
        let part = |id: Id, index| ParseContext { id, has_flag: kind.has_null_flag(index), ..at };
        if let Some(null) = json.is_null().then(|| at.null(graph)).flatten() {
            return out.value(null);
        }
        if json.is_marked_null() && null_is_a_value(graph, at.id) {
            return out.value(Value::Null);
        }
        match kind {
            Kind::Basic(basic) => leaves::give(*basic, json, at.spelling, out),
            Kind::Record(record) => self.record(part(at.id, 0), record, json, out),
            Kind::Option(inner) => self.some(part(*inner, 0), json, out),
            Kind::Nullable { inner, .. } => self.give_parts(part(*inner, 0), json, out),
            Kind::ScalaOption(inner) => out.record((graph, at.id), 1, |_, out| {
                self.give_parts(part(*inner, 0), json.marked_some().unwrap_or(json), out)
            }),
            Kind::Array { .. } if graph.is_bytes(at.id) => out.bytes(&leaves::bytes(json)?),
            Kind::Array { element, .. } | Kind::List(element) => {
                self.list(part(*element, 0), json, out)
            }
            Kind::Set(element) => {
                self.list(part(*element, 0), json, out)?;
                self.check_distinct(part(*element, 0), json.members())
            }
            Kind::Map { key, value } => self.map([part(*key, 0), part(*value, 1)], json, out),
            Kind::Either { left, right, .. } => {
                self.either(at.id, [part(*left, 0), part(*right, 1)], json, out)
            }
            Kind::Enum(all) if kind.is_untagged() => {
                let parse =
                    |id, json, spelling| self.value(ParseContext { spelling, ..part(id, 0) }, json);
                out.value(self.choices.parse((at.id, all), json, at.spelling, parse)?)
            }
            Kind::Enum(all) => self.variant(part(at.id, 0), all, json, out),
            Kind::Hierarchy(classes) => out.value(self.instance(at, classes, json)?),
            Kind::Foreign(foreign) => self.foreign(at, foreign, json, out),
            _ => Err(Error::invalid_type("this kind of type has no JSON form")),
        }
    }

    fn some(&self, inner: ParseContext, json: Json<'_>, out: Output<'_, '_>) -> Result<()> {
        let is_nested = self.graph.has_own_null(inner.id);
        let core = &self.graph[self.graph.without_nulls(inner.id)].kind;
        let may_be_marked = is_nested
            || core.is_encoded_as(VARIANT)
            || matches!(core, Kind::Basic(basic) if basic.unboxed() == Basic::Void);
        let marked = may_be_marked.then(|| json.only_member(SOME)).flatten();
        // Scala's Option needs an explicit `Some` around it, or it would be mistaken for the outer
        // Option.
        if marked.is_none() && !(is_nested && matches!(core, Kind::ScalaOption(_))) {
            return self.give_parts(inner, json, out);
        }
        let value = self.value(inner, marked.unwrap_or(json))?;
        out.value(if is_nested { Value::Option(Some(value.into())) } else { value })
    }

    fn either(
        &self,
        id: Id,
        sides: [ParseContext; 2],
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let (index, (name, inside)) = match json.only_entry() {
            Some(entry) if entry.0 == LEFT => (0, entry),
            Some(entry) if entry.0 == RIGHT => (1, entry),
            _ => {
                return Err(
                    json.mismatch(format_args!("an object with the one key `{LEFT}` or `{RIGHT}`"))
                );
            }
        };
        out.record((self.graph, id), index, |_, out| {
            self.give_parts(sides[index], inside, out).map_err(|error| error.in_field(&name))
        })
    }

    fn variant(
        &self,
        at: ParseContext,
        all: &EnumType<Id>,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let (name, data) = match json.only_entry() {
            Some((name, data)) if all.has_data() => (name, Some(data)),
            _ => (json.string()?, None),
        };
        let names = all.variants.iter().map(|variant| &*variant.name);
        let index = names.clone().position(|own| own == name);
        let index = index.ok_or_else(|| unknown("variant", &name, names))?;
        let fields = &all.variants[index].fields;
        match data {
            Some(data) => {
                self.fields(at, (index, fields), data, out).map_err(|error| error.in_field(&name))
            }
            None if fields.is_empty() => out.record((self.graph, at.id), index, |_, _| Ok(())),
            None => {
                Err(json
                    .mismatch(format_args!("the fields of `{name}` in an object under that key")))
            }
        }
    }

    fn foreign(
        &self,
        at: ParseContext,
        foreign: &Foreign<Id>,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let is_in_kryo = foreign.is_kryo();
        let inside = |id| ParseContext {
            id,
            has_flag: false,
            nulls_anywhere: false,
            void_is_null: false,
            is_in_kryo,
            ..at
        };
        let kind = &self.graph[at.id].kind;
        let value = match foreign.shape {
            Some(id) if is_in_kryo => self.declared(inside(id), foreign, json)?,
            Some(id) => return self.give_parts(inside(id), json, out),
            None if is_in_kryo => self.undeclared(inside(at.id), &foreign.name, json)?,
            None if foreign.holds_java_objects() => self.serialized(at, json)?,
            None if kind.is_serde_only() => untyped::parse(json, Numbers::Floats, at.depth)?,
            None if kind.is_encoded_as(VARIANT) => {
                untyped::parse(json, Numbers::Decimals, at.depth)?
            }
            // The snapshot has no field types for this row. The serializer will report that.
            None if kind.is_encoded_as("rowdata") => Value::Bytes(vec![]),
            None => Value::Bytes(leaves::bytes(json)?),
        };
        out.value(value)
    }

    /// Parses a value that Java serialization writes. The class of anything but a string, such as a
    /// number, can only be taken from a stored value.
    fn serialized(&self, at: ParseContext, json: Json<'_>) -> Result<Value> {
        if json.is_null() {
            Ok(Value::Null)
        } else if at.has_open_classes {
            Ok(OpenValue::wrap("java.lang.Object", json))
        } else {
            let refusal = |_| {
                json.mismatch(
                    "a string, which is all that typeloom can write by Java's serialization",
                )
            };
            Ok(json.string().map_err(refusal)?.into_owned().into())
        }
    }

    /// Parses a value of a Kryo part whose declared class has the shape at `at`.
    fn declared(&self, at: ParseContext, part: &Foreign<Id>, json: Json<'_>) -> Result<Value> {
        let marked = json.marked_some().filter(|_| kryo::is_optional(self.graph, part));
        let value = match (marked, &self.graph[at.id].kind) {
            (Some(content), &Kind::Option(id)) => self.value(ParseContext { id, ..at }, content)?,
            _ => self.value(at, json)?,
        };
        if marked.is_some() && value == Value::Null {
            return Ok(kryo::some_null());
        }
        Ok(kryo::with_class(self.graph, part, at.id, value))
    }

    /// Parses a value inside Kryo whose class does not follow from the `declared` class.
    pub(super) fn undeclared(
        &self,
        at: ParseContext,
        declared: &str,
        json: Json<'_>,
    ) -> Result<Value> {
        if let Some(class) = take(&mut json.object().unwrap_or_default(), TYPE) {
            self.of_class(at, &class.string()?, json)
        } else if at.has_open_classes {
            Ok(OpenValue::wrap(declared, json))
        } else {
            kryo::without_class(declared, json)
        }
    }
}

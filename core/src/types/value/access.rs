//! Binds a descriptor to [`Value`].

use std::any::{Any, TypeId};
use std::mem::take;
use std::sync::Arc;

use super::names::FieldNames;
use super::records::{StructNames, Symbol};
use super::union::Union;
use super::{Enum, Row, RowKind, Struct, Tape, Value, self_describing};
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::wire::Fault;
use crate::descriptor::{
    Binding, Field, Graph, GraphBuilder, Id, Kind, Node, Role, Style, TypeInformation,
};
use crate::error::{Error, Result};
use crate::types::access::{
    Access, BuildFrom, FillFields, OuterLayer, RustType, Slot, Slots, capacity, cast, existing,
    mismatch, put, refill,
};

/// Returns a copy of the descriptor with every node bound to [`Value`].
pub(crate) fn bind_values(info: &TypeInformation) -> TypeInformation {
    let (graph, root) = info.graph();
    let mut bound = GraphBuilder::build(root, |&id, ids| {
        let binding = bind_value(graph, id);
        let node = graph[id].as_stored(|part| ids.id_of(part));
        Node { notes: graph[id].notes.clone(), binding: Some(binding.into()), ..node }
    });
    // A union uses the accesses of its branches, so they must be bound first.
    for id in 0..bound.nodes.len() {
        if bound[id].kind.is_untagged() {
            let union = Arc::new(Union::of(&bound, id));
            bound.nodes[id].binding = Some(bound[id].binding().with_access(union).into());
        }
    }
    bound.finish(0)
}

/// The binding to [`Value`] of one node that is not a union.
pub(crate) fn bind_value(graph: &Graph, id: Id) -> Binding {
    let mut binding = Binding::new(RustType::of::<Value>(), Arc::new(ValueForm::of(graph, id)));
    binding.capabilities.serde = Some(self_describing::serde_fns());
    binding
}

/// The access to a [`Row`] that is not inside a [`Value`], if the node is a Row.
pub(crate) fn bind_row(graph: &Graph, id: Id) -> Option<Arc<dyn Access>> {
    match ValueForm::of(graph, id) {
        ValueForm::Row(row) => Some(Arc::new(row)),
        _ => None,
    }
}

/// Whether the node's values are [`Value`]s or [`Row`]s, which may hold a null anywhere.
pub(crate) fn is_dynamic(node: &Node) -> bool {
    [TypeId::of::<Value>(), TypeId::of::<Row>()].contains(&node.binding().innermost().0.rust.id)
}

/// The form that a [`Value`] must have at one node.
#[derive(Clone)]
pub(crate) enum ValueForm {
    Basic(Basic),
    Option {
        /// The value inside can itself be null, so `Some` of that null needs a `Value::Option`.
        nested: bool,
    },
    Bytes,
    List,
    Map,
    Tuple(usize),
    Row(RowForm),
    Struct(Arc<StructNames>),
    /// The name and the arity of each variant.
    Enum(Vec<(Arc<Symbol>, usize)>),
    Either,
    ScalaOption,
    /// The class of each member, and whether the last member is a fallback for all other values.
    Hierarchy(Vec<String>, bool),
    Opaque {
        holds_null: bool,
    },
}

/// The form that a [`Row`] must have at one node. `positional` means that its fields are named
/// `f0`, `f1` and so on.
#[derive(Clone)]
pub(crate) struct RowForm {
    pub(super) names: FieldNames,
    pub(super) positional: bool,
}

impl ValueForm {
    fn of(graph: &Graph, id: Id) -> Self {
        let names = |fields: &[Field<Id>]| {
            FieldNames::new(fields.iter().map(|field| field.name.clone()).collect())
        };
        match &graph[id].kind {
            Kind::Basic(basic) => Self::Basic(basic.unboxed()),
            Kind::Option(inner) => Self::Option { nested: graph.has_own_null(*inner) },
            Kind::Array { .. } if graph.byte_element(id).is_some() => Self::Bytes,
            Kind::Array { .. } | Kind::List(_) | Kind::Set(_) => Self::List,
            Kind::Map { .. } => Self::Map,
            Kind::Record(record) => match record.style {
                Style::Tuple | Style::CaseClass => Self::Tuple(record.fields.len()),
                Style::Row | Style::LegacyRow => Self::Row(RowForm {
                    names: names(&record.fields),
                    positional: Field::are_positional(&record.fields),
                }),
                Style::Pojo => Self::Struct(Arc::new(StructNames {
                    name: record.name.clone(),
                    fields: names(&record.fields),
                })),
            },
            Kind::Enum(all) => Self::Enum(
                all.variants
                    .iter()
                    .map(|variant| {
                        let symbol = Symbol { class: all.name.clone(), name: variant.name.clone() };
                        (Arc::new(symbol), variant.fields.len())
                    })
                    .collect(),
            ),
            Kind::Either { .. } => Self::Either,
            Kind::ScalaOption(_) => Self::ScalaOption,
            Kind::Hierarchy(classes) => {
                let names = graph.variants(id).map(|(name, _)| name.to_owned());
                Self::Hierarchy(names.collect(), classes.fallback.is_some())
            }
            Kind::Foreign(foreign) => {
                Self::Opaque { holds_null: foreign.role == Role::Generic && !foreign.is_kryo() }
            }
            Kind::Nullable { .. } | Kind::Missing(_) => Self::Opaque { holds_null: false },
        }
    }

    #[cold]
    fn refuse(&self, value: &Value) -> Error {
        let expected = match self {
            Self::Basic(basic) => &format!("{basic:?}"),
            Self::Option { .. } | Self::ScalaOption => "Option",
            Self::Bytes | Self::Opaque { .. } => "Bytes",
            Self::List => "List",
            Self::Map => "Map",
            Self::Tuple(_) => "Tuple",
            Self::Row(_) => "Row",
            Self::Struct(_) | Self::Hierarchy(..) => "Struct",
            Self::Enum(_) => "Enum",
            Self::Either => "Left` or `Value::Right",
        };
        let found = format!("{value:?}");
        let found = found.split('(').next().unwrap_or_default();
        Error::invalid_value(format_args!("expected `Value::{expected}`, found `Value::{found}`"))
    }
}

fn check_arity(values: &[Value], arity: usize) -> Result<()> {
    match values.len() {
        len if len == arity => Ok(()),
        len => Err(Error::invalid_value(format_args!("expected {arity} fields, found {len}"))),
    }
}

fn position<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize> {
    known.clone().position(|own| own == name).ok_or_else(|| {
        let all = known.clone().collect::<Vec<_>>().join(", ");
        Error::invalid_value(format_args!("the type has no {what} `{name}`, only [{all}]"))
            .with_suggestion(name, known)
    })
}

/// Fails unless `given` has exactly the names in `own`, in any order.
fn check_names(given: &FieldNames, own: &FieldNames) -> Result<()> {
    if given == own {
        return Ok(());
    }
    if let Some(unknown) = given.iter().find(|name| own.index_of(name).is_none()) {
        position("field", unknown, own.iter().map(String::as_str))?;
    }
    match own.iter().find(|name| given.index_of(name).is_none()) {
        Some(name) => Err(Error::invalid_value(format_args!("the field `{name}` is missing"))),
        None if given.len() > own.len() => Err(Error::invalid_value("a field is given twice")),
        None => Ok(()),
    }
}

/// Fills `arity` fields, reusing what `values` holds.
#[inline]
fn fill_values(mut values: Vec<Value>, arity: usize, fill: FillFields<'_>) -> Result<Vec<Value>> {
    values.reserve_exact(arity.saturating_sub(values.len()));
    values.resize_with(arity, Value::default);
    fill(&mut values.iter_mut().map(|value| value as Slot<'_>).collect::<Slots<'_>>())?;
    Ok(values)
}

fn fill_one(fill: FillFields<'_>) -> Result<Value> {
    let mut value = Value::Null;
    fill(&mut [&mut value])?;
    Ok(value)
}

impl Access for ValueForm {
    #[inline]
    fn view<'a>(&self, any: &'a dyn Any) -> Result<OuterLayer<'a>> {
        let value: &Value = cast(any)?;
        Ok(match (self, value) {
            (Self::Opaque { holds_null: true }, _) => OuterLayer::Opaque,
            (Self::Basic(Basic::Void), Value::Void) => OuterLayer::Scalar(Scalar::Void),
            (_, Value::Null) => OuterLayer::Null,
            (Self::Basic(basic), _) => match value.as_scalar() {
                Some(scalar) if scalar.basic() == *basic => OuterLayer::Scalar(scalar),
                _ => return Err(self.refuse(value)),
            },
            (Self::Option { nested: true }, Value::Option(Some(inner))) => {
                OuterLayer::Some(&**inner)
            }
            (Self::Option { .. }, _) => OuterLayer::Some(any),
            (Self::Bytes, Value::Bytes(bytes)) => OuterLayer::Collection(bytes.len()),
            (Self::List, Value::List(items)) => OuterLayer::Collection(items.len()),
            (Self::Map, Value::Map(entries)) => OuterLayer::Collection(entries.len()),
            (Self::Tuple(arity), Value::Tuple(values)) => {
                check_arity(values, *arity).map(|()| OuterLayer::Record(0))?
            }
            (Self::Row(form), Value::Row(row)) => form.view_row(row)?,
            (Self::Struct(class), Value::Struct(instance)) => {
                if !Arc::ptr_eq(class, &instance.class) {
                    position("class", instance.class(), [&*class.name].into_iter())?;
                    check_names(&instance.class.fields, &class.fields)?;
                }
                OuterLayer::Record(0)
            }
            (Self::Enum(variants), Value::Enum(given)) => {
                let index =
                    position("variant", given.variant(), variants.iter().map(|v| &*v.0.name))?;
                check_arity(&given.values, variants[index].1).map(|()| OuterLayer::Record(index))?
            }
            (Self::Either, Value::Left(_)) | (Self::ScalaOption, Value::Option(None)) => {
                OuterLayer::Record(0)
            }
            (Self::Either, Value::Right(_)) | (Self::ScalaOption, Value::Option(_)) => {
                OuterLayer::Record(1)
            }
            (Self::Hierarchy(classes, _), Value::Struct(instance)) => OuterLayer::Record(position(
                "subclass",
                instance.class(),
                classes.iter().map(String::as_str),
            )?),
            (Self::Hierarchy(classes, true), _) => OuterLayer::Record(classes.len() - 1),
            (Self::Opaque { .. }, _) => OuterLayer::Opaque,
            _ => return Err(self.refuse(value)),
        })
    }

    #[inline]
    fn field<'a>(&self, value: &'a dyn Any, index: usize) -> Option<&'a dyn Any> {
        let field: &Value = match (self, value.downcast_ref()?) {
            (Self::Hierarchy(..), member) => member,
            (Self::Row(form), Value::Row(row)) => form.field_of(row, index)?,
            (Self::Struct(class), Value::Struct(instance)) => {
                instance.values.get(instance.class.fields.index_for(&class.fields, index)?)?
            }
            (_, Value::Tuple(values) | Value::Enum(Enum { values, .. })) => values.get(index)?,
            (_, Value::Left(inner) | Value::Right(inner) | Value::Option(Some(inner))) => inner,
            _ => return None,
        };
        Some(field)
    }

    fn items<'a>(
        &self,
        value: &'a dyn Any,
        visit: &mut dyn FnMut(&'a dyn Any) -> Result<()>,
    ) -> Result<()> {
        let Value::List(items) = cast(value)? else { return Err(mismatch()) };
        items.iter().try_for_each(|item| visit(item))
    }

    fn entries(
        &self,
        value: &dyn Any,
        visit: &mut dyn FnMut(&dyn Any, &dyn Any) -> Result<()>,
    ) -> Result<()> {
        let Value::Map(entries) = cast(value)? else { return Err(mismatch()) };
        entries.iter().try_for_each(|(key, value)| visit(key, value))
    }

    fn bytes<'a>(&self, value: &'a dyn Any) -> Option<&'a [u8]> {
        if let Value::Bytes(bytes) = value.downcast_ref()? { Some(bytes) } else { None }
    }

    fn takes_bytes(&self) -> bool {
        matches!(self, Self::Bytes)
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let Some(value) = existing::<Value>(slot) else {
            if let (Some(tape), BuildFrom::Null) = (slot.downcast_mut::<Tape>(), &source) {
                tape.set_null();
                return Ok(());
            }
            let mut value = Value::Null;
            self.build_in(source, &mut value)?;
            return put(slot, value);
        };
        self.build_in(source, value)
    }
}

impl ValueForm {
    #[inline]
    fn build_in(&self, source: BuildFrom<'_>, value: &mut Value) -> Result<()> {
        *value = match (self, source) {
            (_, BuildFrom::Null) => Value::Null,
            (_, BuildFrom::Scalar(Scalar::Utf16(_))) => {
                return Err(Fault::LoneSurrogate.into());
            }
            (_, BuildFrom::Scalar(scalar)) => match (scalar, &mut *value) {
                (Scalar::String(text), Value::String(old)) => {
                    old.clear();
                    old.push_str(&text);
                    return Ok(());
                }
                (scalar, _) => Value::from_scalar(scalar),
            },
            (Self::Option { nested }, BuildFrom::Some(fill)) => {
                fill(value)?;
                match value {
                    Value::Null | Value::Option(_) if *nested => {
                        Value::Option(Some(take(value).into()))
                    }
                    _ => return Ok(()),
                }
            }
            (_, BuildFrom::Bytes(bytes)) => Value::Bytes(bytes.to_vec()),
            (_, BuildFrom::Items(expected, next)) => {
                self.build_items(expected, next, take(value))?
            }
            (_, BuildFrom::Entries(expected, next)) => build_entries(expected, next)?,
            (_, BuildFrom::Record(variant, fill)) => {
                self.build_record(variant, fill, take(value))?
            }
            (_, source) => return Err(source.refused()),
        };
        Ok(())
    }

    fn build_items(
        &self,
        expected: usize,
        next: &mut dyn FnMut(Slot<'_>) -> Result<bool>,
        old: Value,
    ) -> Result<Value> {
        let mut items = if let Value::List(items) = old { items } else { Vec::new() };
        refill(&mut items, expected, next)?;
        if !matches!(self, Self::Bytes) {
            return Ok(Value::List(items));
        }
        let byte = |item| {
            if let Value::Byte(byte) = item { Ok(byte as u8) } else { Err(Fault::Null.into()) }
        };
        items.into_iter().map(byte).collect::<Result<_>>().map(Value::Bytes)
    }

    /// Builds a value whose fields `fill` reads, reusing the fields of `old` where it can. `variant`
    /// is the index of an enum's variant, an Either's side or a subclass, or the kind of a Row. For
    /// a Scala Option, 0 is `None`.
    fn build_record(&self, variant: usize, fill: FillFields<'_>, old: Value) -> Result<Value> {
        let old = match old {
            Value::Tuple(values)
            | Value::Row(Row { values, .. })
            | Value::Struct(Struct { values, .. }) => values,
            _ => Vec::new(),
        };
        Ok(match (self, variant) {
            (Self::Tuple(arity), 0) => Value::Tuple(fill_values(old, *arity, fill)?),
            (Self::Row(form), _) => Value::Row(form.build_row(variant, fill, old)?),
            (Self::Struct(class), 0) => {
                let values = fill_values(old, class.fields.len(), fill)?;
                Value::Struct(Struct { class: class.clone(), values })
            }
            (Self::Enum(variants), _) => {
                let (symbol, arity) = variants.get(variant).ok_or_else(mismatch)?;
                Value::Enum(Enum {
                    symbol: symbol.clone(),
                    values: fill_values(Vec::new(), *arity, fill)?,
                })
            }
            (Self::Either, 0) => Value::Left(fill_one(fill)?.into()),
            (Self::Either, _) => Value::Right(fill_one(fill)?.into()),
            (Self::ScalaOption, 0) => fill(&mut []).map(|()| Value::Option(None))?,
            (Self::ScalaOption, _) => Value::Option(Some(fill_one(fill)?.into())),
            (Self::Hierarchy(..), _) => fill_one(fill)?,
            _ => return Err(mismatch()),
        })
    }
}

fn build_entries(
    expected: usize,
    next: &mut dyn FnMut(Slot<'_>, Slot<'_>) -> Result<bool>,
) -> Result<Value> {
    let mut entries = Vec::with_capacity(capacity::<(Value, Value)>(expected));
    let mut key = Value::Null;
    let mut value = Value::Null;
    while next(&mut key, &mut value)? {
        entries.push((take(&mut key), take(&mut value)));
    }
    Ok(Value::Map(entries))
}

impl RowForm {
    #[inline]
    fn view_row<'a>(&self, row: &Row) -> Result<OuterLayer<'a>> {
        match &row.names {
            Some(names) if !self.positional => check_names(names, &self.names)?,
            _ => check_arity(&row.values, self.names.len())?,
        }
        Ok(OuterLayer::Record(row.kind as usize))
    }

    #[inline]
    fn field_of<'a>(&self, row: &'a Row, index: usize) -> Option<&'a Value> {
        row.values.get(match &row.names {
            Some(names) if !self.positional => names.index_for(&self.names, index)?,
            _ => index,
        })
    }

    fn build_row(&self, kind: usize, fill: FillFields<'_>, old: Vec<Value>) -> Result<Row> {
        Ok(Row {
            kind: *RowKind::ALL.get(kind).ok_or(Fault::Invalid(&"the kind of a Row"))?,
            names: (!self.positional).then(|| self.names.clone()),
            values: fill_values(old, self.names.len(), fill)?,
        })
    }
}

impl Access for RowForm {
    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        self.view_row(cast(value)?)
    }

    fn field<'a>(&self, value: &'a dyn Any, index: usize) -> Option<&'a dyn Any> {
        Some(self.field_of(value.downcast_ref()?, index)?)
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(kind, fill) = source else { return Err(source.refused()) };
        let old = existing::<Row>(slot).map(|row| take(&mut row.values));
        put(slot, self.build_row(kind, fill, old.unwrap_or_default())?)
    }
}

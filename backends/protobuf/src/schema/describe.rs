//! The descriptor of a schema's messages, for dynamic values or for a Rust type.
//!
//! A node gets the Rust type's kind and names wherever the two mean the same. Any other node is
//! described from the schema alone, and core then reports why the two do not match. Each field and
//! variant carries its number, by which the codec finds it in the schema.

use typeloom_core::descriptor::{Basic, EnumType, Field, Graph, Id, Kind, Style, VariantFields};
use typeloom_core::{Result, TypeInformation};

use super::names::{self, member, simple};
use super::{Label, MessageType, ProtobufEnum, ProtobufSchema, ProtobufType, is_oneof, lone_value};
use crate::schema;

/// The name of the variant for numbers that an enum does not define. It is not a valid identifier,
/// so it cannot collide with a real value.
const UNKNOWN_VALUE: &str = "(unknown)";

/// What a description will be used for.
pub enum DescribeFor<'a> {
    Dynamic,
    /// For people and code generators. A field gets no number if a derived type would encode it
    /// differently.
    Outline,
    /// For reading as this Rust type.
    Reading(&'a TypeInformation),
}

pub fn describe(schema: &ProtobufSchema, purpose: DescribeFor<'_>) -> Result<TypeInformation> {
    let nothing = TypeInformation::compose(Kind::Basic(Basic::Void));
    let (graph, wanted) = match purpose {
        DescribeFor::Reading(wanted) => (wanted.graph().0, Some(wanted.graph().1)),
        _ => (nothing.graph().0, None),
    };
    let describer =
        ProtobufDescriber { schema, graph, is_outline: matches!(purpose, DescribeFor::Outline) };
    TypeInformation::build(SchemaElement::Whole(wanted), |&part| describer.kind(part))
}

/// What a node of the descriptor is built from. An [`Id`] is the node of the Rust type that will
/// read the value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SchemaElement {
    Whole(Option<Id>),
    /// A whole field, including its label, given by the index of its message and its index there.
    Field(usize, usize, Option<Id>),
    /// One value of a type.
    Value(ProtobufType, Option<Id>),
    /// A oneof as an enum or an `Option` of one, given by the index of its message and its index
    /// there.
    Oneof(usize, usize, Id),
    Basic(Basic),
    /// A node of the Rust type, copied unchanged.
    Copy(Id),
}

struct ProtobufDescriber<'a> {
    schema: &'a ProtobufSchema,
    /// The descriptor of the Rust type that will read the messages.
    graph: &'a Graph,
    is_outline: bool,
}

fn bytes() -> Kind<SchemaElement> {
    Kind::array(SchemaElement::Basic(Basic::Byte), true)
}

impl ProtobufDescriber<'_> {
    fn kind(&self, part: SchemaElement) -> Kind<SchemaElement> {
        match part {
            SchemaElement::Whole(wanted) => self.message(0, wanted),
            SchemaElement::Field(message, index, wanted) => self.field(message, index, wanted),
            SchemaElement::Value(ty, wanted) => self.value(ty, wanted),
            SchemaElement::Oneof(message, oneof, wanted) => match self.inside_option(wanted) {
                Some(inner) => Kind::Option(SchemaElement::Oneof(message, oneof, inner)),
                None => self.oneof(message, oneof, self.bare(wanted)),
            },
            SchemaElement::Basic(basic) => Kind::Basic(basic),
            SchemaElement::Copy(id) => self.graph[id].kind.map(|&part| SchemaElement::Copy(part)),
        }
    }

    /// Unwraps any Nullables around the node `id`, and any foreign nodes that have a shape.
    fn bare(&self, mut id: Id) -> Id {
        loop {
            id = match &self.graph[id].kind {
                Kind::Nullable { inner, .. } => *inner,
                Kind::Foreign(part) if part.shape.is_some() => part.shape.unwrap_or(id),
                _ => return id,
            };
        }
    }

    fn inside_option(&self, id: Id) -> Option<Id> {
        if let Kind::Option(inner) = self.graph[self.bare(id)].kind { Some(inner) } else { None }
    }

    /// Unwraps Options as well as what `bare` unwraps. Core handles an Option that only the Rust
    /// type has.
    fn present(&self, id: Id) -> Id {
        self.bare(self.graph.without_nulls(self.bare(self.graph.without_nulls(id))))
    }

    fn field(&self, message: usize, index: usize, wanted: Option<Id>) -> Kind<SchemaElement> {
        let field = &self.schema.messages[message].fields[index];
        let inner = wanted.and_then(|wanted| self.inside_option(wanted));
        // An absent message reads as an empty one, unless it is a wrapper such as `Int32Value`,
        // whose purpose is to be optional.
        let is_message = self.schema.message(field.ty).is_some_and(|own| !is_googles_wrapper(own));
        let needs_no_option = field.default.is_some() || (is_message && field.oneof.is_none());
        match field.label {
            Label::Repeated | Label::Packed => {
                self.collection(field.ty, wanted.map(|id| self.present(id)))
            }
            Label::Optional if wanted.is_none() || inner.is_some() || !needs_no_option => {
                Kind::Option(SchemaElement::Value(field.ty, inner.or(wanted)))
            }
            _ => self.value(field.ty, wanted),
        }
    }

    fn collection(&self, element: ProtobufType, wanted: Option<Id>) -> Kind<SchemaElement> {
        let kind = wanted.map(|id| &self.graph[id].kind);
        let wanted_sides = match kind {
            Some(&Kind::Map { key, value }) => [Some(key), Some(value)],
            _ => [None; 2],
        };
        if let ProtobufType::Message(index) = element
            && let entry = &self.schema.messages[index]
            && let Some(sides) =
                entry.sides().filter(|_| entry.is_map_entry || wanted_sides[0].is_some())
        {
            let [key, value] = [0, 1].map(|side| {
                if entry.is_map_entry {
                    SchemaElement::Value(entry.fields[sides[side]].ty, wanted_sides[side])
                } else {
                    SchemaElement::Field(index, sides[side], wanted_sides[side])
                }
            });
            return Kind::Map { key, value };
        }
        // Repeated numbers are not read as bytes, since each could be a byte's signed value or its
        // bits.
        let is_bytes = wanted.is_some_and(|id| self.graph.is_bytes(id));
        let element = SchemaElement::Value(
            element,
            kind.and_then(Kind::element).copied().filter(|_| !is_bytes),
        );
        if let Some(Kind::Set(_)) = kind { Kind::Set(element) } else { Kind::List(element) }
    }

    fn value(&self, ty: ProtobufType, wanted: Option<Id>) -> Kind<SchemaElement> {
        let stored = wanted.map(|id| self.graph.without_nulls(id));
        let present = wanted.map(|id| self.present(id));
        match (ty, present.map(|id| &self.graph[id].kind)) {
            // A part with another serializer is stored as bytes. A message that encodes itself, as
            // prost's do, is treated as bytes too.
            (ProtobufType::Bytes, _)
                if stored.is_some_and(|id| matches!(self.graph[id].kind, Kind::Foreign(_))) =>
            {
                stored.map_or_else(bytes, |id| self.kind(SchemaElement::Copy(id)))
            }
            (ProtobufType::Message(_), Some(kind)) if kind.is_encoded_as("protobuf") => {
                present.map_or_else(bytes, |id| self.kind(SchemaElement::Copy(id)))
            }
            (ProtobufType::Message(index) | ProtobufType::Group(index), _) => {
                self.nested(ty, index, wanted)
            }
            (_, Some(&Kind::Basic(basic))) if ty.reads_as(basic) => Kind::Basic(basic),
            (ProtobufType::String, _) if present.is_some_and(|id| self.graph.is_bytes(id)) => {
                bytes()
            }
            (ProtobufType::Enum(index), Some(Kind::Enum(all))) if !all.has_data() => {
                symbols(&self.schema.enums[index], Some(all))
            }
            (ProtobufType::Enum(index), _) => symbols(&self.schema.enums[index], None),
            _ => ty.basic().map_or_else(bytes, Kind::Basic),
        }
    }

    /// Describes a message that is the value of a field, where a well-known one may be a basic
    /// type.
    fn nested(&self, ty: ProtobufType, index: usize, wanted: Option<Id>) -> Kind<SchemaElement> {
        let message = &self.schema.messages[index];
        let known = message.known.filter(|_| matches!(ty, ProtobufType::Message(_)));
        let basic = match wanted {
            Some(id) => self
                .graph
                .basic(self.present(id))
                .filter(|&basic| known.is_some_and(|own| own.reads_as(basic))),
            None => known.and_then(|known| known.basic()),
        };
        match basic {
            Some(basic) => Kind::Basic(basic),
            None if wanted.is_none() && is_googles_wrapper(message) => self.field(index, 0, None),
            None => self.message(index, wanted),
        }
    }

    fn message(&self, index: usize, wanted: Option<Id>) -> Kind<SchemaElement> {
        let message = &self.schema.messages[index];
        let Some(wanted) = wanted else {
            return Kind::record(Style::Pojo, &message.name, self.fields(index, &[]));
        };
        let present = self.present(wanted);
        let is_record = matches!(self.graph[present].kind, Kind::Record(_));
        // A struct's message may also have just one field `value`, so a box around a struct is
        // recognized by its name.
        let may_be_box = !is_record || simple(&message.name).starts_with("Optional");
        if self.inside_option(wanted).is_some() && may_be_box && self.schema.is_box(index, true) {
            return self.field(index, 0, Some(wanted));
        }
        match &self.graph[present].kind {
            Kind::Record(record) if !record.style.is_row() => {
                let fields = self.fields(index, &record.fields);
                if record.style == Style::Pojo || is_in_step(&fields, &record.fields) {
                    Kind::record(record.style, &record.name, fields)
                } else {
                    self.message(index, None)
                }
            }
            _ if is_oneof(self.graph, present) && message.is_one_oneof() => {
                self.oneof(index, 0, present)
            }
            _ if !is_record
                && !is_oneof(self.graph, present)
                && self.schema.is_box(index, false) =>
            {
                self.field(index, 0, Some(present))
            }
            _ => self.message(index, None),
        }
    }

    /// Describes the fields of a message. A oneof is one field if the Rust type has a field of its
    /// name. If not, each member is a separate field.
    fn fields(&self, index: usize, wanted: &[Field<Id>]) -> Vec<Field<SchemaElement>> {
        let message = &self.schema.messages[index];
        let names = message.fields.iter().map(|field| &field.name).chain(&message.oneofs);
        let members = wanted.iter().map(|field| (&field.name, &field.aliases));
        let found = names::find(&Vec::from_iter(names.map(String::as_str)), members, names::stem);
        let (of_fields, of_oneofs) = found.split_at(message.fields.len());

        let mut described = Vec::new();
        let mut is_described = vec![false; message.oneofs.len()];
        for (position, field) in message.fields.iter().enumerate() {
            let mut own = if let Some(oneof) = field.oneof
                && let Some((name, at)) = of_oneofs[oneof]
            {
                if std::mem::replace(&mut is_described[oneof], true) {
                    continue;
                }
                Field::new(name, SchemaElement::Oneof(index, oneof, wanted[at].ty))
            } else {
                let (name, at) = of_fields[position].unzip();
                let part = SchemaElement::Field(index, position, at.map(|at| wanted[at].ty));
                let mut own = Field::new(name.unwrap_or(&field.name), part);
                own.number =
                    Some(field.number).filter(|_| !self.is_outline || self.is_as_generated(field));
                own.has_default = field.label != Label::Required;
                own.is_omissible = own.has_default && wanted.is_empty();
                own
            };
            own.declared_at = described.len();
            described.push(own);
        }
        described
    }

    /// Whether a derived struct would write the same bytes, given a field with this field's number
    /// and dynamic type.
    fn is_as_generated(&self, field: &schema::MessageField) -> bool {
        let is_same = |ty: ProtobufType| match self.schema.message(ty) {
            Some(message) => {
                let is_other = is_googles_wrapper(message)
                    || message.known == Some(schema::WellKnown::Decimal);
                matches!(ty, ProtobufType::Message(_)) && !is_other
            }
            None => ty.basic().is_none_or(|basic| ProtobufType::of_basic(basic) == Some(ty)),
        };
        let entry = self.schema.message(field.ty).filter(|message| message.is_map_entry);
        let sides = entry.into_iter().flat_map(|entry| &entry.fields);
        field.label != Label::Required
            && is_same(field.ty)
            && sides.into_iter().all(|side| is_same(side.ty))
    }

    fn oneof(&self, index: usize, oneof: usize, wanted: Id) -> Kind<SchemaElement> {
        let message = &self.schema.messages[index];
        let by_name = |variant: &str, wanted: Id| {
            let mut members =
                message.members(oneof).filter(|(_, field)| field.name == member(variant));
            members.next().map(|(_, field)| SchemaElement::Value(field.ty, Some(wanted)))
        };
        let all = match &self.graph[wanted].kind {
            &Kind::Either { left, right, scala } if message.members(oneof).count() == 2 => {
                if let Some((left, right)) = by_name("left", left).zip(by_name("right", right)) {
                    return Kind::Either { left, right, scala };
                }
                None
            }
            Kind::Enum(all) => Some(all),
            _ => None,
        };
        let variants = all.map_or(&[][..], |all| &all.variants);
        let names = Vec::from_iter(message.members(oneof).map(|(_, field)| field.name.as_str()));
        let found =
            names::find(&names, variants.iter().map(|own| (&own.name, &own.aliases)), names::stem);
        let mut misfits = Vec::new();
        let variant = |((_, field), found): ((_, &schema::MessageField), Option<(&str, usize)>)| {
            let (name, at) = found.unzip();
            let fields = self.variant(field.ty, at.map(|at| &variants[at].fields[..]));
            let reason =
                || format!("the variant does not have the fields of the member `{}`", field.name);
            misfits.push(fields.is_none().then(reason));
            let as_it_is = || Field::positional([SchemaElement::Value(field.ty, None)]);
            (name.unwrap_or(&field.name).to_owned(), fields.unwrap_or_else(as_it_is))
        };
        let name = all.map_or(&message.oneofs[oneof], |all| &all.name);
        let mut kind = Kind::enumeration(name, message.members(oneof).zip(found).map(variant));
        if let Kind::Enum(all) = &mut kind {
            all.variants
                .iter_mut()
                .zip(misfits)
                .for_each(|(variant, misfit)| variant.obstacle = misfit);
        }
        kind.with_numbers(message.members(oneof).map(|(_, field)| field.number as i32))
    }

    /// Describes the fields of the variant for a oneof's member, or returns `None` if `wanted` does
    /// not fit. A variant with one unnamed value holds the member itself. Any other variant has the
    /// fields of the member's message.
    fn variant(
        &self,
        ty: ProtobufType,
        wanted: Option<&[Field<Id>]>,
    ) -> Option<Vec<Field<SchemaElement>>> {
        let lone = wanted.and_then(|fields| lone_value(VariantFields::Fields(fields)));
        let value = match (ty, wanted) {
            (ProtobufType::Message(index), Some(wanted)) if lone.is_none() => {
                return Some(self.fields(index, wanted))
                    .filter(|fields| is_in_step(fields, wanted));
            }
            (_, Some([only])) => Some(only.ty),
            (_, Some([_, _, ..])) => return None,
            _ => None,
        };
        Some(Field::positional([SchemaElement::Value(ty, value)]))
    }
}

/// Describes the values of a Protobuf enum. `wanted` is the Rust enum that will read them, if any.
fn symbols(all: &ProtobufEnum, wanted: Option<&EnumType<Id>>) -> Kind<SchemaElement> {
    let variants = wanted.map_or(&[][..], |wanted| &wanted.variants);
    let names = Vec::from_iter(all.values.iter().map(|value| value.name.as_str()));
    let members = variants.iter().map(|variant| (&variant.name, &variant.aliases));
    let found = names::find(&names, members, |name| names::symbol_stem(&all.name, name));

    // Of several names for one number, one that the Rust type has comes first.
    let mut values = Vec::from_iter(all.values.iter().zip(found));
    values.sort_by_key(|(value, found)| (value.number != 0, value.number, found.is_none()));
    values.dedup_by_key(|(value, _)| value.number);
    // An `UNSPECIFIED` zero that the Rust type lacks is dropped, so it is an error only when a
    // message uses it.
    let is_unset =
        |value: &schema::EnumValue| value.number == 0 && value.name.ends_with("UNSPECIFIED");
    values.retain(|(value, found)| found.is_some() || wanted.is_none() || !is_unset(value));

    let names = values.iter().map(|(value, found)| found.map_or(&*value.name, |(name, _)| name));
    let unknown = wanted.and_then(EnumType::other).map(|_| UNKNOWN_VALUE);
    let variants = names.chain(unknown).map(|name| (name.to_owned(), Vec::new()));
    let kind = Kind::enumeration(wanted.map_or(&all.name, |wanted| &wanted.name), variants);
    kind.with_numbers(values.iter().map(|(value, _)| value.number))
}

/// Whether the message is one of Google's wrappers, such as `Int32Value`.
fn is_googles_wrapper(message: &MessageType) -> bool {
    let is_box = matches!(&message.fields[..], [only] if only.name == "value" && only.ty.message().is_none());
    is_box && message.name.starts_with("google.protobuf.")
}

/// Whether both lists have names, or both have only positions. Core would otherwise match by
/// position, which would be a guess here.
fn is_in_step(described: &[Field<SchemaElement>], wanted: &[Field<Id>]) -> bool {
    described.is_empty()
        || wanted.is_empty()
        || Field::are_unnamed(described) == Field::are_unnamed(wanted)
}

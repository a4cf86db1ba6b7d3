//! A schema as tables: its messages, their fields, and its enums.

mod built_in;
mod compare;
mod describe;
mod files;
mod generate;
mod known;
pub mod names;
mod parse;
mod types;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

pub use compare::compare;
pub use describe::{DescribeFor, describe};
pub use files::Files;
pub use generate::{generate, is_oneof, lone_value, without_nullables};
pub use known::WellKnown;
pub use parse::parse_file;
use prost::Message as _;
use prost_reflect::{
    Cardinality, DynamicMessage, EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor,
};
use serde::{Deserialize, Serialize};
use typeloom_core::backend::{Limits, Reader};
use typeloom_core::{Error, ErrorKind, Result};
pub use types::{Integer, ProtobufType};

use crate::wire::{self, FieldKey, WireType, WireValue};

/// What a snapshot stores, as JSON.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredSchema {
    /// The full name of the whole message.
    pub message: String,
    pub files: Files,
    /// The former names of a derived type's fields and enum values, by their full names.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub aliases: BTreeMap<String, Vec<String>>,
}

impl StoredSchema {
    pub fn new(files: Files, message: &str) -> Self {
        Self { message: message.into(), files, aliases: BTreeMap::new() }
    }

    pub fn from_json(json: &str) -> Result<Self> {
        serde_json::from_str(json)
            .map_err(|error| Error::caused_by(ErrorKind::InvalidSnapshot, "protobuf", error))
    }

    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string(self).map_err(Error::invalid_type)
    }
}

/// A root message and all the types that it uses. The root is the first of `messages`.
pub struct ProtobufSchema {
    pub messages: Vec<Arc<MessageType>>,
    pub enums: Vec<ProtobufEnum>,
}

pub struct MessageType {
    /// The full name.
    pub name: String,
    /// The fields, in declared order.
    pub fields: Vec<MessageField>,
    /// The number and the index of each field, by rising number.
    by_number: Vec<(u32, usize)>,
    pub oneofs: Vec<String>,
    pub is_map_entry: bool,
    pub reserved: Vec<Range<u32>>,
    pub known: Option<WellKnown>,
}

pub struct MessageField {
    pub name: String,
    pub json_name: String,
    pub aliases: Vec<String>,
    pub number: u32,
    pub ty: ProtobufType,
    pub label: Label,
    pub oneof: Option<usize>,
    /// The sort key for writing: the field's number, or for a member of a oneof, the lowest number
    /// in that oneof.
    pub rank: u32,
    /// The value of the field when it is absent, if the schema defines one.
    pub default: Option<WireValue<'static>>,
}

/// How often a field occurs, and whether its presence is tracked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Label {
    /// A proto3 field without presence: zero is not written, and cannot be told from no value.
    Implicit,
    Optional,
    Required,
    Repeated,
    Packed,
}

pub struct ProtobufEnum {
    /// The full name.
    pub name: String,
    pub values: Vec<EnumValue>,
}

pub struct EnumValue {
    pub name: String,
    pub aliases: Vec<String>,
    pub number: i32,
}

impl ProtobufSchema {
    pub fn parse(json: &str) -> Result<Self> {
        let stored = StoredSchema::from_json(json)?;
        let root = stored.files.message(&stored.message)?;
        let mut tables = SchemaBuilder {
            stored: &stored,
            indexes: HashMap::new(),
            pending: vec![],
            enums: vec![],
        };
        tables.index_of_message(root);
        let mut messages = Vec::new();
        while let Some(next) = tables.pending.get(messages.len()).cloned() {
            messages.push(Arc::new(tables.message(&next)));
        }
        Ok(Self { messages, enums: tables.enums })
    }

    /// Returns the message that `ty` refers to, if it is a message or a group.
    pub fn message(&self, ty: ProtobufType) -> Option<&Arc<MessageType>> {
        ty.message().map(|index| &self.messages[index])
    }

    /// Whether a message is just a box around its only field, `value`. If `is_option` is set, the
    /// box is read as an `Option`, so the field must be optional. Otherwise the field must not be a
    /// single ordinary message, which needs no box. That rule also keeps a box from containing
    /// itself.
    pub fn is_box(&self, message: usize, is_option: bool) -> bool {
        let [field] = &self.messages[message].fields[..] else { return false };
        let is_message = self.message(field.ty).is_some_and(|inner| inner.known.is_none());
        let fits = if is_option {
            field.label == Label::Optional
        } else {
            !is_message || field.is_repeated()
        };
        field.name == "value" && fits
    }

    /// The name of a type as it is written in a `.proto` file.
    pub fn name_of(&self, ty: ProtobufType) -> &str {
        match ty {
            ProtobufType::Enum(index) => &self.enums[index].name,
            ProtobufType::Message(index) | ProtobufType::Group(index) => &self.messages[index].name,
            scalar => scalar.keyword(),
        }
    }
}

impl MessageType {
    /// The index of the field that has this number.
    #[inline]
    pub fn find(&self, number: u32) -> Option<usize> {
        let found = self.by_number.binary_search_by_key(&number, |&(own, _)| own);
        found.ok().map(|at| self.by_number[at].1)
    }

    pub fn field(&self, number: u32) -> Option<&MessageField> {
        self.find(number).map(|index| &self.fields[index])
    }

    /// The members of a oneof, with their indexes.
    pub fn members(&self, oneof: usize) -> impl Iterator<Item = (usize, &MessageField)> + Clone {
        self.fields.iter().enumerate().filter(move |(_, field)| field.oneof == Some(oneof))
    }

    /// Whether the message consists of just one oneof, as the message for an enum with data does.
    pub fn is_one_oneof(&self) -> bool {
        !self.fields.is_empty() && self.fields.iter().all(|field| field.oneof == Some(0))
    }

    /// The indexes of the fields `key` and `value`, if it has just those.
    pub fn sides(&self) -> Option<[usize; 2]> {
        let side =
            |number, name| self.find(number).filter(|&index| self.fields[index].name == name);
        Some([side(1, "key")?, side(2, "value")?]).filter(|_| self.fields.len() == 2)
    }
}

impl MessageField {
    pub fn is_repeated(&self) -> bool {
        matches!(self.label, Label::Repeated | Label::Packed)
    }

    /// The key in front of all values if they are packed, and else in front of each.
    pub fn key_of_all(&self) -> FieldKey {
        if self.label == Label::Packed {
            FieldKey::new(self.number, WireType::Delimited)
        } else {
            self.key()
        }
    }

    /// The key in front of one value.
    pub fn key(&self) -> FieldKey {
        FieldKey::new(self.number, self.ty.wire_type())
    }
}

/// Turns prost-reflect's descriptors into the tables.
struct SchemaBuilder<'a> {
    stored: &'a StoredSchema,
    /// The index of each message and each enum, by its full name.
    indexes: HashMap<String, usize>,
    pending: Vec<MessageDescriptor>,
    enums: Vec<ProtobufEnum>,
}

impl SchemaBuilder<'_> {
    fn index_of_message(&mut self, message: MessageDescriptor) -> usize {
        *self.indexes.entry(message.full_name().into()).or_insert_with(|| {
            self.pending.push(message);
            self.pending.len() - 1
        })
    }

    fn index_of_enum(&mut self, all: &EnumDescriptor) -> usize {
        if let Some(&index) = self.indexes.get(all.full_name()) {
            return index;
        }
        let values = all.enum_descriptor_proto().value.iter().map(|value| EnumValue {
            name: value.name().into(),
            aliases: self.aliases(all.full_name(), value.name()),
            number: value.number(),
        });
        let values = values.collect();
        self.indexes.insert(all.full_name().into(), self.enums.len());
        self.enums.push(ProtobufEnum { name: all.full_name().into(), values });
        self.enums.len() - 1
    }

    fn aliases(&self, owner: &str, name: &str) -> Vec<String> {
        self.stored.aliases.get(&format!("{owner}.{name}")).cloned().unwrap_or_default()
    }

    fn message(&mut self, message: &MessageDescriptor) -> MessageType {
        let oneofs = message.oneofs().filter(|oneof| !oneof.is_synthetic());
        let oneofs = Vec::from_iter(oneofs.map(|oneof| oneof.name().to_owned()));
        let declared = message.descriptor_proto().field.iter();
        let declared = declared.filter_map(|field| message.get_field(field.number() as u32));
        let fields = Vec::from_iter(declared.map(|field| self.field(&field, &oneofs)));
        let mut by_number = Vec::from_iter(fields.iter().map(|field| field.number).zip(0..));
        by_number.sort_unstable();
        MessageType {
            name: message.full_name().into(),
            known: WellKnown::of(message.full_name(), &fields),
            fields,
            by_number,
            oneofs,
            is_map_entry: message.is_map_entry(),
            reserved: message.reserved_ranges().collect(),
        }
    }

    fn field(&mut self, field: &FieldDescriptor, oneofs: &[String]) -> MessageField {
        let ty = match field.kind() {
            Kind::Message(inner) if field.is_group() => {
                ProtobufType::Group(self.index_of_message(inner))
            }
            Kind::Message(inner) => ProtobufType::Message(self.index_of_message(inner)),
            Kind::Enum(all) => ProtobufType::Enum(self.index_of_enum(&all)),
            scalar => ProtobufType::of_scalar(&scalar),
        };
        let owner = field.parent_message();
        let label = match field.cardinality() {
            Cardinality::Repeated if field.is_packed() && ty.wire_type().is_number() => {
                Label::Packed
            }
            Cardinality::Repeated => Label::Repeated,
            Cardinality::Required => Label::Required,
            // Both sides of a map's entry are always written.
            _ if field.supports_presence() || owner.is_map_entry() => Label::Optional,
            _ => Label::Implicit,
        };
        let default = match label {
            Label::Optional if field.field_descriptor_proto().default_value.is_some() => {
                stated_default(field)
            }
            Label::Optional if !owner.is_map_entry() => None,
            Label::Optional | Label::Implicit => Some(WireValue::zero(ty.wire_type())),
            _ => None,
        };
        let oneof = field.containing_oneof().filter(|oneof| !oneof.is_synthetic());
        let lowest = oneof.as_ref().and_then(|oneof| oneof.fields().map(|own| own.number()).min());
        MessageField {
            name: field.name().into(),
            json_name: field.json_name().into(),
            aliases: self.aliases(owner.full_name(), field.name()),
            number: field.number(),
            ty,
            label,
            oneof: oneof.and_then(|oneof| oneofs.iter().position(|name| name == oneof.name())),
            rank: lowest.unwrap_or(field.number()),
            default,
        }
    }
}

/// The `[default = ...]` of a field of proto2.
fn stated_default(field: &FieldDescriptor) -> Option<WireValue<'static>> {
    let mut message = DynamicMessage::new(field.parent_message().clone());
    message.try_set_field(field, field.default_value()).ok()?;
    let bytes = message.encode_to_vec();
    match wire::read_field(&mut Reader::new(&bytes, &Limits::NONE)).ok()? {
        (_, _, WireValue::Number(bits)) => Some(WireValue::Number(bits)),
        (_, WireType::Delimited, WireValue::Bytes(bytes)) => {
            Some(WireValue::Bytes(bytes.to_vec().into()))
        }
        _ => None,
    }
}

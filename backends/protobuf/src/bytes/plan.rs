//! Joins a descriptor with its schema.

use std::collections::HashMap;
use std::sync::Arc;

use typeloom_core::descriptor::{Basic, Field, Graph, Id, Kind, VariantFields};
use typeloom_core::{Result, TypeInformation};

use super::choices::{FieldPresence, Oneof, OneofMember, Symbols};
use super::collections::RepeatedField;
use super::leaf::{LeafField, LeafPlace};
use super::scopes::{Enclosure, MessageScope};
use super::{FieldHandles, FieldPlace, MessagePlan, WireForm};
use crate::mismatch;
use crate::schema::{
    self, Label, ProtobufSchema, ProtobufType, is_oneof, lone_value, names, without_nullables,
};
use crate::wire::{FieldKey, WireValue};

impl MessagePlan {
    /// Plans `shape` under `schema`. If the shape was described from the schema (`is_described`),
    /// fields are matched by number. Otherwise the schema was generated from the shape, and they
    /// are matched by name, since a snapshot's descriptor keeps no numbers.
    pub fn new(
        schema: ProtobufSchema,
        shape: &TypeInformation,
        is_described: bool,
        limit: Option<usize>,
    ) -> Result<Self> {
        let (graph, root) = shape.graph();
        let mut planner = MessagePlanner {
            schema: &schema,
            graph,
            is_described,
            handles: HashMap::new(),
            pending: vec![],
            omissible: vec![],
        };
        planner.contents(root, 0)?;
        let whole = planner.body(0, root);
        let mut places = Vec::new();
        while let Some(&(id, at)) = planner.pending.get(places.len()) {
            places.push(planner.place(id, at)?);
        }
        planner.omissible.iter().for_each(|&handle| places[handle].is_omissible = true);
        Ok(Self { schema, places, whole, limit })
    }
}

/// The index of a message, and the index of a field or a oneof in that message.
type Path = (usize, usize);

/// The position in the schema that a node of the descriptor maps to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum At {
    /// The fields of the message with this index.
    Record(usize),
    /// A whole field, including the repetition or the optionality that its label adds.
    Field(Path),
    /// One value of a field.
    Value(Path, ValueRole),
    /// A oneof, or an `Option` of one.
    Oneof(Path),
    /// The variants of a oneof, inside the `Enclosure::Member` that ends a member's message.
    Variants(Path),
    /// The key (0) or the value (1) of an entry of this map.
    Side(Path, usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ValueRole {
    /// The only value of its field, which may be left out.
    Only,
    /// One of several, each with a key.
    Element,
    /// A value whose key is written elsewhere, as for a packed element or a oneof's member.
    Bare,
}

struct MessagePlanner<'a> {
    schema: &'a ProtobufSchema,
    graph: &'a Graph,
    is_described: bool,
    handles: HashMap<(Id, At), usize>,
    pending: Vec<(Id, At)>,
    omissible: Vec<usize>,
}

impl<'a> MessagePlanner<'a> {
    /// Returns the handle of the node `id` at `at`, and queues the place if it is new.
    fn handle(&mut self, id: Id, at: At) -> usize {
        let key = (without_nullables(self.graph, id), at);
        *self.handles.entry(key).or_insert_with(|| {
            self.pending.push(key);
            self.pending.len() - 1
        })
    }

    fn field_at(&self, (message, index): Path) -> &'a schema::MessageField {
        &self.schema.messages[message].fields[index]
    }

    /// Returns the handle of a node that makes up the whole contents of a message.
    fn contents(&mut self, id: Id, message: usize) -> Result<usize> {
        let id = without_nullables(self.graph, id);
        let at = match self.graph[id].kind {
            Kind::Record(_) => At::Record(message),
            _ if is_oneof(self.graph, id) && self.schema.messages[message].is_one_oneof() => {
                At::Oneof((message, 0))
            }
            ref kind if self.schema.is_box(message, matches!(kind, Kind::Option(_))) => {
                At::Field((message, 0))
            }
            _ => return Err(mismatch()),
        };
        Ok(self.handle(id, at))
    }

    fn body(&self, message: usize, id: Id) -> MessageScope {
        match &self.graph[without_nullables(self.graph, id)].kind {
            Kind::Record(record) => self.body_with(message, &record.fields),
            _ => self.body_with(message, &[]),
        }
    }

    fn body_with(&self, message: usize, fields: &[Field<Id>]) -> MessageScope {
        let message = self.schema.messages[message].clone();
        let numbered = fields.iter().filter_map(|field| message.field(field.number?));
        let members = numbered.filter(|field| field.oneof.is_some()).count();
        MessageScope { has_loose_members: self.is_described && members > 1, message }
    }

    fn place(&mut self, id: Id, at: At) -> Result<FieldPlace> {
        let form = match (at, &self.graph[id].kind) {
            (At::Record(message), Kind::Record(record)) => {
                WireForm::Record(self.fields(message, &record.fields)?)
            }
            (At::Record(_), _) => return Err(mismatch()),
            (At::Field(path), _) => self.field(id, path)?,
            (At::Value(path, role), _) => self.value(id, path, role)?,
            (At::Oneof(path), &Kind::Option(inner)) => WireForm::Optional(
                FieldPresence::Members(self.numbers(at).into()),
                self.handle(inner, At::Oneof(path)),
            ),
            (At::Oneof(path), _) => match self.variants(id, path)? {
                (oneof, fields) if (0..fields.len()).any(|variant| oneof.is_message(variant)) => {
                    WireForm::Within(
                        Arc::new(Enclosure::Member(oneof)),
                        self.handle(id, At::Variants(path)),
                    )
                }
                (oneof, fields) => WireForm::Oneof(oneof, fields),
            },
            (At::Variants(path), _) => {
                self.variants(id, path).map(|(oneof, fields)| WireForm::Oneof(oneof, fields))?
            }
            (At::Side(path, side), _) => self.side(id, path, side)?,
        };
        Ok(FieldPlace { form, numbers: self.numbers(at), is_omissible: false })
    }

    fn numbers(&self, at: At) -> Vec<u32> {
        match at {
            At::Field(path) => vec![self.field_at(path).number],
            At::Oneof((message, oneof)) => self.schema.messages[message]
                .members(oneof)
                .map(|(_, field)| field.number)
                .collect(),
            _ => Vec::new(),
        }
    }

    fn fields(&mut self, index: usize, fields: &[Field<Id>]) -> Result<FieldHandles> {
        let message = &self.schema.messages[index];
        let by_name: HashMap<&str, usize> =
            message.fields.iter().map(|field| &*field.name).zip(0..).collect();
        let mut handles = Vec::new();
        let mut ranks = Vec::new();
        for field in fields {
            let name = names::identifier(&field.name);
            let own = if self.is_described {
                field.number.and_then(|number| message.find(number))
            } else {
                by_name.get(&*name).copied()
            };
            let (at, member) = match own {
                Some(own) => (At::Field((index, own)), &message.fields[own]),
                None => {
                    let oneof = if self.is_described {
                        self.oneof_of(message, field.ty)
                    } else {
                        message.oneofs.iter().position(|own| *own == name)
                    };
                    let oneof = oneof.ok_or_else(mismatch)?;
                    (
                        At::Oneof((index, oneof)),
                        message.members(oneof).next().ok_or_else(mismatch)?.1,
                    )
                }
            };
            let handle = self.handle(field.ty, at);
            self.omissible.extend(field.is_omissible.then_some(handle));
            handles.push(handle);
            ranks.push((member.rank, member.number));
        }
        let mut order = Vec::from_iter(fields.iter().map(|field| field.name.clone()).enumerate());
        order.sort_by_key(|(position, _)| ranks[*position]);
        Ok(FieldHandles { handles, order })
    }

    /// Finds the index of the oneof that a described enum or Either maps to.
    fn oneof_of(&self, message: &schema::MessageType, id: Id) -> Option<usize> {
        match &self.graph[self.graph.without_nulls(id)].kind {
            Kind::Enum(all) => message.field(all.variants.first()?.number? as u32)?.oneof,
            _ => message.fields.iter().find(|field| field.name == "left")?.oneof,
        }
    }

    fn field(&mut self, id: Id, path: Path) -> Result<WireForm> {
        let field = self.field_at(path);
        Ok(match (field.label, &self.graph[id].kind) {
            (Label::Optional, &Kind::Option(inner)) => WireForm::Optional(
                FieldPresence::Key(field.key()),
                self.handle(inner, At::Value(path, ValueRole::Bare)),
            ),
            (Label::Repeated, &Kind::Map { key, value }) => {
                let entry = self.schema.message(field.ty).ok_or_else(mismatch)?;
                let mut run = RepeatedField::of(field);
                run.unique_keys =
                    entry.field(1).filter(|_| entry.is_map_entry).map(|key| key.ty.wire_type());
                WireForm::Entries(
                    run,
                    [self.handle(key, At::Side(path, 0)), self.handle(value, At::Side(path, 1))],
                )
            }
            (Label::Repeated | Label::Packed, kind) => {
                let role =
                    if field.label == Label::Packed { ValueRole::Bare } else { ValueRole::Element };
                let element = *kind.element().ok_or_else(mismatch)?;
                WireForm::Items(
                    RepeatedField::of(field),
                    self.handle(element, At::Value(path, role)),
                )
            }
            _ => self.value(id, path, ValueRole::Only)?,
        })
    }

    fn side(&mut self, id: Id, map: Path, side: usize) -> Result<WireForm> {
        let field = self.field_at(map);
        let index = field.ty.message().ok_or_else(mismatch)?;
        let entry = &self.schema.messages[index];
        let path = (index, entry.sides().ok_or_else(mismatch)?[side]);
        let around = if side == 0 {
            Enclosure::Key(field.key())
        } else {
            Enclosure::Value(self.body_with(index, &[]))
        };
        let at =
            if entry.is_map_entry { At::Value(path, ValueRole::Only) } else { At::Field(path) };
        Ok(WireForm::Within(Arc::new(around), self.handle(id, at)))
    }

    fn value(&mut self, id: Id, path: Path, role: ValueRole) -> Result<WireForm> {
        let field = self.field_at(path);
        let kind = &self.graph[id].kind;
        let message = self.schema.message(field.ty);
        let basic = self.graph.basic(id);
        let known = message
            .and_then(|own| own.known)
            .filter(|known| basic.is_some_and(|basic| known.reads_as(basic)));

        // An absent message reads as an empty one, except where it stands for a time or a number,
        // whose value would be a guess.
        let is_plain_message = message.is_some() && (known.is_none() || basic == Some(Basic::Void));
        let empty = (is_plain_message && field.label == Label::Optional)
            .then(|| WireValue::zero(field.ty.wire_type()));
        let (bits, bytes) =
            match field.default.clone().or(empty).filter(|_| role == ValueRole::Only) {
                Some(WireValue::Number(bits)) => (Some(bits), Vec::new()),
                Some(WireValue::Bytes(bytes)) => (Some(0), bytes.into_owned()),
                None => (None, Vec::new()),
            };
        let spot = LeafField {
            key: if role == ValueRole::Bare { FieldKey::NONE } else { field.key() },
            omits_zero: role == ValueRole::Only && field.label == Label::Implicit,
            default: bits,
            is_required: field.label == Label::Required,
        };
        let leaf =
            || WireForm::Leaf(Arc::new(LeafPlace { spot, ty: field.ty, known, default: bytes }));
        Ok(match (field.ty, kind) {
            (ProtobufType::Bytes | ProtobufType::Message(_), Kind::Foreign(_)) => leaf(),
            (ProtobufType::Message(_), _) if known.is_some() => leaf(),
            (ProtobufType::Message(index), _) => WireForm::Within(
                Arc::new(Enclosure::Message(spot, self.body(index, id))),
                self.contents(id, index)?,
            ),
            (ProtobufType::Group(index), _) => {
                let around = Enclosure::Group(spot, self.body(index, id), field.number);
                WireForm::Within(Arc::new(around), self.contents(id, index)?)
            }
            (ProtobufType::Enum(index), Kind::Enum(all)) if !all.has_data() => {
                let own = &self.schema.enums[index];
                let by_name: HashMap<&str, i32> =
                    own.values.iter().map(|value| (&*value.name, value.number)).collect();
                let numbers = Vec::from_iter(all.variants.iter().map(|variant| {
                    if self.is_described {
                        variant.number
                    } else {
                        by_name.get(&*names::symbol(&own.name, &variant.name)).copied()
                    }
                }));
                let unknown =
                    numbers.iter().position(Option::is_none).filter(|_| self.is_described);
                WireForm::Symbol(Arc::new(Symbols::new(
                    spot,
                    &own.name,
                    numbers,
                    all.other().or(unknown),
                )))
            }
            (ty, &Kind::Basic(basic)) if ty.reads_as(basic) => leaf(),
            (ProtobufType::Bytes | ProtobufType::String, _) if self.graph.is_bytes(id) => leaf(),
            _ => return Err(mismatch()),
        })
    }

    fn variants(
        &mut self,
        id: Id,
        (index, oneof): Path,
    ) -> Result<(Arc<Oneof>, Vec<FieldHandles>)> {
        let (graph, message) = (self.graph, &self.schema.messages[index]);
        let mut members = Vec::new();
        let mut all_fields = Vec::new();
        for (variant, (name, fields)) in graph.variants(id).enumerate() {
            let number = match &graph[id].kind {
                Kind::Enum(all) if self.is_described => all.variants[variant].number,
                _ => None,
            };
            let name = names::member(name);
            let is_own = |(_, field): &(_, &schema::MessageField)| {
                number.map_or(field.name == name, |own| field.number == own as u32)
            };
            let (position, field) = message.members(oneof).find(is_own).ok_or_else(mismatch)?;
            let has_numbers = |fields: &[Field<Id>]| {
                self.is_described && fields.iter().any(|own| own.number.is_some())
            };
            let body = match (fields, lone_value(fields), field.ty) {
                (VariantFields::Fields(fields), lone, ProtobufType::Message(inner))
                    if lone.is_none() || has_numbers(fields) =>
                {
                    all_fields.push(self.fields(inner, fields)?);
                    Some(self.body_with(inner, fields))
                }
                (_, Some(value), _) => {
                    let handles =
                        vec![self.handle(value, At::Value((index, position), ValueRole::Bare))];
                    all_fields.push(FieldHandles { handles, order: vec![(0, "f0".into())] });
                    None
                }
                _ => return Err(mismatch()),
            };
            members.push(OneofMember { number: field.number, key: field.key(), message: body });
        }
        Ok((Arc::new(Oneof::new(members)), all_fields))
    }
}

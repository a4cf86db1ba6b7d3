//! Joins a descriptor with its schema.

use std::collections::HashMap;
use std::sync::Arc;

use typeloom_core::descriptor::{Basic, Field, Graph, Id, Kind, VariantFields};
use typeloom_core::{Result, TypeInformation};

use super::choices::{Member, Oneof, Presence, Symbols};
use super::collections::Run;
use super::leaf::{LeafPlace, Spot};
use super::scopes::{Around, Body};
use super::{Fields, Form, Place, Plan};
use crate::mismatch;
use crate::schema::{self, Label, Schema, Type, is_oneof, lone_value, names, past_nullables};
use crate::wire::{Datum, Key};

impl Plan {
    /// A shape that `is_described` from the schema has its numbers. In any other, names lead to the
    /// fields that were generated from them, since a snapshot keeps no numbers.
    pub fn new(
        schema: Schema,
        shape: &TypeInformation,
        is_described: bool,
        limit: Option<usize>,
    ) -> Result<Self> {
        let (graph, root) = shape.graph();
        let mut planner = Planner {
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

/// The index of a message, and that of a field or a oneof in it.
type Path = (usize, usize);

/// Where in the schema a node stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum At {
    /// The fields of the message with this index.
    Record(usize),
    /// A field with all that its label says.
    Field(Path),
    Value(Path, Role),
    /// A oneof, or an `Option` of one.
    Oneof(Path),
    /// The same, inside what ends a member's message.
    Variants(Path),
    /// The key (0) or the value (1) of an entry of this map.
    Side(Path, usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    /// The only value of its field, which may be left out.
    Only,
    /// One of several, each with a key.
    Element,
    /// It has no key of its own.
    Bare,
}

struct Planner<'a> {
    schema: &'a Schema,
    graph: &'a Graph,
    is_described: bool,
    handles: HashMap<(Id, At), usize>,
    pending: Vec<(Id, At)>,
    omissible: Vec<usize>,
}

impl<'a> Planner<'a> {
    fn handle(&mut self, id: Id, at: At) -> usize {
        let key = (past_nullables(self.graph, id), at);
        *self.handles.entry(key).or_insert_with(|| {
            self.pending.push(key);
            self.pending.len() - 1
        })
    }

    fn field_at(&self, (message, index): Path) -> &'a schema::Field {
        &self.schema.messages[message].fields[index]
    }

    /// The handle of a node that is all the fields of a message.
    fn contents(&mut self, id: Id, message: usize) -> Result<usize> {
        let id = past_nullables(self.graph, id);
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

    fn body(&self, message: usize, id: Id) -> Body {
        match &self.graph[past_nullables(self.graph, id)].kind {
            Kind::Record(record) => self.body_with(message, &record.fields),
            _ => self.body_with(message, &[]),
        }
    }

    fn body_with(&self, message: usize, fields: &[Field<Id>]) -> Body {
        let message = self.schema.messages[message].clone();
        let numbered = fields.iter().filter_map(|field| message.field(field.number?));
        let members = numbered.filter(|field| field.oneof.is_some()).count();
        Body { has_loose_members: self.is_described && members > 1, message }
    }

    fn place(&mut self, id: Id, at: At) -> Result<Place> {
        let form = match (at, &self.graph[id].kind) {
            (At::Record(message), Kind::Record(record)) => {
                Form::Record(self.fields(message, &record.fields)?)
            }
            (At::Record(_), _) => return Err(mismatch()),
            (At::Field(path), _) => self.field(id, path)?,
            (At::Value(path, role), _) => self.value(id, path, role)?,
            (At::Oneof(path), &Kind::Option(inner)) => Form::Optional(
                Presence::Members(self.numbers(at).into()),
                self.handle(inner, At::Oneof(path)),
            ),
            (At::Oneof(path), _) => match self.variants(id, path)? {
                (oneof, fields) if (0..fields.len()).any(|variant| oneof.is_message(variant)) => {
                    Form::Within(
                        Arc::new(Around::Member(oneof)),
                        self.handle(id, At::Variants(path)),
                    )
                }
                (oneof, fields) => Form::Oneof(oneof, fields),
            },
            (At::Variants(path), _) => {
                self.variants(id, path).map(|(oneof, fields)| Form::Oneof(oneof, fields))?
            }
            (At::Side(path, side), _) => self.side(id, path, side)?,
        };
        Ok(Place { form, numbers: self.numbers(at), is_omissible: false })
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

    fn fields(&mut self, index: usize, fields: &[Field<Id>]) -> Result<Fields> {
        let message = &self.schema.messages[index];
        let by_name: HashMap<&str, usize> =
            message.fields.iter().map(|field| &*field.name).zip(0..).collect();
        let mut handles = Vec::new();
        let mut ranks = Vec::new();
        for field in fields {
            let name = names::identifier(&field.name);
            let own = match self.is_described {
                true => field.number.and_then(|number| message.find(number)),
                false => by_name.get(&*name).copied(),
            };
            let (at, member) = match own {
                Some(own) => (At::Field((index, own)), &message.fields[own]),
                None => {
                    let oneof = match self.is_described {
                        true => self.oneof_of(message, field.ty),
                        false => message.oneofs.iter().position(|own| *own == name),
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
        Ok(Fields { handles, order })
    }

    /// The oneof that a described enum or Either is.
    fn oneof_of(&self, message: &schema::Message, id: Id) -> Option<usize> {
        match &self.graph[self.graph.without_nulls(id)].kind {
            Kind::Enum(all) => message.field(all.variants.first()?.number? as u32)?.oneof,
            _ => message.fields.iter().find(|field| field.name == "left")?.oneof,
        }
    }

    fn field(&mut self, id: Id, path: Path) -> Result<Form> {
        let field = self.field_at(path);
        Ok(match (field.label, &self.graph[id].kind) {
            (Label::Optional, &Kind::Option(inner)) => Form::Optional(
                Presence::Key(field.key()),
                self.handle(inner, At::Value(path, Role::Bare)),
            ),
            (Label::Repeated, &Kind::Map { key, value }) => {
                let entry = self.schema.message(field.ty).ok_or_else(mismatch)?;
                let mut run = Run::of(field);
                run.unique_keys =
                    entry.field(1).filter(|_| entry.is_map_entry).map(|key| key.ty.wire_type());
                Form::Entries(
                    run,
                    [self.handle(key, At::Side(path, 0)), self.handle(value, At::Side(path, 1))],
                )
            }
            (Label::Repeated | Label::Packed, kind) => {
                let role = if field.label == Label::Packed { Role::Bare } else { Role::Element };
                let element = *kind.element().ok_or_else(mismatch)?;
                Form::Items(Run::of(field), self.handle(element, At::Value(path, role)))
            }
            _ => self.value(id, path, Role::Only)?,
        })
    }

    fn side(&mut self, id: Id, map: Path, side: usize) -> Result<Form> {
        let field = self.field_at(map);
        let index = field.ty.message().ok_or_else(mismatch)?;
        let entry = &self.schema.messages[index];
        let path = (index, entry.sides().ok_or_else(mismatch)?[side]);
        let around = if side == 0 {
            Around::Key(field.key())
        } else {
            Around::Value(self.body_with(index, &[]))
        };
        let at = if entry.is_map_entry { At::Value(path, Role::Only) } else { At::Field(path) };
        Ok(Form::Within(Arc::new(around), self.handle(id, at)))
    }

    fn value(&mut self, id: Id, path: Path, role: Role) -> Result<Form> {
        let field = self.field_at(path);
        let kind = &self.graph[id].kind;
        let message = self.schema.message(field.ty);
        let basic = self.graph.basic(id);
        let known = message
            .and_then(|own| own.known)
            .filter(|known| basic.is_some_and(|basic| known.reads_as(basic)));

        // A message that is left out is an empty one. That would be a guess for a time or a number.
        let is_plain_message = message.is_some() && (known.is_none() || basic == Some(Basic::Void));
        let empty = (is_plain_message && field.label == Label::Optional)
            .then(|| Datum::zero(field.ty.wire_type()));
        let (bits, bytes) = match field.default.clone().or(empty).filter(|_| role == Role::Only) {
            Some(Datum::Number(bits)) => (Some(bits), Vec::new()),
            Some(Datum::Bytes(bytes)) => (Some(0), bytes.into_owned()),
            None => (None, Vec::new()),
        };
        let spot = Spot {
            key: if role == Role::Bare { Key::NONE } else { field.key() },
            omits_zero: role == Role::Only && field.label == Label::Implicit,
            default: bits,
            is_required: field.label == Label::Required,
        };
        let leaf = || Form::Leaf(Arc::new(LeafPlace { spot, ty: field.ty, known, default: bytes }));
        Ok(match (field.ty, kind) {
            (Type::Bytes | Type::Message(_), Kind::Foreign(_)) => leaf(),
            (Type::Message(_), _) if known.is_some() => leaf(),
            (Type::Message(index), _) => Form::Within(
                Arc::new(Around::Message(spot, self.body(index, id))),
                self.contents(id, index)?,
            ),
            (Type::Group(index), _) => {
                let around = Around::Group(spot, self.body(index, id), field.number);
                Form::Within(Arc::new(around), self.contents(id, index)?)
            }
            (Type::Enum(index), Kind::Enum(all)) if !all.has_data() => {
                let own = &self.schema.enums[index];
                let by_name: HashMap<&str, i32> =
                    own.values.iter().map(|value| (&*value.name, value.number)).collect();
                let numbers =
                    Vec::from_iter(all.variants.iter().map(|variant| match self.is_described {
                        true => variant.number,
                        false => by_name.get(&*names::symbol(&own.name, &variant.name)).copied(),
                    }));
                let unknown =
                    numbers.iter().position(Option::is_none).filter(|_| self.is_described);
                Form::Symbol(Arc::new(Symbols::new(
                    spot,
                    &own.name,
                    numbers,
                    all.other().or(unknown),
                )))
            }
            (ty, &Kind::Basic(basic)) if ty.reads_as(basic) => leaf(),
            (Type::Bytes | Type::String, _) if self.graph.is_bytes(id) => leaf(),
            _ => return Err(mismatch()),
        })
    }

    fn variants(&mut self, id: Id, (index, oneof): Path) -> Result<(Arc<Oneof>, Vec<Fields>)> {
        let (graph, message) = (self.graph, &self.schema.messages[index]);
        let mut members = Vec::new();
        let mut all_fields = Vec::new();
        for (variant, (name, fields)) in graph.variants(id).enumerate() {
            let number = match &graph[id].kind {
                Kind::Enum(all) if self.is_described => all.variants[variant].number,
                _ => None,
            };
            let name = names::member(name);
            let is_own = |(_, field): &(_, &schema::Field)| {
                number.map_or(field.name == name, |own| field.number == own as u32)
            };
            let (position, field) = message.members(oneof).find(is_own).ok_or_else(mismatch)?;
            let has_numbers = |fields: &[Field<Id>]| {
                self.is_described && fields.iter().any(|own| own.number.is_some())
            };
            let body = match (fields, lone_value(fields), field.ty) {
                (VariantFields::Fields(fields), lone, Type::Message(inner))
                    if lone.is_none() || has_numbers(fields) =>
                {
                    all_fields.push(self.fields(inner, fields)?);
                    Some(self.body_with(inner, fields))
                }
                (_, Some(value), _) => {
                    let handles =
                        vec![self.handle(value, At::Value((index, position), Role::Bare))];
                    all_fields.push(Fields { handles, order: vec![(0, "f0".into())] });
                    None
                }
                _ => return Err(mismatch()),
            };
            members.push(Member { number: field.number, key: field.key(), message: body });
        }
        Ok((Arc::new(Oneof::new(members)), all_fields))
    }
}

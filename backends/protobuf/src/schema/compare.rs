//! Compares two schemas, to find how a reader of the new one treats messages of the old one.
//! Protobuf matches fields by number, and a message does not say which schema it has.

use std::collections::HashSet;

use typeloom_core::backend::SchemaChange;
use typeloom_core::descriptor::join_path;

use super::names::{stem, symbol_stem};
use super::{
    Integer, Label, MessageField, MessageType, ProtobufEnum, ProtobufSchema, ProtobufType,
};
use crate::wire::WireValue;

pub fn compare(old: &ProtobufSchema, new: &ProtobufSchema) -> Vec<SchemaChange> {
    let mut comparison = SchemaComparison {
        old,
        new,
        seen: HashSet::new(),
        pending: Vec::new(),
        changes: Vec::new(),
    };
    comparison.visit(0, 0, "");
    while let Some((old_index, new_index, path)) = comparison.pending.pop() {
        comparison.message(&old.messages[old_index], &new.messages[new_index], &path);
    }
    comparison.changes
}

/// What becomes of old values.
enum Outcome {
    Kept,
    Loss(String),
    /// The reader rejects some old values.
    Refused(String),
    /// The reader silently returns wrong values.
    Misread(String),
}

struct SchemaComparison<'a> {
    old: &'a ProtobufSchema,
    new: &'a ProtobufSchema,
    seen: HashSet<(usize, usize)>,
    /// The pairs still to compare: the index of an old message, that of the new one, and their
    /// path.
    pending: Vec<(usize, usize, String)>,
    changes: Vec<SchemaChange>,
}

impl SchemaComparison<'_> {
    fn visit(&mut self, old: usize, new: usize, path: &str) {
        if self.seen.insert((old, new)) {
            self.pending.push((old, new, path.into()));
        }
    }

    fn note(
        &mut self,
        path: &str,
        old: Option<&MessageField>,
        new: Option<&MessageField>,
        outcome: Outcome,
    ) {
        let mut change = SchemaChange::default();
        change.path = path.into();
        change.old_type = old.map(|field| declaration(self.old, field));
        change.new_type = new.map(|field| declaration(self.new, field));
        change.is_misread = matches!(outcome, Outcome::Misread(_));
        match outcome {
            Outcome::Kept => {}
            Outcome::Loss(loss) => change.loss = Some(loss),
            Outcome::Refused(reason) | Outcome::Misread(reason) => change.obstacle = Some(reason),
        }
        self.changes.push(change);
    }

    fn message(&mut self, old: &MessageType, new: &MessageType, path: &str) {
        for field in &old.fields {
            let path = join_path(path, &field.name);
            let number = field.number;
            let namesake = new.fields.iter().find(|own| is_same_field(field, own));
            match (new.field(number), namesake) {
                (Some(heir), _) if is_same_field(field, heir) => {
                    self.field((old, field), (new, heir), &path)
                }
                (_, Some(moved)) => {
                    let reason = format!(
                        "has the number {} in place of {number}; keep its number",
                        moved.number
                    );
                    self.note(&path, Some(field), Some(moved), Outcome::Misread(reason));
                }
                (Some(heir), None) => {
                    let reason = format!(
                        "its number {number} is used again, by `{}`; give a new field a new number, and a \
                         renamed one its old name as `alias` or `json_name`",
                        heir.name
                    );
                    self.note(&path, Some(field), Some(heir), Outcome::Misread(reason));
                }
                (None, None) => self.note(&path, Some(field), None, Outcome::Kept),
            }
        }
        for field in new.fields.iter().filter(|field| old.field(field.number).is_none()) {
            let outcome = if old.reserved.iter().any(|range| range.contains(&field.number)) {
                Outcome::Misread(format!(
                    "the reserved number {} is used again; take a new one",
                    field.number
                ))
            } else if field.label == Label::Required {
                Outcome::Refused("is added as `required`, and old messages lack it".into())
            } else {
                Outcome::Kept
            };
            if !old.fields.iter().any(|own| is_same_field(own, field)) {
                self.note(&join_path(path, &field.name), None, Some(field), outcome);
            }
        }
    }

    fn field(
        &mut self,
        (old_owner, old): (&MessageType, &MessageField),
        (new_owner, new): (&MessageType, &MessageField),
        path: &str,
    ) {
        let is_new_rival = |(_, member): (_, &MessageField)| {
            let before = old_owner.field(member.number).filter(|own| own.number != old.number);
            before.is_some_and(|own| own.oneof.is_none() || own.oneof != old.oneof)
        };
        let has_new_rival =
            new.oneof.is_some_and(|oneof| new_owner.members(oneof).any(is_new_rival));
        let of_oneof = has_new_rival.then(|| {
            Outcome::Misread(
                "now shares a oneof with a field that old messages may have beside it".into(),
            )
        });
        let of_name = (old.name != new.name).then_some(Outcome::Kept);
        let of_type = self.types(old.ty, new.ty, path);
        let is_obstacle =
            |outcome: &Outcome| matches!(outcome, Outcome::Refused(_) | Outcome::Misread(_));
        let outcomes = [of_type, labels(old, new), of_oneof, of_name].into_iter().flatten();
        if let Some(worst) =
            outcomes.min_by_key(|outcome| (!is_obstacle(outcome), matches!(outcome, Outcome::Kept)))
        {
            self.note(path, Some(old), Some(new), worst);
        }
    }

    fn types(&mut self, old: ProtobufType, new: ProtobufType, path: &str) -> Option<Outcome> {
        use Integer::*;
        match (old, new) {
            (ProtobufType::Message(old), ProtobufType::Message(new)) | (ProtobufType::Group(old), ProtobufType::Group(new)) => {
                self.visit(old, new, path);
                None
            }
            (ProtobufType::Enum(old), ProtobufType::Enum(new)) => values(&self.old.enums[old], &self.new.enums[new]),
            _ if old == new => None,
            (ProtobufType::Integer(Int32) | ProtobufType::Enum(_), ProtobufType::Integer(Int32 | Int64))
            | (ProtobufType::Integer(Uint32) | ProtobufType::Bool, ProtobufType::Integer(Uint32 | Int64 | Uint64))
            | (ProtobufType::Bool, ProtobufType::Integer(Int32))
            | (ProtobufType::Integer(Sint32), ProtobufType::Integer(Sint64))
            | (ProtobufType::String | ProtobufType::Message(_), ProtobufType::Bytes) => Some(Outcome::Kept),
            (ProtobufType::Bytes, ProtobufType::String) => Some(Outcome::Refused("old bytes need not be UTF-8".into())),
            _ => Some(Outcome::Misread(
                "the new type would take the old bytes for other values; add a field with a new number".into(),
            )),
        }
    }
}

fn is_same_field(old: &MessageField, new: &MessageField) -> bool {
    let names = [&new.name, &new.json_name].into_iter().chain(&new.aliases);
    old.json_name == new.json_name || names.into_iter().any(|name| stem(name) == stem(&old.name))
}

/// The outcome of a change to a field's label or default, if there is such a change.
fn labels(old: &MessageField, new: &MessageField) -> Option<Outcome> {
    let loss = |what: &str| Some(Outcome::Loss(what.into()));
    match (old.label, new.label) {
        _ if old.is_repeated() && new.is_repeated() => {
            (old.label != new.label).then_some(Outcome::Kept)
        }
        _ if old.is_repeated() => {
            Some(Outcome::Misread("would keep only the last of its values".into()))
        }
        (Label::Required, Label::Required) => None,
        (_, Label::Required) => {
            Some(Outcome::Refused("is now `required`, and old messages may lack it".into()))
        }
        (Label::Required, _) => Some(Outcome::Kept),
        (Label::Implicit, _) if new.is_repeated() => loss("an old zero reads as an empty list"),
        _ if new.is_repeated() => Some(Outcome::Kept),
        _ if stated_default(old) != stated_default(new) => Some(Outcome::Misread(
            "has another default, which old messages without it would get".into(),
        )),
        (Label::Implicit, Label::Optional) => loss("an old zero reads as not set"),
        (Label::Optional, Label::Implicit) => loss("reads as zero where it was not set"),
        _ => None,
    }
}

/// Returns the field's default, unless it is the implicit zero.
fn stated_default(field: &MessageField) -> Option<&WireValue<'static>> {
    field.default.as_ref().filter(|default| **default != WireValue::zero(field.ty.wire_type()))
}

/// The outcome of the changes to an enum's values, if there are any.
fn values(old: &ProtobufEnum, new: &ProtobufEnum) -> Option<Outcome> {
    let mut outcome = (old.values.len() != new.values.len()).then_some(Outcome::Kept);
    for value in &old.values {
        let (name, number) = (&value.name, value.number);
        let own = symbol_stem(&old.name, name);
        let is_namesake = |heir: &&super::EnumValue| {
            [&heir.name]
                .into_iter()
                .chain(&heir.aliases)
                .any(|name| symbol_stem(&new.name, name) == own)
        };
        match (
            new.values.iter().find(is_namesake),
            new.values.iter().find(|heir| heir.number == number),
        ) {
            (Some(heir), _) if heir.number == number => {}
            (Some(heir), _) => {
                return Some(Outcome::Misread(format!(
                    "`{name}` has the number {} in place of {number}",
                    heir.number
                )));
            }
            (None, Some(heir)) => {
                let heir = &heir.name;
                return Some(Outcome::Misread(format!(
                    "the number {number} of `{name}` is used again, by `{heir}`"
                )));
            }
            (None, None) => {
                outcome = Some(Outcome::Refused(format!("the value `{name}` is gone; keep it")))
            }
        }
    }
    outcome
}

/// The label and the type of a field.
fn declaration(schema: &ProtobufSchema, field: &MessageField) -> String {
    let ty = schema.name_of(field.ty);
    match (field.label, schema.message(field.ty).filter(|message| message.is_map_entry)) {
        (_, Some(entry)) => {
            let sides = Vec::from_iter(entry.fields.iter().map(|side| schema.name_of(side.ty)));
            format!("map<{}>", sides.join(", "))
        }
        (Label::Repeated | Label::Packed, _) => format!("repeated {ty}"),
        (Label::Required, _) => format!("required {ty}"),
        (Label::Optional, _) if field.ty.message().is_none() && field.oneof.is_none() => {
            format!("optional {ty}")
        }
        _ => ty.into(),
    }
}

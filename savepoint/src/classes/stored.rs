//! Scans the entries of a state for what no snapshot shows. For example, Kryo can write an object
//! of any class, whichever class is declared.

use std::collections::{BTreeSet, HashSet};

use typeloom::Value;
use typeloom::descriptor::{Graph, Id, Kind};

use crate::entry::DynamicEntry;
use crate::error::Result;
use crate::operator::Operator;
use crate::scan::{Found, Selection};
use crate::schema::{Part, StateKind};

#[derive(Default)]
pub(crate) struct StoredClasses {
    /// The classes of the objects that Kryo wrote.
    pub in_kryo: BTreeSet<String>,
    /// The classes of Protobuf or Thrift messages, whose schemas the class files do not show.
    pub messages: BTreeSet<String>,
    /// The POJO fields that are null in at least one entry, as pairs of class and field.
    pub null_fields: HashSet<(String, String)>,
}

impl StoredClasses {
    /// Reads one part of all entries of these states.
    pub fn read<'a>(
        operator: &Operator,
        states: impl IntoIterator<Item = &'a str>,
        part: Part,
    ) -> Result<Self> {
        let mut scan =
            operator.scan(&states.into_iter().fold(Selection::default(), Selection::state))?;
        let mut stored = Self::default();
        let mut decoded = DynamicEntry::default();
        while let Some(found) = scan.advance()? {
            let entry = match found {
                Found::Entry(entry) => entry,
                Found::Gap(gap) => return Err(gap.cause),
            };
            entry.decode_into(&mut decoded)?;
            let (graph, root) = entry.schema().snapshot(part)?.type_information().graph();
            match decoded.get(part) {
                Value::List(items)
                    if part == Part::Value && entry.schema().kind() == StateKind::List =>
                {
                    items.iter().for_each(|item| stored.native(graph, root, item));
                }
                value => stored.native(graph, root, value),
            }
        }
        Ok(stored)
    }

    /// Walks a value in the native format along its type, down to the parts that Kryo wrote.
    fn native(&mut self, graph: &Graph, id: Id, value: &Value) {
        let kind = &graph[id].kind;
        let parts: Vec<Id> = kind.parts().copied().collect();
        match (kind, &parts[..], value) {
            (Kind::Foreign(part), ..) if part.is_kryo() => self.inside_kryo(value),
            (_, [], _) | (.., Value::Null | Value::Option(None)) | (Kind::Enum(_), ..) => {}
            (Kind::Hierarchy(_), _, Value::Struct(object)) => {
                let is_its_class = |&&id: &&Id| matches!(&graph[id].kind, Kind::Record(own) if own.name == object.class());
                match parts.iter().find(is_its_class) {
                    Some(&class) => self.native(graph, class, value),
                    None => self.inside_kryo(value),
                }
            }
            (Kind::Record(record), ..) => {
                for (field, value) in record.fields.iter().zip(inner_values(value)) {
                    if matches!(value, Value::Null) {
                        self.null_fields.insert((record.name.clone(), field.name.clone()));
                    }
                    self.native(graph, field.ty, value);
                }
            }
            (Kind::Map { .. }, &[key, item], Value::Map(entries)) => {
                for entry in entries {
                    self.native(graph, key, &entry.0);
                    self.native(graph, item, &entry.1);
                }
            }
            (Kind::Either { .. }, &[side, _], Value::Left(inner))
            | (Kind::Either { .. }, &[_, side], Value::Right(inner))
            | (Kind::ScalaOption(_), &[side], Value::Option(Some(inner))) => {
                self.native(graph, side, inner)
            }
            (Kind::List(_) | Kind::Set(_) | Kind::Array { .. }, &[element], _) => {
                inner_values(value).into_iter().for_each(|item| self.native(graph, element, item));
            }
            (_, &[inner], _) => self.native(graph, inner, value),
            // Missing a Kryo class would be worse than mistaking a POJO for one.
            _ => self.inside_kryo(value),
        }
    }

    fn inside_kryo(&mut self, value: &Value) {
        if let Value::Instance(instance) = value
            && matches!(&instance.value, Value::Struct(object) if *object.class() == *instance.class)
        {
            self.messages.insert(instance.class.to_string());
            return;
        }
        let class = match value {
            Value::Struct(object) => Some(object.class()),
            Value::Enum(constant) => constant.class(),
            Value::Instance(instance) => Some(element_class(&instance.class)),
            _ => None,
        };
        if let Some(class) = class.filter(|&class| !self.in_kryo.contains(class)) {
            self.in_kryo.insert(class.into());
        }
        inner_values(value).into_iter().for_each(|inner| self.inside_kryo(inner));
    }
}

/// Returns the element class of an array class such as `[[Lshop.Item;`. Any other class is returned
/// unchanged.
pub(super) fn element_class(class: &str) -> &str {
    let element =
        class.strip_suffix(';').and_then(|array| array.trim_start_matches('[').strip_prefix('L'));
    element.unwrap_or(class)
}

fn inner_values(value: &Value) -> Vec<&Value> {
    match value {
        Value::List(items) | Value::Tuple(items) => items.iter().collect(),
        Value::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        Value::Row(row) => row.values().iter().collect(),
        Value::Struct(object) => object.values().iter().collect(),
        Value::Left(inner) | Value::Right(inner) | Value::Option(Some(inner)) => vec![inner],
        Value::Instance(instance) => vec![&instance.value, &instance.detail],
        _ => Vec::new(),
    }
}

//! A schema's Parsing Canonical Form, and its fingerprint.

use std::collections::HashSet;

use super::{Schema, Ty, Type};

/// A piece of the canonical form that is still to be written. A stack of these replaces recursion,
/// since a chain of references can be far longer than the JSON is deep.
enum Pending {
    Text(String),
    Type(Ty),
}

impl Schema {
    pub(crate) fn canonical_form(&self) -> String {
        let mut form = String::new();
        let mut defined = HashSet::new();
        let mut pending = vec![Pending::Type(self.root)];
        while let Some(next) = pending.pop() {
            match next {
                Pending::Text(text) => form += &text,
                Pending::Type(ty) => {
                    pending.extend(self.pieces(ty, defined.insert(ty)).into_iter().rev())
                }
            }
        }
        form
    }

    /// Splits the canonical form of `ty` into text and nested types. A named type is defined at its
    /// first use, and referred to by name after that.
    fn pieces(&self, ty: Ty, is_first: bool) -> Vec<Pending> {
        let text = |text: &str| Pending::Text(text.into());
        let name = self[ty].label();
        let named = |kind: &str, rest: String| {
            Pending::Text(format!(r#"{{"name":"{name}","type":"{kind}",{rest}"#))
        };
        let comma = |index: usize| if index == 0 { "" } else { "," };
        match &self[ty].ty {
            Type::Array(item) => {
                vec![text(r#"{"type":"array","items":"#), Pending::Type(*item), text("}")]
            }
            Type::Map(value) => {
                vec![text(r#"{"type":"map","values":"#), Pending::Type(*value), text("}")]
            }
            Type::Union(branches) => {
                let branches = branches.iter().enumerate();
                let branches = branches
                    .flat_map(|(index, &branch)| [text(comma(index)), Pending::Type(branch)]);
                [text("[")].into_iter().chain(branches).chain([text("]")]).collect()
            }
            Type::Fixed(size) if is_first => vec![named("fixed", format!(r#""size":{size}}}"#))],
            Type::Enum { symbols, .. } if is_first => {
                let symbols: Vec<_> =
                    symbols.iter().map(|symbol| format!(r#""{symbol}""#)).collect();
                vec![named("enum", format!(r#""symbols":[{}]}}"#, symbols.join(",")))]
            }
            Type::Record(fields) if is_first => {
                let fields = fields.iter().enumerate().flat_map(|(index, field)| {
                    let start = format!(r#"{}{{"name":"{}","type":"#, comma(index), field.name);
                    [Pending::Text(start), Pending::Type(field.ty), text("}")]
                });
                [named("record", r#""fields":["#.into())]
                    .into_iter()
                    .chain(fields)
                    .chain([text("]}")])
                    .collect()
            }
            _ => vec![Pending::Text(format!(r#""{name}""#))],
        }
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        rabin(&self.canonical_form())
    }

    /// The fingerprint that format version 1 wrote in single objects. It hashes apache-avro's
    /// canonical form, which keeps the object around a logical type, and any precision and scale.
    #[cfg(feature = "apache-avro")]
    pub(crate) fn fingerprint_of_version_1(&self) -> Option<u64> {
        let parsed = apache_avro::Schema::parse_str(&self.json).ok()?;
        form_of_version_1(&serde_json::to_value(parsed).ok()?, &mut HashSet::new())
            .map(|form| rabin(&form))
    }
}

/// Reproduces the canonical form that format version 1 took from apache-avro. That crate's function
/// is not called, because it panics on some schemas and a fix could change its output.
#[cfg(feature = "apache-avro")]
fn form_of_version_1(json: &serde_json::Value, defined: &mut HashSet<String>) -> Option<String> {
    use serde_json::Value as Json;

    const KEPT: [&str; 9] =
        ["name", "type", "fields", "symbols", "items", "values", "size", "precision", "scale"];
    let object = match json {
        Json::String(text) => return Some(format!(r#""{text}""#)),
        Json::Array(items) => {
            let items: Option<Vec<_>> =
                items.iter().map(|item| form_of_version_1(item, defined)).collect();
            return Some(format!("[{}]", items?.join(",")));
        }
        _ => json.as_object()?,
    };
    let name = super::parse::defined_name(object, "");
    if let Some(name) = name.as_ref().filter(|&name| !defined.insert(name.clone())) {
        return Some(format!(r#""{name}""#));
    }
    let mut entries = Vec::new();
    for (key, value) in KEPT.iter().filter_map(|&key| Some((key, object.get(key)?))) {
        let value = match (key, &name) {
            ("name", Some(name)) => format!(r#""{name}""#),
            ("size" | "precision" | "scale", _) => {
                value.as_i64().or_else(|| value.as_str()?.parse().ok())?.to_string()
            }
            _ => form_of_version_1(value, defined)?,
        };
        entries.push(format!(r#""{key}":{value}"#));
    }
    Some(format!("{{{}}}", entries.join(",")))
}

/// Avro's 64-bit Rabin fingerprint.
fn rabin(text: &str) -> u64 {
    const EMPTY: u64 = 0xc15d_213a_a4d7_a795;
    let shift = |hash: u64, _| hash >> 1 ^ if hash & 1 == 1 { EMPTY } else { 0 };
    text.bytes().fold(EMPTY, |hash, byte| (0..8).fold(hash ^ u64::from(byte), shift))
}

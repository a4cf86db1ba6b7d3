//! Protobuf's standard JSON mapping, with the path of the field in each error.
//!
//! The standard mapping cannot express an `Any` whose type is unknown. This module writes such an
//! `Any` as its URL and its bytes: `{"@type": "...", "value": "base64"}`.

use std::collections::{HashMap, HashSet};

use base64::prelude::{BASE64_STANDARD, Engine};
use prost_reflect::{
    DynamicMessage, FieldDescriptor, Kind, MapKey, MessageDescriptor, ReflectMessage,
    SerializeOptions, Value,
};
use serde::Serialize;
use typeloom::{Error, Result};
use typeloom_json::Json;

const ANY: &str = "google.protobuf.Any";

/// Whether `message` is a well-known type with a special JSON form. prost-reflect prints and parses
/// most of these.
fn has_own_form(message: &MessageDescriptor) -> bool {
    let is_special = |name: &str| {
        matches!(name, "Any" | "Timestamp" | "Duration" | "FieldMask" | "Struct")
            || name.ends_with("Value") && name != "EnumValue"
    };
    message.full_name().strip_prefix("google.protobuf.").is_some_and(is_special)
}

/// The type that the URL of an `Any` names.
fn type_of(any: &MessageDescriptor, url: &str) -> Option<MessageDescriptor> {
    any.parent_pool().get_message_by_name(url.rsplit_once('/')?.1)
}

fn put(value: &(impl Serialize + ?Sized), out: &mut Vec<u8>) -> Result<()> {
    serde_json::to_writer(out, value).map_err(Error::invalid_value)
}

/// Appends a comma, unless this is the first member of an object or an array.
fn separate(out: &mut Vec<u8>) {
    if !matches!(out.last(), Some(b'{' | b'[')) {
        out.push(b',');
    }
}

fn put_key(key: &str, out: &mut Vec<u8>) -> Result<()> {
    separate(out);
    put(key, out).map(|()| out.push(b':'))
}

/// Appends the JSON of a message, as close to the JSON of the other formats as the mapping allows:
/// fields keep their `.proto` names, 64-bit integers are numbers, and defaults are printed.
pub(super) fn print(message: &DynamicMessage, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    let descriptor = message.descriptor();
    let depth = depth.checked_sub(1).ok_or(typeloom::backend::Fault::TooDeep)?;
    if has_own_form(&descriptor) && descriptor.full_name() != ANY {
        const OPTIONS: SerializeOptions = SerializeOptions::new().stringify_64_bit_integers(false);
        return message
            .serialize_with_options(&mut serde_json::Serializer::new(out), &OPTIONS)
            .map_err(Error::invalid_value);
    }
    out.push(b'{');
    if descriptor.full_name() == ANY {
        print_any(message, depth, out)?
    } else {
        print_fields(message, depth, out)?
    }
    out.push(b'}');
    Ok(())
}

fn print_fields(message: &DynamicMessage, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    let mut print = |name: &str, kind: Kind, value: &Value| {
        put_key(name, out)?;
        print_value(&kind, value, depth, out).map_err(|error| error.in_field(name))
    };
    for field in message
        .descriptor()
        .fields()
        .filter(|own| !own.supports_presence() || message.has_field(own))
    {
        print(field.name(), field.kind(), &message.get_field(&field))?;
    }
    message
        .extensions()
        .try_for_each(|(field, value)| print(field.json_name(), field.kind(), value))
}

fn print_any(any: &DynamicMessage, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    let [url, bytes] = [1, 2].map(|number| any.get_field_by_number(number));
    let url = url.as_deref().and_then(Value::as_str).unwrap_or_default();
    let bytes = bytes.as_deref().and_then(Value::as_bytes).map_or(&[][..], |bytes| bytes);
    put_key("@type", out)?;
    put(url, out)?;
    let Some(inner) = type_of(&any.descriptor(), url) else {
        return put_key("value", out).and_then(|()| put(&BASE64_STANDARD.encode(bytes), out));
    };
    let inner = DynamicMessage::decode(inner, bytes).map_err(Error::invalid_data)?;
    if has_own_form(&inner.descriptor()) {
        put_key("value", out).and_then(|()| print(&inner, depth, out))
    } else {
        print_fields(&inner, depth, out)
    }
}

fn print_value(kind: &Kind, value: &Value, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    let not_finite = |number: f64| match number {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    };
    match value {
        Value::Bool(value) => put(value, out),
        Value::I32(value) => put(value, out),
        Value::I64(value) => put(value, out),
        Value::U32(value) => put(value, out),
        Value::U64(value) => put(value, out),
        Value::F32(value) if value.is_finite() => put(value, out),
        Value::F64(value) if value.is_finite() => put(value, out),
        Value::F32(value) => put(not_finite((*value).into()), out),
        Value::F64(value) => put(not_finite(*value), out),
        Value::String(text) => put(text, out),
        Value::Bytes(bytes) => put(&BASE64_STANDARD.encode(bytes), out),
        Value::EnumNumber(number) => match kind.as_enum().and_then(|all| all.get_value(*number)) {
            Some(known) if known.parent_enum().full_name() == "google.protobuf.NullValue" => {
                put(&(), out)
            }
            Some(known) => put(known.name(), out),
            None => put(number, out),
        },
        Value::Message(message) => print(message, depth, out),
        Value::List(items) => {
            out.push(b'[');
            for (index, item) in items.iter().enumerate() {
                separate(out);
                print_value(kind, item, depth, out).map_err(|error| error.in_element(index))?;
            }
            out.push(b']');
            Ok(())
        }
        Value::Map(entries) => {
            let kind =
                kind.as_message().map_or(Kind::Bytes, |entry| entry.map_entry_value_field().kind());
            let mut entries = Vec::from_iter(entries);
            entries.sort_unstable_by_key(|(key, _)| *key);
            out.push(b'{');
            for (key, value) in entries {
                let key = text_of(key);
                put_key(&key, out)?;
                print_value(&kind, value, depth, out).map_err(|error| error.in_field(&key))?;
            }
            out.push(b'}');
            Ok(())
        }
    }
}

fn text_of(key: &MapKey) -> String {
    match key {
        MapKey::Bool(key) => key.to_string(),
        MapKey::I32(key) => key.to_string(),
        MapKey::I64(key) => key.to_string(),
        MapKey::U32(key) => key.to_string(),
        MapKey::U64(key) => key.to_string(),
        MapKey::String(key) => key.clone(),
    }
}

/// Parses a message. It recurses into ordinary nested messages, so that errors have a path, and
/// lets prost-reflect parse every other field.
pub(super) fn parse(descriptor: &MessageDescriptor, json: Json<'_>) -> Result<DynamicMessage> {
    if let Some(foreign) = parse_foreign_any(descriptor, json)? {
        return Ok(foreign);
    } else if has_own_form(descriptor) {
        return parse_text(descriptor, json.text());
    }
    let mut message = DynamicMessage::new(descriptor.clone());
    let mut seen = HashSet::new();
    for (key, json) in json.object()? {
        let field =
            descriptor.get_field_by_json_name(&key).or_else(|| descriptor.get_field_by_name(&key));
        let slot = field.as_ref().map(|own| {
            own.containing_oneof().map_or(own.name().to_owned(), |oneof| oneof.name().into())
        });
        if let Some(slot) = slot.filter(|slot| !json.is_null() && !seen.insert(slot.clone())) {
            return Err(
                Error::invalid_value(format_args!("`{slot}` has a value already")).in_field(&key)
            );
        }
        parse_field(&mut message, field, &key, json).map_err(|error| error.in_field(&key))?;
    }
    Ok(message)
}

fn parse_text(descriptor: &MessageDescriptor, text: &str) -> Result<DynamicMessage> {
    let parsed = DynamicMessage::deserialize(
        descriptor.clone(),
        &mut serde_json::Deserializer::from_str(text),
    );
    // Drop the line and column from the error, since they are relative to this fragment of the
    // input.
    parsed.map_err(|error| {
        let position = format!(" at line {} column {}", error.line(), error.column());
        Error::invalid_value(error.to_string().trim_end_matches(&position))
    })
}

/// Parses an `Any` of unknown type from its URL and base64 bytes. Returns `None` for anything else.
fn parse_foreign_any(
    descriptor: &MessageDescriptor,
    json: Json<'_>,
) -> Result<Option<DynamicMessage>> {
    let members = (descriptor.full_name() == ANY)
        .then(|| serde_json::from_str::<HashMap<String, String>>(json.text()));
    let Some(Ok(mut members)) = members else { return Ok(None) };
    let url = members.remove("@type").filter(|url| type_of(descriptor, url).is_none());
    let Some((url, bytes)) = url.zip(members.remove("value")).filter(|_| members.is_empty()) else {
        return Ok(None);
    };
    let bytes = BASE64_STANDARD.decode(bytes).map_err(Error::invalid_value)?;
    let mut any = DynamicMessage::new(descriptor.clone());
    for (number, value) in [(1, Value::String(url)), (2, Value::Bytes(bytes.into()))] {
        any.try_set_field_by_number(number, value).map_err(Error::invalid_value)?;
    }
    Ok(Some(any))
}

fn parse_field(
    message: &mut DynamicMessage,
    field: Option<FieldDescriptor>,
    key: &str,
    json: Json<'_>,
) -> Result<()> {
    let descriptor = message.descriptor();
    let inner = field.as_ref().and_then(|field| match field.kind() {
        Kind::Message(entry) if field.is_map() => {
            entry.map_entry_value_field().kind().as_message().cloned()
        }
        kind => kind.as_message().cloned(),
    });
    let goes_down = |inner: &MessageDescriptor| {
        !json.is_null() && (inner.full_name() == ANY || !has_own_form(inner))
    };
    let Some((field, inner)) = field.zip(inner.filter(goes_down)) else {
        let mut alone = parse_text(
            &descriptor,
            &format!("{{{}:{}}}", serde_json::Value::from(key), json.text()),
        )?;
        alone.take_fields().for_each(|(field, value)| message.set_field(&field, value));
        alone.take_extensions().for_each(|(field, value)| message.set_extension(&field, value));
        return Ok(());
    };
    let value = if let (true, Kind::Message(entry)) = (field.is_map(), field.kind()) {
        let mut entries = HashMap::new();
        for (key, json) in json.object()? {
            let parsed = parse(&inner, json).map_err(|error| error.in_field(&key))?;
            entries.insert(parse_key(&entry, &key)?, Value::Message(parsed));
        }
        Value::Map(entries)
    } else if field.is_list() {
        let element = |(index, json)| {
            parse(&inner, json).map(Value::Message).map_err(|error: Error| error.in_element(index))
        };
        Value::List(json.array()?.into_iter().enumerate().map(element).collect::<Result<_>>()?)
    } else {
        Value::Message(parse(&inner, json)?)
    };
    message.try_set_field(&field, value).map_err(Error::invalid_value)
}

fn parse_key(entry: &MessageDescriptor, text: &str) -> Result<MapKey> {
    let key = match entry.map_entry_key_field().default_value() {
        Value::Bool(_) => text.parse().map(MapKey::Bool).ok(),
        Value::I32(_) => text.parse().map(MapKey::I32).ok(),
        Value::I64(_) => text.parse().map(MapKey::I64).ok(),
        Value::U32(_) => text.parse().map(MapKey::U32).ok(),
        Value::U64(_) => text.parse().map(MapKey::U64).ok(),
        _ => Some(MapKey::String(text.into())),
    };
    key.ok_or_else(|| Error::invalid_value(format_args!("`{text}` is no key of this map")))
}

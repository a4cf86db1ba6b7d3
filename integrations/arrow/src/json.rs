//! JSON text, for the parts that have no one Arrow type.
//!
//! Such a part has no descriptor that holds for all its values, so this goes by the value alone.

use std::fmt::Display;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use typeloom::{Error, Result, RowKind, Value};

/// The name under which an object has its class, in JSON and in a struct.
pub(crate) const TYPE: &str = "$type";
/// The same for a Row's kind.
pub(crate) const KIND: &str = "$kind";

pub(crate) fn write(value: &Value, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Value::Null | Value::Void | Value::Option(None) => bare("null", out),
        Value::Option(Some(inner)) => match **inner {
            Value::Null | Value::Void | Value::Option(_) => {
                wrap("$some", out, |out| write(inner, out))
            }
            _ => write(inner, out),
        },
        Value::Instance(instance) => write(&instance.value, out),
        Value::Left(inner) => wrap("left", out, |out| write(inner, out)),
        Value::Right(inner) => wrap("right", out, |out| write(inner, out)),
        Value::List(items) | Value::Tuple(items) => array(items, out, write),
        Value::Map(entries) => {
            array(entries, out, |(key, value), out| array([key, value], out, write))
        }
        Value::Row(row) if row.kind() == RowKind::Insert => array(row.values(), out, write),
        Value::Row(row) => {
            write!(out, r#"{{"{KIND}":"{}","$row":"#, row.kind())?;
            array(row.values(), out, write)?;
            bare('}', out)
        }
        Value::Struct(instance) => {
            write!(out, r#"{{"{TYPE}":"#)?;
            string(instance.class(), out)?;
            for (name, value) in instance.names().iter().zip(instance.values()) {
                out.push(b',');
                string(name, out)?;
                out.push(b':');
                write(value, out)?;
            }
            bare('}', out)
        }
        Value::Enum(given) if given.values().is_empty() => string(given.variant(), out),
        Value::Enum(given) => wrap(given.variant(), out, |out| array(given.values(), out, write)),
        _ => leaf(value, out),
    }
}

/// As [`write()`], but a map whose keys are all strings is an object.
pub(crate) fn write_document(value: &Value, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Value::List(items) => array(items, out, write_document),
        Value::Map(entries) if entries.iter().all(|(key, _)| matches!(key, Value::String(_))) => {
            enclose(*b"{}", entries, out, |(key, value), out| {
                write(key, out)?;
                out.push(b':');
                write_document(value, out)
            })
        }
        _ => write(value, out),
    }
}

fn leaf(value: &Value, out: &mut Vec<u8>) -> Result<()> {
    match (value, value.as_scalar()) {
        (Value::Bytes(bytes), _) => string(&BASE64_STANDARD.encode(bytes), out),
        // A lone surrogate has no UTF-8, but JSON has an escape for it.
        (Value::Char(unit), _) if unit.to_char().is_none() => {
            bare(format_args!(r#""\u{:04x}""#, unit.0), out)
        }
        (_, Some(scalar)) => serde_json::to_writer(out, &scalar).map_err(Error::invalid_value),
        (_, None) => Err(Error::invalid_value("this kind of value has no JSON form")),
    }
}

fn bare(text: impl Display, out: &mut Vec<u8>) -> Result<()> {
    Ok(write!(out, "{text}")?)
}

fn string(text: &str, out: &mut Vec<u8>) -> Result<()> {
    serde_json::to_writer(out, text).map_err(Error::invalid_value)
}

/// An object with one key.
fn wrap(
    key: &str,
    out: &mut Vec<u8>,
    value: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    out.push(b'{');
    string(key, out)?;
    out.push(b':');
    value(out)?;
    bare('}', out)
}

fn array<T>(
    items: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    enclose(*b"[]", items, out, write)
}

fn enclose<T>(
    [open, close]: [u8; 2],
    items: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut separator = "";
    out.push(open);
    for item in items {
        bare(std::mem::replace(&mut separator, ","), out)?;
        write(item, out)?;
    }
    out.push(close);
    Ok(())
}

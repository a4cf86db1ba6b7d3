//! Prints dynamic values without a descriptor, as is needed for the values inside Kryo parts.

use typeloom::{Error, Result, RowKind, Value};

use super::append;
use super::leaves::{self, Surrogates, put, wrap};
use crate::markers::{KIND, LEFT, RIGHT, ROW, SOME, TYPE, needs_some};
use crate::parse::kryo;

#[derive(Clone, Copy)]
pub(crate) struct Objects {
    pub surrogates: Surrogates,
    /// Whether each object is printed with `$type`. Inside Kryo, any object may be of a subclass.
    pub names_classes: bool,
}

impl Objects {
    #[inline]
    pub(crate) fn print(self, value: &Value, out: &mut Vec<u8>) -> Result<()> {
        match *value {
            Value::String(ref text) => return leaves::text(text, text.as_bytes(), out),
            Value::Long(number) => append::integer(number, out),
            Value::Int(number) => append::integer(number.into(), out),
            _ => return self.print_other(value, out),
        }
        Ok(())
    }

    #[inline(never)]
    fn print_other(self, value: &Value, out: &mut Vec<u8>) -> Result<()> {
        match value {
            Value::Null | Value::Option(None) => out.extend_from_slice(b"null"),
            Value::Bytes(bytes) => leaves::bytes(bytes, out)?,
            Value::List(parts) | Value::Tuple(parts) => self.array(parts, out)?,
            Value::Map(entries) => {
                out.push(b'[');
                for (index, (key, value)) in entries.iter().enumerate() {
                    out.extend((index > 0).then_some(b','));
                    self.array([key, value], out).map_err(|error| error.in_element(index))?;
                }
                out.push(b']');
            }
            Value::Row(row) if row.kind() == RowKind::Insert => self.array(row.values(), out)?,
            Value::Row(row) => {
                out.extend(format!(r#"{{"{KIND}":"{}","{ROW}":"#, row.kind()).bytes());
                self.array(row.values(), out).map_err(|error| error.in_field(ROW))?;
                out.push(b'}');
            }
            Value::Struct(instance) => {
                let class = self.names_classes.then_some(instance.class());
                let names = instance.names().iter().map(String::as_str);
                self.object(class, names.zip(instance.values()), out)?
            }
            Value::Instance(instance) if kryo::is_some(instance) => {
                self.some(&instance.value, out)?
            }
            Value::Instance(instance) => self.print(&instance.value, out)?,
            Value::Option(Some(content)) => self.some(content, out)?,
            Value::Enum(given) => match given.values() {
                // A union value that names its branch.
                [inside] => {
                    self.object(None, [(&*format!("${}", given.variant()), inside)], out)?
                }
                _ => put(given.variant(), out)?,
            },
            Value::Left(inside) => self.object(None, [(LEFT, &**inside)], out)?,
            Value::Right(inside) => self.object(None, [(RIGHT, &**inside)], out)?,
            _ => {
                let no_form = || Error::invalid_value("this kind of value has no JSON form");
                leaves::scalar(&value.as_scalar().ok_or_else(no_form)?, self.surrogates, out)?
            }
        }
        Ok(())
    }

    fn some(self, content: &Value, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.print(content, out)?;
        if needs_some(&out[start..]) {
            wrap(SOME, start, out);
        }
        Ok(())
    }

    fn array<'v>(
        self,
        items: impl IntoIterator<Item = &'v Value>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        out.push(b'[');
        for (index, item) in items.into_iter().enumerate() {
            out.extend((index > 0).then_some(b','));
            self.print(item, out).map_err(|error| error.in_element(index))?;
        }
        out.push(b']');
        Ok(())
    }

    fn object<'v>(
        self,
        class: Option<&str>,
        members: impl IntoIterator<Item = (&'v str, &'v Value)>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let key = |key: &str, out: &mut Vec<u8>| {
            leaves::text(key, key.as_bytes(), out).map(|()| out.push(b':'))
        };
        out.push(b'{');
        if let Some(class) = class {
            key(TYPE, out)?;
            leaves::text(class, class.as_bytes(), out)?;
        }
        for (index, (name, value)) in members.into_iter().enumerate() {
            out.extend((index > 0 || class.is_some()).then_some(b','));
            key(name, out)?;
            self.print(value, out).map_err(|error| error.in_field(name))?;
        }
        out.push(b'}');
        Ok(())
    }
}

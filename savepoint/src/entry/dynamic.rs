//! An entry as dynamic values.

use typeloom::{Result, Value};

use super::{EntryBytes, Times};
use crate::schema::{Part, Schema, StateKind};

/// A decoded entry of any state, held as dynamic values instead of Rust types.
/// [`RawEntry::decode_into`](crate::RawEntry::decode_into) fills it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DynamicEntry {
    parts: [Value; 4],
    times: Times,
}

impl DynamicEntry {
    /// Returns one part of the entry, or null if the state has no such part. The value of a list
    /// state is the whole list.
    pub fn get(&self, part: Part) -> &Value {
        &self.parts[part as usize]
    }

    /// When a timer fires, in milliseconds since 1970.
    pub fn timestamp(&self) -> Option<i64> {
        self.times.timer
    }

    /// With TTL, the time of the value's last access, or that of each element of a list, in
    /// milliseconds since 1970. It is empty without TTL, and for a map entry that is stored as null.
    pub fn last_access(&self) -> &[i64] {
        &self.times.last_access
    }

    pub(crate) fn read(&mut self, schema: &Schema, bytes: &EntryBytes) -> Result<()> {
        let Self { parts, times } = self;
        let is_list = schema.kind() == StateKind::List;
        let mut is_read = [false; 4];
        let mut elements = match &mut parts[Part::Value as usize] {
            Value::List(elements) if is_list => std::mem::take(elements),
            _ => Vec::new(),
        };
        let mut len = 0;
        bytes.read_parts(schema, times, |part, input| {
            is_read[part as usize] = true;
            if !is_list || part != Part::Value {
                return schema.dynamic(part)?.deserialize_into(&mut parts[part as usize], input);
            }
            if len == elements.len() {
                elements.push(Value::Null);
            }
            len += 1;
            schema.dynamic(part)?.deserialize_into(&mut elements[len - 1], input)
        })?;
        for (part, _) in parts.iter_mut().zip(is_read).filter(|(_, is_read)| !is_read) {
            *part = Value::Null;
        }
        if is_list {
            elements.truncate(len);
            parts[Part::Value as usize] = Value::List(elements);
        }
        Ok(())
    }
}

//! An entry as dynamic values.

use typeloom::{Result, Struct, Value};

use super::{EntryBytes, Times};
use crate::schema::{Part, Schema, StateKind};
use crate::serializers;

const WATERMARK: &str = "org.apache.flink.streaming.api.watermark.Watermark";

/// An entry of any state, with no Rust type. [`RawEntry::decode_into`](crate::RawEntry::decode_into)
/// fills it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DynamicEntry {
    parts: [Value; 4],
    times: Times,
}

impl DynamicEntry {
    /// One part, or null if the state has none. The value of a list state is the whole list.
    pub fn get(&self, part: Part) -> &Value {
        &self.parts[part as usize]
    }

    /// When a timer fires, in milliseconds since 1970.
    pub fn timestamp(&self) -> Option<i64> {
        self.times.timer
    }

    /// With TTL, the time of the value's last access, or that of each element of a list.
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
                return read_part(schema, part, &mut parts[part as usize], input);
            }
            if len == elements.len() {
                elements.push(Value::Null);
            }
            len += 1;
            read_part(schema, part, &mut elements[len - 1], input)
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

#[inline]
fn read_part(schema: &Schema, part: Part, value: &mut Value, input: &mut &[u8]) -> Result<()> {
    match read_watermark(schema, part, input)? {
        Some(watermark) => *value = watermark,
        None => schema.dynamic(part)?.deserialize_into(value, input)?,
    }
    Ok(())
}

/// Reads a watermark, if one stands in place of a record of this part.
#[inline]
pub(crate) fn read_watermark(
    schema: &Schema,
    part: Part,
    input: &mut &[u8],
) -> Result<Option<Value>> {
    if part != Part::Value || !schema.has_stream_elements() {
        return Ok(None);
    }
    let watermark = |time| Struct::new(WATERMARK, [("watermark", Value::Long(time))]).into();
    Ok(serializers::read_watermark(input)?.map(watermark))
}

//! The maps in which Flink's snapshots store fields, subclasses and Kryo's registrations.

use crate::bytes::wire::{Fault, NativeBytes, Reader, Writer, utf};
use crate::error::Result;

const MAGIC: i64 = 5_440_760_593_776;

/// One entry of Flink's `LinkedOptionalMap`. Its key and its value are each stored in a frame with
/// a length, which is absent if Flink could no longer load the class.
#[derive(Debug)]
#[non_exhaustive]
pub struct TableEntry<'a> {
    /// The name of the field or the class.
    pub name: String,
    /// The bytes of the key.
    pub key: Option<Reader<'a>>,
    /// The bytes of the value.
    pub value: Option<Reader<'a>>,
}

impl<'a> TableEntry<'a> {
    /// Reads a whole table.
    pub fn read_all(r: &mut Reader<'a>) -> Result<Vec<Self>> {
        let frame = |r: &mut Reader<'a>| {
            bool::read(r)?.then(|| r.count(1).and_then(|len| r.split_off(len))).transpose()
        };
        if i64::read(r)? != MAGIC {
            return Err(Fault::Invalid(&"the mark of a table").into());
        }
        (0..r.count(1)?)
            .map(|_| Ok(Self { name: utf::read(r)?, key: frame(r)?, value: frame(r)? }))
            .collect()
    }

    /// Writes a whole table. `entry` writes a name, and two [frames](Self::write_frame).
    pub fn write_all<T>(
        entries: &[T],
        w: &mut Writer<'_>,
        mut entry: impl FnMut(&T, &mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        MAGIC.write(w)?;
        w.count(entries.len())?;
        entries.iter().try_for_each(|next| entry(next, w))
    }

    /// Writes a key or a value that is present, in a frame with its length.
    pub fn write_frame(
        w: &mut Writer<'_>,
        body: impl FnOnce(&mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        true.write(w)?;
        let start = w.offset();
        w.count(0)?;
        body(w)?;
        let (count, body) = w.written()[start..].split_at_mut(size_of::<i32>());
        let len = i32::try_from(body.len()).map_err(|_| crate::bytes::wire::Fault::TooLarge)?;
        count.copy_from_slice(&len.to_be_bytes());
        Ok(())
    }
}

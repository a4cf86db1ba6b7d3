//! An entry's key and value, in the form that the canonical layout and RocksDB share. The other
//! layouts are converted to this form, so that one decoder serves them all.
//!
//! ```text
//! kind        key, after the key group          value
//! value       key, namespace                    [time] value
//! list        key, namespace                    [time] element, 2c, [time] element ...
//! map         key, namespace, map key           is null, [time] value
//! timer       flipped time, key, namespace
//! operator                                      element
//! broadcast   map key                           value
//! ```

use std::sync::Arc;

use typeloom::backend::{Fault, Limits, Reader};
use typeloom::{Error, Result};

use crate::schema::{Part, Schema, StateKind};

pub(crate) const LIST_SEPARATOR: u8 = b',';

/// Advances a slice past one record of a part.
pub(crate) type Skipper = Arc<dyn Fn(Part, &mut &[u8]) -> Result<()> + Send + Sync>;

#[derive(Clone, Debug, Default)]
pub(crate) struct EntryBytes {
    /// The id of the state in its subtask's header.
    pub state_id: usize,
    pub key_group: u32,
    pub key: Vec<u8>,
    pub value: Vec<u8>,
}

/// The timestamps that Flink itself adds to an entry, in milliseconds since 1970.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Times {
    /// When a timer fires.
    pub timer: Option<i64>,
    /// With TTL, the time of the value's last access, or that of each element of a list.
    pub last_access: Vec<i64>,
}

/// How many bytes the key group takes in front of a key.
pub(crate) fn prefix_len(max_parallelism: u32) -> usize {
    if max_parallelism > 128 { 2 } else { 1 }
}

/// Encodes a key group as the big-endian prefix of a key, `len` bytes long.
pub(crate) fn prefix(key_group: u32, len: usize) -> Vec<u8> {
    key_group.to_be_bytes()[size_of::<u32>() - len..].to_vec()
}

/// Appends a key and a namespace to `out`, each followed by its length if `has_lengths` is set.
pub(crate) fn join_key(has_lengths: bool, key: &[u8], namespace: &[u8], out: &mut Vec<u8>) {
    for part in [key, namespace] {
        out.extend_from_slice(part);
        if has_lengths {
            out.extend(length_suffix(part.len()));
        }
    }
}

/// Encodes `len` as little-endian, in as few bytes as possible but at least one.
fn length_suffix(len: usize) -> impl Iterator<Item = u8> {
    let width = (usize::BITS - len.leading_zeros()).div_ceil(8).max(1);
    len.to_le_bytes().into_iter().take(width as usize)
}

#[inline]
pub(crate) fn fixed<const N: usize>(input: &mut &[u8]) -> Result<[u8; N]> {
    let bytes = Reader::new(input, &Limits::NONE).array()?;
    *input = &input[N..];
    Ok(bytes)
}

impl Schema {
    /// Returns a `Skipper` that finds the ends of records with this schema's dynamic serializers.
    pub(crate) fn skipper(self: &Arc<Self>) -> Skipper {
        let schema = self.clone();
        Arc::new(move |part, input| schema.skip(part, input).map(drop))
    }

    /// Advances `input` past one record of `part`, and returns the record's bytes.
    #[inline]
    pub(crate) fn skip<'a>(&self, part: Part, input: &mut &'a [u8]) -> Result<&'a [u8]> {
        self.dynamic(part)?.skip(input)
    }
}

impl EntryBytes {
    /// Resets the key to a timer's timestamp. The top bit is flipped, so that the bytes sort in
    /// time order.
    pub fn start_timer(&mut self, time: i64) {
        self.key.clear();
        self.key.extend((time ^ i64::MIN).to_be_bytes());
    }

    /// Returns the stored key without the timestamp that a timer has in front.
    pub fn starting_at_key(&self, kind: StateKind) -> &[u8] {
        match kind {
            StateKind::Timer => self.key.get(size_of::<i64>()..).unwrap_or_default(),
            _ => &self.key,
        }
    }

    /// Calls `read` to consume the record of each part of the entry. For the value, `read` is
    /// called once for each element of a list, and not at all for a null in a map. Fails if any
    /// bytes are left over.
    #[inline]
    pub fn read_parts<'a>(
        &'a self,
        schema: &Schema,
        times: &mut Times,
        mut read: impl FnMut(Part, &mut &'a [u8]) -> Result<()>,
    ) -> Result<()> {
        times.timer = None;
        times.last_access.clear();
        self.read_key(schema, times, &mut read)?;
        self.read_value(schema, times, &mut read)
            .map_err(|error| error.in_field(Part::Value.name()))
    }

    #[inline]
    pub fn read_key<'a>(
        &'a self,
        schema: &Schema,
        times: &mut Times,
        read: &mut impl FnMut(Part, &mut &'a [u8]) -> Result<()>,
    ) -> Result<()> {
        let input = &mut &self.key[..];
        let parts: &[Part] = match schema.kind() {
            StateKind::OperatorList | StateKind::Union => &[],
            StateKind::Broadcast => &[Part::MapKey],
            StateKind::Map => &[Part::Key, Part::Namespace, Part::MapKey],
            _ => &[Part::Key, Part::Namespace],
        };
        if schema.kind() == StateKind::Timer {
            times.timer = Some(i64::from_be_bytes(fixed(input)?) ^ i64::MIN);
        }
        for &part in parts {
            let len_before = input.len();
            read(part, input).map_err(|error| error.in_field(part.name()))?;
            if schema.has_lengths() && part != Part::MapKey {
                for expected in length_suffix(len_before - input.len()) {
                    if fixed(input)? != [expected] {
                        return Err(Fault::Invalid(&"the length of a key or a namespace").into());
                    }
                }
            }
        }
        expect_end(input, "key")
    }

    #[inline]
    pub fn read_value<'a>(
        &'a self,
        schema: &Schema,
        times: &mut Times,
        read: &mut impl FnMut(Part, &mut &'a [u8]) -> Result<()>,
    ) -> Result<()> {
        let input = &mut &self.value[..];
        let mut read_one = |input: &mut &'a [u8]| {
            if schema.has_ttl() {
                times.last_access.push(i64::from_be_bytes(fixed(input)?));
            }
            read(Part::Value, input)
        };
        match schema.kind() {
            StateKind::Timer => {}
            StateKind::Map => match fixed(input)? {
                [0] => read_one(input)?,
                // After the null flag, one state backend also serializes the null, and the other
                // writes nothing.
                [1] => *input = &[],
                _ => return Err(Fault::Invalid(&"the flag of a null").into()),
            },
            StateKind::List => {
                let mut index = 0;
                while !input.is_empty() {
                    if index > 0 && fixed(input)? != [LIST_SEPARATOR] {
                        return Err(Fault::Invalid(&"the comma between two elements").into());
                    }
                    read_one(input).map_err(|error| error.in_element(index))?;
                    index += 1;
                }
            }
            _ => read_one(input)?,
        }
        expect_end(input, "value")
    }
}

#[inline]
fn expect_end(rest: &[u8], what: &str) -> Result<()> {
    match rest.len() {
        0 => Ok(()),
        len => Err(Error::invalid_data(format_args!("{len} bytes are left after the {what}"))),
    }
}

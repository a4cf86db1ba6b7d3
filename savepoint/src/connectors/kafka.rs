//! The partitions and offsets that a `KafkaSource` has stored.
//!
//! ```text
//! split        utf topic, i32 partition, i64 offset, i64 stopping offset
//! enumerator   version 1: i32 count, then the topic and the partition of each
//!              version 2: also an i32 status for each, and a flag at the end
//!              version 3: the count, the version of the splits, then length-prefixed whole splits
//! ```

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use super::fields::FieldReader;
use super::stored::{SPLITS, Versioned};
use crate::error::{Error, Result};
use crate::operator::Operator;

const SPLIT_VERSION: i32 = 0;
const NO_OFFSET: i64 = i64::MIN;
/// The symbolic offsets, each with its name and the negative number that Flink stores for it.
const MARKERS: [(KafkaOffset, &str, i64); 3] = [
    (KafkaOffset::Latest, "latest", -1),
    (KafkaOffset::Earliest, "earliest", -2),
    (KafkaOffset::Committed, "committed", -3),
];

/// One partition that a Kafka source reads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KafkaPartition {
    /// The topic.
    pub topic: String,
    /// The partition's number.
    pub partition: u32,
    /// The offset of the next record to read.
    pub offset: KafkaOffset,
    /// Where a bounded source stops.
    pub stopping_offset: Option<KafkaOffset>,
    /// The subtask that reads it.
    pub subtask: u32,
}

/// One partition that the enumerator of a Kafka source has discovered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct EnumeratedPartition {
    /// The topic.
    pub topic: String,
    /// The partition's number.
    pub partition: u32,
    /// Whether the partition has been assigned to a reader. If so, the enumerator does not assign
    /// it again.
    pub assigned: bool,
    /// The offset at which its reader was told to start. `None` for earlier versions of the
    /// connector, which do not store it.
    pub starting_offset: Option<KafkaOffset>,
    #[serde(skip)]
    pub(super) stopping_offset: Option<KafkaOffset>,
    /// How many bytes of the coordinator's state follow this partition's split. A rewrite locates
    /// the stored offset by it.
    #[serde(skip)]
    pub(super) trailing_bytes: usize,
}

/// A position in a Kafka partition. It is a number once the source has read a record there.
///
/// It is printed and parsed as the number, or as `earliest`, `latest` or `committed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KafkaOffset {
    /// This offset.
    At(u64),
    /// The end of the partition.
    Latest,
    /// The start of the partition.
    Earliest,
    /// The offset that the consumer group has committed.
    Committed,
}

impl KafkaOffset {
    fn of_stored(number: i64) -> Option<Self> {
        let marker = MARKERS.into_iter().find(|&(_, _, stored)| stored == number);
        marker.map(|(offset, ..)| offset).or(u64::try_from(number).ok().map(Self::At))
    }

    /// Returns the number that Flink stores, or `None` if the offset does not fit in a Java `long`.
    pub(super) fn to_stored(self) -> Option<i64> {
        match self {
            Self::At(number) => number.try_into().ok(),
            _ => MARKERS.into_iter().find(|marker| marker.0 == self).map(|(.., stored)| stored),
        }
    }
}

impl fmt::Display for KafkaOffset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(number) => number.fmt(f),
            _ => MARKERS
                .iter()
                .filter(|marker| marker.0 == *self)
                .try_for_each(|marker| marker.1.fmt(f)),
        }
    }
}

impl FromStr for KafkaOffset {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let marker = MARKERS.into_iter().find(|&(_, name, _)| name == text);
        marker.map(|(offset, ..)| offset).or(text.parse().ok().map(Self::At)).ok_or_else(|| {
            Error::invalid_request(format_args!(
                "`{text}` is no offset; give a number, `earliest`, `latest` or `committed`"
            ))
        })
    }
}

impl Serialize for KafkaOffset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::At(number) => serializer.serialize_u64(number),
            _ => serializer.collect_str(self),
        }
    }
}

impl Operator {
    /// Returns the partitions of a `KafkaSource`, sorted by topic and number. The list is empty for
    /// any other operator.
    ///
    /// A savepoint does not say which connector a source uses. A source is treated as Kafka's if
    /// all its splits have exactly the Kafka connector's layout.
    ///
    /// # Errors
    ///
    /// A file is missing or corrupt.
    pub fn kafka_partitions(&self) -> Result<Vec<KafkaPartition>> {
        let mut partitions = self.read_elements(SPLITS, split_of_reader)?;
        partitions.sort_by(|a, b| (&a.topic, a.partition).cmp(&(&b.topic, b.partition)));
        Ok(partitions)
    }
}

fn split_of_reader(stored: &Versioned, subtask: u32) -> Option<KafkaPartition> {
    let mut fields = stored.fields();
    let (topic, partition) = topic_and_partition(&mut fields)?;
    let offset = offset(&mut fields)?.filter(|_| stored.version == SPLIT_VERSION)?;
    let stopping_offset = self::offset(&mut fields)?;
    fields.finish(KafkaPartition { topic, partition, offset, stopping_offset, subtask })
}

pub(super) fn topic_and_partition(fields: &mut FieldReader<'_>) -> Option<(String, u32)> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    let topic = fields.utf().filter(|topic| !topic.is_empty() && topic.bytes().all(is_allowed))?;
    Some((topic, fields.i32()?.try_into().ok()?))
}

/// Reads an offset. The outer `None` means that the bytes are not a valid offset, and the inner
/// `None` that the split leaves this offset unset.
fn offset(fields: &mut FieldReader<'_>) -> Option<Option<KafkaOffset>> {
    match fields.i64()? {
        NO_OFFSET => Some(None),
        number => KafkaOffset::of_stored(number).map(Some),
    }
}

pub(crate) fn is_kafka_enumerator(stored: &Versioned) -> bool {
    enumerated_partitions(stored).is_some()
}

/// Parses the state of a Kafka enumerator. Returns `None` if the bytes have another layout.
pub(super) fn enumerated_partitions(stored: &Versioned) -> Option<Vec<EnumeratedPartition>> {
    let version = stored.version;
    let mut fields = stored.fields();
    let count = fields.count().filter(|_| (1..=3).contains(&version))?;
    if version == 3 && fields.i32()? != SPLIT_VERSION {
        return None;
    }
    let partitions = (0..count).map(|_| enumerated_partition(version, &mut fields));
    let mut partitions: Vec<_> = partitions.collect::<Option<_>>()?;
    partitions.sort_by(|a, b| (&a.topic, a.partition).cmp(&(&b.topic, b.partition)));
    if version >= 2 {
        let _has_finished_first_discovery = fields.flag()?;
    }
    fields.finish(partitions)
}

fn enumerated_partition(version: i32, fields: &mut FieldReader<'_>) -> Option<EnumeratedPartition> {
    let ((topic, partition), starting_offset, stopping_offset) = if version == 3 {
        let mut split = fields.sized()?;
        let read = (topic_and_partition(&mut split)?, offset(&mut split)?, offset(&mut split)?);
        split.finish(read)?
    } else {
        (topic_and_partition(fields)?, None, None)
    };
    let trailing_bytes = fields.rest().len();
    let assigned = version == 1 || fields.i32().filter(|status| matches!(status, 0 | 1))? == 0;
    Some(EnumeratedPartition {
        topic,
        partition,
        assigned,
        starting_offset,
        stopping_offset,
        trailing_bytes,
    })
}

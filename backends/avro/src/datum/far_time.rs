//! Points in time beyond the range of `timestamp-nanos`, which a generated schema keeps as bytes.
//!
//! The bytes are in Flink's native format: a count, then the nanosecond of the second. The count is
//! in seconds for an `Instant` and in milliseconds for a `SqlTimestamp`, and the schema does not
//! say which. Nearly always, only one of the two readings is valid.

use std::ops::RangeInclusive;

use typeloom_core::backend::{Limits, Reader, Scalar};
use typeloom_core::descriptor::Basic;
use typeloom_core::java::{Instant, SqlTimestamp};
use typeloom_core::{Error, Result};

/// The seconds from the start of the year -9999 to the end of the year 9999.
const FOUR_DIGIT_YEARS: RangeInclusive<i64> = -377_705_116_800..=253_402_300_799;

/// How much the reader knows about the type that wrote a datum.
#[derive(Clone, Copy, PartialEq)]
pub enum WriterType {
    /// The writer's type is known from a snapshot.
    Known,
    /// Only the writer's schema is known, and the reader's type has the same one.
    SameSchema,
    Unknown,
}

/// Reads the time in `bytes` as `wanted`. Returns `None` if the bytes are not a time that `wanted`
/// can hold, and an error if they are ambiguous.
pub fn read(bytes: &[u8], wanted: Basic, writer: WriterType) -> Result<Option<Scalar<'static>>> {
    let mut r = Reader::new(bytes, &Limits::NONE);
    let (Ok(count), Ok(nano)) = (r.array(), r.array()) else { return Ok(None) };
    let count = i64::from_be_bytes(count);
    let nano = u32::from_be_bytes(nano);
    let is_far = |time: &Instant| {
        let nanos = i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nano());
        i64::try_from(nanos).is_err()
    };
    let as_instant = Instant::new(count, nano);
    let as_timestamp = Instant::new(count.div_euclid(1000), nano).filter(|time| {
        is_far(time) && SqlTimestamp::new(*time).is_some_and(|time| time.millis() == count)
    });
    let time = match (as_instant, as_timestamp) {
        (Some(instant), Some(timestamp)) => {
            // As an `Instant`, these bytes are beyond the year 292,000.
            let is_timestamp = FOUR_DIGIT_YEARS.contains(&timestamp.seconds());
            match (wanted, writer, is_timestamp) {
                (Basic::Instant, WriterType::Known, _) => Some(instant),
                (Basic::Instant, WriterType::SameSchema, false) => Some(instant),
                (Basic::Instant, ..) | (_, WriterType::Unknown, false) => {
                    return Err(ambiguous(instant, timestamp));
                }
                _ => Some(timestamp),
            }
        }
        (instant, timestamp) => instant.or(timestamp),
    };
    let time = time.filter(|_| r.rest().is_empty());
    Ok(time.and_then(|time| Scalar::Instant(time).convert(wanted)))
}

#[cold]
fn ambiguous(instant: Instant, timestamp: Instant) -> Error {
    Error::invalid_data(format_args!(
        "these bytes are {timestamp} if a `SqlTimestamp` wrote them, and {instant} if an `Instant` \
         did; read them as the type that wrote them, or `restore` them from its snapshot"
    ))
}

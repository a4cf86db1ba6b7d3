//! Changes the offsets of a `KafkaSource`. Its readers store each offset, and its enumerator may
//! store a copy.

use std::collections::BTreeMap;

use super::fields::FieldReader;
use super::kafka::{KafkaOffset, enumerated_partitions, topic_and_partition};
use crate::error::{Error, Result};
use crate::operator::Operator;
use crate::storage::File;

/// A split ends with its offset and its stopping offset.
const OFFSETS_LEN: usize = 2 * size_of::<i64>();

/// The offsets that a rewrite sets in one source, by topic and partition.
#[derive(Default)]
pub(crate) struct NewOffsets {
    changes: BTreeMap<(String, u32), OffsetChange>,
    /// The offsets in the savepoint. They are read when the first offset is set.
    stored: BTreeMap<(String, u32), StoredOffsets>,
}

struct OffsetChange {
    old: KafkaOffset,
    new: KafkaOffset,
    new_bytes: [u8; 8],
}

#[derive(Default)]
struct StoredOffsets {
    next: Option<KafkaOffset>,
    stop: Option<KafkaOffset>,
    /// Where the enumerator's copy of the offset starts, counted back from the end of the
    /// coordinator's state. `None` if there is no copy.
    in_coordinator: Option<usize>,
}

impl NewOffsets {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    pub fn set(
        &mut self,
        source: &Operator,
        topic: &str,
        partition: u32,
        new: KafkaOffset,
    ) -> Result<()> {
        if self.stored.is_empty() {
            self.read_stored(source)?;
        }
        let name = format!("partition {partition} of `{topic}`");
        let key = (topic.to_owned(), partition);
        let stored = self.stored.get(&key).ok_or_else(|| self.lacks(source, &name))?;
        let refusal = |reason: &str| Error::refused(format_args!("{name} {reason}"));
        let old = stored.next.ok_or_else(|| {
            refusal(
                "has no offset to set, since no reader has it; take a savepoint while it is read",
            )
        })?;
        if let (KafkaOffset::At(new), Some(KafkaOffset::At(stop))) = (new, stored.stop)
            && new > stop
        {
            return Err(refusal(&format!("is read only up to the offset {stop}")));
        }
        let new_bytes =
            new.to_stored().ok_or_else(|| refusal("cannot have so high an offset"))?.to_be_bytes();
        match self.changes.insert(key, OffsetChange { old, new, new_bytes }) {
            Some(earlier) if earlier.new != new => Err(refusal("is given two offsets")),
            _ => Ok(()),
        }
    }

    fn read_stored(&mut self, source: &Operator) -> Result<()> {
        let enumerator = source.enumerator_state()?;
        for own in enumerator.as_ref().and_then(enumerated_partitions).unwrap_or_default() {
            let stored = StoredOffsets {
                // An assigned partition that no reader has is finished, and is not read again.
                next: own.starting_offset.filter(|_| !own.assigned),
                stop: own.stopping_offset,
                in_coordinator: own.starting_offset.map(|_| own.trailing_bytes + OFFSETS_LEN),
            };
            self.stored.insert((own.topic, own.partition), stored);
        }
        for own in source.kafka_partitions()? {
            let stored = self.stored.entry((own.topic, own.partition)).or_default();
            stored.next = Some(own.offset);
            stored.stop = own.stopping_offset;
        }
        Ok(())
    }

    /// Builds the error for a partition that `source` does not read.
    fn lacks(&self, source: &Operator, partition: &str) -> Error {
        let mut topics = Vec::from_iter(self.stored.keys().map(|(topic, _)| topic.as_str()));
        topics.dedup();
        if topics.is_empty() {
            return Error::not_found(format_args!(
                "operator `{source}` is no `KafkaSource` with partitions"
            ));
        }
        Error::not_found(format_args!(
            "operator `{source}` does not read {partition}; inspecting the savepoint shows its partitions of [{}]",
            topics.join(", ")
        ))
    }

    /// Overwrites the offset in one element of the readers' split list, if the element is the split
    /// of a changed partition.
    pub fn edit_split(&self, element: &mut [u8]) {
        let split = FieldReader::new(element).sized().and_then(|mut array| array.versioned());
        let key = split.and_then(|(_, mut split)| topic_and_partition(&mut split));
        if let Some(change) = key.and_then(|key| self.changes.get(&key)) {
            change.write(element, OFFSETS_LEN);
        }
    }

    /// Returns the coordinator's state with the enumerator's copies of the offsets updated.
    pub fn edit_coordinator(&self, coordinator: &File) -> Result<File> {
        if self.is_empty() {
            return Ok(coordinator.clone());
        }
        let mut bytes = coordinator.read(0..coordinator.len())?;
        for (key, change) in &self.changes {
            if let Some(from_end) = self.stored.get(key).and_then(|own| own.in_coordinator) {
                change.write(&mut bytes, from_end);
            }
        }
        Ok(File::inline(coordinator.to_string(), bytes))
    }

    /// Returns a sentence that describes each change.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.changes.iter().map(|((topic, partition), OffsetChange { old, new, .. })| {
            format!("the offset {old} in partition {partition} of `{topic}` is now {new}")
        })
    }
}

impl OffsetChange {
    fn write(&self, bytes: &mut [u8], from_end: usize) {
        let start = bytes.len().saturating_sub(from_end);
        if let Some(offset) = bytes[start..].first_chunk_mut() {
            *offset = self.new_bytes;
        }
    }
}

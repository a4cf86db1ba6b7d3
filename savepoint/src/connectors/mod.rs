//! Decodes the state of common sources and sinks: Kafka, files, and two-phase commits.
//!
//! A savepoint does not say which connector wrote a state. Bytes are attributed to a connector only
//! if they have exactly its layout.

mod commits;
mod fields;
mod file_sink;
mod file_source;
mod kafka;
mod kafka_offsets;
mod stored;

use serde::Serialize;

use crate::error::Result;
use crate::operator::Operator;
pub use commits::PendingTransaction;
pub use file_sink::PendingFile;
pub use file_source::FileSplit;
pub(crate) use file_source::is_file_enumerator;
pub(crate) use kafka::is_kafka_enumerator;
pub use kafka::{EnumeratedPartition, KafkaOffset, KafkaPartition};
pub(crate) use kafka_offsets::NewOffsets;
pub(crate) use stored::{SPLITS, WRITER_STATE};

/// What a source or a sink has stored, apart from the [offsets](Operator::kafka_partitions) of
/// Kafka's readers. For any other operator, all the lists are empty.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ConnectorState {
    /// The partitions that the enumerator of a `KafkaSource` has discovered.
    pub kafka_enumerator: Vec<EnumeratedPartition>,
    /// The splits of a `FileSource` that are being read, and those that wait for a reader.
    pub file_splits: Vec<FileSplit>,
    /// The files that a `FileSource` has discovered, and so does not pick up again.
    pub discovered_files: Vec<String>,
    /// What a sink has written and not yet committed, other than files.
    pub pending_transactions: Vec<PendingTransaction>,
    /// The files that a file sink has not yet published.
    pub pending_files: Vec<PendingFile>,
}

impl Operator {
    /// Returns the progress of this operator's source, or the uncommitted output of its sink.
    ///
    /// # Errors
    ///
    /// A file is missing or corrupt.
    pub fn connector_state(&self) -> Result<ConnectorState> {
        let mut state = ConnectorState {
            file_splits: self.read_elements(SPLITS, file_source::split_of_reader)?,
            pending_files: file_sink::files_of_writers(self)?,
            pending_transactions: commits::of_sink_functions(self)?,
            ..ConnectorState::default()
        };
        if let Some(stored) = self.enumerator_state()? {
            state.kafka_enumerator = kafka::enumerated_partitions(&stored).unwrap_or_default();
            let enumerator = file_source::FileEnumerator::read(&stored).unwrap_or_default();
            state.file_splits.extend(enumerator.splits);
            state.discovered_files = enumerator.files;
        }
        for committable in commits::of_committers(self)? {
            match file_sink::file_to_commit(&committable) {
                Some(file) => state.pending_files.extend(file),
                None => state.pending_transactions.push(committable.into()),
            }
        }
        Ok(state)
    }
}

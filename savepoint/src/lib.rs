//! Reads, checks and rewrites Apache Flink's savepoints and checkpoints, with no JVM and none of
//! the job's classes.
//!
//! ```no_run
//! use typeloom_savepoint::Savepoint;
//!
//! let savepoint = Savepoint::open("savepoints/savepoint-479c99-2fe34058b99e")?;
//! let counts = savepoint.operator("counter")?.state("count")?;
//! for entry in counts.reader().values::<String, i64>()? {
//!     let entry = entry?;
//!     println!("{}: {}", entry.key, entry.value);
//! }
//! # Ok::<(), typeloom_savepoint::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | list operators, states and their types, from headers alone | [`Savepoint`], [`Operator`], [`State`], [`Schema`] |
//! | read one state into Rust types | [`State::reader`] |
//! | count, size or decode entries of any type | [`Operator::scan`] |
//! | count and size all states, or export them as JSON Lines or Parquet | [`Savepoint::inspect`], [`Savepoint::export`] |
//! | see where a source stands, and what a sink has not committed | [`Operator::kafka_partitions`], [`Operator::connector_state`] |
//! | see what has changed between two savepoints | [`Savepoint::diff`] |
//! | name the operators and columns of a SQL job | [`SqlPlan`], [`Savepoint::with_plan`] |
//! | know whether a job will restore | [`Savepoint::check`] |
//! | repair or convert a savepoint | [`Savepoint::rewrite`], [`JsonEdits`] |
//! | start a job with state | [`SavepointBuilder`] |
//! | read on several threads or machines | [`Savepoint::scan_in_parallel`], [`Operator::split_key_groups`] |
//!
//! No file is trusted. A missing, truncated or corrupt file causes an [`Error`] that names it,
//! never a silently incomplete result. Memory use does not grow with the size of the state.

// Each module imports only from those above it.

pub mod settings;

mod error;

mod refusal;

mod storage;

mod rocksdb;

mod input;

mod encode;

mod spool;

mod metadata;

mod serializers;

mod schema;

mod header;

mod entry;

mod layout;

mod write;

mod catalog;

mod sql;

mod key;

mod scan;

mod state;

mod typed;

mod operator;

mod json;

mod connectors;

mod savepoint;

mod columns;

mod threads;

mod parallel;

mod problems;

mod inspect;

mod diff;

mod verify;

mod export;

mod classes;

mod check;

mod rewrite;

mod json_edits;

mod builder;

pub use builder::{OperatorBuilder, SavepointBuilder};
pub use check::{Deploy, Doubt, Finding, Fix, FlinkVersion, Severity, StateBackend};
pub use connectors::{ConnectorState, EnumeratedPartition, FileSplit, KafkaOffset, KafkaPartition};
pub use connectors::{PendingFile, PendingTransaction};
pub use diff::{Diff, GrownKey, KeyChanges, StateDiff};
pub use entry::{DynamicEntry, EntryParts, RawEntry};
pub use error::{Error, Result};
pub use export::{Export, Exported};
pub use inspect::{Inspection, KeyReport, OperatorReport, PartitionReport, Size, StateReport};
pub use json_edits::JsonEdits;
pub use metadata::{OperatorId, SavepointKind};
pub use operator::Operator;
pub use rewrite::{Rewrite, Summary};
pub use savepoint::{OpenOptions, Savepoint};
pub use scan::{Found, Gap, Scan, Selection};
pub use schema::{Part, Schema, StateKind};
pub use serializers::{TimeWindow, register_serializers};
pub use sql::{ColumnSource, SqlPlan};
pub use state::State;
pub use storage::{Draft, Readers, remove_unfinished_outputs};
pub use threads::Sender;
pub use typed::{Entries, Entry, MapEntry, StateReader};

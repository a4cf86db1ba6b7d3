//! Transactions that a two-phase-commit sink has prepared, and that a restored job will commit.
//!
//! ```text
//! committer    magic, versioned list of checkpoints (in version 1, of committables)
//! checkpoint   i64 id, from version 1 an i32 count of subtasks, versioned list of subtasks
//! subtask      from version 1 its i32 index, versioned list of requests, counts
//! request      versioned committable, i32 retries, i32 status
//! ```

use serde::Serialize;
use serde_json::{Value, json};

use super::fields::FieldReader;
use super::stored::Versioned;
use crate::error::Result;
use crate::json;
use crate::operator::Operator;
use crate::scan::{Found, Selection};
use crate::schema::Part;
use crate::serializers::is_two_phase_commit;

const COMMITTER_STATE: &str = "streaming_committer_raw_states";
const COMMITTER_MAGIC: [u8; 4] = 0xb91f_252c_u32.to_be_bytes();
const GLOBAL_COMMITTER_MAGIC: [u8; 4] = 0xb91f_252b_u32.to_be_bytes();
/// The status of a commit request that has already been committed.
const COMMITTED: i32 = 3;
/// The name of the state of a `TwoPhaseCommitSinkFunction`.
const SINK_FUNCTION_STATE_NAME: &str = "state";

/// A transaction that a sink has prepared, and that a restored job commits.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PendingTransaction {
    /// The subtask that stored it.
    pub subtask: u32,
    /// The checkpoint that it belongs to, if that is stored.
    pub checkpoint: Option<i64>,
    /// The transaction as JSON. A Kafka transaction has `transactionalId`, `producerId` and
    /// `epoch`, and a sink function's has the fields of its own type. For any other connector, only
    /// the serializer's `version` and the number of `bytes` are known.
    pub transaction: Value,
}

/// What a sink's writer has handed to its committer, still in the connector's own encoding.
pub(super) struct Committable {
    pub subtask: u32,
    pub checkpoint: Option<i64>,
    pub stored: Versioned,
}

/// Returns the committables that a sink's committers have not committed yet.
pub(super) fn of_committers(operator: &Operator) -> Result<Vec<Committable>> {
    let read = |stored: &Versioned, subtask| {
        let mut collector = Collector { subtask, committables: Vec::new() };
        collector.committer(stored.version, stored.fields())?;
        Some(collector.committables)
    };
    Ok(operator.read_elements(COMMITTER_STATE, read)?.into_iter().flatten().collect())
}

/// Collects the pending committables from one subtask's committer state. Its methods return `None`
/// if the bytes do not have the expected layout.
struct Collector {
    subtask: u32,
    committables: Vec<Committable>,
}

impl Collector {
    fn committer(&mut self, mut version: i32, mut fields: FieldReader<'_>) -> Option<()> {
        // A global committer stores its own committables, followed by an ordinary committer's
        // state.
        if version == 2 && fields.eat(GLOBAL_COMMITTER_MAGIC) {
            fields.optional(|fields| self.committables(fields))?;
            (version, fields) = fields.versioned()?;
        }
        match (version, fields.array()?) {
            (1, COMMITTER_MAGIC) => self.committables(&mut fields)?,
            (2, COMMITTER_MAGIC) => {
                let (version, checkpoints) = fields.versioned_list()?;
                checkpoints.into_iter().try_for_each(|own| self.checkpoint(version, own))?;
            }
            _ => return None,
        }
        fields.finish(())
    }

    fn committables(&mut self, fields: &mut FieldReader<'_>) -> Option<()> {
        let (version, committables) = fields.versioned_list()?;
        for committable in committables {
            self.add(None, version, &committable);
        }
        Some(())
    }

    fn checkpoint(&mut self, version: i32, mut fields: FieldReader<'_>) -> Option<()> {
        let checkpoint = fields.i64()?;
        if version >= 1 {
            fields.i32()?;
        }
        let (version, subtasks) = fields.versioned_list()?;
        for mut subtask in subtasks {
            if version >= 1 {
                subtask.i32()?;
            }
            for mut request in subtask.versioned_list()?.1 {
                let (version, committable) = request.versioned()?;
                let (_retries, status) = (request.i32()?, request.i32()?);
                if status != COMMITTED {
                    self.add(Some(checkpoint), version, &committable);
                }
            }
        }
        fields.finish(())
    }

    fn add(&mut self, checkpoint: Option<i64>, version: i32, committable: &FieldReader<'_>) {
        let stored = Versioned { version, bytes: committable.rest().to_vec() };
        self.committables.push(Committable { subtask: self.subtask, checkpoint, stored });
    }
}

impl From<Committable> for PendingTransaction {
    fn from(Committable { subtask, checkpoint, stored }: Committable) -> Self {
        let unknown = || json!({"version": stored.version, "bytes": stored.bytes.len()});
        Self {
            subtask,
            checkpoint,
            transaction: kafka_transaction(&stored).unwrap_or_else(unknown),
        }
    }
}

fn kafka_transaction(stored: &Versioned) -> Option<Value> {
    let mut fields = stored.fields();
    let epoch = i16::from_be_bytes(fields.array()?);
    let producer = fields.i64()?;
    let id = fields.utf().filter(|id| stored.version == 1 && !id.is_empty())?;
    fields.finish(json!({"transactionalId": id, "producerId": producer, "epoch": epoch}))
}

/// The prepared transactions of a `TwoPhaseCommitSinkFunction`, such as `FlinkKafkaProducer`.
pub(super) fn of_sink_functions(operator: &Operator) -> Result<Vec<PendingTransaction>> {
    let catalog = operator.catalog()?;
    let states = &catalog.states[catalog.named(SINK_FUNCTION_STATE_NAME)];
    let mut transactions = Vec::new();
    if !states.iter().any(|own| own.schema.snapshot(Part::Value).is_ok_and(is_two_phase_commit)) {
        return Ok(transactions);
    }
    let mut scan = operator.scan(&Selection::default().state(SINK_FUNCTION_STATE_NAME))?;
    while let Some(found) = scan.advance()? {
        // An entry that cannot be decoded is skipped here. `inspect` reports its state as
        // undecodable.
        if let Found::Entry(entry) = found
            && let Some(state) = json::of_record(entry.schema(), Part::Value, entry.raw_value())
            && let Ok(state) = serde_json::from_str::<Value>(state.get())
        {
            let prepared = state["pendingCommitTransactions"].as_array().into_iter().flatten();
            transactions.extend(prepared.map(|holder| PendingTransaction {
                subtask: entry.subtask(),
                checkpoint: None,
                transaction: holder["handle"].clone(),
            }));
        }
    }
    Ok(transactions)
}

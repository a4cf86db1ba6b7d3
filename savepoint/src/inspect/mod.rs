//! The operators and states of a savepoint, counted and sized in one pass.

mod largest_keys;
mod tally;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;
use typeloom::descriptor::{Kind, Role};

use crate::connectors::{ConnectorState, KafkaPartition};
use crate::error::{Error, Result};
use crate::json;
use crate::operator::Operator;
use crate::parallel::Scans;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::schema::{Part, Schema, StateKind};
use crate::state::State;
use largest_keys::SHOWN;
pub use tally::Size;
use tally::{StateTally, Tally};

/// The result of [`Savepoint::inspect`]. Serialized, it is what `typeloom state inspect --json`
/// prints.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The [name of the savepoint's kind](crate::SavepointKind::name).
    pub kind: &'static str,
    /// The path or URL of `_metadata`.
    pub metadata: String,
    /// The id of the checkpoint.
    pub checkpoint_id: i64,
    /// The major version of the Flink that wrote the savepoint.
    pub flink: u32,
    /// The version of `_metadata`.
    pub metadata_version: u32,
    /// The size of the state that checkpoint hooks have stored.
    pub master_state_bytes: u64,
    /// The operators: first those with a uid, sorted by uid, then the rest, sorted by id.
    pub operators: Vec<OperatorReport>,
    /// What could not be read or measured.
    #[serde(skip)]
    pub problems: Vec<String>,
}

/// One operator of an [`Inspection`].
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct OperatorReport {
    /// Its id in hex.
    pub id: String,
    /// The operator's uid, if the savepoint stores it or the caller has supplied it.
    pub uid: Option<String>,
    /// Its name, if that is stored.
    pub name: Option<String>,
    /// The kind of SQL operator, such as `join`, if this operator belongs to a SQL job.
    pub sql_kind: Option<&'static str>,
    /// The operator's description in the SQL job's plan, if a plan was given.
    pub description: Option<String>,
    /// How many subtasks it had.
    pub parallelism: u32,
    /// Its number of key groups.
    pub max_parallelism: u32,
    /// Whether all its subtasks had finished.
    pub finished: bool,
    /// The indexes of the subtasks that had finished.
    pub finished_subtasks: Vec<u32>,
    /// The size of its coordinator's state, if it has one.
    pub coordinator_bytes: Option<u64>,
    /// The size of the in-flight records that an unaligned checkpoint has stored.
    pub in_flight_bytes: u64,
    /// The size of the raw state, which only the operator's own code can read.
    pub raw_bytes: u64,
    /// Whether the operator's states are in an unsupported format, and so are not listed.
    pub unreadable: bool,
    /// Its states.
    pub states: Vec<StateReport>,
    /// The size of each subtask's state, by subtask index.
    pub subtasks: Vec<Size>,
    /// The size of each key group, by number. Empty if the operator has no keyed state.
    pub key_groups: Vec<Size>,
    /// The few keys that hold the most bytes.
    pub largest_keys: Vec<KeyReport>,
    /// The partitions of a Kafka source.
    pub kafka: Vec<PartitionReport>,
    /// What else its source or its sink has stored.
    #[serde(flatten)]
    pub connector: ConnectorState,
}

/// One state of an operator.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct StateReport {
    /// Its name.
    pub name: String,
    /// The [name of its kind](StateKind::name).
    pub kind: &'static str,
    /// The number of entries, or `None` if they cannot be told apart.
    pub entries: Option<u64>,
    /// The total size of the entries, if it is known.
    pub bytes: Option<u64>,
    /// The type of its keys.
    pub key: Option<String>,
    /// The type of its windows.
    pub namespace: Option<String>,
    /// The type of its values.
    pub value: Option<String>,
    /// The column names from the SQL job's plan, by the name of the part that holds the row.
    pub columns: BTreeMap<&'static str, Vec<String>>,
    /// Whether the state has a TTL.
    pub ttl: bool,
    /// Whether Kryo wrote any part of the state.
    pub kryo: bool,
    /// Why some entries cannot be decoded, and would be left out of an export. `None` if all can
    /// be.
    pub undecodable: Option<String>,
}

/// What one key holds in one state.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct KeyReport {
    /// The key as JSON.
    pub key: Box<RawValue>,
    /// The name of the state.
    pub state: String,
    /// How many entries the key has in this state.
    pub entries: u64,
    /// The total size of those entries.
    pub bytes: u64,
}

/// The position of a Kafka source in one partition.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct PartitionReport {
    /// Its topic.
    pub topic: String,
    /// Its number.
    pub partition: u32,
    /// The next offset to read, or a word such as `"earliest"`.
    pub offset: serde_json::Value,
    /// Where a bounded source stops.
    pub stopping_offset: Option<serde_json::Value>,
    /// The subtask that reads it.
    pub subtask: u32,
}

impl Savepoint {
    /// Counts the entries and bytes of each state on all cores, and checks that each entry decodes.
    ///
    /// # Errors
    ///
    /// A file is missing or corrupt.
    pub fn inspect(&self) -> Result<Inspection> {
        let inspection = Inspection::new(self, Problems::default())?;
        // Some files, such as those with in-flight records, were not read, so check their sizes.
        self.check_file_sizes().into_iter().next().map_or(Ok(inspection), Err)
    }
}

impl Inspection {
    fn new(savepoint: &Savepoint, mut problems: Problems) -> Result<Self> {
        savepoint.read_headers();
        let mut scans = Scans::new(savepoint, savepoint.operators());
        let mut operators = Vec::new();
        for operator in savepoint.operators() {
            let mut report = OperatorReport::of_metadata(operator, savepoint);
            match problems.states_of(operator)? {
                Some(states) => {
                    report.add_states(
                        &states,
                        Tally::of(operator, &states, &mut scans)?,
                        &mut problems,
                    );
                    report.sql_kind = operator.sql_kind()?;
                    report.raw_bytes = operator.raw_bytes()?;
                    report.kafka =
                        operator.kafka_partitions()?.into_iter().map(Into::into).collect();
                    report.connector = operator.connector_state()?;
                }
                None => report.unreadable = true,
            }
            operators.push(report);
        }
        operators.sort_by_cached_key(|report| (report.uid.is_none(), report.label().to_owned()));
        Ok(Self {
            kind: savepoint.kind().name(),
            metadata: savepoint.location().into(),
            checkpoint_id: savepoint.checkpoint_id(),
            flink: savepoint.flink_major_version(),
            metadata_version: savepoint.metadata_version(),
            master_state_bytes: savepoint.master_state_bytes(),
            operators,
            problems: problems.into_messages(),
        })
    }
}

impl OperatorReport {
    /// Its uid, or else its id.
    pub fn label(&self) -> &str {
        self.uid.as_ref().unwrap_or(&self.id)
    }

    fn of_metadata(operator: &Operator, savepoint: &Savepoint) -> Self {
        Self {
            id: operator.id().to_string(),
            uid: savepoint.uid(operator).map(Into::into),
            name: operator.name().map(Into::into),
            description: operator.sql_description().map(Into::into),
            parallelism: operator.parallelism(),
            max_parallelism: operator.max_parallelism(),
            finished: operator.is_finished(),
            finished_subtasks: operator.finished_subtasks().collect(),
            coordinator_bytes: operator.coordinator_bytes(),
            in_flight_bytes: operator.in_flight_bytes(),
            ..Self::default()
        }
    }

    fn add_states(&mut self, states: &[State], tally: Tally, problems: &mut Problems) {
        for (state, tally) in states.iter().zip(tally.states) {
            self.states.push(StateReport::new(state, &tally));
            let is_complete = tally.is_complete();
            if let Some(cause) = tally.gap.filter(|_| !is_complete) {
                let what = format!(
                    "state `{}` of operator `{}` cannot be measured",
                    state.name(),
                    self.label()
                );
                problems.add_caused(what, cause);
            }
            if let Some(cause @ Error::Corrupt { .. }) = tally.undecodable {
                problems.add_caused(
                    format_args!("state `{}` of operator `{}`", state.name(), self.label()),
                    cause,
                );
            }
            for (key, Size { entries, bytes }) in tally.largest_keys.finish() {
                let report = |key| KeyReport { key, state: state.name().into(), entries, bytes };
                self.largest_keys
                    .extend(json::of_record(state.schema(), Part::Key, &key).map(report));
            }
        }
        self.largest_keys.sort_by_key(|key| Reverse(key.bytes));
        self.largest_keys.truncate(SHOWN);
        self.subtasks = tally.subtasks;
        self.key_groups = tally.key_groups;
    }
}

impl StateReport {
    fn new(state: &State, tally: &StateTally) -> Self {
        let schema = state.schema();
        let parts = || Part::ALL.into_iter().filter(|&part| schema.has(part));
        let text = |part| schema.has(part).then(|| type_text(schema, part));
        let value = text(Part::Value).map(|value| match (state.kind(), text(Part::MapKey)) {
            (_, Some(map_key)) => format!("Map<{map_key}, {value}>"),
            (StateKind::List, _) => format!("List<{value}>"),
            _ => value,
        });
        let undecodable = parts().find_map(|part| why_undecodable(schema, part));
        Self {
            name: state.name().into(),
            kind: state.kind().name(),
            entries: tally.entries(),
            bytes: tally.bytes(),
            key: text(Part::Key),
            namespace: text(Part::Namespace),
            value,
            columns: parts()
                .filter_map(|part| Some((part.name(), schema.column_names(part)?.to_vec())))
                .collect(),
            ttl: schema.has_ttl(),
            kryo: parts().any(|part| {
                schema.snapshot(part).is_ok_and(|own| own.type_information().has_part_in("kryo"))
            }),
            undecodable: undecodable
                .or_else(|| Some(tally.gap.as_ref().or(tally.undecodable.as_ref())?.to_string())),
        }
    }
}

fn type_text(schema: &Schema, part: Part) -> String {
    match schema.type_text(part).unwrap_or_else(|_| "?".into()) {
        void if part == Part::Namespace && void == "Void" => "GlobalWindow".into(),
        text => text,
    }
}

fn why_undecodable(schema: &Schema, part: Part) -> Option<String> {
    let snapshot = match schema.serializer(part).and_then(|_| schema.snapshot(part)) {
        Ok(snapshot) => snapshot,
        Err(error) => return Some(error.to_string()),
    };
    // A POJO's snapshot can be read even if that of a field cannot.
    let (graph, root) = snapshot.type_information().graph();
    let walked = graph.walk(root, |visited| match &graph[visited.id].kind {
        Kind::Foreign(field) if field.role == Role::Custom => Err(typeloom::Error::invalid_type(
            format_args!("typeloom does not know the serializer of `{}`", field.name),
        )),
        _ => Ok(true),
    });
    walked.err().map(|error| error.to_string())
}

impl From<KafkaPartition> for PartitionReport {
    fn from(read: KafkaPartition) -> Self {
        Self {
            partition: read.partition,
            offset: json!(read.offset),
            stopping_offset: read.stopping_offset.map(|offset| json!(offset)),
            subtask: read.subtask,
            topic: read.topic,
        }
    }
}

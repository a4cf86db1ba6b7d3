//! What has changed between two savepoints, state by state.
//!
//! Each savepoint is read once. The digests of its keys are spread over buckets on disk, one for
//! each key group of the operator, and the buckets are then compared one at a time.

mod digest;
mod keys;
mod pairs;

use serde::Serialize;
use serde_json::value::RawValue;

use crate::error::Result;
use crate::inspect::Size;
use crate::operator::Operator;
use crate::parallel::Scans;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::write::Buckets;
use digest::{Digester, Digests};
use pairs::{NEW, OLD};

/// The result of [`Savepoint::diff`]. Serialized, it is what `typeloom state diff --json` prints.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Diff {
    /// Every state of either savepoint, sorted by operator and name.
    pub states: Vec<StateDiff>,
    /// What could not be compared.
    #[serde(skip)]
    pub problems: Vec<String>,
}

/// How one state has changed.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct StateDiff {
    /// The uid of its operator, or else the id.
    pub operator: String,
    /// The name of the state.
    pub state: String,
    /// The [name of its kind](crate::StateKind::name).
    pub kind: &'static str,
    /// The state's size in the old savepoint. `None` if the state is not there, or its entries
    /// cannot be told apart.
    pub old: Option<Size>,
    /// The state's size in the new savepoint. `None` if the state is not there, or its entries
    /// cannot be told apart.
    pub new: Option<Size>,
    /// How many entries it has gained, if that is known. A loss is negative.
    pub entries: Option<i64>,
    /// How many bytes it has gained, if that is known.
    pub bytes: Option<i64>,
    /// How the state's keys have changed.
    #[serde(flatten)]
    pub keys: KeyChanges,
}

/// How the keys of one state differ between two savepoints. All counts are `None` if some entries
/// cannot be compared.
///
/// The keys of a broadcast state are the keys of its map. In operator list state, each distinct
/// element counts as a key.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct KeyChanges {
    /// The number of keys that only the new savepoint has.
    pub added: Option<u64>,
    /// The number of keys that only the old savepoint has.
    pub removed: Option<u64>,
    /// The number of keys whose entries differ. TTL's last-access times are ignored.
    pub changed: Option<u64>,
    /// The number of keys whose entries are the same in both savepoints.
    pub unchanged: Option<u64>,
    /// The few keys that have gained the most bytes.
    pub grown: Vec<GrownKey>,
}

/// What one key has gained in one state.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct GrownKey {
    /// The key as JSON.
    pub key: Box<RawValue>,
    /// The entries that it has gained.
    pub entries: i64,
    /// The bytes that it has gained.
    pub bytes: i64,
}

impl Savepoint {
    /// Compares each state with the state of the same operator, name and kind in `new`. The two
    /// savepoints may differ in state backend, parallelism and Flink version.
    ///
    /// Records are compared as bytes, or as JSON where the serializer has changed.
    ///
    /// # Errors
    ///
    /// A file is missing or corrupt, or a temporary file cannot be written.
    pub fn diff(&self, new: &Savepoint) -> Result<Diff> {
        self.read_headers();
        new.read_headers();
        let kept = self.operators().iter().map(|old| [Some(old), new.operator_with_id(old.id())]);
        let added = new.operators().iter().filter(|own| self.operator_with_id(own.id()).is_none());
        let mut run = DiffRun {
            scans: Scans::new(self, self.operators().iter().chain(new.operators())),
            problems: Problems::default(),
            states: Vec::new(),
        };
        for operators in kept.chain(added.map(|own| [None, Some(own)])) {
            let sides = [self, new].into_iter().zip(operators);
            let sides = sides.filter_map(|(savepoint, operator)| Some((savepoint, operator?)));
            // Flink 1.x stores no uids, so the other savepoint may know a better name.
            let named = sides.max_by_key(|(savepoint, operator)| savepoint.uid(operator).is_some());
            let label = named.map(|(savepoint, operator)| savepoint.label(operator));
            run.operator(&label.unwrap_or_default(), operators)?;
        }
        run.states.sort_by(|a, b| (&a.operator, &a.state).cmp(&(&b.operator, &b.state)));
        Ok(Diff { states: run.states, problems: run.problems.into_messages() })
    }
}

struct DiffRun {
    scans: Scans,
    problems: Problems,
    states: Vec<StateDiff>,
}

impl DiffRun {
    /// Compares the states of one operator. `operators` is `[old, new]`, with `None` where a
    /// savepoint lacks the operator.
    fn operator(&mut self, label: &str, operators: [Option<&Operator>; 2]) -> Result<()> {
        let mut states = [Vec::new(), Vec::new()];
        for (side, operator) in operators.iter().enumerate() {
            let Some(operator) = operator else { continue };
            let Some(own) = self.problems.states_of(operator)? else { return Ok(()) };
            states[side] = own;
        }
        let pairs = pairs::of(states);
        let max_parallelisms = operators.iter().flatten().map(|own| own.max_parallelism());
        let bucket_count = max_parallelisms.fold(keys::FEWEST_BUCKETS, u32::max);
        let mut buckets = Buckets::new(bucket_count);
        let mut read = [Digests::new(pairs.len()), Digests::new(pairs.len())];
        for (side, operator) in operators.into_iter().enumerate() {
            let Some(operator) = operator else { continue };
            let digester = Digester::new(&pairs, side, bucket_count);
            self.scans.in_pieces(
                (operator, &Default::default()),
                |scan, send| digester.run(scan, send),
                |digests| digests.iter().try_for_each(|digest| buckets.push(digest)),
                |later| read[side].merge(later),
            )?;
        }
        let changes = keys::compare(&pairs, buckets, bucket_count)?;

        let [old, new] = read.map(|side| side.states);
        for (((pair, mut keys), old), new) in pairs.iter().zip(changes).zip(old).zip(new) {
            let state = pair.any().name();
            let sizes = [&old, &new].map(|side| side.size);
            if let Some(cause) = old.failure.or(new.failure) {
                keys = KeyChanges::default();
                let what =
                    format!("the keys of state `{state}` of operator `{label}` cannot be compared");
                self.problems.add_caused(what, cause);
            }
            let both = sizes[OLD].zip(sizes[NEW]);
            self.states.push(StateDiff {
                operator: label.into(),
                state: state.into(),
                kind: pair.any().kind().name(),
                old: pair.states[OLD].as_ref().and(sizes[OLD]),
                new: pair.states[NEW].as_ref().and(sizes[NEW]),
                entries: both.map(|(old, new)| gain(old.entries, new.entries)),
                bytes: both.map(|(old, new)| gain(old.bytes, new.bytes)),
                keys,
            });
        }
        Ok(())
    }
}

fn gain(old: u64, new: u64) -> i64 {
    new.wrapping_sub(old).cast_signed()
}

//! The header in front of each subtask's state, which names its states and their serializers.

mod landmarks;
mod write;

use std::collections::HashMap;
use std::sync::Arc;

use typeloom::backend::{Fault, Limits, Reader};
use typeloom::{ErrorKind, ExecutionConfig, Snapshot};

use crate::error::{Error, Result};
use crate::input::SNAPPY_IDENTIFIER;
use crate::schema::{Part, Roles, Schema, StateKind, StoredSnapshot};
use crate::storage::File;
pub(crate) use write::{StateHeader, keyed_header, operator_header};

pub(crate) const KRYO_SNAPSHOT: &str =
    "org.apache.flink.api.java.typeutils.runtime.kryo.KryoSerializerSnapshot";
/// The packages of the serializers of Scala's types.
pub(crate) const SCALA_API_OF_FLINK_1: &str = "org.apache.flink.api.scala.";
pub(crate) const SCALA_API_OF_FLINK_2: &str = "org.apache.flink.table.api.typeutils.";

const VERSION: i32 = 6;
/// An operator header of this version has no compression flag, and its state is never compressed.
const OLD_OPERATOR_VERSION: i32 = 5;

/// The maximum header size, so that a wrong offset cannot load a whole file as the header.
const MAX_LEN: u64 = 16 << 20;

const KEYED: i32 = 0;
const OPERATOR: i32 = 1;
const BROADCAST: i32 = 2;
const TIMERS: i32 = 3;
const ASYNC_KEYED: i32 = 4;

const KEY: &str = "KEY_SERIALIZER";
const NAMESPACE: &str = "NAMESPACE_SERIALIZER";
const USER_KEY: &str = "USER_KEY_SERIALIZER";
const VALUE: &str = "VALUE_SERIALIZER";

/// The bytes that precede each snapshot in a header: the version of Flink's serialization proxy.
const PROXY: [u8; 4] = [0, 0, 0, 2];

const KEYED_OPTION: &str = "KEYED_STATE_TYPE";
const OPERATOR_OPTION: &str = "OPERATOR_STATE_DISTRIBUTION_MODE";

/// Each kind of state, with its stored type code and the value of its single option.
const KINDS: [(StateKind, i32, Option<&str>); 9] = [
    (StateKind::Value, KEYED, Some("VALUE")),
    (StateKind::List, KEYED, Some("LIST")),
    (StateKind::Map, KEYED, Some("MAP")),
    (StateKind::Reducing, KEYED, Some("REDUCING")),
    (StateKind::Aggregating, KEYED, Some("AGGREGATING")),
    (StateKind::Timer, TIMERS, None),
    (StateKind::OperatorList, OPERATOR, Some("SPLIT_DISTRIBUTE")),
    (StateKind::Union, OPERATOR, Some("UNION")),
    (StateKind::Broadcast, BROADCAST, Some("BROADCAST")),
];

pub(crate) struct SubtaskHeader {
    pub is_compressed: bool,
    /// Whether this is an operator state header in the version that only Flink 1.18 and later read.
    pub needs_flink_1_18: bool,
    /// The states, indexed by state id.
    pub states: Vec<StateDeclaration>,
}

#[derive(Clone)]
pub(crate) struct StateDeclaration {
    pub name: String,
    pub schema: Arc<Schema>,
    /// The stored size of the declaration. It grows with each subclass that the subtask has seen.
    pub stored_len: usize,
    pub snapshots: Arc<SnapshotBytes>,
}

/// The stored bytes of a state's snapshots, including those of unknown classes. A field is empty if
/// the state has no serializer in that role.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct SnapshotBytes {
    pub key: Vec<u8>,
    pub namespace: Vec<u8>,
    pub map_key: Vec<u8>,
    pub value: Vec<u8>,
    /// Whether `value` is the snapshot of a whole timer, list or map, as in [`Roles`].
    pub value_is_whole: bool,
}

impl SnapshotBytes {
    /// Returns the bytes of the snapshot of `part`. If the part has no snapshot of its own, returns
    /// the value's snapshot, in which it may be nested.
    pub fn role(&self, part: Part) -> &[u8] {
        let own = [&self.key, &self.namespace, &self.map_key, &self.value][part as usize];
        if own.is_empty() { &self.value } else { own }
    }

    /// The names of Flink's snapshot classes in all roles.
    pub fn classes(&self) -> Vec<String> {
        Part::ALL.into_iter().flat_map(|part| self.classes_of(part)).collect()
    }

    /// Returns the names of Flink's snapshot classes in one [role](Self::role). It searches the
    /// bytes for a length followed by a name in Flink's package, so it also finds the classes
    /// nested in a snapshot of an unknown class.
    pub fn classes_of(&self, part: Part) -> Vec<String> {
        let bytes = self.role(part);
        let class_at = |start: usize| {
            let (len, rest) = bytes[start..].split_first_chunk()?;
            let name = rest.get(..u16::from_be_bytes(*len).into())?;
            let name =
                str::from_utf8(name.starts_with(b"org.apache.flink.").then_some(name)?).ok()?;
            name.contains("Snapshot").then(|| name.to_owned())
        };
        (0..bytes.len()).filter_map(class_at).collect()
    }
}

/// Reads the headers of one operator. Subtasks that stored identical bytes share one `Schema`.
pub(crate) struct HeaderReader<'a> {
    config: &'a Arc<ExecutionConfig>,
    schemas: HashMap<Vec<u8>, Arc<Schema>>,
}

/// The fields that precede a state's snapshots in a header.
struct Preamble {
    name: String,
    state_type: i32,
    /// The value of the state's single option, which together with the type gives its kind.
    option: Option<String>,
    roles: usize,
}

impl<'a> HeaderReader<'a> {
    pub fn new(config: &'a Arc<ExecutionConfig>) -> Self {
        Self { config, schemas: HashMap::new() }
    }

    /// Reads a header of keyed state, which must fill exactly the first `len` bytes of `file`.
    pub fn keyed(&mut self, file: &File, len: u64) -> Result<SubtaskHeader> {
        let bytes = load(file, len)?;
        let mut r = Reader::new(&bytes, &Limits::NONE);
        let mut read = || {
            expect_version(i32::from_be_bytes(r.array()?))?;
            let is_compressed = r.byte()? != 0;
            let key_start = r.rest();
            let key = self.snapshot(&mut r, |rest| landmarks::state_list(rest).unwrap_or(0))?;
            let key = (key, &key_start[..key_start.len() - r.rest().len()]);
            let states = self.states(&mut r, Some(&key), false)?;
            expect_end(&r, &states, true)?;
            Ok(SubtaskHeader { is_compressed, needs_flink_1_18: false, states })
        };
        read().map_err(|error| in_header(file, error))
    }

    /// Reads a header of operator state, whose first record is at `len`.
    pub fn operator(&mut self, file: &File, len: u64) -> Result<SubtaskHeader> {
        let bytes = load(file, len)?;
        // With compression, the snappy identifier precedes the first record, and is not part of the
        // header.
        let bytes = bytes.strip_suffix(SNAPPY_IDENTIFIER).unwrap_or(&bytes);
        let mut r = Reader::new(bytes, &Limits::NONE);
        let mut read = || {
            let version = i32::from_be_bytes(r.array()?);
            let is_compressed = match version {
                OLD_OPERATOR_VERSION => false,
                version => expect_version(version).and_then(|()| Ok(r.byte()? != 0))?,
            };
            let mut states = self.states(&mut r, None, true)?;
            states.extend(self.states(&mut r, None, false)?);
            expect_end(&r, &states, false)?;
            Ok(SubtaskHeader { is_compressed, needs_flink_1_18: version == VERSION, states })
        };
        read().map_err(|error| in_header(file, error))
    }

    pub fn config(&self) -> &'a Arc<ExecutionConfig> {
        self.config
    }

    /// Returns the schema that was already read from identical `bytes`, or else caches and returns
    /// `schema`.
    pub fn share(&mut self, bytes: Vec<u8>, schema: Schema) -> Arc<Schema> {
        self.schemas.entry(bytes).or_insert_with(|| Arc::new(schema)).clone()
    }

    /// Reads a count and that many states. For keyed state, `key` is the snapshot of the operator's
    /// key serializer, with its bytes.
    fn states(
        &mut self,
        r: &mut Reader<'_>,
        key: Option<&(StoredSnapshot, &[u8])>,
        another_list_follows: bool,
    ) -> typeloom::Result<Vec<StateDeclaration>> {
        let count = u16::from_be_bytes(r.array()?);
        let state = |nth| self.state(r, key, another_list_follows && nth == count);
        (1..=count).map(state).collect()
    }

    fn state(
        &mut self,
        r: &mut Reader<'_>,
        key: Option<&(StoredSnapshot, &[u8])>,
        count_follows: bool,
    ) -> typeloom::Result<StateDeclaration> {
        let start = r.rest();
        let preamble = Preamble::read(r)?;
        let mut roles = Roles {
            key: key.map(|(key, _)| key.clone()),
            value_is_whole: preamble.state_type != ASYNC_KEYED,
            ..Roles::default()
        };
        let mut snapshots = SnapshotBytes {
            key: key.map(|(_, bytes)| without_proxy(bytes)).unwrap_or_default(),
            value_is_whole: roles.value_is_whole,
            ..SnapshotBytes::default()
        };
        for nth in 1..=preamble.roles {
            let (role, bytes) = match r.java_utf()?.as_str() {
                NAMESPACE => (&mut roles.namespace, &mut snapshots.namespace),
                KEY | USER_KEY => (&mut roles.map_key, &mut snapshots.map_key),
                VALUE => (&mut roles.value, &mut snapshots.value),
                _ => return Err(unknown("a serializer in a role")),
            };
            let before = r.rest();
            *role = Some(self.snapshot(r, |rest| match landmarks::next(rest) {
                end if count_follows && nth == preamble.roles => {
                    end.saturating_sub(size_of::<u16>())
                }
                end => end,
            })?);
            *bytes = without_proxy(&before[..before.len() - r.rest().len()]);
        }
        if let (Some(Err(_)), true) = (&roles.value, roles.value_is_whole)
            && let Some(mut inside) = write::inside_map(&snapshots.value)
        {
            // A map's key snapshot precedes its value snapshot, so it can be read even if the
            // value's class is unknown.
            roles.map_key = Snapshot::read_flink(&mut inside, &**self.config)
                .ok()
                .map(Ok)
                .filter(|_| preamble.option.as_deref() == Some("MAP"));
        }
        let own_bytes = &start[..start.len() - r.rest().len()];
        let bytes = [key.map_or(&[][..], |(_, bytes)| bytes), own_bytes].concat();
        let schema = Schema::new(preamble.kind()?, roles, self.config)
            .ok_or(Fault::Invalid(&"the serializers that a state of its kind has"))?;
        let schema = self.share(bytes, schema);
        let snapshots = Arc::new(snapshots);
        Ok(StateDeclaration { name: preamble.name, schema, stored_len: own_bytes.len(), snapshots })
    }

    /// Reads a snapshot. If its class is unknown, `find_end` supplies its length.
    fn snapshot(
        &self,
        r: &mut Reader<'_>,
        find_end: impl FnOnce(&[u8]) -> usize,
    ) -> typeloom::Result<StoredSnapshot> {
        let mut rest = r.rest();
        let (len, stored) = match Snapshot::read_flink(&mut rest, &**self.config) {
            Ok(snapshot) => (r.rest().len() - rest.len(), Ok(snapshot)),
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                (find_end(rest), Err(error.into()))
            }
            Err(error) => return Err(error.after(r.offset() as u64)),
        };
        r.take(len)?;
        Ok(stored)
    }
}

impl Preamble {
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        let name = r.java_utf()?;
        let state_type = i32::from_be_bytes(r.array()?);
        let mut option = None;
        for _ in 0..r.count(1)? {
            let key = r.java_utf()?;
            let value = r.java_utf()?;
            if let KEYED_OPTION | OPERATOR_OPTION = key.as_str() {
                option = Some(value);
            }
        }
        Ok(Self { name, state_type, option, roles: r.count(1)? })
    }

    fn kind(&self) -> typeloom::Result<StateKind> {
        let own_type = if self.state_type == ASYNC_KEYED { KEYED } else { self.state_type };
        let found = KINDS.into_iter().find(|&(_, state_type, option)| {
            let is_told_by_type = matches!(state_type, BROADCAST | TIMERS);
            state_type == own_type && (is_told_by_type || option == self.option.as_deref())
        });
        found.map(|(kind, ..)| kind).ok_or_else(|| unknown("a kind of state"))
    }
}

fn unknown(what: &str) -> typeloom::Error {
    typeloom::Error::new(
        ErrorKind::Unsupported,
        format_args!("it has {what} that typeloom does not know"),
    )
}

fn without_proxy(snapshot: &[u8]) -> Vec<u8> {
    snapshot.strip_prefix(&PROXY).unwrap_or(snapshot).to_vec()
}

fn load(file: &File, len: u64) -> Result<Vec<u8>> {
    if len > MAX_LEN {
        file.verify()?;
        return Err(Error::corrupt(file, format_args!("its header would take {len} bytes")));
    }
    file.read(0..len)
}

fn expect_version(version: i32) -> typeloom::Result<()> {
    if version == VERSION {
        return Ok(());
    }
    let message = format!("it has version {version}, and typeloom reads {VERSION}");
    Err(typeloom::Error::new(ErrorKind::Unsupported, message))
}

/// Validates the header as a whole. This also confirms the guessed end of any unknown snapshot.
fn expect_end(r: &Reader<'_>, states: &[StateDeclaration], is_keyed: bool) -> Result<(), Fault> {
    let mut names: Vec<_> = states.iter().map(|state| &state.name).collect();
    names.sort_unstable();
    if !r.rest().is_empty() {
        Err(Fault::Invalid(&"the header to end where the first entry starts"))
    } else if !names.is_sorted_by(|a, b| a < b) {
        Err(Fault::Invalid(&"another name for each state"))
    } else if states.iter().any(|state| state.schema.kind().is_keyed() != is_keyed) {
        Err(Fault::Invalid(&"keyed state and operator state to be apart"))
    } else {
        Ok(())
    }
}

fn in_header(file: &File, error: typeloom::Error) -> Error {
    let reason = format!("in the header of its states: {error}");
    match error.kind() {
        ErrorKind::InvalidConfig => error.into(),
        ErrorKind::Unsupported => Error::unsupported(file, reason),
        _ => Error::corrupt(file, reason),
    }
}

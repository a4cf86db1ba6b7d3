//! Writes headers from the raw bytes of snapshots, so that unknown classes are copied unchanged.

use typeloom::{ExecutionConfig, Snapshot};

use super::*;
use crate::encode::JavaOutput;
use crate::serializers::{TIMER_SNAPSHOT, TTL_SNAPSHOT, VOID_NAMESPACE_SNAPSHOT};

const LIST_SNAPSHOT: &str = "org.apache.flink.api.common.typeutils.base.ListSerializerSnapshot";
const MAP_SNAPSHOT: &str = "org.apache.flink.api.common.typeutils.base.MapSerializerSnapshot";
const LONG_SNAPSHOT: &str =
    "org.apache.flink.api.common.typeutils.base.LongSerializer$LongSerializerSnapshot";

/// What a new header says of one state.
#[derive(Clone)]
pub(crate) struct StateHeader {
    pub name: String,
    pub kind: StateKind,
    pub snapshots: SnapshotBytes,
}

/// Builds the header of keyed state. The key's snapshot is taken from the first state.
pub(crate) fn keyed_header(states: &[&StateHeader], is_compressed: bool) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.i32(VERSION);
    bytes.push(is_compressed.into());
    bytes.extend(PROXY);
    bytes.extend(states.first().map_or(&[][..], |state| &state.snapshots.key));
    write_states(states, &mut bytes)?;
    Ok(bytes)
}

/// Builds the header of uncompressed operator state, in the version that every Flink reads.
pub(crate) fn operator_header(states: &[&StateHeader]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.i32(OLD_OPERATOR_VERSION);
    let (broadcast, lists): (Vec<_>, Vec<_>) =
        states.iter().partition(|state| state.kind == StateKind::Broadcast);
    write_states(&lists, &mut bytes)?;
    write_states(&broadcast, &mut bytes)?;
    Ok(bytes)
}

fn write_states(states: &[&StateHeader], bytes: &mut Vec<u8>) -> Result<()> {
    let too_many =
        |_| Error::refused("an operator has more than the 32,767 states that Flink takes");
    bytes.extend(i16::try_from(states.len()).map_err(too_many)?.to_be_bytes());
    states.iter().try_for_each(|state| state.write(bytes))
}

impl StateHeader {
    /// Appends the state's declaration. State of the asynchronous API is declared as ordinary keyed
    /// state, which is how the backends that restore a canonical savepoint keep it.
    fn write(&self, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.utf(&self.name)?;
        for (_, state_type, option) in KINDS.into_iter().filter(|(kind, ..)| *kind == self.kind) {
            bytes.i32(state_type);
            bytes.i32(option.is_some().into());
            if let Some(value) = option {
                bytes.utf(if self.kind.is_keyed() { KEYED_OPTION } else { OPERATOR_OPTION })?;
                bytes.utf(value)?;
            }
        }
        let value = self.snapshots.whole_value(self.kind)?;
        let roles = match self.kind {
            StateKind::Timer | StateKind::OperatorList | StateKind::Union => vec![(VALUE, &value)],
            StateKind::Broadcast => vec![(KEY, &self.snapshots.map_key), (VALUE, &value)],
            _ => vec![(NAMESPACE, &self.snapshots.namespace), (VALUE, &value)],
        };
        bytes.count(roles.len())?;
        for (role, snapshot) in roles {
            bytes.utf(role)?;
            bytes.extend(PROXY);
            bytes.extend(snapshot);
        }
        Ok(())
    }
}

impl SnapshotBytes {
    pub fn of(snapshot: &Snapshot, config: &ExecutionConfig) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        snapshot.write_flink(&mut bytes, config)?;
        Ok(bytes)
    }

    pub fn void_namespace() -> Result<Vec<u8>> {
        leaf(VOID_NAMESPACE_SNAPSHOT)
    }

    /// Wraps a value's snapshot in a TTL snapshot, which adds the last-access time.
    pub fn with_ttl(value: &[u8]) -> Result<Vec<u8>> {
        composite(TTL_SNAPSHOT, 2, &[&leaf(LONG_SNAPSHOT)?, value])
    }

    fn whole_value(&self, kind: StateKind) -> Result<Vec<u8>> {
        match kind {
            _ if self.value_is_whole => Ok(self.value.clone()),
            StateKind::Timer => composite(TIMER_SNAPSHOT, 2, &[&self.key, &self.namespace]),
            StateKind::List => composite(LIST_SNAPSHOT, 1, &[&self.value]),
            StateKind::Map => composite(MAP_SNAPSHOT, 1, &[&self.map_key, &self.value]),
            _ => Ok(self.value.clone()),
        }
    }
}

/// If `snapshot` is a `MapSerializerSnapshot`, returns the bytes of its key and value snapshots.
pub(super) fn inside_map(snapshot: &[u8]) -> Option<&[u8]> {
    snapshot.strip_prefix(&composite(MAP_SNAPSHOT, 1, &[&[], &[]]).ok()?[..])
}

fn leaf(class: &str) -> Result<Vec<u8>> {
    const SNAPSHOT_VERSION: i32 = 3;
    let mut bytes = Vec::new();
    bytes.utf(class)?;
    bytes.i32(SNAPSHOT_VERSION);
    Ok(bytes)
}

/// Builds a `CompositeTypeSerializerSnapshot` around the raw bytes of the `nested` snapshots.
fn composite(class: &str, outer_version: i32, nested: &[&[u8]]) -> Result<Vec<u8>> {
    const COMPOSITE_MARK: i32 = 0x000d_e704;
    const NESTED_MARK: i32 = 0x0014_57fd;
    const NESTED_VERSION: i32 = 1;
    let mut bytes = leaf(class)?;
    for number in [COMPOSITE_MARK, outer_version, NESTED_MARK, NESTED_VERSION] {
        bytes.i32(number);
    }
    bytes.count(nested.len())?;
    bytes.extend(nested.concat());
    Ok(bytes)
}

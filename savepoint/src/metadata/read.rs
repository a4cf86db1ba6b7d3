//! Reads `_metadata` down to its subtasks. The file must end exactly where its counts say, so
//! truncation is detected.

use std::ops::RangeInclusive;

use typeloom::backend::{self, Item, Limits, ObjectReader};

use super::handles::{FileNames, HandleReader};
use super::*;
use crate::error::{Error, Result};
use crate::input::SectionReader;
use crate::storage::{FileResolver, Located, PathMapping};

pub(super) const MAGIC: [u8; 4] = [0x49, 0x60, 0x67, 0x2d];
pub(super) const MASTER_STATE_MAGIC: [u8; 4] = [0xc9, 0x6b, 0x16, 0x96];

/// The supported versions. Version 7 only allows a coordinator's state to be any kind of stream,
/// which this reader accepts in every version.
const VERSIONS: RangeInclusive<u32> = 3..=7;
pub(super) const FIRST_WITH_PROPERTIES: u32 = 4;
pub(super) const FIRST_WITH_UIDS: u32 = 5;

const MAX_PROPERTIES_LEN: u64 = 1 << 20;
/// A `_metadata` up to this size is kept in memory, so its inline state needs no further request.
const MAX_KEPT_LEN: u64 = 8 << 20;

pub(crate) fn read(located: &Located, mappings: &[PathMapping]) -> Result<Metadata> {
    let mut file = located.metadata.clone();
    if file.len() <= MAX_KEPT_LEN {
        file = File::inline(file.to_string(), file.read(0..file.len())?);
    }
    // The job's original folder can be inferred only from all the URIs together, so a first pass
    // collects them.
    let mut uris = Vec::new();
    let id = parse(&file, FileNames::Collect(&mut uris))?.checkpoint_id;
    let resolver =
        FileResolver::new(located.folder.clone(), mappings, id, uris.iter().map(|uri| &**uri));
    let mut metadata = parse(&file, FileNames::Resolve(&resolver))?;
    full_snapshots::recognize(&mut metadata);
    Ok(metadata)
}

fn parse(file: &File, names: FileNames<'_>) -> Result<Metadata> {
    let mut input = SectionReader::whole(file)?;
    let version = version(&mut input)?;
    let checkpoint_id = input.i64()?;
    let master_states = input.list(master_state)?;
    let mut handles = HandleReader { version, names, files: Vec::new() };
    let operators = input.list(|input| operator(input, &mut handles))?;
    let positions: HashMap<_, _> = operators.iter().map(|operator| operator.id).zip(0..).collect();
    let uids = operators.iter().filter_map(|operator| operator.uid.clone()).collect();
    if positions.len() < operators.len() {
        return Err(input.corrupt("it lists an operator twice"));
    }
    let stated_kind = if version >= FIRST_WITH_PROPERTIES { properties(&mut input)? } else { None };
    input.expect_end("its last operator")?;
    let kind = stated_kind.unwrap_or_else(|| kind_by_layout(&operators));
    let location = file.to_string();
    let files = handles.files;
    Ok(Metadata {
        location,
        version,
        checkpoint_id,
        kind,
        master_states,
        operators,
        positions,
        uids,
        files,
    })
}

fn version(input: &mut SectionReader) -> Result<u32> {
    if !input.peek(MAGIC.len())?.starts_with(&MAGIC) {
        let reason = match input.file().len() {
            0 => "it is empty",
            _ => "it does not start as Flink's `_metadata` does",
        };
        let location = input.file().to_string();
        return Err(Error::NotASavepoint { location, reason: reason.into() });
    }
    input.take(MAGIC.len())?;
    let version = input.count()?;
    if VERSIONS.contains(&version) {
        return Ok(version);
    }
    let remedy = if version < *VERSIONS.start() {
        "restore it in a later Flink and take a new savepoint"
    } else {
        "upgrade typeloom"
    };
    let (oldest, newest) = VERSIONS.into_inner();
    let reason = format!("it has version {version}, and typeloom reads {oldest} to {newest}");
    Err(Error::unsupported(input.file(), format_args!("{reason}; {remedy}")))
}

fn master_state(input: &mut SectionReader) -> Result<File> {
    if input.array()? != MASTER_STATE_MAGIC {
        return Err(input.corrupt("a master state lacks its mark"));
    }
    let len = input.count()?;
    input.split_off(len.into())
}

fn operator(input: &mut SectionReader, handles: &mut HandleReader<'_>) -> Result<OperatorMetadata> {
    let mut optional_name = || {
        if handles.version >= FIRST_WITH_UIDS {
            input.utf().map(|name| Some(name).filter(|name| !name.is_empty()))
        } else {
            Ok(None)
        }
    };
    let name = optional_name()?;
    let uid = optional_name()?;
    let id = OperatorId(input.array()?);
    let parallelism = input.count()?;
    let max_parallelism = input.count()?;
    if parallelism == 0 || parallelism > max_parallelism || max_parallelism > MAX_KEY_GROUPS {
        return Err(input.corrupt(format_args!(
            "operator {id} has the parallelism {parallelism} of at most {max_parallelism}"
        )));
    }
    let coordinator = handles.optional_stream(input)?;
    let count = input.i32()?;
    let subtasks = (0..count).map(|_| subtask(input, handles, max_parallelism));
    let mut subtasks = subtasks.collect::<Result<Vec<_>>>()?;
    subtasks.sort_by_key(|subtask| subtask.index);
    let operator = OperatorMetadata {
        id,
        uid,
        name,
        parallelism,
        max_parallelism,
        is_finished: count < 0,
        coordinator,
        subtasks,
    };
    match contradiction(&operator) {
        Some(reason) => Err(input.corrupt(format_args!("in operator {id}, {reason}"))),
        None => Ok(operator),
    }
}

fn subtask(
    input: &mut SectionReader,
    handles: &mut HandleReader<'_>,
    max_parallelism: u32,
) -> Result<Subtask> {
    let index = input.i32()?;
    let Ok(index) = u32::try_from(index) else {
        let index = index.unsigned_abs() - 1;
        return Ok(Subtask { index, is_finished: true, ..Subtask::default() });
    };
    let operator_state = handles.operator_handle(input)?;
    let raw_operator_state = handles.operator_handle(input)?;
    let keyed_state = handles.keyed_handle(input, max_parallelism)?;
    let raw_keyed_state = handles.raw_keyed_handle(input, max_parallelism)?;
    let input_channels = input.list(|input| handles.channel_handle(input))?;
    let output_channels = input.list(|input| handles.channel_handle(input))?;
    Ok(Subtask {
        index,
        is_finished: false,
        has_empty_handle: operator_state
            .iter()
            .chain(&raw_operator_state)
            .any(OperatorHandle::is_empty),
        operator_state: operator_state.filter(|handle| !handle.is_empty()),
        raw_operator_state: raw_operator_state.filter(|handle| !handle.is_empty()),
        keyed_state,
        raw_keyed_state,
        in_flight_bytes: total(input_channels.into_iter().chain(output_channels)),
    })
}

/// Looks for an inconsistency that would make a reader silently repeat or miss a subtask's state,
/// and returns its description.
fn contradiction(operator: &OperatorMetadata) -> Option<&'static str> {
    let OperatorMetadata { parallelism, max_parallelism, subtasks, .. } = operator;
    let is_distinct = subtasks.is_sorted_by(|a, b| a.index < b.index);
    if !is_distinct || subtasks.last().is_some_and(|last| last.index >= *parallelism) {
        return Some("the subtasks do not fit the parallelism");
    }
    let ranges = subtasks.iter().filter_map(|subtask| subtask.keyed_state.as_ref()?.range());
    if !ranges.is_sorted_by(|a, b| a.end <= b.start) {
        return Some("the key groups of two subtasks overlap");
    }
    // A database may hold other subtasks' keys, so its contents cannot reveal a wrong range.
    let has_wrong_range = |subtask: &Subtask| match &subtask.keyed_state {
        Some(KeyedHandle::RocksDb(database)) => {
            database.range != key_group_range(subtask.index, *parallelism, *max_parallelism)
        }
        _ => false,
    };
    subtasks.iter().any(has_wrong_range).then_some("a subtask has another's key groups")
}

/// Reads Java's `CheckpointProperties`, and returns the kind that they state. `None` if they are
/// null or have no checkpoint type.
fn properties(input: &mut SectionReader) -> Result<Option<SavepointKind>> {
    let mut objects = ObjectReader::default();
    let bytes = input.peek(input.remaining().min(MAX_PROPERTIES_LEN) as usize)?;
    let mut reader = backend::Reader::new(bytes, &Limits::default());
    let Ok(properties) = objects.read(&mut reader) else {
        return Err(input.corrupt("it is cut short, or the properties at its end are malformed"));
    };
    let len = reader.offset();
    input.take(len)?;
    let kind_of = |checkpoint_type: Item| {
        let format = objects.field(checkpoint_type, "formatType");
        match format.and_then(|format| objects.text(format)) {
            Some("CANONICAL") => SavepointKind::Canonical,
            Some(_) => SavepointKind::Native,
            None => SavepointKind::Checkpoint,
        }
    };
    Ok(objects.field(properties, "checkpointType").map(kind_of))
}

/// Infers the kind from the handles, for a `_metadata` without properties. A native savepoint then
/// looks like a checkpoint. This affects only Flink 1.15, since earlier versions have no native
/// savepoints.
fn kind_by_layout(operators: &[OperatorMetadata]) -> SavepointKind {
    let subtasks = operators.iter().flat_map(|operator| &operator.subtasks);
    let mut handles = subtasks.filter_map(|subtask| subtask.keyed_state.as_ref());
    if handles.all(|handle| matches!(handle, KeyedHandle::Canonical(_))) {
        SavepointKind::Canonical
    } else {
        SavepointKind::Checkpoint
    }
}

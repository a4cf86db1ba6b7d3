//! Writing the `_metadata` of a canonical savepoint, an operator at a time.

use super::handles::{CANONICAL, INLINE, NONE, OPERATOR, RELATIVE_FILE};
use super::read::{FIRST_WITH_PROPERTIES, FIRST_WITH_UIDS, MAGIC, MASTER_STATE_MAGIC};
use super::*;
use crate::encode::JavaOutput;
use crate::spool::Spool;
use crate::storage::{NewFile, NewFolder};

/// A serialized Java null, in place of the checkpoint properties. Flink then restores with its
/// defaults for a savepoint.
const NO_PROPERTIES: [u8; 5] = [0xac, 0xed, 0x00, 0x05, 0x70];

pub(crate) struct MetadataWriter {
    file: NewFile,
    version: u32,
}

/// What has been written for one subtask.
#[derive(Default)]
pub(crate) struct NewSubtask {
    pub is_finished: bool,
    pub operator_state: Option<OperatorFile>,
    pub keyed_state: Option<KeyedFile>,
}

pub(crate) struct KeyedFile {
    pub name: String,
    pub size: u64,
    pub first_key_group: u32,
    /// The offset of each key group, or 0 for an empty one.
    pub offsets: Vec<u64>,
}

pub(crate) struct OperatorFile {
    pub name: String,
    pub size: u64,
    pub states: Vec<StateOffsets>,
}

pub(crate) struct StateOffsets {
    pub name: String,
    /// 0 for a list, 1 for a union and 2 for a broadcast state.
    pub mode: u8,
    pub count: u64,
    pub offsets: Spool,
}

impl MetadataWriter {
    /// Starts the file. It gets its final name only in [`finish`](Self::finish), after all the
    /// files that it refers to are written.
    pub fn new(
        folder: &mut NewFolder,
        version: u32,
        checkpoint_id: i64,
        master_states: &[File],
        operators: usize,
    ) -> Result<Self> {
        let mut file = folder.metadata()?;
        let mut bytes = MAGIC.to_vec();
        bytes.count(version)?;
        bytes.extend(checkpoint_id.to_be_bytes());
        bytes.count(master_states.len())?;
        for state in master_states {
            bytes.extend(MASTER_STATE_MAGIC);
            bytes.count(state.len())?;
            file.write(&std::mem::take(&mut bytes))?;
            file.copy(state)?;
        }
        bytes.count(operators)?;
        file.write(&bytes)?;
        Ok(Self { file, version })
    }

    /// Writes one operator. `subtasks` are (index, subtask) pairs, which are written instead of
    /// `operator.subtasks`.
    pub fn operator(
        &mut self,
        operator: &OperatorMetadata,
        subtasks: impl ExactSizeIterator<Item = (u32, NewSubtask)>,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        if self.version >= FIRST_WITH_UIDS {
            bytes.utf(operator.name.as_deref().unwrap_or_default())?;
            bytes.utf(operator.uid.as_deref().unwrap_or_default())?;
        }
        bytes.extend(operator.id.0);
        bytes.count(operator.parallelism)?;
        bytes.count(operator.max_parallelism)?;
        match &operator.coordinator {
            // Flink accepts a coordinator's state only inline.
            Some(state) => {
                bytes.push(INLINE);
                bytes.utf(&format!("{}-coordinator", operator.id))?;
                bytes.count(state.len())?;
                self.flush(&mut bytes)?;
                self.file.copy(state)?;
            }
            None => bytes.push(NONE),
        }
        if operator.is_finished {
            bytes.i32(-1);
            return self.flush(&mut bytes);
        }
        bytes.count(subtasks.len())?;
        for (index, subtask) in subtasks {
            self.subtask(index, subtask, &mut bytes)?;
        }
        self.flush(&mut bytes)
    }

    /// Completes the file, and returns its size.
    pub fn finish(mut self) -> Result<u64> {
        if self.version >= FIRST_WITH_PROPERTIES {
            self.file.write(&NO_PROPERTIES)?;
        }
        self.file.finish()
    }

    fn subtask(&mut self, index: u32, subtask: NewSubtask, bytes: &mut Vec<u8>) -> Result<()> {
        if subtask.is_finished {
            return bytes.count(-i64::from(index) - 1);
        }
        bytes.count(index)?;
        bytes.i32(subtask.operator_state.is_some().into());
        if let Some(OperatorFile { name, size, states }) = subtask.operator_state {
            bytes.push(OPERATOR);
            bytes.count(states.len())?;
            for state in states {
                bytes.utf(&state.name)?;
                bytes.push(state.mode);
                bytes.count(state.count)?;
                self.flush(bytes)?;
                state.offsets.copy_to(&mut self.file)?;
            }
            relative_file(&name, size, bytes)?;
        }
        // No raw operator state.
        bytes.i32(0);
        match subtask.keyed_state {
            Some(KeyedFile { name, size, first_key_group, offsets }) => {
                bytes.push(CANONICAL);
                bytes.count(first_key_group)?;
                bytes.count(offsets.len())?;
                offsets.into_iter().for_each(|offset| bytes.i64(offset));
                relative_file(&name, size, bytes)?;
            }
            None => bytes.push(NONE),
        }
        // No raw keyed state, and no records in flight on either side.
        bytes.push(NONE);
        bytes.i32(0);
        bytes.i32(0);
        Ok(())
    }

    fn flush(&mut self, bytes: &mut Vec<u8>) -> Result<()> {
        self.file.write(&std::mem::take(bytes))
    }
}

fn relative_file(name: &str, size: u64, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.push(RELATIVE_FILE);
    bytes.utf(name)?;
    bytes.i64(size);
    Ok(())
}

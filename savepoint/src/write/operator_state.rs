//! One subtask's list, union and broadcast states.

use crate::error::Result;
use crate::header::{StateHeader, operator_header};
use crate::metadata::{OperatorFile, StateOffsets};
use crate::schema::StateKind;
use crate::spool::Spool;
use crate::storage::NewFile;

/// Writes the operator state file of one subtask. The records of each state must be written
/// consecutively.
pub(crate) struct OperatorStateWriter {
    file: NewFile,
    states: Vec<StateOffsets>,
}

impl OperatorStateWriter {
    /// Writes the header to `file`. A state's id is its position in `states`.
    pub fn new(mut file: NewFile, states: &[&StateHeader]) -> Result<Self> {
        file.write(&operator_header(states)?)?;
        let offsets = |state: &&StateHeader| StateOffsets {
            name: state.name.clone(),
            mode: match state.kind {
                StateKind::Union => 1,
                StateKind::Broadcast => 2,
                _ => 0,
            },
            count: 0,
            offsets: Spool::new(),
        };
        Ok(Self { file, states: states.iter().map(offsets).collect() })
    }

    /// Starts an element of a list, or a whole broadcast state, and returns the file to write it
    /// to.
    pub fn start_record(&mut self, state_id: usize) -> Result<&mut NewFile> {
        let state = &mut self.states[state_id];
        state.count += 1;
        state.offsets.write(&self.file.position().to_be_bytes())?;
        Ok(&mut self.file)
    }

    pub fn finish(self) -> Result<OperatorFile> {
        let name = self.file.name().into();
        Ok(OperatorFile { name, size: self.file.finish()?, states: self.states })
    }
}

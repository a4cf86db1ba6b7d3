//! One subtask's keyed state in the canonical layout.

use std::io::Write;
use std::ops::Range;

use snap::write::FrameEncoder;

use super::Buckets;
use crate::encode::JavaOutput;
use crate::entry::{EntryBytes, prefix, prefix_len};
use crate::error::{Error, Result};
use crate::header::{StateHeader, keyed_header};
use crate::layout::{END_OF_KEY_GROUP, STATE_ID_FOLLOWS};
use crate::metadata::KeyedFile;
use crate::storage::NewFile;

/// Where the first byte of the key is in an entry.
const KEY_START: usize = size_of::<i32>();

pub(crate) struct KeyedWriter {
    file: NewFile,
    key_groups: Range<u32>,
    offsets: Vec<u64>,
    prefix_len: usize,
    is_compressed: bool,
    /// The buffered entries of all key groups below this one have been written.
    drained: u32,
    current: Option<Group>,
    /// The last entry. It is held back because a flag in its key says whether a state id follows.
    held: Vec<u8>,
}

struct Group {
    number: u32,
    prefix: Vec<u8>,
    state_id: usize,
    encoder: Option<FrameEncoder<Vec<u8>>>,
}

impl KeyedWriter {
    /// Writes the header to `file`. An entry's state id is its position in `states`.
    pub fn new(
        mut file: NewFile,
        states: &[&StateHeader],
        key_groups: Range<u32>,
        max_parallelism: u32,
        is_compressed: bool,
    ) -> Result<Self> {
        file.write(&keyed_header(states, is_compressed)?)?;
        Ok(Self {
            file,
            offsets: vec![0; key_groups.len()],
            drained: key_groups.start,
            key_groups,
            prefix_len: prefix_len(max_parallelism),
            is_compressed,
            current: None,
            held: Vec::new(),
        })
    }

    /// Writes the entries in `waiting` up to and including this entry's key group, and then the
    /// entry. Calls must come in key group order.
    pub fn push(&mut self, entry: &EntryBytes, waiting: &mut Buckets) -> Result<()> {
        self.drain(entry.key_group + 1, waiting)?;
        self.write(entry)
    }

    /// Writes what `waiting` still has for this subtask, and stores the file.
    pub fn finish(mut self, waiting: &mut Buckets) -> Result<KeyedFile> {
        self.drain(self.key_groups.end, waiting)?;
        self.close_group()?;
        Ok(KeyedFile {
            name: self.file.name().into(),
            size: self.file.finish()?,
            first_key_group: self.key_groups.start,
            offsets: self.offsets,
        })
    }

    fn drain(&mut self, end: u32, waiting: &mut Buckets) -> Result<()> {
        while self.drained < end {
            waiting.drain(self.drained, |entry| self.write(entry))?;
            self.drained += 1;
        }
        Ok(())
    }

    fn write(&mut self, entry: &EntryBytes) -> Result<()> {
        let state_id = entry.state_id as u16;
        match &self.current {
            Some(group) if group.number == entry.key_group => {
                if group.state_id != entry.state_id {
                    self.announce(state_id);
                }
            }
            _ => {
                self.close_group()?;
                self.open_group(entry.key_group)?;
                self.held.extend(state_id.to_be_bytes());
            }
        }
        self.release()?;
        if let Some(group) = &mut self.current {
            group.state_id = entry.state_id;
            self.held.count(group.prefix.len() + entry.key.len())?;
            self.held.extend(&group.prefix);
        }
        self.held.extend(&entry.key);
        self.held.count(entry.value.len())?;
        self.held.extend(&entry.value);
        Ok(())
    }

    fn open_group(&mut self, number: u32) -> Result<()> {
        let index = number.checked_sub(self.key_groups.start);
        match index.and_then(|index| self.offsets.get_mut(index as usize)) {
            Some(offset @ 0) => *offset = self.file.position(),
            _ => return Err(Error::refused(format_args!("key group {number} is out of place"))),
        }
        self.current = Some(Group {
            number,
            prefix: prefix(number, self.prefix_len),
            state_id: 0,
            encoder: self.is_compressed.then(|| FrameEncoder::new(Vec::new())),
        });
        Ok(())
    }

    fn close_group(&mut self) -> Result<()> {
        if self.current.is_none() {
            return Ok(());
        }
        self.announce(END_OF_KEY_GROUP);
        self.release()?;
        let Some(mut encoder) = self.current.take().and_then(|group| group.encoder) else {
            return Ok(());
        };
        encoder.flush().map_err(|error| Error::write(self.file.name(), error))?;
        self.file.write(encoder.get_ref())
    }

    /// Flags the held entry as followed by a state id, and appends `state_id`: that of the next
    /// state, or the marker for the end of the key group.
    fn announce(&mut self, state_id: u16) {
        self.held[KEY_START] |= STATE_ID_FOLLOWS;
        self.held.extend(state_id.to_be_bytes());
    }

    fn release(&mut self) -> Result<()> {
        match self.current.as_mut().and_then(|group| group.encoder.as_mut()) {
            Some(encoder) => {
                let packed = encoder.write_all(&self.held);
                packed.map_err(|error| Error::write(self.file.name(), error))?;
                self.file.write(encoder.get_ref())?;
                encoder.get_mut().clear();
            }
            None => self.file.write(&self.held)?,
        }
        self.held.clear();
        Ok(())
    }
}

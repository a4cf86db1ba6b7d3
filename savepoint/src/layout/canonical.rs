//! The canonical layout, in which every key and value has a length.
//!
//! ```text
//! key group   i16 state id, entries
//! entry       i32 length, key, i32 length, value
//!             if the key's top bit is set: i16 the next state id, or ffff to end the group
//! ```

use super::{CursorStep, EntryCursor, Request, Sections};
use crate::entry::EntryBytes;
use crate::error::Result;

pub(crate) const STATE_ID_FOLLOWS: u8 = 0x80;
pub(crate) const END_OF_KEY_GROUP: u16 = 0xffff;

pub(super) struct Canonical {
    sections: Sections,
    request: Request,
    key_group: u32,
    /// The id of the next entry's state. `None` between two key groups.
    state_id: Option<usize>,
}

impl Canonical {
    pub fn new(sections: Sections, request: Request) -> Self {
        Self { sections, request, key_group: 0, state_id: None }
    }

    /// Opens the next key group, and returns the id of its first state. `None` if no key group is
    /// left.
    fn open_key_group(&mut self) -> Result<Option<usize>> {
        let Some(key_group) = self.sections.open_next()? else { return Ok(None) };
        self.key_group = key_group;
        let input = &mut self.sections.input;
        if self.request.source.header.is_compressed {
            input.open_snappy_stream()?;
        }
        self.request.state_id(input.u16()?, input).map(Some)
    }

    #[inline]
    fn read_entry(&mut self, state_id: usize, entry: &mut EntryBytes) -> Result<()> {
        let input = &mut self.sections.input;
        let Some((&[first, ref others @ ..], key)) =
            input.bytes()?.split_at_checked(self.request.prefix_len)
        else {
            return Err(input.corrupt("a key is too short"));
        };
        let high_byte = u32::from(first & !STATE_ID_FOLLOWS);
        entry.key_group = others.iter().fold(high_byte, |group, &low| group << 8 | u32::from(low));
        entry.state_id = state_id;
        key.clone_into(&mut entry.key);
        if entry.key_group != self.key_group {
            let reason = format!("key group {} holds a key of another", self.key_group);
            return Err(input.corrupt(reason));
        }
        let value = input.bytes()?;
        if self.request.is_wanted[state_id] {
            value.clone_into(&mut entry.value);
        }
        self.state_id = match first & STATE_ID_FOLLOWS {
            0 => Some(state_id),
            _ => match input.u16()? {
                END_OF_KEY_GROUP => input.expect_end("a key group").map(|()| None)?,
                id => Some(self.request.state_id(id, input)?),
            },
        };
        Ok(())
    }
}

impl EntryCursor for Canonical {
    fn next(&mut self, entry: &mut EntryBytes) -> Result<CursorStep> {
        if self.state_id.is_none() {
            self.state_id = self.open_key_group()?;
        }
        let Some(state_id) = self.state_id else { return Ok(CursorStep::End) };
        self.read_entry(state_id, entry)?;
        Ok(self.request.step(state_id))
    }

    fn progress(&self) -> f64 {
        self.sections.progress()
    }
}

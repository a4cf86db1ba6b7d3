//! Tells RocksDB's full checkpoints of Flink 1.15 from those of the hashmap backend. Both have the same
//! kind of handle, but the former have the canonical layout.

use super::{KeyGroups, KeyedHandle, Metadata, Section};
use crate::error::Result;
use crate::input::SectionReader;

/// Flink 1.16 brought both another `_metadata` and RocksDB's own files in full checkpoints.
const VERSION_OF_FLINK_1_15: u32 = 3;

pub(super) fn recognize(metadata: &mut Metadata) {
    if metadata.version != VERSION_OF_FLINK_1_15 {
        return;
    }
    // A job has one backend, so the first file that can be read decides for all.
    let subtasks = metadata.operators.iter().flat_map(|operator| &operator.subtasks);
    let is_full = subtasks.filter_map(|subtask| subtask.keyed_state.as_ref()).find_map(|handle| {
        let KeyedHandle::Heap(groups) = handle else { return None };
        has_canonical_layout(groups).ok()
    });
    if is_full != Some(true) {
        return;
    }
    for subtask in metadata.operators.iter_mut().flat_map(|operator| &mut operator.subtasks) {
        if let Some(KeyedHandle::Heap(groups)) = &mut subtask.keyed_state {
            // The offset of a key group without entries is 0.
            groups.sections.retain(|section| section.bytes.start != 0);
            subtask.keyed_state = Some(KeyedHandle::FullSnapshot(groups.clone()));
        }
    }
}

/// The hashmap backend writes every key group, and starts each with its number as an `i32`.
fn has_canonical_layout(groups: &KeyGroups) -> Result<bool> {
    if groups.sections.iter().any(|section| section.bytes.start == 0) {
        return Ok(true);
    }
    // A damaged key group must not decide, so two are looked at.
    for Section { key_group, bytes } in groups.sections.iter().rev().take(2) {
        let input = || SectionReader::new(&groups.file, bytes.clone());
        // A canonical group can start with four zeros too, so group 0 is told by all its entries.
        if input()?.i32()? == *key_group as i32
            && (*key_group > 0 || pass_canonical_group(&mut input()?).is_err())
        {
            return Ok(false);
        }
    }
    Ok(!groups.sections.is_empty())
}

/// Fails unless the input is just one key group of the canonical layout, without compression.
fn pass_canonical_group(input: &mut SectionReader) -> Result<()> {
    const STATE_ID_FOLLOWS: u8 = 0x80;
    input.u16()?;
    loop {
        let first = input.bytes()?.first().copied();
        input.bytes()?;
        match first {
            Some(0) => {}
            Some(STATE_ID_FOLLOWS) if input.u16()? == u16::MAX => {
                return input.expect_end("a key group");
            }
            Some(STATE_ID_FOLLOWS) => {}
            _ => return Err(input.corrupt("a key is not of the first group")),
        }
    }
}

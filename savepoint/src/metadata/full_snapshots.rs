//! Distinguishes Flink 1.15's full RocksDB checkpoints from checkpoints of the hashmap backend.
//! Both have the same kind of handle, but the former have the canonical layout.

use super::{KeyGroups, KeyedHandle, Metadata, Section};
use crate::error::Result;
use crate::input::SectionReader;

/// Flink 1.16 raised the version of `_metadata`, and also switched full checkpoints to RocksDB's
/// own files.
const VERSION_OF_FLINK_1_15: u32 = 3;

/// Changes the `Heap` handles to `FullSnapshot` if their files have the canonical layout.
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

/// Whether a stream has the canonical layout. The hashmap backend, by contrast, writes every key
/// group, and starts each with its number as an `i32`.
fn has_canonical_layout(groups: &KeyGroups) -> Result<bool> {
    if groups.sections.iter().any(|section| section.bytes.start == 0) {
        return Ok(true);
    }
    // Check two key groups, so that a single damaged one cannot decide the result.
    for Section { key_group, bytes } in groups.sections.iter().rev().take(2) {
        let input = || SectionReader::new(&groups.file, bytes.clone());
        // A canonical key group can also start with four zero bytes, so for key group 0 all its
        // entries are checked.
        if input()?.i32()? == *key_group as i32
            && (*key_group > 0 || check_first_key_group(&mut input()?).is_err())
        {
            return Ok(false);
        }
    }
    Ok(!groups.sections.is_empty())
}

/// Fails unless the input is exactly key group 0 in the canonical layout, uncompressed.
fn check_first_key_group(input: &mut SectionReader) -> Result<()> {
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

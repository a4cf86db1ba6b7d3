//! How much room to give a record whose size is not known yet.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Text is copied in whole vectors, which reach this far past its end.
const SLACK: usize = 64;
/// Beyond this, growing costs little beside writing.
const MOST: usize = 64 << 10;

/// About the size of the largest recent record. It seldom changes, so threads do not contend for it.
#[derive(Default)]
pub(super) struct RecordSizeHint(AtomicUsize);

impl RecordSizeHint {
    #[inline]
    pub(super) fn buffer(&self) -> Vec<u8> {
        Vec::with_capacity(self.0.load(Relaxed) + SLACK)
    }

    /// Learns from a record, and frees its spare room if that is much.
    #[inline]
    pub(super) fn fit(&self, record: &mut Vec<u8>) {
        let (len, expected) = (record.len().min(MOST), self.0.load(Relaxed));
        if len > expected || len < expected / 8 {
            self.0.store(len.max(expected / 2), Relaxed);
        }
        if record.capacity() / 2 > record.len() + SLACK {
            record.shrink_to_fit();
        }
    }
}

/// Appends what `write` gives to `buffer`, unless it fails. Records are written into a `Vec`, so
/// each thread keeps one for this.
#[cfg(any(feature = "bytes", feature = "tokio"))]
#[inline]
pub(super) fn append_to(
    buffer: &mut bytes::BytesMut,
    write: impl FnOnce(&mut Vec<u8>) -> crate::Result<()>,
) -> crate::Result<()> {
    /// A thread does not hold on to the memory of a larger record.
    const MOST_KEPT: usize = 4 << 20;
    thread_local!(static SPARE: std::cell::Cell<Vec<u8>> = const { std::cell::Cell::new(Vec::new()) });

    let mut record = SPARE.try_with(std::cell::Cell::take).unwrap_or_default();
    let written = write(&mut record).map(|()| buffer.extend_from_slice(&record));
    if record.capacity() <= MOST_KEPT {
        record.clear();
        // It fails only while the thread ends.
        let _ = SPARE.try_with(|spare| spare.set(record));
    }
    written
}

//! Chooses the buffer capacity for a record whose size is not known yet.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Extra capacity, because text is copied in whole SIMD vectors, which can reach this far past its
/// end.
const SLACK: usize = 64;
/// The largest size hint. For larger records, growing the buffer costs little compared to writing.
const MOST: usize = 64 << 10;

/// About the size of the largest recent record. It seldom changes, so threads do not contend for it.
#[derive(Default)]
pub(super) struct RecordSizeHint(AtomicUsize);

impl RecordSizeHint {
    #[inline]
    pub(super) fn buffer(&self) -> Vec<u8> {
        Vec::with_capacity(self.0.load(Relaxed) + SLACK)
    }

    /// Updates the hint from a written record, and shrinks the record if it has much spare
    /// capacity.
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

/// Appends the output of `write` to `buffer`, unless `write` fails. Records can only be written
/// into a `Vec`, so each thread keeps a scratch `Vec` for this.
#[cfg(any(feature = "bytes", feature = "tokio"))]
#[inline]
pub(super) fn append_to(
    buffer: &mut bytes::BytesMut,
    write: impl FnOnce(&mut Vec<u8>) -> crate::Result<()>,
) -> crate::Result<()> {
    /// The largest scratch buffer that a thread keeps for reuse.
    const MOST_KEPT: usize = 4 << 20;
    thread_local!(static SPARE: std::cell::Cell<Vec<u8>> = const { std::cell::Cell::new(Vec::new()) });

    let mut record = SPARE.try_with(std::cell::Cell::take).unwrap_or_default();
    let written = write(&mut record).map(|()| buffer.extend_from_slice(&record));
    if record.capacity() <= MOST_KEPT {
        record.clear();
        // This fails only while the thread is shutting down.
        let _ = SPARE.try_with(|spare| spare.set(record));
    }
    written
}

//! Reads objects through a cache, whose pieces are fetched concurrently and ahead of their use.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZero;
use std::ops::Range;
use std::sync::{Arc, MutexGuard, OnceLock, PoisonError};
use std::{io, thread};

use object_store::GetOptions;

use super::{RemoteObject, runtime};

/// The most bytes that one request asks for.
const MAX_PIECE: u64 = 2 << 20;
/// The most bytes of a single read that are requested at once.
const MAX_READ: u64 = 4 * MAX_PIECE;
/// The approximate memory cost of a cached piece, on top of its bytes.
const OVERHEAD: u64 = 512;

/// A least-recently-used cache of byte ranges ("pieces") of one bucket's objects.
pub(super) struct ObjectCache {
    /// The pieces by object key and start offset. The pieces of one object do not overlap.
    pieces: HashMap<Arc<str>, BTreeMap<u64, Cached>>,
    /// The key and the start of each piece, by the time of its last use.
    by_use: BTreeMap<u64, (Arc<str>, u64)>,
    clock: u64,
    bytes: u64,
    capacity: u64,
}

struct Cached {
    piece: Arc<ObjectPiece>,
    last_use: u64,
}

struct ObjectPiece {
    range: Range<u64>,
    answer: OnceLock<io::Result<Answer>>,
}

struct Answer {
    /// Shorter than the requested range if the object ends within it.
    bytes: Vec<u8>,
    object_len: u64,
}

impl Default for ObjectCache {
    fn default() -> Self {
        // Each thread of a scan has its own RocksDB tables open, so scale with the threads.
        let threads = thread::available_parallelism().map_or(1, NonZero::get) as u64;
        let capacity = (24 + 4 * threads) << 20;
        Self { pieces: HashMap::new(), by_use: BTreeMap::new(), clock: 0, bytes: 0, capacity }
    }
}

impl ObjectCache {
    /// Returns the piece that contains the byte at `range.start`, and whether it is new. A new
    /// piece ends within `range`, and the caller must fetch it.
    fn piece(&mut self, key: &Arc<str>, range: Range<u64>) -> (Arc<ObjectPiece>, bool) {
        self.clock += 1;
        let pieces = self.pieces.entry(key.clone()).or_default();
        let next_start = pieces.range(range.start..).next().map_or(u64::MAX, |(&start, _)| start);
        if let Some((&start, cached)) = pieces.range_mut(..=range.start).next_back()
            && cached.piece.range.contains(&range.start)
        {
            self.by_use.remove(&cached.last_use);
            self.by_use.insert(self.clock, (key.clone(), start));
            cached.last_use = self.clock;
            return (cached.piece.clone(), false);
        }
        let end = range.end.min(next_start).min(range.start.saturating_add(MAX_PIECE));
        let piece = Arc::new(ObjectPiece { range: range.start..end, answer: OnceLock::new() });
        pieces.insert(range.start, Cached { piece: piece.clone(), last_use: self.clock });
        self.by_use.insert(self.clock, (key.clone(), range.start));
        self.bytes += end - range.start + OVERHEAD;
        while self.bytes > self.capacity
            && let Some((_, (key, start))) = self.by_use.pop_first()
        {
            self.remove(&key, start);
        }
        (piece, true)
    }

    fn remove(&mut self, key: &str, start: u64) {
        let Some(pieces) = self.pieces.get_mut(key) else { return };
        if let Some(Cached { piece, last_use }) = pieces.remove(&start) {
            self.by_use.remove(&last_use);
            self.bytes -= piece.range.end - start + OVERHEAD;
        }
        if pieces.is_empty() {
            self.pieces.remove(key);
        }
    }
}

impl RemoteObject {
    /// Starts fetching `range`. A failure is reported when the bytes are read.
    pub(in crate::storage) fn prefetch(&self, range: Range<u64>) {
        self.pieces(range);
    }

    /// Appends the bytes of `range` to `out`. `check_size` is called with the object's size before
    /// any bytes are used.
    pub(in crate::storage) fn read(
        &self,
        range: Range<u64>,
        out: &mut Vec<u8>,
        check_size: impl Fn(u64) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut position = range.start;
        while position < range.end {
            for piece in self.pieces(position..range.end.min(position.saturating_add(MAX_READ))) {
                let answer = piece.answer.wait().as_ref().map_err(|error| {
                    self.cache().remove(&self.key, piece.range.start);
                    io::Error::new(error.kind(), error.to_string())
                })?;
                check_size(answer.object_len)?;
                let end = range.end.min(piece.range.end);
                let wanted =
                    (position - piece.range.start) as usize..(end - piece.range.start) as usize;
                out.extend_from_slice(
                    answer.bytes.get(wanted).ok_or(io::ErrorKind::UnexpectedEof)?,
                );
                position = end;
            }
        }
        Ok(())
    }

    fn cache(&self) -> MutexGuard<'_, ObjectCache> {
        self.bucket.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the pieces that cover `range`, and starts fetching those that are not cached.
    fn pieces(&self, mut range: Range<u64>) -> Vec<Arc<ObjectPiece>> {
        let mut pieces = Vec::new();
        while !range.is_empty() {
            let (piece, is_new) = self.cache().piece(&self.key, range.clone());
            if is_new && let Err(error) = runtime::spawn(self.clone().fetch(piece.clone())) {
                piece.answer.get_or_init(|| Err(error));
            }
            range.start = piece.range.end;
            pieces.push(piece);
        }
        pieces
    }

    async fn fetch(self, piece: Arc<ObjectPiece>) {
        let range = piece.range.clone();
        let answer = self.request(move |store, path| {
            let options = GetOptions { range: Some(range.clone().into()), ..GetOptions::default() };
            async move {
                let found = store.get_opts(&path, options).await?;
                Ok(Answer { object_len: found.meta.size, bytes: found.bytes().await?.into() })
            }
        });
        let answer = answer.await;
        piece.answer.get_or_init(|| answer);
    }
}

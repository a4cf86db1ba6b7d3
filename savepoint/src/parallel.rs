//! Scans several operators on all cores, with combined progress reporting.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use typeloom::backend::Limits;

use crate::error::Result;
use crate::operator::Operator;
use crate::savepoint::{ReportProgress, Savepoint};
use crate::scan::{Scan, Selection};
use crate::threads::{self, Sender};

/// How many stored bytes make up one piece of a parallel scan. The output depends on this size, but
/// not on the number of threads.
const PIECE_BYTES: u64 = 2 << 20;

impl Savepoint {
    /// Scans an operator in pieces, on all cores. `work` runs on a worker thread for each piece.
    /// `take` receives what `work` sends, and `finish` what it returns. Both run on the calling
    /// thread, in the same order as in a single-threaded scan.
    ///
    /// # Errors
    ///
    /// The scan cannot start, or a callback fails. The first failure in the order of the pieces
    /// ends the work.
    pub fn scan_in_parallel<T: Send, R: Send>(
        &self,
        (operator, selection): (&Operator, &Selection),
        work: impl Fn(Scan, Sender<'_, T>) -> Result<R> + Sync,
        take: impl FnMut(T) -> Result<()>,
        finish: impl FnMut(R),
    ) -> Result<()> {
        Scans::new(self, [operator]).in_pieces((operator, selection), work, take, finish)
    }
}

/// Runs a series of scans, and reports their combined progress.
pub(crate) struct Scans {
    progress: Option<ReportProgress>,
    total_bytes: u64,
    done_bytes: Arc<AtomicU64>,
    /// The size of the operators whose scans have been started.
    started_bytes: u64,
    max_depth: usize,
}

impl Scans {
    /// Prepares for one scan of each of `operators`. Their sizes add up to the progress total.
    pub fn new<'a>(
        savepoint: &Savepoint,
        operators: impl IntoIterator<Item = &'a Operator>,
    ) -> Self {
        let sizes = operators.into_iter().map(|operator| operator.stored_bytes().unwrap_or(0));
        Self {
            progress: savepoint.progress().cloned(),
            total_bytes: sizes.fold(0, u64::saturating_add),
            done_bytes: Arc::default(),
            started_bytes: 0,
            max_depth: Limits::of(savepoint.config()).depth,
        }
    }

    /// Starts a scan that runs on the calling thread.
    pub fn start(&mut self, operator: &Operator, selection: &Selection) -> Result<Scan> {
        let size = self.begin(operator)?;
        Ok(self.reported(operator.scan(selection)?, size))
    }

    /// See [`Savepoint::scan_in_parallel`].
    pub fn in_pieces<T: Send, R: Send>(
        &mut self,
        (operator, selection): (&Operator, &Selection),
        work: impl Fn(Scan, Sender<'_, T>) -> Result<R> + Sync,
        take: impl FnMut(T) -> Result<()>,
        finish: impl FnMut(R),
    ) -> Result<()> {
        let pieces = operator.scan(selection)?.split(PIECE_BYTES);
        let size = self.begin(operator)? / pieces.len().max(1) as u64;
        let pieces = pieces.into_iter().map(|piece| self.reported(piece, size)).collect();
        threads::in_order(pieces, self.max_depth, work, take, finish)
    }

    /// Moves the progress to the start of `operator`, and returns the operator's stored size.
    fn begin(&mut self, operator: &Operator) -> Result<u64> {
        let size = operator.stored_bytes()?;
        self.done_bytes.store(self.started_bytes, Ordering::Relaxed);
        self.started_bytes = self.started_bytes.saturating_add(size);
        Ok(size)
    }

    /// Makes `scan` report its progress, as `size` bytes of the total.
    fn reported(&self, scan: Scan, size: u64) -> Scan {
        let Some(report) = self.progress.clone() else { return scan };
        let (done_bytes, total) = (self.done_bytes.clone(), self.total_bytes);
        let mut counted = 0;
        scan.on_progress(move |share| {
            let more = ((share * size as f64) as u64).saturating_sub(counted);
            counted += more;
            let done = done_bytes.fetch_add(more, Ordering::Relaxed).saturating_add(more);
            report(done.min(total.saturating_sub(1)), total);
        })
    }
}

impl Drop for Scans {
    fn drop(&mut self) {
        if let Some(report) = &self.progress {
            report(self.total_bytes, self.total_bytes);
        }
    }
}

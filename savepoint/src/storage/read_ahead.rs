//! Prefetches the files that upcoming steps will read, so that requests to an object store overlap.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::File;

/// How many bytes are fetched ahead of the current step.
const WINDOW: u64 = 12 << 20;
/// The bytes that each request counts for on top of its payload. This limits how many requests fit
/// in the window.
const REQUEST: u64 = 32 << 10;

/// A prefetch plan: the parts of files that each step of some work reads first. Local files are
/// ignored.
#[derive(Debug, Default)]
pub(crate) struct ReadAhead {
    /// Each file to prefetch, with the total cost in bytes of all files before it.
    files: Vec<(File, u64)>,
    /// For each step, the index of its first file.
    steps: Vec<usize>,
    /// The index in `files` up to which prefetching has been started.
    started: AtomicUsize,
}

impl ReadAhead {
    pub fn new(steps: impl IntoIterator<Item = impl IntoIterator<Item = File>>) -> Self {
        let mut plan = Self::default();
        let mut cost = 0u64;
        for files in steps {
            plan.steps.push(plan.files.len());
            for file in files.into_iter().filter(File::is_remote) {
                let first = file.first(WINDOW);
                let before = cost;
                cost += first.len() + REQUEST;
                plan.files.push((first, before));
            }
        }
        plan
    }

    /// Reports that the work has reached `step`, and prefetches up to `WINDOW` bytes from there on.
    pub fn reach(&self, step: usize) {
        let first = self.steps.get(step).copied().unwrap_or(usize::MAX);
        let Some(&(_, done)) = self.files.get(first) else { return };
        let end = self.files.partition_point(|&(_, before)| before < done + WINDOW);
        let start = self.started.fetch_max(end, Relaxed).clamp(first, end);
        for (file, _) in &self.files[start..end] {
            file.prefetch(0..file.len());
        }
    }
}

//! Fetches what the next steps of some work will read, so that an object store's delays overlap.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::File;

/// How many bytes are fetched ahead of the current step.
const WINDOW: u64 = 12 << 20;
/// What a request counts for besides its bytes, which bounds their number.
const REQUEST: u64 = 32 << 10;

/// The parts of files that each step reads first. For local files it does nothing.
#[derive(Debug, Default)]
pub(crate) struct ReadAhead {
    /// Each with the cost of all before it.
    files: Vec<(File, u64)>,
    /// For each step, the index of its first file.
    steps: Vec<usize>,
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

    /// Says that the work has come to the step with this index.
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

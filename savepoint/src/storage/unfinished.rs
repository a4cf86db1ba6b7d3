//! The outputs that are being written, so that an interrupted program can remove them.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

type Removals = BTreeMap<u64, Box<dyn FnOnce() + Send>>;

static UNFINISHED: Mutex<Removals> = Mutex::new(BTreeMap::new());

/// Removes all savepoints and [drafts](crate::Draft) that this process has begun and not finished,
/// and cancels their uploads.
///
/// Call it only when the program is about to exit, as on a signal. Afterwards, any thread that
/// begins or finishes such an output blocks forever.
pub fn remove_unfinished_outputs() {
    let mut all = lock();
    while let Some((_, remove)) = all.pop_last() {
        remove();
    }
    std::mem::forget(all);
}

/// A guard that removes an output when dropped, unless it has been [kept](Self::keep).
#[derive(Debug)]
pub(super) struct Unfinished(u64);

impl Unfinished {
    /// Creates and registers an output. `create` returns the output and a closure that removes it.
    pub fn new<T, E, R>(create: impl FnOnce() -> Result<(T, R), E>) -> Result<(T, Self), E>
    where
        R: FnOnce() + Send + 'static,
    {
        let mut all = lock();
        let (output, remove) = create()?;
        let id = all.last_key_value().map_or(0, |(id, _)| id + 1);
        all.insert(id, Box::new(remove));
        Ok((output, Self(id)))
    }

    /// Runs `extend`, which adds to the output, under a lock that keeps removal from running.
    pub fn extend<T>(&self, extend: impl FnOnce() -> T) -> T {
        let _all = lock();
        extend()
    }

    pub fn keep(self) {
        lock().remove(&self.0);
        std::mem::forget(self);
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let mut all = lock();
        if let Some(remove) = all.remove(&self.0) {
            remove();
        }
    }
}

fn lock() -> MutexGuard<'static, Removals> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

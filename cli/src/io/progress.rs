//! The bar that a long run shows on a terminal.

use std::io::{self, IsTerminal};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// A run that is shorter than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());

/// The bar is cleared when the last clone is dropped.
#[derive(Clone)]
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(total_bytes: Option<u64>) -> Self {
        let template = match total_bytes {
            Some(_) => "{wide_bar} {bytes} of {total_bytes}, {eta} left",
            None => "{spinner} {bytes}, {bytes_per_sec}",
        };
        let style = ProgressStyle::with_template(template);
        let bar = ProgressBar::with_draw_target(total_bytes, ProgressDrawTarget::hidden())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_finish(ProgressFinish::AndClear);
        Self(bar)
    }

    pub fn set(&self, done_bytes: u64) {
        self.0.set_position(done_bytes);
        self.show_if_due();
    }

    /// Returns a callback that shows a bar for each scan of a savepoint, and clears it at the end.
    pub fn of_scans() -> impl Fn(u64, u64) + Send + Sync {
        let current = Mutex::new(None);
        move |done_bytes, total_bytes| {
            let mut current = current.lock().unwrap_or_else(PoisonError::into_inner);
            if done_bytes < total_bytes {
                current.get_or_insert_with(|| Self::new(Some(total_bytes))).set(done_bytes);
            } else {
                *current = None;
            }
        }
    }

    fn show_if_due(&self) {
        if self.0.is_hidden() && self.0.elapsed() > PATIENCE && *IS_TERMINAL {
            self.0.set_draw_target(ProgressDrawTarget::stderr());
        }
    }
}

//! Runs a plan: interprets the native format, and calls a backend's codec for each foreign part.
//!
//! A Rust type that is native throughout runs as compiled code, and every other type runs as
//! [`steps`]. The interpreter handles the parts that have no step, and diagnoses failures.

mod codec;
mod plain;
mod program;
mod read;
mod scan;
mod sink;
mod skip;
mod source;
pub(crate) mod steps;
pub(crate) mod structure;
mod target;
mod write;

pub use codec::Codec;
pub(crate) use codec::{LinkedCodec, PayloadCodec};
pub(crate) use program::Program;
pub(crate) use scan::Scanner;
pub use sink::{Discard, Input, Inputs, Sink};
pub use source::{Contents, Parts, Source};
pub use target::{Count, Layout, Target};

#[cfg(feature = "count-interpreted")]
thread_local!(static INTERPRETED: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

/// How many values this thread has written or read without a step.
#[cfg(feature = "count-interpreted")]
pub fn interpreted_values() -> usize {
    INTERPRETED.get()
}

/// Counts a value that had no step. The interpreter gives the same result, only more slowly, so a
/// test needs this counter to notice.
#[inline(always)]
pub(crate) fn count_interpreted() {
    #[cfg(feature = "count-interpreted")]
    INTERPRETED.set(INTERPRETED.get() + 1);
}

//! Runs a plan: the interpreter of the native format, and the way from it to a backend's codec.
//!
//! A Rust type that is native throughout runs as its own compiled code, and all else by [`steps`].
//! The interpreter covers the parts that have no step, and the diagnosis of any failure.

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

/// Lets a test see that a value had no step, which changes nothing but the time.
#[inline(always)]
pub(crate) fn count_interpreted() {
    #[cfg(feature = "count-interpreted")]
    INTERPRETED.set(INTERPRETED.get() + 1);
}

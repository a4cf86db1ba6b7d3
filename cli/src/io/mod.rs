//! Files and the standard streams.

pub mod input;
pub mod output;
pub mod progress;
pub mod signals;

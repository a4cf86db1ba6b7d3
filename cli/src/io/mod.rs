//! Files and the standard streams.

mod draft;
pub mod input;
pub mod output;
pub mod progress;
mod signals;

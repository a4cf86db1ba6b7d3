//! Converts records of any backend to JSON and back, in the form that `docs/json.md` describes.
//!
//! ```
//! use typeloom::{ExecutionConfig, Snapshot};
//!
//! let config = ExecutionConfig::new();
//! let snapshot = Snapshot::from_type_text("Tuple2<Long, String>", &config)?;
//!
//! let mut records = Vec::new();
//! typeloom_json::encode(&config, &snapshot, &b"[7, \"Ann\"]"[..], &mut records)?;
//! let mut lines = Vec::new();
//! typeloom_json::decode(&config, &snapshot, &records[..], &mut lines)?;
//! assert_eq!(lines, b"[7,\"Ann\"]\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Printer`] and [`Parser`] convert one record at a time.

#![warn(unreachable_pub)]

// Each module imports only from those above it.

mod error;

mod text;

mod markers;

mod parse;

mod print;

pub mod edit;

mod lines;

pub use error::{Error, Position};
pub use lines::{decode, encode};
pub use parse::Parser;
pub use print::Printer;
pub use text::{Json, Precision, Texts};

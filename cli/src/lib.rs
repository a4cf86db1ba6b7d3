//! The `typeloom` command as a library, for building a version that has additional backends.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     let config = typeloom::ExecutionConfig::new(); // with your `register_backend`
//!     typeloom_cli::run(config)
//! }
//! ```

// Each module imports only from those above it.

mod terminal;

mod failure;

mod flags;

mod histogram;

mod io;

mod args;

mod config;

mod schema;

mod migrate;

mod registry;

mod records;

#[cfg_attr(not(feature = "parquet"), path = "no_parquet.rs")]
mod parquet;

mod state;

mod commands;

use std::process::ExitCode;
use std::thread;

use clap::Parser;
use typeloom::{ExecutionConfig, Setting};

/// Runs the command line of this process, and returns its exit status.
///
/// The options are applied on top of `config`, which must have no Kryo, since they choose it. From
/// then on, all typeloom messages [name flags](Setting::name_with) instead of methods.
pub fn run(config: ExecutionConfig) -> ExitCode {
    const STACK_FOR_EACH_LEVEL: usize = 16 << 10;
    Setting::name_with(flags::of);
    let args = args::Args { base: config, ..args::Args::parse() };
    let run = || commands::run(args).unwrap_or_else(failure::Failure::report);
    let stack = usize::from(args::MAX_DEPTH) * STACK_FOR_EACH_LEVEL;
    let start = |()| thread::Builder::new().stack_size(stack).spawn(run);
    match io::signals::clean_up_on_interrupt().and_then(start) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::FAILURE),
        Err(error) => failure::Failure::from(error).report(),
    }
}

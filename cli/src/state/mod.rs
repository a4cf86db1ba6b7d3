//! `typeloom state`: savepoints and checkpoints.

mod args;
mod check;
mod export;
mod files;
mod inspect;
mod opened;
mod problems;
mod rewrite;
mod scans;

use std::io::Write;
use std::process::ExitCode;

use typeloom_savepoint::{Error, Part, StateKind};

pub use args::Command;
use args::SnapshotPart;
use opened::Opened;

use crate::args::Args;
use crate::failure::{Failure, Result};
use crate::io::output::Output;

pub fn run(args: &Args, command: &Command) -> Result<ExitCode> {
    let out = Output::create(args.output.as_deref())?;
    let open = |location| Opened::new(args, location);
    match command {
        Command::Inspect { location, json } => inspect::run(&open(location)?, *json, out),
        Command::Export(export) => {
            export::run(open(&export.location)?, export, export.format(args.output.as_deref()), out)
        }
        Command::Snapshot(wanted) => snapshot(open(&wanted.location)?, wanted, out),
        Command::Files { location, verify } => files::run(&open(location)?, *verify, out),
        Command::Check(check) => check::run(args, check, out),
        Command::Rewrite(edits) => rewrite::run(args, edits, out),
    }
}

fn snapshot(mut opened: Opened, wanted: &args::Snapshot, mut out: Output) -> Result<ExitCode> {
    let state = opened.select(&wanted.operator)?.state(&wanted.state)?;
    let schema = state.schema();
    let part = match wanted.part {
        SnapshotPart::Key if state.kind() == StateKind::Broadcast => Part::MapKey,
        SnapshotPart::Key => Part::Key,
        SnapshotPart::Namespace => Part::Namespace,
        SnapshotPart::MapKey => Part::MapKey,
        SnapshotPart::Value | SnapshotPart::Element => Part::Value,
    };
    let snapshot = match wanted.part {
        SnapshotPart::Value => schema.whole_value_snapshot(),
        _ => schema.snapshot(part),
    };
    let snapshot =
        snapshot.map_err(|error: Error| match format!("state `{}`: {error}", state.name()) {
            message if schema.has(part) => Failure::Data(message),
            message => Failure::Usage(format!("{message}; choose another `--part`")),
        })?;
    out.write_all(snapshot.to_json().as_bytes())?;
    out.finish()?;
    Ok(ExitCode::SUCCESS)
}

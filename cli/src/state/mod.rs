//! `typeloom state`: savepoints and checkpoints.

mod check;
mod connectors;
mod diff;
mod inspection;
mod opened;
mod rewrite;
mod table;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;
use typeloom_savepoint::{Error, Part, Savepoint, StateKind};

use crate::args::location::LocationArgs;
use crate::args::state::{ExportArgs, ExportFormat, SnapshotArgs, SnapshotPart, StateCommand};
use crate::args::{Args, FOR_NEEDS_PARQUET};
use crate::failure::{Failure, Result};
use crate::io::output::OutputFile;
use crate::{parquet, terminal};

pub fn run(args: &Args, command: &StateCommand) -> Result<ExitCode> {
    let output = args.output.as_deref();
    let open = |location| -> Result<_> {
        let savepoint = opened::open(args, location)?;
        let sources = Vec::from_iter(savepoint.files().into_iter().map(PathBuf::from));
        Ok((savepoint, OutputFile::create(output, &sources)?))
    };
    match command {
        StateCommand::Inspect { location, json } => {
            let (savepoint, out) = open(location)?;
            let inspection = savepoint.inspect()?;
            print(&inspection, *json, inspection::draw, out)?;
            Ok(report(&inspection.problems))
        }
        StateCommand::Diff { old, new, json } => {
            let (savepoint, out) = open(old)?;
            let new = LocationArgs { path: new.clone(), uids: Vec::new(), ..old.clone() };
            let diff = savepoint.diff(&opened::of_new_job(args, &new, &args.classes)?)?;
            print(&diff, *json, diff::draw, out)?;
            Ok(report(&diff.problems))
        }
        StateCommand::Export(wanted) => {
            let (savepoint, out) = open(&wanted.location)?;
            export(savepoint, wanted, wanted.format(output), out)
        }
        StateCommand::Snapshot(wanted) => snapshot(
            &opened::open(args, &wanted.location)?,
            wanted,
            OutputFile::create(output, &[])?,
        ),
        StateCommand::Files { location, verify } => {
            files(&opened::open(args, location)?, *verify, OutputFile::create(output, &[])?)
        }
        StateCommand::Check(check) => check::run(args, check, OutputFile::create(output, &[])?),
        StateCommand::Rewrite(edits) => rewrite::run(args, edits, OutputFile::create(output, &[])?),
    }
}

/// Prints the problems that a run has skipped over. The exit status is 1 if there are any.
fn report(problems: &[String]) -> ExitCode {
    problems.iter().for_each(|problem| terminal::say("error", problem));
    if problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn print<T: Serialize>(
    found: &T,
    as_json: bool,
    draw: fn(&T, &mut OutputFile) -> io::Result<()>,
    mut out: OutputFile,
) -> io::Result<()> {
    if as_json {
        serde_json::to_writer(&mut out, found)?;
        writeln!(out)?;
    } else {
        draw(found, &mut out)?;
    }
    out.finish()
}

fn export(
    mut savepoint: Savepoint,
    wanted: &ExportArgs,
    format: ExportFormat,
    mut out: OutputFile,
) -> Result<ExitCode> {
    if out.is_terminal() {
        // A progress bar would garble the exported lines.
        savepoint = savepoint.with_progress(|_, _| {});
    }
    let mut export = savepoint.export();
    if let Some(operator) = &wanted.operator {
        export = export.operator(operator);
    }
    if let Some(state) = &wanted.state {
        export = export.state(state);
    }
    if let Some(key) = &wanted.key {
        export = export.key(key);
    }
    if let Some(key_groups) = &wanted.key_groups {
        export = export.key_groups(key_groups.clone());
    }
    if wanted.raw {
        export = export.with_raw();
    }
    if wanted.details {
        export = export.with_details();
    }
    let exported = match (format, wanted.reader) {
        (ExportFormat::Parquet, reader) => parquet::export(export, reader, &mut out)?,
        (ExportFormat::Jsonl, None) => export.to_json_lines(&mut out)?,
        (ExportFormat::Jsonl, Some(_)) => return Err(Failure::usage(FOR_NEEDS_PARQUET)),
    };
    if exported.is_usable {
        out.finish()?;
    }
    exported.notes.iter().for_each(|note| terminal::say("note", note));
    Ok(report(&exported.problems))
}

fn files(savepoint: &Savepoint, verify: bool, mut out: OutputFile) -> Result<ExitCode> {
    let problems = if verify { savepoint.verify()? } else { Vec::new() };
    let files = savepoint.files();
    let written =
        files.iter().try_for_each(|file| writeln!(out, "{file}")).and_then(|()| out.finish());
    // Report the problems even if the list could not be written, since scripts rely on it.
    if problems.is_empty() {
        written?;
    }
    Ok(report(&problems))
}

fn snapshot(savepoint: &Savepoint, wanted: &SnapshotArgs, mut out: OutputFile) -> Result<ExitCode> {
    let state = savepoint.operator(&wanted.operator)?.state(&wanted.state)?;
    let schema = state.schema();
    let part = match wanted.part {
        SnapshotPart::Key if state.kind() == StateKind::Broadcast => Part::MapKey,
        SnapshotPart::Key => Part::Key,
        SnapshotPart::Namespace => Part::Namespace,
        SnapshotPart::MapKey => Part::MapKey,
        SnapshotPart::Value | SnapshotPart::Element => Part::Value,
    };
    let snapshot = match wanted.part {
        SnapshotPart::Value => schema.named_whole_value_snapshot(),
        _ => schema.named_snapshot(part),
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

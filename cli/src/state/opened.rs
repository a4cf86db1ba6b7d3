//! Opens a savepoint with the options of the command line.

use std::fs;
use std::path::{Path, PathBuf};

use typeloom_savepoint::{Error, OpenOptions, OperatorId, Savepoint, SqlPlan};

use crate::args::location::LocationArgs;
use crate::args::{Args, KryoVersion};
use crate::failure::{Failure, Result};
use crate::io::progress::Progress;
use crate::terminal;

pub fn open(args: &Args, location: &LocationArgs) -> Result<Savepoint> {
    of_old_job(args, location, None)
}

/// Opens the old job's savepoint. If it was already converted to `new_plan`, it gets that plan.
pub fn of_old_job(
    args: &Args,
    location: &LocationArgs,
    new_plan: Option<&Path>,
) -> Result<Savepoint> {
    let opened = with_kryo(args, location, args.kryo, &args.classes)?;
    if let Some((from, to)) = location.plan.as_deref().zip(new_plan)
        && opened.was_converted(&read_plan(from)?, &read_plan(to)?)
    {
        let to = to.display();
        terminal::say(
            "note",
            format_args!("the savepoint has been converted, so its plan is `{to}`"),
        );
        return with_plan(opened, new_plan);
    }
    with_plan(opened, location.plan.as_deref())
}

/// Opens the new job's savepoint. `--kryo` is for the old records, so it is ignored here.
pub fn of_new_job(args: &Args, location: &LocationArgs, classes: &[PathBuf]) -> Result<Savepoint> {
    with_plan(with_kryo(args, location, None, classes)?, location.plan.as_deref())
}

fn with_plan(savepoint: Savepoint, file: Option<&Path>) -> Result<Savepoint> {
    let Some(file) = file else { return Ok(savepoint) };
    savepoint.with_plan(&read_plan(file)?).map_err(|error| in_plan(file, error))
}

/// Opens a savepoint with the `given` Kryo, or else with that of its Flink version.
fn with_kryo(
    args: &Args,
    location: &LocationArgs,
    given: Option<KryoVersion>,
    classes: &[PathBuf],
) -> Result<Savepoint> {
    let mut options = OpenOptions::default();
    for [from, to] in location.map_path.as_chunks().0 {
        options.map_path(from, to);
    }
    let savepoint = options.open(&location.path)?;
    if let Some(output) = args.output.as_deref().filter(|path| is_part_of(&savepoint, path)) {
        let output = output.display();
        let reason = format!("cannot write `{output}`: it is a file of the savepoint");
        return Err(Failure::Usage(reason));
    }
    if savepoint.was_chosen_as_latest() {
        terminal::say("note", format_args!("the latest checkpoint is {}", savepoint.location()));
    }
    let config = args.config_with(Some(kryo(&savepoint, given, args.override_kryo)?), classes)?;
    let mut savepoint = savepoint.with_config(config).with_progress(Progress::of_scans());
    for uid in &location.uids {
        let has_its_hash = savepoint.operator_with_id(OperatorId::of_uid(uid)).is_some();
        if has_its_hash || savepoint.operators().iter().any(|own| own.uid() == Some(uid)) {
            savepoint = savepoint.with_uid(uid);
        } else {
            terminal::say("warning", format_args!("no operator has the uid `{uid}`"));
        }
    }
    Ok(savepoint)
}

fn read_plan(file: &Path) -> Result<SqlPlan> {
    let unreadable =
        |error| Failure::usage(format_args!("cannot read `{}`: {error}", file.display()));
    let json = fs::read_to_string(file).map_err(unreadable)?;
    SqlPlan::from_json(&json).map_err(|error| in_plan(file, error))
}

fn in_plan(file: &Path, error: Error) -> Failure {
    match error {
        Error::InvalidPlan { .. } => Failure::usage(format_args!("`{}`: {error}", file.display())),
        other => other.into(),
    }
}

fn is_part_of(savepoint: &Savepoint, path: &Path) -> bool {
    let Ok(path) = fs::canonicalize(path) else { return false };
    savepoint.files().iter().any(|file| fs::canonicalize(file).is_ok_and(|file| file == path))
}

/// Chooses the Kryo. The wrong one reads wrong values, so `given` must match the savepoint unless
/// the user `insists`: a tool can write `_metadata` in another version than its records.
fn kryo(savepoint: &Savepoint, given: Option<KryoVersion>, insists: bool) -> Result<KryoVersion> {
    let major = savepoint.flink_major_version();
    let own = if major == 1 { KryoVersion::Two } else { KryoVersion::Five };
    let chosen = given.unwrap_or(own);
    if chosen != own && !insists {
        return Err(Failure::usage(format_args!(
            "Flink {major}.x wrote {}, and has another Kryo than `--kryo` says; leave that option \
             out, or add `--override-kryo` if the records are certain to be the other Kryo's",
            savepoint.location()
        )));
    }
    Ok(chosen)
}

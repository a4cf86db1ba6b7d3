//! `typeloom state rewrite`.

use std::io::Write;
use std::process::ExitCode;

use clap::{Args as _, FromArgMatches};
use typeloom::java::Instant;
use typeloom_savepoint::{JsonEdits, Savepoint};

use super::opened;
use crate::args::Args;
use crate::args::location::LocationArgs;
use crate::args::rewrite::RewriteArgs;
use crate::failure::{Failure, Result};
use crate::io::input;
use crate::io::output::OutputFile;
use crate::io::progress::Progress;
use crate::terminal::{self, printable};

impl RewriteArgs {
    /// Starts a rewrite with the edits that need no JSON file. `new` is the savepoint of `--like`.
    fn start(
        &self,
        old: &Savepoint,
        new: Option<&Savepoint>,
    ) -> Result<typeloom_savepoint::Rewrite> {
        let mut rewrite = old.rewrite();
        for [operator, uid] in self.rename_uid.as_chunks().0 {
            rewrite.rename_uid(operator, uid)?;
        }
        for [operator, id] in self.move_to_id.as_chunks().0 {
            rewrite.move_to_id(operator, id)?;
        }
        for [operator, from, to] in self.rename_state.as_chunks().0 {
            rewrite.rename_state(operator, from, to)?;
        }
        for [from, to] in self.rename_class.as_chunks().0 {
            rewrite.rename_class(from, to);
        }
        for [from, to] in self.rename_field.as_chunks().0 {
            rewrite.rename_field(from, to);
        }
        for [operator, state, time] in self.expire_before.as_chunks().0 {
            rewrite.expire_before(operator, state, milliseconds(time)?)?;
        }
        for [operator, topic, partition, offset] in self.set_offset.as_chunks().0 {
            let malformed =
                |_| Failure::usage(format_args!("`{partition}` is no number of a partition"));
            rewrite.set_offset(
                operator,
                topic,
                partition.parse().map_err(malformed)?,
                offset.parse()?,
            )?;
        }
        for operator in &self.drop_operator {
            rewrite.drop_operator(operator)?;
        }
        for [operator, state] in self.drop_state.as_chunks().0 {
            rewrite.drop_state(operator, state)?;
        }
        if let Some(key_groups) = self.max_parallelism {
            rewrite.max_parallelism(key_groups);
        }
        if let Some(new) = new.filter(|_| self.like.is_some()) {
            rewrite.like(new);
            for [operator, state, list] in self.map_columns.as_chunks().0 {
                rewrite.map_columns_from_text(operator, state, list)?;
            }
        }
        for doubt in self.new_job.accepted() {
            rewrite.accept(doubt);
        }
        Ok(rewrite)
    }

    fn open_new(&self, args: &Args) -> Result<Option<Savepoint>> {
        let own_classes = &self.new_job.new_classes;
        let plan = self.new_job.new_plan.clone();
        if plan.is_some() && self.like.is_none() {
            return Err(Failure::usage("`--new-plan` needs `--like`"));
        }
        let Some(path) = self.like.clone() else {
            return if own_classes.is_empty() {
                Ok(None)
            } else {
                Err(Failure::usage("`--new-classes` needs `--like`"))
            };
        };
        let location =
            LocationArgs { path, map_path: self.location.map_path.clone(), uids: Vec::new(), plan };
        let classes = if own_classes.is_empty() { &args.classes } else { own_classes };
        opened::of_new_job(args, &location, classes).map(Some)
    }
}

/// Dry-runs `state rewrite` with the arguments `words`: it fails as that would, but writes nothing.
/// `old` and `new` are the savepoints that the arguments name.
pub fn rehearse(
    args: &Args,
    words: &[String],
    old: &Savepoint,
    new: Option<&Savepoint>,
) -> Result<()> {
    let command = RewriteArgs::augment_args(clap::Command::new("rewrite").no_binary_name(true));
    let edits = command
        .try_get_matches_from(words)
        .and_then(|matches| RewriteArgs::from_arg_matches(&matches));
    let edits = edits.map_err(|error| Failure::usage(error.kind()))?;
    // Unlike `check`, `rewrite` also applies `--classes` to the new job, so reopen that.
    let shares_classes = args.has_classes() && edits.new_job.new_classes.is_empty();
    let reopened = if shares_classes { edits.open_new(args)? } else { None };
    Ok(edits.start(old, reopened.as_ref().or(new))?.plan()?)
}

fn milliseconds(time: &str) -> Result<i64> {
    let of_instant = |instant: Instant| {
        instant.seconds().checked_mul(1000)?.checked_add(i64::from(instant.nano() / 1_000_000))
    };
    time.parse().ok().or_else(|| of_instant(time.parse().ok()?)).ok_or_else(|| {
        Failure::usage(format_args!(
            "`{time}` is no time; give one as 2026-03-01T12:00:00Z, or in milliseconds since 1970"
        ))
    })
}

pub fn run(args: &Args, edits: &RewriteArgs, mut out: OutputFile) -> Result<ExitCode> {
    let savepoint = opened::of_old_job(args, &edits.location, edits.new_job.new_plan.as_deref())?;
    let mut rewrite = edits.start(&savepoint, edits.open_new(args)?.as_ref())?;
    if edits.replace_lists {
        rewrite.replace_lists();
    }
    let mut from_json = JsonEdits::new(&savepoint);
    for [operator, file] in edits.delete_keys.as_chunks().0 {
        from_json.delete_keys(operator, file, input::open(file.as_ref())?)?;
    }
    for file in &edits.put {
        from_json.put(&file.display().to_string(), input::open(file)?)?;
    }
    let unchanged = from_json.apply(&mut rewrite)?;

    let sizes = savepoint.operators().iter().map(|own| own.stored_bytes().unwrap_or(0));
    let progress = Progress::new(Some(sizes.fold(0, u64::saturating_add)));
    let mut summary = rewrite.on_progress(move |bytes| progress.set(bytes)).write(&edits.out)?;
    // Dropping the rewrite clears the progress bar.
    drop(rewrite);
    savepoint.missing_keys(&summary)?.iter().for_each(|key| terminal::say("note", key));
    summary.changes.extend(unchanged);
    writeln!(out, "{}", printable(&summary.to_string()))?;
    out.finish()?;
    Ok(ExitCode::SUCCESS)
}

//! `typeloom state export`.

mod lines;
mod losses;
#[cfg(feature = "parquet")]
mod parquet;
mod plan;

use std::process::ExitCode;

use super::args::{Export, Format};
use super::opened::Opened;
use super::problems::Problems;
use crate::failure::Result;
use crate::io::output::Output;
use crate::io::terminal;
use plan::Job;

pub fn run(
    mut opened: Opened,
    export: &Export,
    format: Format,
    mut out: Output,
) -> Result<ExitCode> {
    let mut problems = Problems::default();
    let jobs = plan::jobs(&mut opened, export, &mut problems)?;
    match format {
        Format::Jsonl => {
            let has_lines = lines::write(&opened, &jobs, export.details, &mut problems, &mut out)?;
            if !has_lines && problems.is_empty() {
                terminal::say("note", nothing_found(export));
            }
        }
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::write(&opened, &jobs, export.details, &mut problems, &mut out)?,
        #[cfg(not(feature = "parquet"))]
        Format::Parquet => {
            let message = "Parquet needs the feature `parquet`, which this build lacks";
            return Err(crate::failure::Failure::usage(message));
        }
    }
    if export.operator.is_none() && export.selects_whole_operators() {
        opened.savepoint.check_file_sizes().into_iter().next().map_or(Ok(()), Err)?;
    }
    // Lines that are left out are named, and the others are of use. A Parquet file has only one state.
    let is_usable = match format {
        Format::Jsonl => !problems.has_faulty_file(),
        Format::Parquet => problems.is_empty(),
    };
    if is_usable {
        out.finish()?;
    }
    for Job { operator, label, .. } in jobs.iter().filter(|_| export.selects_whole_operators()) {
        if operator.in_flight_bytes() > 0 {
            terminal::say(
                "note",
                format_args!("operator `{label}` has records in flight, which are not state"),
            );
        }
    }
    Ok(problems.report())
}

fn nothing_found(export: &Export) -> String {
    let place = if export.key_groups.is_some() { " in those key groups" } else { "" };
    match &export.key {
        Some(key) => format!("no entry{place} has the key {key}"),
        None => format!("there are no entries{place}"),
    }
}

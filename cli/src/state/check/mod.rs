//! `typeloom state check`.

mod checked;
mod command;
mod report;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use typeloom_savepoint::OperatorId;

use super::opened;
use crate::args::Args;
use crate::args::check::CheckArgs;
use crate::args::location::LocationArgs;
use crate::failure::{Failure, Result};
use crate::io::output::OutputFile;
use checked::Checked;
use report::Report;

pub fn run(args: &Args, check: &CheckArgs, mut out: OutputFile) -> Result<ExitCode> {
    let new_plan = check.new_job.new_plan.as_deref();
    if new_plan.is_some() && check.new.is_none() {
        return Err(Failure::usage("`--new-plan` needs NEW, a savepoint of the new job"));
    }
    let at = |path: &Path, plan: Option<&Path>| LocationArgs {
        path: path.into(),
        map_path: check.map_path.clone(),
        uids: vec![],
        plan: plan.map(Into::into),
    };
    let old = opened::of_old_job(args, &at(&check.old, check.plan.as_deref()), new_plan)?;
    let open_new =
        |path: &Path| opened::of_new_job(args, &at(path, new_plan), &check.new_job.new_classes);
    let new = check.new.as_deref().map(open_new).transpose()?;
    let given_uids = check.uids.iter().map(|uid| (OperatorId::of_uid(uid), &**uid)).collect();
    let checked = Checked { args, check, old, new, given_uids };
    let findings = checked.deploy().check()?;

    let report = Report::new(&checked, &findings);
    let text = if check.json {
        serde_json::to_string_pretty(&report).unwrap_or_default() + "\n"
    } else {
        report.to_text()
    };
    let written = out.write_all(text.as_bytes()).and_then(|()| out.finish());
    // Exit with 1 even if the report could not be written, since scripts rely on it.
    if !report.restores {
        return Ok(ExitCode::FAILURE);
    }
    Ok(written.map(|()| ExitCode::SUCCESS)?)
}

//! The findings of a check, as text and as JSON.

use serde::Serialize;
use typeloom_savepoint::{Doubt, Finding, Fix};

use super::checked::Checked;
use super::command::RewriteOptions;
use crate::terminal::printable;

/// Above this many problems, findings get no command each, since each would repeat all the edits.
const MOST_COMMANDS: usize = 50;

#[derive(Serialize)]
pub struct Report<'a> {
    pub restores: bool,
    findings: Vec<ReportedFinding<'a>>,
    /// One rewrite that fixes every problem which a rewrite can fix without dropping state.
    command: Option<String>,
    /// A rewrite that also drops the state which cannot be kept.
    #[serde(rename = "dropping_command")]
    dropping: Option<String>,
}

/// A finding as it is printed, with its operator's uid or id as text.
#[derive(Serialize)]
struct ReportedFinding<'a> {
    severity: &'static str,
    /// The value of `--accept` that waives this finding, if there is one.
    kind: Option<&'static str>,
    operator: Option<String>,
    state: Option<&'a str>,
    path: &'a str,
    message: &'a str,
    remedy: String,
    command: Option<String>,
}

impl<'a> Report<'a> {
    pub fn new(checked: &Checked<'_>, findings: &'a [Finding]) -> Self {
        let (problems, notes): (Vec<_>, Vec<_>) =
            findings.iter().partition(|finding| finding.severity.is_problem());
        let drops_state = |finding: &Finding| finding.fixes.iter().any(Fix::drops_state);
        let keeping = problems.iter().copied().filter(|finding| !drops_state(finding));
        let command = RewriteOptions::of(checked, keeping).command();
        let drops_any = problems.iter().any(|finding| drops_state(finding));
        let dropping =
            drops_any.then(|| RewriteOptions::of(checked, problems.iter().copied()).command());

        // A command has the edits of the other findings too, so that its result passes the check.
        let command_of = |finding: &Finding| {
            let own = RewriteOptions::of(checked, [finding]);
            let shared = dropping.as_ref().filter(|_| drops_state(finding)).unwrap_or(&command);
            // `--like` converts all states at once, so it needs the other findings' edits too.
            shared.clone().or_else(|hint| if own.converts() { Err(hint) } else { own.command() })
        };
        let line = |finding: &'a Finding| {
            let is_open = finding.severity.is_problem();
            let mut remedy = if is_open || finding.doubt.is_none() {
                finding.remedy.clone()
            } else {
                String::new()
            };
            let has_command =
                is_open && !finding.fixes.is_empty() && problems.len() <= MOST_COMMANDS;
            let command = has_command.then(|| command_of(finding));
            let command =
                command.and_then(|command| command.inspect_err(|hint| remedy += hint).ok());
            if let Some(doubt) = finding.doubt.filter(|_| is_open) {
                remedy += &format!(". To vouch for it, give `--accept {}`", doubt.name());
            }
            ReportedFinding {
                severity: finding.severity.name(),
                kind: finding.doubt.map(Doubt::name),
                operator: finding.operator.map(|id| checked.label(id)),
                state: finding.state.as_deref(),
                path: &finding.path,
                message: &finding.message,
                remedy,
                command,
            }
        };
        let findings = problems.iter().copied().chain(notes).map(line).collect();
        Self {
            restores: problems.is_empty(),
            findings,
            command: command.ok(),
            dropping: dropping.and_then(Result::ok),
        }
    }

    pub fn to_text(&self) -> String {
        let problems = self.findings.iter().filter(|finding| finding.severity != "note").count();
        let for_all = [
            ("This one rewrite fixes all that can be fixed without dropping state:", &self.command),
            ("This rewrite also drops the state that cannot be kept:", &self.dropping),
        ];
        let for_all = for_all.into_iter().filter(|_| problems > 1);
        let for_all =
            Vec::from_iter(for_all.filter_map(|(title, command)| Some((title, command.as_ref()?))));
        let mut lines = Vec::new();
        for finding in &self.findings {
            let operator = finding.operator.as_ref().map(|name| format!("operator `{name}`"));
            let state = finding.state.map(|name| format!("state `{name}`"));
            let path = (!finding.path.is_empty()).then(|| format!("at `{}`", finding.path));
            let place = Vec::from_iter([operator, state, path].into_iter().flatten()).join(", ");
            lines.push(format!(
                "{}: {}",
                finding.severity,
                if place.is_empty() { "the savepoint" } else { &place }
            ));
            lines.push(format!("  {}", finding.message));
            lines.extend(
                (!finding.remedy.is_empty()).then(|| format!("  remedy: {}", finding.remedy)),
            );
            let own_command = finding
                .command
                .iter()
                .filter(|&own| for_all.iter().all(|&(_, command)| command != own));
            lines.extend(own_command.map(|command| format!("  {command}")));
            lines.push(String::new());
        }
        lines.push(match problems {
            0 => "No problems.".into(),
            1 => "1 problem.".into(),
            _ => format!("{problems} problems."),
        });
        for (title, command) in for_all {
            lines.extend([title.into(), format!("  {command}")]);
        }
        // Names come from files, so escape them to keep them from faking a line of the report.
        lines.iter().map(|line| printable(line).replace('\n', "\\n") + "\n").collect()
    }
}

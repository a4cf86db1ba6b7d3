//! Prints the result of `state inspect` as text.

use std::cmp::Reverse;
use std::io::{self, Write};

use indicatif::HumanBytes;
use typeloom_savepoint::{Inspection, OperatorReport, Size, StateReport};

use super::connectors;
use super::table::{one_line, or_unknown, shortened, table};
use crate::histogram;

/// Up to this many subtasks or key groups each get a bar. With more, only the largest do.
const MOST_BARS: usize = 16;
const FULLEST_BARS: usize = 5;
/// Stripped from type names to keep the lines short.
const WINDOW_PACKAGE: &str = "org.apache.flink.streaming.api.windowing.windows.";

pub fn draw(report: &Inspection, out: &mut impl Write) -> io::Result<()> {
    let Inspection { kind, checkpoint_id, flink, metadata, .. } = report;
    let noun = if *kind == "checkpoint" { "" } else { " savepoint" };
    writeln!(out, "{kind}{noun} (id {checkpoint_id}) of Flink {flink}.x: {}", one_line(metadata))?;
    if report.master_state_bytes > 0 {
        writeln!(out, "checkpoint hooks have stored {}", HumanBytes(report.master_state_bytes))?;
    }
    let is_plain =
        |operator: &&OperatorReport| operator.states.is_empty() && remarks(operator).is_empty();
    let (stateless, others): (Vec<_>, Vec<_>) = report.operators.iter().partition(is_plain);
    for operator in others {
        draw_operator(operator, out)?;
    }
    if !stateless.is_empty() {
        let labels: Vec<_> = stateless.iter().map(|operator| operator.label()).collect();
        writeln!(out, "\nwithout state: {}", one_line(&labels.join(", ")))?;
    }
    if *flink == 1 && report.operators.iter().all(|operator| operator.uid.is_none()) {
        writeln!(out, "\nFlink 1.x stores no uids. `--uid NAME` puts one on its operator.")?;
    }
    Ok(())
}

fn draw_operator(operator: &OperatorReport, out: &mut impl Write) -> io::Result<()> {
    let name = operator.name.as_ref().filter(|name| *name != operator.label());
    let name = name.map(|name| format!(" ({name})")).unwrap_or_default();
    writeln!(out, "\noperator {}", one_line(&format!("{}{name}", operator.label())))?;
    let kind = operator.sql_kind.map(|kind| format!("SQL {kind}"));
    let description =
        operator.description.clone().filter(|own| operator.name.as_ref() != Some(own));
    let purpose = Vec::from_iter(kind.into_iter().chain(description)).join(": ");
    if !purpose.is_empty() {
        writeln!(out, "  {}", one_line(&purpose))?;
    }
    let key = operator.states.iter().find_map(|state| state.key.as_ref());
    let facts = [
        operator.uid.as_ref().map(|_| format!("id {}", operator.id)),
        Some(format!(
            "parallelism {} of at most {}",
            operator.parallelism, operator.max_parallelism
        )),
        key.map(|key| format!("keyed by {key}")),
    ];
    writeln!(out, "  {}", one_line(&Vec::from_iter(facts.into_iter().flatten()).join(", ")))?;
    for remark in remarks(operator) {
        writeln!(out, "  {remark}")?;
    }

    let rows = operator.states.iter().map(|state| {
        let entries = or_unknown(state.entries);
        let bytes = or_unknown(state.bytes.map(HumanBytes));
        [state.name.clone(), state.kind.into(), entries, bytes, type_and_marks(state)]
    });
    table(["state", "kind", ">entries", ">bytes", "type"], rows, out)?;
    for state in &operator.states {
        if let Some(reason) = &state.undecodable {
            writeln!(
                out,
                "  {}",
                one_line(&format!("`{}` cannot be decoded: {reason}", state.name))
            )?;
        }
    }

    connectors::draw(operator, out)?;
    // Only keys can be spread unevenly.
    if key.is_some() {
        skew("subtask", &operator.subtasks, out)?;
        skew("key group", &operator.key_groups, out)?;
    }
    let rows = operator.largest_keys.iter().map(|key| {
        [
            shortened(key.key.get()),
            key.state.clone(),
            key.entries.to_string(),
            HumanBytes(key.bytes).to_string(),
        ]
    });
    table(["largest keys", "state", ">entries", ">bytes"], rows, out)
}

fn remarks(operator: &OperatorReport) -> Vec<String> {
    let sized =
        |bytes: u64, what: &str| (bytes > 0).then(|| format!("{} of {what}", HumanBytes(bytes)));
    let finished = &operator.finished_subtasks;
    let remarks = [
        operator.finished.then(|| "finished".into()),
        (!finished.is_empty()).then(|| format!("finished subtasks: {finished:?}")),
        operator.unreadable.then(|| "its state cannot be read".into()),
        sized(operator.coordinator_bytes.unwrap_or(0), "coordinator state"),
        sized(operator.in_flight_bytes, "records in flight, which no state reflects yet"),
        sized(operator.raw_bytes, "raw state, which only its own code can read"),
    ];
    remarks.into_iter().flatten().collect()
}

fn type_and_marks(state: &StateReport) -> String {
    let window = state.namespace.as_ref().map(|namespace| format!("per {namespace}"));
    let marks = [(state.ttl, "[TTL]"), (state.kryo, "[Kryo]")];
    let marks = marks.into_iter().filter(|&(is_set, _)| is_set).map(|(_, mark)| mark.to_owned());
    let words: Vec<_> = state.value.clone().into_iter().chain(window).chain(marks).collect();
    words.join(" ").replace(WINDOW_PACKAGE, "")
}

fn skew(what: &str, sizes: &[Size], out: &mut impl Write) -> io::Result<()> {
    let most = sizes.iter().map(|size| size.bytes).max().unwrap_or(0);
    if sizes.len() < 2 || most == 0 {
        return Ok(());
    }
    let mut shown: Vec<_> = sizes.iter().enumerate().collect();
    if shown.len() > MOST_BARS {
        shown.sort_by_key(|(_, size)| Reverse(size.bytes));
        shown.truncate(FULLEST_BARS);
        shown.retain(|(_, size)| size.bytes > 0);
    }
    let rows = shown.iter().map(|(index, size)| {
        let bar = histogram::bar(size.bytes, most);
        [index.to_string(), size.entries.to_string(), HumanBytes(size.bytes).to_string(), bar]
    });
    table([&format!(">{what}"), ">entries", ">bytes", ""], rows, out)?;
    let mean = sizes.iter().map(|size| size.bytes as f64).sum::<f64>() / sizes.len() as f64;
    writeln!(
        out,
        "  the fullest of {} {what}s has {:.2} times the mean",
        sizes.len(),
        most as f64 / mean
    )
}

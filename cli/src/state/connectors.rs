//! Prints what a source or a sink has stored, as tables.

use std::io::{self, Write};

use indicatif::HumanBytes;
use typeloom_savepoint::OperatorReport;

use super::table::{or_unknown, table};

pub fn draw(operator: &OperatorReport, out: &mut impl Write) -> io::Result<()> {
    let text = |offset: &serde_json::Value| offset.to_string().replace('"', "");
    let rows = operator.kafka.iter().map(|read| {
        let stop = read.stopping_offset.as_ref().map(|stop| format!("stops at {}", text(stop)));
        let [partition, subtask] = [read.partition, read.subtask].map(|own| own.to_string());
        [read.topic.clone(), partition, text(&read.offset), subtask, stop.unwrap_or_default()]
    });
    table(["Kafka topic", ">partition", ">offset", ">subtask", ""], rows, out)?;

    let state = &operator.connector;
    let rows = state.kafka_enumerator.iter().map(|own| {
        let status = if own.assigned { "assigned" } else { "not assigned" };
        [own.topic.clone(), own.partition.to_string(), status.into()]
    });
    table(["enumerator's topic", ">partition", ""], rows, out)?;

    let rows = state.file_splits.iter().map(|split| {
        let offset = split.offset.unwrap_or(split.start).to_string();
        let subtask = split.subtask.map_or("waiting".into(), |subtask| subtask.to_string());
        [split.path.clone(), offset, split.records.to_string(), subtask]
    });
    table(["file to read", ">from byte", ">records read", ">subtask"], rows, out)?;
    table(["discovered file"], state.discovered_files.iter().map(|file| [file.clone()]), out)?;

    let rows = state.pending_transactions.iter().map(|own| {
        [own.transaction.to_string(), or_unknown(own.checkpoint), own.subtask.to_string()]
    });
    table(["pending transaction", ">checkpoint", ">subtask"], rows, out)?;

    let rows = state.pending_files.iter().map(|file| {
        let status = if file.in_progress { "in progress" } else { "closed" };
        let bytes = or_unknown(file.bytes.map(HumanBytes));
        [or_unknown(file.path.as_ref()), bytes, file.subtask.to_string(), status.into()]
    });
    table(["pending file", ">bytes", ">subtask", ""], rows, out)
}

//! Entries as JSON Lines.

use std::io::Write;
use std::mem::replace;

use serde_json::json;
use typeloom::{Types, Value};
use typeloom_json::Printer;

use super::losses::Losses;
use super::plan::{ExportOptions, OperatorExport};
use super::raw;
use crate::entry::{RawEntry, Times};
use crate::error::{Error, Result};
use crate::json::{self, GLOBAL_WINDOW, member};
use crate::parallel::Scans;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::scan::Scan;
use crate::schema::{Part, Schema, StateKind};
use crate::state::State;
use crate::threads::{CHUNK, Sender};

/// Writes the entries of `jobs` to `out` as JSON Lines. Returns whether any line was written.
pub fn write(
    savepoint: &Savepoint,
    jobs: &[OperatorExport],
    wanted: &ExportOptions,
    problems: &mut Problems,
    notes: &mut Vec<String>,
    out: &mut impl Write,
) -> Result<bool> {
    let mut scans = Scans::new(savepoint, jobs.iter().map(|job| &job.operator));
    let mut has_lines = false;
    for job in jobs {
        let forms_of = |state| LineForm::all(job, state, wanted);
        let forms: Vec<_> = job.states.iter().map(forms_of).collect();
        let mut left_out = Losses::default();
        let mut printed_raw = Losses::default();
        let take = |lines: Vec<u8>| {
            has_lines |= !lines.is_empty();
            Ok(out.write_all(&lines).map_err(typeloom::Error::from)?)
        };
        let work = |scan, send: Sender<'_, _>| print_all(scan, &forms, wanted.raw, send);
        scans.in_pieces((&job.operator, &job.selection), work, take, |(lost, raw)| {
            left_out.merge(lost);
            printed_raw.merge(raw);
        })?;
        left_out.report(job, problems);
        notes.extend(printed_raw.into_notes(job));
    }
    Ok(has_lines)
}

/// Prints the entries of `scan`, and sends the lines in chunks. `forms` is indexed by state.
/// Returns the counts of the entries that were left out and of those that were printed raw.
fn print_all(
    scan: Scan,
    forms: &[Vec<LineForm<'_>>],
    prints_raw: bool,
    send: Sender<'_, Vec<u8>>,
) -> Result<(Losses, Losses)> {
    // A chunk is sent once it is full, so it needs room for one more line.
    let new_chunk = || Vec::with_capacity(CHUNK + CHUNK / 8);
    let mut lines = new_chunk();
    let mut times = Times::default();
    let mut printed_raw = Losses::default();
    let left_out = Losses::of(scan, |entry| {
        let start = lines.len();
        let forms = &forms[entry.state_index()];
        let Some(form) = forms.iter().find(|form| std::ptr::eq(form.schema, entry.schema())) else {
            return Ok(Ok(()));
        };
        if let Err(error) = form.print(entry, &mut times, &mut lines) {
            lines.truncate(start);
            let cause = entry.blame(error);
            if !prints_raw || matches!(cause, Error::Corrupt { .. }) {
                return Ok(Err(cause));
            }
            form.print_raw(entry, &mut lines);
            printed_raw.add_entry(entry.state_index(), cause);
        }
        if let len @ CHUNK.. = lines.len() {
            send(replace(&mut lines, new_chunk()), len)?;
        }
        Ok(Ok(()))
    });
    // Send the lines even if the scan failed: those before the corruption are still useful.
    send(lines, 0)?;
    Ok((left_out?, printed_raw))
}

/// How the entries of one state are printed, for the subtasks that share a schema.
struct LineForm<'a> {
    schema: &'a Schema,
    /// The start of every line, up to and including the state's name.
    start: String,
    parts: [PartForm; Part::ALL.len()],
    details: bool,
    max_parallelism: u32,
}

enum PartForm {
    /// Printed by the printer, after the prefix `,"name":`.
    Printed(String, Box<Printer>),
    /// Always printed as this text, since the part is absent or has only one possible value.
    Constant(String),
    /// The part cannot be printed, for this reason.
    Unknown(String),
}

impl PartForm {
    fn of(schema: &Schema, part: Part) -> Self {
        let name = format!(",\"{}\":", part.name());
        let is_void =
            schema.snapshot(part).is_ok_and(|own| *own.type_information() == Types::void());
        if !schema.has(part) {
            return Self::Constant(String::new());
        } else if part == Part::Namespace && is_void {
            return Self::Constant(name + GLOBAL_WINDOW);
        }
        match json::printer(schema, part) {
            Ok(printer) => Self::Printed(name, printer.into()),
            Err(error) => Self::Unknown(error.to_string()),
        }
    }
}

impl<'a> LineForm<'a> {
    fn all(job: &OperatorExport, state: &'a State, wanted: &ExportOptions) -> Vec<Self> {
        if !job.selection.includes(state.name(), state.schema()) {
            return Vec::new();
        }
        let form = |schema: &'a Schema| Self {
            schema,
            start: format!(r#"{{"operator":{},"state":{}"#, json!(job.label), json!(state.name())),
            parts: Part::ALL.map(|part| PartForm::of(schema, part)),
            details: wanted.details,
            max_parallelism: job.operator.max_parallelism(),
        };
        state.schemas().into_iter().map(form).collect()
    }

    fn is_list(&self) -> bool {
        self.schema.kind() == StateKind::List
    }

    #[inline]
    fn start(&self, entry: &RawEntry<'_>, line: &mut Vec<u8>) {
        line.extend_from_slice(self.start.as_bytes());
        if !self.schema.kind().is_keyed() {
            member("subtask", entry.subtask(), line);
        }
    }

    /// Prints the record that `input` starts with. It is preceded by the part's name, or by just a
    /// comma if it is a list element after the first.
    #[inline]
    fn print_part(
        &self,
        part: Part,
        is_further_element: bool,
        input: &mut &[u8],
        line: &mut Vec<u8>,
    ) -> typeloom::Result<()> {
        let serializer = self.schema.dynamic(part)?;
        let (name, printer) = match &self.parts[part as usize] {
            PartForm::Printed(name, printer) => (name, printer),
            PartForm::Constant(text) => {
                line.extend_from_slice(text.as_bytes());
                return serializer.skip(input).map(drop);
            }
            PartForm::Unknown(reason) => return Err(typeloom::Error::invalid_type(reason)),
        };
        if is_further_element {
            line.push(b',');
        } else {
            line.extend_from_slice(name.as_bytes());
            line.extend((part == Part::Value && self.is_list()).then_some(b'['));
        }
        serializer.read_with(input, |record| printer.print(record, line))
    }

    #[cold]
    fn print_raw(&self, entry: &RawEntry<'_>, line: &mut Vec<u8>) {
        self.start(entry, line);
        let start = line.len();
        let mut print_key = |part, input: &mut &[u8]| self.print_part(part, false, input, line);
        if entry.bytes.read_key(self.schema, &mut Times::default(), &mut print_key).is_err() {
            line.truncate(start);
            raw::print_keys(entry, self.max_parallelism, line);
        } else if let Some(key_group) = entry.key_group().filter(|_| self.details) {
            member("key_group", key_group, line);
        }
        raw::print_value(entry, line);
        if let Some(timestamp) = entry.timestamp() {
            member("timestamp", timestamp, line);
        }
        line.extend_from_slice(b"}\n");
    }

    #[inline]
    fn print(
        &self,
        raw: &RawEntry<'_>,
        times: &mut Times,
        line: &mut Vec<u8>,
    ) -> typeloom::Result<()> {
        self.start(raw, line);
        let mut has_value = false;
        raw.read_parts(times, |part, input| {
            let is_further_element = part == Part::Value && replace(&mut has_value, true);
            self.print_part(part, is_further_element, input, line)
        })?;
        match &self.parts[Part::Value as usize] {
            _ if has_value => line.extend(self.is_list().then_some(b']')),
            PartForm::Constant(_) => {}
            PartForm::Printed(name, printer) if !self.is_list() => {
                line.extend_from_slice(name.as_bytes());
                printer.print(&Value::Null, line)?;
            }
            _ => member("value", self.is_list().then_some([(); 0]), line),
        }
        self.end(raw, times, line);
        Ok(())
    }

    #[inline]
    fn end(&self, raw: &RawEntry<'_>, times: &Times, line: &mut Vec<u8>) {
        if let Some(timestamp) = times.timer {
            member("timestamp", timestamp, line);
        }
        if let Some(key_group) = raw.key_group().filter(|_| self.details) {
            member("key_group", key_group, line);
        }
        if self.details && self.schema.has_ttl() {
            if self.is_list() {
                member("last_access", &times.last_access, line);
            } else {
                member("last_access", times.last_access.first(), line);
            }
        }
        line.extend_from_slice(b"}\n");
    }
}

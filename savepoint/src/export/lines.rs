//! Entries as JSON Lines.

use std::io::Write;
use std::mem::replace;

use serde::Serialize;
use serde_json::json;
use typeloom::{Types, Value};
use typeloom_json::Printer;

use super::losses::Losses;
use super::plan::Job;
use crate::entry::{RawEntry, Times, read_watermark};
use crate::error::Result;
use crate::json::{self, GLOBAL_WINDOW};
use crate::parallel::Scans;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::scan::Scan;
use crate::schema::{Part, Schema, StateKind};
use crate::state::State;
use crate::threads::{CHUNK, Sender};

/// Says whether there was any line.
pub fn write(
    savepoint: &Savepoint,
    jobs: &[Job],
    details: bool,
    problems: &mut Problems,
    out: &mut impl Write,
) -> Result<bool> {
    let mut scans = Scans::new(savepoint, jobs.iter().map(|job| &job.operator));
    let mut has_lines = false;
    for job in jobs {
        let forms_of = |state| LineForm::all(&job.label, state, savepoint, details);
        let forms: Vec<_> = job.states.iter().map(forms_of).collect();
        let mut losses = Losses::default();
        let take = |lines: Vec<u8>| {
            has_lines |= !lines.is_empty();
            Ok(out.write_all(&lines).map_err(typeloom::Error::from)?)
        };
        let work = |scan, send: Sender<'_, _>| print_all(scan, &forms, send);
        scans
            .in_pieces((&job.operator, &job.selection), work, take, |later| losses.merge(later))?;
        losses.report(job, problems);
    }
    Ok(has_lines)
}

/// `forms` has those of each state.
fn print_all(scan: Scan, forms: &[Vec<LineForm<'_>>], send: Sender<'_, Vec<u8>>) -> Result<Losses> {
    // A chunk is sent once it is full, so it needs room for one more line.
    let new_chunk = || Vec::with_capacity(CHUNK + CHUNK / 8);
    let mut lines = new_chunk();
    let mut times = Times::default();
    let losses = Losses::of(scan, |raw| {
        let start = lines.len();
        let mut own =
            forms[raw.state_index()].iter().filter(|form| std::ptr::eq(form.schema, raw.schema()));
        let printed = own.try_for_each(|form| form.print(raw, &mut times, &mut lines));
        match lines.len() {
            _ if printed.is_err() => lines.truncate(start),
            len @ CHUNK.. => send(replace(&mut lines, new_chunk()), len)?,
            _ => {}
        }
        Ok(printed.map_err(|error| raw.blame(error)))
    });
    // The lines before a fault in the file are of use too.
    send(lines, 0).and(losses)
}

/// How the entries of one state are printed, for the subtasks that share a schema.
struct LineForm<'a> {
    schema: &'a Schema,
    /// The line up to the end of the state's name.
    start: String,
    parts: [PartForm; Part::ALL.len()],
    details: bool,
}

enum PartForm {
    /// Under its name, which has its punctuation here.
    Printed(String, Box<Printer>),
    /// As this text, since its records are all alike.
    Constant(String),
    /// Why it has no printer.
    Unknown(String),
}

impl PartForm {
    fn of(schema: &Schema, part: Part, savepoint: &Savepoint) -> Self {
        let name = format!(",\"{}\":", part.name());
        let is_void =
            schema.snapshot(part).is_ok_and(|own| *own.type_information() == Types::void());
        if !schema.has(part) {
            return Self::Constant(String::new());
        } else if part == Part::Namespace && is_void {
            return Self::Constant(name + GLOBAL_WINDOW);
        }
        match json::printer(schema, part, savepoint) {
            Ok(printer) => Self::Printed(name, printer.into()),
            Err(error) => Self::Unknown(error.to_string()),
        }
    }
}

impl<'a> LineForm<'a> {
    fn all(operator: &str, state: &'a State, savepoint: &Savepoint, details: bool) -> Vec<Self> {
        let form = |schema: &'a Schema| Self {
            schema,
            start: format!(r#"{{"operator":{},"state":{}"#, json!(operator), json!(state.name())),
            parts: Part::ALL.map(|part| PartForm::of(schema, part, savepoint)),
            details,
        };
        state.schemas().into_iter().map(form).collect()
    }

    fn is_list(&self) -> bool {
        self.schema.kind() == StateKind::List
    }

    #[inline]
    fn print(
        &self,
        raw: &RawEntry<'_>,
        times: &mut Times,
        line: &mut Vec<u8>,
    ) -> typeloom::Result<()> {
        line.extend_from_slice(self.start.as_bytes());
        if !self.schema.kind().is_keyed() {
            member("subtask", raw.subtask(), line);
        }
        let mut has_value = false;
        raw.read_parts(times, |part, input| {
            let serializer = self.schema.dynamic(part)?;
            let (name, printer) = match &self.parts[part as usize] {
                PartForm::Printed(name, printer) => (name, printer),
                PartForm::Constant(text) => {
                    line.extend_from_slice(text.as_bytes());
                    return serializer.skip(input).map(drop);
                }
                PartForm::Unknown(reason) => return Err(typeloom::Error::invalid_type(reason)),
            };
            let is_value = part == Part::Value;
            if is_value && replace(&mut has_value, true) {
                line.push(b',');
            } else {
                line.extend_from_slice(name.as_bytes());
                line.extend((is_value && self.is_list()).then_some(b'['));
            }
            match read_watermark(self.schema, part, input)? {
                Some(watermark) => printer.print(&watermark, line),
                None => serializer.read_with(input, |record| printer.print(record, line)),
            }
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

fn member(name: &str, numbers: impl Serialize, line: &mut Vec<u8>) {
    for piece in [",\"", name, "\":"] {
        line.extend_from_slice(piece.as_bytes());
    }
    // Numbers can always be written to memory.
    let _ = serde_json::to_writer(line, &numbers);
}

//! Converts streams of records to JSON Lines, and back.

use std::io::{Read, Write};

use typeloom::{ExecutionConfig, RecordReader, RecordWriter, Snapshot, Value};

use crate::{Error, Parser, Position, Printer, Texts};

/// How many bytes are written at a time.
const CHUNK: usize = 256 << 10;

const FIRST: Position = Position::of_record(1);

/// Reads consecutive records from `input`, and prints a line of JSON for each.
///
/// # Errors
///
/// The config cannot read the snapshot's records, a record is faulty, or a stream fails. The lines
/// before that record have been written.
pub fn decode(
    config: &ExecutionConfig,
    snapshot: &Snapshot,
    input: impl Read,
    output: impl Write,
) -> Result<(), Error> {
    let serializer = snapshot.create_serializer(config).map_err(|cause| FIRST.error(cause))?;
    let printer = Printer::new(snapshot, config).map_err(|cause| FIRST.error(cause))?;
    printer.print_all(serializer.reader(input), output)
}

/// Writes a record for each JSON value in `input`.
///
/// # Errors
///
/// The config cannot write the snapshot's records, a value does not fit, or a stream fails. The
/// records before that value have been written.
pub fn encode(
    config: &ExecutionConfig,
    snapshot: &Snapshot,
    input: impl Read,
    output: impl Write,
) -> Result<(), Error> {
    let serializer = snapshot.create_serializer(config).map_err(|cause| FIRST.error(cause))?;
    let parser = Parser::new(snapshot, config).map_err(|cause| FIRST.error(cause))?;
    parser.write_all(Texts::new(input, config), serializer.writer(output))
}

impl Printer {
    /// Prints a line of JSON for each record, like [`decode`] but with this printer.
    ///
    /// # Errors
    ///
    /// A record is faulty, or a stream fails. The lines before that record have been written.
    pub fn print_all(
        &self,
        mut records: RecordReader<impl Read, Value>,
        mut output: impl Write,
    ) -> Result<(), Error> {
        let mut lines = Vec::with_capacity(CHUNK + CHUNK / 8);
        let mut position = FIRST;
        loop {
            let start = lines.len();
            let printed = records.read_with(|record| self.print(record, &mut lines));
            match printed {
                Ok(true) => lines.push(b'\n'),
                _ => lines.truncate(start),
            }
            if lines.len() >= CHUNK || !matches!(printed, Ok(true)) {
                output.write_all(&lines).map_err(|cause| position.error(cause))?;
                lines.clear();
            }
            if !printed.map_err(|cause| position.error(cause))? {
                return output.flush().map_err(|cause| position.error(cause));
            }
            position.record += 1;
        }
    }
}

impl Parser {
    /// Writes a record for each JSON value, like [`encode`] but with this parser.
    ///
    /// # Errors
    ///
    /// The input is not JSON, a value does not fit the type or the limits, or a stream fails.
    pub fn write_all(
        &self,
        mut texts: Texts<impl Read>,
        mut records: RecordWriter<impl Write, Value>,
    ) -> Result<(), Error> {
        let mut last = FIRST;
        while let Some((position, json)) = texts.next_value()? {
            let written = records.write_with(|out| self.give(json, out));
            written.map_err(|cause| position.error(cause.with_offset(None)))?;
            last = position;
        }
        records.flush().map_err(|cause| last.error(cause))
    }
}

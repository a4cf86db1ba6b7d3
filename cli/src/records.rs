//! The records that `decode` reads: bare ones under a snapshot, or those of an Avro container file.

use std::io::{Chain, Cursor, Read, Write};

use typeloom::avro::{Avro, ContainerReader};
use typeloom::backend::RecordInput;
use typeloom::{ExecutionConfig, RecordReader, RecordWriter, Serializer, Snapshot, Value};
use typeloom_json::Printer;

use crate::args::Args;
use crate::failure::{Failure, Result};
use crate::schema::GIVE_A_TYPE;

pub struct InputRecords<R> {
    pub snapshot: Snapshot,
    reader: RecordSource<R>,
}

enum RecordSource<R> {
    Bare(RecordReader<R, Value>),
    Container(ContainerReader<Chain<Cursor<Vec<u8>>, R>, Value>),
}

impl Args {
    pub fn framed<R: Read>(&self, reader: RecordReader<R, Value>) -> RecordReader<R, Value> {
        if self.length_prefixed { reader.length_prefixed() } else { reader }
    }

    pub fn writer<W: Write>(
        &self,
        serializer: &Serializer<Value>,
        out: W,
    ) -> RecordWriter<W, Value> {
        if self.length_prefixed {
            serializer.writer(out).length_prefixed()
        } else {
            serializer.writer(out)
        }
    }
}

impl<R: Read> InputRecords<R> {
    /// Opens bare records under `snapshot`, or an Avro container file if there is no snapshot.
    pub fn open(
        (args, config): (&Args, &ExecutionConfig),
        snapshot: Option<&Snapshot>,
        mut input: R,
    ) -> Result<Self> {
        if let Some(snapshot) = snapshot {
            let reader =
                RecordSource::Bare(args.framed(snapshot.create_serializer(config)?.reader(input)));
            return Ok(Self { snapshot: snapshot.clone(), reader });
        }
        let mut magic = Vec::new();
        input.by_ref().take(3).read_to_end(&mut magic)?;
        if magic != b"Obj" {
            return Err(Failure::usage(format_args!(
                "this is no Avro container file, so {GIVE_A_TYPE}, or a registry with `--registry URL`"
            )));
        }
        let reader = ContainerReader::open(Cursor::new(magic).chain(input), config)?;
        let snapshot = Avro::with_schema(reader.schema(), config)?.serializer().snapshot();
        Ok(Self { snapshot, reader: RecordSource::Container(reader) })
    }

    pub fn print(self, config: &ExecutionConfig, mut out: impl Write) -> Result<()> {
        let printer = Printer::new(&self.snapshot, config)?;
        if let RecordSource::Bare(reader) = self.reader {
            return Ok(printer.print_all(reader, out)?);
        }
        let mut line = Vec::new();
        self.for_each(|record| {
            line.clear();
            printer.print(record, &mut line)?;
            line.push(b'\n');
            Ok(out.write_all(&line)?)
        })
    }

    /// Has `take` read each record, as `Serializer::read_with` does.
    pub fn for_each(
        mut self,
        mut take: impl FnMut(RecordInput<'_, '_>) -> typeloom::Result<()>,
    ) -> Result<()> {
        for number in 1u64.. {
            let read = match &mut self.reader {
                RecordSource::Bare(reader) => reader.read_with(&mut take),
                RecordSource::Container(reader) => reader.read_with(&mut take),
            };
            if !read.map_err(|error| Failure::data(format_args!("record {number}"), error))? {
                break;
            }
        }
        Ok(())
    }
}

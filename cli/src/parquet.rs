//! Parquet as the output of `decode` and of `state export`.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use typeloom::{ExecutionConfig, Snapshot};
use typeloom_arrow::{Columns, ParquetWriter};
use typeloom_savepoint::{Export, Exported};

use crate::args::{Args, ParquetReader};
use crate::failure::Result;
use crate::io::input;
use crate::io::output::OutputFile;
use crate::records::InputRecords;

pub fn export(
    export: Export,
    reader: Option<ParquetReader>,
    out: &mut OutputFile,
) -> Result<Exported> {
    out.refuse_terminal()?;
    let export = if reader == Some(ParquetReader::Spark) { export.for_spark() } else { export };
    Ok(export.to_parquet(out)?)
}

/// Writes the records in `path` as Parquet. Without a snapshot, the file is an Avro container.
pub fn decode(
    (args, config): (&Args, &ExecutionConfig),
    (snapshot, path): (Option<&Snapshot>, &Path),
    reader: Option<ParquetReader>,
    out: &mut OutputFile,
) -> Result<()> {
    // The columns may need a first pass over the records, which a pipe does not allow.
    let file = match File::open(path).ok().filter(|_| path.is_file() && path != Path::new("-")) {
        Some(file) => file,
        None => copied(input::open(path)?)?,
    };
    let records = InputRecords::open((args, config), snapshot, &file)?;
    let mut columns = Columns::of_records(config, &records.snapshot)?;
    if reader == Some(ParquetReader::Spark) {
        columns.keep_to_spark();
    }
    if columns.needs_survey() {
        records.for_each(|record| columns.survey_with(|cells| cells.set(0, record)))?;
    }
    (&file).rewind()?;
    let mut writer = ParquetWriter::new(out, columns)?;
    InputRecords::open((args, config), snapshot, &file)?
        .for_each(|record| writer.write_with(|cells| cells.set(0, record)))?;
    Ok(writer.finish().map(drop)?)
}

fn copied(mut input: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut input, &mut file)?;
    file.rewind().map(|()| file)
}

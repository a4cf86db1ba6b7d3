//! What stands in for Parquet in a build without it.

use std::path::Path;

use typeloom::{ExecutionConfig, Snapshot};
use typeloom_savepoint::{Export, Exported};

use crate::args::{Args, ParquetReader};
use crate::failure::{Failure, Result};
use crate::io::output::OutputFile;

const IS_OFF: &str = "Parquet needs the feature `parquet`, which this build lacks";

pub fn export(_: Export, _: Option<ParquetReader>, _: &mut OutputFile) -> Result<Exported> {
    Err(Failure::usage(IS_OFF))
}

pub fn decode(
    _: (&Args, &ExecutionConfig),
    _: (Option<&Snapshot>, &Path),
    _: Option<ParquetReader>,
    _: &mut OutputFile,
) -> Result<()> {
    Err(Failure::usage(IS_OFF))
}

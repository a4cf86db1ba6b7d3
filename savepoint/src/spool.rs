//! A buffer for bytes to be written later. It stays in memory while small, then spills to a
//! temporary file.

use std::io::{self, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::error::{Error, Result};
use crate::storage::NewFile;

const MAX_IN_MEMORY: usize = 64 << 10;

pub(crate) struct Spool(BufWriter<SpooledTempFile>);

impl Spool {
    pub fn new() -> Self {
        Self(BufWriter::new(SpooledTempFile::new(MAX_IN_MEMORY)))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.write_all(bytes).map_err(in_temporary_file)
    }

    pub fn copy_to(self, out: &mut NewFile) -> Result<()> {
        let mut file = self.0.into_inner().map_err(|error| in_temporary_file(error.into()))?;
        file.rewind().map_err(in_temporary_file)?;
        let mut buffer = vec![0; MAX_IN_MEMORY];
        loop {
            match file.read(&mut buffer).map_err(in_temporary_file)? {
                0 => return Ok(()),
                len => out.write(&buffer[..len])?,
            }
        }
    }
}

pub(crate) fn in_temporary_file(error: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::write(format_args!("a temporary file in {} (see `TMPDIR`)", folder.display()), error)
}

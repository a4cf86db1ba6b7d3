//! Opens what a command reads.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::output::OutputFile;
use super::progress::Progress;
use crate::failure::{Failure, Result};

/// A file or standard input.
pub struct InputFile {
    source: Box<dyn Read>,
    len: Option<u64>,
    position: u64,
    progress: Option<Progress>,
}

pub fn open(path: &Path) -> Result<InputFile> {
    static STDIN_IS_TAKEN: AtomicBool = AtomicBool::new(false);
    let refusal = |reason: &dyn std::fmt::Display| {
        Failure::usage(format_args!("cannot read `{}`: {reason}", path.display()))
    };
    let (source, len): (Box<dyn Read>, _) = if path.as_os_str() != "-" {
        let file = File::open(path).map_err(|error| refusal(&error))?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(refusal(&"it is a folder; if it is a savepoint, use `typeloom state`"));
        }
        (Box::new(file), metadata.is_file().then_some(metadata.len()))
    } else if STDIN_IS_TAKEN.swap(true, Ordering::Relaxed) {
        return Err(refusal(&"only one file can be standard input"));
    } else {
        (Box::new(io::stdin()), None)
    };
    Ok(InputFile { source, len, position: 0, progress: None })
}

impl InputFile {
    /// Shows progress on a terminal once the run has become long, unless `out` goes there too.
    pub fn with_progress(self, out: &OutputFile) -> Self {
        Self { progress: (!out.is_terminal()).then(|| Progress::new(self.len)), ..self }
    }
}

impl Read for InputFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(buffer)?;
        self.position += len as u64;
        if let Some(progress) = &self.progress {
            progress.set(self.position);
        }
        Ok(len)
    }
}

//! Where a command writes.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use typeloom_savepoint::Draft;

use crate::failure::{ClosedPipe, Failure, Result};
use crate::terminal::printable;

/// Standard output, or a file that appears at [`finish`](Self::finish).
pub struct OutputFile {
    sink: BufWriter<Box<dyn Write>>,
    draft: Option<Draft>,
    is_stdout: bool,
    is_terminal: bool,
}

impl OutputFile {
    /// Opens `path`, or standard output. A file is no more widely readable than those in `sources`.
    pub fn create(path: Option<&Path>, sources: &[PathBuf]) -> Result<Self> {
        match path.filter(|path| !matches!(path.to_str(), Some("-" | "/dev/stdout" | "/dev/fd/1")))
        {
            Some(path) => Self::to_file(path, sources).map_err(|error| {
                let reason = match error.kind() {
                    io::ErrorKind::NotFound => "there is no such folder".into(),
                    io::ErrorKind::Other => error.to_string(),
                    kind => kind.to_string(),
                };
                Failure::usage(format_args!("cannot write `{}`: {reason}", path.display()))
            }),
            None => Ok(Self {
                is_stdout: true,
                is_terminal: io::stdout().is_terminal(),
                ..Self::to(io::stdout())
            }),
        }
    }

    fn to(sink: impl Write + 'static) -> Self {
        Self {
            sink: BufWriter::with_capacity(64 << 10, Box::new(sink)),
            draft: None,
            is_stdout: false,
            is_terminal: false,
        }
    }

    fn to_file(path: &Path, sources: &[PathBuf]) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        // A device, a pipe or a file that stands for an open descriptor must not be replaced.
        let is_descriptor =
            path.is_symlink() && (path.starts_with("/dev") || path.starts_with("/proc"));
        if is_descriptor || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            let file = File::options().append(true).open(path)?;
            return Ok(Self { is_terminal: file.is_terminal(), ..Self::to(file) });
        } else if path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::ErrorKind::NotFound.into());
        }
        let draft = Draft::create(path, sources)?;
        let file = draft.handle()?;
        Ok(Self { draft: Some(draft), ..Self::to(file) })
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Fails if the output is a terminal, which binary records would garble.
    pub fn refuse_terminal(&self) -> Result<()> {
        if self.is_terminal {
            return Err(Failure::usage(
                "the records are binary; write them to a file with `-o`, or to a pipe",
            ));
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        self.draft.map_or(Ok(()), Draft::publish)
    }

    /// Turns a broken pipe on standard output, as after `head`, into the silent `ClosedPipe`.
    fn explained(&self, error: io::Error) -> io::Error {
        match error.kind() {
            io::ErrorKind::BrokenPipe if self.is_stdout => io::Error::other(ClosedPipe),
            _ => error,
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = if self.is_terminal {
            self.sink.write_all(printable(&String::from_utf8_lossy(bytes)).as_bytes())
        } else {
            self.sink.write_all(bytes)
        };
        written.map(|()| bytes.len()).map_err(|error| self.explained(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush().map_err(|error| self.explained(error))
    }
}

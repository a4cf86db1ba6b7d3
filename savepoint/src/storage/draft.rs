//! A local output file that appears under its final name only when it is complete.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Readers;
use super::unfinished::Unfinished;

/// A temporary local file that gets its final name when it is [published](Self::publish). If it is
/// dropped before that, it is removed.
#[derive(Debug)]
pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
    /// The existing file at `target`, if the draft could not be given the same owner. Publishing
    /// then copies the draft into this file instead of renaming it.
    kept: Option<File>,
    _unfinished: Unfinished,
}

impl Draft {
    /// Starts a draft of the file at `path`. Neither the draft nor the final file is more widely
    /// readable than the files in `sources`. If a file already exists at `path`, it keeps its
    /// owner.
    ///
    /// # Errors
    ///
    /// The folder or the file cannot be written.
    pub fn create(path: &Path, sources: &[PathBuf]) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let target = past_links(path)?;
        // A rename needs write permission only on the folder, so check the file's own here.
        let opened = match &existing {
            Some(existing) if existing.permissions().readonly() => {
                return Err(io::Error::other("it is read-only"));
            }
            Some(_) => Some(File::options().write(true).open(&target)?),
            None => None,
        };
        let folder = target.parent().unwrap_or(&target);
        let readers = Readers::of(sources, folder);
        // A draft stays private until it has the owner and the group of the file that it replaces.
        let first_readers = if existing.is_some() { Readers::Owner } else { readers };
        let create = |path: &Path| first_readers.create_file(path);
        let (file, _unfinished) = Unfinished::new(|| {
            let file = tempfile::Builder::new().prefix(".typeloom").make_in(folder, create)?;
            let path = file.path().to_owned();
            io::Result::Ok((file, move || _ = fs::remove_file(path)))
        })?;
        let mut kept = None;
        if let Some(existing) = existing {
            let permissions = readers.restrict(&existing);
            if take_owner(file.as_file(), &existing).is_ok() {
                file.as_file().set_permissions(permissions)?;
            } else if permissions == existing.permissions() {
                kept = opened;
            } else {
                return Err(io::Error::other(
                    "it belongs to someone else, and more users can read it than can read the input",
                ));
            }
        }
        Ok(Self { file, target, kept, _unfinished })
    }

    /// Returns a new handle for writing to the draft.
    ///
    /// # Errors
    ///
    /// The process has too many open files.
    pub fn handle(&self) -> io::Result<File> {
        self.file.as_file().try_clone()
    }

    /// Syncs the draft to disk and makes it the file at the target path.
    ///
    /// # Errors
    ///
    /// The file system fails.
    pub fn publish(mut self) -> io::Result<()> {
        let Some(mut kept) = self.kept else {
            self.file.as_file().sync_all()?;
            return Ok(self.file.persist(self.target).map(drop)?);
        };
        self.file.rewind()?;
        let len = io::copy(&mut self.file, &mut kept)?;
        kept.set_len(len)?;
        kept.sync_all()
    }
}

#[cfg(unix)]
fn take_owner(file: &File, existing: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};

    fchown(file, Some(existing.uid()), Some(existing.gid()))
}

#[cfg(not(unix))]
fn take_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// Follows the symbolic links at `path` and returns the final path, which need not exist.
fn past_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.set_file_name(target);
    }
    Err(io::ErrorKind::InvalidFilename.into())
}

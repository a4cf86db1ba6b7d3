//! The folder of a new savepoint, and the files in it.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use tempfile::TempPath;

use super::locate::METADATA;
use super::location::Location;
#[cfg(feature = "object-store")]
use super::remote::{RemoteObject, Upload, Uploads};
use super::unfinished::Unfinished;
use super::{File, Readers};
use crate::error::{Error, Result};

const BUFFER_LEN: usize = 256 << 10;

/// A newly created output folder. Dropping it removes it, unless it has been [kept](Self::keep).
pub(crate) struct NewFolder {
    place: FolderTarget,
    unfinished: Unfinished,
}

enum FolderTarget {
    Local {
        folder: PathBuf,
        readers: Readers,
        /// Registers each new file, so that it is removed if the folder is discarded.
        files: mpsc::Sender<PathBuf>,
    },
    #[cfg(feature = "object-store")]
    Remote {
        folder: RemoteObject,
        uploads: Uploads,
        /// A random suffix for this run's file names. An object store cannot stop two runs from
        /// writing to the same folder.
        suffix: String,
    },
}

/// A file that gets its name only once it is [finished](Self::finish).
pub(crate) struct NewFile {
    name: String,
    location: Location,
    sink: FileTarget,
    len: u64,
}

enum FileTarget {
    Local(BufWriter<fs::File>, PathBuf),
    #[cfg(feature = "object-store")]
    Remote(Upload),
}

impl NewFolder {
    /// Creates the folder at `path`, which must not exist. A local folder and its files are no more
    /// widely readable than the files in `sources`.
    pub fn create(path: &Path, sources: &[String]) -> Result<Self> {
        let location = Location::parse(path)?;
        let created = match &location {
            Location::Local(folder) => Self::local(folder, sources),
            #[cfg(feature = "object-store")]
            Location::Remote(folder) => match location.list() {
                Err(Error::Missing { .. }) if location.file_size()?.is_none() => {
                    Self::remote(folder)
                }
                Ok(entries) if entries.is_empty() => Self::remote(folder),
                Ok(_) | Err(Error::Missing { .. }) => Err(io::ErrorKind::AlreadyExists.into()),
                Err(error) => return Err(error),
            },
        };
        created.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Error::InvalidLocation {
                location: location.to_string(),
                reason: "it exists already; name a new folder".into(),
            },
            _ => Error::write(&location, error),
        })
    }

    fn local(folder: &Path, sources: &[String]) -> io::Result<Self> {
        let readers = Readers::of(sources, &create_parent(folder)?);
        let (files, created) = mpsc::channel::<PathBuf>();
        let path = folder.to_owned();
        // Ignore errors during cleanup: they would hide the error that ended the run.
        let remove = move || {
            for file in created.try_iter() {
                let _ = fs::remove_file(draft_of(&file)).or_else(|_| fs::remove_file(file));
            }
            let _ = fs::remove_dir(path);
        };
        let ((), unfinished) =
            Unfinished::new(|| readers.create_folder(folder).map(|()| ((), remove)))?;
        Ok(Self {
            place: FolderTarget::Local { folder: folder.into(), readers, files },
            unfinished,
        })
    }

    #[cfg(feature = "object-store")]
    fn remote(folder: &RemoteObject) -> io::Result<Self> {
        use std::hash::{BuildHasher, RandomState};

        let uploads = Uploads::new();
        let begun = uploads.clone();
        let ((), unfinished) = Unfinished::new(|| io::Result::Ok(((), move || begun.discard())))?;
        let suffix = format!("-{:016x}", RandomState::new().hash_one(()));
        Ok(Self {
            place: FolderTarget::Remote { folder: folder.clone(), uploads, suffix },
            unfinished,
        })
    }

    /// Starts `_metadata`, which must be the last file to be finished. It never replaces an
    /// existing file.
    pub fn metadata(&mut self) -> Result<NewFile> {
        self.file(METADATA)
    }

    /// Starts a new file. In an object store, its actual [name](NewFile::name) is `name` plus a
    /// random suffix.
    pub fn file(&mut self, name: &str) -> Result<NewFile> {
        let (name, location, sink) = self.unfinished.extend(|| match &self.place {
            FolderTarget::Local { folder, readers, files } => {
                let path = folder.join(name);
                let _ = files.send(path.clone());
                let draft = readers.create_file(&draft_of(&path));
                let sink = draft.map(|file| {
                    FileTarget::Local(BufWriter::with_capacity(BUFFER_LEN, file), path.clone())
                });
                (name.to_owned(), Location::Local(path), sink)
            }
            #[cfg(feature = "object-store")]
            FolderTarget::Remote { folder, uploads, suffix } => {
                let is_metadata = name == METADATA;
                let name = [name, if is_metadata { "" } else { suffix }].concat();
                let object = folder.join(&name);
                let sink = uploads.start(object.clone(), is_metadata).map(FileTarget::Remote);
                (name, Location::Remote(object), sink)
            }
        });
        let sink = sink.map_err(|error| Error::write(&location, error))?;
        Ok(NewFile { name, location, sink, len: 0 })
    }

    /// Marks the folder as complete, so that it is not removed.
    pub fn keep(self) {
        self.unfinished.keep();
    }
}

impl NewFile {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many bytes have been written.
    pub fn position(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        let written = match &mut self.sink {
            FileTarget::Local(file, _) => file.write_all(bytes),
            #[cfg(feature = "object-store")]
            FileTarget::Remote(upload) => upload.write(bytes),
        };
        written.map_err(|error| Error::write(&self.location, error))
    }

    /// Appends all of `file`.
    pub fn copy(&mut self, file: &File) -> Result<()> {
        const STEP: u64 = 4 << 20;
        let mut starts = (0..file.len()).step_by(STEP as usize);
        starts.try_for_each(|start| self.write(&file.read(start..file.len().min(start + STEP))?))
    }

    /// Completes the file and returns its size. Uploads to an object store run in the background,
    /// so a failure may be reported only when `_metadata` is finished.
    pub fn finish(self) -> Result<u64> {
        let finished = match self.sink {
            FileTarget::Local(file, path) => publish(file, &path),
            #[cfg(feature = "object-store")]
            FileTarget::Remote(upload) => upload.finish(),
        };
        finished.map(|()| self.len).map_err(|error| Error::write(&self.location, error))
    }
}

/// Creates the parent folder of `path` if it is missing, and returns it.
fn create_parent(path: &Path) -> io::Result<PathBuf> {
    let mut parent = std::path::absolute(path)?;
    parent.pop();
    // Drop the error kind, so that a file in the way of the parent is not reported as "the output
    // folder exists already".
    fs::create_dir_all(&parent).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(parent)
}

fn draft_of(path: &Path) -> PathBuf {
    path.with_extension("inprogress")
}

fn publish(draft: BufWriter<fs::File>, path: &Path) -> io::Result<()> {
    draft.into_inner()?.sync_all()?;
    let mut draft = TempPath::try_from_path(draft_of(path))?;
    draft.disable_cleanup(true);
    draft.persist_noclobber(path)?;
    // Sync the folder, so that renames stay in order after a power loss. Not every system can.
    let _ = path.parent().map(|folder| fs::File::open(folder)?.sync_all());
    Ok(())
}

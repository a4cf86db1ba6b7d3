//! Files on this machine.
//!
//! No file stays open between reads. Reads are large, so reopening costs little, and each thread
//! needs only one file descriptor, however many files a checkpoint has.

use std::fs;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::location::FolderEntry;
use crate::error::Error;
use crate::settings::MAP_PATH;

/// The size of a regular file, or `None` for a folder.
pub(super) fn size(path: &Path) -> io::Result<Option<u64>> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        Ok(None)
    } else if metadata.is_file() {
        Ok(Some(metadata.len()))
    } else {
        // Opening a pipe would block, and a device has no end.
        Err(io::Error::other("it is not a regular file"))
    }
}

pub(super) fn list(folder: &Path) -> io::Result<Vec<FolderEntry>> {
    let entry = |entry: io::Result<fs::DirEntry>| {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        Ok(FolderEntry { name, is_folder: entry.path().is_dir() })
    };
    fs::read_dir(folder)?.map(entry).collect()
}

/// Appends `len` bytes from `offset` to `out`. The caller must have checked the file's length.
pub(super) fn read(path: &Path, offset: u64, len: usize, out: &mut Vec<u8>) -> io::Result<()> {
    let mut file = fs::File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    let start = out.len();
    out.try_reserve_exact(len)?;
    out.resize(start + len, 0);
    file.read_exact(&mut out[start..])
}

/// Fails if symbolic links lead from `path` to a place outside `folder`.
pub(super) fn check_inside(path: &Path, folder: &Path) -> io::Result<()> {
    let target = path.canonicalize()?;
    if target.starts_with(folder.canonicalize()?) {
        return Ok(());
    }
    let reason = format!(
        "a symbolic link leads out of {}, to {}; if that is intended, name its folder with `{MAP_PATH}`",
        folder.display(),
        target.display()
    );
    Err(io::Error::other(Error::forbidden(path.display(), reason)))
}

//! A run of bytes that can be read at any offset, from any thread.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::local;
use super::location::Location;
use crate::error::{Error, Result};

/// A file, a part of one, or bytes that `_metadata` holds itself. Clones are cheap.
///
/// Storage is not accessed until the first read, which compares the real size with the expected
/// one. So a false size in `_metadata` cannot cause a large allocation.
#[derive(Clone)]
pub(crate) struct File {
    content: Arc<FileContent>,
    start: u64,
    len: u64,
}

enum FileContent {
    Inline { name: String, bytes: Arc<[u8]> },
    Stored(StoredFile),
}

struct StoredFile {
    location: Location,
    /// If set, the file is rejected when symbolic links lead out of this folder.
    folder: Option<Location>,
    size: ExpectedSize,
    is_verified: AtomicBool,
}

/// What is known of a file's size.
#[derive(Clone, Copy)]
pub(super) enum ExpectedSize {
    Exactly(u64),
    /// For a merged file, `_metadata` gives only the end of the needed segment, not the full size.
    AtLeast(u64),
}

impl File {
    /// Opens a file that the user named, such as `_metadata`. Returns `None` if there is no file.
    pub(super) fn open(location: &Location) -> Result<Option<Self>> {
        let size = location.file_size()?;
        Ok(size.map(|size| Self::stored(location.clone(), None, ExpectedSize::Exactly(size))))
    }

    /// Wraps bytes in memory. `name` stands in for the path in error messages.
    pub fn inline(name: impl Into<String>, bytes: impl Into<Arc<[u8]>>) -> Self {
        let bytes = bytes.into();
        let len = bytes.len() as u64;
        Self { content: Arc::new(FileContent::Inline { name: name.into(), bytes }), start: 0, len }
    }

    pub(super) fn stored(location: Location, folder: Option<Location>, size: ExpectedSize) -> Self {
        let (ExpectedSize::Exactly(len) | ExpectedSize::AtLeast(len)) = size;
        let stored = StoredFile { location, folder, size, is_verified: AtomicBool::new(false) };
        Self { content: Arc::new(FileContent::Stored(stored)), start: 0, len }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The location of the whole underlying file, or `None` for inline bytes.
    pub fn location(&self) -> Option<&Location> {
        match &*self.content {
            FileContent::Inline { .. } => None,
            FileContent::Stored(stored) => Some(&stored.location),
        }
    }

    /// Whether the file is in an object store, where each read waits for a request unless the bytes
    /// have been [prefetched](Self::prefetch).
    pub fn is_remote(&self) -> bool {
        self.location().is_some_and(|location| location.as_local().is_none())
    }

    /// A part of this file, whose offsets count from its own start.
    pub fn slice(&self, range: Range<u64>) -> Result<Self> {
        self.check_range(&range)?;
        let content = Arc::clone(&self.content);
        Ok(Self { content, start: self.start + range.start, len: range.end - range.start })
    }

    /// A slice of the first `len` bytes, or of all bytes if there are fewer.
    pub fn first(&self, len: u64) -> Self {
        Self { len: self.len.min(len), ..self.clone() }
    }

    /// A slice of the last `len` bytes, or of all bytes if there are fewer.
    pub fn last(&self, len: u64) -> Self {
        let len = self.len.min(len);
        Self { start: self.start + self.len - len, len, ..self.clone() }
    }

    /// Starts fetching `range`, clipped to the file's length. Does nothing unless the file is in an
    /// object store.
    #[cfg_attr(not(feature = "object-store"), expect(unused_variables))]
    pub fn prefetch(&self, range: Range<u64>) {
        #[cfg(feature = "object-store")]
        if let Some(Location::Remote(object)) = self.location() {
            object.prefetch(
                self.start + range.start.min(self.len)..self.start + range.end.min(self.len),
            );
        }
    }

    /// Whether [`verify`](Self::verify) has nothing left to do.
    pub fn is_verified(&self) -> bool {
        match &*self.content {
            FileContent::Inline { .. } => true,
            FileContent::Stored(stored) => stored.is_verified.load(Relaxed),
        }
    }

    /// Checks that the file exists, may be opened, and has the size that it should.
    pub fn verify(&self) -> Result<()> {
        match &*self.content {
            _ if self.is_verified() => Ok(()),
            // The response to a read includes the size, and unlike a HEAD request it can be
            // prefetched.
            _ if self.is_remote() && self.len > 0 => self.read(0..1).map(drop),
            FileContent::Inline { .. } => Ok(()),
            FileContent::Stored(stored) => stored.verify(),
        }
    }

    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_into(range, &mut bytes)?;
        Ok(bytes)
    }

    /// Appends the bytes of `range` to `out`. On failure, `out` is left unchanged.
    pub fn read_into(&self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        self.check_range(&range)?;
        let offset = self.start + range.start;
        let len = usize::try_from(range.end - range.start)
            .map_err(|_| Error::unsupported(self, "a part of it is too large for this machine"))?;
        match &*self.content {
            FileContent::Inline { bytes, .. } => {
                out.extend_from_slice(&bytes[offset as usize..][..len]);
                Ok(())
            }
            FileContent::Stored(stored) => stored.read(offset, len, out),
        }
    }

    fn check_range(&self, range: &Range<u64>) -> Result<()> {
        let Range { start, end } = *range;
        if start <= end && end <= self.len {
            return Ok(());
        }
        let len = self.len;
        Err(Error::corrupt(self, format!("bytes {start} to {end} are needed, but there are {len}")))
    }
}

impl StoredFile {
    fn verify(&self) -> Result<()> {
        if self.is_verified.load(Relaxed) {
            return Ok(());
        }
        let folder = self.folder.as_ref().and_then(Location::as_local);
        if let (Some(path), Some(folder)) = (self.location.as_local(), folder) {
            local::check_inside(path, folder).map_err(|error| Error::io(&self.location, error))?;
        }
        let actual = self.location.file_size()?;
        let actual = actual.ok_or_else(|| Error::Missing { file: self.location.to_string() })?;
        self.check_size(actual)
    }

    fn check_size(&self, actual: u64) -> Result<()> {
        let reason = match self.size {
            ExpectedSize::Exactly(size) | ExpectedSize::AtLeast(size) if actual < size => {
                format!("it is cut short, with {actual} bytes of {size}")
            }
            ExpectedSize::Exactly(size) if actual > size => {
                format!("it has {actual} bytes, but should have {size}")
            }
            _ => {
                self.is_verified.store(true, Relaxed);
                return Ok(());
            }
        };
        Err(Error::corrupt(&self.location, reason))
    }

    fn read(&self, offset: u64, len: usize, out: &mut Vec<u8>) -> Result<()> {
        let old_len = out.len();
        let read = match &self.location {
            Location::Local(path) => {
                self.verify()?;
                local::read(path, offset, len, out)
            }
            #[cfg(feature = "object-store")]
            Location::Remote(object) => {
                let check_size = |size| self.check_size(size).map_err(std::io::Error::other);
                let read = object.read(offset..offset + len as u64, out, check_size);
                // A store rejects a range that starts past the end without reporting the size, and
                // an empty read makes no request. Check the size separately in both cases.
                if read.as_ref().map_or(true, |()| len == 0) {
                    self.verify().inspect_err(|_| out.truncate(old_len))?;
                }
                read
            }
        };
        read.map_err(|error| {
            out.truncate(old_len);
            Error::io(&self.location, error)
        })
    }
}

impl fmt::Display for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.content {
            FileContent::Inline { name, .. } => name.fmt(f),
            FileContent::Stored(stored) => stored.location.fmt(f),
        }
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({} bytes from {} on)", self.len, self.start)
    }
}

//! Who may read a file, so that a copy of its data is no more widely readable.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// The set of users who may read a file that is derived from other files. On systems without Unix
/// permissions, a new file inherits the permissions of its folder instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readers {
    /// Only the owner.
    Owner,
    /// The owner, and the group with this id.
    Group(u32),
    /// Everyone, as far as the umask allows.
    Everyone,
}

impl Readers {
    /// Returns the users who can read all of `sources`, for a copy in the existing `folder`.
    ///
    /// The permissions of a source's parent folders count too, except for those that also contain
    /// `folder`. A source that is not a local file, such as a URL, is treated as private.
    pub fn of(sources: impl IntoIterator<Item = impl AsRef<Path>>, folder: &Path) -> Self {
        let folder = folder.canonicalize().unwrap_or_default();
        let readers = sources.into_iter().map(|source| Self::of_file(source.as_ref(), &folder));
        readers.map(|readers| readers.unwrap_or(Self::Owner)).fold(Self::Everyone, Self::and)
    }

    fn of_file(source: &Path, folder: &Path) -> io::Result<Self> {
        const READ: u32 = 0o4;
        const ENTER: u32 = 0o1;
        let metadata = fs::metadata(source)?;
        // The permissions of a pipe say nothing about the data in it.
        if !metadata.is_file() {
            return Ok(Self::Everyone);
        }
        let mut readers = Self::with_right(READ, &metadata);
        let source = source.canonicalize()?;
        for parent in source.ancestors().skip(1).take_while(|parent| !folder.starts_with(parent)) {
            readers = readers.and(Self::with_right(ENTER, &fs::metadata(parent)?));
        }
        Ok(readers)
    }

    /// The users who are in both sets. Two different groups leave only the owner.
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Everyone, readers) | (readers, Self::Everyone) => readers,
            _ if self == other => self,
            _ => Self::Owner,
        }
    }
}

#[cfg(unix)]
impl Readers {
    /// The users who have `right`, one of the `rwx` bits, on a file or folder.
    fn with_right(right: u32, metadata: &fs::Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;

        if metadata.mode() & right << 3 == 0 {
            Self::Owner
        } else if metadata.mode() & right == 0 {
            Self::Group(metadata.gid())
        } else {
            Self::Everyone
        }
    }

    /// The permission bits allowed for a file or folder that belongs to `group`.
    fn mask(self, group: u32) -> u32 {
        match self {
            Self::Everyone => 0o777,
            Self::Group(id) if id == group => 0o770,
            _ => 0o700,
        }
    }

    /// The permission bits that a new file or folder at `path` may have.
    fn mask_at(self, path: &Path) -> io::Result<u32> {
        use std::os::unix::fs::MetadataExt;

        let Self::Group(_) = self else { return Ok(self.mask(0)) };
        // Which group a new file gets depends on the process, the folder and the system.
        let probe = tempfile::tempfile_in(std::path::absolute(path)?.with_file_name(""))?;
        Ok(self.mask(probe.metadata()?.gid()))
    }

    /// Creates a file that only these readers can read, from the moment it exists.
    ///
    /// # Errors
    ///
    /// The file exists, or cannot be created.
    pub fn create_file(self, path: &Path) -> io::Result<File> {
        use std::os::unix::fs::OpenOptionsExt;

        let mode = 0o666 & self.mask_at(path)?;
        File::options().read(true).write(true).create_new(true).mode(mode).open(path)
    }

    pub(crate) fn create_folder(self, path: &Path) -> io::Result<()> {
        use std::os::unix::fs::DirBuilderExt;

        fs::DirBuilder::new().mode(self.mask_at(path)?).create(path)
    }

    /// Returns the permissions of an existing file, minus those for anyone but these readers.
    pub fn restrict(self, existing: &fs::Metadata) -> fs::Permissions {
        use std::os::unix::fs::{MetadataExt, PermissionsExt};

        let forbidden = 0o777 & !self.mask(existing.gid());
        fs::Permissions::from_mode(existing.mode() & !forbidden)
    }
}

#[cfg(not(unix))]
impl Readers {
    fn with_right(_: u32, _: &fs::Metadata) -> Self {
        Self::Everyone
    }

    /// Creates a file.
    ///
    /// # Errors
    ///
    /// The file exists, or cannot be created.
    pub fn create_file(self, path: &Path) -> io::Result<File> {
        File::create_new(path)
    }

    pub(crate) fn create_folder(self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    /// The permissions of an existing file.
    pub fn restrict(self, existing: &fs::Metadata) -> fs::Permissions {
        existing.permissions()
    }
}

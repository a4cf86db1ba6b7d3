//! A file or folder, on this machine or in an object store.

use std::path::{Component, Path, PathBuf};
use std::{fmt, io};

use super::local;
#[cfg(feature = "object-store")]
use super::remote::RemoteObject;
use super::uri::{self, Uri};
use crate::error::{Error, Result};

/// The schemes of S3, Google Cloud Storage and Azure, after [`Uri::parse`].
const STORE_SCHEMES: [&str; 7] = ["s3", "gs", "az", "abfs", "abfss", "wasb", "wasbs"];

/// A file or folder, which need not exist.
#[derive(Clone, Debug)]
pub(crate) enum Location {
    Local(PathBuf),
    #[cfg(feature = "object-store")]
    Remote(RemoteObject),
}

/// A path override: files that `_metadata` lists under the URI `from` are read from under `to`.
#[derive(Clone, Debug)]
pub(crate) struct PathMapping {
    pub from: String,
    pub to: Location,
}

/// A file or folder in a folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FolderEntry {
    pub name: String,
    pub is_folder: bool,
}

impl Location {
    /// Parses a path, a `file:` URI or the URL of an object store. Makes no request.
    pub fn parse(location: impl AsRef<Path>) -> Result<Self> {
        let path = location.as_ref();
        let Some(text) = path.to_str().filter(|text| uri::split_scheme(text).is_some()) else {
            return Ok(Self::Local(path.into()));
        };
        let uri = Uri::parse(text);
        let location = match uri.scheme.as_str() {
            "file" if matches!(uri.authority, "" | "localhost") => {
                let root = if cfg!(windows) { "" } else { "/" };
                Ok(Self::Local(format!("{root}{}", uri.segments.join("/")).into()))
            }
            scheme if STORE_SCHEMES.contains(&scheme) => Self::in_store(&uri),
            _ => Err("only paths and s3://, gs:// and az:// URLs can be read; \
                      copy the folder to one of those"
                .into()),
        };
        location.map_err(|reason| Error::InvalidLocation { location: text.into(), reason })
    }

    #[cfg(feature = "object-store")]
    fn in_store(uri: &Uri<'_>) -> Result<Self, String> {
        RemoteObject::new(uri).map(Self::Remote)
    }

    #[cfg(not(feature = "object-store"))]
    fn in_store(_: &Uri<'_>) -> Result<Self, String> {
        Err("object stores need the feature `object-store`, which this build lacks".into())
    }

    /// Appends `name` to this folder's path, unchecked. Untrusted names from `_metadata` must go
    /// through `FileResolver` instead.
    pub fn join(&self, name: &str) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.join(name)),
            #[cfg(feature = "object-store")]
            Self::Remote(object) => Self::Remote(object.join(name)),
        }
    }

    /// Splits this location into its parent folder and its own name. Returns `None` for a root.
    pub fn split(&self) -> Option<(Self, String)> {
        match self {
            Self::Local(path) => {
                // A path such as `.` or `..` has no file name until it is canonicalized.
                let named = path.file_name().map(|_| path.clone());
                let path = named.or_else(|| path.canonicalize().ok())?;
                let name = path.file_name()?.to_string_lossy().into_owned();
                let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
                Some((Self::Local(parent.unwrap_or(Path::new(".")).into()), name))
            }
            #[cfg(feature = "object-store")]
            Self::Remote(object) => {
                object.split().map(|(parent, name)| (Self::Remote(parent), name))
            }
        }
    }

    /// The size of the file here, or `None` if there is a folder or nothing.
    pub fn file_size(&self) -> Result<Option<u64>> {
        let size = match self {
            Self::Local(path) => local::size(path),
            #[cfg(feature = "object-store")]
            Self::Remote(object) => object.size(),
        };
        size.or_else(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Ok(None),
            _ => Err(Error::io(self, error)),
        })
    }

    /// Lists this folder, sorted by name. Fails with [`Error::Missing`] if it does not exist.
    pub fn list(&self) -> Result<Vec<FolderEntry>> {
        let entries = match self {
            Self::Local(path) => local::list(path),
            #[cfg(feature = "object-store")]
            Self::Remote(object) => object.list(),
        };
        let mut entries = entries.map_err(|error| Error::io(self, error))?;
        entries.sort();
        Ok(entries)
    }

    /// The local path, or `None` if this location is in an object store.
    pub fn as_local(&self) -> Option<&Path> {
        match self {
            Self::Local(path) => Some(path),
            #[cfg(feature = "object-store")]
            Self::Remote(_) => None,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            #[cfg(feature = "object-store")]
            Self::Remote(object) => object.fmt(f),
        }
    }
}

/// Whether `name` is an ordinary file name on every system: not empty, `.`, `..` or a root, and
/// without backslashes or control characters.
pub(super) fn is_plain_name(name: &str) -> bool {
    matches!(Path::new(name).components().next(), Some(Component::Normal(_)))
        && !name.contains(|c: char| c == '\\' || c.is_control())
}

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

/// Says that the files which `_metadata` names below `from` now lie below `to`.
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
    /// Takes a path, a `file:` URI or the URL of an object store. It makes no request.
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

    /// The entry of this folder with that name. Names from `_metadata` go through the resolver.
    pub fn join(&self, name: &str) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.join(name)),
            #[cfg(feature = "object-store")]
            Self::Remote(object) => Self::Remote(object.join(name)),
        }
    }

    /// The folder that holds this, and this entry's name in it. A root has neither.
    pub fn split(&self) -> Option<(Self, String)> {
        match self {
            Self::Local(path) => {
                // `.` and `..` have no name until they are looked up.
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

    /// The entries of this folder, by name. A folder that does not exist is [`Error::Missing`].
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

    /// The path, unless this is in an object store.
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

/// Whether this is one ordinary name, on any system.
pub(super) fn is_plain_name(name: &str) -> bool {
    matches!(Path::new(name).components().next(), Some(Component::Normal(_)))
        && !name.contains(|c: char| c == '\\' || c.is_control())
}

//! Objects in S3, Google Cloud Storage and Azure, behind blocking calls.

mod aws;
mod aws_profile;
mod azure;
mod bucket;
mod cache;
mod retry;
mod runtime;
mod upload;

use std::sync::Arc;
use std::{fmt, io};

use object_store::ObjectStoreExt;
use object_store::path::Path;

use super::location::FolderEntry;
use super::uri::Uri;
use bucket::Bucket;
use runtime::block_on;
pub(super) use upload::{Upload, Uploads};

/// An object, or a prefix that stands for a folder.
#[derive(Clone, Debug)]
pub(crate) struct RemoteObject {
    bucket: Arc<Bucket>,
    /// Without a slash at either end. The bucket's root has an empty key.
    key: Arc<str>,
}

impl RemoteObject {
    /// Sets up the store's client from the environment. It makes no request.
    pub(super) fn new(uri: &Uri<'_>) -> Result<Self, String> {
        let bucket = Bucket::new(&uri.scheme, uri.ancestor(0).to_string())?;
        Ok(Self { bucket: bucket.into(), key: uri.segments.join("/").into() })
    }

    pub(super) fn join(&self, name: &str) -> Self {
        let key = if self.key.is_empty() { name.into() } else { format!("{}/{name}", self.key) };
        Self { bucket: Arc::clone(&self.bucket), key: key.into() }
    }

    pub(super) fn split(&self) -> Option<(Self, String)> {
        let (parent, name) = self.key.rsplit_once('/').unwrap_or(("", &self.key));
        let parent = Self { bucket: Arc::clone(&self.bucket), key: parent.into() };
        (!name.is_empty()).then(|| (parent, name.into()))
    }

    /// The object's size, or `None` for the bucket's root.
    pub(super) fn size(&self) -> io::Result<Option<u64>> {
        if self.key.is_empty() {
            return Ok(None);
        }
        let head = self.request(|store, path| async move { store.head(&path).await });
        Ok(Some(block_on(head)?.size))
    }

    pub(super) fn list(&self) -> io::Result<Vec<FolderEntry>> {
        let listing =
            block_on(self.request(|store, path| async move {
                store.list_with_delimiter(Some(&path)).await
            }))?;
        let entry =
            |path: &Path, is_folder| Some(FolderEntry { name: path.filename()?.into(), is_folder });
        let folders = listing.common_prefixes.iter().filter_map(|path| entry(path, true));
        let files = listing.objects.iter().filter_map(|object| entry(&object.location, false));
        let entries: Vec<_> = folders.chain(files).collect();
        // A store has no real folders, only key prefixes, so an empty listing means "not found".
        if entries.is_empty() && !self.key.is_empty() {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(entries)
    }

    /// Returns a future that calls `send` with the bucket's client and this object's path.
    fn request<T, F, S>(&self, send: S) -> impl Future<Output = io::Result<T>> + use<T, F, S>
    where
        S: Fn(Arc<dyn bucket::Store>, Path) -> F,
        F: Future<Output = object_store::Result<T>>,
    {
        let Self { bucket, key } = self.clone();
        async move {
            // `Path::from` would percent-encode the key, and so name another object.
            let path = Path::parse(&*key).map_err(io::Error::other)?;
            bucket.send(move |store| send(store, path.clone())).await
        }
    }
}

impl fmt::Display for RemoteObject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.bucket.url, self.key)
    }
}

/// The value of an environment variable, or `None` if it is unset or empty.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Fails if any of `variables` is set. They hold credentials that the client would ignore, and it
/// would then silently use the identity of the machine that it runs on.
fn refuse_unusable(variables: &[&str], remedy: &str) -> Result<(), String> {
    match variables.iter().find(|name| variable(name).is_some()) {
        Some(name) => {
            Err(format!("the credentials in `{name}` cannot be used as they are; {remedy}"))
        }
        None => Ok(()),
    }
}

//! Finds the files that `_metadata` names, and refuses those outside the folders that the user named.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Component, Path};

use super::file::{File, Size};
use super::locate::checkpoint_id;
use super::location::Location;
use super::uri::Uri;
use crate::error::{Error, Result};
use crate::settings::MAP_PATH;

/// How many folders are tried as the job's. Each try may be a request.
const MAX_PROBES: usize = 64;

/// Says that the files which `_metadata` names below `from` now lie below `to`.
#[derive(Clone, Debug)]
pub(crate) struct PathMapping {
    pub from: String,
    pub to: Location,
}

/// Turns the names and URIs of one `_metadata` into files.
///
/// A URI is never opened as it stands. Its end is looked up in the folder that its start is mapped
/// to, so a local copy causes no request, whatever store the URIs name.
#[derive(Debug)]
pub(crate) struct Resolver {
    /// The folder that holds `_metadata`.
    folder: Location,
    /// The user's, with the longest `from` first, and then those of the job's own folder.
    mappings: Vec<PathMapping>,
}

impl Resolver {
    /// `uris` are all the absolute URIs of the checkpoint's files, which tell the job's folder.
    pub fn new<'a>(
        folder: Location,
        mappings: &[PathMapping],
        checkpoint_id: i64,
        uris: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let mut mappings = mappings.to_vec();
        mappings.sort_by_key(|mapping| Reverse(Uri::parse(&mapping.from).segments.len()));
        let mut resolver = Self { folder, mappings };
        resolver.map_job_folder(&format!("chk-{checkpoint_id}"), uris);
        resolver
    }

    /// A file beside `_metadata`.
    pub fn relative(&self, name: &str, size: u64) -> Result<File> {
        let segments: Vec<_> = name.split('/').collect();
        let location = descend(&self.folder, &segments, name)?;
        Ok(File::stored(location, Some(self.folder.clone()), Size::Exactly(size)))
    }

    /// A file that is named by its URI.
    pub fn absolute(&self, uri: &str, size: u64) -> Result<File> {
        self.mapped(uri, Size::Exactly(size))
    }

    /// The `size` bytes from `start` on in a merged file.
    pub fn segment(&self, uri: &str, start: u64, size: u64) -> Result<File> {
        let end = start.saturating_add(size);
        self.mapped(uri, Size::AtLeast(end))?.slice(start..end)
    }

    fn mapped(&self, text: &str, size: Size) -> Result<File> {
        let uri = Uri::parse(text);
        check_names(&uri.segments, text, |segment| segment != "..")?;
        for PathMapping { from, to } in &self.mappings {
            if let Some(segments) = uri.below(&Uri::parse(from)) {
                return Ok(File::stored(descend(to, segments, text)?, Some(to.clone()), size));
            }
        }
        let parent = || uri.ancestor(uri.segments.len().saturating_sub(1));
        let from = job_folder(&uri).unwrap_or_else(parent);
        let reason = format!(
            "it is outside the checkpoint's folders; say where it lies with `{MAP_PATH} {from} FOLDER`"
        );
        Err(Error::forbidden(text, reason))
    }

    /// Maps the job's folder to the one that holds `chk-N`.
    ///
    /// A job that claimed another's checkpoint also names files in that job's folder. Its own is
    /// the one with this checkpoint in it, or with our folder's name, or whose files are here.
    fn map_job_folder<'a>(&mut self, checkpoint: &str, uris: impl IntoIterator<Item = &'a str>) {
        let mut own = None;
        // Each folder that may be the job's, with one of its files.
        let mut candidates = BTreeMap::new();
        for uri in uris.into_iter().map(Uri::parse) {
            let Some(job) = job_folder(&uri) else { continue };
            if uri.segments[job.segments.len()] == checkpoint {
                own.get_or_insert_with(|| job.clone());
            }
            candidates.entry(job).or_insert(uri);
        }
        if let Some(job) = &own {
            let from = format!("{job}/{checkpoint}");
            self.mappings.push(PathMapping { from, to: self.folder.clone() });
        }
        // Only a `chk-N` folder implies the folder above it. Any other could lie anywhere.
        let Some((parent, _)) = self.folder.split().filter(|(_, name)| is_checkpoint(name)) else {
            return;
        };
        let name = parent.split().map(|(_, name)| name);
        let has_our_name = |job: &&Uri<'_>| job.segments.last().copied() == name.as_deref();
        let is_here = |job: &&Uri<'_>| {
            let segments = candidates[*job].below(job).unwrap_or_default();
            let file = descend(&parent, segments, "");
            file.is_ok_and(|file| matches!(file.file_size(), Ok(Some(_))))
        };
        let job = match own.as_ref().or_else(|| candidates.keys().find(has_our_name)) {
            None if candidates.len() == 1 => candidates.keys().next(),
            None => candidates.keys().take(MAX_PROBES).find(is_here),
            found => found,
        };
        if let Some(job) = job {
            self.mappings.push(PathMapping { from: job.to_string(), to: parent.clone() });
        }
    }
}

/// The folder above the `shared`, `taskowned` or `chk-N` that this file is in.
fn job_folder<'a>(uri: &Uri<'a>) -> Option<Uri<'a>> {
    let (_, folders) = uri.segments.split_last()?;
    let is_flinks = |name: &&str| matches!(*name, "shared" | "taskowned") || is_checkpoint(name);
    Some(uri.ancestor(folders.iter().rposition(is_flinks)?))
}

fn is_checkpoint(name: &str) -> bool {
    checkpoint_id(name).is_some()
}

/// Goes down from `folder`, never up or aside. `text` is what `_metadata` says.
fn descend(folder: &Location, segments: &[&str], text: &str) -> Result<Location> {
    check_names(segments, text, is_plain_name)?;
    Ok(segments.iter().fold(folder.clone(), |folder, name| folder.join(name)))
}

fn check_names(segments: &[&str], text: &str, is_allowed: fn(&str) -> bool) -> Result<()> {
    if segments.iter().all(|segment| is_allowed(segment)) {
        return Ok(());
    }
    Err(Error::forbidden(text.escape_debug(), "the name could lead out of the savepoint's folder"))
}

/// Whether this is one ordinary name, on any system.
fn is_plain_name(name: &str) -> bool {
    matches!(Path::new(name).components().next(), Some(Component::Normal(_)))
        && !name.contains(|c: char| c == '\\' || c.is_control())
}

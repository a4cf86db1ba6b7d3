//! Finds the files that `_metadata` names, and refuses those outside the folders that the user
//! named.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::entropy;
use super::file::{ExpectedSize, File};
use super::locate::checkpoint_id;
use super::location::{Location, PathMapping, is_plain_name};
use super::uri::Uri;
use crate::error::{Error, Result};
use crate::settings::MAP_PATH;

/// The most folders to probe when looking for the job's folder. Each probe may cost a request.
const MAX_PROBES: usize = 64;

/// Turns the names and URIs of one `_metadata` into files.
///
/// A URI is never opened directly. Its prefix is mapped to a known folder, and the rest is looked
/// up there. So reading a local copy makes no request, whatever store the URIs name.
#[derive(Debug)]
pub(crate) struct FileResolver {
    /// The folder that holds `_metadata`.
    folder: Location,
    /// The user's mappings, longest `from` first, followed by those inferred for the job's folder.
    mappings: Vec<PathMapping>,
    /// The folder of the job or of the savepoint.
    home: Location,
    /// Job folders that appear under several paths in the URIs, as with entropy injection. Maps
    /// each such folder's name to the common ancestor of those paths.
    spread_folders: BTreeMap<String, String>,
}

impl FileResolver {
    /// Creates a resolver for the `_metadata` in `folder`. `uris` are all the absolute URIs of the
    /// checkpoint's files, from which the job's original folder is inferred.
    pub fn new<'a>(
        folder: Location,
        mappings: &[PathMapping],
        checkpoint_id: i64,
        uris: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let mut mappings = mappings.to_vec();
        mappings.sort_by_key(|mapping| Reverse(Uri::parse(&mapping.from).segments.len()));
        let uris = Vec::from_iter(uris.into_iter().map(Uri::parse));
        let job = folder.split().filter(|(_, name)| is_checkpoint(name));
        let home = job.map_or(folder.clone(), |(job, _)| job);
        let mut resolver = Self { folder, mappings, home, spread_folders: spread_folders(&uris) };
        let is_spread = |uri: &Uri<'_>| {
            resolver.spread_folder(uri).is_some() || entropy::mapping(uri, &resolver.home).is_some()
        };
        let others = Vec::from_iter(uris.into_iter().filter(|uri| !is_spread(uri)));
        resolver.map_job_folder(&format!("chk-{checkpoint_id}"), others);
        resolver
    }

    /// A file beside `_metadata`.
    pub fn relative(&self, name: &str, size: u64) -> Result<File> {
        let segments: Vec<_> = name.split('/').collect();
        let location = descend(&self.folder, &segments, name)?;
        Ok(File::stored(location, Some(self.folder.clone()), ExpectedSize::Exactly(size)))
    }

    /// A file that is named by its URI.
    pub fn absolute(&self, uri: &str, size: u64) -> Result<File> {
        self.mapped(uri, ExpectedSize::Exactly(size))
    }

    /// The `size` bytes from `start` on in a merged file.
    pub fn segment(&self, uri: &str, start: u64, size: u64) -> Result<File> {
        let end = start.saturating_add(size);
        self.mapped(uri, ExpectedSize::AtLeast(end))?.slice(start..end)
    }

    fn mapped(&self, text: &str, size: ExpectedSize) -> Result<File> {
        let uri = Uri::parse(text);
        check_names(&uri.segments, text, |segment| segment != "..")?;
        let with_entropy = std::iter::once_with(|| entropy::mapping(&uri, &self.home)).flatten();
        for PathMapping { from, to } in self.mappings.iter().cloned().chain(with_entropy) {
            if let Some(segments) = uri.below(&Uri::parse(&from)) {
                return Ok(File::stored(descend(&to, segments, text)?, Some(to), size));
            }
        }
        let from =
            self.spread_folder(&uri).cloned().unwrap_or_else(|| owning_folder(&uri).to_string());
        let reason = format!(
            "it is outside the checkpoint's folders; say where it lies with `{MAP_PATH} {from} FOLDER`"
        );
        Err(Error::forbidden(text, reason))
    }

    fn spread_folder(&self, uri: &Uri<'_>) -> Option<&String> {
        self.spread_folders.get(*owning_folder(uri).segments.last()?)
    }

    /// Infers the job's original folder from `uris`, and maps it to the folder that holds `chk-N`.
    ///
    /// A job that claimed another job's checkpoint also refers to files in that job's folder. The
    /// job's own folder is the one that contains this checkpoint, or else has the same name as the
    /// folder above `chk-N`, or else whose files are found in that folder.
    fn map_job_folder(&mut self, checkpoint: &str, uris: Vec<Uri<'_>>) {
        let mut own = None;
        // Each folder that may be the job's, with one of its files.
        let mut candidates = BTreeMap::new();
        for uri in uris {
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
        // Trust the parent only of a `chk-N` folder. Any other folder could be anywhere.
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

/// Computes [`FileResolver::spread_folders`]. A folder counts only if its paths differ in exactly
/// one segment.
fn spread_folders(uris: &[Uri<'_>]) -> BTreeMap<String, String> {
    let mut places = BTreeMap::<_, BTreeSet<_>>::new();
    for folder in uris.iter().map(owning_folder) {
        let name = folder.segments.last().copied();
        places.entry(name).or_default().insert(folder);
    }
    let common = |(name, folders): (Option<&str>, BTreeSet<Uri<'_>>)| {
        let (first, last) =
            folders.first().zip(folders.last()).filter(|(first, last)| first != last)?;
        let depth = first.segments.iter().zip(&last.segments).take_while(|(a, b)| a == b).count();
        let common = first.ancestor(depth);
        let is_alike = |folder: &Uri<'_>| {
            folder.below(&common).is_some()
                && folder.segments.get(depth + 1..) == first.segments.get(depth + 1..)
        };
        folders.iter().all(is_alike).then_some((name?.to_owned(), common.to_string()))
    };
    places.into_iter().filter_map(common).collect()
}

/// The folder of the job that wrote the file at `uri`, or else the file's parent folder.
fn owning_folder<'a>(uri: &Uri<'a>) -> Uri<'a> {
    job_folder(uri).unwrap_or_else(|| uri.ancestor(uri.segments.len().saturating_sub(1)))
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

/// Joins `segments` onto `folder`, and rejects any that could lead out of it. `text` is the name as
/// it appears in `_metadata`, for the error message.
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

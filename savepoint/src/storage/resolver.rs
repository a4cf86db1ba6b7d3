//! Finds the files that `_metadata` names, and refuses those outside the folders that the user named.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::entropy;
use super::file::{ExpectedSize, File};
use super::locate::checkpoint_id;
use super::location::{Location, PathMapping, is_plain_name};
use super::uri::Uri;
use crate::error::{Error, Result};
use crate::settings::MAP_PATH;

/// How many folders are tried as the job's. Each try may be a request.
const MAX_PROBES: usize = 64;

/// Turns the names and URIs of one `_metadata` into files.
///
/// A URI is never opened as it stands. Its end is looked up in the folder that its start is mapped
/// to, so a local copy causes no request, whatever store the URIs name.
#[derive(Debug)]
pub(crate) struct FileResolver {
    /// The folder that holds `_metadata`.
    folder: Location,
    /// The user's, with the longest `from` first, and then those of the job's own folder.
    mappings: Vec<PathMapping>,
    /// The folder of the job or of the savepoint.
    home: Location,
    /// By the name of a job's folder that the URIs have in several places, as with entropy injection, the
    /// folder above them all.
    spread_folders: BTreeMap<String, String>,
}

impl FileResolver {
    /// `uris` are all the absolute URIs of the checkpoint's files, which tell the job's folder.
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

    /// Maps the job's folder to the one that holds `chk-N`.
    ///
    /// A job that claimed another's checkpoint also names files in that job's folder. Its own is
    /// the one with this checkpoint in it, or with our folder's name, or whose files are here.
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

/// See [`Resolver::spread_folders`]. The places count only if their paths differ in just one name.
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

/// The folder of the job that has written this file, or else the one that holds it.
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

//! Finds `_metadata` from the path that a user gives.

use super::file::File;
use super::location::{FolderEntry, Location};
use crate::error::{Error, Result};

pub(super) const METADATA: &str = "_metadata";

/// The most subfolders to search for a job's checkpoints. Each may cost a request.
const MAX_SUBFOLDERS: usize = 32;

/// The `_metadata` file that [`locate`] found.
#[derive(Debug)]
pub(crate) struct Located {
    pub metadata: File,
    /// The folder that holds `_metadata`.
    pub folder: Location,
    /// Whether it was picked as a job's latest checkpoint, rather than named by the user.
    pub is_latest: bool,
}

/// Finds the `_metadata` file for `location`, which may be the file itself (under any name), its
/// folder, a job's folder of checkpoints, or a folder that holds exactly one such job folder.
pub(crate) fn locate(location: &Location) -> Result<Located> {
    // Without permission to list, S3 answers "access denied" for a missing key, so try the more
    // likely key first.
    let is_metadata = location.split().is_some_and(|(_, name)| name == METADATA);
    if !is_metadata && let Some(found) = metadata_in(location, false)? {
        return Ok(found);
    }
    if let Some(found) = named_file(location)? {
        return Ok(found);
    }
    let entries = location.list()?;
    if let Some(found) = latest_checkpoint(location, &entries)? {
        return Ok(found);
    }
    let refuse = |reason: &str| {
        Err(Error::NotASavepoint { location: location.to_string(), reason: reason.into() })
    };
    if checkpoints(&entries).next().is_some() {
        return refuse("none of its `chk-N` folders has a `_metadata`, so none is complete");
    }
    let subfolders: Vec<_> = entries.iter().filter(|entry| entry.is_folder).collect();
    if subfolders.len() > MAX_SUBFOLDERS {
        return refuse("it has no `_metadata` and no `chk-N`; name one of its folders");
    }

    let mut jobs = Vec::new();
    let mut savepoints = Vec::new();
    for FolderEntry { name, .. } in subfolders {
        let folder = location.join(name);
        let entries = folder.list()?;
        if entries.iter().any(|entry| entry.name == METADATA) {
            savepoints.push(name.as_str());
        } else if let Some(found) = latest_checkpoint(&folder, &entries)? {
            jobs.push((name.as_str(), found));
        }
    }
    let names: Vec<_> = jobs.iter().map(|(name, _)| *name).chain(savepoints).collect();
    match jobs.pop() {
        Some((_, found)) if names.len() == 1 => Ok(found),
        _ if names.is_empty() => refuse("it has no `_metadata` and no `chk-N`"),
        _ => {
            refuse(&format!("it has no `_metadata`; name one of its folders: {}", names.join(", ")))
        }
    }
}

/// The `N` of a folder named `chk-N`.
pub(super) fn checkpoint_id(name: &str) -> Option<u64> {
    name.strip_prefix("chk-")?.parse().ok()
}

fn named_file(location: &Location) -> Result<Option<Located>> {
    let Some((folder, _)) = location.split() else { return Ok(None) };
    // Some clients mark a folder in an object store with an empty object of the same name.
    let file = File::open(location)?.filter(|file| file.len() > 0 || !file.is_remote());
    Ok(file.map(|metadata| Located { metadata, folder, is_latest: false }))
}

fn metadata_in(folder: &Location, is_latest: bool) -> Result<Option<Located>> {
    let file = File::open(&folder.join(METADATA))?;
    Ok(file.map(|metadata| Located { metadata, folder: folder.clone(), is_latest }))
}

fn checkpoints(entries: &[FolderEntry]) -> impl Iterator<Item = (u64, &str)> {
    let folders = entries.iter().filter(|entry| entry.is_folder);
    folders.filter_map(|entry| Some((checkpoint_id(&entry.name)?, entry.name.as_str())))
}

/// Finds the complete checkpoint with the highest id among the `entries` of a job's folder. Flink
/// writes `_metadata` last, so a checkpoint without one is not complete.
fn latest_checkpoint(job: &Location, entries: &[FolderEntry]) -> Result<Option<Located>> {
    let mut checkpoints: Vec<_> = checkpoints(entries).collect();
    checkpoints.sort();
    let mut latest_first = checkpoints.iter().rev();
    latest_first.find_map(|(_, name)| metadata_in(&job.join(name), true).transpose()).transpose()
}

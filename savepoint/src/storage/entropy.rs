//! Entropy injection, by which Flink spreads a checkpoint's files over the partitions of a bucket.
//!
//! The configured checkpoint path contains a marker. In the path of each state file, Flink replaces
//! the marker with random characters. In the path of `_metadata` it removes the marker, and drops
//! the whole folder name if the marker was all of it.

use super::location::{Location, PathMapping, is_plain_name};
use super::uri::Uri;

/// If `file` is in a folder whose path is `home` plus injected entropy, returns a mapping that
/// allows reading from that folder. `home` is the job's or the savepoint's folder, in which
/// `_metadata` was found.
pub(super) fn mapping(file: &Uri<'_>, home: &Location) -> Option<PathMapping> {
    let home = absolute(home)?;
    let text = home.to_string();
    let plain = Uri::parse(&text);
    let pairs = file.segments.iter().zip(&plain.segments);
    let depth = pairs.take_while(|(own, other)| own == other).count();
    file.below(&plain.ancestor(depth))?;
    // The last name in `home` has the job's or the savepoint's id, and never the marker.
    let (plain_name, plain_rest) = plain.segments[depth..].split_first()?;
    let (name, rest) = file.segments[depth..].split_first()?;
    let len = if rest.starts_with(&plain.segments[depth..]) {
        plain.segments.len() + 1
    } else if !plain_rest.is_empty()
        && rest.starts_with(plain_rest)
        && has_insertion(name, plain_name)
    {
        plain.segments.len()
    } else {
        return None;
    };
    let from = file.ancestor(len);
    let above =
        (depth..plain.segments.len()).try_fold(home, |folder, _| Some(folder.split()?.0))?;
    let to = from.segments[depth..].iter().fold(above, |folder, name| folder.join(name));
    is_plain_name(name).then(|| PathMapping { from: from.to_string(), to })
}

fn absolute(location: &Location) -> Option<Location> {
    match location.as_local() {
        Some(path) => std::path::absolute(path).ok().map(Location::Local),
        None => Some(location.clone()),
    }
}

/// Whether `name` is `plain` with extra characters inserted at one position.
fn has_insertion(name: &str, plain: &str) -> bool {
    let same_start =
        name.bytes().zip(plain.bytes()).take_while(|(own, other)| own == other).count();
    name.len() > plain.len() && name.as_bytes().ends_with(&plain.as_bytes()[same_start..])
}

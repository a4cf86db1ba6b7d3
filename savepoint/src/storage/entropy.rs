//! Entropy injection, by which Flink spreads a checkpoint's files over the partitions of a bucket.
//!
//! The configured path has a marker. In the path of each file, random characters stand in its place. In
//! that of `_metadata` it is left out, and with it the folder if the marker was its whole name.

use super::location::{Location, PathMapping, is_plain_name};
use super::uri::Uri;

/// Maps the folder with entropy that `file` lies in to itself, if that is `home` but for the entropy.
/// `home` is the folder of the job or of the savepoint, in which `_metadata` was found.
pub(super) fn mapping(file: &Uri<'_>, home: &Location) -> Option<PathMapping> {
    let home = absolute(home)?;
    let text = home.to_string();
    let plain = Uri::parse(&text);
    let pairs = file.segments.iter().zip(&plain.segments);
    let depth = pairs.take_while(|(own, other)| own == other).count();
    file.below(&plain.ancestor(depth))?;
    // The name of the folder itself has the id of the job or the savepoint, and never the marker.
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

/// Whether `name` is `plain` with more characters in one place.
fn has_insertion(name: &str, plain: &str) -> bool {
    let same_start =
        name.bytes().zip(plain.bytes()).take_while(|(own, other)| own == other).count();
    name.len() > plain.len() && name.as_bytes().ends_with(&plain.as_bytes()[same_start..])
}

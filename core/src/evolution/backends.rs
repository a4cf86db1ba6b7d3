//! Checks that the config has the backends needed to go from one snapshot to another.
//!
//! Two snapshots may match in every part, and `restore` would still refuse for lack of a backend.

use super::report::{Change, Verdict};
use crate::descriptor::{Foreign, Graph, Id, Kind, Role, released};
use crate::evolution::snapshot::Snapshot;
use crate::policy::{Policy, unknown_backend};

/// Returns an incompatible change for each part of `old` or `new` that the config cannot read or
/// write. `changes` are the differences already found between the two.
pub(super) fn lacking(
    old: &Snapshot,
    new: &Snapshot,
    changes: &[Change],
    policy: &Policy,
) -> Vec<Change> {
    // A snapshot of dynamic values has no Rust type that could bring the code for a part.
    let has_rust_type = !new.allows_nulls_anywhere();
    let mut found = Vec::<Change>::new();
    for (snapshot, is_old) in [(old, true), (new, false)] {
        let (graph, root) = snapshot.type_information().graph();
        let _ = graph.walk(root, |visited| {
            let path = visited.path();
            let mut here = changes.iter().chain(&found).filter(|change| change.path == path);
            let is_dropped = is_old && here.clone().any(Change::is_removed_field);
            if here.any(|change| change.verdict == Verdict::Incompatible) {
                return Ok(false);
            }
            let obstacle = if is_dropped {
                why_unskippable(graph, visited.id, policy)
            } else {
                why_unusable(&graph[visited.id].kind, has_rust_type, policy)
            };
            let goes_on = obstacle.is_none() && !is_dropped;
            let change =
                obstacle.map(|reason| Change::new(Verdict::Incompatible, reason).at(&path));
            found.extend(change.map(|change| change.from(graph, visited.id).to(graph, visited.id)));
            Ok(goes_on)
        });
    }
    found
}

/// Returns why a dropped field cannot be skipped, if it cannot. Skipping needs a backend only for a
/// part that has no length prefix.
fn why_unskippable(graph: &Graph, field: Id, policy: &Policy) -> Option<String> {
    let mut obstacle = None;
    let _ = graph.walk(field, |visited| {
        let is_framed = graph.is_framed(visited.id);
        if let Kind::Foreign(part) = &graph[visited.id].kind
            && !is_framed
            && !part.is_written_by_java()
        {
            obstacle = obstacle.take().or_else(|| why_unserved(part, policy));
        }
        Ok(!is_framed)
    });
    obstacle
}

/// Returns why the config can neither read nor write the values of a node, if it cannot.
fn why_unusable(kind: &Kind<Id>, has_rust_type: bool, policy: &Policy) -> Option<String> {
    let Kind::Foreign(part) = kind else { return None };
    let is_unframed = part.encoding.as_ref().is_some_and(|encoding| encoding.unframed);
    let needs_backend = match part.role {
        // Parts that Java code wrote are judged separately, and records in which they are null stay
        // readable.
        _ if part.is_written_by_java() => false,
        Role::Custom => false,
        Role::Generic => true,
        // No backend is needed if the Rust type brings its own code, as a Protobuf message does, or
        // if the payload can be kept as bytes.
        Role::Backend => {
            part.shape.is_some()
                || released::feature(part.encoding_name()).is_some()
                || (is_unframed && !has_rust_type)
        }
    };
    why_unserved(part, policy).filter(|_| needs_backend)
}

fn why_unserved(part: &Foreign<Id>, policy: &Policy) -> Option<String> {
    let stored = part.encoding.as_ref()?;
    let Some(backend) = policy.backend_of(part) else {
        return Some(unknown_backend(&stored.name).to_string());
    };
    let own = backend.encoding();
    (!own.reads_version(stored.version)).then(|| {
        format!(
            "version {} of `{}` does not read version {}",
            own.version, own.name, stored.version
        )
    })
}

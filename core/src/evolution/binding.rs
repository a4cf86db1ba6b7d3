//! Walks an old and a new descriptor side by side.
//!
//! The same pass produces both the list of changes and the old layout bound to the new type, so the
//! verdict always matches what `restore` does.

use std::borrow::Cow;
use std::collections::HashMap;

use super::foreign::{Descriptions, PartDescription};
use super::matching::{Layers, MatchKey, NodeMatcher, NodePair};
use super::report::{self, Cause, Change, Verdict};
use super::{Purpose, adapters};
use crate::bytes::wire::Flag;
use crate::descriptor::{Graph, GraphBuilder, Id, Kind, Node, TypeInformation};
use crate::evolution::snapshot::{Facts, Snapshot};
use crate::policy::{MAX_DESCRIBED_DEPTH, Policy};

/// The comparison of an old snapshot with a new type.
pub(super) struct Matching<'a> {
    /// The old snapshot's nodes, followed by the nodes that backends have described.
    old: Cow<'a, Graph>,
    new: &'a Graph,
    root: MatchKey,
    old_facts: &'a Facts,
    new_facts: &'a Facts,
    policy: &'a Policy,
    descriptions: Descriptions,
}

/// The outcome of one pass. `changes` and `keys` are indexed by the node ids of `graph`.
struct Pass {
    graph: Graph,
    changes: Vec<Vec<Change>>,
    keys: Vec<MatchKey>,
    /// The pairs of an old part and a new node that no backend has been asked to describe yet.
    undescribed: Vec<(Id, Id)>,
}

/// What a second pass puts in place of a node of the first.
enum Replacement {
    /// The new type's own node, which runs as compiled code.
    Own,
    /// A node that fails for this reason.
    Refusal(String),
}

impl<'a> Matching<'a> {
    pub(super) fn new(
        old: &'a Snapshot,
        flag: Flag,
        new: &'a TypeInformation,
        new_facts: &'a Facts,
        policy: &'a Policy,
    ) -> Self {
        let old_facts = old.facts();
        let (old, old_root) = old.type_information().graph();
        let (new, new_root) = new.graph();
        let pair = NodePair {
            old: old_root,
            new: new_root,
            old_nulls: old_facts.nulls_anywhere,
            new_nulls: new_facts.nulls_anywhere,
            ..NodePair::default()
        };
        let root = MatchKey::Part(pair, flag, flag);
        Self {
            old: Cow::Borrowed(old),
            new,
            root,
            old_facts,
            new_facts,
            policy,
            descriptions: HashMap::new(),
        }
    }

    /// Asks the backends to describe their opaque parts, each in terms of the type that will read
    /// it.
    pub(super) fn describing(mut self) -> Self {
        let is_opaque =
            |node: &Node| matches!(&node.kind, Kind::Foreign(part) if part.shape.is_none());
        if !self.old.nodes.iter().any(is_opaque) {
            return self;
        }
        // A description may contain further opaque parts, which only the next pass reaches.
        for _ in 0..MAX_DESCRIBED_DEPTH {
            let undescribed = self.run(&HashMap::new()).undescribed;
            if undescribed.is_empty() {
                break;
            }
            for (old, new) in undescribed {
                let description = PartDescription::of(
                    self.old.to_mut(),
                    old,
                    &self.new.extract(new),
                    self.policy,
                );
                self.descriptions.insert((old, new), description);
            }
        }
        self
    }

    pub(super) fn changes(&self) -> Vec<Change> {
        let pass = self.run(&HashMap::new());
        report::collect(&pass.graph, &pass.changes, |_| true)
    }

    /// Returns the changes that make `purpose` impossible.
    pub(super) fn obstacles(&self, purpose: Purpose) -> Vec<Change> {
        let pass = self.run(&HashMap::new());
        let is_in_every_record = |kind: &Kind<Id>| {
            !matches!(
                kind,
                Kind::Option(_) | Kind::Enum(_) | Kind::Either { .. } | Kind::Hierarchy(_)
            )
        };
        let enters =
            if purpose == Purpose::Read { is_in_every_record } else { |_: &Kind<Id>| true };
        let obstacle = |mut change: Change| match purpose {
            Purpose::Restore => (change.verdict == Verdict::Incompatible).then_some(change),
            _ if change.is_fatal() => Some(change),
            Purpose::Read => None,
            Purpose::ReadAndWrite => {
                change.description = change.write_obstacle.take()?;
                Some(change)
            }
        };
        report::collect(&pass.graph, &pass.changes, enters)
            .into_iter()
            .filter_map(obstacle)
            .collect()
    }

    /// The old layout, bound to the new type.
    pub(super) fn adapted(&self, purpose: Purpose) -> TypeInformation {
        let Pass { graph, changes, keys, .. } = self.run(&HashMap::new());
        // A type that reads old bytes as they are may still write some that the old type cannot.
        let matters = |change: &Change| {
            change.verdict != Verdict::AsIs
                || (purpose == Purpose::ReadAndWrite && change.cause != Cause::Rename)
        };
        // Records store an unregistered subclass by name, so renaming one changes their bytes.
        let stored_by_name = graph.nodes.iter().flat_map(|node| match &node.kind {
            Kind::Hierarchy(classes) => &classes.unregistered[..],
            _ => &[],
        });
        let renamed: Vec<_> = stored_by_name.filter(|&&id| !changes[id].is_empty()).collect();
        let is_changed = graph.reaching(|id| {
            changes[id].iter().any(matters) || renamed.contains(&&id) || !self.reads_alike(keys[id])
        });
        let replacement = |(id, &key): (Id, &MatchKey)| {
            let replacement = match changes[id].iter().find(|change| change.is_fatal()) {
                Some(fatal) => Replacement::Refusal(fatal.to_string()),
                None if matches!(key, MatchKey::Part(..)) && !is_changed[id] => Replacement::Own,
                None => return None,
            };
            Some((key, replacement))
        };
        self.run(&keys.iter().enumerate().filter_map(replacement).collect()).graph.finish(0)
    }

    /// Whether the old and the new type have the same null flags and encodings at this node, so
    /// that the new type's own code can read the old bytes.
    fn reads_alike(&self, key: MatchKey) -> bool {
        let MatchKey::Part(pair, flag, _) = key else { return true };
        !pair.encoded
            && Layers::of(&self.old, pair.old, flag).bytes
                == Layers::of(self.new, pair.new, flag).bytes
    }

    /// Runs one pass over both descriptors. A node whose key is in `replacements` is replaced
    /// instead of matched.
    fn run(&self, replacements: &HashMap<MatchKey, Replacement>) -> Pass {
        const MOST_NODES: usize = 1 << 18;
        let Self { new, old_facts, new_facts, policy, .. } = *self;
        let old = &*self.old;
        let descriptions = &self.descriptions;
        let mut changes = Vec::new();
        let mut keys = Vec::new();
        let mut undescribed = Vec::new();
        let graph = GraphBuilder::build(self.root, |&key, ids| {
            let mut matcher = NodeMatcher {
                old,
                new,
                old_facts,
                new_facts,
                policy,
                descriptions,
                changes: vec![],
                undescribed: vec![],
            };
            let node = match (key, replacements.get(&key)) {
                (MatchKey::Part(NodePair { new: id, .. }, ..), Some(Replacement::Own))
                | (MatchKey::Kept(id), _) => new[id].map(|part| ids.id_of(MatchKey::Kept(part))),
                (MatchKey::KeptInside(outer), _) => {
                    let (id, binding) = new.through_passes(outer);
                    Node::bound(new[id].kind.map(|&part| ids.id_of(MatchKey::Kept(part))), binding)
                }
                (MatchKey::IntoKryo(id), _) => Node::bound(
                    old[id].kind.map(|&part| ids.id_of(MatchKey::IntoKryo(part))),
                    adapters::with_java_class(old, id),
                ),
                (MatchKey::Dropped(id), _) => {
                    Node::new(matcher.dropped(id).map(|&part| ids.id_of(MatchKey::Dropped(part))))
                }
                (
                    MatchKey::Part(pair, ..) | MatchKey::Inner(pair),
                    Some(Replacement::Refusal(reason)),
                ) => {
                    let kind = old[pair.old].kind.map(|&part| ids.id_of(MatchKey::Dropped(part)));
                    Node::bound(kind, adapters::refusing(reason.clone()))
                }
                (MatchKey::Part(pair, ..) | MatchKey::Inner(pair), _) => {
                    let adapted = if keys.len() < MOST_NODES {
                        matcher.adapt(pair, 0)
                    } else {
                        Err("the types differ too much to compare".into())
                    };
                    matcher.finish(key, pair, adapted, ids)
                }
            };
            changes.push(matcher.changes);
            keys.push(key);
            undescribed.append(&mut matcher.undescribed);
            node
        });
        Pass { graph, changes, keys, undescribed }
    }
}

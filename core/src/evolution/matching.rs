//! typeloom's evolution rules for one pair of nodes: nulls, basic types and collections.

use std::collections::HashMap;

use super::adapters;
use super::foreign::{Descriptions, needs_java};
use super::report::{Change, Verdict};
use crate::bytes::leaf::Basic;
use crate::bytes::wire::Flag;
use crate::descriptor::{Binding, CodeSupport, Foreign, Graph, GraphBuilder, Id, Kind, Node, Role};
use crate::engine::structure::{self, NullMarking};
use crate::evolution::snapshot::Facts;
use crate::policy::Policy;

/// What a node of the adapted descriptor stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum MatchKey {
    /// A field or an element, outside any of its Options, Nullables and encodings. The flags are
    /// those in front of it in the old and in the new layout.
    Part(NodePair, Flag, Flag),
    /// A field or an element, inside one or more of its Options, Nullables and encodings.
    Inner(NodePair),
    /// A node of the old type that is only skipped.
    Dropped(Id),
    /// A node of the new type whose bytes have not changed.
    Kept(Id),
    /// The node inside the Nullables and encodings of an unchanged node of the new type.
    KeptInside(Id),
    /// A node of the old type whose dynamic values go to Kryo as they are.
    IntoKryo(Id),
}

/// A node of the old type, and the node of the new type that its values go to.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct NodePair {
    pub old: Id,
    pub new: Id,
    /// Whether the nodes are inside a backend's encoding, where names and Options affect the bytes.
    pub encoded: bool,
    /// Whether the enclosing encoding has a schema, which may provide defaults.
    pub has_schema: bool,
    /// Whether the old side may hold a null where it has no Option.
    pub old_nulls: bool,
    /// Whether the new side may hold a null where it has no Option.
    pub new_nulls: bool,
    /// Whether either side is an element of a `byte[]`, which holds `u8` and `i8` alike.
    pub in_bytes: bool,
}

/// Matches one pair of nodes, and collects the changes between them.
pub(super) struct NodeMatcher<'a> {
    pub old: &'a Graph,
    pub new: &'a Graph,
    pub old_facts: &'a Facts,
    pub new_facts: &'a Facts,
    pub policy: &'a Policy,
    pub descriptions: &'a Descriptions,
    pub changes: Vec<Change>,
    pub undescribed: Vec<(Id, Id)>,
}

/// The old node with its binding to the new type, or why the new type cannot read the old values.
pub(super) type Adapted = Result<(Kind<MatchKey>, Binding), String>;

/// The Options, Nullables and encodings that lie between a field's flag and its value.
#[derive(Default)]
pub(super) struct Layers {
    options: usize,
    /// The layers that have bytes of their own: `Ok` for a null flag with its padding, and `Err`
    /// for an encoding by its name.
    pub bytes: Vec<Result<usize, String>>,
}

impl Layers {
    pub(super) fn of(graph: &Graph, mut id: Id, mut flag: Flag) -> Self {
        let mut layers = Self::default();
        for _ in 0..graph.nodes.len() {
            (id, flag) = match &graph[id].kind {
                Kind::Option(inner) => {
                    layers.options += 1;
                    layers
                        .bytes
                        .extend((NullMarking::of(graph, id, flag).flag() != flag).then_some(Ok(0)));
                    (*inner, Flag::None)
                }
                Kind::Nullable { inner, padding } => {
                    layers.bytes.push(Ok(*padding));
                    (*inner, Flag::IsNull)
                }
                Kind::Foreign(Foreign { encoding: Some(encoding), shape, .. }) => {
                    layers.bytes.push(Err(encoding.name.clone()));
                    let Some(shape) = shape else { break };
                    (*shape, Flag::IsNull)
                }
                _ => break,
            };
        }
        layers
    }

    /// Names the formats that write the value, for messages.
    fn writer(&self) -> String {
        let encodings: Vec<_> = self.bytes.iter().filter_map(|layer| layer.clone().err()).collect();
        if encodings.is_empty() { "the native format".into() } else { encodings.join(" in ") }
    }
}

impl NodeMatcher<'_> {
    /// Turns the result of `adapt` into a node, and fills in the old and new types of the changes
    /// found.
    pub(super) fn finish(
        &mut self,
        key: MatchKey,
        pair: NodePair,
        adapted: Adapted,
        ids: &mut GraphBuilder<MatchKey>,
    ) -> Node {
        let node = match adapted {
            Ok((kind, binding)) => {
                if let MatchKey::Part(_, old_flag, new_flag) = key {
                    self.compare_layers(pair, old_flag, new_flag);
                }
                Node::bound(
                    kind.map(|&key| ids.id_of(key)),
                    Binding { code: CodeSupport::Interpreted, ..binding },
                )
            }
            Err(reason) => {
                self.changes = vec![Change::new(Verdict::Incompatible, reason)];
                Node::new(Kind::foreign(Role::Custom, String::new(), None))
            }
        };
        for change in &mut self.changes {
            if change.old_type.is_none() && change.new_type.is_none() {
                *change = change.clone().from(self.old, pair.old).to(self.new, pair.new);
            }
            if pair.encoded && change.verdict == Verdict::AsIs {
                change.verdict = Verdict::AfterMigration;
                change.keeps_bytes = false;
            }
        }
        node
    }

    pub(crate) fn note(&mut self, verdict: Verdict, description: impl Into<String>) {
        self.changes.push(Change::new(verdict, description));
    }

    /// Notes any change in the Options, null flags and encodings around a value.
    fn compare_layers(&mut self, pair: NodePair, old_flag: Flag, new_flag: Flag) {
        let old = Layers::of(self.old, pair.old, old_flag);
        let new = Layers::of(self.new, pair.new, new_flag);
        let is_encoded = pair.encoded || old.bytes.iter().any(Result::is_err);
        let same_bytes =
            (old.bytes == new.bytes || pair.encoded) && (old.options == new.options || !is_encoded);
        let verdict = if same_bytes { Verdict::AsIs } else { Verdict::AfterMigration };
        if old.writer() != new.writer() {
            self.note(
                Verdict::AfterMigration,
                format!("was written by {}, and now is by {}", old.writer(), new.writer()),
            );
        } else if old.options < new.options && (!pair.old_nulls || !same_bytes) {
            self.note(verdict, "is now optional");
        } else if !same_bytes
            && !self.changes.iter().any(|change| change.verdict == Verdict::Incompatible)
        {
            self.note(verdict, "marks null in another way");
        }
        if new.options > old.options.max(1) {
            if self.changes.is_empty() {
                self.note(verdict, "is now optional");
            }
            self.changes[0].write_obstacle =
                Some("the layout cannot tell `Some(None)` from `None`".into());
        }
        // Flink's snapshots have no Options, so only the layout shows that a value is no longer
        // nullable.
        let holds_null = |graph, id, flag, layers: &Layers| {
            NullMarking::of(graph, id, flag).allows_null() || !layers.bytes.is_empty()
        };
        if pair.old_nulls
            && pair.new_nulls
            && !pair.encoded
            && holds_null(self.old, pair.old, old_flag, &old)
            && !holds_null(self.new, pair.new, new_flag, &new)
        {
            self.note(
                Verdict::AfterMigration,
                "is no longer nullable, so a record with a null fails",
            );
        }
    }

    /// The old node, with its parts paired in order with those of the node `new`.
    pub(crate) fn in_step(&self, pair: NodePair, new: Id) -> Kind<MatchKey> {
        let old_kind = &self.old[pair.old].kind;
        let new_kind = &self.new[new].kind;
        let mut theirs = new_kind
            .parts()
            .zip(structure::part_flags(new_kind))
            .zip(structure::part_flags(old_kind));
        old_kind.map(|&old| match theirs.next() {
            Some(((&new, new_flag), old_flag)) => {
                MatchKey::Part(NodePair { old, new, ..pair }, old_flag, new_flag)
            }
            None => MatchKey::Dropped(old),
        })
    }

    /// Returns the kind of an old node that is only skipped, and notes an incompatibility if
    /// skipping it needs the JVM.
    pub(super) fn dropped(&mut self, id: Id) -> Kind<Id> {
        let kind = self.old[id].kind.clone();
        if let Kind::Foreign(part) = &kind
            && self.policy.needs_jvm(part)
        {
            let reason = format!("cannot be dropped: {}", needs_java(part));
            self.changes.push(Change::new(Verdict::Incompatible, reason).from(self.old, id));
        }
        kind
    }

    /// The old node, and a binding that builds the new type's values from it. `unwrapped` counts
    /// the Options of the new type that have been put around this one old value.
    pub(crate) fn adapt(&mut self, mut pair: NodePair, unwrapped: usize) -> Adapted {
        let (new, binding) = self.new.through_passes(pair.new);
        if let Some(adapted) = self.by_description(pair, new) {
            return adapted;
        }
        let old_kind = &self.old[pair.old].kind;
        let new_kind = &self.new[new].kind;
        let inner = |old: Id, pair: NodePair| MatchKey::Inner(NodePair { old, ..pair });
        let has_only_schema = |kind: &Kind<Id>| matches!(kind, Kind::Foreign(foreign) if foreign.has_schema() && foreign.shape.is_none());
        match (old_kind, new_kind) {
            (Kind::Foreign(old), _)
                if old.has_schema()
                    && (has_only_schema(old_kind) || has_only_schema(new_kind))
                    && !matches!(new_kind, Kind::Option(_)) =>
            {
                self.by_schemas(old, pair, binding)
            }
            (Kind::Nullable { .. }, _) => {
                Ok((old_kind.map(|&old| inner(old, pair)), Binding::passing()))
            }
            (Kind::Foreign(old @ Foreign { shape: Some(_), .. }), _) => {
                self.compare_backends(old, pair)?;
                pair.encoded = true;
                pair.has_schema = old.has_schema();
                Ok((old_kind.map(|&old| inner(old, pair)), Binding::passing()))
            }
            (Kind::Option(old), Kind::Option(new)) => {
                Ok((Kind::Option(inner(*old, NodePair { new: *new, ..pair })), binding))
            }
            (Kind::Option(old), _) => {
                if !pair.old_nulls && !pair.new_nulls {
                    self.changes.push(Change::narrowing(
                        "old records may hold null here; keep the `Option`",
                    ));
                }
                Ok((Kind::Option(inner(*old, pair)), adapters::required(binding)))
            }
            (_, Kind::Option(new)) if unwrapped < 8 => {
                let (kind, inner) = self.adapt(NodePair { new: *new, ..pair }, unwrapped + 1)?;
                let has_null = pair.old_nulls || self.old_facts.nulls_anywhere;
                Ok((kind, adapters::into_some(binding, inner, has_null)))
            }
            (Kind::Foreign(old), _) => self.opaque(old, new, binding),
            (_, Kind::Foreign(part)) if part.is_kryo() && !self.policy.needs_jvm(part) => {
                let change = Change::new(
                    Verdict::AfterMigration,
                    "gets the classes that Java has for its values",
                );
                self.changes
                    .push(change.unwritable(Some("a value of any class could come from Kryo")));
                Ok((
                    old_kind.map(|&part| MatchKey::IntoKryo(part)),
                    adapters::with_java_class(self.old, pair.old),
                ))
            }
            (Kind::Basic(old), Kind::Basic(new)) => {
                Ok((Kind::Basic(*old), self.basic(*old, *new, pair.in_bytes, binding)?))
            }
            _ if old_kind.is_untagged() && !new_kind.is_untagged() => self.one_of(pair, binding),
            _ if old_kind.container_widens_to(new_kind) => self.container(pair, new, binding),
            (&Kind::ScalaOption(content), _) if self.takes_none_as_null(pair, content) => {
                let change = Change::new(
                    Verdict::AfterMigration,
                    "is no Scala `Option`, so `None` becomes null",
                );
                self.changes.push(change.unwritable(Some("the layout has a Scala `Option`")));
                Ok((Kind::ScalaOption(inner(content, pair)), adapters::none_as_null(binding)))
            }
            _ => self.composite(pair, new, binding),
        }
    }

    /// Whether an old Scala Option of `content` can be read as a nullable Java value. Nested
    /// Options cannot, because `Some(None)` and `None` would both become null.
    fn takes_none_as_null(&self, pair: NodePair, content: Id) -> bool {
        let is_java = self.new_facts.nulls_anywhere && pair.new_nulls;
        is_java && !matches!(self.old[content].kind, Kind::ScalaOption(_))
    }

    fn basic(
        &mut self,
        old: Basic,
        new: Basic,
        in_bytes: bool,
        binding: Binding,
    ) -> Result<Binding, String> {
        const NARROWER: &str = "the new type cannot hold every old value";
        let is_byte = |basic| matches!(basic, Basic::Byte | Basic::U8);
        if old == new {
            return Ok(binding);
        } else if in_bytes && is_byte(old) && is_byte(new) {
            return Ok(adapters::same_bits(&binding, old, new));
        } else if old.widens_to(new) {
            self.note(Verdict::AfterMigration, "is widened");
        } else if old.overlaps(new) && !in_bytes {
            self.changes.push(Change::narrowing(NARROWER));
        } else if old.is_integer() && new.is_time() {
            return Err(
                "the number has no unit, so it is no time; read it as a number, and convert that"
                    .into(),
            );
        } else {
            return Err(NARROWER.into());
        }
        Ok(adapters::converted(&binding, old, new))
    }

    fn container(&mut self, pair: NodePair, new: Id, binding: Binding) -> Adapted {
        let old_kind = &self.old[pair.old].kind;
        let new_kind = &self.new[new].kind;
        let element =
            new_kind.element().and_then(|&element| self.new.basic(self.new.without_nulls(element)));
        if self.old.byte_element(pair.old).is_some()
            && !matches!(element, Some(Basic::Byte | Basic::U8))
        {
            return Err(
                "a `byte[]` does not say whether its bytes are signed, so they cannot be widened"
                    .into(),
            );
        }
        let is_either = matches!(old_kind, Kind::Either { .. });
        if old_kind.signature() != new_kind.signature() {
            let verdict = if is_either { Verdict::AsIs } else { Verdict::AfterMigration };
            let repeats = matches!(old_kind, Kind::Set(_))
                .then_some("the layout's set would drop a repeated element; use a set");
            self.changes.push(Change::new(verdict, "has another layout").unwritable(repeats));
        }
        let in_bytes = self.old.byte_element(pair.old).or(self.new.byte_element(new)).is_some();
        Ok((self.in_step(NodePair { in_bytes, ..pair }, new), binding))
    }
}

/// Maps each name and alias in `known` to the index of its entry.
pub(super) fn by_name<'a>(
    known: impl Iterator<Item = (&'a str, &'a [String])> + Clone,
) -> HashMap<&'a str, usize> {
    let former = known
        .clone()
        .enumerate()
        .flat_map(|(index, (_, aliases))| aliases.iter().map(move |alias| (&**alias, index)));
    // Names come last, so that a name overrides an equal alias.
    former.chain(known.enumerate().map(|(index, (name, _))| (name, index))).collect()
}

//! typeloom's evolution rules for parts that the native format did not write.

use std::collections::HashMap;

use super::matching::{Adapted, MatchKey, NodeMatcher, NodePair};
use super::report::{Change, Rules, Verdict};
use crate::descriptor::{
    Binding, Encoding, Foreign, Graph, Id, Kind, Role, TypeInformation, released,
};
use crate::policy::{Backend, Policy, encoding_of, is_named, unknown_backend};
use crate::types::value::is_dynamic;

const NO_SERIALIZER: &str = "the old snapshot names no serializer";

/// Returns the message for a part that Java code wrote and that can be neither read nor skipped.
pub(super) fn needs_java(part: &Foreign<Id>) -> String {
    if part.is_kryo() {
        format!("Kryo wrote it; {}", released::kryo_remedy())
    } else {
        "only the JVM can read what a Java serializer wrote, or find its end".into()
    }
}

fn backend_of<'p>(part: &Foreign<Id>, policy: &'p Policy) -> Result<&'p dyn Backend, String> {
    policy.backend_of(part).ok_or_else(|| unknown_backend(part.encoding_name()).to_string())
}

/// Asks the backend of `old` to compare its schema with the schema of `new`. The result has at
/// least one change.
pub(super) fn compare_schemas(
    old: &Foreign<Id>,
    new: &Encoding,
    rules: Rules,
    policy: &Policy,
) -> Result<Vec<Change>, String> {
    let backend = backend_of(old, policy)?;
    let stored = old.encoding.as_ref().ok_or(NO_SERIALIZER)?;
    let found = match rules {
        Rules::Flink => backend.compare_as_flink(stored, new),
        Rules::Default | Rules::Key => backend.compare(stored, new),
    };
    let found = found.map_err(|error| error.to_string())?;
    if found.is_empty() {
        return Ok(vec![Change::new(Verdict::AfterMigration, "has another schema")]);
    }
    Ok(found.into_iter().map(|change| Change::of_schemas(change, backend.name())).collect())
}

/// Returns why values of the type's schema `own` cannot be written under the snapshot's schema
/// `stored`, if they cannot.
fn write_obstacle(backend: &dyn Backend, own: &Encoding, stored: &Encoding) -> Option<String> {
    let changes = match backend.compare(own, stored) {
        Ok(changes) => changes,
        Err(error) => return Some(error.to_string()),
    };
    let mut changes = changes.into_iter().map(|change| Change::of_schemas(change, backend.name()));
    let found = changes.find(|change| change.is_fatal() || change.loses_data)?;
    Some(format!("from the type's schema to the snapshot's, {found}"))
}

/// A backend's description of a part that has no shape, for one type that will read the part.
pub(super) enum PartDescription {
    /// The backend cannot look into the part.
    Opaque,
    /// The part has exactly the schema that the backend would generate for the type.
    OwnSchema,
    /// The root of the described nodes.
    Shape(Id),
    /// The backend failed to describe the part, with this message.
    Refused(String),
}

/// The descriptions, keyed by the ids of the old part and the new node.
pub(super) type Descriptions = HashMap<(Id, Id), PartDescription>;

impl PartDescription {
    /// Asks the backend of the part `id`, and adds the nodes that it describes to `graph`.
    pub(super) fn of(graph: &mut Graph, id: Id, wanted: &TypeInformation, policy: &Policy) -> Self {
        let Kind::Foreign(part) = &graph[id].kind else { return Self::Opaque };
        let Some((backend, stored)) = policy.backend_of(part).zip(part.encoding.as_ref()) else {
            return Self::Opaque;
        };
        if part.has_schema() && backend.schema(wanted).is_ok_and(|own| own == stored.schema) {
            return Self::OwnSchema;
        }
        match backend.describe_for(part, graph.field_holding(id), wanted) {
            Ok(Some(described)) => Self::Shape(graph.import(&described)),
            Ok(None) => Self::Opaque,
            Err(error) => Self::Refused(error.to_string()),
        }
    }
}

impl NodeMatcher<'_> {
    /// Matches an old part that has no shape by its backend's description of it, if there is one.
    pub(super) fn by_description(&mut self, pair: NodePair, new: Id) -> Option<Adapted> {
        let Kind::Foreign(old @ Foreign { shape: None, .. }) = &self.old[pair.old].kind else {
            return None;
        };
        // Kryo can hold what another backend has written, such as a Protobuf message.
        if let Kind::Foreign(part) = &self.new[self.new.layers(new).last()?].kind
            && !(old.is_kryo() && part.role == Role::Backend && !part.is_kryo())
        {
            return None;
        }
        let Some(description) = self.descriptions.get(&(pair.old, new)) else {
            self.undescribed.push((pair.old, new));
            return None;
        };
        let shape = match description {
            PartDescription::Opaque => return None,
            PartDescription::Refused(reason) => return Some(Err(reason.clone())),
            PartDescription::OwnSchema => {
                return Some(self.by_schemas(old, pair, Binding::passing()));
            }
            PartDescription::Shape(shape) => *shape,
        };
        if old.has_schema() {
            self.note(Verdict::AfterMigration, "has another schema");
        }
        let inside = NodePair {
            old: shape,
            encoded: true,
            has_schema: old.has_schema(),
            old_nulls: false,
            ..pair
        };
        let Foreign { role, name, encoding, .. } = old.clone();
        let kind =
            Kind::Foreign(Foreign { role, name, encoding, shape: Some(MatchKey::Inner(inside)) });
        let mut binding = Binding::passing();
        binding.capabilities.is_described = true;
        Some(self.compare_backends(old, pair).map(|()| (kind, binding)))
    }

    /// Matches an old part that has no shape, and that therefore only its own serializer can read.
    pub(super) fn opaque(&mut self, old: &Foreign<Id>, new: Id, binding: Binding) -> Adapted {
        let node = &self.new[new];
        let kind = Kind::Foreign(old.clone()).map(|&id| MatchKey::Dropped(id));
        let encoding = old.encoding.as_ref().ok_or(NO_SERIALIZER)?;
        let same_serializer = match &node.kind {
            Kind::Foreign(new @ Foreign { encoding: Some(own), .. }) if new.role == old.role => {
                let is_same = if old.role == Role::Generic {
                    new.name == old.name && new.is_kryo() == old.is_kryo()
                } else {
                    own.name == encoding.name
                };
                is_same.then_some((new, own))
            }
            _ => None,
        };
        if let Some((new, own)) = same_serializer {
            if old.role == Role::Backend && new.name != old.name {
                self.note(
                    Verdict::AsIs,
                    "is another message type, which must keep the old one's field numbers",
                );
            }
            if old.is_kryo() && encoding.schema != own.schema {
                self.note(Verdict::AfterMigration, "Kryo's registrations differ");
            }
            self.compare_versions(encoding, own, is_dynamic(node))?;
            return Ok((kind, binding));
        } else if self.policy.needs_jvm(old) {
            return Err(needs_java(old));
        } else if old.role != Role::Generic {
            return Err(format!(
                "only the serializer `{}` can read the old records; restore under the old config",
                encoding.name
            ));
        }
        let reads_serde =
            |layer: &Binding| layer.capabilities.serde.is_some() && layer.rust.name() == old.name;
        let layer = binding.layers().position(reads_serde);
        match (layer, &node.binding) {
            (Some(layer), _) => {
                let change = Change::new(Verdict::AfterMigration, "is read through its serde impl");
                self.changes.push(change.unwritable(Some("the fallback wrote it, and this type no longer falls back; mark the field `generic`")));
                Ok((kind, binding.opaque_at(layer)))
            }
            (None, None) if self.new_facts.implements_serde.contains(&old.name) => {
                Ok((kind, binding))
            }
            _ => Err(format!(
                "the fallback wrote a `{}`, which only serde can read; keep that Rust type, with its \
                 `Serialize` and `Deserialize`",
                old.name
            )),
        }
    }

    fn compare_versions(
        &mut self,
        old: &Encoding,
        new: &Encoding,
        is_dynamic: bool,
    ) -> Result<(), String> {
        let name = &new.name;
        let from = old.version;
        let to = new.version;
        if from == to {
            return Ok(());
        } else if !new.reads_version(from) {
            return Err(format!(
                "version {to} of `{name}` does not read version {from}; see `readable_versions`"
            ));
        } else if is_dynamic {
            return Err(format!(
                "it takes the Rust code of `{name}` to turn version {from} into version {to}"
            ));
        }
        let change = Change::new(
            Verdict::AfterMigration,
            format!("`{name}` goes from version {from} to version {to}"),
        );
        self.changes
            .push(change.unwritable(Some(format!("`{name}` no longer writes version {from}"))));
        Ok(())
    }

    /// Compares the backend's version, and any schema details that the shape does not show. The
    /// values themselves are matched separately, by the shape of the old part.
    pub(super) fn compare_backends(
        &mut self,
        old: &Foreign<Id>,
        pair: NodePair,
    ) -> Result<(), String> {
        let stored = old.encoding.as_ref().ok_or(NO_SERIALIZER)?;
        let backend = self.policy.backend_of(old);
        if let Some(backend) =
            backend.filter(|own| own.is_read_without_writer_schema() && old.shape.is_some())
        {
            self.note_misreadings(backend, stored, pair.new)?;
        }
        let same_backend = self.new.layers(pair.new).find_map(|id| match &self.new[id].kind {
            Kind::Foreign(new) if new.encoding_name() == stored.name => {
                new.encoding.as_ref().zip(new.shape)
            }
            _ => None,
        });
        let Some((current, new_shape)) = same_backend else {
            let current =
                backend.map(Backend::encoding).filter(|own| !own.reads_version(stored.version));
            return current
                .map_or(Ok(()), |current| self.compare_versions(stored, &current, false));
        };
        self.compare_versions(stored, current, false)?;

        let is_same_shape = || {
            old.shape.is_some_and(|shape| self.old.extract(shape) == self.new.extract(new_shape))
        };
        let is_harmless = |backend: &dyn Backend| {
            backend.compare(stored, current).is_ok_and(|found| found.is_empty())
        };
        if old.shape.is_none() && !old.has_schema() {
            self.note(Verdict::AfterMigration, "is written from the Rust type now");
        } else if stored.schema != current.schema
            && is_same_shape()
            && !backend.is_some_and(is_harmless)
        {
            self.note(Verdict::AfterMigration, "has another schema");
        }
        Ok(())
    }

    /// Notes what a reader that has only the schema of the node `new` would get wrong.
    fn note_misreadings(
        &mut self,
        backend: &dyn Backend,
        stored: &Encoding,
        new: Id,
    ) -> Result<(), String> {
        for id in self.new.layers(new) {
            if let Kind::Foreign(Foreign { encoding: Some(own), .. }) = &self.new[id].kind
                && is_named(backend, &own.name)
                && own.schema.as_ref().is_some_and(|_| own.schema != stored.schema)
            {
                let changes = backend.compare(stored, own).map_err(|error| error.to_string())?;
                let misread = changes.into_iter().filter(|change| change.is_misread);
                self.changes
                    .extend(misread.map(|change| Change::of_schemas(change, backend.name())));
            }
        }
        Ok(())
    }

    /// Matches two parts of which at least one has only a schema. The backend then judges the
    /// change, and resolves the two schemas when it reads.
    pub(super) fn by_schemas(
        &mut self,
        old: &Foreign<Id>,
        pair: NodePair,
        binding: Binding,
    ) -> Adapted {
        let new = self.new.through_passes(pair.new).0;
        let stored = old.encoding.as_ref().ok_or(NO_SERIALIZER)?;
        let (own, shape, binding) = match &self.new[new].kind {
            Kind::Foreign(part @ Foreign { encoding: Some(own), .. }) if part.has_schema() => {
                if own.name != stored.name && !is_named(backend_of(old, self.policy)?, &own.name) {
                    return Err(format!("`{}` cannot read what `{}` wrote", own.name, stored.name));
                }
                (own.clone(), None, binding)
            }
            _ => {
                let own = encoding_of(backend_of(old, self.policy)?, &self.new.extract(new));
                let own = own.map_err(|error| error.to_string())?;
                (own, Some(MatchKey::KeptInside(pair.new)), Binding::passing())
            }
        };
        self.compare_versions(stored, &own, false)?;
        if shape.is_some() || own.schema != stored.schema {
            self.changes.extend(compare_schemas(old, &own, Rules::Default, self.policy)?);
        }
        if let Some(first) = self.changes.first_mut().filter(|_| own.schema != stored.schema) {
            first.write_obstacle = write_obstacle(backend_of(old, self.policy)?, &own, stored);
        }

        let mut inner = binding.innermost().0.clone();
        inner.capabilities.writer_schema.clone_from(&stored.schema);
        let encoding = Some(Encoding { schema: own.schema, ..stored.clone() });
        let foreign = Foreign { role: Role::Backend, name: old.name.clone(), encoding, shape };
        Ok((Kind::Foreign(foreign), binding.with_layer(usize::MAX, inner)))
    }
}

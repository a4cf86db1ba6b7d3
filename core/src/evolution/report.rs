//! The verdict on two snapshots, and the changes that lead to it.

use std::collections::HashSet;
use std::fmt;

use crate::descriptor::{Foreign, Graph, Id, Kind, TypeInformation, released};
use crate::error::{join_path, printable};
use crate::policy::{MAX_DESCRIBED_DEPTH, Policy, SchemaChange};

/// The rules to judge a change by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rules {
    /// The rules of `restore`. It accepts more changes than Flink does, but an added field needs an
    /// `Option` or a default.
    #[default]
    Default,
    /// What a Flink job accepts when it restores state, and then reads as the same values.
    Flink,
    /// For a type that is used as a key: the default rules, and no value's bytes or hash may change.
    Key,
}

/// Whether and how a new serializer can read old records, ordered from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// The new serializer reads the old records as they are.
    AsIs,
    /// The variants or subclasses differ, so old records must be read with the old snapshot's
    /// numbering.
    Reconfigured,
    /// The old records can be restored, but must be rewritten before they are mixed with new ones.
    AfterMigration,
    /// The old records cannot be read.
    Incompatible,
}

/// One difference between two snapshots.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The path of the changed part, by its old names. Empty for the record itself.
    pub path: String,
    /// The type before, unless the part was added.
    pub old_type: Option<String>,
    /// The type after, unless the part was removed.
    pub new_type: Option<String>,
    /// The verdict for this change alone.
    pub verdict: Verdict,
    /// Whether data in the old records is dropped.
    pub loses_data: bool,
    /// Whether Flink silently accepts this incompatible change, and then reads wrong values.
    pub is_misread: bool,
    /// What has changed, and what to do if that is incompatible.
    pub description: String,
    /// Whether old values keep their bytes and their hash, as a key requires.
    pub(super) keeps_bytes: bool,
    pub(super) cause: Cause,
    /// Why values of the new type cannot be written in the old layout.
    pub(super) write_obstacle: Option<String>,
}

/// The kinds of change that need special treatment when a layout is bound to a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Other,
    /// Only a name differs.
    Rename,
    /// The new type is narrower, so only some old values cannot be read.
    Narrowing,
}

/// A part that a verdict could not look into, such as a serde-only type or a Protobuf message. A
/// field inside it may have been renamed or retyped without the verdict showing it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UncheckedPart {
    /// The path of the part, by its old names. Empty for the record itself.
    pub path: String,
    /// The name of the part's type.
    pub type_name: String,
    /// The format or serializer that wrote it.
    pub serializer: String,
}

/// A [`Verdict`], and every change behind it. It prints as the verdict, then a line for each change
/// and for each part that was not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Compatibility {
    changes: Vec<Change>,
    unchecked: Vec<UncheckedPart>,
}

impl Change {
    pub(super) fn new(verdict: Verdict, description: impl Into<String>) -> Self {
        let description = description.into();
        let keeps_bytes = verdict == Verdict::AsIs;
        Self {
            path: String::new(),
            old_type: None,
            new_type: None,
            verdict,
            loses_data: false,
            is_misread: false,
            description,
            keeps_bytes,
            cause: Cause::Other,
            write_obstacle: None,
        }
    }

    pub(super) fn rename(description: impl Into<String>) -> Self {
        Self { cause: Cause::Rename, ..Self::new(Verdict::AsIs, description) }
    }

    pub(super) fn narrowing(description: impl Into<String>) -> Self {
        Self { cause: Cause::Narrowing, ..Self::new(Verdict::Incompatible, description) }
    }

    /// Records why new values cannot be written in the old layout, if `obstacle` is given.
    pub(super) fn unwritable(self, obstacle: Option<impl Into<String>>) -> Self {
        Self { write_obstacle: obstacle.map(Into::into), ..self }
    }

    /// Whether no old value of the changed part can be read.
    pub(super) fn is_fatal(&self) -> bool {
        self.verdict == Verdict::Incompatible && self.cause != Cause::Narrowing
    }

    pub(super) fn is_removed_field(&self) -> bool {
        self.loses_data && self.new_type.is_none()
    }

    pub(super) fn removed_field() -> Self {
        Self {
            loses_data: true,
            ..Self::new(Verdict::AfterMigration, "removed, and its data is lost")
        }
    }

    /// A change that the backend named `backend` has found between two of its schemas.
    pub(super) fn of_schemas(change: SchemaChange, backend: &str) -> Self {
        let SchemaChange { path, old_type, new_type, obstacle, is_misread, loss } = change;
        let change = match (obstacle, loss, &old_type, &new_type) {
            (Some(obstacle), ..) => {
                Self { is_misread, ..Self::new(Verdict::Incompatible, obstacle) }
            }
            (_, Some(loss), ..) => {
                Self { loses_data: true, ..Self::new(Verdict::AfterMigration, loss) }
            }
            (.., Some(_), None) => Self::removed_field(),
            (.., None, Some(_)) => {
                Self::new(Verdict::AfterMigration, "is added, and reads as its default")
            }
            _ => Self::new(
                Verdict::AfterMigration,
                format!("is converted by the rules of `{backend}`"),
            ),
        };
        Self { path, old_type, new_type, ..change }
    }

    pub(super) fn at(self, step: &str) -> Self {
        Self { path: step.into(), ..self }
    }

    pub(super) fn from(self, graph: &Graph, id: Id) -> Self {
        Self { old_type: Some(graph.short_text(id)), ..self }
    }

    pub(super) fn to(self, graph: &Graph, id: Id) -> Self {
        Self { new_type: Some(graph.short_text(id)), ..self }
    }
}

impl Compatibility {
    pub(super) fn new(
        old: &TypeInformation,
        mut changes: Vec<Change>,
        rules: Rules,
        policy: &Policy,
    ) -> Self {
        for change in changes.iter_mut().filter(|change| rules == Rules::Key && !change.keeps_bytes)
        {
            if std::mem::replace(&mut change.verdict, Verdict::Incompatible)
                != Verdict::Incompatible
            {
                change.description += "; a key may not change its bytes or its hash";
            }
        }
        let is_unread =
            |change: &&Change| change.is_removed_field() || change.verdict == Verdict::Incompatible;
        let unread = changes.iter().filter(is_unread).map(|change| &*change.path).collect();
        let mut search = UncheckedSearch { policy, unread, found: Vec::new() };
        search.under("", old, 0);
        Self { unchecked: search.found, changes }
    }

    /// The worst verdict of any change.
    pub fn verdict(&self) -> Verdict {
        self.changes.iter().map(|change| change.verdict).max().unwrap_or(Verdict::AsIs)
    }

    /// The changes, depth first.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Returns the parts whose contents the verdict does not cover, depth first.
    pub fn unchecked(&self) -> &[UncheckedPart] {
        &self.unchecked
    }
}

/// Finds the parts that have neither a descriptor nor a schema.
struct UncheckedSearch<'a> {
    policy: &'a Policy,
    /// The paths of the parts that are not read at all.
    unread: HashSet<&'a str>,
    found: Vec<UncheckedPart>,
}

impl UncheckedSearch<'_> {
    /// Searches `info`, whose own path is `outer`. `depth` counts the nested schemas that were
    /// described to reach it.
    fn under(&mut self, outer: &str, info: &TypeInformation, depth: usize) {
        let (graph, root) = info.graph();
        let _ = graph.walk(root, |visited| {
            let path = join_path(outer, &visited.path());
            if self.unread.contains(&*path) {
                return Ok(false);
            }
            let Kind::Foreign(part @ Foreign { shape: None, .. }) = &graph[visited.id].kind else {
                return Ok(true);
            };
            if part.has_schema() && self.policy.backend_of(part).is_some() {
                let inside = self
                    .policy
                    .describe(part)
                    .ok()
                    .flatten()
                    .filter(|_| depth < MAX_DESCRIBED_DEPTH);
                inside.iter().for_each(|inside| self.under(&path, inside, depth + 1));
            } else {
                let serializer = part.encoding_name().into();
                self.found.push(UncheckedPart { path, type_name: part.name.clone(), serializer });
            }
            Ok(true)
        });
    }
}

fn shown(path: &str) -> &str {
    if path.is_empty() { "(record)" } else { path }
}

/// Prints `as-is`, `reconfigured`, `after-migration` or `incompatible`.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["as-is", "reconfigured", "after-migration", "incompatible"][*self as usize])
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = shown(&self.path);
        let [old, new] =
            [&self.old_type, &self.new_type].map(|ty| ty.as_deref().unwrap_or("(none)"));
        f.write_str(&printable(&format!("{path}: {old} -> {new}: {}", self.description)))
    }
}

impl fmt::Display for UncheckedPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { path, type_name, serializer } = self;
        let why = match &**serializer {
            released::KRYO => "not checked, since a snapshot shows neither the classes nor which Kryo wrote them. \
                Flink 2.x calls the Kryo data of 1.x compatible, and then fails on it or misreads it".into(),
            _ => format!("not checked, since a snapshot does not show what `{serializer}` writes for it"),
        };
        f.write_str(&printable(&format!("{}: {type_name}: {why}", shown(path))))
    }
}

impl fmt::Display for Compatibility {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict().fmt(f)?;
        self.changes.iter().try_for_each(|change| write!(f, "\n  {change}"))?;
        self.unchecked.iter().try_for_each(|part| write!(f, "\n  {part}"))
    }
}

/// Collects the changes on the nodes of `graph`, with their full paths. `enters` decides whether to
/// descend into a node.
pub(super) fn collect(
    graph: &Graph,
    changes: &[Vec<Change>],
    enters: fn(&Kind<Id>) -> bool,
) -> Vec<Change> {
    let mut all = Vec::new();
    let walked = graph.check(0).and_then(|()| {
        graph.walk(0, |visited| {
            let own = changes[visited.id].iter().filter(|_| !visited.repeated);
            all.extend(
                own.map(|change| change.clone().at(&join_path(&visited.path(), &change.path))),
            );
            Ok(enters(&graph[visited.id].kind))
        })
    });
    walked.map_or_else(
        |error| vec![Change::new(Verdict::Incompatible, error.message()).at(error.path())],
        |()| all,
    )
}

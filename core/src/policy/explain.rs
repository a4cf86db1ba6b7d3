//! A plan in a form that people can read and tests can inspect.

use std::fmt;

use super::dispatch::Category;
use super::{Plan, Policy};
use crate::descriptor::{Foreign, Graph, Id, Kind, Role};
use crate::error::printable;

/// Who writes each part of a type, and why. Print it, or go over its [`entries`](Self::entries).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    entries: Vec<PlanEntry>,
    unused: Vec<String>,
}

/// One part of a type in an [`Explanation`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanEntry {
    /// The path from the record to the part, such as `items[].sku`. Empty for the record itself.
    pub path: String,
    /// The part's type, with structs and enums by their names alone.
    pub type_name: String,
    /// The kind of serializer that the dispatch policy chose for the part.
    pub written_by: WrittenBy,
    /// `native`, or the name of the format or serializer.
    pub serializer: String,
    /// Why this serializer was chosen. Empty for a plain native part, and for a part that its
    /// container's serializer writes.
    pub reason: String,
    step: String,
    depth: usize,
}

/// The kind of serializer that the dispatch policy chose for a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WrittenBy {
    /// Flink's format.
    Native,
    /// A backend that is forced, or that the type belongs to.
    Backend,
    /// A custom serializer.
    Custom,
    /// The generic fallback.
    Fallback,
    /// Flink's own fallback. Reading it needs a backend named `kryo`.
    Kryo,
}

impl Explanation {
    /// The record and its fields, depth first. Elements are listed unless they are plain values.
    pub fn entries(&self) -> &[PlanEntry] {
        &self.entries
    }

    /// The entry with this [`path`](PlanEntry::path).
    pub fn entry(&self, path: &str) -> Option<&PlanEntry> {
        self.entries.iter().find(|entry| entry.path == path)
    }

    /// The registrations and factories of the config that the type never reaches.
    pub fn unused(&self) -> &[String] {
        &self.unused
    }
}

impl Plan {
    pub(crate) fn explain(&self, policy: &Policy) -> Explanation {
        let outlined = policy.outline(&self.info).unwrap_or_else(|_| self.info.clone());
        let (graph, root) = outlined.graph();
        let mut entries: Vec<PlanEntry> = Vec::new();
        // For each depth of the walk, the entry that its node is part of.
        let mut owners: Vec<usize> = Vec::new();
        let _ = graph.walk(root, |visited| {
            owners.truncate(visited.depth());
            let path = visited.path();
            let node = &graph[visited.id];
            let owner = owners.last().map(|&owner| &entries[owner]);
            if owner.is_none_or(|owner| {
                owner.path != path && !is_plain_element(graph, visited.id, &visited.step())
            }) {
                let (written_by, serializer) = owner
                    .map_or((WrittenBy::Native, "native".into()), |o| {
                        (o.written_by, o.serializer.clone())
                    });
                let type_name = graph.short_text(visited.id);
                let depth = owner.map_or(0, |owner| owner.depth + 1);
                let reason = String::new();
                let step = visited.step();
                entries.push(PlanEntry {
                    path,
                    type_name,
                    written_by,
                    serializer,
                    reason,
                    step,
                    depth,
                });
                owners.push(entries.len() - 1);
            } else {
                owners.extend(owners.last().copied());
            }
            let entry = &mut entries[owners[visited.depth()]];
            if let Kind::Foreign(foreign) = &node.kind {
                entry.hand_to(foreign, policy);
            }
            node.notes.iter().for_each(|note| entry.add_reason(note));
            if visited.repeated {
                entry.add_reason("recursive");
            }
            Ok(true)
        });
        // A user who forces Avro may expect the whole record to be Avro, so say why it is not.
        if let Ok(Some((_, forced))) = policy.forced_backend()
            && let Some(record) = entries.first_mut()
            && record.written_by == WrittenBy::Native
            && Category::of(&graph[root]) == Category::Native
        {
            record.add_reason(&format!("`{}` takes only structs with named fields", forced.call));
        }
        let mut unused = self.unused.clone();
        unused.sort();
        Explanation { entries, unused }
    }
}

fn is_plain_element(graph: &Graph, id: Id, step: &str) -> bool {
    let unremarkable = graph.null_layers(id).all(|id| graph[id].notes.is_empty());
    (step.is_empty() || step.starts_with('['))
        && graph.basic(graph.without_nulls(id)).is_some()
        && unremarkable
}

impl PlanEntry {
    fn hand_to(&mut self, foreign: &Foreign<Id>, policy: &Policy) {
        self.written_by = match foreign.role {
            _ if foreign.is_kryo() => WrittenBy::Kryo,
            Role::Generic => WrittenBy::Fallback,
            Role::Backend => WrittenBy::Backend,
            Role::Custom => WrittenBy::Custom,
        };
        self.serializer = foreign.encoding_name().into();
        if foreign.is_kryo() && policy.needs_jvm(foreign) {
            self.add_reason("needs Kryo, and the config does not say which");
        }
    }

    fn add_reason(&mut self, reason: &str) {
        self.reason += if self.reason.is_empty() { "" } else { "; " };
        self.reason += reason;
    }

    fn writer(&self) -> String {
        match self.written_by {
            WrittenBy::Fallback => format!("fallback ({})", self.serializer),
            WrittenBy::Custom => format!("custom ({})", self.serializer),
            _ => self.serializer.clone(),
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const WIDEST: usize = 60;
        // Going backwards shows whether an entry at each depth is still to come.
        let mut lines = Vec::new();
        let mut more_below = Vec::new();
        for entry in self.entries.iter().rev() {
            more_below.resize(entry.depth + 1, false);
            let branch = |(depth, &more): (usize, &bool)| match (depth == entry.depth, more) {
                (true, true) => "├─ ",
                (true, false) => "└─ ",
                (false, true) => "│  ",
                (false, false) => "   ",
            };
            let tree: String = more_below.iter().enumerate().skip(1).map(branch).collect();
            let colon = if entry.step.is_empty() { "" } else { ": " };
            lines.push((
                format!("{tree}{}{colon}{}", entry.step, entry.type_name),
                entry.writer(),
                &entry.reason,
            ));
            more_below[entry.depth] = true;
        }
        let widest = |width: fn(&(String, String, &String)) -> usize| {
            lines.iter().map(width).max().unwrap_or(0).min(WIDEST)
        };
        let left = widest(|line| line.0.chars().count());
        let middle = widest(|line| line.1.chars().count());
        let rows = lines.iter().rev().map(|(part, writer, reason)| {
            format!("{part:left$}  {writer:middle$}  {reason}").trim_end().to_owned()
        });
        let unused = self.unused.iter().map(|unused| format!("never reached: {unused}"));
        let rows = rows.chain(unused).map(|row| printable(&row));
        f.write_str(&rows.collect::<Vec<_>>().join("\n"))
    }
}

//! Going over a descriptor as a tree, and checking that this is safe to do.

use std::collections::HashSet;

use super::{Graph, Id, Kind, Style};
use crate::bytes::leaf::Basic;
use crate::error::{Error, ErrorKind, Result, join_path};

/// How deep a type may nest. Code that recurses over a checked descriptor relies on it.
const MAX_DEPTH: usize = 400;
/// How large a type may be once it is unrolled into a tree, by the measure of [`Graph::weight`]. A
/// few shared nodes can unroll to an exponential number.
const MAX_WEIGHT: usize = 4 << 20;
/// How many nodes may nest directly without counting towards the depth limit of records. It bounds
/// the stack that one level can take.
const MAX_WRAPPERS: usize = 5;

/// A node as a [`walk`](Graph::walk) meets it.
pub struct Visited<'a> {
    /// The node.
    pub id: Id,

    /// The node is recursive and was met before, so the walk does not enter it again.
    pub repeated: bool,
    steps: &'a [(&'a str, &'a str)],
}

impl Visited<'_> {
    /// The path from the root to the node, such as `items[].sku`.
    pub fn path(&self) -> String {
        let steps = self.steps.iter().flat_map(|&(variant, step)| [variant, step]);
        steps.fold(String::new(), |path, step| join_path(&path, step))
    }

    /// The last step of the path. Empty inside an Option and other nodes with one part.
    pub(crate) fn step(&self) -> String {
        self.steps.last().map_or_else(String::new, |(variant, step)| join_path(variant, step))
    }

    pub(crate) fn depth(&self) -> usize {
        self.steps.len() - 1
    }
}

impl Graph {
    /// For each node, whether a cycle leads back to it. Every cycle has at least one such node, so
    /// a walk that enters each of them only once comes to an end.
    pub(crate) fn cycle_targets(&self, root: Id) -> Vec<bool> {
        let mut cycle_targets = vec![false; self.nodes.len()];
        let mut seen = cycle_targets.clone();
        let mut open = cycle_targets.clone();
        let mut stack = vec![(root, false)];
        while let Some((id, leaving)) = stack.pop() {
            if leaving {
                open[id] = false;
            } else if seen[id] {
                cycle_targets[id] |= open[id];
            } else {
                seen[id] = true;
                open[id] = true;
                stack.push((id, true));
                stack.extend(self[id].kind.parts().rev().map(|&part| (part, false)));
            }
        }
        cycle_targets
    }

    /// For each node, whether it or any node under it is `marked`.
    pub(crate) fn reaching(&self, marked: impl Fn(Id) -> bool) -> Vec<bool> {
        let mut parents = vec![Vec::new(); self.nodes.len()];
        for (id, node) in self.nodes.iter().enumerate() {
            node.kind.parts().for_each(|&part| parents[part].push(id));
        }
        let mut reaching = vec![false; self.nodes.len()];
        let mut pending: Vec<_> = (0..self.nodes.len()).filter(|&id| marked(id)).collect();
        while let Some(id) = pending.pop() {
            reaching[id] = true;
            pending.append(&mut parents[id]);
        }
        reaching
    }

    /// Visits every path from `root`, depth first. `visit` returns whether to descend into the
    /// node.
    ///
    /// # Errors
    ///
    /// The first error of `visit`, with the node's path put in front.
    pub fn walk(
        &self,
        root: Id,
        mut visit: impl FnMut(&Visited<'_>) -> Result<bool>,
    ) -> Result<()> {
        let cycle_targets = self.cycle_targets(root);
        let mut met = vec![false; self.nodes.len()];
        let mut stack = vec![(root, 0, ("", ""))];
        let mut steps = Vec::new();
        while let Some((id, depth, step)) = stack.pop() {
            steps.truncate(depth);
            steps.push(step);
            let repeated = cycle_targets[id] && std::mem::replace(&mut met[id], true);
            let visited = Visited { id, repeated, steps: &steps };
            if visit(&visited).map_err(|error| error.in_field(&visited.path()))? && !repeated {
                for (variant, step, &part) in self[id].kind.edges().into_iter().rev() {
                    let variant = match &self[id].kind {
                        Kind::Hierarchy(hierarchy) if part != hierarchy.base => self.name(part),
                        _ => Some(variant),
                    };
                    stack.push((part, depth + 1, (variant.unwrap_or_default(), step)));
                }
            }
        }
        Ok(())
    }

    /// Fails on a descriptor that is malformed, or too deep or too large to work on.
    pub(crate) fn check(&self, root: Id) -> Result<()> {
        fn too<T>(what: &str) -> Result<T> {
            Err(Error::new(ErrorKind::LimitExceeded, format_args!("the type {what}")))
        }

        let mut weight = 0;
        let mut wrappers = Vec::new();
        let mut checked = vec![false; self.nodes.len()];
        self.walk(root, |visited| {
            weight += self.weight(visited);
            if visited.depth() > MAX_DEPTH {
                return too(&format!("nests more than {MAX_DEPTH} deep"));
            } else if weight > MAX_WEIGHT {
                return too("expands to more parts than can be handled");
            } else if !std::mem::replace(&mut checked[visited.id], true) {
                self.check_node(visited.id)?;
                wrappers.extend((!self.is_level(visited.id)).then_some(visited.id));
            }
            Ok(true)
        })?;
        for _ in 0..=MAX_WRAPPERS {
            let parts = wrappers.iter().flat_map(|&id| self[id].kind.parts().copied());
            let parts: HashSet<Id> = parts.filter(|&part| !self.is_level(part)).collect();
            wrappers = parts.into_iter().collect();
        }
        if wrappers.is_empty() { Ok(()) } else { too("has too many wrappers around one value") }
    }

    /// Runs [`check`](Self::check), and also fails if any part of the type is unknown.
    pub(crate) fn check_complete(&self, root: Id) -> Result<()> {
        self.check(root)?;
        self.walk(root, |visited| match &self[visited.id].kind {
            Kind::Missing(missing) => {
                Err(Error::new(missing.kind.unwrap_or(ErrorKind::InvalidType), &missing.reason))
            }
            _ => Ok(true),
        })
    }

    /// Estimates the cost of one visited node, from the lengths of its path, its names and its
    /// schema.
    fn weight(&self, visited: &Visited<'_>) -> usize {
        let own = match &self[visited.id].kind {
            _ if visited.repeated => 0,
            Kind::Enum(all) => all.variants.iter().map(|variant| 1 + variant.name.len()).sum(),
            Kind::Foreign(foreign) => {
                foreign.encoding.iter().flat_map(|encoding| &encoding.schema).map(String::len).sum()
            }
            _ => 0,
        };
        // A node's path grows with its depth, and `explain` keeps one path for each node.
        let path: usize =
            visited.steps.iter().map(|(variant, step)| variant.len() + step.len()).sum();
        8 + (own + path + self.name(visited.id).map_or(0, str::len)) / 4
    }

    /// Whether the node passes its value on in an endless cycle, so that no node ever writes it.
    fn only_passes_on(&self, id: Id) -> bool {
        std::iter::successors(Some(id), |&id| self.passes_to(id)).nth(MAX_DEPTH).is_some()
    }

    fn check_node(&self, id: Id) -> Result<()> {
        let malformed = |what: &str| Err(Error::invalid_type(what));
        match &self[id].kind {
            Kind::Array { element, packed: true, .. } if !self.can_pack(*element) => {
                malformed("only primitives and strings can be packed into an array")
            }
            Kind::Array { element, packed: true, .. }
                if self.basic(*element) == Some(Basic::U8) =>
            {
                malformed("a packed array of `u8` is `byte[]`")
            }
            Kind::Nullable { .. } | Kind::Foreign(_) if self.only_passes_on(id) => {
                malformed("the type contains itself and nothing else")
            }
            Kind::Record(record) => distinct("field", record.fields.iter().map(|f| &*f.name)),
            Kind::Enum(all) => {
                for variant in &all.variants {
                    distinct("field", variant.fields.iter().map(|field| &*field.name))?;
                }
                distinct("variant", all.variants.iter().map(|variant| &*variant.name))
            }
            Kind::Hierarchy(classes) => {
                let is_pojo =
                    |id: Id| matches!(&self[id].kind, Kind::Record(r) if r.style == Style::Pojo);
                let is_class = |&id: &Id| {
                    is_pojo(id)
                        || matches!(
                            self[id].kind,
                            Kind::Hierarchy(_) | Kind::Foreign(_) | Kind::Missing(_)
                        )
                };
                if !is_pojo(classes.base) || !classes.members().all(is_class) {
                    return malformed(
                        "a class and its subclasses must be structs with named fields",
                    );
                } else if classes.registered.len() > 128 {
                    return malformed("Flink's tag has room for 128 registered subclasses");
                }
                let named = classes.members().filter(|&&member| Some(member) != classes.fallback);
                distinct("subtype", named.filter_map(|&member| self.name(member)))
            }
            _ => Ok(()),
        }
    }
}

fn distinct<'a>(what: &str, mut names: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::new();
    match names.find(|&name| !seen.insert(name)) {
        Some(name) => Err(Error::invalid_type(format_args!(
            "more than one {what} is named `{name}`; rename one of them"
        ))),
        None => Ok(()),
    }
}

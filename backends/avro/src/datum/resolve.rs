//! Avro's rules for reading a writer's data under a reader's schema. They are used for values that
//! have no descriptor to follow: dynamic values, and types that have their own schema.
//!
//! apache-avro's compatibility check ignores the aliases of records, and accepts one unit of time
//! in place of another. Here the verdict comes from the same plan that
//! [`transcode`](super::transcode) follows.

use std::collections::HashMap;
use std::sync::Arc;

use typeloom_core::backend::{Limits, SchemaChange, Writer};
use typeloom_core::descriptor::join_path;
use typeloom_core::{Error, ErrorKind, Result};

use super::{Dialect, java, natural_basic};
use crate::schema::{Field, Logical, Node, Schema, Ty, Type, simple_name, write_default};

/// How to turn a datum of one schema into one of another.
pub struct Resolution {
    pub writer: Arc<Schema>,
    pub reader: Arc<Schema>,
    /// The steps of the plan. The first one converts the writer's root type to the reader's.
    pub(super) steps: Vec<ResolutionStep>,
    pub changes: Vec<SchemaChange>,
}

/// The rules by which two schemas are matched.
#[derive(Clone, Copy, PartialEq)]
pub enum ResolutionRules {
    Typeloom,
    /// The rules of Avro's Java library, which Flink restores with. They are used only for
    /// verdicts.
    Java,
}

/// How to convert one type of the writer to one type of the reader. Each `usize` is the index of
/// another step, unless its comment says otherwise.
pub(super) enum ResolutionStep {
    Leaf {
        from: Ty,
        to: Ty,
    },
    /// The reader's index of each of the writer's symbols.
    Symbols(Vec<Result<usize, String>>),
    Blocks {
        item: usize,
        has_keys: bool,
    },
    /// The step for each of the writer's branches.
    Branches(Vec<usize>),
    /// Writes the index `branch` of the reader's union, and then runs the step `value`.
    IntoBranch {
        branch: usize,
        value: usize,
    },
    Record {
        written: Vec<WriterField>,
        /// For each field that the writer lacks: its position among the reader's fields, and the
        /// bytes of its default in each dialect.
        defaults: Vec<(usize, [Vec<u8>; 2])>,
    },
    Fail(String),
}

/// What becomes of one of the writer's fields.
pub(super) struct WriterField {
    pub name: String,
    pub ty: Ty,
    /// The field's position among the reader's fields, and its step. `None` if it is dropped.
    pub kept: Option<(usize, usize)>,
}

impl Resolution {
    pub fn new(writer: Arc<Schema>, reader: Arc<Schema>) -> Self {
        Self::by(ResolutionRules::Typeloom, writer, reader)
    }

    pub fn by(resolver: ResolutionRules, writer: Arc<Schema>, reader: Arc<Schema>) -> Self {
        let (ids, pairs, changes) = Default::default();
        let mut planner =
            ResolutionPlanner { resolver, writer: &writer, reader: &reader, ids, pairs, changes };
        planner.of(writer.root, reader.root, String::new());
        let mut steps = Vec::new();
        while let Some((from, to, path)) = planner.pairs.get(steps.len()).cloned() {
            steps.push(planner.step(from, to, &path).unwrap_or_else(|reason| {
                planner.note(&path, Some(from), Some(to), Some(reason.clone()));
                ResolutionStep::Fail(reason)
            }));
        }
        let changes = planner.changes;
        Self { writer, reader, steps, changes }
    }

    /// Whether every datum has the same bytes under both schemas, given that no change was found.
    pub fn keeps_bytes(&self) -> bool {
        let is_in_branch =
            |step: usize| matches!(self.steps[step], ResolutionStep::IntoBranch { .. });
        !is_in_branch(0) && self.steps.iter().all(|step| match step {
            ResolutionStep::Symbols(targets) => targets.iter().enumerate().all(|(index, target)| *target == Ok(index)),
            ResolutionStep::Branches(steps) => steps.iter().enumerate().all(|(index, &step)| {
                matches!(self.steps[step], ResolutionStep::IntoBranch { branch, .. } if branch == index)
            }),
            ResolutionStep::Blocks { item, .. } => !is_in_branch(*item),
            ResolutionStep::Record { written, .. } => written.iter().enumerate().all(|(index, field)| {
                field.kept.is_some_and(|(place, step)| place == index && !is_in_branch(step))
            }),
            _ => true,
        })
    }

    /// Fails if no datum at all could be read. As in Avro's specification, a branch or a symbol
    /// that the reader lacks is an error only when a datum uses it.
    pub fn check(self) -> Result<Self> {
        let mut seen = vec![false; self.steps.len()];
        let mut pending = vec![0];
        while let Some(id) = pending.pop() {
            match &self.steps[id] {
                _ if std::mem::replace(&mut seen[id], true) => {}
                ResolutionStep::Fail(reason) => {
                    let found =
                        self.changes.iter().find(|change| change.obstacle.as_ref() == Some(reason));
                    let path = found.map_or("", |change| &change.path);
                    return Err(Error::new(ErrorKind::Incompatible, reason).in_field(path));
                }
                ResolutionStep::Blocks { item: next, .. }
                | ResolutionStep::IntoBranch { value: next, .. } => pending.push(*next),
                ResolutionStep::Record { written, .. } => {
                    pending.extend(written.iter().filter_map(|field| Some(field.kept?.1)))
                }
                _ => {}
            }
        }
        Ok(self)
    }
}

struct ResolutionPlanner<'a> {
    resolver: ResolutionRules,
    writer: &'a Schema,
    reader: &'a Schema,
    /// The index of the step for each pair of a writer's type and a reader's type.
    ids: HashMap<(Ty, Ty), usize>,
    /// The pairs of types in the order of their steps, each with the path at which it was first
    /// seen.
    pairs: Vec<(Ty, Ty, String)>,
    changes: Vec<SchemaChange>,
}

impl ResolutionPlanner<'_> {
    /// Returns the index of the step that converts `from` to `to`, and queues the pair if it is
    /// new.
    fn of(&mut self, from: Ty, to: Ty, path: String) -> usize {
        *self.ids.entry((from, to)).or_insert_with(|| {
            self.pairs.push((from, to, path));
            self.pairs.len() - 1
        })
    }

    fn note(&mut self, path: &str, from: Option<Ty>, to: Option<Ty>, obstacle: Option<String>) {
        let mut change = SchemaChange::default();
        change.obstacle = obstacle;
        self.add(change, path, from, to);
    }

    fn add(&mut self, mut change: SchemaChange, path: &str, from: Option<Ty>, to: Option<Ty>) {
        change.path = path.into();
        change.old_type = from.map(|ty| self.writer[ty].label().into());
        change.new_type = to.map(|ty| self.reader[ty].label().into());
        self.changes.push(change);
    }

    fn step(&mut self, from: Ty, to: Ty, path: &str) -> Result<ResolutionStep, String> {
        let old = &self.writer[from];
        let new = &self.reader[to];
        let is_javas = self.resolver == ResolutionRules::Java;
        let misfit = || if is_javas { java::misfit(old, new) } else { misfit(old, new) };
        let fit = if is_javas { java::fit } else { fit };
        let fit_branch = if is_javas { java::fit_branch } else { fit };
        Ok(match (&old.ty, &new.ty) {
            (Type::Union(branches), _) => ResolutionStep::Branches(
                branches.iter().map(|&from| self.of(from, to, path.into())).collect(),
            ),
            (_, Type::Union(branches)) => {
                let candidates = branches.iter().enumerate().filter_map(|(index, &to)| {
                    Some((fit_branch(old, &self.reader[to])?, index, to))
                });
                let (_, branch, to) = candidates.min().ok_or_else(misfit)?;
                ResolutionStep::IntoBranch { branch, value: self.of(from, to, path.into()) }
            }
            _ if fit(old, new).is_none() => return Err(misfit()),
            (Type::Array(from), Type::Array(to)) | (Type::Map(from), Type::Map(to)) => {
                ResolutionStep::Blocks {
                    item: self.of(*from, *to, join_path(path, "[]")),
                    has_keys: matches!(old.ty, Type::Map(_)),
                }
            }
            (Type::Enum { symbols, .. }, Type::Enum { symbols: known, default }) => {
                let index = |symbol: &String| known.iter().position(|known| known == symbol);
                let targets = symbols.iter().map(|symbol| {
                    let found = index(symbol).or_else(|| index(default.as_ref()?));
                    found.ok_or_else(|| {
                        format!("the reader's enum lacks the symbol `{symbol}`, and has no default")
                    })
                });
                let targets: Vec<_> = targets.collect();
                for fault in targets.iter().filter_map(|target| target.clone().err()) {
                    self.note(path, Some(from), Some(to), Some(fault));
                }
                let gone = symbols.iter().filter(|symbol| is_javas && index(symbol).is_none());
                for (symbol, default) in gone.zip(default.iter().cycle()) {
                    let change = java::loss(format!("the symbol `{symbol}` reads as `{default}`"));
                    self.add(change, path, Some(from), Some(to));
                }
                ResolutionStep::Symbols(targets)
            }
            (Type::Record(written), Type::Record(wanted)) => self.record(written, wanted, path)?,
            _ => {
                if is_javas && !is_alike(old, new) {
                    self.add(java::conversion(old, new), path, Some(from), Some(to));
                } else if fit(old, new) != Some(0) {
                    self.note(path, Some(from), Some(to), None);
                }
                ResolutionStep::Leaf { from, to }
            }
        })
    }

    fn record(
        &mut self,
        fields: &[Field],
        wanted: &[Field],
        path: &str,
    ) -> Result<ResolutionStep, String> {
        let by_name: HashMap<_, _> = fields.iter().map(|field| &field.name).zip(0..).collect();
        let dropped =
            |field: &Field| WriterField { name: field.name.clone(), ty: field.ty, kept: None };
        let mut written: Vec<_> = fields.iter().map(dropped).collect();
        let mut defaults = Vec::new();
        for (place, field) in wanted.iter().enumerate() {
            // An alias is ignored if the reader also has a field of that name.
            let (aliases, taken): (Vec<_>, Vec<_>) = field
                .aliases
                .iter()
                .partition(|&alias| wanted.iter().all(|other| other.name != *alias));
            let stolen = taken
                .into_iter()
                .find(|&alias| *alias != field.name && by_name.contains_key(alias));
            if let Some(alias) = stolen.filter(|_| self.resolver == ResolutionRules::Java) {
                return Err(format!(
                    "Java gives the values of `{alias}` to `{}`, which has that alias; remove it",
                    field.name
                ));
            }
            let names = [&field.name].into_iter().chain(aliases);
            let mut matches = names.filter_map(|name| by_name.get(name).copied());
            let found: Option<usize> = matches.next();
            if let Some((first, second)) = found.zip(matches.find(|&other| Some(other) != found)) {
                return Err(format!(
                    "the reader's field `{}` could take the values of `{}` or of `{}`; remove an alias",
                    field.name, fields[first].name, fields[second].name
                ));
            }
            match (found.filter(|&index| written[index].kept.is_none()), &field.default) {
                (Some(index), _) => {
                    written[index].kept = Some((
                        place,
                        self.of(fields[index].ty, field.ty, join_path(path, &field.name)),
                    ));
                }
                (None, Some(default)) => {
                    let bytes = |dialect| {
                        let mut bytes = Vec::new();
                        let mut w = Writer::new(&mut bytes, &Limits::default());
                        let written =
                            write_default(self.reader, dialect, field.ty, default, &mut w);
                        written
                            .and_then(|()| Ok(w.finish()?))
                            .map(|()| bytes)
                            .map_err(|error| error.to_string())
                    };
                    defaults.push((place, [bytes(Dialect::Standard)?, bytes(Dialect::Flink)?]));
                    self.note(&join_path(path, &field.name), None, Some(field.ty), None);
                }
                (None, None) => {
                    return Err(format!(
                        "the writer has no field `{}`, and the reader has no default for it",
                        field.name
                    ));
                }
            }
        }
        for field in written.iter().filter(|field| field.kept.is_none()) {
            self.note(&join_path(path, &field.name), Some(field.ty), None, None);
        }
        Ok(ResolutionStep::Record { written, defaults })
    }
}

fn misfit(old: &Node, new: &Node) -> String {
    let problem = format!("the reader's {} cannot read the writer's {}", new.label(), old.label());
    match (&old.ty, &new.ty, old.logical, new.logical) {
        (Type::Record(_), Type::Record(_), ..) | (Type::Enum { .. }, Type::Enum { .. }, ..) => {
            format!("{problem}; if it is the same type, add the alias `{}`", old.name)
        }
        (.., None, Some(_)) => format!("{problem}, which has no logical type and so no unit"),
        (.., Some(_), _) => format!("{problem}, whose logical type means something else"),
        _ => problem,
    }
}

/// Whether two leaves have the same bytes for the same value.
pub(super) fn is_alike(old: &Node, new: &Node) -> bool {
    old.logical == new.logical
        && match (&old.ty, &new.ty) {
            (Type::Fixed(old), Type::Fixed(new)) => old == new,
            (old, new) => std::mem::discriminant(old) == std::mem::discriminant(new),
        }
}

/// How well the reader's type matches the writer's, if at all. Lower is better.
fn fit(old: &Node, new: &Node) -> Option<u8> {
    match (old.logical, new.logical) {
        (Some(_), Some(_)) => {
            return (natural_basic(old) == natural_basic(new))
                .then_some(u8::from(!is_alike(old, new)));
        }
        // A logical type cannot be added, since a plain number has no unit and plain bytes have no
        // scale. The exception is a UUID as a string, whose text can be checked.
        (None, Some(logical))
            if logical != Logical::Uuid
                || !matches!((&old.ty, &new.ty), (Type::String, Type::String)) =>
        {
            return None;
        }
        (Some(_), None)
            if matches!(
                (&old.ty, &new.ty),
                (Type::Bytes, Type::String) | (Type::Int | Type::Long, Type::Float | Type::Double)
            ) =>
        {
            return None;
        }
        _ => {}
    }
    let by_name = || match simple_name(&old.name) {
        _ if old.name == new.name => Some(0),
        name => (name == simple_name(&new.name)
            || new.aliases.iter().any(|alias| simple_name(alias) == name))
        .then_some(1),
    };
    let plainly = u8::from(old.logical != new.logical);
    match (&old.ty, &new.ty) {
        (Type::Fixed(size), Type::Fixed(wanted)) => by_name().filter(|_| size == wanted),
        (Type::Record(_), Type::Record(_)) | (Type::Enum { .. }, Type::Enum { .. }) => by_name(),
        (from, to) if std::mem::discriminant(from) == std::mem::discriminant(to) => Some(plainly),
        (Type::Int, Type::Long | Type::Float | Type::Double)
        | (Type::Long, Type::Float | Type::Double)
        | (Type::Float, Type::Double)
        | (Type::String, Type::Bytes)
        | (Type::Bytes, Type::String) => Some(2),
        _ => None,
    }
}

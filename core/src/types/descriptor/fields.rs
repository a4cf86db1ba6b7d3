//! The fields of composites: Flink's expressions for them, and which of them can be keys.

use super::{Graph, Id, Kind, Record, Style};
use crate::error::{Error, ErrorKind, Result};

/// The field that a field expression selects.
#[derive(Clone)]
pub(crate) struct SelectedField {
    /// The index and the name of each field on the way.
    pub steps: Vec<(usize, String)>,
    pub id: Id,
}

impl SelectedField {
    pub(crate) fn path(&self) -> String {
        self.steps.iter().map(|(_, name)| &**name).collect::<Vec<_>>().join(".")
    }
}

impl Graph {
    /// `id` and the Options, Nullables and encodings inside it, ending with the node of the value
    /// itself.
    pub(crate) fn layers(&self, id: Id) -> impl Iterator<Item = Id> {
        let inside = |&id: &Id| match self[id].kind {
            Kind::Option(inner) => Some(inner),
            _ => self.passes_to(id),
        };
        // The bound ends the loop on a type that is nothing but an Option of itself.
        std::iter::successors(Some(id), inside).take(self.nodes.len() + 1)
    }

    /// The composite inside any Options and encodings. For a hierarchy, this is its base class.
    pub fn composite(&self, id: Id) -> Option<&Record<Id>> {
        match &self[self.layers(id).last()?].kind {
            Kind::Record(record) => Some(record),
            Kind::Hierarchy(classes) if classes.base != id => self.composite(classes.base),
            _ => None,
        }
    }

    /// The class and the name of the POJO field whose type is this node, if there is exactly one
    /// such field.
    pub(crate) fn field_holding(&self, id: Id) -> Option<(&str, &str)> {
        let pojos = self.nodes.iter().filter_map(|node| match &node.kind {
            Kind::Record(record) if record.style == Style::Pojo => Some(record),
            _ => None,
        });
        let mut holders = pojos.flat_map(|record| {
            let fields = record.fields.iter().filter(|field| self.without_nulls(field.ty) == id);
            fields
                .map(|field| (&**field.declared_by.as_ref().unwrap_or(&record.name), &*field.name))
        });
        holders.next().filter(|first| holders.all(|other| other == *first))
    }

    /// `id`, or what it holds if it is a Nullable.
    pub fn past_nullable(&self, id: Id) -> Id {
        match self[id].kind {
            Kind::Nullable { inner, padding: 0 } => inner,
            _ => id,
        }
    }

    /// The leaves under `root`, depth first, each with the field indexes that lead to it.
    pub(crate) fn leaves(&self, root: Id) -> Vec<(Vec<usize>, Id)> {
        let cycle_targets = self.cycle_targets(root);
        let mut leaves = Vec::new();
        let mut pending = vec![(Vec::new(), root)];
        while let Some((steps, id)) = pending.pop() {
            let is_recursive = !steps.is_empty() && self.layers(id).any(|id| cycle_targets[id]);
            let Some(record) = self.composite(id).filter(|_| !is_recursive) else {
                leaves.push((steps, id));
                continue;
            };
            let fields = record.fields.iter().enumerate().rev();
            pending
                .extend(fields.map(|(index, field)| ([&steps[..], &[index]].concat(), field.ty)));
        }
        leaves
    }

    /// Follows an expression such as `user.address.city`, `f1`, `0`, `_1` or `user.*`.
    pub(crate) fn select(&self, root: Id, expression: &str) -> Result<SelectedField> {
        let mut selection = SelectedField { steps: Vec::new(), id: root };
        let mut steps = expression.split('.').peekable();
        while let Some(step) = steps.next() {
            let record = self.composite(selection.id);
            let is_last = steps.peek().is_none();
            let field = record.and_then(|record| Some((field_index(record, step)?, record)));
            match field {
                Some((index, record)) => {
                    selection.steps.push((index, record.fields[index].name.clone()));
                    selection.id = record.fields[index].ty;
                }
                // Any type can be a key as a whole.
                None if ["*", "_"].contains(&step)
                    && is_last
                    && (record.is_some() || selection.steps.is_empty()) => {}
                None => {
                    return Err(self.no_such_field(selection.id, step).in_field(&selection.path()));
                }
            }
        }
        Ok(selection)
    }

    /// The nodes that a selection passes through, from `root` up to but excluding the selected
    /// node.
    pub(crate) fn nodes_on_path(&self, root: Id, selection: &SelectedField) -> Vec<Id> {
        let mut id = root;
        let step = |&(index, _): &(usize, String)| {
            let next = self.composite(id).map_or(id, |record| record.fields[index].ty);
            std::mem::replace(&mut id, next)
        };
        selection.steps.iter().map(step).collect()
    }

    fn no_such_field(&self, id: Id, step: &str) -> Error {
        let ty = self.short_text(id);
        let step = step.chars().take(80).collect::<String>();
        let message = match self.composite(id) {
            Some(_) if step == "*" || step == "_" => format!("`{step}` can only be the last step"),
            Some(record) => {
                let names: Vec<_> = record.fields.iter().map(|field| &*field.name).collect();
                let message = format!("`{ty}` has no field `{step}`, only [{}]", names.join(", "));
                let error = Error::new(ErrorKind::InvalidKey, message);
                // Scala counts from `_1`, so the similar name `f1` would be the wrong field.
                let is_scalas = step.strip_prefix('_').is_some_and(|n| n.parse::<u8>().is_ok());
                return if is_scalas { error } else { error.with_suggestion(&step, names) };
            }
            None => format!("`{ty}` has no fields, so `{step}` cannot follow"),
        };
        Error::new(ErrorKind::InvalidKey, message)
    }

    /// Fails, with the path and the reason, unless all of `root` can be a key.
    pub(crate) fn check_key(&self, root: Id) -> Result<()> {
        self.walk(root, |visited| {
            let reason = match &self[visited.id].kind {
                _ if visited.repeated => "a recursive type has no bound on its fields".into(),
                Kind::Map { .. } => "a map has no order".into(),
                Kind::Set(_) => "a set has no order".into(),
                Kind::Foreign(foreign) if foreign.shape.is_none() => match &self[visited.id].binding().innermost().0.capabilities.key {
                    Some(key) => return key.graph().0.check_key(key.graph().1).map(|()| false),
                    None if foreign.is_kryo() => format!("`{}` is written by Kryo", foreign.name),
                    None => format!("`{}` falls back or has a serializer of its own, so typeloom cannot look into it", foreign.name),
                },
                Kind::Hierarchy(_) => "its subclasses have different fields; name those of the base class".into(),
                Kind::Missing(missing) => missing.reason.clone(),
                _ => return Ok(true),
            };
            Err(Error::new(ErrorKind::InvalidKey, format_args!("this cannot be a key: {reason}")))
        })
    }
}

fn field_index(record: &Record<Id>, step: &str) -> Option<usize> {
    let digits = match record.style {
        Style::Tuple => step.strip_prefix('f').unwrap_or(step),
        Style::Row | Style::LegacyRow => step,
        Style::CaseClass if record.fields.first().is_some_and(|first| first.name == "_1") => step,
        Style::CaseClass | Style::Pojo => "",
    };
    let by_position = || {
        digits.parse().ok().filter(|&index| index < record.fields.len() && !digits.starts_with('+'))
    };
    record.fields.iter().position(|field| field.name == step).or_else(by_position)
}

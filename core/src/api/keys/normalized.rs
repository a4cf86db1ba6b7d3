//! Flink's normalized keys: a prefix of a chosen length whose byte order never contradicts the key's.

use super::Order;
use super::part::{Composite, KeyPart};
use crate::descriptor::{Graph, Id, Kind};

use crate::bytes::leaf::{Basic, BasicValue};
use crate::bytes::wire::Flag;
use crate::engine::structure::{NullMarking, field_flag};
use crate::types::value::is_dynamic;

/// The leading leaves of a key that have a normalized form.
#[derive(Clone, Default)]
pub(crate) struct NormalizedLayout {
    leaves: Vec<NormalizedLeaf>,
    /// Whether equal normalized keys of the full length imply equal values.
    is_complete: bool,
}

#[derive(Clone)]
struct NormalizedLeaf {
    /// The path to the leaf: the index of the key field, then those of the nested fields. Each
    /// index comes with whether that field belongs to a Row.
    steps: Vec<(usize, bool)>,
    /// The length of the leaf's normalized key, or `None` if it is unbounded.
    len: Option<usize>,
    outer_rows: usize,
}

/// The properties of a key field that determine its normalized layout.
pub(crate) struct KeyRoot {
    pub id: Id,
    pub order: Order,
    pub in_row: bool,
    /// The number of Rows that enclose the field's own record.
    pub outer_rows: usize,
    pub may_be_null: bool,
}

/// The length of a leaf's key, or `None` if Flink has no key for it. `Some(None)` is unbounded.
fn length(graph: &Graph, id: Id) -> Option<Option<usize>> {
    match &graph[graph.layers(id).last()?].kind {
        Kind::Basic(basic) => match basic.unboxed() {
            Basic::Float | Basic::Double | Basic::Void => None,
            Basic::BigDecimal => Some(Some(5)),
            plain => Some(plain.fixed_length()),
        },
        Kind::Enum(all) if !all.has_data() => Some(Some(4)),
        _ => None,
    }
}

impl NormalizedLayout {
    pub(crate) fn new(graph: &Graph, roots: &[KeyRoot]) -> Self {
        let mut layout = Self { leaves: Vec::new(), is_complete: true };
        let mut pending: Vec<_> = roots
            .iter()
            .enumerate()
            .rev()
            .map(|(index, root)| (vec![(index, root.in_row)], root.id, root.may_be_null))
            .collect();
        while let Some((steps, id, outer_may_be_null)) = pending.pop() {
            let root = &roots[steps[0].0];
            let in_row = steps[steps.len() - 1].1;
            let options =
                graph.layers(id).filter(|&id| matches!(graph[id].kind, Kind::Option(_))).count();
            // In a normalized key, only the fields of a Row have a null marker.
            let may_be_null = outer_may_be_null || options > usize::from(in_row);
            if let Some(record) = graph.composite(id) {
                // A record without fields has no leaf, so a null record would have the same
                // normalized key as a present one.
                let is_under_row = root.outer_rows > 0 || steps.iter().any(|&(_, in_row)| in_row);
                if record.fields.is_empty() && (may_be_null || is_under_row) {
                    return Self { is_complete: false, ..layout };
                }
                for (index, field) in record.fields.iter().enumerate().rev() {
                    // A dynamic value may be null wherever the format allows one. A null sorts as
                    // zeros to the end of the key, which hides nothing if no field follows it.
                    let flag = field_flag(record.style);
                    let undeclared = is_dynamic(&graph[field.ty])
                        && flag != Flag::InMask
                        && NullMarking::of(graph, field.ty, flag).allows_null();
                    let matters = flag != Flag::None || index + 1 < record.fields.len();
                    pending.push((
                        [&steps[..], &[(index, flag == Flag::InMask)]].concat(),
                        field.ty,
                        may_be_null || (undeclared && matters),
                    ));
                }
                continue;
            }
            // A normalized key has one direction, so it ends at a field with the other one.
            let Some(len) = length(graph, id).filter(|_| root.order == roots[0].order) else {
                return Self { is_complete: false, ..layout };
            };
            layout.is_complete &= !may_be_null;
            layout.leaves.push(NormalizedLeaf { steps, len, outer_rows: root.outer_rows });
            // The key of a decimal is only a prefix, so later fields must not follow it. Flink lets
            // them, and its normalized keys then contradict its own order.
            if len.is_none()
                || graph.layers(id).last().and_then(|id| graph.basic(id)) == Some(Basic::BigDecimal)
            {
                return Self { is_complete: false, ..layout };
            }
        }
        layout
    }

    pub(crate) fn len(&self) -> Option<usize> {
        self.leaves.iter().map(|leaf| Some(leaf.len? + leaf.marks())).sum()
    }

    pub(crate) fn is_prefix_only(&self, len: usize) -> bool {
        !self.is_complete || self.len().is_none_or(|full| len < full)
    }

    pub(crate) fn write(&self, parts: &[KeyPart<'_>], out: &mut [u8]) {
        let mut key = Vec::with_capacity(out.len());
        for leaf in &self.leaves {
            // Flink has no normalized key for a null outside a Row. The rest of the key is filled
            // with zeros, which sort first, as null does.
            if leaf.write(parts, out.len(), &mut key).is_none() {
                break;
            }
        }
        key.resize(out.len(), 0);
        out.copy_from_slice(&key);
    }
}

impl NormalizedLeaf {
    /// Returns the number of null markers in front of the leaf: one byte for each enclosing Row.
    fn marks(&self) -> usize {
        self.outer_rows + self.steps.iter().filter(|(_, in_row)| *in_row).count()
    }

    fn write(&self, mut parts: &[KeyPart<'_>], wanted: usize, key: &mut Vec<u8>) -> Option<()> {
        let end = key.len() + self.marks() + self.len.unwrap_or(0);
        key.extend(std::iter::repeat_n(1, self.outer_rows));
        for (&(index, in_row), depth) in self.steps.iter().zip(1..) {
            let part = parts.get(index)?;
            if matches!(part, KeyPart::Null) {
                return in_row.then(|| key.resize(end, 0));
            }
            key.extend(in_row.then_some(1));
            match part {
                KeyPart::Composite(Composite::Record(..), fields) => parts = fields,
                _ if depth < self.steps.len() || is_nested_option(part) => return None,
                _ => write_leaf(part, wanted, key),
            }
        }
        Some(())
    }
}

fn is_nested_option(part: &KeyPart<'_>) -> bool {
    matches!(part, KeyPart::Composite(_, inside) if !inside.is_empty())
}

fn write_leaf(part: &KeyPart<'_>, wanted: usize, key: &mut Vec<u8>) {
    match part {
        KeyPart::Scalar(_, scalar) => scalar.write_normalized(wanted, key),
        KeyPart::Composite(variant, _) => {
            (variant.variant().unwrap_or(0) as i32).write_normalized(key)
        }
        KeyPart::Null => {}
    }
}

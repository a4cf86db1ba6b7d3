//! Keys as values of a Rust type.

use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::Arc;

use super::comparator::{KeyFields, same_key_type};
use super::extract::is_option;
use super::ordered;
use super::part::{Composite, KeyPart};
use super::{Comparator, Key, Order};
use crate::bytes::leaf::OrderedReader;
use crate::bytes::wire::{Limits, Reader};
use crate::descriptor::{Field, Graph, Id, Kind, Node, Style, TypeInformation};
use crate::error::{Error, ErrorKind, Result};
use crate::rust::typed::TypeInfo;
use crate::types::access::{BuildFrom, Slot, built, mismatch};
use crate::types::value::{Value, bind_values, is_dynamic};

/// Turns the keys of one comparator into values of `K`: the one key field, or a tuple of them.
pub struct KeyExtractor<K> {
    fields: Arc<KeyFields>,
    info: TypeInformation,
    marker: PhantomData<fn() -> K>,
}

impl<T> Comparator<T> {
    /// An extractor of keys as `K`, which may also be [`Value`].
    ///
    /// # Errors
    ///
    /// `K` is not the type of the key, or lacks an `Option` for a field that may be null.
    pub fn extractor<K: TypeInfo>(&self) -> Result<KeyExtractor<K>> {
        let mut graph = self.fields.info.graph().0.clone();
        let mut types = Vec::new();
        for field in &self.fields.all {
            let id = field.selection.id;
            let needs_option =
                field.may_be_null && !is_option(&graph, id) && !is_dynamic(&graph[id]);
            types.push(if needs_option { graph.add(Node::new(Kind::Option(id))) } else { id });
        }
        let root = match types[..] {
            [only] => only,
            _ => graph.add(Node::new(Kind::record(Style::Tuple, "", Field::positional(types)))),
        };
        let key = graph.extract(root);
        let info = if TypeId::of::<K>() == TypeId::of::<Value>() {
            bind_values(&key)
        } else {
            TypeInformation::of::<K>()
        };
        if !same_key_type(key.graph(), info.graph())
            || !has_room_for_nulls(key.graph(), info.graph())
        {
            return Err(Error::new(
                ErrorKind::InvalidKey,
                format_args!("the key is {key:#}, not {info:#}"),
            ));
        }
        Ok(KeyExtractor { fields: self.fields.clone(), info, marker: PhantomData })
    }
}

/// Whether `target` has an Option wherever `key` has one.
fn has_room_for_nulls((key, ours): (&Graph, Id), (target, theirs): (&Graph, Id)) -> bool {
    let parts = |graph: &Graph, id: Id| {
        graph[graph.layers(id).last().unwrap_or(id)].kind.parts().copied().collect::<Vec<_>>()
    };
    (!is_option(key, ours) || is_option(target, theirs))
        && parts(key, ours)
            .into_iter()
            .zip(parts(target, theirs))
            .all(|(ours, theirs)| has_room_for_nulls((key, ours), (target, theirs)))
}

impl<K: TypeInfo> KeyExtractor<K> {
    /// Converts a key to a value of `K`.
    ///
    /// # Errors
    ///
    /// `K` cannot hold the key, as when a dynamic field is null, or the key comes from another
    /// comparator.
    pub fn extract(&self, key: &Key<'_>) -> Result<K> {
        self.of_parts(&key.parts)
    }

    /// Decodes the bytes that [`Key::write_ordered`] wrote. They do not include the kind of a Row.
    ///
    /// # Errors
    ///
    /// The bytes are not exactly one key of this comparator.
    pub fn from_ordered(&self, bytes: &[u8]) -> Result<K> {
        let (graph, _) = self.fields.info.graph();
        let mut decoder = OrderedReader { r: Reader::new(bytes, &Limits::NONE), inverted: false };
        let parts = self.fields.all.iter().map(|field| {
            decoder.inverted = field.order == Order::Descending;
            ordered::read(graph, field.selection.id, &mut decoder)
                .map_err(|error| error.in_field(&field.selection.path()).at(decoder.r.offset()))
        });
        let parts = parts.collect::<Result<Vec<_>>>()?;
        if !decoder.r.rest().is_empty() {
            return Err(Error::new(ErrorKind::TrailingBytes, "bytes are left after the key")
                .at(decoder.r.offset()));
        }
        self.of_parts(&parts)
    }

    fn of_parts(&self, parts: &[KeyPart<'_>]) -> Result<K> {
        let (graph, root) = self.info.graph();
        built(|slot| match parts {
            [only] => build(graph, root, only, slot),
            _ => build(
                graph,
                root,
                &KeyPart::Composite(Composite::Record(Style::Tuple, 0), parts.to_vec()),
                slot,
            ),
        })
    }
}

fn build(graph: &Graph, id: Id, part: &KeyPart<'_>, slot: Slot<'_>) -> Result<()> {
    let kind = &graph[id].kind;
    let binding = graph[id].binding();
    match (kind, part, graph.passes_to(id)) {
        (.., Some(inner)) => binding.wrap(slot, |_, slot| build(graph, inner, part, slot)),
        (_, KeyPart::Null, _) => binding.build(BuildFrom::Null, slot),
        (Kind::Option(inner), ..) => {
            let part = match part {
                KeyPart::Composite(_, inside) if is_option(graph, *inner) => {
                    inside.first().ok_or_else(mismatch)?
                }
                part => part,
            };
            binding.build(BuildFrom::Some(&mut |slot| build(graph, *inner, part, slot)), slot)
        }
        (_, KeyPart::Scalar(_, scalar), _) => {
            binding.build(BuildFrom::Scalar(scalar.clone()), slot)
        }
        (_, KeyPart::Composite(Composite::Elements { .. }, items), _) => {
            let element = *kind.element().ok_or_else(mismatch)?;
            let mut rest = items.iter();
            let mut next = |slot: Slot<'_>| {
                rest.next()
                    .map_or(Ok(false), |item| build(graph, element, item, slot).map(|()| true))
            };
            binding.build(BuildFrom::Items(items.len(), &mut next), slot)
        }
        (_, KeyPart::Composite(group, fields), _) => {
            let (variant, types): (_, Vec<_>) = match (*group, group.variant()) {
                (Composite::Record(_, row_kind), _) => (row_kind, kind.parts().copied().collect()),
                (_, index) => {
                    let index = index.ok_or_else(mismatch)?;
                    (
                        index,
                        graph
                            .variant(id, index)
                            .ok_or_else(mismatch)?
                            .1
                            .iter()
                            .map(|(_, ty)| ty)
                            .collect(),
                    )
                }
            };
            let mut fill = |slots: &mut [Slot<'_>]| {
                types
                    .iter()
                    .zip(fields)
                    .zip(slots)
                    .try_for_each(|((&ty, field), slot)| build(graph, ty, field, *slot))
            };
            binding.build(BuildFrom::Record(variant, &mut fill), slot)
        }
    }
}

impl<K> Clone for KeyExtractor<K> {
    fn clone(&self) -> Self {
        Self { fields: self.fields.clone(), info: self.info.clone(), marker: PhantomData }
    }
}

impl<K> std::fmt::Debug for KeyExtractor<K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "KeyExtractor<{:#}>", self.info)
    }
}

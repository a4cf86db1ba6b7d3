//! The comparator, and the validated list of key fields behind it.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use super::extract::{self, is_option};
use super::part::KeyPart;
use super::steps::KeySteps;
use super::{Key, hash, normalized};
use crate::api::serializer::{Serializer, advance};
use crate::bytes::wire::{Fault, Reader};
use crate::descriptor::{Graph, Id, Kind, Node, SelectedField, TypeInformation};
use crate::engine::Program;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::Policy;
use crate::rust::typed::TypeInfo;
use crate::types::value::{bind_values, is_dynamic};

/// The direction in which a key field sorts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Order {
    /// Null first, then from smallest to largest.
    #[default]
    Ascending,
    /// From largest to smallest, then null.
    Descending,
}

impl Order {
    #[inline]
    pub(super) fn apply(self, ascending: Ordering) -> Ordering {
        if self == Self::Ascending { ascending } else { ascending.reverse() }
    }
}

/// Compares, hashes and routes records of `T` by some of their fields.
///
/// It extracts the same [`Key`] from a value as from its serialized bytes. It is cheap to clone.
///
/// ```
/// use std::cmp::Ordering;
///
/// let comparator = typeloom::ExecutionConfig::new().create_comparator::<(i32, String)>(&["f1"])?;
/// let (a, b) = ((2, "a".to_owned()), (1, "b".to_owned()));
/// assert_eq!(comparator.compare(&a, &b), Ordering::Less);
///
/// let bytes = comparator.serializer().to_bytes(&a)?;
/// assert_eq!(comparator.serialized_key(&bytes)?, comparator.key(&a)?);
/// assert_eq!(comparator.key(&a)?.hash_code(), 97); // Java's "a".hashCode()
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct Comparator<T> {
    pub(super) serializer: Serializer<T>,
    pub(super) fields: Arc<KeyFields>,
    steps: Arc<KeySteps<T>>,
}

/// The key fields of a comparator, shared with the keys and extractors that it creates.
#[derive(Clone)]
pub(super) struct KeyFields {
    /// The plan, with each opaque part replaced by the type that it is compared as.
    pub info: TypeInformation,
    pub all: Vec<KeyField>,
    pub normalized: normalized::NormalizedLayout,
    /// Whether a key field is inside a non-native encoding, so that the whole record must be
    /// decoded to reach it.
    needs_decoding: bool,
}

#[derive(Clone)]
pub(super) struct KeyField {
    pub selection: SelectedField,
    pub order: Order,
    /// Whether the field, or a field that encloses it, is an Option or a dynamic value.
    pub may_be_null: bool,
    /// Whether a record that encloses the field can be null.
    outer_may_be_null: bool,
    /// Whether the field belongs directly to a Row.
    in_row: bool,
    /// The number of Rows that enclose the field's own record.
    outer_rows: usize,
}

fn invalid(message: impl fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidKey, message)
}

/// Copies the plan, replacing each opaque part with the type that it is compared as: the key type
/// that its serializer provides or, for a dynamic value, the descriptor of its schema.
fn with_own_keys(plan: &Graph, policy: &Policy) -> Result<Graph> {
    let mut graph = plan.clone();
    for (id, node) in plan.nodes.iter().enumerate() {
        let key = match &node.kind {
            Kind::Foreign(foreign) if is_dynamic(node) => {
                policy.describe(foreign)?.map(|described| bind_values(&described))
            }
            _ => node.binding().innermost().0.capabilities.key.clone(),
        };
        if let Some(key) = key {
            let root = graph.import(&key);
            graph.nodes[id] = Node::bound(
                graph[root].kind.clone(),
                node.binding().with_layer(usize::MAX, graph[root].binding().clone()),
            );
        }
    }
    Ok(graph)
}

impl KeyField {
    /// Finds the field in the record at `r`, and adds it to `key`.
    fn read<'a>(&self, program: &Program, r: &mut Reader<'a>, key: &mut Key<'a>) -> Result<()> {
        let found = extract::locate(program, &self.selection.steps, r)
            .map_err(|error| error.at(r.offset()))?;
        let start = r.offset();
        let in_field = |error: Error| error.in_field(&self.selection.path()).at(start);
        // The part is built in place, because moving it costs more than reading it.
        match found {
            Some((id, flag)) => {
                extract::from_bytes(program, id, flag, r, |part| key.parts.push(part))
                    .map_err(in_field)?
            }
            None => key.parts.push(KeyPart::Null),
        }
        match key.parts.last() {
            Some(KeyPart::Null) if !self.may_be_null => Err(in_field(Fault::Null.into())),
            _ => Ok(()),
        }
    }
}

impl KeyFields {
    fn new(plan: &TypeInformation, policy: &Policy, expressions: &[&str]) -> Result<Self> {
        if expressions.is_empty() {
            return Err(invalid("a key needs at least one field; `*` is the whole record"));
        }
        let (plan, root) = plan.graph();
        let graph = with_own_keys(plan, policy)?;
        let is_encoded =
            |id: Id| plan.nodes.get(id).is_none_or(|node| matches!(node.kind, Kind::Foreign(_)));
        let holds_encoded = graph.reaching(is_encoded);
        let mut all = Vec::new();
        let mut needs_decoding = false;
        for expression in expressions {
            let selection = graph.select(root, expression)?;
            graph.check_key(selection.id).map_err(|error| error.in_field(&selection.path()))?;
            let way = graph.nodes_on_path(root, &selection);
            needs_decoding |= holds_encoded[selection.id]
                || way.iter().any(|&id| {
                    graph.layers(id).any(|id| {
                        is_encoded(id)
                            || (matches!(graph[id].kind, Kind::Hierarchy(_)) && holds_encoded[id])
                    })
                });
            let outer_may_be_null = way.iter().any(|&id| is_option(&graph, id))
                || way.iter().skip(1).any(|&id| is_dynamic(&graph[id]));
            let is_row = |&id: &Id| graph.composite(id).is_some_and(|record| record.style.is_row());
            all.push(KeyField {
                order: Order::Ascending,
                may_be_null: outer_may_be_null
                    || is_option(&graph, selection.id)
                    || is_dynamic(&graph[selection.id]),
                outer_may_be_null,
                in_row: way.last().is_some_and(is_row),
                outer_rows: way.iter().rev().skip(1).filter(|id| is_row(id)).count(),
                selection,
            });
        }
        Ok(Self { info: graph.finish(root), all, normalized: Default::default(), needs_decoding }
            .laid_out())
    }

    /// Computes the layout of the normalized key from the fields and their current orders.
    fn laid_out(self) -> Self {
        let (graph, _) = self.info.graph();
        let root = |field: &KeyField| normalized::KeyRoot {
            id: field.selection.id,
            order: field.order,
            in_row: field.in_row,
            outer_rows: field.outer_rows,
            may_be_null: field.outer_may_be_null
                || (field.may_be_null && !field.in_row && !field.selection.steps.is_empty()),
        };
        Self {
            normalized: normalized::NormalizedLayout::new(
                graph,
                &self.all.iter().map(root).collect::<Vec<_>>(),
            ),
            ..self
        }
    }
}

impl<T: TypeInfo> Serializer<T> {
    /// A comparator on these fields, all ascending.
    ///
    /// A field is named as in Flink: `"user.address.city"`, `"f1"` or `"1"` in a tuple or a Row,
    /// `"_2"` in a Scala tuple, and `"*"` for all of a record.
    ///
    /// # Errors
    ///
    /// An expression names no field, or one that cannot be a key.
    pub fn create_comparator(&self, fields: &[&str]) -> Result<Comparator<T>> {
        let fields = KeyFields::new(&self.plan().info, self.policy(), fields)?;
        let steps = KeySteps::new(&fields).into();
        Ok(Comparator { serializer: self.clone(), fields: fields.into(), steps })
    }
}

impl<T: TypeInfo> Comparator<T> {
    /// Sets the sort direction of each key field.
    ///
    /// # Errors
    ///
    /// The number of directions differs from the number of key fields.
    pub fn with_orders(mut self, orders: &[Order]) -> Result<Self> {
        let mut fields = Arc::unwrap_or_clone(self.fields);
        if orders.len() != fields.all.len() {
            return Err(invalid(format_args!(
                "the key has {} fields, but {} orders were given",
                fields.all.len(),
                orders.len()
            )));
        }
        fields.all.iter_mut().zip(orders).for_each(|(field, &order)| field.order = order);
        self.fields = Arc::new(fields.laid_out());
        Ok(self)
    }

    /// Extracts the key of a value. A key field is null if a record that encloses it is null.
    ///
    /// # Errors
    ///
    /// A key field is invalid and could not be serialized either, as when a dynamic value does not
    /// match its type.
    #[inline]
    pub fn key<'a>(&'a self, value: &'a T) -> Result<Key<'a>> {
        let (graph, root) = self.fields.info.graph();
        let mut key = Key { fields: &self.fields, parts: Default::default() };
        for KeyField { selection, .. } in &self.fields.all {
            let part = extract::from_value(graph, root, &selection.steps, value);
            key.parts.push(part.map_err(|error| error.in_field(&selection.path()))?);
        }
        Ok(key)
    }

    /// The key of the serialized record at the start of `record`. Only the key fields are read,
    /// unless they lie inside a backend's, the fallback's or a custom serializer's bytes.
    ///
    /// # Errors
    ///
    /// The record is corrupt or cut short before the end of a key field.
    #[inline]
    pub fn serialized_key<'a>(&'a self, record: &'a [u8]) -> Result<Key<'a>> {
        if self.fields.needs_decoding {
            return self.decoded_key(record);
        }
        let mut key = Key { fields: &self.fields, parts: Default::default() };
        for field in &self.fields.all {
            advance(&mut &*record, self.serializer.limits(), |r| {
                field.read(self.serializer.program(), r, &mut key)
            })?;
        }
        Ok(key)
    }

    #[inline(never)]
    fn decoded_key(&self, mut record: &[u8]) -> Result<Key<'_>> {
        let value = self.serializer.deserialize_next(&mut record)?;
        let parts = self
            .key(&value)?
            .parts
            .into_iter()
            .map(|part| -> KeyPart<'_> { part.into_owned() })
            .collect();
        Ok(Key { fields: &self.fields, parts })
    }

    /// Compares two values. A field for which [`key`](Self::key) fails sorts as the smallest value.
    #[inline]
    pub fn compare(&self, a: &T, b: &T) -> Ordering {
        self.steps.compare(&self.fields, a, b)
    }

    /// Compares two serialized records.
    ///
    /// # Errors
    ///
    /// As for [`serialized_key`](Self::serialized_key).
    #[inline]
    pub fn compare_serialized(&self, a: &[u8], b: &[u8]) -> Result<Ordering> {
        Ok(self.serialized_key(a)?.cmp(&self.serialized_key(b)?))
    }

    /// Returns the key group that Flink assigns to a value. A value for which [`key`](Self::key)
    /// fails goes to group 0, and the error is reported when the value is serialized.
    #[inline]
    pub fn key_group(&self, value: &T, max_parallelism: u32) -> u32 {
        self.steps
            .hash_code(&self.fields, value)
            .map_or(0, |hash| hash::key_group(hash, max_parallelism))
    }

    /// Checks that this comparator's keys can be compared with `other`'s, and hash alike.
    ///
    /// The fields must have the same types and directions. Names and Options may differ.
    ///
    /// # Errors
    ///
    /// The keys differ in their number of fields, or in a field's type or direction. The error
    /// names the first pair of fields that differ.
    pub fn check_joinable<U>(&self, other: &Comparator<U>) -> Result<()> {
        let ours = &self.fields;
        let theirs = &other.fields;
        if ours.all.len() != theirs.all.len() {
            return Err(invalid(format_args!(
                "one key has {} fields, and the other has {}",
                ours.all.len(),
                theirs.all.len()
            )));
        }
        for (a, b) in ours.all.iter().zip(&theirs.all) {
            let left = (ours.info.graph().0, a.selection.id);
            let right = (theirs.info.graph().0, b.selection.id);
            if !same_key_type(left, right) || a.order != b.order {
                let describe = |(graph, id): (&Graph, Id), field: &KeyField| {
                    format!(
                        "`{}` ({}, {:?})",
                        field.selection.path(),
                        graph.short_text(id),
                        field.order
                    )
                };
                return Err(invalid(format_args!(
                    "{} cannot be joined with {}",
                    describe(left, a),
                    describe(right, b)
                )));
            }
        }
        Ok(())
    }

    /// Returns the length of a full normalized key, or `None` if it is unbounded, as for a string.
    /// The length is 0 if the first field has no normalized form, as for a float.
    pub fn normalized_key_len(&self) -> Option<usize> {
        self.fields.normalized.len()
    }

    /// Whether two different keys can have equal normalized keys of `len` bytes.
    pub fn is_normalized_key_prefix_only(&self, len: usize) -> bool {
        self.fields.normalized.is_prefix_only(len)
    }

    /// Whether normalized keys sort in the reverse of the keys' order.
    pub fn inverts_normalized_key(&self) -> bool {
        self.fields.all.first().is_some_and(|field| field.order == Order::Descending)
    }

    /// The serializer whose records this comparator reads.
    pub fn serializer(&self) -> &Serializer<T> {
        &self.serializer
    }
}

/// Whether two key types have the same structure and basic types, whatever their names.
pub(super) fn same_key_type((left, ours): (&Graph, Id), (right, theirs): (&Graph, Id)) -> bool {
    let unwrapped = |graph: &Graph, id: Id| {
        let options =
            graph.layers(id).filter(|&id| matches!(graph[id].kind, Kind::Option(_))).count();
        (graph.layers(id).last().unwrap_or(id), options.max(1))
    };
    let (ours, our_options) = unwrapped(left, ours);
    let (theirs, their_options) = unwrapped(right, theirs);
    let a = &left[ours].kind;
    let b = &right[theirs].kind;
    let is_alike = match (a, b) {
        (Kind::Record(a), Kind::Record(b)) => a.style.is_row() == b.style.is_row(),
        (Kind::Enum(a), Kind::Enum(b)) => a
            .variants
            .iter()
            .map(|v| (&v.name, v.fields.len()))
            .eq(b.variants.iter().map(|v| (&v.name, v.fields.len()))),
        (Kind::Basic(a), Kind::Basic(b)) => a == b,
        _ => a.container_widens_to(b) && b.container_widens_to(a),
    };
    is_alike
        && our_options == their_options
        && a.parts().count() == b.parts().count()
        && a.parts()
            .zip(b.parts())
            .all(|(&ours, &theirs)| same_key_type((left, ours), (right, theirs)))
}

impl<T> Clone for Comparator<T> {
    fn clone(&self) -> Self {
        Self {
            serializer: self.serializer.clone(),
            fields: self.fields.clone(),
            steps: self.steps.clone(),
        }
    }
}

impl<T> fmt::Debug for Comparator<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields: Vec<_> =
            self.fields.all.iter().map(|field| (field.selection.path(), field.order)).collect();
        f.debug_tuple("Comparator").field(&fields).finish()
    }
}

//! Getting a key field out of a value, or out of a serialized record.

use std::any::Any;

use super::part::{Composite, KeyPart};
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::wire::{Flag, Reader};
use crate::descriptor::{Accessor, Binding, Graph, Id, Kind};
use crate::engine::Program;
use crate::engine::structure::{self, RecordHeader};
use crate::error::Result;
use crate::types::access::{Access, OuterLayer, mismatch};

/// The index and the name of each field on the way to a key field.
pub(crate) type Steps<'s> = &'s [(usize, String)];

pub(crate) fn is_option(graph: &Graph, id: Id) -> bool {
    graph.layers(id).any(|id| matches!(graph[id].kind, Kind::Option(_)))
}

/// Returns the kind of key part for the array or list `id`.
pub(crate) fn elements(graph: &Graph, id: Id) -> Composite {
    let is_primitive = |element: Id| graph.basic(element).is_some_and(Basic::is_primitive);
    Composite::Elements {
        is_primitive_array: matches!(graph[id].kind, Kind::Array { element, packed: true, .. } if is_primitive(element)),
    }
}

/// Returns the kind of key part for variant `index` of the node `id`.
pub(crate) fn variant(graph: &Graph, id: Id, index: usize) -> Composite {
    if matches!(graph[id].kind, Kind::Either { .. }) {
        Composite::Side(index)
    } else {
        Composite::Variant(index)
    }
}

/// Returns the index and type of the field that a step names. In a subclass the field is looked up
/// by name, because its index differs from the one in the base class.
#[inline]
fn field_of(
    graph: &Graph,
    id: Id,
    (index, name): &(usize, String),
    is_subclass: bool,
) -> Result<(usize, Id)> {
    let Kind::Record(record) = &graph[id].kind else { return Err(mismatch()) };
    let index = if is_subclass {
        record.fields.iter().position(|field| field.name == *name)
    } else {
        Some(*index)
    };
    index.and_then(|index| Some((index, record.fields.get(index)?.ty))).ok_or_else(mismatch)
}

/// Follows `steps` from a value of the node `id`. A null on the way makes the field null.
#[inline]
pub(crate) fn from_value<'a>(
    graph: &Graph,
    id: Id,
    steps: Steps<'_>,
    value: &'a dyn Any,
) -> Result<KeyPart<'a>> {
    through(graph, id, graph[id].binding(), (steps, false), value)
}

/// Unwraps the layers of `binding`, then follows the path. `way` holds the remaining steps, and
/// whether the value is a member of a class hierarchy.
fn through<'a>(
    graph: &Graph,
    id: Id,
    binding: &Binding,
    way: (Steps<'_>, bool),
    value: &'a dyn Any,
) -> Result<KeyPart<'a>> {
    let (wrapper, inner) = match &binding.accessor {
        Accessor::Direct(access) => return opened(graph, id, &**access, way, value),
        Accessor::Wrapped(wrapper, inner) => (wrapper, inner),
    };
    if let Some(value) = wrapper.borrow(value) {
        return through(graph, id, inner, way, value);
    }
    let mut part = KeyPart::Null;
    wrapper.unwrap(value, &mut |converted| {
        through(graph, id, inner, way, converted).map(|found| part = found.into_owned())
    })?;
    Ok(part)
}

/// Follows the path through a value whose wrappers have been removed. At the end of the path, it
/// converts the value to a key part.
#[inline]
fn opened<'a>(
    graph: &Graph,
    id: Id,
    access: &dyn Access,
    way: (Steps<'_>, bool),
    value: &'a dyn Any,
) -> Result<KeyPart<'a>> {
    let (steps, is_subclass) = way;
    let go_on = |id: Id, way, value| through(graph, id, graph[id].binding(), way, value);
    let field = |index: usize| access.field(value, index).ok_or_else(mismatch);
    if let Some(inner) = graph.passes_to(id) {
        return go_on(inner, way, value);
    }
    Ok(match (&graph[id].kind, access.view_as_key(value)?, steps) {
        (_, OuterLayer::Null, _) => KeyPart::Null,
        (Kind::Basic(basic), OuterLayer::Scalar(Scalar::U8(byte)), _) if *basic == Basic::Byte => {
            KeyPart::Scalar(*basic, Scalar::Byte(byte as i8))
        }
        (Kind::Basic(basic), OuterLayer::Scalar(scalar), _) => KeyPart::Scalar(*basic, scalar),
        (Kind::Option(inner), OuterLayer::Some(value), []) if is_option(graph, *inner) => {
            KeyPart::Composite(Composite::Variant(1), vec![go_on(*inner, way, value)?])
        }
        (Kind::Option(inner), OuterLayer::Some(value), _) => go_on(*inner, way, value)?,
        (Kind::Hierarchy(classes), OuterLayer::Record(member), _) => {
            go_on(*classes.members().nth(member).ok_or_else(mismatch)?, (steps, true), field(0)?)?
        }
        (_, OuterLayer::Record(_), [step, rest @ ..]) => {
            let (index, ty) = field_of(graph, id, step, is_subclass)?;
            go_on(ty, (rest, false), field(index)?)?
        }
        (Kind::Record(record), OuterLayer::Record(kind), []) => {
            let fields = record
                .fields
                .iter()
                .enumerate()
                .map(|(index, own)| go_on(own.ty, way, field(index)?));
            KeyPart::Composite(
                Composite::Record(record.style, kind),
                fields.collect::<Result<_>>()?,
            )
        }
        (_, OuterLayer::Record(index), []) => {
            let holds = graph.variant(id, index).ok_or_else(mismatch)?.1.iter().enumerate();
            let fields = holds.map(|(index, (_, ty))| go_on(ty, way, field(index)?));
            KeyPart::Composite(variant(graph, id, index), fields.collect::<Result<_>>()?)
        }
        (kind, ..) => {
            let element = *kind.element().ok_or_else(mismatch)?;
            let mut items = Vec::new();
            match access.bytes(value).filter(|_| graph.byte_element(id).is_some()) {
                Some(bytes) => items.extend(
                    bytes
                        .iter()
                        .map(|&byte| KeyPart::Scalar(Basic::Byte, Scalar::Byte(byte as i8))),
                ),
                None => access.items(value, &mut |item| {
                    go_on(element, way, item).map(|part| items.push(part))
                })?,
            }
            KeyPart::Composite(elements(graph, id), items)
        }
    })
}

/// Moves `r` from the start of a record to the field that `steps` lead to, and returns that field's
/// node and flag. Returns `None` if it meets a null first.
#[inline(always)]
pub(crate) fn locate(
    program: &Program,
    steps: Steps<'_>,
    r: &mut Reader<'_>,
) -> Result<Option<(Id, Flag)>> {
    let graph = program.graph();
    let mut id = program.root();
    let mut flag = Flag::None;
    for step in steps {
        let mut is_subclass = false;
        let record = loop {
            if !program.presence(id, flag).read(r)? {
                return Ok(None);
            }
            (id, flag) = match &graph[id].kind {
                Kind::Record(record) => break record,
                Kind::Option(inner) => (*inner, Flag::None),
                Kind::Nullable { inner, .. } => (*inner, Flag::IsNull),
                Kind::Hierarchy(classes) => {
                    is_subclass = true;
                    (
                        *classes
                            .members()
                            .nth(structure::read_variant(graph, id, r)?)
                            .ok_or_else(mismatch)?,
                        Flag::None,
                    )
                }
                _ => return Err(mismatch()),
            };
        };
        let header = RecordHeader::read(record, r)?;
        let (index, ty) = field_of(graph, id, step, is_subclass)?;
        program.skip_fields(id, index, header, r)?;
        let Some(own) = header.flag(index) else { return Ok(None) };
        id = ty;
        flag = own;
    }
    Ok(Some((id, flag)))
}

/// Reads a key field that is entirely in the native format, and passes it to `take`.
#[inline(always)]
pub(crate) fn from_bytes<'a, T>(
    program: &Program,
    id: Id,
    flag: Flag,
    r: &mut Reader<'a>,
    take: impl FnOnce(KeyPart<'a>) -> T,
) -> Result<T> {
    if !program.presence(id, flag).read(r)? {
        return Ok(take(KeyPart::Null));
    }
    Ok(match program.graph()[id].kind {
        Kind::Basic(basic) => take(KeyPart::Scalar(basic, Scalar::read_inlined(basic, r)?)),
        _ => take(composite_from_bytes(program, id, r)?),
    })
}

fn composite_from_bytes<'a>(program: &Program, id: Id, r: &mut Reader<'a>) -> Result<KeyPart<'a>> {
    #[inline(never)]
    fn part<'a>(program: &Program, id: Id, flag: Flag, r: &mut Reader<'a>) -> Result<KeyPart<'a>> {
        from_bytes(program, id, flag, r, |part| part)
    }

    let graph = program.graph();
    let counted = |id: Id, flag: Flag, r: &mut Reader<'a>| -> Result<KeyPart<'a>> {
        let start = r.offset();
        let part = part(program, id, flag, r)?;
        Ok(r.budget.element(start, r.offset()).map(|()| part)?)
    };
    let (group, parts): (_, Result<_>) = match &graph[id].kind {
        Kind::Option(inner) if !is_option(graph, *inner) => {
            return part(program, *inner, Flag::None, r);
        }
        Kind::Option(inner) => {
            (Composite::Variant(1), part(program, *inner, Flag::None, r).map(|part| vec![part]))
        }
        Kind::Nullable { inner, padding } => {
            let padding = structure::padding_ahead(*padding, r)?;
            let part = part(program, *inner, Flag::IsNull, r)?;
            return Ok(r.take(padding).map(|_| part)?);
        }
        Kind::Record(record) => {
            let header = RecordHeader::read(record, r)?;
            let fields = record.fields.iter().enumerate();
            let fields = fields.map(|(index, field)| {
                header.flag(index).map_or(Ok(KeyPart::Null), |flag| counted(field.ty, flag, r))
            });
            (Composite::Record(record.style, header.kind()), fields.collect())
        }
        kind @ (Kind::Array { element, .. } | Kind::List(element)) => {
            let count = structure::read_count(graph, id, r)?;
            (
                elements(graph, id),
                (0..count).map(|_| counted(*element, structure::element_flag(kind), r)).collect(),
            )
        }
        _ => {
            let index = structure::read_variant(graph, id, r)?;
            let (_, holds) = graph.variant(id, index).ok_or_else(mismatch)?;
            (
                variant(graph, id, index),
                holds.iter().map(|(_, ty)| counted(ty, Flag::None, r)).collect(),
            )
        }
    };
    Ok(KeyPart::Composite(group, parts?))
}

//! The null flags, counts, headers and tags that precede a node's parts in the native format.

use crate::bytes::wire::{self, Fault, Flag, NativeBytes, PojoTag, Reader, RowMask, Writer};
use crate::descriptor::{Graph, Hierarchy, Id, Kind, Record, Style};
use crate::error::{Error, ErrorKind, Result};

/// How a null is marked for one node in one place.
#[derive(Clone, Copy)]
pub(crate) struct NullMarking {
    flag: Flag,
    /// The null form: the bytes that stand for null in place of a value. Empty if there is none.
    form: &'static [u8],
}

impl NullMarking {
    #[inline]
    pub(crate) fn of(graph: &Graph, id: Id, flag: Flag) -> Self {
        match graph[id].kind {
            Kind::Option(inner) => match flag.for_option(!graph.null_form(inner).is_empty()) {
                Flag::None => Self { flag, form: graph.null_form(inner) },
                flag => Self { flag, form: &[] },
            },
            _ => Self { flag, form: graph.null_form(id) },
        }
    }

    #[inline]
    pub(super) fn behind(self, flag: Flag) -> Self {
        Self { flag, ..self }
    }

    pub(crate) fn flag(self) -> Flag {
        self.flag
    }

    pub(crate) fn allows_null(self) -> bool {
        self.flag != Flag::None || !self.form.is_empty()
    }

    #[inline]
    pub(crate) fn write(self, present: bool, w: &mut Writer<'_>) -> Result<()> {
        match self.flag {
            Flag::None if present => Ok(()),
            Flag::None if self.form.is_empty() => Err(Error::new(
                ErrorKind::UnexpectedNull,
                "Flink's format has no null in this place",
            )),
            Flag::None => Ok(w.put(self.form)?),
            flag => Ok(flag.write(present, w)?),
        }
    }

    /// Reads the null marker, and returns whether a value follows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn read(self, r: &mut Reader<'_>) -> Result<bool, Fault> {
        if !self.flag.read(r)? {
            return Ok(false);
        }
        r.require(self.form.len())?;
        Ok(!r.eat(self.form))
    }
}

/// Returns how many zeros follow the Nullable that starts at `r`: its padding if it is null, and
/// otherwise 0. It consumes no input.
#[inline]
pub(crate) fn padding_ahead(padding: usize, r: &Reader<'_>) -> Result<usize, Fault> {
    Ok(if padding == 0 || Flag::IsNull.read(&mut r.clone())? { 0 } else { padding })
}

/// The flag in front of each element of an array, a list or a set.
#[inline]
pub(crate) fn element_flag<T>(kind: &Kind<T>) -> Flag {
    match kind {
        Kind::Array { packed, .. } => Flag::for_array(*packed),
        Kind::Set(_) => Flag::IsNull,
        _ => Flag::None,
    }
}

/// The flags in front of a map's keys and values.
pub(crate) const ENTRY_FLAGS: (Flag, Flag) = (Flag::None, Flag::IsNull);

/// Reads the count of a collection, and checks that the input could hold that many elements.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read_count(graph: &Graph, id: Id, r: &mut Reader<'_>) -> Result<usize, Fault> {
    r.count(least_width(graph, id))
}

/// The fewest bytes that an element of a collection takes.
#[inline]
pub(super) fn least_width(graph: &Graph, id: Id) -> usize {
    let kind = &graph[id].kind;
    match kind {
        Kind::Array { element, packed: true, .. } => {
            graph.basic(*element).and_then(|basic| basic.fixed_length()).unwrap_or(1)
        }
        Kind::Map { .. } => ENTRY_FLAGS.1.width(),
        Kind::List(element) => match &graph[*element].kind {
            Kind::Basic(basic) => basic.fixed_length().unwrap_or(1),
            Kind::Record(record) => usize::from(record.style == Style::Pojo),
            Kind::Foreign(_) => 0,
            _ => 1,
        },
        _ => element_flag(kind).width(),
    }
}

/// The flag in front of each field of a record.
#[inline]
pub(crate) fn field_flag(style: Style) -> Flag {
    match style {
        Style::Pojo => Flag::IsNull,
        Style::Tuple | Style::CaseClass => Flag::None,
        Style::Row | Style::LegacyRow => Flag::InMask,
    }
}

/// The flag in front of each of a node's parts, in order. The last one repeats without end.
pub(crate) fn part_flags<T>(kind: &Kind<T>) -> impl Iterator<Item = Flag> + use<T> {
    let (first, others) = match kind {
        Kind::Map { .. } => ENTRY_FLAGS,
        Kind::Record(record) => (field_flag(record.style), field_flag(record.style)),
        Kind::Nullable { .. } => (Flag::IsNull, Flag::None),
        _ => (element_flag(kind), Flag::None),
    };
    std::iter::once(first).chain(std::iter::repeat(others))
}

impl<T> Kind<T> {
    /// Whether the native format has a null flag for the part at this index of
    /// [`parts`](Self::parts), so that it can be null whatever its type.
    pub fn has_null_flag(&self, index: usize) -> bool {
        part_flags(self).nth(index.min(1)) != Some(Flag::None)
    }
}

/// The header in front of a record's fields, which says how each field marks a null.
#[derive(Clone, Copy)]
pub(crate) struct RecordHeader<'a> {
    flag: Flag,
    mask: Option<RowMask<'a>>,
}

impl<'a> RecordHeader<'a> {
    #[inline]
    pub(crate) fn write(
        style: Style,
        arity: usize,
        kind: usize,
        is_null: impl FnMut(usize) -> bool,
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        match style {
            Style::Pojo => PojoTag::Declared.write(w),
            Style::Tuple if arity == 0 => wire::tuple0::write(w),
            Style::Tuple | Style::CaseClass => Ok(()),
            Style::Row => RowMask::write(Some(kind), arity, is_null, w),
            Style::LegacyRow if kind != 0 => {
                Err(Fault::Unwritable(&"a kind into a Row from before Flink 1.11"))
            }
            Style::LegacyRow => RowMask::write(None, arity, is_null, w),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn read(record: &Record<Id>, r: &mut Reader<'a>) -> Result<Self> {
        Self::read_at(record.style, record.fields.len(), || &record.name, r)
    }

    /// Reads a record's header. `name` is called only on failure, to name the record in the error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn read_at<'n>(
        style: Style,
        arity: usize,
        name: impl FnOnce() -> &'n str,
        r: &mut Reader<'a>,
    ) -> Result<Self> {
        let start = r.rest();
        Self::read_declared(style, arity, r).map_err(|fault| {
            r.continue_at(start);
            match (style, PojoTag::read(r)) {
                (Style::Pojo, Ok(tag)) => unknown_subclass(tag, name(), &[], r),
                _ => fault.into(),
            }
        })
    }

    /// Reads a header, given only the record's style and arity. Unlike [`read`](Self::read), it
    /// cannot name an unexpected subclass in its error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn read_declared(
        style: Style,
        arity: usize,
        r: &mut Reader<'a>,
    ) -> Result<Self, Fault> {
        let mut mask = None;
        match style {
            Style::Pojo if !r.eat(&[PojoTag::Declared as u8]) => {
                PojoTag::read(r)?;
                return Err(Fault::Invalid(&"a POJO of the declared class"));
            }
            Style::Tuple if arity == 0 => wire::tuple0::read(r)?,
            Style::Pojo | Style::Tuple | Style::CaseClass => {}
            style => mask = Some(RowMask::read(style == Style::Row, arity, r)?),
        }
        Ok(Self { flag: field_flag(style), mask })
    }

    /// The kind of a Row, and 0 for any other record.
    #[inline]
    pub(crate) fn kind(self) -> usize {
        self.mask.map_or(0, RowMask::kind)
    }

    /// Returns the null flag of a field, or `None` if the Row's mask marks it as null, so that it
    /// has no bytes.
    #[inline]
    pub(crate) fn flag(self, field: usize) -> Option<Flag> {
        (!self.mask.is_some_and(|mask| mask.is_null(field))).then_some(self.flag)
    }
}

/// Writes the tag that selects a variant of an enum, an Either, a Scala Option or a hierarchy.
#[inline]
pub(crate) fn write_variant(
    graph: &Graph,
    id: Id,
    index: usize,
    w: &mut Writer<'_>,
) -> Result<(), Fault> {
    let classes = match &graph[id].kind {
        Kind::Either { .. } => return wire::either::write(index, w),
        Kind::ScalaOption(_) => return Flag::IsPresent.write(index == 1, w),
        Kind::Hierarchy(classes) => classes,
        _ => return wire::variant::write(index, w),
    };
    let Some(subclass) = index.checked_sub(1) else { return Ok(()) };
    if subclass < classes.registered.len() {
        PojoTag::Registered.write(w)?;
        return (subclass as u8).write(w);
    }
    match classes.unregistered.get(subclass - classes.registered.len()) {
        Some(&class) => {
            PojoTag::Unregistered.write(w)?;
            wire::utf::write(graph.name(class).unwrap_or_default(), w)
        }
        None => PojoTag::Fallback.write(w),
    }
}

/// Reads the tag that [`write_variant`] wrote, and returns a valid variant index.
#[inline]
pub(crate) fn read_variant(graph: &Graph, id: Id, r: &mut Reader<'_>) -> Result<usize> {
    match &graph[id].kind {
        Kind::Either { .. } => Ok(wire::either::read(r)?),
        Kind::ScalaOption(_) => Ok(Flag::IsPresent.read(r)?.into()),
        Kind::Hierarchy(classes) => read_subclass(graph, classes, r),
        _ => match wire::variant::read(r)? {
            index if graph.variant(id, index).is_some() => Ok(index),
            index => Err(unknown_variant(graph, id, index)),
        },
    }
}

#[cold]
pub(crate) fn unknown_variant(graph: &Graph, id: Id, index: impl std::fmt::Display) -> Error {
    let known: Vec<_> = graph.variants(id).map(|(name, _)| name).collect();
    let name = graph.name(id).unwrap_or("the type");
    Error::invalid_data(format_args!(
        "`{name}` has no variant {index}, only [{}]",
        known.join(", ")
    ))
}

fn read_subclass(graph: &Graph, classes: &Hierarchy<Id>, r: &mut Reader<'_>) -> Result<usize> {
    let start = *r;
    let tag = PojoTag::read(r)?;
    let mut after_tag = *r;
    let subclass = match tag {
        // The tag is the first byte of the base class's own record.
        PojoTag::Declared => {
            *r = start;
            return Ok(0);
        }
        PojoTag::Registered => {
            Some(usize::from(r.byte()?)).filter(|&tag| tag < classes.registered.len())
        }
        PojoTag::Unregistered => {
            let name = wire::utf::read(r)?;
            let mut subclasses = classes.registered.iter().chain(&classes.unregistered);
            subclasses.position(|&class| graph.name(class) == Some(&name))
        }
        PojoTag::Fallback => {
            classes.fallback.map(|_| classes.registered.len() + classes.unregistered.len())
        }
    };
    subclass.map(|subclass| subclass + 1).ok_or_else(|| {
        let name = |&class: &Id| graph.name(class).unwrap_or_default();
        let tagged = classes
            .registered
            .iter()
            .enumerate()
            .map(|(tag, class)| format!("{tag} = {}", name(class)));
        let known: Vec<_> =
            tagged.chain(classes.unregistered.iter().map(|class| name(class).into())).collect();
        unknown_subclass(tag, name(&classes.base), &known, &mut after_tag)
    })
}

#[cold]
fn unknown_subclass(tag: PojoTag, base: &str, known: &[String], r: &mut Reader<'_>) -> Error {
    let found = match tag {
        PojoTag::Registered => r.byte().map(|tag| format!("the subclass with tag {tag}")),
        PojoTag::Unregistered => wire::utf::read(r).map(|name| format!("the subclass `{name}`")),
        _ => Ok("an unregistered subtype".into()),
    };
    found.map_or_else(Error::from, |found| {
        Error::invalid_data(format_args!(
            "found {found}, but the known subclasses of `{base}` are [{}]; declare or register it, \
             or use a snapshot that was taken after it was written",
            known.join(", ")
        ))
        .of_unknown_subclass(matches!(tag, PojoTag::Unregistered))
    })
}

/// Adds the field at `position` of a record or a variant to an error's path.
#[cold]
pub(crate) fn in_field_at(
    error: Error,
    graph: &Graph,
    id: Id,
    variant: usize,
    position: usize,
) -> Error {
    let field = graph.fields_of(id, variant).and_then(|fields| fields.iter().nth(position));
    in_variant(error, graph, id, variant, field.map_or("", |(name, _)| name))
}

/// Adds `field` to an error's path, along with its variant's name if paths show that variant.
#[cold]
pub(crate) fn in_variant(error: Error, graph: &Graph, id: Id, index: usize, field: &str) -> Error {
    match (&graph[id].kind, graph.variant(id, index)) {
        (Kind::Record(_), _) => error.in_field(field),
        (kind, _) if kind.is_untagged() => error,
        (Kind::ScalaOption(_), _) | (_, None) => error,
        (Kind::Hierarchy(_), _) if index == 0 => error,
        (_, Some((variant, _))) => error.in_field(field).in_field(variant),
    }
}

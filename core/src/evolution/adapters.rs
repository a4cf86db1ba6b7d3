//! Bindings that convert between an old layout and the values of a new type, in both directions.

use std::any::Any;
use std::sync::Arc;

use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::step::{Leaf, Shape, TypedLeaf};
use crate::descriptor::{Accessor, Binding, Graph, Id, Kind, Style};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::flink_snapshot::java_class;
use crate::types::access::{
    Access, BuildFrom, FieldCheck, FieldReorder, Fill, FreshField, OuterLayer, Slot, VariantMap,
    VisitValue, Wrapper, built, mismatch, no_place, not_nullable, put,
};
use crate::types::value::{Instance, RowKind, Value, bind_value};

/// The adapter for a new type that wraps the old layout's value in an Option or a class hierarchy.
struct AddedWrapper {
    outer: Arc<Binding>,
    /// The class in the hierarchy, or `None` for an Option.
    variant: Option<usize>,
}

impl Wrapper for AddedWrapper {
    fn added_option(&self) -> Option<Shape> {
        let Accessor::Direct(access) = &self.outer.accessor else { return None };
        access.shape().filter(|_| self.variant.is_none())
    }

    fn unwrap(&self, value: &dyn Any, visit: VisitValue<'_>) -> Result<()> {
        self.outer.unwrap(value, |access, value| match access.view(value)? {
            OuterLayer::Some(inner) => visit(inner),
            OuterLayer::Record(variant) if Some(variant) == self.variant => {
                visit(access.field(value, 0).ok_or_else(mismatch)?)
            }
            OuterLayer::Null => Err(not_nullable()),
            _ => Err(no_place()),
        })
    }

    fn borrow<'a>(&self, value: &'a dyn Any) -> Option<&'a dyn Any> {
        let Accessor::Direct(access) = &self.outer.accessor else { return None };
        if let Ok(OuterLayer::Some(inner)) = access.view(value) { Some(inner) } else { None }
    }

    fn wrap(&self, slot: Slot<'_>, fill: Fill<'_>) -> Result<()> {
        let Some(variant) = self.variant else {
            return self.outer.build(BuildFrom::Some(fill), slot);
        };
        let mut fill = |slots: &mut [Slot<'_>]| fill(*slots.first_mut().ok_or_else(mismatch)?);
        self.outer.build(BuildFrom::Record(variant, &mut fill), slot)
    }
}

fn inside(outer: Binding, variant: Option<usize>, inner: Binding, has_null: bool) -> Binding {
    let outer = Arc::new(outer);
    let wrapper = AddedWrapper { outer: outer.clone(), variant };
    let mut binding = Binding::wrapped(outer.rust, Arc::new(wrapper), inner.into());
    binding.capabilities.on_null = Some(outer);
    binding.capabilities.shows_null = has_null;
    binding
}

/// Binds an old value to a new type that wraps it in an Option. `has_null` is true if the old
/// layout allows null here although it has no Option, so that `None` can be written.
pub(super) fn into_some(option: Binding, inner: Binding, has_null: bool) -> Binding {
    inside(option, None, inner, has_null)
}

pub(super) fn into_variant(hierarchy: Binding, variant: usize, inner: Binding) -> Binding {
    inside(hierarchy, Some(variant), inner, true)
}

/// Binds a record whose old fields correspond to the new ones as `map` says. If the new type can
/// hold only Rows of the kind insert, `only_inserts` is the error message for the other kinds.
pub(super) fn with_fields(
    binding: &Binding,
    map: VariantMap,
    only_inserts: Option<&'static str>,
) -> Binding {
    match (FieldReorder::new(binding.innermost().1.clone(), &map, only_inserts), only_inserts) {
        (Some(reorder), _) if reorder.changes_nothing() => binding.clone(),
        (Some(reorder), _) => binding.with_access(Arc::new(reorder)),
        (None, None) => binding.remapped(map.for_each_row_kind()),
        (None, Some(reason)) => {
            let mut maps = vec![Err(reason.to_owned()); RowKind::ALL.len()];
            maps[0] = Ok(map);
            binding.remapped(maps)
        }
    }
}

/// The adapter for an old Option whose new type is not optional. A null is an error, unless the new
/// type is a dynamic value.
struct Required {
    new: Binding,
    may_be_null: bool,
}

impl Access for Required {
    fn lacks_option(&self) -> bool {
        !self.may_be_null
    }

    fn may_be_null(&self) -> bool {
        self.may_be_null
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(if self.may_be_null && self.new.is_null(value) {
            OuterLayer::Null
        } else {
            OuterLayer::Some(value)
        })
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        match source {
            BuildFrom::Some(fill) => fill(slot),
            null => self.new.build(null, slot),
        }
    }
}

pub(super) fn required(new: Binding) -> Binding {
    let may_be_null = new.innermost().1.may_be_null();
    Binding::passing().with_access(Arc::new(Required { new, may_be_null }))
}

/// The adapter for an old Scala Option whose new type is the content itself. `None` reads as null.
struct NoneAsNull(Binding);

impl Access for NoneAsNull {
    fn view<'a>(&self, _: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Err(no_place())
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        match source {
            BuildFrom::Record(1, fill) => fill(&mut [slot]),
            _ => self.0.build(BuildFrom::Null, slot),
        }
    }
}

pub(super) fn none_as_null(new: Binding) -> Binding {
    Binding::passing().with_access(Arc::new(NoneAsNull(new)))
}

/// The adapter for an old union or class hierarchy whose new type is the content of a branch.
struct OneOf {
    new: Binding,
    /// For each branch, why the new type cannot read it, or `None` if it can.
    obstacles: Vec<Option<String>>,
    /// The branches to try when writing. Each has a binding that accepts only the values that the
    /// branch can hold.
    writable: Vec<(usize, Binding)>,
}

impl Access for OneOf {
    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        if self.new.is_null(value) {
            return Ok(OuterLayer::Null);
        }
        let mut refusal = None;
        for (index, binding) in &self.writable {
            match binding.unwrap(value, |access, value| access.view(value).map(drop)) {
                Ok(()) => return Ok(OuterLayer::Record(*index)),
                Err(error) => _ = refusal.get_or_insert(error),
            }
        }
        Err(refusal.unwrap_or_else(no_place))
    }

    fn field<'a>(&self, value: &'a dyn Any, _: usize) -> Option<&'a dyn Any> {
        Some(value)
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(branch, fill) = source else { return self.new.build(source, slot) };
        match self.obstacles.get(branch).ok_or_else(mismatch)? {
            Some(obstacle) => Err(Error::new(ErrorKind::Incompatible, obstacle)),
            None => fill(&mut [slot]),
        }
    }
}

pub(super) fn one_of(
    new: Binding,
    obstacles: Vec<Option<String>>,
    writable: Vec<(usize, Binding)>,
) -> Binding {
    Binding::passing().with_access(Arc::new(OneOf { new, obstacles, writable }))
}

type Convert = fn(Scalar<'_>, Basic) -> Option<Scalar<'_>>;

/// The adapter that converts between the old layout's basic type and a different new one.
struct BasicConversion {
    inner: Arc<dyn Access>,
    old: Basic,
    new: Basic,
    convert: Convert,
}

impl BasicConversion {
    fn convert<'a>(&self, scalar: Scalar<'a>, to: Basic, kind: ErrorKind) -> Result<Scalar<'a>> {
        (self.convert)(scalar.clone(), to).ok_or_else(|| {
            Error::new(kind, format_args!("`{}` cannot hold {scalar} exactly", to.rust_name()))
        })
    }
}

impl Access for BasicConversion {
    fn may_be_null(&self) -> bool {
        self.inner.may_be_null()
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        match self.inner.view(value)? {
            OuterLayer::Scalar(new) => {
                self.convert(new, self.old, ErrorKind::InvalidValue).map(OuterLayer::Scalar)
            }
            null => Ok(null),
        }
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let source = match source {
            BuildFrom::Scalar(old) => {
                BuildFrom::Scalar(self.convert(old, self.new, ErrorKind::InvalidData)?)
            }
            null => null,
        };
        self.inner.build(source, slot)
    }

    fn shape(&self) -> Option<Shape> {
        let Shape::Leaf(step) = self.inner.shape()? else { return None };
        let Self { old, new, convert, .. } = *self;
        Some(Shape::Leaf(Box::new(move |stored| step(converted_leaf(stored, (old, new), convert)))))
    }
}

/// Wraps `stored`, the leaf step of the type `old`, into a step that reads and writes the type
/// `new`.
fn converted_leaf(stored: Leaf, (old, new): (Basic, Basic), convert: Convert) -> Leaf {
    if new == Basic::Long
        && let TypedLeaf::Int(int) = stored.0
    {
        let writing = Arc::new(int);
        let reading = Arc::clone(&writing);
        return Leaf::new(
            move |&long: &i64, w| writing.write(&long.try_into().ok()?, w),
            move |r| reading.read(r).map(i64::from),
        );
    }
    let writing = Arc::new(stored);
    let reading = Arc::clone(&writing);
    Leaf::converting(
        new,
        Arc::new(move |scalar, w| writing.write(&convert(scalar.clone(), old)?, w)),
        Arc::new(move |r| convert(reading.read(r)?, new)),
    )
}

fn converting(binding: &Binding, old: Basic, new: Basic, convert: Convert) -> Binding {
    binding.with_access(Arc::new(BasicConversion {
        inner: binding.innermost().1.clone(),
        old,
        new,
        convert,
    }))
}

pub(super) fn converted(binding: &Binding, old: Basic, new: Basic) -> Binding {
    converting(binding, old, new, |scalar, to| scalar.convert(to))
}

/// Reinterprets a signed `Byte` as a `u8`, or the reverse.
pub(super) fn same_bits(binding: &Binding, old: Basic, new: Basic) -> Binding {
    converting(binding, old, new, |scalar, to| match (scalar, to) {
        (Scalar::Byte(byte), Basic::U8) => Some(Scalar::U8(byte as u8)),
        (Scalar::U8(byte), Basic::Byte) => Some(Scalar::Byte(byte as i8)),
        (scalar, _) => Some(scalar),
    })
}

/// The adapter for a part that the new type cannot read. It fails only if a record contains the
/// part.
struct Refusing(String);

impl Access for Refusing {
    fn view<'a>(&self, _: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Err(Error::new(ErrorKind::Incompatible, &self.0))
    }

    fn build(&self, _: BuildFrom<'_>, _: Slot<'_>) -> Result<()> {
        Err(Error::new(ErrorKind::Incompatible, &self.0))
    }
}

pub(super) fn refusing(reason: String) -> Binding {
    Binding::passing().with_access(Arc::new(Refusing(reason)))
}

/// Tags a dynamic value with its Java class, so that it is not mistaken for a value of another
/// class, as a set would be for a list.
struct WithClass(Arc<str>);

impl Wrapper for WithClass {
    fn unwrap(&self, _: &dyn Any, _: VisitValue<'_>) -> Result<()> {
        Err(mismatch())
    }

    fn wrap(&self, slot: Slot<'_>, fill: Fill<'_>) -> Result<()> {
        let value = match built(fill)? {
            Value::Null => Value::Null,
            value => Instance::new(self.0.clone(), value).into(),
        };
        put(slot, value)
    }
}

/// Binds a node to dynamic values from which the Java class can be determined.
pub(super) fn with_java_class(graph: &Graph, id: Id) -> Binding {
    let binding = bind_value(graph, id);
    let passes_for_another = match &graph[id].kind {
        Kind::Basic(basic) => basic.unboxed() != *basic,
        Kind::Array { .. } => !graph.is_bytes(id),
        Kind::Set(_) | Kind::Either { .. } | Kind::ScalaOption(_) => true,
        Kind::Record(record) => record.style != Style::Pojo && !record.name.is_empty(),
        _ => false,
    };
    if !passes_for_another {
        return binding;
    }
    Binding::wrapped(
        binding.rust,
        Arc::new(WithClass(java_class(graph, id).into())),
        binding.into(),
    )
}

pub(super) fn null(binding: Binding) -> FreshField {
    Arc::new(move |slot| binding.build(BuildFrom::Null, slot))
}

/// Returns the check that the field `name` is null when written, because the old layout lacks it.
pub(super) fn must_be_null(binding: Binding, name: String) -> FieldCheck {
    Arc::new(move |value| {
        if binding.is_null(value) {
            Ok(())
        } else {
            Err(Error::invalid_value("the layout has no such field, so its value would be lost")
                .in_field(&name))
        }
    })
}

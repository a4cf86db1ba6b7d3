//! The steps of structs, tuples and enums: a flat list of fields in the order of the layout.

use std::any::Any;

use super::{AnyStep, Bulk, Lens, RawStep, ValueType};
use crate::bytes::step::{ConstantBytes, Step, Tags};
use crate::bytes::wire::{Reader, Writer};

/// A field of a struct or a tuple.
#[derive(Clone, Copy)]
pub struct RustField {
    offset: usize,
    ty: ValueType,
    /// The step of a field that is marked `skip`.
    skipped: Option<fn() -> AnyStep>,
}

impl RustField {
    /// A field of type `T` at this offset.
    pub const fn new<T: 'static>(offset: usize) -> Self {
        Self { offset, ty: ValueType::of::<T>(), skipped: None }
    }

    /// A field of type `T` at this offset that is never written. On reading, `step` fills it in.
    pub const fn skipped<T: 'static>(offset: usize, step: fn() -> AnyStep) -> Self {
        Self { skipped: Some(step), ..Self::new::<T>(offset) }
    }
}

/// The types and the offsets of the fields of a struct or a tuple.
pub struct RustStruct {
    ty: ValueType,
    fields: &'static [RustField],
}

impl RustStruct {
    /// Describes the struct `T`. The fields that are written must come first, in written order.
    ///
    /// # Safety
    ///
    /// `fields` must list each field of `T` once, with its type and its offset. The fields must be
    /// aligned, and any combination of field values must make a valid `T`.
    pub const unsafe fn new<T: 'static>(fields: &'static [RustField]) -> Self {
        Self { ty: ValueType::of::<T>(), fields }
    }

    /// The types of the fields that are written.
    pub(crate) fn written(&self) -> Vec<ValueType> {
        self.fields.iter().filter(|field| field.skipped.is_none()).map(|field| field.ty).collect()
    }

    /// The lens from the struct to the field with this index.
    pub(crate) fn lens(&self, index: usize) -> Option<Lens> {
        // SAFETY: the caller of `new` guarantees the offsets.
        self.fields.get(index).map(|field| unsafe { Lens::at(self.ty, field.offset, field.ty) })
    }

    /// Builds the struct's step, or returns `None` unless `steps` has one step for each written
    /// field. `is_level` says whether the struct counts towards the depth limit.
    pub(crate) fn step(&self, mut steps: Vec<FieldStep>, is_level: bool) -> Option<AnyStep> {
        let skipped = |(index, field): (usize, &RustField)| {
            Some(FieldStep::new(Vec::new(), index, field.skipped?()))
        };
        steps.extend(self.fields.iter().enumerate().filter_map(skipped));
        let types = Vec::from_iter(self.fields.iter().map(|field| field.ty));
        if !FieldStep::cover(&steps, &types) {
            return None;
        }

        let mut flat =
            FlatFields { fields: Vec::new(), levels: is_level.into(), depth: is_level.into() };
        let mut has_only_leaves = true;
        for FieldStep { prefix, index, step } in steps {
            let offset = index.map_or(0, |index| self.fields[index].offset);
            let is_plain = !step.ty.needs_drop;
            // A nested struct that has only leaves and no destructor is flattened into this list.
            match step.downcast::<StructStep>() {
                Ok((mut inner, _))
                    if is_plain && inner.has_only_leaves && !inner.flat.fields.is_empty() =>
                {
                    inner.flat.prepend_head(&prefix);
                    flat.depth = flat.depth.max(flat.levels + inner.flat.depth);
                    let moved = |field: FlatField| FlatField { at: offset + field.at, ..field };
                    flat.fields.extend(inner.flat.fields.into_iter().map(moved));
                }
                other => {
                    let step = other.map_or_else(|step| step, |(inner, step)| step(inner));
                    has_only_leaves &= step.is_leaf;
                    flat.fields.push(FlatField::new(&prefix, offset, step));
                }
            }
        }
        Some(AnyStep {
            run: Box::new(StructStep { flat, has_only_leaves }),
            ty: self.ty,
            is_leaf: false,
        })
    }
}

/// The step of one field, before it is added to the list of a struct or a variant.
pub(crate) struct FieldStep {
    prefix: Vec<u8>,
    /// The field's index in the Rust type, or `None` if only the layout has the field.
    index: Option<usize>,
    step: AnyStep,
}

impl FieldStep {
    pub(crate) fn new(prefix: Vec<u8>, index: usize, step: AnyStep) -> Self {
        Self { prefix, index: Some(index), step }
    }

    /// A field that only the layout has. Its step is given `()`.
    pub(crate) fn absent(prefix: Vec<u8>, step: impl Step<()>) -> Self {
        Self { prefix, index: None, step: AnyStep::new(step) }
    }

    /// Whether `steps` has exactly one step for each index of `types`, made for the type at that
    /// index.
    fn cover(steps: &[Self], types: &[ValueType]) -> bool {
        let mut missing = Vec::from_iter(types.iter().copied().map(Some));
        let mut takes = |index: usize, step: &AnyStep| {
            missing.get_mut(index).and_then(Option::take).is_some_and(|ty| step.is_for(ty))
        };
        steps.iter().all(|field| field.index.is_none_or(|index| takes(index, &field.step)))
            && missing.iter().all(Option::is_none)
    }
}

struct FlatField {
    prefix: ConstantBytes,
    /// The step writes the prefix itself, in `write_behind`.
    takes_prefix: bool,
    /// The field's offset in a struct, or its index in a variant.
    at: usize,
    run: Box<dyn RawStep>,
    ty: Box<ValueType>,
}

impl FlatField {
    fn new(prefix: &[u8], at: usize, step: AnyStep) -> Self {
        let (head, step) = step.without_head();
        let takes_prefix = step.is_leaf && step.run.in_bulk().is_some();
        Self {
            prefix: [prefix, &head].concat().into(),
            takes_prefix,
            at,
            run: step.run,
            ty: step.ty.into(),
        }
    }
}

/// The fields of a struct or a variant, in the order of the layout. The `address` function of each
/// method maps a field's `at` to its address, which must meet the safety conditions of [`RawStep`].
struct FlatFields {
    fields: Vec<FlatField>,
    /// How much of the depth budget the record takes while the steps of its fields run.
    levels: usize,
    /// How much depth budget the record needs, including the structs that were flattened into it.
    depth: usize,
}

impl FlatFields {
    /// Puts `head` in front of the first field, if there is one.
    fn prepend_head(&mut self, head: &[u8]) -> bool {
        let Some(first) = self.fields.first_mut() else { return false };
        first.prefix = [head, first.prefix.bytes()].concat().into();
        true
    }

    #[inline(always)]
    unsafe fn write(&self, address: impl Fn(usize) -> *const u8, w: &mut Writer<'_>) -> Option<()> {
        let depth = Some(w.budget.depth).filter(|&left| left >= self.depth)?;
        w.budget.depth = depth - self.levels;
        for field in &self.fields {
            // SAFETY: the step was checked to be for the field's type.
            unsafe {
                if field.takes_prefix {
                    field.run.write_behind(&field.prefix, address(field.at), w)?;
                } else {
                    field.prefix.write(w)?;
                    field.run.write(address(field.at), w)?;
                }
            }
        }
        w.budget.depth = depth;
        Some(())
    }

    #[inline(always)]
    unsafe fn read<const IS_NEW: bool>(
        &self,
        address: impl Fn(usize) -> *mut u8,
        r: &mut Reader<'_>,
    ) -> Option<()> {
        let depth = Some(r.budget.depth).filter(|&left| left >= self.depth)?;
        r.budget.depth = depth - self.levels;
        let mut fields = self.fields.iter();
        while let Some(field) = fields.next() {
            // SAFETY: the step was checked to be for the field's type, and no other step has that
            // field.
            let read = field.prefix.read(r).and_then(|()| unsafe {
                if IS_NEW {
                    field.run.read(address(field.at), r)
                } else {
                    field.run.read_into(address(field.at), r)
                }
            });
            if read.is_none() {
                let filled = if IS_NEW { self.fields.len() - fields.len() - 1 } else { 0 };
                for field in self.fields[..filled].iter().filter(|field| field.ty.needs_drop) {
                    // SAFETY: the field's step initialized it. The caller sees a failure, and so
                    // will neither use nor drop it.
                    unsafe { field.ty.drop_at(address(field.at)) };
                }
                return None;
            }
        }
        r.budget.depth = depth;
        Some(())
    }
}

pub(super) struct StructStep {
    flat: FlatFields,
    has_only_leaves: bool,
}

impl AnyStep {
    /// Makes `head` a part of the first prefix, if this is the step of a struct that has fields.
    pub(super) fn prepend_head(&mut self, head: &[u8]) -> bool {
        (&mut *self.run as &mut dyn Any)
            .downcast_mut::<StructStep>()
            .is_some_and(|own| own.flat.prepend_head(head))
    }
}

// SAFETY: the caller of `RustStruct::new` guarantees the offsets, and `cover` has found exactly one
// step for each field.
unsafe impl RawStep for StructStep {
    #[inline(always)]
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: see above.
        unsafe { self.flat.write(|offset| value.wrapping_add(offset), w) }
    }

    #[inline(always)]
    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: see above.
        unsafe { self.flat.read::<true>(|offset| value.wrapping_add(offset), r) }
    }

    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: see above.
        unsafe { self.flat.read::<false>(|offset| value.wrapping_add(offset), r) }
    }

    fn in_bulk(&self) -> Option<&dyn Bulk> {
        Some(self)
    }
}

/// The steps of an enum. Rust has no offsets for a variant's fields, so the derived code passes
/// their addresses.
pub struct EnumSteps {
    tags: Tags,
    /// Indexed by the layout's variants. `None` for a variant that the Rust type cannot hold.
    variants: Vec<Option<VariantSteps>>,
    /// For each variant of the Rust type, the index of the layout's variant that it is written as.
    written_as: Vec<Option<usize>>,
}

/// The steps of one variant of the layout.
pub struct VariantSteps {
    index: usize,
    fields: FlatFields,
}

impl EnumSteps {
    /// For each variant of the layout, `variants` has its index in the Rust type and its field
    /// steps.
    pub(crate) fn new(
        types: &[&[ValueType]],
        (tags, is_level): (Tags, bool),
        variants: Vec<Option<(usize, Vec<FieldStep>)>>,
        mut written_as: Vec<Option<usize>>,
    ) -> Self {
        let variant = |(index, steps): (usize, Vec<FieldStep>)| {
            if !FieldStep::cover(&steps, types.get(index)?) {
                return None;
            }
            let field = |own: FieldStep| {
                FlatField::new(&own.prefix, own.index.unwrap_or(usize::MAX), own.step)
            };
            let fields = steps.into_iter().map(field).collect();
            Some(VariantSteps {
                index,
                fields: FlatFields { fields, levels: is_level.into(), depth: is_level.into() },
            })
        };
        let variants = Vec::from_iter(variants.into_iter().map(|steps| variant(steps?)));
        for (index, stored) in written_as.iter_mut().enumerate() {
            stored.take_if(|&mut stored| !matches!(variants.get(stored), Some(Some(steps)) if steps.index == index));
        }
        Self { tags, variants, written_as }
    }

    /// Combines the steps with the derived code of an enum. `read_into` returns `None` if the
    /// existing value is of another variant, and `read` then replaces the value.
    pub fn with_code<T: 'static>(
        self,
        write: impl Fn(&Self, &T, &mut Writer<'_>) -> Option<()> + Send + Sync + 'static,
        read: impl Fn(&VariantSteps, &mut Reader<'_>) -> Option<T> + Send + Sync + 'static,
        read_into: impl Fn(&VariantSteps, &mut T, &mut Reader<'_>) -> Option<Option<()>>
        + Send
        + Sync
        + 'static,
    ) -> AnyStep {
        AnyStep::new(EnumStep { steps: self, write, read, read_into })
    }

    /// Writes the variant of the Rust type that has this index.
    ///
    /// # Safety
    ///
    /// `fields` must be the addresses of that variant's fields, of the types that its shape lists.
    pub unsafe fn write(
        &self,
        index: usize,
        fields: &[*const u8],
        w: &mut Writer<'_>,
    ) -> Option<()> {
        let stored = (*self.written_as.get(index)?)?;
        self.tags.write(stored, w)?;
        let address = |at: usize| fields.get(at).copied().unwrap_or(std::ptr::dangling());
        // SAFETY: the caller guarantees the addresses. A field that only the layout has gets a
        // dangling address, which is valid because its step takes a `()`.
        unsafe { self.variants.get(stored)?.as_ref()?.fields.write(address, w) }
    }

    fn read_tag(&self, r: &mut Reader<'_>) -> Option<&VariantSteps> {
        self.variants.get(self.tags.read(r)?)?.as_ref()
    }
}

impl VariantSteps {
    /// The index of the variant in the Rust type.
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Reads each field. If it fails, no field is left initialized.
    ///
    /// # Safety
    ///
    /// `fields` must be addresses with room for this variant's fields, of the types that its shape
    /// lists.
    pub unsafe fn read(&self, fields: &[*mut u8], r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the caller guarantees the addresses. A field that only the layout has gets a
        // dangling address, which is valid because its step takes a `()`.
        unsafe {
            self.fields
                .read::<true>(|at| fields.get(at).copied().unwrap_or(std::ptr::dangling_mut()), r)
        }
    }

    /// Overwrites each field.
    ///
    /// # Safety
    ///
    /// `fields` must be the addresses of this variant's fields, of the types that its shape lists,
    /// and each must hold a value.
    pub unsafe fn read_into(&self, fields: &[*mut u8], r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the caller guarantees the addresses. A field that only the layout has gets a
        // dangling address, which is valid because its step takes a `()`.
        unsafe {
            self.fields
                .read::<false>(|at| fields.get(at).copied().unwrap_or(std::ptr::dangling_mut()), r)
        }
    }
}

struct EnumStep<W, R, I> {
    steps: EnumSteps,
    write: W,
    read: R,
    read_into: I,
}

impl<T, W, R, I> Step<T> for EnumStep<W, R, I>
where
    W: Fn(&EnumSteps, &T, &mut Writer<'_>) -> Option<()> + Send + Sync + 'static,
    R: Fn(&VariantSteps, &mut Reader<'_>) -> Option<T> + Send + Sync + 'static,
    I: Fn(&VariantSteps, &mut T, &mut Reader<'_>) -> Option<Option<()>> + Send + Sync + 'static,
{
    #[inline]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        (self.write)(&self.steps, value, w)
    }

    #[inline]
    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        (self.read)(self.steps.read_tag(r)?, r)
    }

    #[inline]
    fn read_into(&self, value: &mut T, r: &mut Reader<'_>) -> Option<()> {
        let variant = self.steps.read_tag(r)?;
        let in_place = (self.read_into)(variant, value, r);
        in_place.unwrap_or_else(|| (self.read)(variant, r).map(|read| *value = read))
    }
}

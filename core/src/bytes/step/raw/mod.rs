//! Steps with their Rust type erased, which take a value by its address.
//!
//! A struct is then a table of offsets and steps, and needs no generated code for any layout or
//! format. The `formats` and `compile` benchmarks justify this `unsafe`. Types are checked once,
//! where steps are put together. Everything that this module exports is safe, except for two
//! guarantees that the derive makes: [`RustStruct::new`] and the addresses of an enum's fields.

#![allow(unsafe_code)]

mod around;
mod fields;
mod lens;
#[cfg(test)]
mod tests;
mod value_type;

use std::any::Any;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

pub(crate) use around::Cycles;
pub(crate) use fields::FieldStep;
pub use fields::{EnumSteps, RustField, RustStruct};
pub(crate) use lens::{KeyStep, Keyed, LeafKey, Lens};
pub use value_type::ValueType;

use super::{ConstantBytes, SlotStep, Step};
use crate::bytes::wire::{Reader, Writer};

/// A step for one Rust type `T`.
///
/// # Safety
///
/// For callers: each address must point to a `T`, and be valid as the `&T` or `&mut T` that it
/// stands for. The address passed to `read` holds no value yet. For implementors: `read` must leave
/// a value there if it succeeds, and none if it fails.
unsafe trait RawStep: Any + Send + Sync {
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()>;

    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()>;

    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()>;

    /// Writes `prefix` and then the value. It is only called for a leaf. Doing both in one function
    /// keeps the cursor in a register between the two writes.
    unsafe fn write_behind(
        &self,
        _prefix: &ConstantBytes,
        _value: *const u8,
        _w: &mut Writer<'_>,
    ) -> Option<()> {
        None
    }

    /// Returns the step as a `Bulk`, if it is worth a specialized loop with no indirect call per
    /// element.
    fn in_bulk(&self) -> Option<&dyn Bulk> {
        None
    }
}

/// The methods of [`RawStep`] for `count` values that lie `size` bytes apart.
trait Bulk {
    unsafe fn write_all(
        &self,
        first: *const u8,
        size: usize,
        count: usize,
        w: &mut Writer<'_>,
    ) -> Option<()>;

    /// Reads `count` values. If it fails, the error is the number of values that it has
    /// initialized.
    unsafe fn read_all(
        &self,
        first: *mut u8,
        size: usize,
        count: usize,
        r: &mut Reader<'_>,
    ) -> Result<(), usize>;
}

impl<R: RawStep + ?Sized> Bulk for R {
    #[inline(never)]
    unsafe fn write_all(
        &self,
        first: *const u8,
        size: usize,
        count: usize,
        w: &mut Writer<'_>,
    ) -> Option<()> {
        let start = w.offset();
        let mut values = (0..count).map(|index| first.wrapping_add(index * size));
        // Only elements that take no bytes count against a limit. Once one element has taken some
        // bytes, all of them do, so the check can stop.
        while w.offset() == start
            && let Some(value) = values.next()
        {
            // SAFETY: the caller vouches for each of the values.
            unsafe { self.write(value, w)? };
            w.budget.element(start, w.offset()).ok()?;
        }
        // SAFETY: as above.
        values.try_for_each(|value| unsafe { self.write(value, w) })
    }

    #[inline(never)]
    unsafe fn read_all(
        &self,
        first: *mut u8,
        size: usize,
        count: usize,
        r: &mut Reader<'_>,
    ) -> Result<(), usize> {
        for index in 0..count {
            let left = r.rest().len();
            // SAFETY: the caller guarantees that there is room for each value.
            unsafe { self.read(first.wrapping_add(index * size), r) }.ok_or(index)?;
            r.budget.element(left, r.rest().len()).map_err(|_| index + 1)?;
        }
        Ok(())
    }
}

/// A step for any Rust type.
// Invariant: `run` is a step for the type `ty`.
pub struct AnyStep {
    run: Box<dyn RawStep>,
    ty: ValueType,
    /// Nothing in its values counts towards the depth limit.
    is_leaf: bool,
}

impl AnyStep {
    /// Erases the type of a step.
    pub fn new<T: 'static>(step: impl Step<T>) -> Self {
        let run = Box::new(TypedStep::<_, T, false>(step, PhantomData));
        Self { run, ty: ValueType::of::<T>(), is_leaf: false }
    }

    /// Builds the step of a type that wraps `part` and adds no level of depth. Returns `None` if
    /// `part` is not a step for `P`.
    pub(crate) fn around<T: 'static, P: 'static, S: Step<T>>(
        part: Self,
        step: impl FnOnce(Linked<P>) -> S,
    ) -> Option<Self> {
        Some(Self { is_leaf: part.is_leaf, ..Self::new(step(part.typed()?)) })
    }

    /// Wraps a [`SlotStep`] as the step for the type `ty`.
    pub(crate) fn of_slots(ty: ValueType, step: impl SlotStep) -> Self {
        Self { run: Box::new(SlotAdapter(ty, step)), ty, is_leaf: false }
    }

    pub(crate) fn is_for(&self, ty: ValueType) -> bool {
        self.ty.id() == ty.id()
    }

    pub(crate) fn typed<T: 'static>(self) -> Option<Linked<T>> {
        self.ty.is::<T>().then_some(Linked(self, PhantomData))
    }
}

impl SlotStep for AnyStep {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: by the invariant.
        unsafe { self.ty.write(&*self.run, value, w) }
    }

    fn read(&self, slot: &mut dyn Any, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: by the invariant.
        unsafe { self.ty.read(&*self.run, slot, r) }
    }
}

/// Writes `value`, which must be a `T`, with `step`. It calls the same code as an [`AnyStep`] does,
/// so that the binary has only one copy of that code.
#[inline]
pub(crate) fn write_any<T: 'static>(
    step: impl Step<T>,
    value: &dyn Any,
    w: &mut Writer<'_>,
) -> Option<()> {
    // SAFETY: both are for `T`.
    unsafe {
        const { &ValueType::of::<T>() }.write(
            &TypedStep::<_, T, false>(step, PhantomData),
            value,
            w,
        )
    }
}

/// Reads a `T` into `slot` with `step`. Like [`write_any`], it shares its code with [`AnyStep`].
#[inline]
pub(crate) fn read_slot<T: 'static>(
    step: impl Step<T>,
    slot: &mut dyn Any,
    r: &mut Reader<'_>,
) -> Option<()> {
    // SAFETY: both are for `T`.
    unsafe {
        const { &ValueType::of::<T>() }.read(&TypedStep::<_, T, false>(step, PhantomData), slot, r)
    }
}

/// A step that is known to be for `T`.
pub(crate) struct Linked<T>(AnyStep, PhantomData<fn(T) -> T>);

impl<T> From<Linked<T>> for AnyStep {
    fn from(step: Linked<T>) -> Self {
        step.0
    }
}

impl<T: 'static> Linked<T> {
    pub(super) fn leaf(step: impl Step<T>) -> Self {
        let run = Box::new(TypedStep::<_, T, true>(step, PhantomData));
        Self(AnyStep { run, ty: ValueType::of::<T>(), is_leaf: true }, PhantomData)
    }

    #[inline(always)]
    pub(crate) fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: the step is for `T`.
        unsafe { self.0.run.write(std::ptr::from_ref(value).cast(), w) }
    }

    #[inline(always)]
    pub(crate) fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        let mut value = MaybeUninit::<T>::uninit();
        // SAFETY: the step is for `T`, and has initialized the value if it succeeds.
        unsafe { self.0.run.read(value.as_mut_ptr().cast(), r).map(|()| value.assume_init()) }
    }

    #[inline(always)]
    pub(crate) fn read_into(&self, value: &mut T, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the step is for `T`.
        unsafe { self.0.run.read_into(std::ptr::from_mut(value).cast(), r) }
    }

    pub(crate) fn read_slot(&self, slot: &mut dyn Any, r: &mut Reader<'_>) -> Option<()> {
        SlotStep::read(&self.0, slot, r)
    }

    #[inline]
    pub(crate) fn write_all(&self, items: &[T], w: &mut Writer<'_>) -> Option<()> {
        let (first, run) = (items.as_ptr().cast(), &*self.0.run);
        // SAFETY: the step is for `T`.
        unsafe {
            match run.in_bulk() {
                Some(bulk) => bulk.write_all(first, size_of::<T>(), items.len(), w),
                None => run.write_all(first, size_of::<T>(), items.len(), w),
            }
        }
    }

    /// Reads `count` more elements. The `Vec` grows as they arrive, because a count from the input
    /// cannot be trusted.
    #[inline]
    pub(crate) fn read_all(
        &self,
        items: &mut Vec<T>,
        mut count: usize,
        r: &mut Reader<'_>,
    ) -> Option<()> {
        while count > 0 {
            items.reserve(1);
            let room = items.spare_capacity_mut();
            let (first, len, run) = (room.as_mut_ptr().cast(), room.len().min(count), &*self.0.run);
            // SAFETY: the step is for `T`, there is room for `len` values, and the length grows
            // only by the number of values that the step has initialized.
            unsafe {
                let read = match run.in_bulk() {
                    Some(bulk) => bulk.read_all(first, size_of::<T>(), len, r),
                    None => run.read_all(first, size_of::<T>(), len, r),
                };
                items.set_len(items.len() + read.err().unwrap_or(len));
                read.ok()?;
            }
            count -= len;
        }
        Some(())
    }
}

/// Adapts a typed [`Step`] to [`RawStep`].
struct TypedStep<S, T, const IS_LEAF: bool>(S, PhantomData<fn(T) -> T>);

// SAFETY: `read` writes the value last.
unsafe impl<T: 'static, S: Step<T>, const IS_LEAF: bool> RawStep for TypedStep<S, T, IS_LEAF> {
    #[inline(always)]
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        self.0.write(unsafe { &*value.cast() }, w)
    }

    #[inline(always)]
    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        self.0.read(r).map(|read| unsafe { value.cast::<T>().write(read) })
    }

    #[inline(always)]
    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        self.0.read_into(unsafe { &mut *value.cast() }, r)
    }

    unsafe fn write_behind(
        &self,
        prefix: &ConstantBytes,
        value: *const u8,
        w: &mut Writer<'_>,
    ) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        if IS_LEAF { prefix.write(w).and_then(|()| unsafe { self.write(value, w) }) } else { None }
    }

    fn in_bulk(&self) -> Option<&dyn Bulk> {
        if IS_LEAF { Some(self) } else { None }
    }
}

/// Adapts a [`SlotStep`] to [`RawStep`], for the given type.
struct SlotAdapter<S>(ValueType, S);

// SAFETY: `build` leaves a value only if it succeeds.
unsafe impl<S: SlotStep> RawStep for SlotAdapter<S> {
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        self.1.write(unsafe { &*(self.0.as_any)(value.cast_mut()) }, w)
    }

    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        unsafe { (self.0.build)(value, &mut |slot| self.1.read(slot, r)) }
    }

    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: the caller vouches for the address.
        self.1.read(unsafe { &mut *(self.0.as_any)(value) }, r)
    }
}

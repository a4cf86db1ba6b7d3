//! What code that has only an address needs to know of a Rust type.

use std::any::{Any, TypeId};
use std::mem::MaybeUninit;

use super::RawStep;
use crate::bytes::wire::{Reader, Writer};

/// Puts a value into an empty slot.
type FillSlot<'a> = &'a mut dyn FnMut(&mut dyn Any) -> Option<()>;

/// A Rust type at run time.
#[derive(Clone, Copy)]
pub struct ValueType {
    id: fn() -> TypeId,
    pub(super) needs_drop: bool,
    pub(super) as_any: fn(*mut u8) -> *mut dyn Any,
    /// Has the callback fill an empty slot, and moves the resulting value to the address.
    pub(super) build: unsafe fn(*mut u8, FillSlot<'_>) -> Option<()>,
    /// Reads a value with a step for this type, and puts it into an empty slot.
    fill: unsafe fn(&dyn RawStep, &mut dyn Any, &mut Reader<'_>) -> Option<()>,
}

impl ValueType {
    /// The type `T`.
    pub const fn of<T: 'static>() -> Self {
        Self {
            id: TypeId::of::<T>,
            needs_drop: std::mem::needs_drop::<T>(),
            as_any: |value| value.cast::<T>(),
            build: |value, fill| {
                let mut slot = None::<T>;
                fill(&mut slot)?;
                // SAFETY: the caller vouches that there is room for a `T`.
                slot.map(|built| unsafe { value.cast::<T>().write(built) })
            },
            fill: |run, slot, r| {
                let slot = slot.downcast_mut::<Option<T>>()?;
                let mut value = MaybeUninit::<T>::uninit();
                // SAFETY: the caller guarantees that the step is for `T`, so a successful read has
                // initialized the value.
                *slot = Some(unsafe {
                    run.read(value.as_mut_ptr().cast(), r)?;
                    value.assume_init()
                });
                Some(())
            },
        }
    }

    pub(crate) fn is<T: 'static>(&self) -> bool {
        self.id() == TypeId::of::<T>()
    }

    pub(super) fn id(&self) -> TypeId {
        (self.id)()
    }

    /// # Safety
    ///
    /// A value of this type must lie at the address, and must not be used again.
    pub(super) unsafe fn drop_at(&self, value: *mut u8) {
        // SAFETY: the caller vouches for it.
        unsafe { (self.as_any)(value).drop_in_place() }
    }

    /// # Safety
    ///
    /// `run` must be a step for this type.
    #[inline(never)]
    pub(super) unsafe fn write(
        &self,
        run: &dyn RawStep,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Option<()> {
        if value.type_id() != self.id() {
            return None;
        }
        // SAFETY: the value has just been found to have the step's type.
        unsafe { run.write(std::ptr::from_ref(value).cast(), w) }
    }

    /// # Safety
    ///
    /// `run` must be a step for this type.
    #[inline(never)]
    pub(super) unsafe fn read(
        &self,
        run: &dyn RawStep,
        slot: &mut dyn Any,
        r: &mut Reader<'_>,
    ) -> Option<()> {
        // SAFETY: the slot is overwritten only if it has the step's type.
        unsafe {
            if (*slot).type_id() == self.id() {
                run.read_into(std::ptr::from_mut(slot).cast(), r)
            } else {
                (self.fill)(run, slot, r)
            }
        }
    }
}

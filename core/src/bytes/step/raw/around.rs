//! Steps that delegate to another step: after a constant prefix, inside a scope, or through the
//! cycle of a recursive type.

use std::any::Any;
use std::cell::RefCell;
use std::sync::{Arc, OnceLock, Weak};

use super::fields::StructStep;
use super::{AnyStep, RawStep, ValueType};
use crate::bytes::step::{ConstantBytes, Delimited, Scope};
use crate::bytes::wire::{Reader, Writer};

impl AnyStep {
    /// Returns this step with the constant bytes `head` in front.
    pub(crate) fn behind(self, head: &[u8]) -> Self {
        if head.is_empty() {
            return self;
        }
        let (own, mut step) = self.without_head();
        let head = [head, &own].concat();
        if step.prepend_head(&head) {
            return step;
        }
        Self { run: Box::new(Behind(head.into(), step.run)), ..step }
    }

    /// Splits off the prefix that [`behind`](Self::behind) added, and returns it with the remaining
    /// step.
    pub(super) fn without_head(self) -> (Vec<u8>, Self) {
        match self.downcast::<Behind>() {
            Ok((behind, step)) => (behind.0.bytes().to_vec(), step(behind.1)),
            Err(step) => (Vec::new(), step),
        }
    }

    /// Downcasts the raw step to `R`. It also returns a function that turns a raw step for the same
    /// Rust type back into an `AnyStep`.
    #[allow(clippy::type_complexity)] // An alias cannot hold an `impl`.
    pub(super) fn downcast<R: RawStep>(
        self,
    ) -> Result<(Box<R>, impl FnOnce(Box<dyn RawStep>) -> Self), Self> {
        if !(&*self.run as &dyn Any).is::<R>() {
            return Err(self);
        }
        let Self { run, ty, is_leaf } = self;
        // SAFETY: the line above has checked the type.
        let run = unsafe { Box::from_raw(Box::into_raw(run).cast::<R>()) };
        Ok((run, move |run| Self { run, ty, is_leaf }))
    }

    pub(crate) fn within(self, scope: Arc<dyn Scope>) -> Self {
        let ty = self.ty;
        let delimited = (scope.clone() as Arc<dyn Any + Send + Sync>).downcast::<Delimited>();
        match (delimited, self.downcast::<StructStep>()) {
            (Ok(scope), Ok((inner, step))) => step(Box::new(ScopedStep { scope, inner, ty })),
            (Err(_), Ok((inner, step))) => step(Box::new(ScopedStep { scope, inner, ty })),
            (_, Err(step)) => {
                Self { run: Box::new(ScopedStep { scope, inner: step.run, ty }), ..step }
            }
        }
    }
}

/// A step with a constant prefix.
struct Behind(ConstantBytes, Box<dyn RawStep>);

// SAFETY: the inner step runs last, so nothing can fail after it has initialized the value. Each
// method passes on its caller's guarantees.
unsafe impl RawStep for Behind {
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()> {
        self.0.write(w)?;
        // SAFETY: see above.
        unsafe { self.1.write(value, w) }
    }

    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        self.0.read(r)?;
        // SAFETY: see above.
        unsafe { self.1.read(value, r) }
    }

    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        self.0.read(r)?;
        // SAFETY: see above.
        unsafe { self.1.read_into(value, r) }
    }
}

/// A [`Scope`] whose callback can be inlined.
trait InlineScope: Send + Sync + 'static {
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: impl FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()>;

    fn read(
        &self,
        r: &mut Reader<'_>,
        value: impl FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()>;
}

impl InlineScope for dyn Scope {
    fn write(
        &self,
        w: &mut Writer<'_>,
        mut value: impl FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        Scope::write(self, w, &mut value)
    }

    fn read(
        &self,
        r: &mut Reader<'_>,
        mut value: impl FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        Scope::read(self, r, &mut value)
    }
}

impl InlineScope for Delimited {
    #[inline(always)]
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: impl FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        self.write_around(w, value)
    }

    #[inline(always)]
    fn read(
        &self,
        r: &mut Reader<'_>,
        value: impl FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        self.read_around(r, value)
    }
}

struct ScopedStep<S: ?Sized, R: ?Sized> {
    scope: Arc<S>,
    inner: Box<R>,
    ty: ValueType,
}

// SAFETY: the scope is a backend's code, so `read` handles any number of calls to its callback, and
// a failure after them. Each method passes on its caller's guarantees.
unsafe impl<S: InlineScope + ?Sized, R: RawStep + ?Sized> RawStep for ScopedStep<S, R> {
    #[inline(always)]
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: see above.
        self.scope.write(
            w,
            #[inline(always)]
            |w| unsafe { self.inner.write(value, w) },
        )
    }

    #[inline(always)]
    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        let mut has_value = false;
        let read = self.scope.read(
            r,
            #[inline(always)]
            |r| {
                if std::mem::take(&mut has_value) {
                    // SAFETY: an earlier call initialized the value, and this call replaces it.
                    unsafe { self.ty.drop_at(value) };
                }
                // SAFETY: the address holds no value.
                unsafe { self.inner.read(value, r)? };
                has_value = true;
                Some(())
            },
        );
        if has_value && read.is_none() {
            // SAFETY: the inner step initialized the value. The caller sees a failure, and so will
            // neither use nor drop it.
            unsafe { self.ty.drop_at(value) };
        }
        read.filter(|()| has_value)
    }

    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: see above.
        self.scope.read(r, |r| unsafe { self.inner.read_into(value, r) })
    }
}

type SharedStep = OnceLock<Box<dyn RawStep>>;

/// The places that are being linked, so that a recursive type can refer back to its enclosing step.
pub(crate) struct Cycles<K>(RefCell<Vec<(K, ValueType, Arc<SharedStep>)>>);

impl<K: PartialEq> Cycles<K> {
    pub(crate) fn new() -> Self {
        Self(RefCell::default())
    }

    /// Returns the step for `ty` at `place`. It calls `link` to make the step, unless an outer call
    /// is already linking that place and type, in which case it returns a reference back to the
    /// outer step. Any step that `link` obtains from this method must end up in `link`'s result, or
    /// be dropped.
    pub(crate) fn link(&self, place: K, ty: ValueType, link: impl FnOnce() -> AnyStep) -> AnyStep {
        let is_same = |open: &&(K, ValueType, _)| open.0 == place && open.1.id() == ty.id();
        if let Some((.., outer)) = self.0.borrow().iter().find(is_same) {
            return AnyStep {
                run: Box::new(Cycle::Again(Arc::downgrade(outer))),
                ty,
                is_leaf: false,
            };
        }
        let shared = Arc::new(SharedStep::new());
        self.0.borrow_mut().push((place, ty, shared.clone()));
        let step = link();
        self.0.borrow_mut().pop();
        if Arc::weak_count(&shared) == 0 {
            return step;
        }
        // If the step is for another type, `shared` stays empty and the cycle's steps always fail.
        if step.is_for(ty) {
            shared.get_or_init(|| step.run);
        }
        AnyStep { run: Box::new(Cycle::First(shared)), ty, is_leaf: false }
    }
}

/// The step of a recursive type. `First` is the outermost occurrence and owns the shared step, and
/// `Again` refers back to it from inside.
enum Cycle {
    First(Arc<SharedStep>),
    Again(Weak<SharedStep>),
}

impl Cycle {
    #[inline]
    fn step(&self) -> Option<&dyn RawStep> {
        let shared = match self {
            Self::First(shared) => shared,
            // SAFETY: this step is nested inside the `First`, which keeps the allocation alive.
            // `upgrade` would make threads contend for the reference count.
            Self::Again(first) => unsafe { &*first.as_ptr() },
        };
        shared.get().map(|step| &**step)
    }
}

// SAFETY: the shared step is for the same type. Each method passes on its caller's guarantees.
unsafe impl RawStep for Cycle {
    unsafe fn write(&self, value: *const u8, w: &mut Writer<'_>) -> Option<()> {
        // SAFETY: see above.
        unsafe { self.step()?.write(value, w) }
    }

    unsafe fn read(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: see above.
        unsafe { self.step()?.read(value, r) }
    }

    unsafe fn read_into(&self, value: *mut u8, r: &mut Reader<'_>) -> Option<()> {
        // SAFETY: see above.
        unsafe { self.step()?.read_into(value, r) }
    }
}

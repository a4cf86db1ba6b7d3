//! `Option`, `Either` and `Result`.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use either::Either;

use super::record::{self, HasFields, RecordAccess};
use super::{BindFn, Binder, Containers, NativeForm, Owner, TypeInfo, read_present, write_present};
use crate::bytes::step::{AnyStep, Lens, Linked, Shape, Step, Tags, ValueType};
use crate::bytes::wire::{self, Flag, NativePosition, Reader, Writer};
use crate::descriptor::{Directive, Field, Id, Kind};
use crate::error::Result;
use crate::java::{ScalaEither, ScalaOption};
use crate::types::access::{
    Access, BuildFrom, FillFields, OuterLayer, RustType, Slot, built, cast, existing, put,
};

struct OptionAccess<T>(PhantomData<fn() -> T>);

impl<T: 'static> Access for OptionAccess<T> {
    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(cast::<Option<T>>(value)?
            .as_ref()
            .map_or(OuterLayer::Null, |inner| OuterLayer::Some(inner)))
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        match (source, existing::<Option<T>>(slot)) {
            (BuildFrom::Null, _) => put(slot, None::<T>),
            (BuildFrom::Some(fill), Some(Some(inner))) => fill(inner),
            (BuildFrom::Some(fill), _) => put(slot, Some(built::<T>(fill)?)),
            (source, _) => Err(source.refused()),
        }
    }

    fn lens(&self) -> Option<Lens> {
        Some(Lens::new(Option::<T>::as_ref))
    }

    fn shape(&self) -> Option<Shape> {
        Some(Shape::Option(ValueType::of::<T>(), |tags, inner| {
            AnyStep::around(inner, |inner| OptionStep::<T> { tags, inner })
        }))
    }
}

impl<T: 'static, O: Owner<T>, Rest> Owner<Option<T>> for Containers<(O, Rest)> {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        let kind = Kind::Option(O::bind(binder, at.behind(Flag::None)));
        binder.node(RustType::of::<Option<T>>(), kind, Arc::new(OptionAccess::<T>(PhantomData)))
    }
}

#[inline]
fn option_flag<T: TypeInfo>(at: NativePosition) -> Flag {
    at.flag.for_option(!T::NATIVE_FORM.null.is_empty())
}

/// Reads an Option's null marker, and returns whether a value follows.
#[inline]
fn read_is_some<T: TypeInfo>(at: NativePosition, r: &mut Reader<'_>) -> Option<bool> {
    match option_flag::<T>(at) {
        Flag::None => Some(!r.eat(T::NATIVE_FORM.null)),
        flag => flag.read(r).ok(),
    }
}

/// Runs `$body`, one level down if `T` is an `Option` too, since only nested Options count as
/// depth.
macro_rules! nested {
    ($cursor:ident, $body:expr) => {{
        if T::NATIVE_FORM.is_option {
            $cursor.budget.enter().ok()?;
        }
        let result = $body;
        if T::NATIVE_FORM.is_option {
            $cursor.budget.leave();
        }
        result
    }};
}

impl<T: TypeInfo> TypeInfo for Option<T> {
    const NATIVE_FORM: NativeForm = NativeForm { is_option: true, ..NativeForm::PLAIN };
    const NATIVE_PACKS: bool = T::NATIVE_FORM.is_string;

    fn describe_type(binder: &mut Binder, at: NativePosition) -> Id {
        <Containers<(super::Native, ())> as Owner<Self>>::bind(binder, at)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
        nested!(
            w,
            match (value, option_flag::<T>(at)) {
                (None, Flag::None) => w.put(T::NATIVE_FORM.null).ok(),
                (None, flag) => flag.write(false, w).ok(),
                (Some(inner), flag) => {
                    flag.write(true, w).ok()?;
                    T::native_write(inner, at.behind(Flag::None), w)
                }
            }
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
        nested!(
            r,
            if read_is_some::<T>(at, r)? {
                T::native_read(at.behind(Flag::None), r).map(Some)
            } else {
                Some(None)
            }
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
        let Some(inner) = value else { return Self::native_read(at, r).map(|read| *value = read) };
        nested!(
            r,
            if read_is_some::<T>(at, r)? {
                T::native_read_into(inner, at.behind(Flag::None), r)
            } else {
                value.take().map(drop)
            }
        )
    }
}

struct OptionStep<T> {
    /// The tags for `None` and `Some`. They are absent if the layout is not nullable here.
    tags: Option<Tags>,
    inner: Linked<T>,
}

impl<T> OptionStep<T> {
    #[inline(always)]
    fn read_is_some(&self, r: &mut Reader<'_>) -> Option<bool> {
        self.tags.as_ref().map_or(Some(true), |tags| tags.read(r).map(|index| index == 1))
    }
}

impl<T: 'static> Step<Option<T>> for OptionStep<T> {
    #[inline]
    fn write(&self, value: &Option<T>, w: &mut Writer<'_>) -> Option<()> {
        match (&self.tags, value) {
            (Some(tags), None) => tags.write(0, w),
            (Some(tags), Some(inner)) => tags.write(1, w).and_then(|()| self.inner.write(inner, w)),
            (None, inner) => self.inner.write(inner.as_ref()?, w),
        }
    }

    #[inline]
    fn read(&self, r: &mut Reader<'_>) -> Option<Option<T>> {
        if self.read_is_some(r)? { self.inner.read(r).map(Some) } else { Some(None) }
    }

    #[inline]
    fn read_into(&self, value: &mut Option<T>, r: &mut Reader<'_>) -> Option<()> {
        match (self.read_is_some(r)?, value) {
            (true, Some(inner)) => self.inner.read_into(inner, r)?,
            (true, empty) => *empty = Some(self.inner.read(r)?),
            (false, value) => *value = None,
        }
        Some(())
    }
}

impl<T: 'static> HasFields for ScalaOption<T> {
    fn variant_of(this: &Self) -> usize {
        this.0.is_some().into()
    }

    fn field_of(this: &Self, _: usize) -> Option<&dyn Any> {
        this.0.as_ref().map(|inner| inner as _)
    }

    fn assemble(variant: usize, fill: FillFields<'_>) -> Result<Self> {
        match variant {
            0 => fill(&mut []).map(|()| Self(None)),
            _ => built(|slot| fill(&mut [slot])).map(Some).map(Self),
        }
    }
}

impl<T: TypeInfo> TypeInfo for ScalaOption<T> {
    fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
        let kind = Kind::ScalaOption(binder.bind::<T>(NativePosition::PLAIN));
        binder.node(RustType::of::<Self>(), kind, RecordAccess::<Self>::shared())
    }

    #[inline]
    fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
        record::write_level(at, w)?;
        Flag::IsPresent.write(value.0.is_some(), w).ok()?;
        value.0.iter().try_for_each(|inner| T::native_write(inner, NativePosition::PLAIN, w))?;
        record::written(w)
    }

    #[inline]
    fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
        record::read_level(at, r)?;
        let inner = if Flag::IsPresent.read(r).ok()? {
            Some(T::native_read(NativePosition::PLAIN, r)?)
        } else {
            None
        };
        record::was_read(Self(inner), r)
    }
}

/// A type that holds a value of one of two types, such as `Either` or `Result`.
trait TwoSided: Sized + 'static {
    type Left: 'static;
    type Right: 'static;

    fn side(&self) -> Either<&Self::Left, &Self::Right>;

    fn side_mut(&mut self) -> Either<&mut Self::Left, &mut Self::Right>;

    fn from_side(side: Either<Self::Left, Self::Right>) -> Self;

    fn kind(left: Id, right: Id) -> Kind<Id>;
}

fn describe<T: TwoSided + HasFields>(binder: &mut Binder, left: BindFn, right: BindFn) -> Id {
    let kind = T::kind(left(binder, NativePosition::PLAIN), right(binder, NativePosition::PLAIN));
    // Flink describes `Either` with a built-in factory, so typeloom does too.
    let directive = matches!(kind, Kind::Either { scala: false, .. }).then_some(Directive::BuiltIn);
    let id = binder.node(RustType::of::<T>(), kind, RecordAccess::<T>::shared());
    binder.capabilities_mut(id).directive = directive;
    id
}

macro_rules! two_sided {
    ($($ty:ty: $tag:path, |$this:ident| $side:expr, $side_mut:expr, $from:expr, |$left:ident, $right:ident| $kind:expr;)*) => {$(
        impl<L: 'static, R: 'static> TwoSided for $ty {
            type Left = L;
            type Right = R;

            #[inline]
            fn side(&self) -> Either<&L, &R> {
                let $this = self;
                $side
            }

            #[inline]
            fn side_mut(&mut self) -> Either<&mut L, &mut R> {
                let $this = self;
                $side_mut
            }

            #[inline]
            fn from_side(side: Either<L, R>) -> Self {
                $from(side)
            }

            fn kind($left: Id, $right: Id) -> Kind<Id> {
                $kind
            }
        }

        impl<L: 'static, R: 'static> HasFields for $ty {
            fn variant_of(this: &Self) -> usize {
                this.side().is_right().into()
            }

            fn field_of(this: &Self, _: usize) -> Option<&dyn Any> {
                Some(either::for_both!(this.side(), inner => inner))
            }

            fn assemble(variant: usize, fill: FillFields<'_>) -> Result<Self> {
                let one = |slot: Slot<'_>| fill(&mut [slot]);
                let side = if variant == 0 { Either::Left(built(one)?) } else { Either::Right(built(one)?) };
                Ok(Self::from_side(side))
            }
        }

        impl<L: 'static, R: 'static, OL: Owner<L>, OR: Owner<R>, Rest> Owner<$ty> for Containers<(OL, (OR, Rest))> {
            fn bind(binder: &mut Binder, _: NativePosition) -> Id {
                describe::<$ty>(binder, OL::bind, OR::bind)
            }
        }

        impl<L: TypeInfo, R: TypeInfo> TypeInfo for $ty {
            fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
                describe::<Self>(binder, Binder::bind::<L>, Binder::bind::<R>)
            }

            #[inline]
            fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                use $tag as tag;
                write_present(at, w)?;
                w.budget.enter().ok()?;
                tag::write(Self::variant_of(value), w).ok()?;
                either::for_both!(value.side(), inner => TypeInfo::native_write(inner, NativePosition::PLAIN, w))?;
                record::written(w)
            }

            #[inline]
            fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                use $tag as tag;
                read_present(at, r)?;
                r.budget.enter().ok()?;
                let side = match tag::read(r).ok()? {
                    0 => Either::Left(L::native_read(NativePosition::PLAIN, r)?),
                    1 => Either::Right(R::native_read(NativePosition::PLAIN, r)?),
                    _ => return None,
                };
                record::was_read(Self::from_side(side), r)
            }

            #[inline]
            fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
                use $tag as tag;
                record::read_level(at, r)?;
                match (tag::read(r).ok()?, value.side_mut()) {
                    (0, Either::Left(left)) => L::native_read_into(left, NativePosition::PLAIN, r)?,
                    (1, Either::Right(right)) => R::native_read_into(right, NativePosition::PLAIN, r)?,
                    (0, _) => *value = Self::from_side(Either::Left(L::native_read(NativePosition::PLAIN, r)?)),
                    (1, _) => *value = Self::from_side(Either::Right(R::native_read(NativePosition::PLAIN, r)?)),
                    _ => return None,
                }
                record::was_read((), r)
            }
        }
    )*};
}

two_sided! {
    Either<L, R>: wire::either, |this| this.as_ref(), this.as_mut(), std::convert::identity,
        |left, right| Kind::Either { left, right, scala: false };
    ScalaEither<L, R>: wire::either, |this| this.0.as_ref(), this.0.as_mut(), ScalaEither,
        |left, right| Kind::Either { left, right, scala: true };
    std::result::Result<L, R>: wire::variant, |this| Either::from(this.as_ref()).flip(),
        Either::from(this.as_mut()).flip(),
        |side: Either<L, R>| side.either(Ok, Err),
        |ok, err| {
            let variant = |name: &str, ty| (name.to_owned(), Field::positional([ty]));
            Kind::enumeration("Result", [variant("Ok", ok), variant("Err", err)]).with_numbers([1, 2])
        };
}

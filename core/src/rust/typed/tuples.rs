//! Tuples, up to Flink's 25 fields.

use std::any::Any;

use super::record::{self, HasFields, RecordAccess};
use super::{BindFn, Binder, Containers, Owner, TypeInfo};
use crate::bytes::step::{RustField, RustStruct, Shape};
use crate::bytes::wire::{NativePosition, Reader, Writer};
use crate::descriptor::{Field, Id, Kind, Style};
use crate::error::Result;
use crate::java::Tuple0;
use crate::types::access::{FillFields, RustType};

fn describe<T: HasFields>(binder: &mut Binder, fields: &[BindFn]) -> Id {
    let fields = Field::positional(fields.iter().map(|bind| bind(binder, NativePosition::PLAIN)));
    binder.node(
        RustType::of::<T>(),
        Kind::record(Style::Tuple, "", fields),
        RecordAccess::<T>::shared(),
    )
}

impl HasFields for Tuple0 {
    fn field_of(_: &Self, _: usize) -> Option<&dyn Any> {
        None
    }

    fn assemble(_: usize, fill: FillFields<'_>) -> Result<Self> {
        fill(&mut []).map(|()| Self)
    }
}

impl TypeInfo for Tuple0 {
    fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
        describe::<Self>(binder, &[])
    }

    fn native_write(_: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
        record::write_tuple0(at, w)?;
        record::written(w)
    }

    fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
        record::read_tuple0(at, r)?;
        record::was_read(Self, r)
    }
}

/// Turns `A B` into the nested list `(A, (B, ()))`.
macro_rules! nest {
    () => { () };
    ($first:ident $($rest:ident)*) => { ($first, nest!($($rest)*)) };
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($done:tt)*] $index:tt $T:ident $O:ident $($rest:tt)*) => {
        tuple!($($done)* $index $T $O);
        tuples!([$($done)* $index $T $O] $($rest)*);
    };
}

macro_rules! tuple {
    ($($index:tt $T:ident $O:ident)*) => {
        impl<$($T: 'static),*> HasFields for ($($T,)*) {
            fn field_of(this: &Self, index: usize) -> Option<&dyn Any> {
                match index {
                    $($index => Some(&this.$index),)*
                    _ => None,
                }
            }

            fn assemble(variant: usize, fill: FillFields<'_>) -> Result<Self> {
                record::only_variant(variant)?;
                let mut slots = ($(None::<$T>,)*);
                fill(&mut [$(&mut slots.$index),*])?;
                Ok(($(record::filled(slots.$index)?,)*))
            }

            fn refill(this: &mut Self, variant: usize, fill: FillFields<'_>) -> Result<()> {
                record::only_variant(variant)?;
                fill(&mut [$(&mut this.$index),*])
            }

            #[allow(unsafe_code)]
            fn shape() -> Option<Shape> {
                let fields = const { &[$(RustField::new::<$T>(std::mem::offset_of!(Self, $index))),*] };
                // SAFETY: these are all the fields of the tuple.
                Some(Shape::Struct(unsafe { RustStruct::new::<Self>(fields) }))
            }
        }

        impl<$($T: 'static, $O: Owner<$T>),*> Owner<($($T,)*)> for Containers<nest!($($O)*)> {
            fn bind(binder: &mut Binder, _: NativePosition) -> Id {
                describe::<($($T,)*)>(binder, &[$($O::bind),*])
            }
        }

        impl<$($T: TypeInfo),*> TypeInfo for ($($T,)*) {
            fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
                describe::<Self>(binder, &[$(Binder::bind::<$T>),*])
            }

            #[inline]
            fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                record::write_level(at, w)?;
                $($T::native_write(&value.$index, NativePosition::PLAIN, w)?;)*
                record::written(w)
            }

            #[inline]
            fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                record::read_level(at, r)?;
                let value = ($($T::native_read(NativePosition::PLAIN, r)?,)*);
                record::was_read(value, r)
            }

            #[inline]
            fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
                record::read_level(at, r)?;
                $($T::native_read_into(&mut value.$index, NativePosition::PLAIN, r)?;)*
                record::was_read((), r)
            }
        }
    };
}

tuples!([]
    0 T0 O0 1 T1 O1 2 T2 O2 3 T3 O3 4 T4 O4 5 T5 O5 6 T6 O6 7 T7 O7 8 T8 O8 9 T9 O9
    10 T10 O10 11 T11 O11 12 T12 O12 13 T13 O13 14 T14 O14 15 T15 O15 16 T16 O16 17 T17 O17
    18 T18 O18 19 T19 O19 20 T20 O20 21 T21 O21 22 T22 O22 23 T23 O23 24 T24 O24
);

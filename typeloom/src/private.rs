//! What the derive and the macros expand to. None of it is part of the API.

#![allow(missing_docs)]

pub use std::any::Any;
pub use std::boxed::Box;
pub use std::option::Option::{self, None, Some};
pub use std::primitive::{bool, usize};
pub use std::result::Result::{Err, Ok};

use serde::Serialize;
use serde::de::DeserializeOwned;
use typeloom_core::__private::SerdeFns;
pub use typeloom_core::__private::conversions::{
    Conversion, Converted, Text, ViaClone, ViaReference, validated,
};
pub use typeloom_core::__private::probe::{ArgumentOwners, Chosen, Is, NoOwner};
pub use typeloom_core::__private::{
    Binder, Collected, CustomOwner, DefaultValue, Directive, Factory, FillFields, Id, Native,
    NativeForm, NativePosition, Own, Owner, Reader, RustField, RustStruct, RustType, Shape, Style,
    ValueType, Writer, gaps, inventory, put, record,
};
pub use typeloom_core::{Result, Subtype, TypeInfo};

/// The traits behind the probes, imported anonymously so that they cannot clash with user names.
pub mod ranks {
    pub use typeloom_core::__private::probe::{
        Otherwise as _, PickFirst as _, PickSecond as _, Rank0 as _, Rank1 as _, Rank2 as _,
        Rank3 as _, Rank4 as _, Rank5 as _,
    };
}

/// The owners that may describe a type that has no `TypeInfo`, in order of preference.
pub type DefaultOwners = (AvroRecord, Serde, NoOwner);
/// The owners for a type that a factory will describe. They accept a type with no trait at all.
pub type AnyOwners = (AvroRecord, Serde, CustomOwner);

/// The owner of types that have only serde. Their impls are compiled for MessagePack here, because
/// core does not know that format.
pub struct Serde;

impl<T: Serialize + DeserializeOwned + 'static> Owner<T> for Serde {
    fn bind(binder: &mut Binder, _: NativePosition) -> Id {
        #[cfg(feature = "msgpack")]
        let serde = SerdeFns::specialised::<T, typeloom_msgpack::MessagePack>();
        #[cfg(not(feature = "msgpack"))]
        let serde = SerdeFns::of::<T>();
        binder.serde_only(RustType::of::<T>(), serde)
    }
}

/// The owner of types that implement `AvroSchema`: Avro if the type has declared a schema, and
/// otherwise the fallback.
pub struct AvroRecord;

#[cfg(feature = "avro")]
impl<T: apache_avro::AvroSchema + Serialize + DeserializeOwned + 'static> Owner<T> for AvroRecord {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        if typeloom_avro::OwnSchema::<T>::is_declared() {
            <avro as Owner<T>>::bind(binder, at)
        } else {
            <Serde as Owner<T>>::bind(binder, at)
        }
    }
}

/// The owner that writes a type with an `AvroSchema` impl as Avro.
#[cfg(feature = "avro")]
pub struct Avro;

#[cfg(feature = "avro")]
impl<T: apache_avro::AvroSchema + Serialize + DeserializeOwned + 'static> Owner<T> for Avro {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        // The fallback wrote the type while the feature was off, and those records can be restored.
        Is::<T>::remember_serde(binder, Is::<T>::AUDITED);
        <Own<typeloom_avro::OwnSchema<T>> as Owner<T>>::bind(binder, at)
    }
}

// The owner behind each attribute has the attribute's name.
#[cfg(feature = "avro")]
pub use Avro as avro;
pub use CustomOwner as custom;
pub use Serde as generic;
#[cfg(feature = "protobuf")]
#[allow(non_camel_case_types)]
pub type protobuf = Own<typeloom_protobuf::Prost>;
#[cfg(feature = "thrift")]
#[allow(non_camel_case_types)]
pub type thrift = Own<typeloom_thrift::Thrift>;

/// The owner of the prost messages that bring their descriptor.
#[cfg(feature = "protobuf")]
pub type ReflectedMessage = Own<typeloom_protobuf::ReflectedProst>;
#[cfg(not(feature = "protobuf"))]
pub type ReflectedMessage = NoOwner;

/// Expands to a function that binds `Self` as a Protobuf message with its descriptor if it has one,
/// and otherwise binds it to `$owner`.
#[doc(hidden)]
#[macro_export]
macro_rules! __bind_message {
    ($owner:ty) => {
        |binder, at| {
            use $crate::__private::ranks::*;
            use $crate::__private::{Chosen, ReflectedMessage};
            (&&Chosen::<ReflectedMessage>::NEW.or::<Self, _>(Chosen::<$owner>::NEW))
                .pick()
                .bind::<Self>(binder, at)
        }
    };
}
pub use __bind_message as bind_message;

/// Stands in for a backend whose feature is off. It takes any type, so the compile error in its
/// argument is the only one.
pub type FeatureIsOff<const ERROR: usize> = CustomOwner;

/// For each attribute, a macro that gives its owner, or an error that names the feature.
macro_rules! owners {
    ($($owner:ident $exported:ident $($feature:literal)?,)*) => {$(
        $(#[cfg(feature = $feature)])?
        #[doc(hidden)]
        #[macro_export]
        macro_rules! $exported {
            () => { $crate::__private::$owner };
        }

        $(#[cfg(not(feature = $feature))]
        #[doc(hidden)]
        #[macro_export]
        macro_rules! $exported {
            () => {
                $crate::__private::FeatureIsOff<{
                    compile_error!(concat!("this needs typeloom's `", $feature, "` feature; turn it on in Cargo.toml"))
                }>
            };
        })?

        pub use $exported as $owner;
    )*};
}

pub mod owner {
    owners! {
        generic __generic,
        custom __custom,
        avro __avro "avro",
        protobuf __protobuf "protobuf",
        thrift __thrift "thrift",
    }
}

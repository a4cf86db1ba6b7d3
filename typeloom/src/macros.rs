//! The macros that attach typeloom to types whose source cannot carry a derive.

/// Implements [`TypeInfo`](trait@crate::TypeInfo) for types of your own crate whose source is
/// generated, or for a `Box` of your own trait.
///
/// It does what the attribute of that name does on a derived type: `protobuf`, `thrift`, `avro`,
/// `generic`, `custom`, or `backend = TheBackend` for any other
/// [`OwnEncoding`](crate::backend::OwnEncoding).
///
/// ```
/// #[derive(serde::Serialize, serde::Deserialize, Debug, PartialEq)]
/// struct Generated(u8);
///
/// typeloom::impl_type_info!(generic: Generated);
///
/// let serializer = typeloom::ExecutionConfig::new().create_serializer::<(Generated, i8)>()?;
/// assert_eq!(serializer.to_bytes(&(Generated(7), 9))?, [1, 7, 9]);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[macro_export]
macro_rules! impl_type_info {
    (protobuf: $($ty:ty),+ $(,)?) => {
        $crate::impl_type_info!(@bind $crate::__private::bind_message!($crate::__private::owner::protobuf!()); $($ty),+);
    };
    ($owner:ident: $($ty:ty),+ $(,)?) => {
        $crate::impl_type_info!(@owner $crate::__private::owner::$owner!(); $($ty),+);
    };
    (backend = $backend:ty: $($ty:ty),+ $(,)?) => {
        $crate::impl_type_info!(@owner $crate::__private::Own<$backend>; $($ty),+);
    };
    (@owner $owner:ty; $($ty:ty),+) => {
        $crate::impl_type_info!(@bind <$owner as $crate::__private::Owner<Self>>::bind; $($ty),+);
    };
    (@bind $bind:expr; $($ty:ty),+) => {$(
        impl $crate::TypeInfo for $ty {
            const NATIVE_FORM: $crate::__private::NativeForm = $crate::__private::NativeForm::INTERPRETED;

            fn describe_type(
                binder: &mut $crate::__private::Binder,
                at: $crate::__private::NativePosition,
            ) -> $crate::__private::Id {
                let bind: fn(&mut $crate::__private::Binder, _) -> _ = $bind;
                bind(binder, at)
            }
        }
    )+};
}

/// Attaches a [`TypeInfoFactory`](crate::TypeInfoFactory) to a type from any crate, for the whole
/// program.
///
/// The linker drops a crate that nothing names, and its factories with it. If a crate does
/// nothing but register factories, write `use that_crate as _;` in the binary.
///
/// ```
/// use std::net::Ipv4Addr;
///
/// use typeloom::{FactoryContext, Result, TypeInfo, TypeInfoFactory, TypeInformation, Types};
///
/// struct AsInteger;
///
/// impl TypeInfoFactory<Ipv4Addr> for AsInteger {
///     fn create_type_info(&self, _: &FactoryContext<'_>) -> Result<TypeInformation> {
///         Ok(Types::converted(|ip: &Ipv4Addr| ip.to_bits() as i32, |n| Ok((n as u32).into())))
///     }
/// }
///
/// typeloom::register_factory!(Ipv4Addr, AsInteger);
///
/// #[derive(TypeInfo)]
/// struct Peer(Ipv4Addr);
///
/// assert_eq!(TypeInformation::of::<Peer>(), Types::int());
/// ```
#[macro_export]
macro_rules! register_factory {
    ($ty:ty, $factory:expr $(,)?) => {
        $crate::__private::inventory::submit! {
            $crate::__private::Collected(|| {
                ($crate::__private::RustType::of::<$ty>(), $crate::__private::Factory::new::<$ty, _>($factory))
            })
        }
    };
}

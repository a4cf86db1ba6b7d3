//! Type hints: descriptors for types that cannot be named, or cannot be fully inferred.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::api::serializer::Serializer;
use crate::descriptor::{Directive, Factory, TypeInformation};
use crate::error::Result;
use crate::policy::Config;
use crate::rust::factory::{DescriptorChoices, resolve};
use crate::rust::typed::{Binder, TypeInfo};
use crate::types::access::RustType;

/// The descriptor of `T`, inferred or supplied: Flink's `TypeHint` and `returns`.
///
/// An operator that takes a function gets a hint for its return type from
/// [`result_of`](Self::result_of). If that type is or contains a [`Row`](crate::Row), the caller
/// adds the field types with [`returns`](Self::returns).
///
/// ```
/// use typeloom::{Row, TypeHint, Types};
///
/// let to_row = |id: i64| Row::new([id.into()]);
/// assert!(TypeHint::result_of(&to_row).type_information().is_err());
///
/// let hint = TypeHint::result_of(&to_row).returns(Types::row([Types::long()]));
/// assert_eq!(hint.type_information()?.to_string(), "Row(f0: Long)");
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct TypeHint<T> {
    supplied: Option<TypeInformation>,
    marker: PhantomData<fn() -> T>,
}

/// A function or closure of up to four arguments.
pub trait Function<Arguments> {
    /// The function's return type.
    type Output;
}

macro_rules! functions {
    ($(($($argument:ident),*))*) => {$(
        impl<F: FnOnce($($argument),*) -> R, R, $($argument),*> Function<($($argument,)*)> for F {
            type Output = R;
        }
    )*};
}

functions!(()(A)(A, B)(A, B, C)(A, B, C, D));

impl<T: TypeInfo> TypeHint<T> {
    /// Creates a hint that infers the descriptor from `T` alone.
    pub fn new() -> Self {
        Self { supplied: None, marker: PhantomData }
    }

    /// The hint for what `function` returns.
    pub fn result_of<Arguments>(_function: &impl Function<Arguments, Output = T>) -> Self {
        Self::new()
    }

    /// Supplies the descriptor. It must fit `T` by the same rules as a descriptor from a
    /// [`TypeInfoFactory`](crate::TypeInfoFactory).
    #[must_use]
    pub fn returns(self, info: TypeInformation) -> Self {
        Self { supplied: Some(info), ..self }
    }

    /// Returns the inferred or supplied descriptor of `T`.
    ///
    /// # Errors
    ///
    /// A part is neither inferred nor supplied, or what was supplied does not fit `T`.
    pub fn type_information(&self) -> Result<TypeInformation> {
        let (info, _) = resolve(&self.declared(), &DescriptorChoices::default());
        info.graph().0.check_complete(info.graph().1).map(|()| info)
    }

    /// The serializer of `T` under this descriptor.
    ///
    /// # Errors
    ///
    /// A part is neither inferred nor supplied, the supplied descriptor does not fit `T`, or the
    /// config has no serializer for a part.
    pub fn create_serializer(&self, config: &impl Config) -> Result<Serializer<T>> {
        Serializer::of_declared(&self.declared(), config.policy())
    }

    /// Returns the descriptor of `T` before factories are resolved. A supplied descriptor is
    /// attached to it as a factory.
    pub(crate) fn declared(&self) -> TypeInformation {
        Binder::run(|binder, at| {
            let id = binder.bind::<T>(at);
            let Some(supplied) = self.supplied.clone() else { return id };
            let factory = Factory {
                name: RustType::of::<Self>(),
                create: Arc::new(move |_, _| Ok(supplied.clone())),
            };
            binder.with_directive(Directive::Factory(factory), id)
        })
    }
}

impl<T: TypeInfo> Default for TypeHint<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for TypeHint<T> {
    fn clone(&self) -> Self {
        Self { supplied: self.supplied.clone(), ..*self }
    }
}

impl<T> fmt::Debug for TypeHint<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypeHint").field(&std::any::type_name::<T>()).field(&self.supplied).finish()
    }
}

//! Choosing descriptors: factories, hints and registered subtypes.
//!
//! A type is first described as it declares itself. [`resolve`] then goes over that descriptor
//! and lets the factory with the highest rank replace each part.

mod on_field;
mod reshape;
mod resolve;
mod subtypes;

use std::fmt;
use std::sync::Arc;

pub(crate) use resolve::{DescriptorChoices, resolve};
pub use subtypes::{Subtype, SubtypeEntry};

use crate::descriptor::{Factory, TypeInformation};
use crate::error::Result;
use crate::rust::typed::{Binder, TypeInfo};
use crate::types::access::RustType;

/// Supplies the descriptor of `T`, and with it the serializer and the comparator.
///
/// A factory can return any of these:
///
/// - a descriptor built with [`Types`](crate::Types) that `T`'s own parts fit, such as a tuple
///   for a struct, a list for a `Vec`, or the field types of a [`Row`](crate::Row);
/// - [`Types::converted`](crate::Types::converted), to write `T` as another type;
/// - [`Types::custom`](crate::Types::custom), to write it with a serializer of your own.
#[diagnostic::on_unimplemented(message = "`{Self}` is no factory for `{T}`")]
pub trait TypeInfoFactory<T>: Send + Sync + 'static {
    /// Returns the descriptor of the type that `context` names, which is `T` or a struct that
    /// extends `T`.
    ///
    /// # Errors
    ///
    /// An error fails the creation of each serializer that needs the type.
    fn create_type_info(&self, context: &FactoryContext<'_>) -> Result<TypeInformation>;
}

/// Tells a [`TypeInfoFactory`] about the type that it is asked to describe.
pub struct FactoryContext<'a> {
    default: &'a TypeInformation,
    rust: RustType,
}

impl FactoryContext<'_> {
    /// The name of the Rust type, without module paths.
    pub fn type_name(&self) -> String {
        self.rust.name()
    }

    /// Whether the type is exactly `T`.
    pub fn is<T: 'static>(&self) -> bool {
        self.rust == RustType::of::<T>()
    }

    /// The descriptor that the type would have without a factory.
    pub fn default_type_info(&self) -> &TypeInformation {
        self.default
    }

    /// Returns the descriptor of the type argument for the generic parameter `name`, such as `T0`.
    ///
    /// # Errors
    ///
    /// The type has no such parameter.
    pub fn generic_parameter(&self, name: &str) -> Result<TypeInformation> {
        let mut parameters = self.default.generic_parameters();
        let Some(index) = parameters.iter().position(|(own, _)| own == name) else {
            let known: Vec<_> = parameters.into_iter().map(|(name, _)| name).collect();
            let ty = self.type_name();
            let known = known.join(", ");
            return Err(crate::Error::invalid_type(format_args!(
                "`{ty}` has no parameter `{name}`, only [{known}]"
            )));
        };
        Ok(parameters.swap_remove(index).1)
    }
}

impl Factory {
    /// Wraps a factory for `T`, erasing its type.
    pub fn new<T, F: TypeInfoFactory<T>>(factory: F) -> Self {
        Self::shared(Arc::new(factory))
    }

    fn shared<T, F: TypeInfoFactory<T>>(factory: Arc<F>) -> Self {
        let create = move |default: &TypeInformation, rust| {
            factory.create_type_info(&FactoryContext { default, rust })
        };
        Self { name: RustType::of::<F>(), create: Arc::new(create) }
    }
}

/// A factory that `register_factory!` has put into the binary.
pub struct Collected(pub fn() -> (RustType, Factory));

inventory::collect!(Collected);

impl TypeInformation {
    /// The descriptor of `T`, with the factories that attributes and `register_factory!` attach.
    pub fn of<T: TypeInfo>() -> Self {
        resolve(&Binder::run(Binder::bind::<T>), &DescriptorChoices::default()).0
    }
}

impl fmt::Debug for FactoryContext<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FactoryContext").field(&self.rust.path).finish()
    }
}

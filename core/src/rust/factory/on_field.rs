//! A factory on a field, which describes the field's type or the types inside it that it supports.

use std::marker::PhantomData;
use std::sync::Arc;

use super::TypeInfoFactory;
use crate::bytes::wire::NativePosition;
use crate::descriptor::{Directive, Factory, Id};
use crate::rust::typed::probe::Chosen;
use crate::rust::typed::{Binder, Owner};
use crate::types::access::{RustType, mismatch};

/// The `Owner` of the types that a field's factory of the type `F` describes. The owner `O`
/// supplies their nodes as declared.
pub struct UnderFactory<F, O>(PhantomData<(F, O)>);

impl<T: 'static, F: TypeInfoFactory<T>, O: Owner<T>> Owner<T> for UnderFactory<F, O> {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        let factory = binder.field_factory.clone().and_then(|any| any.downcast::<F>().ok());
        let Some(factory) = factory else {
            return binder.missing(RustType::of::<T>(), &mismatch());
        };
        let declared = O::bind(binder, at);
        binder.with_directive(Directive::Factory(Factory::shared(factory)), declared)
    }
}

#[allow(missing_docs, reason = "these items are public only so that derived code can call them")]
impl<O> Chosen<O> {
    pub fn under_factory<F>(self, _: &F) -> Chosen<UnderFactory<F, O>> {
        Chosen::NEW
    }

    /// Binds a field's type, and makes `factory` available to each [`UnderFactory`] inside `O`.
    pub fn bind_with_factory<T, F>(self, factory: F, binder: &mut Binder, at: NativePosition) -> Id
    where
        O: Owner<T>,
        F: Send + Sync + 'static,
    {
        let outer = binder.field_factory.replace(Arc::new(factory));
        let id = O::bind(binder, at);
        binder.field_factory = outer;
        id
    }
}

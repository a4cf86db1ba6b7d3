//! The ways in which a field's type can get a node. A derive picks one with a [`probe`](super::probe).

use std::marker::PhantomData;

use super::{Binder, TypeInfo};
use crate::bytes::wire::NativePosition;
use crate::descriptor::{Id, Role};
use crate::types::access::RustType;

/// One way for `T` to get its nodes, such as its own `TypeInfo`, the fallback or a backend.
#[diagnostic::on_unimplemented(
    message = "typeloom has no way to serialize `{T}`",
    label = "this type, or a type inside it",
    note = "derive `typeloom::TypeInfo` for it, or serde's `Serialize` and `Deserialize`",
    note = "for a prost message, turn on typeloom's feature `protobuf` and mark the field `#[type_info(protobuf)]`",
    note = "the arguments of a derived generic type need `TypeInfo`; wrap any other in a derived newtype",
    note = "for a collection that typeloom does not know, such as `LinkedList`, use `Vec` \
            or `VecDeque`, or derive serde's traits for its elements too",
    note = "or mark the field `#[type_info(custom)]` and register a serializer for the type",
    note = "a field marked with a backend must hold a type that the backend serves"
)]
pub trait Owner<T: ?Sized> {
    /// Adds the nodes of `T`, and returns the outermost.
    fn bind(binder: &mut Binder, at: NativePosition) -> Id;
}

/// The type's own [`TypeInfo`].
pub struct Native;

impl<T: TypeInfo> Owner<T> for Native {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        binder.bind::<T>(at)
    }
}

/// A container that typeloom knows, with an owner for each type argument. `P` lists them as
/// `(First, (Second, ()))`.
pub struct Containers<P>(pub(super) PhantomData<P>);

/// A serializer that is registered in the config.
pub struct CustomOwner;

impl<T: 'static> Owner<T> for CustomOwner {
    fn bind(binder: &mut Binder, _: NativePosition) -> Id {
        binder.foreign(RustType::of::<T>(), Role::Custom)
    }
}

/// A type that a Cargo feature makes native, and that `#[type_info(generic)]` writes through its
/// own serde impl all the same. So the bytes of such a field do not depend on the feature.
pub trait OnceSerdeOnly {}

/// The owner `O`, for those types alone.
pub struct IfOnceSerdeOnly<O>(PhantomData<O>);

#[diagnostic::do_not_recommend]
impl<T: OnceSerdeOnly, O: Owner<T>> Owner<T> for IfOnceSerdeOnly<O> {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        O::bind(binder, at)
    }
}

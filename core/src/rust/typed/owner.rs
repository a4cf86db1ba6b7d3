//! The ways in which a field's type can get a node. A derive picks one with a [`probe`](super::probe).

use std::marker::PhantomData;

use super::{Binder, TypeInfo};
use crate::bytes::wire::NativePosition;
use crate::descriptor::{Id, Role};
use crate::types::access::RustType;

/// One way to describe `T` as nodes, such as through its `TypeInfo` impl, the fallback or a
/// backend. An implementor is said to *own* `T`.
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

/// The owner that describes a type through its [`TypeInfo`] impl.
pub struct Native;

impl<T: TypeInfo> Owner<T> for Native {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        binder.bind::<T>(at)
    }
}

/// The owner of the containers that typeloom knows. `P` lists an owner for each type argument, as
/// `(First, (Second, ()))`.
pub struct Containers<P>(pub(super) PhantomData<P>);

/// The owner that leaves a type to a custom serializer, which is registered in the config.
pub struct CustomOwner;

impl<T: 'static> Owner<T> for CustomOwner {
    fn bind(binder: &mut Binder, _: NativePosition) -> Id {
        binder.foreign(RustType::of::<T>(), Role::Custom)
    }
}

/// Marks a type that a Cargo feature makes native, but that `#[type_info(generic)]` still writes
/// through its serde impl. The bytes of such a field thus do not depend on the feature.
pub trait OnceSerdeOnly {}

/// The owner `O`, restricted to the types that implement [`OnceSerdeOnly`].
pub struct IfOnceSerdeOnly<O>(PhantomData<O>);

#[diagnostic::do_not_recommend]
impl<T: OnceSerdeOnly, O: Owner<T>> Owner<T> for IfOnceSerdeOnly<O> {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        O::bind(binder, at)
    }
}

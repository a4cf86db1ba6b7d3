//! Types that bring their own encoding, such as Protobuf messages.

use std::marker::PhantomData;
use std::sync::Arc;

use super::{Binder, Owner};
use crate::bytes::wire::{NativePosition, Reader, Writer};
use crate::descriptor::{Encoding, Id, Kind, Role};
use crate::error::Result;
use crate::types::access::{Opaque, PayloadOf, RustType};

/// Serves types that bring their own encoding, such as those that a schema compiler generates.
///
/// Implement it for all types that have your library's trait. Users then mark a field or a type
/// with `#[type_info(backend = YourType)]`, or write
/// `impl_type_info!(backend = YourType: TheirType)`. The backend needs no registration, since the
/// Rust type names it. When a record is read without its Rust type, the value appears as the bytes
/// of its payload, unless a [`Backend`](crate::backend::Backend) of the same name can describe it.
#[diagnostic::on_unimplemented(message = "the backend `{Self}` does not serve `{T}`")]
pub trait OwnEncoding<T>: Sized + Send + Sync + 'static {
    /// Prepares to write and read `T`. It is called whenever a serializer is created.
    fn for_type() -> Result<Self>;

    /// Returns the encoding that a snapshot stores for `T`. Its name must never change.
    fn encoding(&self) -> Encoding;

    /// The name of `T` in a snapshot, if that is not the name of the Rust type.
    fn type_name(&self) -> Option<String> {
        None
    }

    /// Writes one value, which may nest as deep as `w.budget.depth`.
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()>;

    /// Reads one value that this `version` of the encoding wrote. It may nest as deep as
    /// `r.budget.depth`, and must not reserve more memory than the input could fill.
    fn read(&self, version: u32, r: &mut Reader<'_>) -> Result<T>;

    /// Reads one value into `value`. Unlike [`read`](Self::read), it may reuse the allocations of
    /// the old value.
    fn read_into(&self, value: &mut T, version: u32, r: &mut Reader<'_>) -> Result<()> {
        self.read(version, r).map(|read| *value = read)
    }
}

/// Binds a type to the backend `E`, which supplies its encoding.
pub struct Own<E>(PhantomData<E>);

impl<T: 'static, E: OwnEncoding<T>> Owner<T> for Own<E> {
    fn bind(binder: &mut Binder, _: NativePosition) -> Id {
        let rust = RustType::of::<T>();
        let own = match E::for_type() {
            Ok(own) => own,
            Err(error) => return binder.missing(rust, &error),
        };
        let encoding = own.encoding();
        let name = own.type_name().unwrap_or_else(|| rust.name());
        let kind = Kind::foreign(Role::Backend, name, Some(encoding.clone()));
        let id = binder.node(rust, kind, Arc::new(Opaque));
        binder.capabilities_mut(id).payload = Some((encoding, OwnPayload(own).erased()));
        id
    }
}

struct OwnPayload<E>(E);

impl<T: 'static, E: OwnEncoding<T>> PayloadOf<T> for OwnPayload<E> {
    #[inline]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()> {
        self.0.write(value, w)
    }

    #[inline]
    fn read(&self, version: u32, r: &mut Reader<'_>) -> Result<T> {
        self.0.read(version, r)
    }

    #[inline]
    fn read_into(&self, value: &mut T, version: u32, r: &mut Reader<'_>) -> Result<()> {
        self.0.read_into(value, version, r)
    }
}

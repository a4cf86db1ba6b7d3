//! What the derive expands to, and what `typeloom` builds its config from. None of it is API.

use std::sync::Arc;

pub use inventory;

use crate::backend::Backend;
pub use crate::bytes::step::{AnyStep, EnumSteps, RustField, RustStruct, Shape, ValueType};
pub use crate::bytes::wire::{NativePosition, Reader, Writer};
pub use crate::descriptor::binding::{DefaultValue, Directive, Factory};
pub use crate::descriptor::{Id, Style};
#[cfg(feature = "count-interpreted")]
pub use crate::engine::interpreted_values;
pub use crate::evolution::check;
pub use crate::evolution::snapshot::explain;
pub use crate::policy::{DefaultSerializerRule, Fallback, Forced, Policy, ShippedPolicy};
pub use crate::rust::factory::{Collected, SubtypeEntry};
pub use crate::rust::typed::{
    Binder, CustomOwner, Native, NativeForm, Own, Owner, conversions, probe, record,
};
pub use crate::types::access::{FillFields, RustType, put};
pub use crate::types::fallback::{SerdeFns, gaps};
use crate::{
    AnySerializer, CustomSerializer, Result, SerdeFormat, Serializer, Snapshot, TypeHint, TypeInfo,
    TypeInformation,
};

pub fn serializer<T: TypeInfo>(policy: &Policy) -> Result<Serializer<T>> {
    Serializer::of_declared(&Binder::run(Binder::bind::<T>), policy)
}

pub fn serializer_for<T: TypeInfo>(snapshot: &Snapshot, policy: &Policy) -> Result<Serializer<T>> {
    let declared = Binder::run(Binder::bind::<T>);
    let (graph, root) = declared.graph();
    // A `Value` or a `Row` has no static type information, so it takes the snapshot's type.
    let declared = if crate::types::value::is_dynamic(&graph[root]) {
        TypeHint::<T>::new().returns(snapshot.type_information().clone()).declared()
    } else {
        declared
    };
    Serializer::of_declared(&declared, policy)?.in_layout_of(snapshot)
}

pub fn type_information<T: TypeInfo>(policy: &Policy) -> TypeInformation {
    crate::rust::factory::resolve(&Binder::run(Binder::bind::<T>), &policy.choices).0
}

pub fn any_serializer<T: 'static>(serializer: impl CustomSerializer<T>) -> AnySerializer {
    AnySerializer::new(serializer)
}

pub fn serde_backend(format: impl SerdeFormat) -> Arc<dyn Backend> {
    Arc::new(crate::policy::SerdeBackend(Arc::new(format)))
}

pub fn policy_of<T: TypeInfo>(serializer: &Serializer<T>) -> &Policy {
    serializer.policy()
}

/// Whether the serializer writes the layout of its own type, rather than the layout of a snapshot.
pub fn has_own_layout<T: TypeInfo>(serializer: &Serializer<T>) -> bool {
    serializer.has_own_layout()
}

/// Returns a copy of the serializer that uses only the interpreter, so that a test can compare the
/// interpreter with the steps.
#[cfg(feature = "count-interpreted")]
pub fn without_steps<T>(serializer: &Serializer<T>) -> Serializer<T> {
    serializer.clone().without_steps()
}

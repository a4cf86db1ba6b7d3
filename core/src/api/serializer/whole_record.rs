//! Serializers for which one backend writes the whole record, so that other tools can read it.

use std::sync::Arc;

use super::{Deserializer, Serializer};
use crate::bytes::wire::Flag;
use crate::descriptor::{Binding, Encoding, Foreign, Kind, Node, Role, TypeInformation};
use crate::error::{Error, ErrorKind, Result};
use crate::evolution::snapshot::Snapshot;
use crate::evolution::{self, Purpose};
use crate::policy::{Backend, Config, Forced, Plan, Policy, is_named, link};
use crate::rust::factory::resolve;
use crate::rust::typed::{Binder, TypeInfo};
use crate::types::value::Value;

/// Creates a serializer in which `backend` writes all of `T`, not just the structs in it. `backend`
/// replaces any backend of the same name on the config, and the force flags are ignored.
///
/// # Errors
///
/// The config forbids a part of `T`, or neither the config nor the backend supports a part.
pub fn create_serializer<T: TypeInfo>(
    backend: impl Backend,
    config: &impl Config,
) -> Result<Serializer<T>> {
    let (info, _) = resolve(&Binder::run(Binder::bind::<T>), &config.policy().choices);
    let (plan, policy) = plan_whole(&info, Arc::new(backend), config.policy())?;
    Serializer::of_plan(plan, &policy)
}

/// Creates a serializer in which `backend` writes whole dynamic values of `info`. It is the dynamic
/// form of [`create_serializer`].
///
/// # Errors
///
/// The config forbids a part of `info`, or neither the config nor the backend supports a part.
pub fn create_dynamic_serializer(
    info: &TypeInformation,
    backend: impl Backend,
    config: &impl Config,
) -> Result<Serializer<Value>> {
    let (plan, policy) = plan_whole(info, Arc::new(backend), config.policy())?;
    Serializer::dynamic(plan, &policy)
}

/// Creates a deserializer that reads the records of `snapshot` as values of `T`. Unlike `restore`,
/// it does not require that every possible record fits `T`: a record that does not fit is an error
/// when it is read.
///
/// # Errors
///
/// The config cannot serve `T`, or no record could be read.
pub fn create_deserializer<T: TypeInfo>(
    snapshot: &Snapshot,
    config: &impl Config,
) -> Result<Deserializer<T>> {
    let policy = config.policy();
    let plan = Plan::of_declared(&Binder::run(Binder::bind::<T>), policy)?;
    let adapted = evolution::adapt(snapshot, Flag::None, &plan, Purpose::Read, policy)?;
    Ok(Deserializer::new(link(adapted, policy)?, policy.limits))
}

/// Reads records that the backend of `serializer` wrote whole, under another schema.
///
/// Unlike `restore`, it does not require that every possible record fits `T`: a record that does
/// not fit is an error when it is read. If `T` has a descriptor, the backend is asked to
/// [describe](Backend::describe_for) the schema. If not, the backend's codec gets the
/// [`writer_schema`](crate::backend::Part::writer_schema).
///
/// # Errors
///
/// The record is not one part with a schema, or its backend refuses `writer_schema`.
pub fn resolve_schema<T: TypeInfo>(
    serializer: &Serializer<T>,
    writer_schema: &str,
) -> Result<Deserializer<T>> {
    let (graph, root) = serializer.plan.info.graph();
    let policy = &serializer.policy;
    let whole = match &graph[root].kind {
        Kind::Foreign(whole) if whole.has_schema() => whole,
        _ => return Err(Error::new(ErrorKind::Unsupported, "the record as a whole has no schema")),
    };
    let resolved = if whole.shape.is_some() {
        let encoding = whole
            .encoding
            .clone()
            .map(|own| Encoding { schema: Some(writer_schema.into()), ..own });
        let info = TypeInformation::compose(Kind::foreign(whole.role, &whole.name, encoding));
        let written = Snapshot::of_plan(&Plan { info, unused: vec![] });
        evolution::adapt(&written, Flag::None, &serializer.plan, Purpose::Read, policy)?
    } else {
        let mut inner = graph[root].binding().innermost().0.clone();
        inner.capabilities.writer_schema = Some(writer_schema.into());
        let mut graph = graph.clone();
        graph.nodes[root].binding =
            Some(graph[root].binding().with_layer(usize::MAX, inner).into());
        graph.finish(root)
    };
    Ok(Deserializer::new(link(resolved, policy)?, policy.limits))
}

/// Plans `info` so that `backend` writes the whole record. Also returns the policy, with `backend`
/// forced, that the plan must be linked under.
fn plan_whole(
    info: &TypeInformation,
    backend: Arc<dyn Backend>,
    policy: &Policy,
) -> Result<(Plan, Policy)> {
    let name = backend.name();
    let forced = vec![Forced { name: name.into(), call: "backend::create_serializer".into() }];
    let mut policy = Policy { forced, force_generic: false, ..policy.clone() };
    policy.registered.retain(|other| other.name() != name);
    policy.shipped.retain(|other| other.name() != name);
    policy.shipped.push(backend.clone());

    let plan = Plan::new(info, &policy)?;
    let (planned, root) = plan.info.graph();
    if matches!(&planned[root].kind, Kind::Foreign(own) if own.role == Role::Backend && is_named(&*backend, own.encoding_name()))
    {
        return Ok((plan, policy));
    }
    let (graph, root) = info.graph();
    let mut graph = graph.clone();
    let foreign = Foreign {
        role: Role::Backend,
        name: format!("{info:#}"),
        encoding: None,
        shape: Some(root),
    };
    let root = graph.add(Node::bound(Kind::Foreign(foreign), Binding::passing()));
    Ok((Plan::new(&graph.finish(root), &policy)?, policy))
}

//! Binds the descriptor that a factory returned to the Rust type that it describes.

use super::resolve::{FactoryResolver, Ids, NodeOrigin};
use crate::descriptor::{Binding, CodeSupport, Directive, Field, Foreign, Id, Kind, Node, Role};
use crate::error::{Error, Result};
use crate::types::access::{RustType, VariantMap};
use crate::types::value::{Row, bind_row, bind_values, is_dynamic};

impl FactoryResolver<'_> {
    /// Resolves the node `given` of a factory's descriptor, and binds it to the Rust type of the
    /// node `declared`.
    pub(super) fn supplied(&mut self, given: Id, declared: Id, ids: &mut Ids) -> Result<Node> {
        let ours = &self.graph[declared];
        let theirs = &self.graph[given];
        // If the factory has returned this part as it received it, other factories may still apply
        // to it.
        let untouched = theirs
            .binding()
            .layers()
            .all(|layer| !matches!(layer.capabilities.directive, Some(Directive::Settled)))
            && ours.binding().layers().any(|layer| layer.rust == theirs.binding().rust)
            && theirs.binding.is_some()
            && theirs.kind.signature() == ours.kind.signature();
        if untouched { self.declared(declared, ids) } else { self.reshape(given, declared, ids) }
    }

    /// Returns a node with the layout of `given` and the Rust binding of `declared`. Fails if the
    /// Rust type does not fit that layout.
    pub(super) fn reshape(&mut self, given: Id, declared: Id, ids: &mut Ids) -> Result<Node> {
        let theirs = self.graph[given].clone();
        if matches!(theirs.binding().capabilities.directive, Some(Directive::Settled)) {
            let ours = self.graph[declared].binding();
            if let Some(layer) = ours.layers().position(|layer| layer.rust == theirs.binding().rust)
            {
                let binding = Some(ours.with_layer(layer, theirs.binding().clone()).into());
                return Ok(Node {
                    binding,
                    ..theirs.map(|part| ids.id_of(NodeOrigin::Declared(part)))
                });
            }
        }
        if let Kind::Nullable { inner, padding } = theirs.kind {
            let inner = ids.id_of(NodeOrigin::Supplied { given: inner, declared });
            return Ok(Node::bound(Kind::Nullable { inner, padding }, Binding::passing()));
        }
        let (own, mut binding) = self.graph.through_passes(declared);
        binding.code = CodeSupport::Interpreted;
        let ours = self.graph[own].clone();
        let mut part =
            |given: Id, declared: Id| ids.id_of(NodeOrigin::Supplied { given, declared });
        let kind = match (&theirs.kind, &ours.kind) {
            (_, Kind::Missing(_)) if is_dynamic(&ours) => {
                return self.dynamic(given, &binding, ids);
            }
            (Kind::Option(inner), Kind::Option(own)) => Kind::Option(part(*inner, *own)),
            // A Java type does not say whether it is nullable, so the Rust type's Option stays.
            (_, Kind::Option(own)) => Kind::Option(part(given, *own)),
            (Kind::Basic(basic), Kind::Basic(own)) if basic.unboxed() == own.unboxed() => {
                Kind::Basic(*basic)
            }
            (Kind::Foreign(foreign), Kind::Foreign(own))
                if foreign.role == own.role && !foreign.is_kryo() =>
            {
                ours.kind
            }
            (Kind::Foreign(foreign @ Foreign { role: Role::Generic, .. }), _)
                if !foreign.is_kryo() =>
            {
                // The shape is the type as it declares itself. It is marked as settled, because
                // this factory would otherwise apply to it again.
                let shape = self.graph.add(Node::bound(ours.kind, binding.settled()));
                let name = foreign.name.clone();
                let shape = Some(ids.id_of(NodeOrigin::Declared(shape)));
                let foreign = Foreign { role: Role::Generic, name, encoding: None, shape };
                return Ok(Node::bound(Kind::Foreign(foreign), Binding::passing()));
            }
            (Kind::Record(record), Kind::Record(own)) => {
                let order = match_fields(&record.fields, &own.fields)?;
                let mut own_types = order.iter().map(|&index| own.fields[index].ty);
                let mut kind =
                    theirs.kind.map(|&given| part(given, own_types.next().unwrap_or(declared)));
                if let Kind::Record(record) = &mut kind {
                    for (field, own) in
                        record.fields.iter_mut().zip(order.iter().map(|&index| &own.fields[index]))
                    {
                        *field =
                            Field { name: std::mem::take(&mut field.name), ..own.with(field.ty) };
                    }
                }
                binding = binding.remapped(VariantMap::new(0, order).for_each_row_kind());
                kind
            }
            (Kind::Enum(all), Kind::Enum(own)) if all.variants.len() == own.variants.len() => {
                let mut maps = Vec::new();
                let mut own_types = Vec::new();
                for variant in &all.variants {
                    let index = own.variants.iter().position(|own| own.name == variant.name);
                    let index = index.ok_or_else(|| self.misfit(given, declared))?;
                    let order = match_fields(&variant.fields, &own.variants[index].fields)?;
                    own_types
                        .extend(order.iter().map(|&field| own.variants[index].fields[field].ty));
                    maps.push(Ok(VariantMap::new(index, order)));
                }
                binding = binding.remapped(maps);
                let mut own_types = own_types.into_iter();
                theirs.kind.map(|&given| part(given, own_types.next().unwrap_or(declared)))
            }
            (kind, own) if same_container(kind, own) => {
                let mut own_types = own.parts().copied();
                kind.map(|&given| part(given, own_types.next().unwrap_or(declared)))
            }
            _ => return Err(self.misfit(given, declared)),
        };
        Ok(Node::bound(kind, binding))
    }

    /// Returns the node for a `Value` or a `Row`, which takes its structure from the factory's
    /// descriptor.
    fn dynamic(&mut self, given: Id, binding: &Binding, ids: &mut Ids) -> Result<Node> {
        let bound = bind_values(&self.graph.extract(given));
        let root = self.graph.import(&bound);
        let node = self.graph[root].map(|part| ids.id_of(NodeOrigin::Declared(part)));
        let binding = if binding.innermost().0.rust == RustType::of::<Row>() {
            binding.with_access(bind_row(&self.graph, root).ok_or_else(|| {
                Error::invalid_type(format_args!("a `Row` cannot be described as {bound:#}"))
            })?)
        } else {
            binding.with_layer(usize::MAX, node.binding().clone())
        };
        Ok(Node::bound(node.kind, binding))
    }

    fn misfit(&self, given: Id, declared: Id) -> Error {
        let rust = self.graph[declared]
            .binding()
            .layers()
            .find(|layer| layer.rust != RustType::of::<Directive>());
        let rust = rust.map(|layer| layer.rust.name()).unwrap_or_default();
        let given = self.graph.extract(given);
        Error::invalid_type(format_args!(
            "`{rust}` does not fit the descriptor {given:#}; to write it as another type, use \
             `Types::converted` or `Types::custom` with `{rust}` itself"
        ))
    }
}

fn same_container(given: &Kind<Id>, own: &Kind<Id>) -> bool {
    match (given, own) {
        (Kind::Map { .. }, Kind::Map { .. })
        | (Kind::Either { .. }, Kind::Either { .. })
        | (Kind::ScalaOption(_), Kind::ScalaOption(_)) => true,
        (Kind::Hierarchy(_), Kind::Hierarchy(_)) => given.signature() == own.signature(),
        _ => given.element().is_some() && own.element().is_some(),
    }
}

/// Returns the index in `own` of each field in `given`. Fields are matched by name, or by declared
/// position if either side has no names. Every field must have a match, or its data would be lost.
fn match_fields(given: &[Field<Id>], own: &[Field<Id>]) -> Result<Vec<usize>> {
    let by_name = |field: &Field<Id>| own.iter().position(|own| own.name == field.name);
    let mut order: Option<Vec<_>> = given.iter().map(by_name).collect();
    if order.is_none() && (Field::are_positional(given) || Field::are_positional(own)) {
        let mut declared: Vec<_> = (0..own.len()).collect();
        declared.sort_by_key(|&index| own[index].declared_at);
        order = Some(declared);
    }
    order.filter(|_| given.len() == own.len()).ok_or_else(|| {
        let names = |fields: &[Field<Id>]| {
            fields.iter().map(|field| &*field.name).collect::<Vec<_>>().join(", ")
        };
        Error::invalid_type(format_args!(
            "the descriptor has the fields [{}], but the type has [{}]",
            names(given),
            names(own)
        ))
    })
}

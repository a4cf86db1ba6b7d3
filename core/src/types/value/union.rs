//! The dynamic values of a union, which are those of its branches with nothing around them.
//!
//! A value belongs to the first branch that accepts it. To select a later branch that accepts it
//! too, the value is labelled: it is wrapped in a `Value::Enum` that has the branch's name and the
//! value as its one field. If two enums share a symbol, the value must name its enum, as a symbol
//! that was read does.

use std::any::Any;
use std::mem::take;
use std::sync::Arc;

use super::{Enum, Value};
use crate::descriptor::{Graph, Id, Kind, Style};
use crate::error::{Error, Result};
use crate::types::access::{Access, BuildFrom, OuterLayer, Slot, cast, mismatch, put};

/// The access to the dynamic values of a union.
pub(crate) struct Union(Vec<UnionBranch>);

struct UnionBranch {
    name: String,
    access: Arc<dyn Access>,
    /// Another branch uses the same variant of `Value`, so a value alone may not identify the
    /// branch.
    has_rival: bool,
}

impl Union {
    /// Creates the access for the union `id` of a graph that is bound to dynamic values.
    pub(super) fn of(graph: &Graph, id: Id) -> Self {
        let form = |id: Id| match &graph[id].kind {
            Kind::Basic(basic) => Some(basic.unboxed().name()),
            Kind::Enum(_) => Some("an enum"),
            Kind::Record(record) if record.name.is_empty() => Some("a tuple"),
            _ => graph.is_bytes(id).then_some("bytes"),
        };
        let forms = Vec::from_iter(graph[id].kind.parts().filter_map(|&part| form(part)));
        let branch = |((name, _), &part): ((&str, _), &Id)| UnionBranch {
            name: name.into(),
            access: graph[part].binding().innermost().1.clone(),
            has_rival: form(part)
                .is_some_and(|own| forms.iter().filter(|&&form| form == own).nth(1).is_some()),
        };
        Self(graph.variants(id).zip(graph[id].kind.parts()).map(branch).collect())
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|branch| branch.name == name)
    }

    /// The branch and the contents of a labelled value.
    fn labelled<'a>(&self, value: &'a Value) -> Option<(usize, &'a Value)> {
        let Value::Enum(label) = value else { return None };
        let [inside] = label.values() else { return None };
        Some((self.index_of(label.variant())?, inside))
    }

    /// The indexes of the branches that accept `value`.
    fn takers(&self, value: &Value) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&index| self.0[index].access.view(value).is_ok())
    }

    fn branch_of(&self, value: &Value) -> Result<usize> {
        if let Some((index, _)) = self.labelled(value) {
            return Ok(index);
        }
        let mut takers = self.takers(value);
        let first = takers
            .next()
            .ok_or_else(|| Error::invalid_value("the value fits no branch of the union"))?;
        let (Value::Enum(symbol), true) = (value, self.0[first].has_rival) else {
            return Ok(first);
        };
        let Some(second) = takers.next() else { return Ok(first) };
        symbol.class().and_then(|name| self.index_of(name)).ok_or_else(|| {
            let [first, second] = [first, second].map(|index| &self.0[index].name);
            Error::invalid_value(format_args!(
                "the union's `{first}` and `{second}` both have `{}`; say which, as `Enum::constant({first:?}, ..)` does",
                symbol.variant()
            ))
        })
    }
}

impl Access for Union {
    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        self.branch_of(cast(value)?).map(OuterLayer::Record)
    }

    fn field<'a>(&self, value: &'a dyn Any, _: usize) -> Option<&'a dyn Any> {
        let value = value.downcast_ref()?;
        Some(self.labelled(value).map_or(value, |(_, inside)| inside))
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(index, fill) = source else { return Err(source.refused()) };
        let branch = self.0.get(index).ok_or_else(mismatch)?;
        if !branch.has_rival {
            return fill(&mut [slot]);
        }
        let mut value = Value::Null;
        fill(&mut [&mut value])?;
        if !matches!(value, Value::Enum(_)) && self.takers(&value).next() != Some(index) {
            value = Enum::new(&branch.name, [take(&mut value)]).into();
        }
        put(slot, value)
    }
}

impl Value {
    /// The index of the branch of the [untagged](Kind::is_untagged) union `id` that a value was
    /// read from, and the value without any label. `None` if the value matches no branch.
    pub fn union_branch(&self, graph: &Graph, id: Id) -> Option<(usize, &Self)> {
        let Kind::Enum(union) = &graph[id].kind else { return None };
        if let Self::Enum(label) = self
            && let [inside] = label.values()
        {
            let index = union.variants.iter().position(|branch| branch.name == label.variant())?;
            return Some((index, inside));
        }
        let holds = |&branch: &Id| match (&graph[branch].kind, self) {
            (Kind::Basic(basic), _) => {
                self.as_scalar().is_some_and(|scalar| scalar.basic() == basic.unboxed())
            }
            (Kind::Record(record), Self::Struct(instance)) => record.name == instance.class(),
            (Kind::Record(record), Self::Tuple(_)) => {
                record.name.is_empty() || record.style == Style::CaseClass
            }
            (Kind::Enum(all), Self::Enum(symbol)) => symbol.class() == Some(&all.name),
            (Kind::Map { .. }, Self::Map(_)) => true,
            (_, Self::Bytes(_)) => graph.is_bytes(branch),
            (kind, Self::List(_)) => kind.element().is_some() && !graph.is_bytes(branch),
            _ => false,
        };
        Some((graph[id].kind.parts().position(holds)?, self))
    }
}

//! Renaming a Java class wherever a graph mentions it.

use super::{Graph, Kind};

impl Graph {
    /// Renames the class in all native nodes.
    pub(crate) fn rename_class(&mut self, from: &str, to: &str) {
        for node in &mut self.nodes {
            let names: Vec<&mut String> = match &mut node.kind {
                Kind::Record(record) => {
                    let declaring =
                        record.fields.iter_mut().flat_map(|field| &mut field.declared_by);
                    declaring.chain(&mut record.extends).chain([&mut record.name]).collect()
                }
                Kind::Enum(all) => vec![&mut all.name],
                Kind::Array { class, .. } => class.iter_mut().collect(),
                _ => continue,
            };
            names.into_iter().filter(|name| *name == from).for_each(|name| *name = to.into());
        }
    }

    /// Renames the declared class of the parts that Kryo writes.
    pub(crate) fn rename_kryo_class(&mut self, from: &str, to: &str) {
        for node in &mut self.nodes {
            match &mut node.kind {
                Kind::Foreign(part) if part.is_kryo() && part.name == from => part.name = to.into(),
                _ => {}
            }
        }
    }

    /// Lets the record or the enum `class` read what was written for `alias`.
    pub(crate) fn add_class_alias(&mut self, class: &str, alias: &str) {
        for node in &mut self.nodes {
            match &mut node.kind {
                Kind::Record(record) if record.name == class => record.aliases.push(alias.into()),
                Kind::Enum(all) if all.name == class => all.aliases.push(alias.into()),
                _ => {}
            }
        }
    }
}

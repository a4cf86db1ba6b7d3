//! The structs and enums.

use typeloom::descriptor::{EnumType, Field, Hierarchy, Id, Kind, Record, Style};

use typeloom::{RowKind, TypeInformation};

use super::CodeGenerator;
use super::names::Identifiers;
use super::syntax::{DERIVE, attributes, naming};

fn number(number: Option<impl std::fmt::Display>) -> Option<String> {
    number.map(|number| format!("number = {number}"))
}

impl CodeGenerator<'_> {
    /// Returns the name of the item for a node, and generates the item on first use.
    pub(super) fn item(&mut self, id: Id) -> String {
        match &self.graph[id].kind {
            Kind::Record(record) if record.style.is_row() => self.dynamic(id, "Row"),
            Kind::Record(record) if record.style == Style::Tuple => {
                self.define(id, None, &format!("Tuple{}", record.fields.len()), |this, name| {
                    let fields = record
                        .fields
                        .iter()
                        .map(|field| format!("    pub {},\n", this.root(field.ty)));
                    format!("{DERIVE}pub struct {name}(\n{});\n", String::from_iter(fields))
                })
            }
            Kind::Record(record) => self.class(id, record, None),
            Kind::Enum(all)
                if self.has_row_data
                    && Some(&*all.name) == TypeInformation::of::<RowKind>().name() =>
            {
                self.imports.insert("RowKind");
                "RowKind".into()
            }
            Kind::Enum(all) => {
                self.define(id, None, &all.name, |this, name| this.enumeration(name, all))
            }
            Kind::Hierarchy(classes) if self.is_closed(classes) => {
                let base = self.graph.name(classes.base).unwrap_or_default();
                let wish = format!("Any_{}", Identifiers::default().class(base));
                self.define(id, None, &wish, |this, name| this.hierarchy(name, classes))
            }
            _ => self.dynamic(id, "Value"),
        }
    }

    /// Returns the name of the item for `id` and `base`. On first use it derives a name from
    /// `class`, and calls `write` with that name to generate the source.
    fn define(
        &mut self,
        id: Id,
        base: Option<&str>,
        class: &str,
        write: impl FnOnce(&mut Self, &str) -> String,
    ) -> String {
        let key = (self.info.at(id), base.map(String::from));
        if let Some(name) = self.defined.get(&key) {
            return name.clone();
        }
        let name = self.names.class(class);
        let index = self.items.len();
        self.imports.insert("TypeInfo");
        self.defined.insert(key, name.clone());
        self.items.push(String::new());
        self.open.push(name.clone());
        self.items[index] = write(self, &name);
        self.open.pop();
        name
    }

    /// Generates the struct for a POJO or a case class. `base` is the name and the record of the
    /// item that it extends.
    fn class(&mut self, id: Id, record: &Record<Id>, base: Option<(&str, &Record<Id>)>) -> String {
        self.define(id, base.map(|base| base.0), &record.name, |this, name| {
            let case_class = (record.style == Style::CaseClass).then_some("case_class");
            let header =
                attributes("", [case_class, naming("name", &record.name, name).as_deref()]);
            let mut names = Identifiers::default();
            let mut body = String::new();
            if let Some((base, _)) = base {
                body += &format!(
                    "{}    pub {}: {base},\n",
                    attributes("    ", [Some("extends")]),
                    names.field(base)
                );
            }
            let is_own = |field: &&Field<Id>| {
                base.is_none_or(|(_, base)| {
                    base.fields.iter().all(|other| other.name != field.name)
                })
            };
            for field in record.fields.iter().filter(is_own) {
                let identifier = names.field(&field.name);
                let (ty, layout) = if case_class.is_some() {
                    (this.root(field.ty), None)
                } else {
                    this.pojo_field(field)
                };
                body += &attributes(
                    "    ",
                    [
                        layout,
                        naming("rename", &field.name, &identifier).as_deref(),
                        number(field.number).as_deref(),
                    ],
                );
                body += &format!("    pub {identifier}: {ty},\n");
            }
            let first_break = if body.is_empty() { "" } else { "\n" };
            format!("{DERIVE}{header}pub struct {name} {{{first_break}{body}}}\n")
        })
    }

    fn enumeration(&mut self, name: &str, all: &EnumType<Id>) -> String {
        let mut names = Identifiers::default();
        let mut body = String::new();
        for variant in &all.variants {
            let identifier = names.variant(&variant.name);
            body += &attributes(
                "    ",
                [
                    naming("rename", &variant.name, &identifier).as_deref(),
                    number(variant.number).as_deref(),
                ],
            );
            body += &format!("    {identifier}{},\n", self.variant_fields(&variant.fields));
        }
        let header = attributes("", [naming("name", &all.name, name).as_deref()]);
        format!("{DERIVE}{header}pub enum {name} {{\n{body}}}\n")
    }

    fn variant_fields(&mut self, fields: &[Field<Id>]) -> String {
        let types: Vec<_> = fields.iter().map(|field| self.root(field.ty)).collect();
        if Field::are_positional(fields) {
            return if types.is_empty() {
                String::new()
            } else {
                format!("({})", types.join(", "))
            };
        }
        let mut names = Identifiers::default();
        let indent = "        ";
        let lines = fields.iter().zip(types).map(|(field, ty)| {
            let identifier = names.field(&field.name);
            let rename =
                attributes(indent, [naming("rename", &field.name, &identifier).as_deref()]);
            format!("{rename}{indent}{identifier}: {ty},\n")
        });
        format!(" {{\n{}    }}", String::from_iter(lines))
    }

    /// Whether each member is a POJO with all of the base's fields, so that it can extend the base.
    fn is_closed(&self, classes: &Hierarchy<Id>) -> bool {
        let fields = |id| {
            self.graph
                .composite(id)
                .filter(|record| record.style == Style::Pojo)
                .map(|record| &record.fields)
        };
        let is_same = |a: &Field<Id>, b: &Field<Id>| {
            a.name == b.name && self.info.at(a.ty) == self.info.at(b.ty)
        };
        classes.members().all(|&member| {
            let both = fields(classes.base).zip(fields(member));
            both.is_some_and(|(base, own)| base.iter().all(|a| own.iter().any(|b| is_same(a, b))))
        })
    }

    fn hierarchy(&mut self, name: &str, classes: &Hierarchy<Id>) -> String {
        let graph = self.graph;
        let mut base = None::<(String, _)>;
        let mut body = String::new();
        for (id, record) in classes.members().filter_map(|&id| Some((id, graph.composite(id)?))) {
            let class =
                self.class(id, record, base.as_ref().map(|(name, record)| (&**name, *record)));
            body +=
                &attributes("    ", [classes.unregistered.contains(&id).then_some("unregistered")]);
            body += &format!("    {class}({class}),\n");
            base.get_or_insert((class, record));
        }
        format!("{DERIVE}#[type_info(subclasses)]\npub enum {name} {{\n{body}}}\n")
    }

    /// Generates a newtype around a `Row` or a `Value`, and a factory that provides its descriptor.
    pub(super) fn dynamic(&mut self, id: Id, holder: &'static str) -> String {
        self.imports.extend([holder, "FactoryContext", "TypeInfoFactory", "TypeInformation"]);
        self.define(id, Some(holder), &format!("Typed{holder}"), |this, name| {
            let factory = this.names.class(&format!("{name}Factory"));
            let text = this.info.at(id).to_string();
            format!(
                "{DERIVE}#[type_info(factory = {factory})]
pub struct {name}(pub {holder});

pub struct {factory};

impl TypeInfoFactory<{name}> for {factory} {{
    fn create_type_info(&self, _: &FactoryContext<'_>) -> typeloom::Result<TypeInformation> {{
        {text:?}.parse()
    }}
}}
"
            )
        })
    }
}

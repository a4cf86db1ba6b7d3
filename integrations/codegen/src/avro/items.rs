//! The structs for records, and the enums for enums and unions.

use std::collections::HashSet;

use typeloom::Result;
use typeloom::avro::schema::{Field, Ty, Type};

use super::AvroCodeGenerator;
use super::types::is_complex;
use crate::syntax::{DERIVE, attributes, doc_comment, naming};

const INDENT: &str = "    ";

/// Returns an `#[allow]` line for the given clippy lints, or an empty string if there are none. The
/// lints concern names and shapes that the schema dictates.
pub fn allow<'a>(lints: impl IntoIterator<Item = Option<&'a str>>) -> String {
    let lints = Vec::from_iter(lints.into_iter().flatten().map(|lint| format!("clippy::{lint}")));
    if lints.is_empty() { String::new() } else { format!("#[allow({})]\n", lints.join(", ")) }
}

/// Returns an `alias` attribute for each alias that is not in `taken` yet, and adds it to `taken`.
fn aliases<'a>(aliases: &'a [String], taken: &mut HashSet<&'a str>) -> Vec<String> {
    let free = aliases.iter().filter(|alias| !alias.is_empty() && taken.insert(alias));
    free.map(|alias| format!("alias = {alias:?}")).collect()
}

impl AvroCodeGenerator<'_> {
    pub(super) fn item(&self, ty: Ty) -> Result<String> {
        Ok(match &self.schema[ty].ty {
            Type::Record(fields) => self.record(ty, fields)?,
            Type::Enum { symbols, default } => self.enumeration(ty, symbols, default.as_ref()),
            Type::Union(branches) => self.union(ty, &self.values(branches)),
            _ => String::new(),
        })
    }

    /// Returns the doc comment and the attributes of an item. `types` are the Rust types of its
    /// members.
    fn header(&self, ty: Ty, derive: &str, types: &[String]) -> String {
        let node = &self.schema[ty];
        let item = &self.items[&ty];
        let is_enum = !matches!(node.ty, Type::Record(_));
        let is_union = matches!(node.ty, Type::Union(_));
        let is_acronym =
            |name: &String| name.len() > 2 && name.bytes().all(|c| c.is_ascii_uppercase());
        let allowed = allow([
            (is_enum && item.members.len() > 2).then_some("enum_variant_names"),
            is_union.then_some("large_enum_variant"),
            types.iter().any(|ty| is_complex(ty)).then_some("type_complexity"),
            item.members
                .iter()
                .chain([&item.name])
                .any(is_acronym)
                .then_some("upper_case_acronyms"),
        ]);
        let name = naming("name", &node.name, &item.name).filter(|_| !is_union);
        let aliases = aliases(&node.aliases, &mut HashSet::from([&*node.name]));
        let names = attributes("", name.iter().chain(&aliases).map(|each| Some(&**each)));
        format!("{}{derive}{allowed}{names}", doc_comment("", &node.doc))
    }

    fn record(&self, ty: Ty, fields: &[Field]) -> Result<String> {
        let item = &self.items[&ty];
        let types = Vec::from_iter(fields.iter().map(|field| self.ty(field.ty, Some(ty))));
        let mut taken = fields.iter().map(|field| &*field.name).collect();
        let mut body = String::new();
        let mut functions = Vec::new();
        for ((field, identifier), field_type) in fields.iter().zip(&item.members).zip(&types) {
            let mut all = Vec::from_iter(naming("rename", &field.name, identifier));
            all.extend(aliases(&field.aliases, &mut taken));
            all.extend(self.digits(field.ty));
            // A missing `Option` field is `None` without an explicit default.
            if let Some(value) = self.default(ty, field)?.filter(|value| value != "None") {
                all.push(format!("default = {}::default_{identifier}", item.name));
                functions.push(format!(
                    "{INDENT}fn default_{identifier}() -> {field_type} {{\n{INDENT}{INDENT}{value}\n{INDENT}}}\n"
                ));
            }
            body += &doc_comment(INDENT, &field.doc);
            body += &attributes(INDENT, all.iter().map(|each| Some(&**each)));
            body += &format!("{INDENT}pub {identifier}: {field_type},\n");
        }
        let first_break = if body.is_empty() { "" } else { "\n" };
        let header = self.header(ty, DERIVE, &types);
        let mut code = format!("{header}pub struct {} {{{first_break}{body}}}\n", item.name);
        if !functions.is_empty() {
            code += &format!(
                "\n#[allow(clippy::all)]\nimpl {} {{\n{}}}\n",
                item.name,
                functions.join("\n")
            );
        }
        Ok(code)
    }

    fn enumeration(&self, ty: Ty, symbols: &[String], default: Option<&String>) -> String {
        let item = &self.items[&ty];
        let mut body = String::new();
        for (symbol, identifier) in symbols.iter().zip(&item.members) {
            let other = (default == Some(symbol)).then_some("other");
            body += &attributes(INDENT, [naming("rename", symbol, identifier).as_deref(), other]);
            body += &format!("{INDENT}{identifier},\n");
        }
        let derive = "#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, TypeInfo)]\n";
        format!("{}pub enum {} {{\n{body}}}\n", self.header(ty, derive, &[]), item.name)
    }

    /// Generates the enum for a union. Each variant is stored under the exact name of its branch,
    /// so no two branches can be confused.
    fn union(&self, ty: Ty, branches: &[Ty]) -> String {
        let item = &self.items[&ty];
        let types = Vec::from_iter(branches.iter().map(|&branch| self.ty(branch, Some(ty))));
        let mut body = String::new();
        for ((&branch, identifier), held) in branches.iter().zip(&item.members).zip(&types) {
            let rename = naming("rename", self.schema[branch].label(), identifier);
            body += &attributes(INDENT, [rename.as_deref()]);
            body += &format!("{INDENT}{identifier}({held}),\n");
        }
        format!("{}pub enum {} {{\n{body}}}\n", self.header(ty, DERIVE, &types), item.name)
    }
}

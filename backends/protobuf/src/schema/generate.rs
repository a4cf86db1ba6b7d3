//! Generates the proto3 text for a descriptor.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Write;

use heck::ToUpperCamelCase;
use typeloom_core::descriptor::{Basic, EnumType, Field, Graph, Id, Kind, VariantFields};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use super::names::{identifier, member, simple, stem, symbol};
use super::{Files, ProtobufType, StoredSchema};
use crate::wire::MAX_NUMBER;

/// Protobuf keeps these field numbers for itself.
const RESERVED: std::ops::Range<u32> = 19_000..20_000;

const NO_NUMBER: &str =
    "Protobuf needs a number here that never changes; add `#[type_info(number = N)]`";

pub fn generate(shape: &TypeInformation) -> Result<StoredSchema> {
    let (graph, root) = shape.graph();
    let class = graph.name(graph.without_nulls(root)).unwrap_or_default();
    let package = class.rsplit_once('.').map(|(package, _)| package.split('.').map(identifier));
    let mut generator = ProtoGenerator {
        shape,
        graph,
        package: Vec::from_iter(package.into_iter().flatten()).join("."),
        defined: HashMap::new(),
        names: HashSet::new(),
        definitions: Vec::new(),
        imports: BTreeSet::new(),
        aliases: BTreeMap::new(),
    };
    let root = without_nullables(graph, root);
    let name =
        if is_message(graph, root) { generator.define(root)? } else { generator.wrapper(root)? };

    let mut text = String::from("syntax = \"proto3\";\n");
    if !generator.package.is_empty() {
        _ = write!(text, "\npackage {};\n", generator.package);
    }
    let imports =
        generator.imports.iter().map(|file| format!("import \"google/protobuf/{file}.proto\";\n"));
    for section in
        [imports.collect()].iter().chain(&generator.definitions).filter(|own| !own.is_empty())
    {
        _ = write!(text, "\n{section}");
    }
    Ok(StoredSchema {
        message: generator.full_name(&name),
        files: Files::new(&text),
        aliases: generator.aliases,
    })
}

/// The node inside any Nullables, which only the native format writes.
pub fn without_nullables(graph: &Graph, mut id: Id) -> Id {
    while let Kind::Nullable { inner, .. } = graph[id].kind {
        id = inner;
    }
    id
}

/// Whether a node has variants with data.
pub fn is_oneof(graph: &Graph, id: Id) -> bool {
    match &graph[id].kind {
        Kind::Enum(all) => all.has_data(),
        kind => matches!(kind, Kind::Either { .. } | Kind::ScalaOption(_)),
    }
}

fn is_message(graph: &Graph, id: Id) -> bool {
    matches!(graph[id].kind, Kind::Record(_)) || is_oneof(graph, id)
}

/// The type of a variant's only field, if it has exactly one and that field is unnamed.
pub fn lone_value(fields: VariantFields<'_>) -> Option<Id> {
    match fields {
        VariantFields::One(id) => Some(id),
        VariantFields::Fields(all @ [only]) if Field::are_unnamed(all) => Some(only.ty),
        VariantFields::Fields(_) => None,
    }
}

/// The name of the oneof in the message that is generated for an enum with data.
const ONEOF: &str = "variant";

struct ProtoGenerator<'a> {
    shape: &'a TypeInformation,
    graph: &'a Graph,
    package: String,
    /// The name of each type that has been defined. Field numbers do not affect a type's equality,
    /// so they are a separate part of the key.
    defined: HashMap<(TypeInformation, Vec<Option<i64>>), String>,
    /// The names in use. Messages, enums and enum values share one scope.
    names: HashSet<String>,
    definitions: Vec<String>,
    imports: BTreeSet<&'static str>,
    aliases: BTreeMap<String, Vec<String>>,
}

/// The fields of one message so far.
#[derive(Default)]
struct MessageText {
    /// The text of each field or oneof, by its number.
    lines: BTreeMap<u32, String>,
    numbers: HashSet<u32>,
    stems: HashSet<String>,
}

impl MessageText {
    /// Validates and reserves a field's number and name, and returns the number.
    fn claim(&mut self, name: &str, number: Option<i64>) -> Result<u32> {
        let number = number.ok_or_else(|| refusal(NO_NUMBER))?;
        let valid = u32::try_from(number)
            .ok()
            .filter(|own| (1..=MAX_NUMBER).contains(own) && !RESERVED.contains(own));
        let Some(number) = valid else {
            return Err(refusal(format_args!(
                "{number} is no field number; take one from 1 to {MAX_NUMBER}, outside 19000 to 19999"
            )));
        };
        if !self.numbers.insert(number) {
            return Err(refusal(format_args!(
                "another field of the message has the number {number}"
            )));
        }
        self.claim_name(name).map(|()| number)
    }

    fn claim_name(&mut self, name: &str) -> Result<()> {
        if self.stems.insert(stem(name)) {
            Ok(())
        } else {
            Err(refusal(format_args!(
                "Protobuf cannot tell `{name}` from another name in the message; rename one"
            )))
        }
    }
}

fn refusal(reason: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unsupported, reason)
}

impl ProtoGenerator<'_> {
    fn full_name(&self, name: &str) -> String {
        if self.package.is_empty() { name.into() } else { format!("{}.{name}", self.package) }
    }

    /// Returns the name by which a field refers to a definition. It is fully qualified if a map's
    /// implicit `...Entry` message or a keyword could shadow it.
    fn reference(&self, name: String) -> String {
        let may_be_hidden = name.ends_with("Entry") || name.starts_with(char::is_lowercase);
        if may_be_hidden { format!(".{}", self.full_name(&name)) } else { name }
    }

    fn well_known(&mut self, file: &'static str, name: &str) -> String {
        self.imports.insert(file);
        let is_hidden = self.package.split('.').skip(1).any(|part| part == "google");
        format!("{}google.protobuf.{name}", if is_hidden { "." } else { "" })
    }

    fn unique(&mut self, wish: &str) -> String {
        let wish = identifier(wish);
        let numbered = (2..).map(|number| format!("{wish}{number}"));
        let mut candidates = std::iter::once(wish.clone()).chain(numbered);
        candidates.find(|name| self.names.insert(name.clone())).unwrap_or_default()
    }

    /// The label and the type of a field.
    fn declaration(&mut self, id: Id) -> Result<String> {
        let id = without_nullables(self.graph, id);
        Ok(match self.graph[id].kind {
            Kind::Option(inner) => format!("optional {}", self.single(inner)?),
            Kind::Map { key, value } => {
                let basic = self.graph.basic(without_nullables(self.graph, key));
                match basic
                    .and_then(ProtobufType::of_basic)
                    .filter(|ty| ![ProtobufType::Float, ProtobufType::Double].contains(ty))
                {
                    Some(key) => format!("map<{}, {}>", key.keyword(), self.single(value)?),
                    None => format!("repeated {}", self.pair(key, value)?),
                }
            }
            ref kind => match kind.element().filter(|_| !self.graph.is_bytes(id)) {
                Some(&element) => format!("repeated {}", self.single(element)?),
                None => self.single(id)?,
            },
        })
    }

    /// Returns the type of one value in a position that allows no label, such as a list's element.
    fn single(&mut self, id: Id) -> Result<String> {
        let id = without_nullables(self.graph, id);
        let name = match &self.graph[id].kind {
            Kind::Basic(basic) => {
                return Ok(match ProtobufType::of_basic(*basic) {
                    Some(scalar) => scalar.keyword().into(),
                    None if basic.unboxed() == Basic::Void => self.well_known("empty", "Empty"),
                    None => self.well_known("timestamp", "Timestamp"),
                });
            }
            kind if matches!(kind, Kind::Foreign(_)) || self.graph.is_bytes(id) => {
                return Ok("bytes".into());
            }
            Kind::Hierarchy(_) => {
                return Err(refusal(
                    "subclasses have no numbers; use an enum whose variants have `number`",
                ));
            }
            Kind::Enum(_) => self.define(id)?,
            _ if is_message(self.graph, id) => self.define(id)?,
            _ => self.wrapper(id)?,
        };
        Ok(self.reference(name))
    }

    /// Returns the name of the message or the enum for a node, and defines it on first use.
    fn define(&mut self, id: Id) -> Result<String> {
        let graph = self.graph;
        let kind = &graph[id].kind;
        let key = (self.shape.at(id), numbers_in(kind));
        if let Some(name) = self.defined.get(&key) {
            return Ok(name.clone());
        }
        let name = self.unique(&self.title(id));
        self.defined.insert(key, name.clone());
        match kind {
            Kind::Record(record) if record.style.is_row() => {
                return Err(refusal(
                    "a Row has no numbers, and Protobuf no place for its kind; use a struct",
                ));
            }
            Kind::Record(record) => {
                self.message(&name, |this, body| this.fields(&name, &record.fields, body))?
            }
            Kind::Enum(all) if !all.has_data() => self.enumeration(&name, all)?,
            _ => self.message(&name, |this, body| this.oneof(&name, ONEOF, id, body))?,
        }
        Ok(name)
    }

    /// Defines a message with one field `value`, and returns its name. It boxes what Protobuf
    /// cannot express directly, such as a list in a list.
    fn wrapper(&mut self, id: Id) -> Result<String> {
        if let Kind::Hierarchy(_) = self.graph[id].kind {
            return self.single(id);
        }
        let key = (self.shape.at(id), vec![None]);
        if let Some(name) = self.defined.get(&key) {
            return Ok(name.clone());
        }
        let is_single =
            matches!(self.graph[id].kind, Kind::Basic(_) | Kind::Enum(_) | Kind::Foreign(_));
        let name =
            self.unique(&format!("{}{}", self.title(id), if is_single { "Value" } else { "" }));
        self.defined.insert(key, name.clone());
        self.message(&name, |this, body| this.sides(&[("value", id)], body)).map(|()| name)
    }

    /// Defines the entry message for a map whose key type Protobuf's `map` does not allow. A
    /// repeated field of such entries has the same bytes as a `map`.
    fn pair(&mut self, key: Id, value: Id) -> Result<String> {
        let name = self.unique(&format!("{}{}Pair", self.title(key), self.title(value)));
        self.message(&name, |this, body| this.sides(&[("key", key), ("value", value)], body))?;
        Ok(self.reference(name))
    }

    fn sides(&mut self, sides: &[(&str, Id)], body: &mut MessageText) -> Result<()> {
        for (&(name, id), number) in sides.iter().zip(1..) {
            body.lines.insert(number, format!("  {} {name} = {number};\n", self.declaration(id)?));
        }
        Ok(())
    }

    /// The preferred name for a type, before it is made unique.
    fn title(&self, id: Id) -> String {
        let id = without_nullables(self.graph, id);
        match (&self.graph[id].kind, self.graph.name(id).filter(|name| !name.is_empty())) {
            (Kind::Basic(basic), _) => simple(basic.unboxed().name()).to_upper_camel_case(),
            (Kind::Foreign(_), _) => "Bytes".into(),
            _ if self.graph.is_bytes(id) => "Bytes".into(),
            (_, Some(class)) => simple(class).into(),
            (Kind::Option(inner), _) => format!("Optional{}", self.title(*inner)),
            (Kind::Map { .. }, _) => "Map".into(),
            (Kind::Record(record), _) => format!("Tuple{}", record.fields.len()),
            (kind, _) => kind
                .element()
                .map_or("Either".into(), |&element| format!("{}List", self.title(element))),
        }
    }

    fn message(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut Self, &mut MessageText) -> Result<()>,
    ) -> Result<()> {
        let index = self.definitions.len();
        self.definitions.push(String::new());
        let mut body = MessageText::default();
        fill(self, &mut body)?;
        self.definitions[index] =
            format!("message {name} {{\n{}}}\n", String::from_iter(body.lines.into_values()));
        Ok(())
    }

    fn fields(&mut self, owner: &str, fields: &[Field<Id>], body: &mut MessageText) -> Result<()> {
        let are_unnamed = Field::are_unnamed(fields);
        for (field, position) in fields.iter().zip(1..) {
            let number = field.number.or(are_unnamed.then_some(position));
            self.field(owner, field, number, body).map_err(|error| error.in_field(&field.name))?;
        }
        Ok(())
    }

    /// Adds a field to `body`. An enum with data needs no field number: without one, it becomes a
    /// oneof directly in the owner's message.
    fn field(
        &mut self,
        owner: &str,
        field: &Field<Id>,
        number: Option<u32>,
        body: &mut MessageText,
    ) -> Result<()> {
        let name = identifier(&field.name);
        let mut inner = without_nullables(self.graph, field.ty);
        if let Kind::Option(some) = self.graph[inner].kind {
            inner = without_nullables(self.graph, some);
        }
        if number.is_none() && matches!(&self.graph[inner].kind, Kind::Enum(all) if all.has_data())
        {
            return self.oneof(owner, &name, inner, body);
        }
        let number = body.claim(&name, number.map(i64::from))?;
        body.lines
            .insert(number, format!("  {} {name} = {number};\n", self.declaration(field.ty)?));
        self.note_aliases(owner, &name, field.aliases.iter().map(|alias| identifier(alias)));
        Ok(())
    }

    fn oneof(&mut self, owner: &str, name: &str, id: Id, body: &mut MessageText) -> Result<()> {
        let graph = self.graph;
        body.claim_name(name)?;
        let mut members = BTreeMap::new();
        for (index, (variant, fields)) in graph.variants(id).enumerate() {
            let (number, aliases) = match &graph[id].kind {
                Kind::Enum(all) => {
                    (all.variants[index].number.map(i64::from), &all.variants[index].aliases[..])
                }
                _ => (Some(index as i64 + 1), &[][..]),
            };
            let name = member(variant);
            let in_variant = |error: Error| error.in_field(variant);
            let number = body.claim(&name, number).map_err(in_variant)?;
            let ty = self
                .variant(&format!("{}{variant}", self.title(id)), fields)
                .map_err(in_variant)?;
            members.insert(number, format!("    {ty} {name} = {number};\n"));
            self.note_aliases(owner, &name, aliases.iter().map(|alias| member(alias)));
        }
        let lowest = members.keys().next().copied().unwrap_or_default();
        body.lines.insert(
            lowest,
            format!("  oneof {name} {{\n{}  }}\n", String::from_iter(members.into_values())),
        );
        Ok(())
    }

    /// The type of a oneof's member.
    fn variant(&mut self, title: &str, fields: VariantFields<'_>) -> Result<String> {
        match (lone_value(fields), fields) {
            (Some(value), _) => self.single(value),
            (_, VariantFields::Fields(fields @ [_, ..])) => {
                let name = self.unique(title);
                self.message(&name, |this, body| this.fields(&name, fields, body))?;
                Ok(self.reference(name))
            }
            _ => Ok(self.well_known("empty", "Empty")),
        }
    }

    /// Defines an enum. Its first value must be zero, so one is added if no variant has that
    /// number.
    fn enumeration(&mut self, name: &str, all: &EnumType<Id>) -> Result<()> {
        let mut values = BTreeMap::new();
        for variant in &all.variants {
            let refused = |reason: &str| refusal(reason).in_field(&variant.name);
            let number = variant.number.ok_or_else(|| refused(NO_NUMBER))?;
            let value = symbol(name, &variant.name);
            if !self.names.insert(value.clone()) {
                return Err(refused(
                    "Protobuf cannot tell this name from another; rename the variant",
                ));
            }
            self.note_aliases(
                name,
                &value,
                variant.aliases.iter().map(|alias| symbol(name, alias)),
            );
            if values.insert((number != 0, number), value).is_some() {
                return Err(refused("another variant has the same number"));
            }
        }
        values.entry((false, 0)).or_insert_with(|| self.unique(&symbol(name, "Unspecified")));
        let lines = values.iter().map(|((_, number), value)| format!("  {value} = {number};\n"));
        self.definitions.push(format!("enum {name} {{\n{}}}\n", String::from_iter(lines)));
        Ok(())
    }

    fn note_aliases(&mut self, owner: &str, name: &str, aliases: impl Iterator<Item = String>) {
        let aliases = Vec::from_iter(aliases);
        if !aliases.is_empty() {
            self.aliases.insert(format!("{}.{name}", self.full_name(owner)), aliases);
        }
    }
}

/// The numbers of a node's own fields and variants.
fn numbers_in(kind: &Kind<Id>) -> Vec<Option<i64>> {
    match kind {
        Kind::Record(record) => {
            record.fields.iter().map(|field| field.number.map(i64::from)).collect()
        }
        Kind::Enum(all) => {
            let variants = all.variants.iter().map(|variant| variant.number.map(i64::from));
            let fields = all.variants.iter().flat_map(|variant| &variant.fields);
            variants.chain(fields.map(|field| field.number.map(i64::from))).collect()
        }
        _ => Vec::new(),
    }
}

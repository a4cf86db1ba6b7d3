//! Parses the text form that descriptors print.

use std::collections::HashMap;

use super::TextCursor;
use crate::bytes::leaf::Basic;
use crate::descriptor::{
    Encoding, EnumType, Field, Foreign, Graph, Hierarchy, Id, Kind, Missing, Node, QuotedName,
    Role, Style, TypeInformation, Variant, released,
};
use crate::error::{Error, Result};

const KEYWORDS: [&str; 24] = [
    "Option",
    "Nullable",
    "List",
    "Set",
    "Map",
    "Multiset",
    "NullableList",
    "NullableSet",
    "NullableMap",
    "BasicArrayTypeInfo",
    "ObjectArrayTypeInfo",
    "Either",
    "Tuple1",
    "Tuple2",
    "Tuple3",
    "Row",
    "LegacyRow",
    "PojoType",
    "EnumTypeInfo",
    "Subclasses",
    "GenericType",
    "BackendType",
    "CustomType",
    "ValueType",
];

pub(crate) fn parse(cursor: &mut TextCursor<'_>) -> Result<TypeInformation> {
    let mut parser = DescriptorParser { cursor, graph: Graph::default(), labels: HashMap::new() };
    let root = parser.ty()?;
    parser.cursor.end()?;
    parser.graph.settle_arrays();
    parser.graph.check(root)?;
    Ok(parser.graph.finish(root))
}

struct DescriptorParser<'c, 't> {
    cursor: &'c mut TextCursor<'t>,
    graph: Graph,
    labels: HashMap<usize, Id>,
}

impl DescriptorParser<'_, '_> {
    fn add(&mut self, kind: Kind<Id>) -> Id {
        self.graph.add(Node::new(kind))
    }

    fn ty(&mut self) -> Result<Id> {
        self.cursor.enter()?;
        let id = if self.cursor.eat("@") {
            self.labelled()
        } else {
            self.kind().map(|kind| self.add(kind))
        }?;
        self.cursor.leave();
        Ok(id)
    }

    /// Parses what follows an `@`: the definition `1 = Type`, or the reference `1`.
    fn labelled(&mut self) -> Result<Id> {
        let start = self.cursor.here();
        let label = self.cursor.number()?;
        if !self.cursor.eat("=") {
            let undefined = || {
                self.cursor
                    .error_at(start, format_args!("no type before this is labelled `@{label} =`"))
            };
            return self.labels.get(&label).copied().ok_or_else(undefined);
        }
        let id = self.add(Kind::Basic(Basic::Void));
        self.labels.insert(label, id);
        self.graph.nodes[id].kind = self.kind()?;
        Ok(id)
    }

    fn kind(&mut self) -> Result<Kind<Id>> {
        let start = self.cursor.here();
        let is_quoted = self.cursor.rest().starts_with('"');
        let word = self.name("a type")?;
        let is_row = !is_quoted && ["Row", "LegacyRow"].contains(&&*word);
        let mut kind = match () {
            () if is_row => self.row(&word),
            () if self.cursor.eat("(") => self.case_class(word.clone(), start, is_quoted),
            () if self.cursor.rest().starts_with('<') => self.parameterized(&word, start),
            () => self.plain(&word, start),
        }?;
        while self.cursor.eat("[]") {
            let element = self.add(kind);
            let is_boxed = self
                .graph
                .basic(element)
                .is_some_and(|basic| basic.java_primitive().is_some_and(|name| name != word));
            kind = Kind::array(element, self.graph.can_pack(element) && !is_boxed);
        }
        Ok(kind)
    }

    /// A type with no `<` after its first word.
    fn plain(&mut self, word: &str, start: usize) -> Result<Kind<Id>> {
        let is_array = self.cursor.rest().starts_with("[]");
        // `char` without `[]` is left to the SQL grammar.
        let is_named = |basic: &&Basic| {
            basic.name() == word
                || (basic.java_primitive() == Some(word) && (word != "char" || is_array))
        };
        match (word, Basic::ALL.iter().find(is_named)) {
            (_, Some(&basic)) => Ok(Kind::Basic(basic)),
            ("Java", _) if self.cursor.rest().starts_with("Tuple") => self.kind(),
            ("Tuple0", _) => Ok(Kind::record(Style::Tuple, "", vec![])),
            ("Option", _) if self.cursor.eat("[") => {
                self.parts("]").map(|[inner]| Kind::ScalaOption(inner))
            }
            ("Either", _) if self.cursor.eat("[") => {
                self.parts("]").map(|[left, right]| Kind::Either { left, right, scala: true })
            }
            _ if KEYWORDS.contains(&word) => Err(self.cursor.expected("`<`")),
            _ => Err(self.unknown(word, start)),
        }
    }

    fn unknown(&self, word: &str, start: usize) -> Error {
        let rust = [
            ("i8", "Byte"),
            ("i16", "Short"),
            ("i32", "Integer"),
            ("i64", "Long"),
            ("f32", "Float"),
            ("f64", "Double"),
        ];
        let others = [("bool", "Boolean"), ("Int", "Integer"), ("Vec", "List"), ("HashMap", "Map")];
        let twin =
            rust.iter().chain(&others).find(|twin| twin.0 == word).map_or(word, |twin| twin.1);
        let known = Basic::ALL.iter().map(|basic| basic.name()).chain(KEYWORDS);
        let word: String = word.chars().take(60).collect();
        self.cursor
            .error_at(start, format_args!("unknown type `{word}`"))
            .with_suggestion(twin, known)
    }

    fn parameterized(&mut self, word: &str, start: usize) -> Result<Kind<Id>> {
        self.cursor.expect("<")?;
        let nullable = |inner| Kind::Nullable { inner, padding: 0 };
        match word {
            "Nullable" => self.nullable(),
            "PojoType" => self.pojo(),
            "EnumTypeInfo" => self.enumeration(),
            "Subclasses" => self.hierarchy(),
            "GenericType" => self.foreign(Role::Generic),
            "BackendType" => self.foreign(Role::Backend),
            "CustomType" => self.foreign(Role::Custom),
            "MissingType" => self.missing(),
            "Map" => self.parts(">").map(|[key, value]| Kind::Map { key, value }),
            "Either" => {
                self.parts(">").map(|[left, right]| Kind::Either { left, right, scala: false })
            }
            "NullableMap" => self.parts(">").map(|[key, value]| {
                let key = self.add(nullable(key));
                nullable(self.add(Kind::Map { key, value }))
            }),
            _ => match word.strip_prefix("Tuple").and_then(|arity| arity.parse().ok()) {
                Some(arity) => self.tuple(arity, start),
                None if KEYWORDS.contains(&word) => {
                    self.parts(">").map(|[inner]| self.container(word, inner))
                }
                None => Err(self.unknown(word, start)),
            },
        }
    }

    /// A type with one argument.
    fn container(&mut self, word: &str, inner: Id) -> Kind<Id> {
        let nullable = |inner| Kind::Nullable { inner, padding: 0 };
        match word {
            "Option" => Kind::Option(inner),
            "List" => Kind::List(inner),
            "Set" => Kind::Set(inner),
            "Multiset" => Kind::Map { key: inner, value: self.add(Kind::Basic(Basic::Int)) },
            "NullableSet" => nullable(self.add(Kind::Set(inner))),
            "NullableList" => {
                let element = self.add(nullable(inner));
                nullable(self.add(Kind::List(element)))
            }
            "ValueType" => self.graph[inner].kind.clone(),
            _ => {
                let is_primitive = self.graph.basic(inner).is_some_and(Basic::is_primitive);
                Kind::array(
                    inner,
                    word == "BasicArrayTypeInfo" && self.graph.can_pack(inner) && !is_primitive,
                )
            }
        }
    }

    fn parts<const N: usize>(&mut self, close: &str) -> Result<[Id; N]> {
        let mut parts = [0; N];
        for (index, part) in parts.iter_mut().enumerate() {
            self.cursor.expect(if index == 0 { "" } else { "," })?;
            *part = self.ty()?;
        }
        self.cursor.expect(close).map(|()| parts)
    }

    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.cursor.eat(close) {
            if !items.is_empty() && !self.cursor.eat(",") {
                return Err(self.cursor.expected(format_args!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn field(&mut self) -> Result<Field<Id>> {
        let name = self.name("the name of a field")?;
        self.cursor.expect(":")?;
        Ok(Field::new(name, self.ty()?))
    }

    fn name(&mut self, what: &str) -> Result<String> {
        if !self.cursor.rest().starts_with('"') {
            let word = self.cursor.peek(QuotedName::is_plain);
            return if word.is_empty() {
                Err(self.cursor.expected(what))
            } else {
                Ok(self.cursor.advance(word.len()).into())
            };
        }
        let mut strings =
            serde_json::Deserializer::from_str(self.cursor.rest()).into_iter::<String>();
        let text = strings
            .next()
            .and_then(Result::ok)
            .ok_or_else(|| self.cursor.expected("a JSON string"))?;
        self.cursor.advance(strings.byte_offset());
        Ok(text)
    }

    /// Consumes `, key =` if it comes next, and returns whether it did.
    fn key(&mut self, key: &str) -> bool {
        let rest = self.cursor.rest();
        let after = [",", key, "="]
            .iter()
            .try_fold(rest, |rest, token| rest.trim_start().strip_prefix(token));
        after.map(|after| self.cursor.advance(rest.len() - after.len())).is_some()
    }

    fn closed(&mut self, kind: Kind<Id>) -> Result<Kind<Id>> {
        self.cursor.expect(">").map(|()| kind)
    }

    fn row(&mut self, word: &str) -> Result<Kind<Id>> {
        let fields = if self.cursor.eat("(") { self.list(")", Self::field)? } else { vec![] };
        Ok(Kind::record(if word == "Row" { Style::Row } else { Style::LegacyRow }, "", fields))
    }

    fn case_class(&mut self, name: String, start: usize, is_quoted: bool) -> Result<Kind<Id>> {
        let is_class = is_quoted
            || name.contains('.')
            || self.cursor.rest().split([',', ')']).next().is_some_and(|first| first.contains(':'));
        if !is_class {
            return Err(self.unknown(&name, start));
        }
        Ok(Kind::record(Style::CaseClass, name, self.list(")", Self::field)?))
    }

    fn tuple(&mut self, arity: usize, start: usize) -> Result<Kind<Id>> {
        match self.list(">", Self::ty)? {
            fields if fields.len() == arity => {
                Ok(Kind::record(Style::Tuple, "", Field::positional(fields)))
            }
            fields => Err(self.cursor.error_at(
                start,
                format_args!(
                    "`Tuple{arity}` has {0} fields; did you mean `Tuple{0}`?",
                    fields.len()
                ),
            )),
        }
    }

    fn nullable(&mut self) -> Result<Kind<Id>> {
        let inner = self.ty()?;
        let padding = if self.key("padding") { self.cursor.number()? } else { 0 };
        self.closed(Kind::Nullable { inner, padding })
    }

    fn pojo(&mut self) -> Result<Kind<Id>> {
        let name = self.name("a class")?;
        let sorts = self.key("fields");
        if !(sorts || self.key("unsorted")) || !self.cursor.eat("[") {
            return Err(self.cursor.expected("`, fields = [`"));
        }
        let mut fields = self.list("]", Self::field)?;
        if sorts {
            fields.sort_by(Field::order);
        }
        self.closed(Kind::record(Style::Pojo, name, fields))
    }

    fn enumeration(&mut self) -> Result<Kind<Id>> {
        let name = self.name("a class")?;
        if !self.key("variants") || !self.cursor.eat("[") {
            return Err(self.cursor.expected(
                "`, variants = [A, B]`, which Flink's text leaves out (a snapshot has them)",
            ));
        }
        let variants = self.list("]", Self::variant)?;
        self.closed(Kind::Enum(EnumType { name, aliases: vec![], variants }))
    }

    fn variant(&mut self) -> Result<Variant<Id>> {
        let name = self.name("the name of a variant")?;
        let fields = match () {
            () if self.cursor.eat("(") => Field::positional(self.list(")", Self::ty)?),
            () if self.cursor.eat("{") => self.list("}", Self::field)?,
            () => vec![],
        };
        Ok(Variant::new(name, fields))
    }

    fn hierarchy(&mut self) -> Result<Kind<Id>> {
        let base = self.ty()?;
        let mut classes = |key| {
            if self.key(key) {
                self.cursor.expect("[").and_then(|()| self.list("]", Self::ty))
            } else {
                Ok(vec![])
            }
        };
        let registered = classes("registered")?;
        let unregistered = classes("unregistered")?;
        let fallback = self.key("fallback").then(|| self.ty()).transpose()?;
        self.closed(Kind::Hierarchy(Hierarchy { base, registered, unregistered, fallback }))
    }

    fn foreign(&mut self, role: Role) -> Result<Kind<Id>> {
        let is_quoted = self.cursor.rest().starts_with('"');
        let name = self.name("the name of a type")?;
        let encoding = if self.key("format") {
            Some(self.encoding()?)
        } else {
            (role == Role::Generic && name.contains('.') && !is_quoted)
                .then(|| Encoding::kryo(None))
        };
        let shape = self.key("shape").then(|| self.ty()).transpose()?;
        self.closed(Kind::Foreign(Foreign { role, name, encoding, shape }))
    }

    fn encoding(&mut self) -> Result<Encoding> {
        let mut encoding = match self.name("the name of a format")? {
            name if name == released::KRYO => return Ok(Encoding::kryo(None)),
            name => Encoding::new(name),
        };
        if self.key("version") {
            encoding.version = self.cursor.number()?;
        }
        encoding.unframed = self.key("framed") && self.cursor.expect("false").map(|()| true)?;
        encoding.schema = self.key("schema").then(|| self.name("a schema")).transpose()?;
        Ok(encoding)
    }

    fn missing(&mut self) -> Result<Kind<Id>> {
        let reason = self.name("a reason")?;
        self.closed(Kind::Missing(Missing { reason, kind: None }))
    }
}

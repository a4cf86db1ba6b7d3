//! Parses `#[serde(...)]`. A malformed attribute is left for serde's derive to report.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Expr, ExprLit, Ident, Lit, LitStr, Meta, MetaNameValue, Token};

use super::case;

/// The `#[serde(...)]` attributes of one type, variant or field.
#[derive(Clone, Default)]
pub struct SerdeAttributes(Vec<SerdeAttribute>);

/// One key, with its value if it has one.
#[derive(Clone)]
pub struct SerdeAttribute {
    pub key: String,
    pub span: Span,
    /// The value for serializing. It differs from `read` in `rename(serialize = "a")` and the like.
    pub written: Option<LitStr>,
    /// The value for deserializing.
    pub read: Option<LitStr>,
}

/// The names under which serde writes and reads a type, a variant or a field.
pub struct SerdeNames {
    pub written: String,
    /// The name for reading, then the aliases.
    pub read: Vec<String>,
}

impl SerdeAttribute {
    fn parse(meta: &Meta) -> Option<Self> {
        let key = meta.path().get_ident()?.to_string();
        let (written, read) = match meta {
            Meta::Path(_) => (None, None),
            Meta::NameValue(pair) => (text(pair), text(pair)),
            Meta::List(list) => {
                let parser = Punctuated::<MetaNameValue, Token![,]>::parse_terminated;
                let pairs = list.parse_args_with(parser).ok()?;
                let value_for = |direction| {
                    pairs.iter().find(|pair| pair.path.is_ident(direction)).and_then(text)
                };
                (value_for("serialize"), value_for("deserialize"))
            }
        };
        Some(Self { key, span: meta.path().span(), written, read })
    }

    /// The value, if it holds for both directions.
    pub fn value(&self) -> Option<String> {
        let written = self.written.as_ref()?.value();
        (written == self.read.as_ref()?.value()).then_some(written)
    }

    /// The value as code, such as the path of a function or a type.
    pub fn code<T: syn::parse::Parse>(&self) -> Option<T> {
        self.read.as_ref()?.parse().ok()
    }
}

fn text(pair: &MetaNameValue) -> Option<LitStr> {
    let mut value = &pair.value;
    // A value that came through a `macro_rules!` macro is wrapped in an invisible group.
    while let Expr::Group(group) = value {
        value = &group.expr;
    }
    match value {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.clone()),
        _ => None,
    }
}

impl SerdeAttributes {
    pub fn parse(attributes: &[Attribute]) -> Self {
        let mut parsed = Vec::<SerdeAttribute>::new();
        let lists = attributes.iter().filter(|attribute| attribute.path().is_ident("serde"));
        let parser = Punctuated::<Meta, Token![,]>::parse_terminated;
        for meta in lists.filter_map(|list| list.parse_args_with(parser).ok()).flatten() {
            let Some(attribute) = SerdeAttribute::parse(&meta) else { continue };
            let earlier = parsed.iter_mut().find(|earlier| earlier.key == attribute.key);
            match earlier.filter(|_| attribute.key != "alias") {
                // `serialize` and `deserialize` may be given in separate attributes.
                Some(earlier) => {
                    earlier.written = earlier.written.take().or(attribute.written);
                    earlier.read = earlier.read.take().or(attribute.read);
                }
                None => parsed.push(attribute),
            }
        }
        Self(parsed)
    }

    pub fn iter(&self) -> impl Iterator<Item = &SerdeAttribute> {
        self.0.iter()
    }

    pub fn get(&self, key: &str) -> Option<&SerdeAttribute> {
        self.iter().find(|attribute| attribute.key == key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.has(key))
    }

    /// Whether serde neither writes nor reads the field or variant.
    pub fn is_skipped(&self) -> bool {
        self.has("skip") || (self.has("skip_serializing") && self.has("skip_deserializing"))
    }

    /// Whether serde leaves the field or variant out when it writes.
    pub fn is_never_written(&self) -> bool {
        self.has_any(&["skip", "skip_serializing"])
    }

    /// The names of a type.
    pub fn type_names(&self, ident: &Ident) -> SerdeNames {
        self.names(ident, None, case::variant)
    }

    /// The names of a variant, given the `rename_all` of its enum.
    pub fn variant_names(&self, ident: &Ident, rule: Option<&SerdeAttribute>) -> SerdeNames {
        self.names(ident, rule, case::variant)
    }

    /// The names of a field, given the `rename_all` that applies to it.
    pub fn field_names(&self, ident: &Ident, rule: Option<&SerdeAttribute>) -> SerdeNames {
        self.names(ident, rule, case::field)
    }

    fn names(
        &self,
        ident: &Ident,
        rule: Option<&SerdeAttribute>,
        apply: fn(&str, &str) -> String,
    ) -> SerdeNames {
        let declared = ident.unraw().to_string();
        let name = |direction: fn(&SerdeAttribute) -> Option<&LitStr>| {
            let own = self.get("rename").and_then(direction).map(LitStr::value);
            let by_rule = rule.and_then(direction).map(|rule| apply(&rule.value(), &declared));
            own.or(by_rule).unwrap_or_else(|| declared.clone())
        };
        let mut read = vec![name(|attribute| attribute.read.as_ref())];
        let aliases = self.iter().filter(|attribute| attribute.key == "alias");
        read.extend(aliases.filter_map(SerdeAttribute::value));
        SerdeNames { written: name(|attribute| attribute.written.as_ref()), read }
    }
}

//! Parses `#[type_info(...)]`.

use heck::{
    ToKebabCase, ToLowerCamelCase, ToShoutyKebabCase, ToShoutySnakeCase, ToSnakeCase,
    ToUpperCamelCase,
};
use proc_macro2::Span;
use syn::meta::ParseNestedMeta;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Expr, LitInt, LitStr, Path, Token, Type, WherePredicate};

use crate::mistakes::Mistakes;
use crate::serde::SerdeAttributes;

/// The keys that choose who serializes a type or a field.
pub const OWNERS: [&str; 6] = ["generic", "custom", "backend", "avro", "protobuf", "thrift"];

/// The kind of item that an attribute is attached to.
#[derive(Clone, Copy)]
pub enum AttributeTarget {
    Type,
    Variant,
    Field,
}

impl AttributeTarget {
    fn keys(self) -> Vec<&'static str> {
        let (own, owners): (&[_], &[_]) = match self {
            Self::Type => (
                &[
                    "name",
                    "alias",
                    "rename_all",
                    "case_class",
                    "subclasses",
                    "implements",
                    "factory",
                    "via",
                    "text",
                    "serde",
                    "ignore_serde",
                    "bound",
                    "crate",
                ],
                &OWNERS,
            ),
            Self::Variant => (
                &[
                    "rename",
                    "alias",
                    "rename_all",
                    "skip",
                    "other",
                    "number",
                    "unregistered",
                    "ignore_serde",
                ],
                &[],
            ),
            Self::Field => (
                &[
                    "rename",
                    "alias",
                    "default",
                    "skip",
                    "list",
                    "bare",
                    "decimal",
                    "precision",
                    "number",
                    "extends",
                    "factory",
                    "via",
                    "text",
                    "ignore_serde",
                ],
                &OWNERS,
            ),
        };
        [own, owners].concat()
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Type => "a type",
            Self::Variant => "a variant",
            Self::Field => "a field",
        }
    }
}

pub type Case = fn(&str) -> String;

const CASES: [(&str, Case); 8] = [
    ("camelCase", str::to_lower_camel_case),
    ("PascalCase", str::to_upper_camel_case),
    ("snake_case", str::to_snake_case),
    ("SCREAMING_SNAKE_CASE", str::to_shouty_snake_case),
    ("kebab-case", str::to_kebab_case),
    ("SCREAMING-KEBAB-CASE", str::to_shouty_kebab_case),
    ("lowercase", str::to_lowercase),
    ("UPPERCASE", str::to_uppercase),
];

#[derive(Default)]
pub struct Attributes {
    /// Every key that was given, with or without a value, or that a serde attribute implies.
    given: Vec<(&'static str, Span)>,
    /// From `name` or `rename`.
    pub name: Option<String>,
    pub aliases: Vec<String>,
    /// The aliases that serde's attributes imply.
    pub implied_aliases: Vec<String>,
    pub rename_all: Option<Case>,
    pub default_fn: Option<Expr>,
    pub factory: Option<Expr>,
    pub backend: Option<Type>,
    pub via: Option<Type>,
    pub implements: Vec<Type>,
    pub bound: Option<Vec<WherePredicate>>,
    pub krate: Option<Path>,
    /// From `precision` or `decimal`.
    pub precision: Option<u32>,
    pub scale: Option<u32>,
    pub number: Option<i32>,
    /// The serde attributes on the same item.
    pub serde: SerdeAttributes,
}

impl Attributes {
    pub fn parse(
        attributes: &[Attribute],
        place: AttributeTarget,
        mistakes: &mut Mistakes,
    ) -> Self {
        let mut parsed = Self { serde: SerdeAttributes::parse(attributes), ..Self::default() };
        for attribute in
            attributes.iter().filter(|attribute| attribute.path().is_ident("type_info"))
        {
            if let Err(error) = attribute.parse_nested_meta(|meta| parsed.add(&meta, place)) {
                mistakes.add(error);
            }
        }
        parsed
    }

    /// Where `key` was given, if it was.
    pub fn span(&self, key: &str) -> Option<Span> {
        self.given.iter().find(|given| given.0 == key).map(|given| given.1)
    }

    pub fn has(&self, key: &str) -> bool {
        self.span(key).is_some()
    }

    pub fn given(&self) -> impl Iterator<Item = (&'static str, Span)> {
        self.given.iter().copied()
    }

    /// Returns the first of the `OWNERS` keys that was given, with its span.
    pub fn owner(&self) -> Option<(&'static str, Span)> {
        self.given().find(|(key, _)| OWNERS.contains(key))
    }

    /// Whether `via` or `text` was given.
    pub fn is_converted(&self) -> bool {
        self.has("via") || self.has("text")
    }

    /// Adds `key` as if it had been given, because the serde attribute at `span` implies it.
    pub fn imply(&mut self, key: &'static str, span: Span) {
        self.given.push((key, span));
    }

    /// Moves the implied aliases into `aliases`. It drops any that repeats the written `name`,
    /// which serde allows.
    pub fn add_implied_aliases(&mut self, name: &str) {
        for alias in self.implied_aliases.drain(..) {
            if alias != name && !self.aliases.contains(&alias) {
                self.aliases.push(alias);
            }
        }
    }

    fn add(&mut self, meta: &ParseNestedMeta<'_>, place: AttributeTarget) -> syn::Result<()> {
        let keys = place.keys();
        let Some(&key) = keys.iter().find(|key| meta.path.is_ident(key)) else {
            return Err(meta.error(format_args!(
                "unknown attribute; {} takes {}",
                place.noun(),
                keys.join(", ")
            )));
        };
        if self.has(key) && !["alias", "implements"].contains(&key) {
            return Err(meta.error(format_args!("`{key}` is given twice; remove one")));
        }
        self.given.push((key, meta.path.span()));

        let value = |example: &str| {
            meta.value().map_err(|_| meta.error(format_args!("write `{key} = {example}`")))
        };
        let text = |example: &str| {
            let example = format!("{example:?}");
            let input = value(&example)?;
            let span = input.span();
            input
                .parse::<LitStr>()
                .map_err(|_| syn::Error::new(span, format_args!("write `{key} = {example}`")))
        };
        match key {
            "name" => self.name = Some(name(&text("com.example.Order")?)?),
            "rename" => self.name = Some(name(&text("orderId")?)?),
            "alias" => self.aliases.push(name(&text("formerName")?)?),
            "rename_all" => self.rename_all = Some(case(&text("camelCase")?)?),
            "bound" => {
                let bounds =
                    text("T: Trait")?.parse_with(Punctuated::<_, Token![,]>::parse_terminated)?;
                self.bound = Some(bounds.into_iter().collect());
            }
            "factory" => self.factory = Some(unquoted(value("MyFactory")?)?),
            "backend" => self.backend = Some(unquoted(value("TheBackend")?)?),
            "via" => self.via = Some(unquoted(value("OtherType")?)?),
            "implements" => self.implements.push(trait_object(unquoted(value("MyTrait")?)?)?),
            "crate" => self.krate = Some(unquoted(value("path::to::typeloom")?)?),
            "decimal" | "precision" if self.precision.is_some() => {
                return Err(
                    meta.error("`decimal` is for numbers and `precision` for times; keep one")
                );
            }
            "decimal" => {
                let (precision, scale) = decimal(meta.input).ok_or_else(|| {
                    meta.error("write `decimal(10, 2)`: all digits, then those after the point")
                })?;
                self.precision = Some(precision);
                self.scale = Some(scale);
            }
            "precision" => {
                let digits = value("3")?.parse::<LitInt>().and_then(|digits| digits.base10_parse());
                let digits = digits.ok().filter(|digits| *digits <= 9);
                self.precision = Some(digits.ok_or_else(|| {
                    meta.error("write `precision = 3`: the digits of a second, from 0 to 9")
                })?);
            }
            "number" => {
                let number = value("1")?.parse::<LitInt>().and_then(|number| number.base10_parse());
                let number = number
                    .ok()
                    .filter(|number| *number > 0 || matches!(place, AttributeTarget::Variant));
                self.number = Some(number.ok_or_else(|| {
                    meta.error(
                        "write `number = 1`: its number in Protobuf, which for a field is above 0",
                    )
                })?);
            }
            "default" if meta.input.peek(Token![=]) => {
                self.default_fn = Some(unquoted(meta.value()?)?)
            }
            _ if meta.input.is_empty() || meta.input.peek(Token![,]) => {}
            _ => return Err(meta.error(format_args!("`{key}` takes no value"))),
        }
        Ok(())
    }
}

/// Parses Rust code, which may be in quotes, as in serde's attributes.
fn unquoted<T: syn::parse::Parse>(input: syn::parse::ParseStream<'_>) -> syn::Result<T> {
    if input.peek(LitStr) { input.parse::<LitStr>()?.parse() } else { input.parse() }
}

/// The precision and the scale in `(10, 2)`.
fn decimal(input: syn::parse::ParseStream<'_>) -> Option<(u32, u32)> {
    let group: proc_macro2::Group = input.parse().ok()?;
    let numbers = syn::parse::Parser::parse2(
        Punctuated::<LitInt, Token![,]>::parse_terminated,
        group.stream(),
    )
    .ok()?;
    let numbers: Option<Vec<u32>> =
        numbers.iter().map(|number| number.base10_parse().ok()).collect();
    match numbers?[..] {
        [precision, scale] if precision > 0 && scale <= precision => Some((precision, scale)),
        _ => None,
    }
}

/// A trait's path, or a `dyn` type.
fn trait_object(ty: Type) -> syn::Result<Type> {
    match ty {
        Type::Path(_) | Type::TraitObject(_) => Ok(ty),
        Type::Group(group) => trait_object(*group.elem),
        Type::Paren(inside) => trait_object(*inside.elem),
        _ => Err(syn::Error::new(ty.span(), "write `implements = MyTrait`")),
    }
}

fn name(text: &LitStr) -> syn::Result<String> {
    Some(text.value())
        .filter(|name| !name.is_empty())
        .ok_or_else(|| syn::Error::new(text.span(), "a name cannot be empty"))
}

fn case(text: &LitStr) -> syn::Result<Case> {
    CASES.iter().find(|(name, _)| *name == text.value()).map(|&(_, case)| case).ok_or_else(|| {
        let known = CASES.map(|(name, _)| format!("{name:?}")).join(", ");
        syn::Error::new(text.span(), format_args!("unknown case; write one of {known}"))
    })
}

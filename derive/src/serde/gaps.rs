//! Finds the `type_info` attributes that serde does not know of.
//!
//! Inside a serde-only container, serde writes and reads a derived type, and would silently ignore
//! these attributes. The derive cannot see which types contain the derived one, so it lists these
//! gaps for core to check at run time.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::{Ident, Member};

use super::attributes::{SerdeAttribute, SerdeNames};
use crate::attributes::Attributes;
use crate::model::{Container, DerivedField, DerivedVariant};
use crate::syntax;

const NEVER_OPTIONAL: [&str; 16] = [
    "bool", "char", "i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64", "usize", "f32", "f64",
    "String", "Vec", "HashMap",
];

/// A type as serde's derive sees it.
pub struct SerdeView {
    /// The names that serde gives to the type and to its variants.
    pub names: Vec<String>,
    /// For the struct or each variant, the named fields that serde always writes.
    pub field_sets: Vec<Vec<String>>,
    pub gaps: Vec<DerivedGap>,
}

/// A `type_info` attribute that has no equivalent serde attribute beside it.
pub struct DerivedGap {
    pub kind: DerivedGapKind,
    /// The type, field or variant, as in `User.token`.
    pub member: String,
    /// The key of the attribute.
    pub attribute: &'static str,
    /// The serde attribute that would close the gap.
    pub twin: String,
    pub span: Span,
}

pub enum DerivedGapKind {
    /// serde writes what typeloom leaves out or converts, under this key if it has one.
    Written(Option<String>),
    /// serde writes a variant of this name, or an unnamed field of it, that typeloom leaves out or
    /// converts.
    WrittenVariant(String),
    /// serde writes what typeloom leaves out or converts, and reveals no name that identifies the
    /// type, as under `untagged` or `transparent`.
    WrittenUnseen,
    /// typeloom reads this name, and serde does not.
    UnknownName(String),
    /// serde gives the missing field of this name another value than typeloom's default.
    OptionalDefault(String),
}

impl SerdeView {
    pub fn of(container: &Container<'_>) -> Self {
        let serde = &container.attributes.serde;
        let names = vec![serde.type_names(container.ident).written];
        let mut view = Self { names, field_sets: Vec::new(), gaps: Vec::new() };
        for variant in container.variants.iter().chain(&container.skipped_variants) {
            let mut member = container.ident.unraw().to_string();
            let mut rule = serde.get("rename_all");
            let first_gap = view.gaps.len();
            if let Some(ident) = variant.ident {
                member = format!("{member}::{}", ident.unraw());
                view.add_variant(ident, variant, rule, &member);
                let own_rule = variant.attributes.serde.get("rename_all");
                rule = own_rule.or(serde.get("rename_all_fields"));
            }
            if !variant.attributes.serde.is_skipped() {
                view.add_fields(container, variant, rule, &member);
            }
            let is_unseen = serde.has_any(&["untagged", "transparent"])
                || variant.attributes.serde.has("untagged");
            for gap in &mut view.gaps[first_gap..] {
                match (&gap.kind, view.names.last().filter(|_| variant.ident.is_some())) {
                    (DerivedGapKind::Written(None), _) if is_unseen => {
                        gap.kind = DerivedGapKind::WrittenUnseen
                    }
                    (DerivedGapKind::Written(None), Some(name)) => {
                        gap.kind = DerivedGapKind::WrittenVariant(name.clone())
                    }
                    _ => {}
                }
            }
        }
        // With `into`, `from` and the like, serde uses another type, so most gaps do not apply.
        // That type may still have a field with the name of a skipped one.
        view.gaps.retain(|gap| match gap.kind {
            DerivedGapKind::Written(Some(_)) if gap.attribute == "skip" => true,
            DerivedGapKind::Written(_)
            | DerivedGapKind::WrittenVariant(_)
            | DerivedGapKind::WrittenUnseen => !serde.has("into"),
            _ => !serde.has_any(&["from", "try_from", "transparent"]),
        });
        view
    }

    fn add_variant(
        &mut self,
        ident: &Ident,
        variant: &DerivedVariant<'_>,
        rule: Option<&SerdeAttribute>,
        member: &str,
    ) {
        let attributes = &variant.attributes;
        let names = attributes.serde.variant_names(ident, rule);
        if let Some(span) = attributes.span("skip") {
            if !attributes.serde.is_never_written() {
                self.add(DerivedGapKind::Written(None), member, "skip", "skip".into(), span);
            }
        } else {
            self.add_unknown_names(ident, &variant.name, attributes, &names, member);
        }
        self.names.push(names.written);
    }

    fn add_fields(
        &mut self,
        container: &Container<'_>,
        variant: &DerivedVariant<'_>,
        rule: Option<&SerdeAttribute>,
        owner: &str,
    ) {
        let mut always_written = Vec::new();
        for field in variant.fields.iter().chain(&variant.skipped) {
            let serde = &field.attributes.serde;
            let (member, key) = match &field.member {
                Member::Unnamed(index) => (format!("{owner}.{}", index.index), None),
                Member::Named(ident) => {
                    let member = format!("{owner}.{}", ident.unraw());
                    let names = serde.field_names(ident, rule);
                    self.add_reading_gaps(container, ident, field, &names, &member);
                    (member, Some(names.written).filter(|_| !serde.has("flatten")))
                }
            };
            if serde.is_never_written() {
                continue;
            }
            if !serde.has("skip_serializing_if") {
                always_written.extend(key.clone());
            }
            // A `via` conversion may exist to hide data. `text` cannot, because it must round-trip.
            let via = field.attributes.span("via");
            let via = via.or(container.attributes.span("via"));
            if let Some(span) = field.attributes.span("skip") {
                self.add(DerivedGapKind::Written(key), &member, "skip", "skip".into(), span);
            } else if let Some(span) = via.filter(|_| !serde.has_any(&["with", "serialize_with"])) {
                self.add(
                    DerivedGapKind::Written(key),
                    &member,
                    "via",
                    "with = \"...\"".into(),
                    span,
                );
            }
        }
        self.field_sets.push(always_written);
    }

    fn add_reading_gaps(
        &mut self,
        container: &Container<'_>,
        ident: &Ident,
        field: &DerivedField<'_>,
        names: &SerdeNames,
        member: &str,
    ) {
        let attributes = &field.attributes;
        let serde = &attributes.serde;
        if field.is_skipped() || serde.has_any(&["skip", "skip_deserializing", "flatten"]) {
            return;
        }
        self.add_unknown_names(ident, &field.name, attributes, names, member);
        // A missing field is an error to serde, unless it is an `Option` or has serde's default.
        let default = serde.get("default").or(container.attributes.serde.get("default"));
        let may_differ = match default {
            Some(default) => default.read.is_none() && serde.has("default"),
            // An alias of a type can hide an `Option`.
            None => !NEVER_OPTIONAL.contains(&&*syntax::name(field.ty)),
        };
        if let Some(span) = attributes.span("default").filter(|_| may_differ)
            && attributes.default_fn.is_some()
        {
            let kind = DerivedGapKind::OptionalDefault(names.written.clone());
            self.add(kind, member, "default", "default = \"...\"".into(), span);
        }
    }

    fn add_unknown_names(
        &mut self,
        ident: &Ident,
        written_as: &String,
        attributes: &Attributes,
        names: &SerdeNames,
        member: &str,
    ) {
        let is_renamed = ident.unraw() != written_as;
        let renamed = is_renamed.then_some((written_as, "rename"));
        let aliases = attributes.aliases.iter().map(|alias| (alias, "alias"));
        for (name, key) in aliases.chain(renamed).filter(|(name, _)| !names.read.contains(name)) {
            let span = attributes.span(key).unwrap_or(ident.span());
            let twin = format!("alias = {name:?}");
            self.add(DerivedGapKind::UnknownName(name.clone()), member, key, twin, span);
        }
    }

    fn add(
        &mut self,
        kind: DerivedGapKind,
        member: &str,
        key: &'static str,
        twin: String,
        span: Span,
    ) {
        self.gaps.push(DerivedGap { kind, member: member.to_owned(), attribute: key, twin, span });
    }
}

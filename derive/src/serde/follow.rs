//! Follows serde's attributes under `#[type_info(serde)]`. Without it, reports the ones that would
//! otherwise be silently ignored.
//!
//! The twin of a serde attribute is its `type_info` equivalent. An attribute is settled if its twin
//! is given, if `ignore_serde` covers it, or if it has no effect where it is. Following an
//! attribute adds its twin to the [`Attributes`].

use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Expr, Ident, Member, Type, parse_quote};

use super::attributes::SerdeAttribute;
use super::case;
use crate::attributes::Attributes;
use crate::mistakes::Mistakes;
use crate::model::{Container, DerivedField, DerivedVariant};

const IGNORE: &str = "`#[type_info(ignore_serde)]`";

/// Settles the serde attributes of one type.
pub struct Follower<'m> {
    /// The type has `#[type_info(serde)]`.
    follows: bool,
    mistakes: &'m mut Mistakes,
}

/// A serde attribute of the type or the variant that renames all its members.
struct RenameRule<'a> {
    attribute: &'a SerdeAttribute,
    apply: fn(&str, &str) -> String,
}

impl<'m> Follower<'m> {
    pub fn settle(container: &mut Container<'_>, mistakes: &'m mut Mistakes) {
        let attributes = &container.attributes;
        // Such a type is not written from its fields, so their attributes do not matter.
        let is_written_whole = attributes.owner().is_some() || attributes.is_converted();
        if attributes.has("ignore_serde") || is_written_whole {
            return;
        }
        let mut follower = Self { follows: attributes.has("serde"), mistakes };
        follower.conversion(container);
        if container.attributes.is_converted() {
            return;
        }
        for variant in &mut container.variants {
            follower.skips(variant);
        }
        follower.transparent(container);
        follower.type_name(container);
        follower.variant_names(container);
        follower.field_names(container);
        follower.defaults(container);
        for variant in &mut container.variants {
            follower.serializers(variant);
        }
    }

    /// Whether to follow `attribute`. If the type has not asked for that, this reports a mistake.
    fn wants(&mut self, attribute: &SerdeAttribute, twin: &str) -> bool {
        if !self.follows {
            let key = &attribute.key;
            self.mistakes.at(
                attribute.span,
                format_args!(
                    "typeloom must be told what to do with `#[serde({key})]`: put `#[type_info(serde)]` \
                     on the type to follow serde's attributes, or {IGNORE} to follow none of them. \
                     For this one alone, add `#[type_info({twin})]`"
                ),
            );
        }
        self.follows
    }

    fn cannot_follow(&mut self, attribute: &SerdeAttribute, why: &str, twins: &str) {
        let key = &attribute.key;
        self.mistakes.at(
            attribute.span,
            format_args!("typeloom cannot follow `#[serde({key})]`{why}; add {twins}{IGNORE}"),
        );
    }

    /// The value of a `rename` or a `rename_all` that is to be followed.
    fn name(&mut self, attribute: &SerdeAttribute, twin: &str) -> Option<String> {
        let name = attribute.value();
        if name.is_none() {
            let why = ", since it writes and reads under one name";
            self.cannot_follow(attribute, why, &format!("`#[type_info({twin})]` or "));
        }
        name.filter(|_| self.wants(attribute, twin))
    }

    /// `from`, `try_from` and `into`.
    fn conversion(&mut self, container: &mut Container<'_>) {
        let serde = container.attributes.serde.clone();
        let from = serde.get("try_from").or(serde.get("from"));
        let into = serde.get("into");
        let Some(attribute) = from.or(into) else { return };
        let source = from.and_then(SerdeAttribute::code::<Type>);
        // Without `into`, serde writes a newtype as its field.
        let field = container.only_field().filter(|_| into.is_none()).map(|field| field.ty.clone());
        let target = into.and_then(SerdeAttribute::code::<Type>).or(field);
        let spelling = |ty: &Type| ty.to_token_stream().to_string();
        let Some(ty) = source.filter(|ty| Some(spelling(ty)) == target.as_ref().map(spelling))
        else {
            let why = " unless one type is both written and read, as with `try_from = \"T\", into = \"T\"`";
            return self.cannot_follow(attribute, why, "`#[type_info(via = T)]`, `text` or ");
        };
        if !self.wants(attribute, "via = T") {
            return;
        }
        if into.is_some() {
            container.attributes.via = Some(ty);
            container.attributes.imply("via", attribute.span);
        } else {
            container.is_validated = true;
        }
    }

    /// `skip` on the variant and on its fields.
    fn skips(&mut self, variant: &mut DerivedVariant<'_>) {
        if variant.attributes.has("ignore_serde") {
            return;
        }
        self.skip(&mut variant.attributes);
        for field in unsettled_fields(variant) {
            if !field.is_skipped() {
                self.skip(&mut field.attributes);
            }
        }
    }

    fn skip(&mut self, attributes: &mut Attributes) {
        let serde = attributes.serde.clone();
        let found = serde.iter().find(|attribute| {
            ["skip", "skip_serializing", "skip_deserializing"].contains(&&*attribute.key)
        });
        let Some(attribute) = found.filter(|_| !attributes.has("skip")) else { return };
        if !serde.is_skipped() {
            let why = ", since it skips in both directions or in none";
            self.cannot_follow(attribute, why, "`#[type_info(skip)]` or ");
        } else if self.wants(attribute, "skip") {
            attributes.imply("skip", attribute.span);
        }
    }

    fn transparent(&mut self, container: &mut Container<'_>) {
        let Some(attribute) = container.attributes.serde.get("transparent").cloned() else {
            return;
        };
        let written = Vec::from_iter(container.fields().filter(|field| !field.is_skipped()));
        match written[..] {
            // typeloom writes a newtype as its field anyway.
            [DerivedField { member: Member::Unnamed(_), .. }]
                if !container.attributes.has("case_class") => {}
            [_] => container.is_transparent = self.wants(&attribute, "via = T"),
            _ => self.cannot_follow(&attribute, " unless all other fields are skipped", ""),
        }
    }

    fn type_name(&mut self, container: &mut Container<'_>) {
        let has_name = container.shape().has_names();
        let attributes = &mut container.attributes;
        if let Some(rename) = attributes.serde.get("rename").filter(|_| has_name)
            && attributes.name.is_none()
        {
            attributes.name = self.name(rename, "name = \"...\"");
        }
    }

    fn variant_names(&mut self, container: &mut Container<'_>) {
        let outer = &container.attributes;
        // A subclass has the name of its struct.
        if outer.has("subclasses") {
            return;
        }
        let rule = outer.serde.get("rename_all").filter(|_| !outer.has("rename_all"));
        let mut rule = rule.map(|attribute| RenameRule { attribute, apply: case::variant });
        for variant in &mut container.variants {
            let Some(ident) = variant.ident.filter(|_| !variant.is_skipped()) else { continue };
            self.member_names(ident, &mut variant.attributes, &mut rule);
            let attributes = &mut variant.attributes;
            if let Some(other) = unsettled(attributes, "other")
                && self.wants(&other, "other")
            {
                attributes.imply("other", other.span);
            }
        }
    }

    fn field_names(&mut self, container: &mut Container<'_>) {
        if container.is_transparent || container.is_validated {
            return;
        }
        let outer = &container.attributes;
        for variant in container.variants.iter_mut().filter(|variant| !variant.is_skipped()) {
            let own = if variant.ident.is_some() { &variant.attributes } else { outer };
            let is_ignored = own.has("ignore_serde");
            let rule = own.serde.get("rename_all").filter(|_| !is_ignored);
            let rule = rule.or(outer.serde.get("rename_all_fields"));
            let mut rule = rule
                .filter(|_| !own.has("rename_all"))
                .map(|attribute| RenameRule { attribute, apply: case::field });
            for field in &mut variant.fields {
                let Member::Named(ident) = &field.member else { continue };
                if is_ignored {
                    field.attributes.imply("ignore_serde", field.span);
                }
                if !field.is_skipped() && !field.attributes.has("extends") {
                    self.member_names(ident, &mut field.attributes, &mut rule);
                }
            }
        }
    }

    /// Settles `rename`, `alias` and the enclosing `rename_all` for a variant or a field. A `rule`
    /// that cannot be followed is cleared, so that it is reported only once.
    fn member_names(
        &mut self,
        ident: &Ident,
        attributes: &mut Attributes,
        rule: &mut Option<RenameRule<'_>>,
    ) {
        if let Some(rename) = unsettled(attributes, "rename") {
            attributes.name = self.name(&rename, "rename = \"...\"");
        } else if let Some(RenameRule { attribute, apply }) = rule
            && attributes.name.is_none()
        {
            let case = self.name(attribute, "rename_all = \"...\"");
            attributes.name = case.map(|case| apply(&case, &ident.unraw().to_string()));
            if attributes.name.is_none() {
                *rule = None;
            }
        }
        if attributes.has("ignore_serde") {
            return;
        }
        for attribute in attributes.serde.iter().filter(|attribute| attribute.key == "alias") {
            let Some(alias) = attribute.value() else { continue };
            if !attributes.aliases.contains(&alias)
                && self.wants(attribute, &format!("alias = {alias:?}"))
            {
                attributes.implied_aliases.push(alias);
            }
        }
    }

    /// `default` on a field, and on a struct for each of its fields.
    fn defaults(&mut self, container: &mut Container<'_>) {
        let is_newtype = container.shape() == crate::model::DerivedKind::Newtype;
        let mut of_struct = container.attributes.serde.get("default").cloned();
        for variant in container.variants.iter_mut().filter(|variant| !variant.is_skipped()) {
            for field in &mut variant.fields {
                let is_skipped = field.is_skipped();
                let attributes = &mut field.attributes;
                // The field of a newtype cannot be missing, and inherited ones have their own defaults.
                if (is_newtype && !is_skipped)
                    || attributes.has("default")
                    || attributes.has("extends")
                {
                    continue;
                }
                let own = unsettled(attributes, "default");
                if let Some(own) = own.filter(|_| !variant.attributes.has("ignore_serde")) {
                    let is_met = is_skipped && own.read.is_none();
                    let twin =
                        own.value().map_or("default".into(), |make| format!("default = {make}"));
                    if !is_met && self.wants(&own, &twin) {
                        attributes.default_fn = own.code();
                        attributes.imply("default", own.span);
                    }
                } else if let Some(whole) = &of_struct {
                    if !self.wants(whole, "default") {
                        of_struct = None;
                        continue;
                    }
                    let make: Expr = whole.code().unwrap_or_else(|| {
                        container.needs_default = true;
                        parse_quote!(<Self as ::core::default::Default>::default)
                    });
                    let member = &field.member;
                    attributes.default_fn = Some(parse_quote!(|| #make().#member));
                    attributes.imply("default", whole.span);
                }
            }
        }
    }

    /// Rejects the attributes that hand a field or a variant to code that only serde can call,
    /// unless a `type_info` attribute says how to write the field.
    fn serializers(&mut self, variant: &mut DerivedVariant<'_>) {
        let is_code = |attribute: &&SerdeAttribute| {
            ["with", "serialize_with", "deserialize_with", "flatten"].contains(&&*attribute.key)
        };
        if variant.attributes.has("ignore_serde") || variant.is_skipped() {
            return;
        }
        if let Some(attribute) = variant.attributes.serde.iter().find(is_code) {
            self.cannot_follow(attribute, "", "");
        }
        for field in unsettled_fields(variant).filter(|field| !field.is_skipped()) {
            let ours = &field.attributes;
            // `generic` calls the serde impls of the field's type, not the `with` functions.
            let has_twin = ours.owner().is_some_and(|(owner, _)| owner != "generic")
                || ours.is_converted()
                || ours.has("factory")
                || ours.has("extends");
            if let Some(attribute) = ours.serde.iter().find(is_code).filter(|_| !has_twin) {
                let twins = "to the field `#[type_info(via = T)]`, `text` or ";
                self.cannot_follow(attribute, "", twins);
            }
        }
    }
}

/// Iterates over the fields whose serde attributes matter: those without `ignore_serde`, unless the
/// variant is skipped.
fn unsettled_fields<'v, 'a>(
    variant: &'v mut DerivedVariant<'a>,
) -> impl Iterator<Item = &'v mut DerivedField<'a>> {
    let is_written = !variant.is_skipped();
    let fields = variant.fields.iter_mut();
    fields.filter(move |field| is_written && !field.attributes.has("ignore_serde"))
}

/// serde's attribute `key`, unless it is ignored or has its twin of the same name.
fn unsettled(attributes: &Attributes, key: &str) -> Option<SerdeAttribute> {
    let is_settled = attributes.has("ignore_serde") || attributes.has(key);
    attributes.serde.get(key).filter(|_| !is_settled).cloned()
}

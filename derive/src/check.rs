//! The checks that involve several attributes, or an attribute and the type that it is on.

use std::collections::HashSet;

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Member, Type};

use crate::attributes::{Attributes, OWNERS};
use crate::mistakes::Mistakes;
use crate::model::{Container, DerivedField, DerivedKind, DerivedVariant};
use crate::serde::{DerivedGap, DerivedGapKind, SerdeView};
use crate::syntax;

pub fn container(container: &Container<'_>, mistakes: &mut Mistakes) {
    check_lifetimes(container, mistakes);
    check_shape(container, mistakes);
    check_one_owner(&container.attributes, mistakes);
    if container.attributes.has("serde") {
        let why = "`serde` says to follow serde's attributes";
        refuse(&container.attributes, &["ignore_serde"], why, mistakes);
    }
    if container.shape().is_written_whole() {
        return check_written_whole(container, mistakes);
    }
    check_unseen_skips(container, mistakes);
    check_variant_names(container, mistakes);
    check_other(container, mistakes);
    check_numbers(container.variants.iter().map(|variant| &variant.attributes), mistakes);
    for variant in &container.skipped_variants {
        check_subclass(container, variant, mistakes);
    }
    for variant in &container.variants {
        check_subclass(container, variant, mistakes);
        check_extends(container, variant, mistakes);
        check_field_names(variant, mistakes);
        check_numbers(variant.fields.iter().map(|field| &field.attributes), mistakes);
        variant.skipped.iter().for_each(|field| check_skipped(field, mistakes));
        for field in &variant.fields {
            check_one_owner(&field.attributes, mistakes);
            check_unnamed(container, field, mistakes);
            check_collection(field, mistakes);
            check_reference(container, field, mistakes);
        }
    }
}

/// Rejects `#[repr(packed)]`. Fields are written through references, and a packed struct's fields
/// cannot be borrowed.
pub fn representation(input: &syn::DeriveInput, mistakes: &mut Mistakes) {
    let lists = input.attrs.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    for token in
        lists.filter(|list| list.path.is_ident("repr")).flat_map(|list| list.tokens.clone())
    {
        if token.to_string() == "packed" {
            mistakes.at(
                token.span(),
                "a `TypeInfo` type cannot be `packed`; derive it for an unpacked copy",
            );
        }
    }
}

/// Reports each of `keys` that was given.
fn refuse(attributes: &Attributes, keys: &[&str], why: &str, mistakes: &mut Mistakes) {
    for (key, span) in attributes.given().filter(|(key, _)| keys.contains(key)) {
        mistakes.at(span, format_args!("remove `{key}`: {why}"));
    }
}

/// Reports every given key other than `keys` and `ignore_serde`, which is allowed anywhere.
fn allow_only(attributes: &Attributes, keys: &[&str], why: &str, mistakes: &mut Mistakes) {
    let is_allowed = |key: &&str| keys.contains(key) || *key == "ignore_serde";
    let others: Vec<_> =
        attributes.given().map(|(key, _)| key).filter(|key| !is_allowed(key)).collect();
    refuse(attributes, &others, why, mistakes);
}

/// Rejects lifetime parameters, because a deserialized value must own its data.
fn check_lifetimes(container: &Container<'_>, mistakes: &mut Mistakes) {
    for lifetime in container.generics.lifetimes() {
        mistakes.at(
            lifetime.span(),
            "a `TypeInfo` type cannot borrow; hold a `String`, a `Vec` or a `Cow<'static, _>`",
        );
    }
}

fn check_shape(container: &Container<'_>, mistakes: &mut Mistakes) {
    let mut refuse = |keys: &[&str], why: &str| refuse(&container.attributes, keys, why, mistakes);
    let names = &["name", "alias", "rename_all"];
    match container.shape() {
        DerivedKind::Enum | DerivedKind::Subclasses => {
            refuse(&["case_class"], "only a struct can be a case class")
        }
        DerivedKind::Owned => {
            refuse(
                &["case_class", "subclasses", "name", "alias", "rename_all"],
                "another serializer writes the whole type",
            );
        }
        DerivedKind::Converted => {
            refuse(
                &["case_class", "subclasses", "name", "alias", "rename_all"],
                "the type is written as another one, which has its own names",
            );
        }
        _ => refuse(&["subclasses"], "it goes on an enum with one class in each variant"),
    }
    match container.shape() {
        DerivedKind::Newtype => {
            refuse(names, "a newtype is its inner type, and has no names of its own")
        }
        DerivedKind::Tuple => refuse(
            names,
            "a tuple struct is a Flink tuple, which has no names; or add `case_class`",
        ),
        _ => {}
    }
    if container.shape() != DerivedKind::Pojo {
        refuse(&["implements"], "only a struct with named fields can be a registered subtype");
    }
}

/// Rejects the field and variant attributes of a type that is not written from its fields, because
/// they would be ignored. If serde writes the type, an attribute is allowed beside its serde
/// equivalent.
fn check_written_whole(container: &Container<'_>, mistakes: &mut Mistakes) {
    if let Some((owner @ ("generic" | "avro"), _)) = container.attributes.owner() {
        for DerivedGap { attribute, twin, span, .. } in SerdeView::of(container).gaps {
            let why = format!("under `{owner}`, serde writes the type and ignores `{attribute}`");
            mistakes.at(span, format_args!("{why}; add `#[serde({twin})]`"));
        }
        return;
    }
    let keys = ["skip", "rename", "alias", "default", "other", "number", "via", "text"];
    let why = "the type is written whole, and not from its fields";
    for variant in container.variants.iter().chain(&container.skipped_variants) {
        refuse(&variant.attributes, &keys, why, mistakes);
        for field in variant.fields.iter().chain(&variant.skipped) {
            refuse(&field.attributes, &keys, why, mistakes);
        }
    }
}

/// Rejects a `skip` without `#[serde(skip)]` where serde reveals no name for the member. Inside a
/// serde-only type, no run-time check could detect that serde writes it.
fn check_unseen_skips(container: &Container<'_>, mistakes: &mut Mistakes) {
    for DerivedGap { kind, attribute, span, .. } in SerdeView::of(container).gaps {
        if matches!(kind, DerivedGapKind::WrittenUnseen)
            && attribute == "skip"
            && !container.attributes.has("ignore_serde")
        {
            mistakes.at(
                span,
                "inside a type that only has serde's traits, serde would write this; add `#[serde(skip)]`, \
                 or `#[type_info(ignore_serde)]` on the type if no such type holds it",
            );
        }
    }
}

fn check_other(container: &Container<'_>, mistakes: &mut Mistakes) {
    let others = container.variants.iter().filter(|variant| variant.attributes.has("other"));
    for (index, variant) in others.enumerate() {
        if index > 0 {
            refuse(&variant.attributes, &["other"], "an earlier variant has it", mistakes);
        } else if !variant.fields.is_empty() {
            refuse(&variant.attributes, &["other"], "it goes on a variant without data", mistakes);
        }
    }
    for variant in &container.skipped_variants {
        refuse(&variant.attributes, &["other"], "a skipped variant is never read", mistakes);
    }
}

fn check_numbers<'a>(members: impl Iterator<Item = &'a Attributes>, mistakes: &mut Mistakes) {
    let mut seen = HashSet::new();
    for attributes in members.filter(|own| own.number.is_some_and(|number| !seen.insert(number))) {
        refuse(attributes, &["number"], "an earlier one has the same number", mistakes);
    }
}

fn check_one_owner(attributes: &Attributes, mistakes: &mut Mistakes) {
    if attributes.is_converted() {
        refuse(attributes, &["factory"], "`via` or `text` says how it is written", mistakes);
    }
    let chooses = |key: &str| OWNERS.contains(&key) || ["via", "text"].contains(&key);
    let mut owners = attributes.given().filter(|(key, _)| chooses(key));
    if let (Some((first, _)), Some((second, span))) = (owners.next(), owners.next()) {
        mistakes
            .at(span, format_args!("`{first}` and `{second}` each choose a serializer; keep one"));
    }
}

/// Old data is matched by name, so no name or alias may stand for two things.
fn check_distinct<'a>(
    what: &str,
    named: impl Iterator<Item = (&'a String, &'a Attributes, Span)>,
    mistakes: &mut Mistakes,
) {
    let mut seen = HashSet::new();
    for (name, attributes, span) in named {
        for name in [name].into_iter().chain(&attributes.aliases).filter(|&name| !seen.insert(name))
        {
            mistakes.at(
                span,
                format_args!(
                    "another {what} already has the name or alias `{name}`; change one of them"
                ),
            );
        }
    }
}

fn check_variant_names(container: &Container<'_>, mistakes: &mut Mistakes) {
    let variants = container.variants.iter();
    check_distinct(
        "variant",
        variants.filter_map(|v| Some((&v.name, &v.attributes, v.ident?.span()))),
        mistakes,
    );
}

fn check_field_names(variant: &DerivedVariant<'_>, mistakes: &mut Mistakes) {
    let mut fields: Vec<_> =
        variant.fields.iter().filter(|field| !field.attributes.has("extends")).collect();
    fields.sort_by_key(|field| field.declared_at);
    check_distinct(
        "field",
        fields.into_iter().map(|field| (&field.name, &field.attributes, field.span)),
        mistakes,
    );
}

/// Checks that a variant of a class hierarchy holds exactly one class, with no attributes of its
/// own but `unregistered`.
fn check_subclass(
    container: &Container<'_>,
    variant: &DerivedVariant<'_>,
    mistakes: &mut Mistakes,
) {
    if container.shape() != DerivedKind::Subclasses {
        return refuse(
            &variant.attributes,
            &["unregistered"],
            "it needs `subclasses` on the enum",
            mistakes,
        );
    }
    allow_only(
        &variant.attributes,
        &["unregistered"],
        "a subclass has the names of its struct",
        mistakes,
    );
    match &variant.fields[..] {
        [class] if matches!(class.member, Member::Unnamed(_)) && variant.skipped.is_empty() => {
            allow_only(&class.attributes, &[], "the variant holds a class as it is", mistakes);
        }
        _ => mistakes.at(
            variant.ident.span(),
            "with `subclasses`, each variant holds one struct, as in `Circle(Circle)`",
        ),
    }
}

/// Checks `extends`: as in Java, only a class can have a superclass, and at most one.
fn check_extends(container: &Container<'_>, variant: &DerivedVariant<'_>, mistakes: &mut Mistakes) {
    let bases = variant.fields.iter().filter(|field| field.attributes.has("extends"));
    for (index, DerivedField { attributes, .. }) in bases.enumerate() {
        if container.shape() != DerivedKind::Pojo {
            refuse(
                attributes,
                &["extends"],
                "only a struct with named fields can have a superclass",
                mistakes,
            );
        } else if index > 0 {
            refuse(attributes, &["extends"], "a class has one superclass", mistakes);
        } else {
            allow_only(
                attributes,
                &["extends"],
                "inherited fields keep their own attributes",
                mistakes,
            );
        }
    }
}

fn check_skipped(field: &DerivedField<'_>, mistakes: &mut Mistakes) {
    allow_only(
        &field.attributes,
        &["skip", "default"],
        "a skipped field is never written",
        mistakes,
    );
}

fn check_unnamed(container: &Container<'_>, field: &DerivedField<'_>, mistakes: &mut Mistakes) {
    if matches!(field.member, Member::Unnamed(_)) || container.is_transparent {
        refuse(
            &field.attributes,
            &["rename", "alias"],
            "this field is known by its position",
            mistakes,
        );
    }
    if container.shape() == DerivedKind::Newtype {
        refuse(
            &field.attributes,
            &["default", "decimal", "precision", "number"],
            "put it on the field that holds the newtype",
            mistakes,
        );
    }
}

/// Rejects `list` and `bare` on types where they would have no effect, because the bytes would not
/// be the ones that the user expects.
fn check_collection(field: &DerivedField<'_>, mistakes: &mut Mistakes) {
    // With `via`, the field's declared type says nothing about what is written.
    if field.attributes.has("via") {
        return;
    }
    let ty = syntax::collection(field.ty);
    let name = syntax::name(ty);
    let is_single = syntax::is_plain(ty) || matches!(syntax::bare(ty), Type::Tuple(_));
    let is_map_or_set =
        syntax::is_container(ty) && (name.ends_with("Map") || name.ends_with("Set"));
    if is_single || is_map_or_set {
        refuse(&field.attributes, &["list"], "it goes on a `Vec` or another sequence", mistakes);
    }
    if is_single {
        refuse(&field.attributes, &["bare"], "it goes on a list, a set or a map", mistakes);
    } else if name == "Vec" && !field.attributes.has("list") {
        refuse(
            &field.attributes,
            &["bare"],
            "a `Vec` is an array unless you write `list, bare`",
            mistakes,
        );
    }
}

/// Rejects a field that holds a reference, which cannot be deserialized, unless a factory, a
/// conversion or another serializer handles the field.
fn check_reference(container: &Container<'_>, field: &DerivedField<'_>, mistakes: &mut Mistakes) {
    let attributes = &field.attributes;
    let has_factory = attributes.factory.is_some() || container.attributes.factory.is_some();
    let has_own_way = has_factory || attributes.is_converted() || attributes.owner().is_some();
    if let Some(reference) = syntax::static_reference(field.ty).filter(|_| !has_own_way) {
        mistakes.at(
            reference.span(),
            "a reference cannot be read back; hold a `Cow<'static, _>`, which takes a literal without \
             copying it, or a `String` or a `Vec`, or mark the field `#[type_info(skip)]`",
        );
    }
}

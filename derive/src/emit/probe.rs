//! Emits code that selects, at compile time, the owner of each field's type. An owner is what
//! describes and serializes a type: its `TypeInfo` impl, serde, a backend or a custom serializer.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Type;

use super::at;
use crate::attributes::Attributes;
use crate::model::{Container, DerivedField};
use crate::syntax;

/// Returns the owner that an attribute names, if any. The emitted macro call is a compile error if
/// the owner's Cargo feature is off.
pub fn owner_of_type(attributes: &Attributes) -> Option<TokenStream> {
    if let Some(backend) = &attributes.backend {
        return Some(quote_spanned!(at(&backend)=> __private::Own<#backend>));
    }
    let (key, span) = attributes.owner()?;
    let key = format_ident!("{key}", span = span);
    Some(quote_spanned!(at(&key)=> __private::owner::#key!()))
}

/// Returns the owners that accept any type, for a type that a factory will describe.
fn for_a_factory() -> TokenStream {
    quote!(__private::AnyOwners)
}

/// A `BindFn` for a generic parameter.
pub fn bind_parameter(parameter: &syn::Ident) -> TokenStream {
    let chosen = choose(&syn::parse_quote!(#parameter), &for_a_factory());
    quote!(|__binder, __at| #chosen.bind::<#parameter>(__binder, __at))
}

/// An expression that adds the nodes of a field to `__binder`, at `__at`.
pub fn bind_field(container: &Container<'_>, field: &DerivedField<'_>) -> TokenStream {
    let ty = field.ty;
    let attributes = &field.attributes;
    let remembered = remember_serde(ty);
    let id = if attributes.is_converted() {
        let conversion = |part: &Type| conversion(attributes, part);
        let chosen = reach(ty, &quote!(__private::DefaultOwners), &conversion);
        quote_spanned!(at(&ty)=> { let __owner = #chosen; __owner.bind::<#ty>(__binder, __at) })
    } else if let Some(factory) = &attributes.factory
        && attributes.owner().is_none()
    {
        let owners = for_a_factory();
        let described = |part: &Type| {
            let chosen = choose(part, &owners);
            quote_spanned!(at(&factory)=> #chosen.under_factory(&__factory))
        };
        let chosen = reach(ty, &owners, &described);
        quote_spanned! {at(&factory)=> {
            let __factory = #factory;
            #chosen.bind_with_factory::<#ty, _>(__factory, __binder, __at)
        }}
    } else {
        bind_as_owned(container, field)
    };
    quote!({ #remembered #id })
}

/// Binds a field to the owner that its attributes name, or else to the default ones.
fn bind_as_owned(container: &Container<'_>, field: &DerivedField<'_>) -> TokenStream {
    let ty = field.ty;
    let attributes = &field.attributes;
    let owners = match owner_of_type(attributes) {
        Some(owner) if attributes.has("protobuf") => {
            quote!((__private::ReflectedMessage, #owner, __private::NoOwner))
        }
        Some(owner) => quote!((#owner, __private::NoOwner, __private::NoOwner)),
        None if container.attributes.factory.is_some() => for_a_factory(),
        None => quote!(__private::DefaultOwners),
    };
    let chosen =
        if attributes.has("generic") { choose_generic(ty, &owners) } else { choose(ty, &owners) };
    let mut id = if syntax::is_fixed_width(ty) {
        quote!(__binder.bind::<#ty>(__at))
    } else {
        quote_spanned!(at(&ty)=> #chosen.bind::<#ty>(__binder, __at))
    };
    if attributes.has("custom") {
        // If every part of the type has `TypeInfo`, `custom` can only refer to the whole type.
        let whole = quote!(<__private::CustomOwner as __private::Owner<#ty>>::bind(__binder, __at));
        id = quote!(if <__private::Is<#ty>>::NATIVE { #whole } else { #id });
    }
    let generic = attributes.has("generic").then(|| quote!(__private::Directive::Generic));
    let factory = attributes.factory.as_ref().map(|factory| {
        quote_spanned!(at(&factory)=> __private::Directive::Factory(__private::Factory::new::<#ty, _>(#factory)))
    });
    for directive in generic.into_iter().chain(factory) {
        id = quote!({ let __inner = #id; __binder.with_directive(#directive, __inner) });
    }
    id
}

/// The owner that converts a type with `via` or `text`.
pub fn conversion_of_type(container: &Container<'_>) -> TokenStream {
    conversion(&container.attributes, &syn::parse_quote!(Self))
}

/// The owner that converts `ty` as `via` or `text` says. Converting a reference saves a clone.
fn conversion(attributes: &Attributes, ty: &Type) -> TokenStream {
    let owner = |conversion| quote!(__private::Chosen::<__private::Converted<#conversion>>::NEW);
    match &attributes.via {
        Some(via) => {
            let by_reference = owner(quote!(__private::ViaReference<#via>));
            first_that_owns(ty, [by_reference], owner(quote!(__private::ViaClone<#via>)))
        }
        None => owner(quote!(__private::Text)),
    }
}

/// Selects the owner that `special` returns for `ty` if it applies, or else for the outermost parts
/// of `ty` to which it applies. The other parts get one of `owners`. If it applies to no part, the
/// emitted code does not compile.
fn reach(ty: &Type, owners: &TokenStream, special: &dyn Fn(&Type) -> TokenStream) -> TokenStream {
    let reached = syntax::reached_arguments(ty);
    // Add one choice for each argument, in which `special` must apply to that argument.
    let mut choices = vec![special(ty)];
    for &required in &reached {
        let arguments = syntax::arguments(ty).into_iter().map(|argument| {
            if std::ptr::eq(argument, required) {
                reach(argument, owners, special)
            } else if reached.iter().any(|&each| std::ptr::eq(each, argument)) {
                let if_served = reach(argument, owners, special);
                first_that_owns(argument, [if_served], choose(argument, owners))
            } else {
                choose(argument, owners)
            }
        });
        let arguments = list(arguments.collect());
        choices.push(quote!(#arguments.container()));
    }
    let last = choices.pop().unwrap_or_default();
    first_that_owns(ty, choices, last)
}

/// Picks the first of `choices` that owns `ty`, or else `last`.
fn first_that_owns(
    ty: &Type,
    choices: impl IntoIterator<Item = TokenStream, IntoIter: DoubleEndedIterator>,
    last: TokenStream,
) -> TokenStream {
    choices.into_iter().rfold(last, |rest, first| quote!((&&#first.or::<#ty, _>(#rest)).pick()))
}

/// The owners of a type's arguments as one value.
fn list(owners: Vec<TokenStream>) -> TokenStream {
    owners
        .iter()
        .rfold(quote!(__private::ArgumentOwners::NONE), |rest, first| quote!(#first.before(#rest)))
}

/// Picks an owner for `ty`, after picking one for each of its arguments.
fn choose(ty: &Type, owners: &TokenStream) -> TokenStream {
    let arguments = if syntax::is_container(ty) { syntax::arguments(ty) } else { vec![] };
    let arguments = list(arguments.into_iter().map(|each| choose(each, owners)).collect());
    let probe = |arguments| quote!((&&&&&&#arguments.of::<#ty, #owners>()).choose());
    if syntax::is_container_by_feature(ty) {
        // It may be an alias, which is never taken apart.
        let native = quote!(__private::Chosen::<__private::Native>::NEW);
        let container = quote!(#arguments.container().once_serde_only());
        return first_that_owns(ty, [native, container], probe(list(vec![])));
    }
    probe(arguments)
}

/// Picks an owner for `ty` in a field that is marked `generic`. It ignores any `TypeInfo` impl that
/// a Cargo feature provides for a part.
fn choose_generic(ty: &Type, owners: &TokenStream) -> TokenStream {
    let mut choices = vec![quote!(__private::Chosen::<__private::Serde>::NEW.once_serde_only())];
    if syntax::is_container(ty) && !syntax::is_container_by_feature(ty) {
        let arguments = syntax::arguments(ty).into_iter().map(|each| choose_generic(each, owners));
        let arguments = list(arguments.collect());
        choices.push(quote!(#arguments.container()));
    }
    first_that_owns(ty, choices, choose(ty, owners))
}

/// Emits statements that record the serde impls of the parts of `ty` that may be native only
/// because of a Cargo feature or a later derive. `restore` uses those impls to read what the
/// fallback wrote for the parts.
fn remember_serde(ty: &Type) -> TokenStream {
    let is = quote!(<__private::Is<#ty>>);
    let own = if ["HashMap", "HashSet"].contains(&&*syntax::name(ty)) {
        quote!(#is::remember_namesake(__binder);)
    } else if syntax::is_plain(ty) || syntax::is_standard_container(ty) {
        quote!()
    } else {
        quote!(#is::remember_serde(__binder, #is::AUDITED);)
    };
    let arguments = if syntax::is_container(ty) { syntax::arguments(ty) } else { vec![] };
    let inside = arguments.into_iter().map(remember_serde);
    quote!(#own #(#inside)*)
}

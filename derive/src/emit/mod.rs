//! The code that a derive expands to.

mod describe;
mod fields;
mod native;
mod probe;
mod serde_gaps;
mod steps;

use proc_macro_crate::FoundCrate;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Type, parse_quote};

use crate::bounds;
use crate::model::{Container, DerivedField, DerivedKind, DerivedVariant};

pub fn container(container: &Container<'_>) -> TokenStream {
    let mut generics = bounds::generics(container);
    if let Some(owner) =
        probe::owner_of_type(&container.attributes).filter(|_| !generics.params.is_empty())
    {
        generics.make_where_clause().predicates.push(parse_quote!(#owner: __private::Owner<Self>));
    }
    let (parameters, arguments, where_clause) = generics.split_for_impl();
    let ident = container.ident;
    let krate = crate_path(container);
    let implement = |name: TokenStream, items: TokenStream| {
        quote! {
            #[automatically_derived]
            impl #parameters __private::#name for #ident #arguments #where_clause { #items }
        }
    };

    let items = [describe::method, native::items].map(|items| items(container));
    let mut impls = vec![implement(quote!(TypeInfo), quote!(#(#items)*))];
    if container.shape() != DerivedKind::Newtype && !container.shape().is_written_whole() {
        let items = [fields::items, steps::method].map(|items| items(container));
        impls.push(implement(quote!(record::HasFields), quote!(#(#items)*)));
        impls.push(implement(quote!(record::Derived), describe::spec(container)));
    }
    for object in &container.attributes.implements {
        let (object, traits) = match object {
            Type::TraitObject(object) => (quote!(#object), object.bounds.to_token_stream()),
            path => (quote!(dyn #path), quote!(#path)),
        };
        // A generic type may implement the trait for only some arguments.
        let mut generics = generics.clone();
        if !generics.params.is_empty() {
            generics.make_where_clause().predicates.push(parse_quote!(Self: #traits));
        }
        let where_clause = &generics.where_clause;
        let items = subtype(&object);
        impls.push(quote! {
            #[automatically_derived]
            impl #parameters __private::Subtype<#object> for #ident #arguments #where_clause { #items }
        });
    }
    let serde_gaps = serde_gaps::registration(container);
    quote! {
        #[allow(unused_imports, unreachable_code, unreachable_patterns, unused_variables, deprecated, unexpected_cfgs, clippy::all, clippy::pedantic)]
        const _: () = {
            use #krate::__private;
            use #krate::__private::ranks::*;
            #(#impls)*
            #serde_gaps
        };
    }
}

/// Emits the mistakes as compile errors, plus a stub impl so that each use of the type does not
/// cause a further error.
pub fn refusal(container: &Container<'_>, mistakes: syn::Error) -> TokenStream {
    let mistakes = mistakes.into_compile_error();
    let mut generics = container.generics.clone();
    generics.make_where_clause().predicates.push(parse_quote!(Self: 'static));
    let (parameters, arguments, where_clause) = generics.split_for_impl();
    let ident = container.ident;
    let krate = crate_path(container);
    quote! {
        #mistakes
        const _: () = {
            use #krate::__private;
            impl #parameters __private::TypeInfo for #ident #arguments #where_clause {
                fn describe_type(_: &mut __private::Binder, _: __private::NativePosition) -> __private::Id {
                    ::core::unreachable!()
                }
            }
        };
    }
}

/// The path of the `typeloom` crate, under whatever name the user's manifest gives it.
fn crate_path(container: &Container<'_>) -> TokenStream {
    if let Some(path) = &container.attributes.krate {
        return quote!(#path);
    }
    let name = match proc_macro_crate::crate_name("typeloom") {
        Ok(FoundCrate::Name(name)) => format_ident!("{name}"),
        _ => format_ident!("typeloom"),
    };
    quote!(::#name)
}

fn subtype(object: &TokenStream) -> TokenStream {
    let upcast = quote_spanned!(at(&object)=> __object);
    quote! {
        fn into_trait_object(__this: Self) -> __private::Box<#object> {
            __private::Box::new(__this)
        }

        fn trait_object_as_any<'__a>(__object: &'__a (#object + 'static)) -> &'__a dyn __private::Any {
            #upcast
        }
    }
}

/// Returns a span that points errors at `tokens`, but still resolves the derive's own locals.
fn at(tokens: &impl Spanned) -> Span {
    Span::call_site().located_at(tokens.span())
}

/// `Self` or `Self::Variant`.
fn path(variant: &DerivedVariant<'_>) -> TokenStream {
    variant.ident.map_or(quote!(Self), |ident| quote!(Self::#ident))
}

/// A name for the field at each index, in patterns and as a local.
fn locals(variant: &DerivedVariant<'_>) -> Vec<syn::Ident> {
    (0..variant.fields.len()).map(|index| format_ident!("__field{index}")).collect()
}

/// A pattern that binds the written fields to their [`locals`].
fn pattern(variant: &DerivedVariant<'_>) -> TokenStream {
    let path = path(variant);
    let locals = locals(variant);
    let members = variant.fields.iter().map(|field| &field.member);
    quote!(#path { #(#members: #locals,)* .. })
}

/// Builds a variant from `values`, which are evaluated in written order.
fn construct(
    variant: &DerivedVariant<'_>,
    values: impl Iterator<Item = TokenStream>,
) -> TokenStream {
    let members = variant.fields.iter().chain(&variant.skipped).map(|field| &field.member);
    let path = path(variant);
    let values = values.chain(variant.skipped.iter().map(default_value));
    quote!(#path { #(#members: #values),* })
}

/// Emits code that resets the skipped fields of the struct `__value` to their defaults.
fn reset_skipped(variant: &DerivedVariant<'_>) -> TokenStream {
    let members = variant.skipped.iter().map(|field| &field.member);
    let values = variant.skipped.iter().map(default_value);
    quote!(#(__value.#members = #values;)*)
}

fn default_value(field: &DerivedField<'_>) -> TokenStream {
    let ty = field.ty;
    match &field.attributes.default_fn {
        Some(function) => quote_spanned!(at(&function)=> (#function)()),
        None => quote_spanned!(at(&ty)=> <#ty as ::core::default::Default>::default()),
    }
}

/// Emits the `NativePosition` of a field. A newtype's field inherits the newtype's position,
/// `__at`.
fn position(container: &Container<'_>, field: &DerivedField<'_>) -> TokenStream {
    let base = match container.shape() {
        DerivedKind::Pojo => quote!(__private::NativePosition::POJO_FIELD),
        DerivedKind::Newtype => quote!(__at),
        _ => quote!(__private::NativePosition::PLAIN),
    };
    let changes = ["list", "bare"].into_iter().filter(|key| field.attributes.has(key));
    let changes = changes.map(|key| format_ident!("{key}"));
    quote!(#base #(.#changes())*)
}

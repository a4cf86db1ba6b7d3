//! Registers with core the `type_info` attributes of a type that serde would ignore.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;

use crate::model::Container;
use crate::serde::{DerivedGap, DerivedGapKind, SerdeView};

/// The item that registers the type's gaps, if it has any.
pub fn registration(container: &Container<'_>) -> TokenStream {
    let SerdeView { names, field_sets, gaps } = SerdeView::of(container);
    if gaps.is_empty() {
        return quote!();
    }
    let ident = container.ident;
    let name = ident.unraw().to_string();
    // Whether a generic type has serde's traits depends on its arguments.
    let may_have_serde = if container.generics.params.is_empty() {
        quote!(<__private::Is<#ident>>::SERIALIZES || <__private::Is<#ident>>::DESERIALIZES)
    } else {
        quote!(true)
    };
    let gaps = gaps.iter().map(gap);
    quote! {
        struct __Neighbor;

        __private::inventory::submit! {
            __private::gaps::TypeWithGaps {
                neighbor: ::core::any::type_name::<__Neighbor>,
                ident: #name,
                may_have_serde: #may_have_serde,
                serde_names: &[#(#names),*],
                field_sets: &[#(&[#(#field_sets),*]),*],
                gaps: &[#(#gaps),*],
            }
        }
    }
}

fn gap(DerivedGap { kind, member, attribute, twin, .. }: &DerivedGap) -> TokenStream {
    let kind = match kind {
        DerivedGapKind::Written(Some(key)) => quote!(WrittenField(#key)),
        DerivedGapKind::Written(None) | DerivedGapKind::WrittenUnseen => quote!(Written),
        DerivedGapKind::WrittenVariant(name) => quote!(WrittenVariant(#name)),
        DerivedGapKind::UnknownName(name) => quote!(UnknownName(#name)),
        DerivedGapKind::OptionalDefault(name) => quote!(OptionalDefault(#name)),
    };
    quote! {
        __private::gaps::SerdeGap {
            kind: __private::gaps::GapKind::#kind,
            member: #member,
            attribute: #attribute,
            twin: #twin,
        }
    }
}

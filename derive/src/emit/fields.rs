//! The `HasFields` impl, through which the interpreters reach a value.

use proc_macro2::TokenStream;
use quote::quote;

use super::{construct, locals, path, pattern, reset_skipped};
use crate::model::{Container, DerivedVariant};

pub fn items(container: &Container<'_>) -> TokenStream {
    let variants = &container.variants;
    let indexes = 0..variants.len();
    let paths = variants.iter().map(path);
    let skipped_paths = container.skipped_variants.iter().map(path);
    let by_variant = match &variants[..] {
        [only @ DerivedVariant { ident: None, .. }] => refill(only),
        _ => quote! {
            fn variant_of(__value: &Self) -> __private::usize {
                match *__value {
                    #(#paths { .. } => #indexes,)*
                    #(#skipped_paths { .. } => __private::record::SKIPPED_VARIANT,)*
                }
            }
        },
    };
    // With a pattern for each field, the compiler's memory would grow with the cube of their number.
    let fields = variants.iter().map(|variant| {
        let (pattern, locals) = (pattern(variant), locals(variant));
        let indexes = 0..locals.len();
        quote!(#pattern => match __index { #(#indexes => __private::Some(#locals),)* _ => __private::None })
    });
    let assemble = variants.iter().enumerate().map(|(index, variant)| {
        let locals = locals(variant);
        let types = variant.fields.iter().map(|field| field.ty);
        let value = construct(
            variant,
            locals.iter().map(|local| quote!(__private::record::filled(#local)?)),
        );
        quote!(#index => {
            #(let mut #locals = __private::None::<#types>;)*
            __fill(&mut [#(&mut #locals),*])?;
            __private::Ok(#value)
        })
    });
    quote! {
        #by_variant

        fn field_of(__value: &Self, __index: __private::usize) -> __private::Option<&dyn __private::Any> {
            match __value {
                #(#fields,)*
                _ => __private::None,
            }
        }

        fn assemble(__variant: __private::usize, __fill: __private::FillFields<'_>) -> __private::Result<Self> {
            match __variant {
                #(#assemble)*
                _ => __private::Err(__private::record::no_such_variant()),
            }
        }
    }
}

fn refill(variant: &DerivedVariant<'_>) -> TokenStream {
    let reset = reset_skipped(variant);
    let pattern = pattern(variant);
    let locals = locals(variant);
    quote! {
        fn refill(__value: &mut Self, __variant: __private::usize, __fill: __private::FillFields<'_>) -> __private::Result<()> {
            __private::record::only_variant(__variant)?;
            #reset
            let #pattern = __value;
            __fill(&mut [#(#locals),*])
        }
    }
}

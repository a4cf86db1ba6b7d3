//! Emits a type's field offsets and types, so that steps can write it in any layout and format.

use proc_macro2::TokenStream;
use quote::quote;

use super::{construct, default_value, locals, path, pattern};
use crate::model::{Container, DerivedKind, DerivedVariant};

/// The `shape` of `HasFields`.
pub fn method(container: &Container<'_>) -> TokenStream {
    // The order of inherited fields is not known until all the classes are.
    if container.shape() == DerivedKind::Subclasses || container.base().is_some() {
        return quote!();
    }
    let shape = match &container.variants[..] {
        [only @ DerivedVariant { ident: None, .. }] => of_struct(only),
        _ => of_enum(container),
    };
    quote! {
        fn shape() -> __private::Option<__private::Shape> {
            __private::Some(#shape)
        }
    }
}

// SAFETY of the emitted code: the written and the skipped fields together are all of the struct's
// fields, or the expression from `construct` would not compile. They are aligned, or the references
// to them would not compile.
fn of_struct(variant: &DerivedVariant<'_>) -> TokenStream {
    let written = variant.fields.iter().map(|field| {
        let (ty, member) = (field.ty, &field.member);
        quote!(__private::RustField::new::<#ty>(::core::mem::offset_of!(Self, #member)))
    });
    let skipped = variant.skipped.iter().map(|field| {
        let (ty, member, value) = (field.ty, &field.member, default_value(field));
        quote! {
            __private::RustField::skipped::<#ty>(
                ::core::mem::offset_of!(Self, #member),
                || __private::record::skipped::<#ty>(|| #value),
            )
        }
    });
    let fields = written.chain(skipped);
    quote!({
        let __fields: &[__private::RustField] = const { &[#(#fields),*] };
        __private::Shape::Struct(unsafe { __private::RustStruct::new::<Self>(__fields) })
    })
}

// SAFETY of the emitted code: each list of addresses is made from the same fields as the list of types.
fn of_enum(container: &Container<'_>) -> TokenStream {
    let (mut types, mut writes, mut reads, mut reads_into) = (vec![], vec![], vec![], vec![]);
    for (index, variant) in container.variants.iter().enumerate() {
        let own = Vec::from_iter(variant.fields.iter().map(|field| field.ty));
        let pattern = pattern(variant);
        let locals = locals(variant);
        types.push(quote!(&[#(__private::ValueType::of::<#own>()),*]));
        writes.push(quote! {
            #pattern => unsafe { __steps.write(#index, &[#(::core::ptr::from_ref(#locals).cast()),*], __w) }
        });
        let value =
            construct(variant, locals.iter().map(|local| quote!(unsafe { #local.assume_init() })));
        reads.push(quote!(#index => {
            #(let mut #locals = ::core::mem::MaybeUninit::<#own>::uninit();)*
            unsafe { __variant.read(&[#(#locals.as_mut_ptr().cast()),*], __r)? };
            __private::Some(#value)
        }));
        // A variant's skipped field cannot be reset in place, so such a variant is read anew.
        if variant.skipped.is_empty() && !variant.fields.is_empty() {
            reads_into.push(quote! {
                (#index, #pattern) => __private::Some(unsafe {
                    __variant.read_into(&[#(::core::ptr::from_mut(#locals).cast()),*], __r)
                })
            });
        }
    }
    let skipped = container.skipped_variants.iter().map(path);
    let value = if writes.is_empty() { quote!(*__value) } else { quote!(__value) };
    quote! {
        __private::Shape::Enum(const { &[#(#types),*] }, |__steps| __steps.with_code::<Self>(
            |__steps, __value, __w| match #value {
                #(#writes,)*
                #(#skipped { .. } => __private::None,)*
            },
            |__variant, __r| match __variant.index() {
                #(#reads)*
                _ => __private::None,
            },
            |__variant, __value, __r| match (__variant.index(), __value) {
                #(#reads_into,)*
                _ => __private::None,
            },
        ))
    }
}

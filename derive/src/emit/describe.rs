//! The tables from which core builds a type's descriptor.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;

use super::{at, construct, default_value, position, probe};
use crate::model::{Container, DerivedField, DerivedKind, DerivedVariant};

/// `TypeInfo::describe_type`.
pub fn method(container: &Container<'_>) -> TokenStream {
    let declaration = declaration(container);
    let body = match (probe::owner_of_type(&container.attributes), container.fields().next()) {
        (Some(owner), _) if container.attributes.has("protobuf") => {
            let bind = quote_spanned!(at(&container.ident)=> __private::bind_message!(#owner));
            quote!(__binder.declared(&#declaration, #bind))
        }
        (Some(owner), _) => {
            let bind =
                quote_spanned!(at(&container.ident)=> <#owner as __private::Owner<Self>>::bind);
            quote!(__binder.declared(&#declaration, #bind))
        }
        _ if container.shape() == DerivedKind::Converted => {
            let conversion = probe::conversion_of_type(container);
            quote! {
                __binder.converted_type::<Self>(__at, &#declaration, |__binder, __at| {
                    #conversion.bind::<Self>(__binder, __at)
                })
            }
        }
        (_, Some(field)) if container.shape() == DerivedKind::Newtype => {
            let ty = field.ty;
            let member = &field.member;
            let position = position(container, field);
            let bind = probe::bind_field(container, field);
            let wrap = if container.is_validated {
                quote!(__private::validated::<Self, #ty>(__inner))
            } else {
                let value = construct(&container.variants[0], [quote!(__inner)].into_iter());
                quote!(__private::Ok(#value))
            };
            // Resetting a skipped field or validating needs a new value, so neither works in place.
            let in_place = container.variants[0].skipped.is_empty() && !container.is_validated;
            quote! {
                __binder.newtype::<Self, #ty>(
                    __at,
                    &#declaration,
                    (|__this| &__this.#member, |__this| #in_place.then_some(&mut __this.#member), |__inner| #wrap),
                    |__binder, __at| { let __at = #position; #bind },
                )
            }
        }
        _ => quote!(__binder.record(&__private::record::DerivedType::of::<Self>())),
    };
    quote! {
        fn describe_type(__binder: &mut __private::Binder, __at: __private::NativePosition) -> __private::Id {
            #body
        }
    }
}

/// `Derived::SPEC`.
pub fn spec(container: &Container<'_>) -> TokenStream {
    let shape = match container.shape() {
        DerivedKind::Enum => {
            let variants = container.variants.iter().map(|variant| {
                let name = &variant.name;
                let aliases = &variant.attributes.aliases;
                let fields = fields(container, variant);
                let is_other = variant.attributes.has("other");
                let number = option(variant.attributes.number.map(|number| quote!(#number)));
                quote! {
                    __private::record::VariantSpec {
                        name: #name,
                        aliases: &[#(#aliases),*],
                        is_other: #is_other,
                        number: #number,
                        fields: #fields,
                    }
                }
            });
            quote!(Enum(&[#(#variants),*]))
        }
        DerivedKind::Subclasses => {
            let members =
                container.variants.iter().zip(container.fields()).map(|(variant, field)| {
                    let class = class(field);
                    let ty = field.ty;
                    let registered = !variant.attributes.has("unregistered");
                    quote!((#class, __private::Binder::bind::<#ty>, #registered))
                });
            quote!(Subclasses(&[#(#members),*]))
        }
        shape => {
            let style = match shape {
                DerivedKind::Tuple => quote!(Tuple),
                DerivedKind::CaseClass => quote!(CaseClass),
                _ => quote!(Pojo),
            };
            let fields = fields(container, &container.variants[0]);
            let extends = option(container.base().map(class));
            quote!(Struct { style: __private::Style::#style, fields: #fields, extends: #extends })
        }
    };
    let declaration = declaration(container);
    quote! {
        const SPEC: &'static __private::record::RecordSpec =
            &__private::record::RecordSpec { declaration: #declaration, shape: __private::record::DerivedShape::#shape };
    }
}

fn option(value: Option<TokenStream>) -> TokenStream {
    value.map_or(quote!(__private::None), |value| quote!(__private::Some(#value)))
}

fn class(field: &DerivedField<'_>) -> TokenStream {
    let ty = field.ty;
    quote_spanned!(at(&ty)=> __private::record::DerivedType::of::<#ty>)
}

fn declaration(container: &Container<'_>) -> TokenStream {
    let name = &container.name;
    let aliases = &container.attributes.aliases;
    let parameters = container.generics.type_params().map(|parameter| {
        let name = parameter.ident.unraw().to_string();
        let bind = probe::bind_parameter(&parameter.ident);
        quote!((#name, #bind))
    });
    let factory = container.attributes.factory.as_ref();
    let factory = option(factory.map(
        |factory| quote_spanned!(at(&factory)=> || __private::Factory::new::<Self, _>(#factory)),
    ));
    quote! {
        __private::record::TypeDeclaration {
            name: #name,
            aliases: &[#(#aliases),*],
            parameters: const { &[#(#parameters),*] },
            factory: #factory,
        }
    }
}

fn fields(container: &Container<'_>, variant: &DerivedVariant<'_>) -> TokenStream {
    let fields =
        variant.fields.iter().filter(|field| !field.attributes.has("extends")).map(|field| {
            let DerivedField { name, declared_at, ty, .. } = field;
            let aliases = &field.attributes.aliases;
            let precision = option(field.attributes.precision.map(|digits| quote!(#digits)));
            let scale = option(field.attributes.scale.map(|digits| quote!(#digits)));
            let number = option(
                field.attributes.number.map(i32::unsigned_abs).map(|number| quote!(#number)),
            );
            let position = position(container, field);
            let bind = probe::bind_field(container, field);
            let value = default_value(field);
            let default = option(field.attributes.has("default").then(|| {
                quote! {
                    __private::DefaultValue {
                        fill: |__slot| __private::put::<#ty>(__slot, #value),
                        make: || __private::Box::<#ty>::new(#value),
                    }
                }
            }));
            quote! {
                __private::record::FieldSpec {
                    name: #name,
                    aliases: &[#(#aliases),*],
                    declared_at: #declared_at,
                    position: #position,
                    bind: |__binder, __at| #bind,
                    default: #default,
                    precision: #precision,
                    scale: #scale,
                    number: #number,
                }
            }
        });
    quote!(&[#(#fields),*])
}

//! The compiled native code of a type: one call for each field, in written order.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{construct, locals, path, pattern, position, probe, reset_skipped};
use crate::model::{Container, DerivedField, DerivedKind, DerivedVariant};
use crate::syntax;

/// The items of `TypeInfo` other than `describe_type`.
pub fn items(container: &Container<'_>) -> TokenStream {
    if container.shape() == DerivedKind::Converted {
        return converted(container);
    }
    // The order of inherited fields is not known until all the classes are.
    if matches!(container.shape(), DerivedKind::Owned | DerivedKind::Subclasses)
        || container.base().is_some()
    {
        return quote!(
            const NATIVE_FORM: __private::NativeForm = __private::NativeForm::INTERPRETED;
        );
    }
    let constants = match (container.shape(), container.fields().next()) {
        (DerivedKind::Pojo, _) => quote!(
            const NATIVE_FORM: __private::NativeForm = __private::NativeForm::POJO;
        ),
        (DerivedKind::Newtype, Some(DerivedField { ty, .. })) => quote! {
            const NATIVE_FORM: __private::NativeForm = <__private::Is<#ty>>::FORM;
            const NATIVE_PACKS: __private::bool = <__private::Is<#ty>>::PACKS;
        },
        _ => quote!(),
    };
    let write = NativeEmitter { container, way: CodeDirection::Write };
    let read = NativeEmitter { container, way: CodeDirection::Read };
    let (write, read, read_into) = match &container.variants[..] {
        [only] if container.is_validated => {
            let inner = read.each_field(only, "read");
            let value = quote!(__private::validated::<Self, _>(#(#inner)*).ok()?);
            let read_into = quote!(*__value = #value; __private::Some(()));
            (write.write_struct(only), quote!(__private::Some(#value)), read_into)
        }
        [only @ DerivedVariant { ident: None, .. }] => {
            (write.write_struct(only), read.read_struct(only), read.read_into(only))
        }
        variants => {
            (write.write_enum(variants), read.read_enum(variants), read.read_enum_into(variants))
        }
    };
    let inline = inlining(container);
    quote! {
        #constants

        #inline
        fn native_write(__value: &Self, __at: __private::NativePosition, __w: &mut __private::Writer<'_>) -> __private::Option<()> {
            #write
        }

        #inline
        fn native_read(__at: __private::NativePosition, __r: &mut __private::Reader<'_>) -> __private::Option<Self> {
            #read
        }

        #inline
        fn native_read_into(
            __value: &mut Self,
            __at: __private::NativePosition,
            __r: &mut __private::Reader<'_>,
        ) -> __private::Option<()> {
            #read_into
        }
    }
}

/// The items for a type with `via` or `text`, which call the code of the type that it converts to.
fn converted(container: &Container<'_>) -> TokenStream {
    let conversion = probe::conversion_of_type(container);
    let written = container.attributes.via.as_ref();
    let written = written.map_or(quote!(::std::string::String), |via| quote!(#via));
    quote! {
        const NATIVE_FORM: __private::NativeForm = <__private::Is<#written>>::FORM;
        const NATIVE_PACKS: __private::bool = <__private::Is<#written>>::PACKS;

        #[inline]
        fn native_write(__value: &Self, __at: __private::NativePosition, __w: &mut __private::Writer<'_>) -> __private::Option<()> {
            #conversion.write::<Self>(__value, __at, __w)
        }

        #[inline]
        fn native_read(__at: __private::NativePosition, __r: &mut __private::Reader<'_>) -> __private::Option<Self> {
            #conversion.read::<Self>(__at, __r)
        }
    }
}

/// How many fields a small struct has at most.
const SMALL: usize = 8;
/// The most number fields for which inlining is forced. With more, a call costs comparatively
/// little, and each inlined copy slows the build.
const MOST_NUMBERS: usize = 64;

/// Chooses the inline attribute. An out-of-line call keeps the cursor in memory and copies the
/// value. For a flat struct whose fields are few or all numbers, that costs more than the fields
/// themselves, so inlining is forced.
fn inlining(container: &Container<'_>) -> TokenStream {
    let are_all = |is: fn(&syn::Type) -> bool, most: usize| {
        container.fields().count() <= most && container.fields().all(|field| is(field.ty))
    };
    if are_all(syntax::is_plain, SMALL) || are_all(syntax::is_fixed_width, MOST_NUMBERS) {
        quote!(#[cfg_attr(debug_assertions, inline)] #[cfg_attr(not(debug_assertions), inline(always))])
    } else {
        quote!(#[inline])
    }
}

/// Emits prefetches for the fields of a large struct. The processor cannot speculate past a list or
/// an Option, so it would otherwise wait for each field's memory in turn.
fn prefetches(variant: &DerivedVariant<'_>) -> Vec<TokenStream> {
    let is_worth_it = variant.fields.len() > SMALL;
    let fields = variant.fields.iter().map(|field| field.ty).zip(locals(variant));
    fields
        .filter(|(ty, _)| is_worth_it && !syntax::is_fixed_width(ty))
        .map(|(ty, local)| quote!(<__private::Is<#ty>>::prefetch(#local)))
        .collect()
}

#[derive(Clone, Copy, PartialEq)]
enum CodeDirection {
    Write,
    Read,
}

struct NativeEmitter<'a> {
    container: &'a Container<'a>,
    way: CodeDirection,
}

impl NativeEmitter<'_> {
    fn write_struct(&self, variant: &DerivedVariant<'_>) -> TokenStream {
        let pattern = pattern(variant);
        let begin = self.begin();
        let end = self.end(quote!(()));
        let fields = self.each_field(variant, "write");
        let prefetches = prefetches(variant);
        quote!(let #pattern = __value; #(#prefetches;)* #begin #(#fields;)* #end)
    }

    fn read_struct(&self, variant: &DerivedVariant<'_>) -> TokenStream {
        let value = construct(variant, self.each_field(variant, "read").into_iter());
        let begin = self.begin();
        let end = self.end(quote!(__value));
        quote!(#begin let __value = #value; #end)
    }

    fn read_into(&self, variant: &DerivedVariant<'_>) -> TokenStream {
        let reset = reset_skipped(variant);
        let pattern = pattern(variant);
        let begin = self.begin();
        let fields = self.each_field(variant, "read_into");
        let end = self.end(quote!(()));
        quote!(#reset let #pattern = __value; #begin #(#fields;)* #end)
    }

    fn write_enum(&self, variants: &[DerivedVariant<'_>]) -> TokenStream {
        let arms = variants.iter().enumerate().map(|(index, variant)| {
            let pattern = pattern(variant);
            let fields = self.each_field(variant, "write");
            quote!(#pattern => { __private::record::write_variant(#index, __w)?; #(#fields;)* })
        });
        let value = if variants.is_empty() { quote!(*__value) } else { quote!(__value) };
        let begin = self.begin();
        let end = self.end(quote!(()));
        let skipped = self.container.skipped_variants.iter().map(path);
        quote!(#begin match #value { #(#arms)* #(#skipped { .. } => return __private::None,)* } #end)
    }

    fn read_enum(&self, variants: &[DerivedVariant<'_>]) -> TokenStream {
        let arms = variants.iter().enumerate().map(|(index, variant)| {
            let value = construct(variant, self.each_field(variant, "read").into_iter());
            quote!(#index => #value)
        });
        let begin = self.begin();
        let end = self.end(quote!(__value));
        quote! {
            #begin
            let __value = match __private::record::read_variant(__r)? { #(#arms,)* _ => return __private::None };
            #end
        }
    }

    /// Emits `native_read_into` for an enum. If the value already has the record's variant, its
    /// fields reuse their allocations.
    fn read_enum_into(&self, variants: &[DerivedVariant<'_>]) -> TokenStream {
        let arms = variants.iter().enumerate().map(|(index, variant)| {
            let value = construct(variant, self.each_field(variant, "read").into_iter());
            let allocates = variant.fields.iter().any(|field| !syntax::is_fixed_width(field.ty));
            if !allocates || !variant.skipped.is_empty() {
                return quote!(#index => *__value = #value,);
            }
            let pattern = pattern(variant);
            let fields = self.each_field(variant, "read_into");
            quote!(#index => match __value {
                #pattern => { #(#fields;)* }
                #[allow(unreachable_patterns)]
                _ => *__value = #value,
            },)
        });
        let begin = self.begin();
        let end = self.end(quote!(()));
        quote! {
            #begin
            match __private::record::read_variant(__r)? { #(#arms)* _ => return __private::None }
            #end
        }
    }

    /// Emits the code for the null flag and the record header. One bounds check covers both, and
    /// any numbers that follow.
    fn begin(&self) -> TokenStream {
        let step = match (self.container.shape(), self.container.fields().next()) {
            (DerivedKind::Newtype, _) => return quote!(),
            (DerivedKind::Pojo, _) => "pojo",
            (DerivedKind::Tuple, None) => "tuple0",
            _ => "level",
        };
        let room = match &self.container.variants[..] {
            [DerivedVariant { ident: None, fields, .. }] => {
                let header = usize::from(step == "pojo");
                self.room(fields, quote!(__at.flag.width() + #header))
            }
            _ => quote!(),
        };
        let write = format_ident!("write_{step}");
        let read = format_ident!("read_{step}");
        match self.way {
            CodeDirection::Write => quote!(#room __private::record::#write(__at, __w)?;),
            CodeDirection::Read => quote!(#room __private::record::#read(__at, __r)?;),
        }
    }

    fn end(&self, value: TokenStream) -> TokenStream {
        match (self.container.shape(), self.way) {
            (DerivedKind::Newtype, _) => quote!(__private::Some(#value)),
            (_, CodeDirection::Write) => quote!(__private::record::written(__w)),
            (_, CodeDirection::Read) => quote!(__private::record::was_read(#value, __r)),
        }
    }

    /// For each field, an expression that calls `method` on its local.
    fn each_field(&self, variant: &DerivedVariant<'_>, method: &str) -> Vec<TokenStream> {
        let cursor = if self.way == CodeDirection::Write { quote!(__w) } else { quote!(__r) };
        let fields = variant.fields.iter().zip(locals(variant)).enumerate();
        let calls = fields.map(|(index, (field, local))| {
            let starts_run = match index.checked_sub(1) {
                Some(before) => !syntax::is_fixed_width(variant.fields[before].ty),
                None => variant.ident.is_some(),
            };
            let room = starts_run.then(|| self.room(&variant.fields[index..], quote!(0)));
            let local = (method != "read").then(|| quote!(#local,));
            let ty = field.ty;
            let method = format_ident!("{method}");
            let at = position(self.container, field);
            quote!({ #room <__private::Is<#ty>>::#method(#local #at, #cursor)? })
        });
        calls.collect()
    }

    /// Emits one bounds check for `extra` bytes and the numbers at the start of `fields`. The
    /// optimizer then removes the checks of the individual numbers.
    fn room(&self, fields: &[DerivedField<'_>], extra: TokenStream) -> TokenStream {
        let run: Vec<_> = fields
            .iter()
            .map(|field| field.ty)
            .take_while(|ty| syntax::is_fixed_width(ty))
            .collect();
        let flags = if self.container.shape() == DerivedKind::Pojo { run.len() } else { 0 };
        let len = quote!(#extra + #flags #(+ ::core::mem::size_of::<#run>())*);
        match self.way {
            _ if run.is_empty() => quote!(),
            // A short number is stored as a whole word, which reaches past its end.
            CodeDirection::Write => quote!(__w.reserve(#len + 6).ok()?;),
            CodeDirection::Read => quote!(__r.require(#len).ok()?;),
        }
    }
}

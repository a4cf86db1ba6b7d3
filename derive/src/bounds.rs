//! The where clause of the derived impls.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::{self, Visit};
use syn::{Generics, Ident, Type, TypePath, WherePredicate, parse_quote};

use crate::attributes::Attributes;
use crate::model::{Container, DerivedField, DerivedKind};
use crate::syntax;

/// The type's generics, with `'static` on every parameter and the bounds that its fields need.
///
/// Bounds go on type parameters, not on field types. For a recursive type, a bound on a field type
/// would require the very impl that it constrains.
pub fn generics(container: &Container<'_>) -> Generics {
    let mut generics = container.generics.clone();
    let parameters: Vec<_> =
        container.generics.type_params().map(|parameter| &parameter.ident).collect();
    let mut needs = Needs { parameters: &parameters, bounds: Vec::new(), converted: None };
    match &container.attributes.bound {
        Some(given) => needs.bounds.clone_from(given),
        None if container.shape() == DerivedKind::Owned => {}
        None if container.shape() == DerivedKind::Converted => {
            let (_, arguments, _) = container.generics.split_for_impl();
            let ident = container.ident;
            needs.convert(&container.attributes, &parse_quote!(#ident #arguments));
        }
        None => {
            for field in container.fields() {
                needs.describe(field);
            }
            for variant in &container.variants {
                let defaulted =
                    variant.fields.iter().filter(|field| field.attributes.has("default"));
                let fields = defaulted.chain(&variant.skipped);
                for field in fields.filter(|field| field.attributes.default_fn.is_none()) {
                    needs.require(Some(&field.ty), quote!(::core::default::Default));
                }
            }
            if container.needs_default && !parameters.is_empty() {
                needs.bounds.push(parse_quote!(Self: ::core::default::Default));
            }
        }
    }
    let is_static =
        parameters.iter().map(|parameter| -> WherePredicate { parse_quote!(#parameter: 'static) });
    generics.make_where_clause().predicates.extend(is_static.chain(needs.bounds));
    generics
}

/// Collects the bounds that a type's fields need.
struct Needs<'a> {
    parameters: &'a [&'a Ident],
    bounds: Vec<WherePredicate>,
    /// The part of the current field that `via` or `text` converts, which needs no `TypeInfo`.
    converted: Option<&'a Type>,
}

impl<'a> Needs<'a> {
    fn describe(&mut self, field: &DerivedField<'a>) {
        if field.attributes.is_converted() {
            let mut part = field.ty;
            while let [only] = syntax::reached_arguments(part)[..] {
                part = only;
            }
            self.convert(&field.attributes, part);
            self.converted = Some(part);
        }
        if field.attributes.owner().is_none_or(|(owner, _)| owner == "generic") {
            self.visit_type(field.ty);
        }
    }

    /// Adds the bounds that `via` or `text` needs to convert `ty`.
    fn convert(&mut self, attributes: &Attributes, ty: &Type) {
        let Some(via) = &attributes.via else {
            if self.mentions_parameter(ty) && !syntax::is_container(ty) {
                self.bounds.push(parse_quote!(__private::Text: __private::Conversion<#ty>));
            }
            return;
        };
        self.visit_type(via);
        if matches!(ty, Type::Path(path) if self.starts_with_parameter(path)) {
            self.bounds.push(parse_quote!(__private::ViaClone<#via>: __private::Conversion<#ty>));
        }
    }

    /// Whether the path is a parameter, or an associated type of one.
    fn starts_with_parameter(&self, path: &TypePath) -> bool {
        match &path.qself {
            Some(qself) => self.mentions_parameter(&qself.ty),
            None => path
                .path
                .segments
                .first()
                .is_some_and(|first| self.parameters.contains(&&first.ident)),
        }
    }

    fn mentions_parameter(&self, ty: &Type) -> bool {
        let mut inner = Needs { parameters: self.parameters, bounds: Vec::new(), converted: None };
        inner.visit_type(ty);
        !inner.bounds.is_empty()
    }

    fn require(&mut self, ty: Option<&&Type>, traits: TokenStream) {
        if let Some(ty) = ty.filter(|ty| self.mentions_parameter(ty)) {
            self.bounds.push(parse_quote!(#ty: #traits));
        }
    }
}

impl<'ast> Visit<'ast> for Needs<'_> {
    fn visit_type(&mut self, ty: &'ast Type) {
        let is_converted = self.converted.is_some_and(|part| std::ptr::eq(part, ty));
        if is_converted && !syntax::is_container(ty) {
            return;
        }
        let mut arguments = syntax::arguments(ty);
        let hasher = match (ty, &*syntax::name(ty)) {
            (Type::Path(path), _) if self.starts_with_parameter(path) => {
                return self.bounds.push(parse_quote!(#ty: __private::TypeInfo));
            }
            (_, "PhantomData") => return,
            (_, "BTreeMap" | "BTreeSet") => {
                self.require(arguments.first(), quote!(::core::cmp::Ord));
                return visit::visit_type(self, ty);
            }
            (_, "HashMap" | "IndexMap") => 2,
            (_, "HashSet" | "IndexSet") => 1,
            _ => return visit::visit_type(self, ty),
        };
        self.require(arguments.first(), quote!(::core::hash::Hash + ::core::cmp::Eq));
        self.require(
            arguments.get(hasher),
            quote!(::core::hash::BuildHasher + ::core::default::Default),
        );
        arguments.truncate(hasher);
        arguments.into_iter().for_each(|argument| self.visit_type(argument));
    }
}

//! The derive's own model of a type.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Generics, Ident, Member, Type};

use crate::attributes::{AttributeTarget, Attributes, Case};
use crate::mistakes::Mistakes;
use crate::syntax;

pub struct Container<'a> {
    pub ident: &'a Ident,
    pub generics: &'a Generics,
    pub attributes: Attributes,
    /// The Java class.
    pub name: String,
    /// The variants. A struct is modelled as a single variant.
    pub variants: Vec<DerivedVariant<'a>>,
    pub skipped_variants: Vec<DerivedVariant<'a>>,
    data: &'a Data,
    /// Whether the type follows `#[serde(transparent)]`, and so is a newtype although its field has
    /// a name.
    pub is_transparent: bool,
    /// Whether the type is a newtype that is read through `TryFrom` of its field, as serde reads
    /// it.
    pub is_validated: bool,
    /// Whether the defaults of the fields come from the type's own `Default` impl.
    pub needs_default: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum DerivedKind {
    Pojo,
    Tuple,
    CaseClass,
    Newtype,
    Enum,
    Subclasses,
    /// An attribute hands the whole type to another serializer.
    Owned,
    /// `via` or `text` converts the whole type to another one.
    Converted,
}

pub struct DerivedVariant<'a> {
    /// Absent for a struct.
    pub ident: Option<&'a Ident>,
    pub attributes: Attributes,
    pub name: String,
    /// In written order. An `extends` field comes last.
    pub fields: Vec<DerivedField<'a>>,
    pub skipped: Vec<DerivedField<'a>>,
}

pub struct DerivedField<'a> {
    pub member: Member,
    pub ty: &'a Type,
    pub attributes: Attributes,
    pub name: String,
    pub declared_at: usize,
    pub span: Span,
}

impl DerivedKind {
    /// Whether a snapshot has a name for a type of this shape.
    pub fn has_names(self) -> bool {
        matches!(self, Self::Pojo | Self::CaseClass | Self::Enum | Self::Subclasses)
    }

    /// Whether a type of this shape is written as a whole, and not field by field.
    pub fn is_written_whole(self) -> bool {
        matches!(self, Self::Owned | Self::Converted)
    }
}

/// The name that `rename`, or else `rename_all`, gives.
fn renamed(ident: &Ident, attributes: &Attributes, case: Option<Case>) -> String {
    let declared = ident.unraw().to_string();
    attributes.name.clone().unwrap_or_else(|| case.map_or(declared.clone(), |case| case(&declared)))
}

impl<'a> Container<'a> {
    /// The type as it is declared. Its members have no names and no order until
    /// [`lay_out`](Self::lay_out), since serde's attributes may still change both.
    pub fn parse(input: &'a DeriveInput, mistakes: &mut Mistakes) -> Self {
        let attributes = Attributes::parse(&input.attrs, AttributeTarget::Type, mistakes);
        let mut variants = Vec::new();
        match &input.data {
            Data::Struct(data) => {
                variants.push(DerivedVariant::parse(
                    None,
                    Attributes::default(),
                    &data.fields,
                    mistakes,
                ));
            }
            Data::Enum(data) => {
                for variant in &data.variants {
                    let own = Attributes::parse(&variant.attrs, AttributeTarget::Variant, mistakes);
                    let ident = Some(&variant.ident);
                    variants.push(DerivedVariant::parse(ident, own, &variant.fields, mistakes));
                }
            }
            Data::Union(_) if attributes.owner().is_some() || attributes.is_converted() => {}
            Data::Union(data) => {
                let advice = "a union does not say which field it holds; use an enum, or add `#[type_info(custom)]`";
                mistakes.at(data.union_token.span, advice);
            }
        }
        Self {
            ident: &input.ident,
            generics: &input.generics,
            attributes,
            name: String::new(),
            variants,
            skipped_variants: Vec::new(),
            data: &input.data,
            is_transparent: false,
            is_validated: false,
            needs_default: false,
        }
    }

    /// Names the type and its members, sets the skipped ones aside, and puts the fields in written
    /// order.
    pub fn lay_out(&mut self) {
        let shape = self.shape();
        self.name = renamed(self.ident, &self.attributes, None);
        for variant in &mut self.variants {
            let mut case = self.attributes.rename_all;
            if let Some(ident) = variant.ident {
                variant.name = renamed(ident, &variant.attributes, case);
                variant.attributes.add_implied_aliases(&variant.name);
                case = variant.attributes.rename_all;
            }
            variant.lay_out(shape, case);
        }
        self.skipped_variants = self.variants.extract_if(.., |each| each.is_skipped()).collect();
        if shape == DerivedKind::CaseClass
            && self.is_tuple_struct()
            && self.attributes.name.is_none()
        {
            self.name = format!("scala.Tuple{}", self.fields().count());
        }
    }

    pub fn shape(&self) -> DerivedKind {
        let attributes = &self.attributes;
        let written_fields = self.fields().filter(|field| !field.is_skipped()).count();
        match self.data {
            _ if attributes.owner().is_some() => DerivedKind::Owned,
            _ if attributes.is_converted() => DerivedKind::Converted,
            Data::Union(_) => DerivedKind::Owned,
            Data::Enum(_) if attributes.has("subclasses") => DerivedKind::Subclasses,
            Data::Enum(_) => DerivedKind::Enum,
            _ if self.is_transparent => DerivedKind::Newtype,
            _ if attributes.has("case_class") => DerivedKind::CaseClass,
            _ if !self.is_tuple_struct() => DerivedKind::Pojo,
            _ if written_fields == 1 => DerivedKind::Newtype,
            _ => DerivedKind::Tuple,
        }
    }

    fn is_tuple_struct(&self) -> bool {
        matches!(self.data, Data::Struct(data) if matches!(data.fields, syn::Fields::Unnamed(_)))
    }

    pub fn fields(&self) -> impl Iterator<Item = &DerivedField<'a>> {
        self.variants.iter().flat_map(|variant| &variant.fields)
    }

    /// Returns the field of a newtype, unless the newtype also has skipped fields.
    pub fn only_field(&self) -> Option<&DerivedField<'a>> {
        let is_alone = self.shape() == DerivedKind::Newtype && self.fields().count() == 1;
        self.fields().next().filter(|_| is_alone)
    }

    /// The field that holds the superclass.
    pub fn base(&self) -> Option<&DerivedField<'a>> {
        self.fields().find(|field| field.attributes.has("extends"))
    }
}

impl<'a> DerivedVariant<'a> {
    fn parse(
        ident: Option<&'a Ident>,
        attributes: Attributes,
        declared: &'a syn::Fields,
        mistakes: &mut Mistakes,
    ) -> Self {
        let fields = declared.iter().zip(declared.members()).map(|(field, member)| DerivedField {
            member,
            ty: &field.ty,
            attributes: Attributes::parse(&field.attrs, AttributeTarget::Field, mistakes),
            name: String::new(),
            declared_at: 0,
            span: field.ident.as_ref().map_or(field.ty.span(), Ident::span),
        });
        Self { ident, attributes, name: String::new(), fields: fields.collect(), skipped: vec![] }
    }

    fn lay_out(&mut self, shape: DerivedKind, case: Option<Case>) {
        self.skipped = self.fields.extract_if(.., |field| field.is_skipped()).collect();
        for (index, field) in self.fields.iter_mut().enumerate() {
            field.declared_at = index;
            field.name = match &field.member {
                Member::Named(ident) => renamed(ident, &field.attributes, case),
                Member::Unnamed(_) if shape == DerivedKind::CaseClass => format!("_{}", index + 1),
                Member::Unnamed(_) => format!("f{index}"),
            };
            field.attributes.add_implied_aliases(&field.name);
        }
        if shape == DerivedKind::Pojo {
            self.sort_as_flink_does();
        }
    }

    fn sort_as_flink_does(&mut self) {
        let utf16 = |name: &str| name.encode_utf16().collect::<Vec<_>>();
        self.fields
            .sort_by_cached_key(|field| (field.attributes.has("extends"), utf16(&field.name)));
    }

    pub fn is_skipped(&self) -> bool {
        self.attributes.has("skip")
    }
}

impl DerivedField<'_> {
    pub fn is_skipped(&self) -> bool {
        self.attributes.has("skip") || syntax::name(self.ty) == "PhantomData"
    }
}

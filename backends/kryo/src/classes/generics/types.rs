//! Types as Kryo follows them.

use crate::classes::{ClassId, Classes, FLINK_TUPLE, Signature, builtin};

/// A [`Signature`] whose classes have been looked up.
#[derive(Clone, Debug, Default)]
pub(crate) struct ResolvedType {
    pub(super) base: Base,
    pub(super) arguments: Vec<Self>,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Base {
    #[default]
    Open,
    Class(ClassId),
    Variable(Variable),
    ArrayOf(Variable),
}

/// Kryo 2 knows a variable by its name alone, and Kryo 5 by its class too.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variable {
    pub owner: Option<ClassId>,
    pub name: String,
}

impl Variable {
    /// A variable as Kryo 2 knows it.
    pub(super) fn named(name: &str) -> Self {
        Self { owner: None, name: name.into() }
    }
}

/// The type of a field that is no primitive.
#[derive(Debug)]
pub(crate) struct FieldType {
    pub(in crate::classes) erased: ClassId,
    /// What the source code says.
    pub(in crate::classes) declared: ResolvedType,
    /// What this Kryo makes of that.
    pub(in crate::classes) seen: ResolvedType,
    /// It is no field to Kryo, whose serializer for the class writes it as it would an element.
    pub(in crate::classes) is_element: bool,
}

impl ResolvedType {
    pub(super) fn plain(base: Base) -> Self {
        Self { base, arguments: vec![] }
    }

    /// What the source code says. It guides a writer's choice of classes, and never the layout.
    pub(crate) fn declared(signature: &Signature, classes: &Classes) -> Self {
        if let Signature::Variable(_) | Signature::Above(_) = signature.innermost() {
            return Self::default();
        }
        let name = signature.erased();
        // The arguments of another class need not be those of its elements.
        let is_known = builtin::is_platform(&name) || name.starts_with(FLINK_TUPLE);
        let arguments = match signature {
            Signature::Array(component) => std::slice::from_ref(&**component),
            _ if is_known => signature.arguments(),
            _ => &[],
        };
        let arguments =
            arguments.iter().map(|argument| Self::declared(argument, classes)).collect();
        Self { base: Base::Class(classes.named(&name).id), arguments }
    }
}

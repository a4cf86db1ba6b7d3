//! The representation of types in which type arguments are tracked.

use crate::classes::{ClassId, Classes, FLINK_TUPLE, Signature, builtin};

/// A [`Signature`] whose classes have been looked up.
#[derive(Clone, Debug, Default)]
pub(crate) struct ResolvedType {
    pub(super) base: Base,
    pub(super) arguments: Vec<Self>,
}

/// A type without its arguments. `Open` means that the type is unknown.
#[derive(Clone, Debug, Default)]
pub(super) enum Base {
    #[default]
    Open,
    Class(ClassId),
    Variable(Variable),
    ArrayOf(Variable),
}

/// A type variable. Kryo 2 identifies it by its name alone, and Kryo 5 also by the class that
/// declares it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variable {
    pub owner: Option<ClassId>,
    pub name: String,
}

impl Variable {
    /// Creates a variable without an owner, as Kryo 2 identifies it.
    pub(super) fn named(name: &str) -> Self {
        Self { owner: None, name: name.into() }
    }
}

/// The type of a non-primitive field.
#[derive(Debug)]
pub(crate) struct FieldType {
    pub(in crate::classes) erased: ClassId,
    /// The type as the Java source declares it.
    pub(in crate::classes) declared: ResolvedType,
    /// The type as the job's version of Kryo resolves it, which determines the layout.
    pub(in crate::classes) seen: ResolvedType,
    /// Whether Kryo's serializer for the class writes this part like a collection element, and not
    /// like a field.
    pub(in crate::classes) is_element: bool,
}

impl ResolvedType {
    pub(super) fn plain(base: Base) -> Self {
        Self { base, arguments: vec![] }
    }

    /// Resolves a type as the Java source declares it. The result guides the writer's choice of
    /// classes, and never affects the layout.
    pub(crate) fn declared(signature: &Signature, classes: &Classes) -> Self {
        if let Signature::Variable(_) | Signature::Super(_) = signature.innermost() {
            return Self::default();
        }
        let name = signature.erased();
        // The type arguments of any other class need not be the types of its elements.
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

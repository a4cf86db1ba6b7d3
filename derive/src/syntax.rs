//! What can be inferred from the syntax of a type.
//!
//! A name may be shadowed or be an alias, so only the compiler knows what a type really is. This
//! module is used for optimization hints, bounds and early errors, and to decide which parts of a
//! field's type to ask the compiler about.

use syn::{GenericArgument, PathArguments, Type};

/// The type inside any parentheses and invisible groups.
pub fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        _ => ty,
    }
}

/// Returns the last segment of a path type, or an empty string for any other type.
pub fn name(ty: &Type) -> String {
    match bare(ty) {
        Type::Path(path) => {
            path.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
        }
        _ => String::new(),
    }
}

/// The type arguments, the element, or the fields of a tuple. A slice stands for its element.
pub fn arguments(ty: &Type) -> Vec<&Type> {
    match bare(ty) {
        Type::Tuple(tuple) => tuple.elems.iter().collect(),
        Type::Array(array) => vec![&array.elem],
        Type::Path(path) => match path.path.segments.last().map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(list)) => list
                .args
                .iter()
                .filter_map(|argument| match argument {
                    GenericArgument::Type(Type::Slice(slice)) => Some(&*slice.elem),
                    GenericArgument::Type(ty) => Some(ty),
                    _ => None,
                })
                .collect(),
            _ => vec![],
        },
        _ => vec![],
    }
}

/// Whether it is a number or a `bool`, which takes as many bytes as it does in memory.
pub fn is_fixed_width(ty: &Type) -> bool {
    let numbers =
        ["i8", "i16", "i32", "i64", "i128", "u8", "u16", "u32", "u64", "u128", "f32", "f64"];
    name(ty) == "bool" || numbers.contains(&&*name(ty))
}

/// Whether it is a type of the standard library that typeloom has always written natively.
pub fn is_plain(ty: &Type) -> bool {
    is_fixed_width(ty) || ["String", "char", "usize", "isize"].contains(&&*name(ty))
}

/// Whether `ty` is one of the containers that typeloom takes apart, so that its arguments are known
/// to be types. The arguments of any other type could be constants.
pub fn is_container(ty: &Type) -> bool {
    is_standard_container(ty)
        || is_container_by_feature(ty)
        || ["Either", "ScalaEither", "IndexMap", "IndexSet", "List", "Map", "Set", "ObjectArray"]
            .contains(&&*name(ty))
}

/// Whether `ty` has the name of a container that typeloom takes apart only under a Cargo feature.
/// Stored records exist for fields with such type names, so the name alone must not change their
/// bytes.
pub fn is_container_by_feature(ty: &Type) -> bool {
    match (&*name(ty), &arguments(ty)[..]) {
        ("SmallVec", [only]) => matches!(bare(only), Type::Array(_)),
        (name, _) => ["AHashMap", "AHashSet"].contains(&name),
    }
}

pub fn is_standard_container(ty: &Type) -> bool {
    let names =
        ["Option", "Result", "Vec", "VecDeque", "HashMap", "HashSet", "BTreeMap", "BTreeSet"];
    is_pointer(ty)
        || names.contains(&&*name(ty))
        || matches!(bare(ty), Type::Tuple(_) | Type::Array(_))
}

fn is_pointer(ty: &Type) -> bool {
    ["Box", "Arc", "Rc", "Cow"].contains(&&*name(ty))
}

/// The type inside any Options and pointers, which is what `list` and `bare` apply to.
pub fn collection(ty: &Type) -> &Type {
    let holds_slice = quote::quote!(#ty).to_string().contains("< [");
    match arguments(ty)[..] {
        [inner] if name(ty) == "Option" || (is_pointer(ty) && !holds_slice) => collection(inner),
        _ => ty,
    }
}

/// The arguments of a container that a field's `via`, `text` or `factory` may apply to.
///
/// Numbers and strings convert to nearly anything. So where there is a choice, as in
/// `HashMap<IpAddr, u32>`, they are skipped. If all arguments are numbers or strings, the last one
/// is returned.
pub fn reached_arguments(ty: &Type) -> Vec<&Type> {
    if !is_container(ty) {
        return vec![];
    }
    let mut all = arguments(ty);
    // Any further argument is a hasher.
    if name(ty).ends_with("Set") {
        all.truncate(1);
    } else if name(ty).ends_with("Map") {
        all.truncate(2);
    }
    let others: Vec<_> = all.iter().copied().filter(|each| !is_plain_throughout(each)).collect();
    if others.is_empty() { Vec::from_iter(all.pop()) } else { others }
}

fn is_plain_throughout(ty: &Type) -> bool {
    let may_be_passed_over = is_container(ty) && !is_container_by_feature(ty);
    is_plain(ty) || (may_be_passed_over && arguments(ty).into_iter().all(is_plain_throughout))
}

/// The first `&'static` that the type is, or that its containers hold.
pub fn static_reference(ty: &Type) -> Option<&Type> {
    match bare(ty) {
        Type::Reference(reference) => {
            reference.lifetime.as_ref().is_some_and(|own| own.ident == "static").then_some(ty)
        }
        _ if is_container(ty) => arguments(ty).into_iter().find_map(static_reference),
        _ => None,
    }
}

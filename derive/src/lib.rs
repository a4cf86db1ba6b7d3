//! The `TypeInfo` derive: parse, check, emit. What it emits calls ordinary code in typeloom's core.

mod attributes;
mod bounds;
mod check;
mod emit;
mod mistakes;
mod model;
mod serde;
mod syntax;

use proc_macro::TokenStream;

use crate::mistakes::Mistakes;
use crate::model::Container;
use crate::serde::Follower;

/// Gives a struct or an enum a descriptor and a native serializer.
///
/// A field's type may derive `TypeInfo` too, or have only serde's traits and go to the fallback.
/// The attributes go inside `#[type_info(...)]`:
///
/// | On | Attribute | Meaning |
/// |---|---|---|
/// | type | `name = "a.B"` | The Java class; by default the bare type name |
/// | type, variant | `rename_all = "camelCase"` | Renames the fields, or an enum's variants |
/// | field, variant | `rename = "x"` | The written name |
/// | any | `alias = "old"` | A former name, for restoring |
/// | field | `default`, `default = function` | The value for old records that lack the field |
/// | field, variant | `skip` | A field is not written, and reads as its default. A variant cannot be written |
/// | variant without data | `other` | Takes the variants and symbols that the enum lacks |
/// | field, variant | `number = N` | Its number in Protobuf |
/// | type, field | `via = T` | Written as `T`, through `From` or `TryFrom` |
/// | type, field | `text` | Written as a string, through `Display` and `FromStr` |
/// | type | `serde` | Follow the type's `#[serde(...)]` attributes |
/// | any | `ignore_serde` | Follow none of those that stand here or further in |
/// | field | `list`, `bare` | Java's `List` for a `Vec`; a collection without a POJO's Nullables |
/// | type | `case_class` | A Scala case class |
/// | field | `extends` | The field is the superclass |
/// | enum; variant | `subclasses`; `unregistered` | A class in each variant; one written by name |
/// | struct | `implements = Trait` | It can be registered as a subtype |
/// | type, field | `factory = F` | A factory supplies the descriptor |
/// | type, field | `generic`, `custom`, `avro`, `protobuf`, `thrift` | That serializer writes it |
/// | type, field | `backend = B` | The backend `B`, an `OwnEncoding`, writes it |
/// | type | `bound = "T: Trait"`, `crate = path` | The where clause; the path to typeloom |
///
/// A serde attribute that renames, skips, fills in or converts is a compile error, unless its
/// equivalent from this table is also given, or `serde` or `ignore_serde` says what to do with it.
#[proc_macro_derive(TypeInfo, attributes(type_info))]
pub fn derive_type_info(input: TokenStream) -> TokenStream {
    let input = syn::parse_macro_input!(input as syn::DeriveInput);
    let mut mistakes = Mistakes::default();
    let mut container = Container::parse(&input, &mut mistakes);
    Follower::settle(&mut container, &mut mistakes);
    container.lay_out();
    check::container(&container, &mut mistakes);
    check::representation(&input, &mut mistakes);
    match mistakes.into_error() {
        Some(error) => emit::refusal(&container, error).into(),
        None => emit::container(&container).into(),
    }
}

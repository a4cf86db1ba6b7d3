//! Scala's classes, as chill writes them for Flink 1.x.

use super::*;

pub(super) fn scala(name: &str) -> Option<Definition> {
    let items = Nature::Collection(CollectionFlavor::Scala);
    let pairs = Nature::Collection(CollectionFlavor::ScalaMap);
    let simple = name.strip_prefix("collection.immutable.").unwrap_or(name);
    Some(match simple {
        "Option" | "util.Either" | "Product" | "Serializable" => abstract_class(Nature::Plain, &[]),
        "Some" => final_class(any_values(ClassForm::Optional, 1), &["scala.Option"]),
        "None$" => final_class(any_values(ClassForm::Optional, 0), &["scala.Option"]),
        "util.Left" => final_class(any_values(ClassForm::Left, 1), &[EITHER]),
        "util.Right" => final_class(any_values(ClassForm::Right, 1), &[EITHER]),
        "List" | "Seq" | "Set" | "collection.Seq" | "collection.Set" => abstract_class(items, &[]),
        "Map" | "collection.Map" => abstract_class(pairs, &[]),
        "Vector" | "collection.mutable.ListBuffer" => final_class(items, &[]),
        "$colon$colon"
        | "Nil$"
        | "Set$Set1"
        | "Set$Set2"
        | "Set$Set3"
        | "Set$Set4"
        | "HashSet$HashTrieSet"
        | "collection.mutable.HashSet"
        | "collection.mutable.ArrayBuffer" => class(items, &[]),
        "Map$EmptyMap$"
        | "Map$Map1"
        | "Map$Map2"
        | "Map$Map3"
        | "Map$Map4"
        | "HashMap$HashTrieMap"
        | "collection.mutable.HashMap" => class(pairs, &[]),
        "Set$EmptySet$" => class(any_values(ClassForm::List, 0), &[]),
        _ => class(scala_tuple(name.strip_prefix("Tuple")?)?, &[]),
    })
}

/// Describes the Scala tuple whose name is `Tuple` followed by `rest`. Tuples of numbers have
/// specialized classes, such as `Tuple2$mcIJ$sp`.
fn scala_tuple(rest: &str) -> Option<Nature> {
    let Some((_, letters)) = rest.strip_suffix("$sp").and_then(|rest| rest.split_once("$mc"))
    else {
        return Some(any_values(
            ClassForm::ScalaTuple,
            (1..=22).find(|arity| arity.to_string() == rest)?,
        ));
    };
    let number = |letter| match letter {
        'I' => Some(DefinitionPiece::Raw(Raw::FixedInt)),
        'J' => Some(DefinitionPiece::Raw(Raw::FixedLong)),
        'D' => Some(DefinitionPiece::Raw(Raw::Usual(Basic::Double))),
        _ => None,
    };
    let numbers: Option<Vec<_>> = letters.chars().map(number).collect();
    Some(parts(
        ClassForm::ScalaTuple,
        numbers.filter(|numbers| {
            numbers.len() <= 2 && rest.starts_with(&format!("{}$mc", numbers.len()))
        })?,
    ))
}

//! Scala's types, as Flink's own Scala API and the library flink-scala-api write them.

use typeloom::descriptor::{Field, Style};
use typeloom::kryo::Kryo;
use typeloom::{Snapshot, backend};

use super::*;
use crate::serializers::embedding::{enumeration_ids, schema_of};

/// The package of flink-scala-api's serializers.
pub(crate) const FLINK_SCALA_API: &str = "org.apache.flinkx.api.serializer.";

macro_rules! flinkx {
    ($name:literal) => {
        concat!("org.apache.flinkx.api.serializer.", $name)
    };
}

/// Scala's snapshot classes. Flink's own are listed twice, since Flink 2 moved them into the Table
/// API.
#[rustfmt::skip]
pub(super) const ALL: &[JavaSnapshot] = &[
    class(flink!("api.scala.typeutils.TraversableSerializerSnapshot"), COLLECTION),
    class(flink!("api.scala.typeutils.ScalaEnumSerializerSnapshot"), ENUMERATION),
    class(flink!("api.scala.typeutils.ScalaTrySerializerSnapshot"), TRY),
    class(flink!("api.scala.typeutils.UnitSerializer$UnitSerializerSnapshot"), SnapshotBody::Empty(Types::void)),

    class(flink!("table.api.typeutils.TraversableSerializerSnapshot"), COLLECTION),
    class(flink!("table.api.typeutils.ScalaEnumSerializerSnapshot"), ENUMERATION),
    class(flink!("table.api.typeutils.ScalaTrySerializerSnapshot"), TRY),
    class(flink!("table.api.typeutils.UnitSerializer$UnitSerializerSnapshot"), SnapshotBody::Empty(Types::void)),

    class(flinkx!("ScalaCaseClassSerializerSnapshot"), SnapshotBody::Custom(flinkx_case_class, write_flinkx_case_class)),
    class(flinkx!("CollectionSerializerSnapshot"), SnapshotBody::Custom(flinkx_collection, write_flinkx_collection)).with_version(2),
    class(flinkx!("MapSerializer$MapSerializerSnapshot"), SnapshotBody::Custom(flinkx_map, write_flinkx_map::<2>)).with_version(2),
    class(flinkx!("MutableMapSerializerSnapshot"), SnapshotBody::Custom(flinkx_map, write_flinkx_map::<1>)).with_version(1),
    composite(flinkx!("ScalaOptionSerializerSnapshot"), 2, &[&[0]], option),
    composite(flinkx!("ScalaEitherSerializerSnapshot"), 1, &[&[0], &[1]], either),
    class(flinkx!("UnitSerializer$UnitSerializerSnapshot"), SnapshotBody::Empty(flinkx_unit)),
];

const COLLECTION: SnapshotBody = SnapshotBody::Custom(collection, write_collection);
const ENUMERATION: SnapshotBody = SnapshotBody::Custom(enumeration, write_enumeration);
const TRY: SnapshotBody =
    SnapshotBody::Composite { outer_version: 2, describe: scala_try, nested: &[&[0, 0], &[0, 1]] };

/// Reads the snapshot of a Scala collection. It holds the source code of the collection's builder,
/// whose first type argument names the collection.
fn collection(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let mut builder = String::new();
    let nested = input.composite(|version, input| {
        expect_version(version, 2)?;
        builder = input.utf()?;
        Ok(())
    })?;
    let [element] = &nested[..] else { return Err(wrong_nesting()) };
    let class = builder.split('[').nth(2).unwrap_or_default();
    let is_scalas = class.starts_with("scala.") || !class.contains(['.', ',']);
    let shape = match (part(element, &[0]), part(element, &[1])) {
        (Ok(key), Ok(value))
            if is_scalas && class.ends_with("Map") && *element == pair(&key, &value) =>
        {
            Types::map(key, value)
        }
        _ if is_scalas && class.ends_with("Set") => Types::set(element.clone()),
        _ => Types::list(element.clone()),
    };
    Ok(Embedding::ScalaCollection.with_schema(&builder, shape))
}

fn write_collection(info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
    let first = part(info, &[0, 0])?;
    let element = part(info, &[0, 1]).map_or(first.clone(), |value| pair(&first, &value));
    output.composite(2, |output| output.utf(schema_of(info)), &[element])
}

fn pair(key: &TypeInformation, value: &TypeInformation) -> TypeInformation {
    record("scala.Tuple2", [("_1", key), ("_2", value)])
}

/// Reads the snapshot of a Scala enumeration. The encoding's schema gets a line for each constant,
/// with its id and its name.
fn enumeration(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let class = input.utf()?;
    let mut names = Vec::new();
    let mut schema = String::new();
    for _ in 0..input.r.count(1)? {
        let name = input.utf()?;
        let id = i32::from_be_bytes(input.r.array()?);
        schema += &format!("{id} {name:?}\n");
        names.push(name);
    }
    Ok(Embedding::ScalaEnumeration.with_schema(&schema, Types::enumeration(&class, names)))
}

fn write_enumeration(info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
    let shape = part(info, &[0])?;
    let Kind::Enum(constants) = root(&shape) else { return Err(wrong_nesting()) };
    write_int(USUAL_VERSION, output)?;
    output.utf(&constants.name)?;
    output.w.count(constants.variants.len())?;
    for (constant, id) in constants.variants.iter().zip(enumeration_ids(schema_of(info))?) {
        output.utf(&constant.name)?;
        write_int(id, output)?;
    }
    Ok(())
}

/// Describes Scala's `Try`, from the types of its value and its exception.
fn scala_try(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [value, exception] = nested else { return None };
    let variants = [("Success", "value", value), ("Failure", "exception", exception)];
    let variants =
        variants.map(|(name, field, ty)| (name.to_owned(), vec![Field::new(field, ty.clone())]));
    let shape = TypeInformation::compose(Kind::enumeration("scala.util.Try", variants));
    Some(Embedding::ScalaTry.around(shape))
}

/// Reads the snapshot of a flink-scala-api case class. The encoding's schema records whether the
/// class is immutable. Versions before 3 are rejected, since their values may lack the count of
/// fields.
fn flinkx_case_class(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let mut class = String::new();
    let mut is_immutable = false;
    let fields = input.composite(|version, input| {
        expect_version(version, 3)?;
        class = input.utf()?;
        is_immutable = input.r.byte()? != 0;
        Ok(())
    })?;
    let fields = fields.into_iter().zip(1..).map(|(ty, nth)| (format!("_{nth}"), ty));
    let schema = if is_immutable { "immutable" } else { "mutable" };
    Ok(Embedding::FlinkxCaseClass.with_schema(schema, Types::case_class(&class, fields)))
}

fn write_flinkx_case_class(
    info: &TypeInformation,
    output: &mut SnapshotWriter<'_, '_>,
) -> Result<()> {
    let shape = part(info, &[0])?;
    let fields = Vec::from_iter(root(&shape).parts().map(|&id| shape.at(id)));
    let outer = |output: &mut SnapshotWriter<'_, '_>| {
        output.utf(shape.name().unwrap_or_default())?;
        Ok(output.w.put(&[(schema_of(info) == "immutable").into()])?)
    };
    output.composite(3, outer, &fields)
}

/// Reads the snapshot of a flink-scala-api collection. The encoding's schema records the class of
/// the serializer and the class of the elements.
fn flinkx_collection(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let serializer = input.utf()?;
    let schema = format!("{serializer} {}", input.utf()?);
    let element = input.nested()?;
    let name = serializer.strip_prefix(FLINK_SCALA_API).unwrap_or_default();
    let shape = match name.strip_suffix("Serializer").unwrap_or_default() {
        "Set" | "MutableSet" => Types::set(element),
        "List" | "ListCC" | "Seq" | "Vector" | "Array" | "MutableBuffer" => Types::list(element),
        _ => return Err(unsupported(format_args!("typeloom does not know `{serializer}`"))),
    };
    Ok(Embedding::FlinkxCollection.with_schema(&schema, shape))
}

fn write_flinkx_collection(
    info: &TypeInformation,
    output: &mut SnapshotWriter<'_, '_>,
) -> Result<()> {
    let (serializer, element) = schema_of(info).split_once(' ').ok_or_else(wrong_nesting)?;
    write_int(2, output)?;
    output.utf(serializer)?;
    output.utf(element)?;
    output.nested(&part(info, &[0, 0])?)
}

fn flinkx_map(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let key = input.nested()?;
    Ok(Embedding::FlinkxCollection.around(Types::map(key, input.nested()?)))
}

fn write_flinkx_map<const VERSION: i32>(
    info: &TypeInformation,
    output: &mut SnapshotWriter<'_, '_>,
) -> Result<()> {
    write_int(VERSION, output)?;
    output.nested(&part(info, &[0, 0])?)?;
    output.nested(&part(info, &[0, 1])?)
}

fn option(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [value] = nested else { return None };
    Some(optional(value))
}

fn either(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [left, right] = nested else { return None };
    let kind = Kind::Either { left: left.clone(), right: right.clone(), scala: true };
    Some(TypeInformation::compose(kind))
}

fn flinkx_unit() -> TypeInformation {
    Embedding::FlinkxUnit.around(Types::void())
}

/// Replaces `_1`, `_2` and so on in case classes with the real field names, which only the job's
/// class files have.
///
/// A class with more fields than its snapshot, for example because of a `lazy val`, keeps the
/// numbered names, since the class file does not say which fields are the constructor's.
pub(crate) fn with_field_names(
    snapshot: &Snapshot,
    config: &impl backend::Config,
) -> Result<Snapshot> {
    let Some(kryo) = backend::find::<Kryo>(config) else { return Ok(snapshot.clone()) };
    snapshot.map_nodes(|kind| {
        if let Kind::Record(class) = kind
            && class.style == Style::CaseClass
            && !class.name.starts_with("scala.")
            && Field::are_unnamed(&class.fields)
            && let Some(names) = kryo.declared_fields(&class.name)?
            && names.len() == class.fields.len()
        {
            for (field, name) in class.fields.iter_mut().zip(names) {
                field.name = name;
            }
        }
        Ok(())
    })
}

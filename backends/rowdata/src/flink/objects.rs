//! Writes SQL types and their serializers as the Java objects that Flink's snapshots contain.
//!
//! The serializers' lambdas are omitted. Java reads them as null, and Flink never compares them.

use typeloom_core::backend::{ObjectWriter, StreamClass, Writer};
use typeloom_core::descriptor::Basic;
use typeloom_core::sql::{IntervalUnit, LogicalType, RowField, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result};

use super::{BASE, FlinkSerializer, TABLE};
use crate::layout::{BlockType, Storage, fixed_size};

const TYPES: &str = "org.apache.flink.table.types.logical.";
const SERIALIZER: &str = "org.apache.flink.api.common.typeutils.TypeSerializer";

/// A value in an object stream.
pub(super) enum Java<'a> {
    Int(u32),
    Boolean(bool),
    Text(Option<&'a str>),
    /// An enum constant: its class, relative to the package `TYPES`, and its name.
    Constant(&'a str, String),
    Type(&'a LogicalType),
    Serializer(&'a LogicalType),
    List(Vec<Java<'a>>),
    /// An array: the class of the elements, the `serialVersionUID` of the array class, and the
    /// elements.
    Array(String, i64, Vec<Java<'a>>),
    /// An object, by its classes from the topmost down.
    Object(Vec<ClassLevel<'a>>),
}

/// What one class adds to an object. Primitive fields must come first.
pub(super) struct ClassLevel<'a> {
    name: String,
    version: i64,
    fields: Vec<(&'static str, Java<'a>)>,
}

/// Creates a class level with the `serialVersionUID` 1, which nearly all of these classes have.
fn class<'a>(name: String, fields: Vec<(&'static str, Java<'a>)>) -> ClassLevel<'a> {
    ClassLevel { name, version: 1, fields }
}

impl Java<'_> {
    pub(super) fn write(&self, stream: &mut ObjectWriter, w: &mut Writer<'_>) -> Result<()> {
        let plain = |name, version| StreamClass {
            name,
            version,
            fields: &[],
            writes_more: false,
            superclass: None,
        };
        match self {
            Self::Int(number) => Ok(w.put(&number.to_be_bytes())?),
            Self::Boolean(value) => Ok(w.put(&[(*value).into()])?),
            Self::Text(text) => stream.string(*text, w),
            Self::Constant(class, name) => stream.constant(&format!("{TYPES}{class}"), name, w),
            Self::Type(ty) => logical_type(ty)?.write(stream, w),
            Self::Serializer(ty) => serializer(ty)?.write(stream, w),
            Self::List(items) => {
                let list = plain("java.util.ArrayList", 8_683_452_581_122_892_189);
                stream.object(
                    &StreamClass { fields: &[("I", "size")], writes_more: true, ..list },
                    w,
                )?;
                w.count(items.len())?;
                stream.block((items.len() as u32).to_be_bytes(), w)?;
                items.iter().try_for_each(|item| item.write(stream, w))?;
                stream.end(w)
            }
            Self::Array(element, version, items) => {
                let name = format!("[L{element};");
                stream.array(
                    &StreamClass { name: &name, ..plain("", *version) },
                    items.len(),
                    w,
                )?;
                items.iter().try_for_each(|item| item.write(stream, w))
            }
            Self::Object(classes) => {
                start_object(classes, None, stream, w)?;
                let mut fields = classes.iter().flat_map(|class| &class.fields);
                fields.try_for_each(|(_, value)| value.write(stream, w))
            }
        }
    }

    /// Returns the JVM type descriptor of a field that holds this value.
    fn descriptor(&self) -> String {
        let object = |class: &str| format!("L{};", class.replace('.', "/"));
        match self {
            Self::Int(_) => "I".into(),
            Self::Boolean(_) => "Z".into(),
            Self::Text(_) => object("java.lang.String"),
            Self::Constant(class, _) => object(&format!("{TYPES}{class}")),
            Self::Type(_) => object(&format!("{TYPES}LogicalType")),
            Self::Serializer(_) => object(SERIALIZER),
            Self::List(_) => object("java.util.List"),
            Self::Array(element, ..) => format!("[{}", object(element)),
            Self::Object(classes) => object(classes.last().map_or("", |class| &class.name)),
        }
    }
}

/// Writes an object's tag and class descriptions, which precede its field values. `classes` are the
/// subclasses of `superclass`, from the top down.
fn start_object(
    classes: &[ClassLevel<'_>],
    superclass: Option<&StreamClass<'_>>,
    stream: &mut ObjectWriter,
    w: &mut Writer<'_>,
) -> Result<()> {
    let Some((ClassLevel { name, version, fields }, below)) = classes.split_first() else {
        return superclass.map_or(Ok(()), |class| stream.object(class, w));
    };
    let descriptors: Vec<_> = fields.iter().map(|(_, value)| value.descriptor()).collect();
    let fields: Vec<_> =
        descriptors.iter().zip(fields).map(|(ty, (name, _))| (&**ty, *name)).collect();
    let class =
        StreamClass { name, version: *version, fields: &fields, writes_more: false, superclass };
    start_object(below, Some(&class), stream, w)
}

fn logical_type(ty: &LogicalType) -> Result<Java<'_>> {
    use TypeRoot::*;
    let length = |length: &u32| vec![("length", Java::Int(*length))];
    let timestamp = |precision: &u32| {
        vec![
            ("precision", Java::Int(*precision)),
            ("kind", Java::Constant("TimestampKind", "REGULAR".into())),
        ]
    };
    let (stem, root, fields) = match ty.root() {
        Char(len) => ("Char", "CHAR", length(len)),
        VarChar(len) => ("VarChar", "VARCHAR", length(len)),
        Binary(len) => ("Binary", "BINARY", length(len)),
        VarBinary(len) => ("VarBinary", "VARBINARY", length(len)),
        Boolean => ("Boolean", "BOOLEAN", vec![]),
        TinyInt => ("TinyInt", "TINYINT", vec![]),
        SmallInt => ("SmallInt", "SMALLINT", vec![]),
        Int => ("Int", "INTEGER", vec![]),
        BigInt => ("BigInt", "BIGINT", vec![]),
        Float => ("Float", "FLOAT", vec![]),
        Double => ("Double", "DOUBLE", vec![]),
        Date => ("Date", "DATE", vec![]),
        Variant => ("Variant", "VARIANT", vec![]),
        Bitmap => ("Bitmap", "BITMAP", vec![]),
        Decimal { precision, scale } => (
            "Decimal",
            "DECIMAL",
            vec![("precision", Java::Int(*precision)), ("scale", Java::Int(*scale))],
        ),
        Time(precision) => {
            ("Time", "TIME_WITHOUT_TIME_ZONE", vec![("precision", Java::Int(*precision))])
        }
        Timestamp(precision) => ("Timestamp", "TIMESTAMP_WITHOUT_TIME_ZONE", timestamp(precision)),
        TimestampLtz(precision) => {
            ("LocalZonedTimestamp", "TIMESTAMP_WITH_LOCAL_TIME_ZONE", timestamp(precision))
        }
        Interval { from, to } => interval(*from, *to),
        Array(element) => ("Array", "ARRAY", vec![("elementType", Java::Type(element))]),
        Multiset(element) => ("Multiset", "MULTISET", vec![("elementType", Java::Type(element))]),
        Map(key, value) => {
            ("Map", "MAP", vec![("keyType", Java::Type(key)), ("valueType", Java::Type(value))])
        }
        Row(fields) => ("Row", "ROW", vec![("fields", field_list("RowType$RowField", fields))]),
        Structured { class, fields } => {
            ("Structured", "STRUCTURED_TYPE", structured(class, fields))
        }
        _ => return Err(needs_jvm(ty)),
    };
    let common = vec![
        ("isNullable", Java::Boolean(ty.is_nullable())),
        ("typeRoot", Java::Constant("LogicalTypeRoot", root.into())),
    ];
    let mut classes = vec![class(format!("{TYPES}LogicalType"), common)];
    if let Structured { .. } = ty.root() {
        classes
            .push(class(format!("{TYPES}UserDefinedType"), vec![("isFinal", Java::Boolean(true))]));
    }
    let version = if *ty.root() == Variant { -7_525_210_688_776_332_292 } else { 1 };
    classes.push(ClassLevel { name: format!("{TYPES}{stem}Type"), version, fields });
    Ok(Java::Object(classes))
}

type JavaFields<'a> = Vec<(&'static str, Java<'a>)>;

/// Returns the class name without `Type`, the type root and the fields of an interval type. Flink
/// stores every precision, even for a unit that the type does not name.
fn interval(
    from: IntervalUnit,
    to: Option<IntervalUnit>,
) -> (&'static str, &'static str, JavaFields<'static>) {
    let (mut leading, mut fraction) = (2, 6);
    let names = [from].into_iter().chain(to).map(|unit| match unit {
        IntervalUnit::Year(digits) | IntervalUnit::Day(digits) => {
            leading = digits;
            if unit.counts_months() { "YEAR" } else { "DAY" }
        }
        IntervalUnit::Month => "MONTH",
        IntervalUnit::Hour => "HOUR",
        IntervalUnit::Minute => "MINUTE",
        IntervalUnit::Second(digits) => {
            fraction = digits;
            "SECOND"
        }
    });
    let resolution = Vec::from_iter(names).join("_TO_");
    if from.counts_months() {
        let resolution = Java::Constant("YearMonthIntervalType$YearMonthResolution", resolution);
        let fields = vec![("yearPrecision", Java::Int(leading)), ("resolution", resolution)];
        return ("YearMonthInterval", "INTERVAL_YEAR_MONTH", fields);
    }
    let fields = vec![
        ("dayPrecision", Java::Int(leading)),
        ("fractionalPrecision", Java::Int(fraction)),
        ("resolution", Java::Constant("DayTimeIntervalType$DayTimeResolution", resolution)),
    ];
    ("DayTimeInterval", "INTERVAL_DAY_TIME", fields)
}

/// Returns the fields of a structured type as Flink 2.x creates it from SQL. Flink 1.x has no SQL
/// syntax for such a type.
fn structured<'a>(class: &'a str, fields: &'a [RowField]) -> JavaFields<'a> {
    vec![
        ("isInstantiable", Java::Boolean(true)),
        ("attributes", field_list("StructuredType$StructuredAttribute", fields)),
        ("className", Java::Text(Some(class))),
        ("comparison", Java::Constant("StructuredType$StructuredComparison", "EQUALS".into())),
    ]
}

fn field_list<'a>(field_class: &str, fields: &'a [RowField]) -> Java<'a> {
    let object = |field: &'a RowField| {
        let fields = vec![
            ("description", Java::Text(field.description.as_deref())),
            ("name", Java::Text(Some(&field.name))),
            ("type", Java::Type(&field.ty)),
        ];
        Java::Object(vec![class(format!("{TYPES}{field_class}"), fields)])
    };
    Java::List(fields.iter().map(object).collect())
}

fn serializer(ty: &LogicalType) -> Result<Java<'_>> {
    let Some(serializer) = FlinkSerializer::of(ty) else {
        let stem = native_number(ty).map_or("array.BytePrimitiveArray", |(_, stem)| stem);
        return Ok(singleton(format!("{BASE}{stem}Serializer"), 1));
    };
    let (version, fields) = match (BlockType::of(ty), ty.root()) {
        (Some(BlockType::Row(columns)), _) => return Ok(row_serializer(columns)),
        (Some(BlockType::Array(element)), _) => {
            (1, vec![("eleSer", Java::Serializer(element)), ("eleType", Java::Type(element))])
        }
        (Some(BlockType::Map(key, value)), _) => {
            let fields = vec![
                ("keySerializer", Java::Serializer(key)),
                ("keyType", Java::Type(key)),
                ("valueSerializer", Java::Serializer(value)),
                ("valueType", Java::Type(value)),
            ];
            (4_073_842_523_628_732_956, fields)
        }
        (_, TypeRoot::Decimal { precision, scale }) => {
            (1, vec![("precision", Java::Int(*precision)), ("scale", Java::Int(*scale))])
        }
        (_, TypeRoot::Timestamp(precision) | TypeRoot::TimestampLtz(precision)) => {
            (1, vec![("precision", Java::Int(*precision))])
        }
        (_, TypeRoot::Variant) => {
            return Ok(singleton(serializer.class(), 5_163_454_885_762_653_491));
        }
        (_, TypeRoot::Bitmap) => {
            return Ok(singleton(serializer.class(), 7_562_101_549_559_034_581));
        }
        (_, TypeRoot::Raw { .. }) => return Err(needs_jvm(ty)),
        _ => return Ok(singleton(serializer.class(), 1)),
    };
    Ok(Java::Object(vec![
        class(SERIALIZER.into(), vec![]),
        ClassLevel { name: serializer.class(), version, fields },
    ]))
}

fn singleton(name: String, version: i64) -> Java<'static> {
    Java::Object(vec![
        class(SERIALIZER.into(), vec![]),
        ClassLevel {
            name: format!("{BASE}TypeSerializerSingleton"),
            version: 8_766_687_317_209_282_373,
            fields: vec![],
        },
        ClassLevel { name, version, fields: vec![] },
    ])
}

fn row_serializer(columns: &[RowField]) -> Java<'_> {
    let of_rows = |serializer: FlinkSerializer, fields| {
        let superclasses = [
            SERIALIZER.into(),
            format!("{TABLE}PagedTypeSerializer"),
            format!("{TABLE}AbstractRowDataSerializer"),
        ];
        let superclasses = superclasses.into_iter().map(|name| class(name, vec![]));
        Java::Object(superclasses.chain([class(serializer.class(), fields)]).collect())
    };
    let binary = vec![
        ("fixedLengthPartSize", Java::Int(fixed_size(columns.len()) as u32)),
        ("numFields", Java::Int(columns.len() as u32)),
    ];
    let types = || columns.iter().map(|column| &column.ty);
    let serializers = Java::Array(
        SERIALIZER.into(),
        4_143_624_638_847_974_296,
        types().map(Java::Serializer).collect(),
    );
    let types = Java::Array(
        format!("{TYPES}LogicalType"),
        1_744_097_763_440_828_726,
        types().map(Java::Type).collect(),
    );
    let fields = vec![
        ("binarySerializer", of_rows(FlinkSerializer::BinaryRow, binary)),
        ("fieldSerializers", serializers),
        ("types", types),
    ];
    of_rows(FlinkSerializer::Row, fields)
}

/// For a type that has no Table API serializer, returns its native type and the name of the native
/// serializer without `Serializer`. `None` means `byte[]`.
pub(super) fn native_number(ty: &LogicalType) -> Option<(Basic, &'static str)> {
    Some(match (ty.root(), Storage::of(ty)) {
        (TypeRoot::Boolean, _) => (Basic::Boolean, "Boolean"),
        (TypeRoot::Float, _) => (Basic::Float, "Float"),
        (TypeRoot::Double, _) => (Basic::Double, "Double"),
        (_, Storage::Number(1)) => (Basic::Byte, "Byte"),
        (_, Storage::Number(2)) => (Basic::Short, "Short"),
        (_, Storage::Number(4)) => (Basic::Int, "Int"),
        (_, Storage::Number(_)) => (Basic::Long, "Long"),
        _ => return None,
    })
}

pub(super) fn needs_jvm(ty: &LogicalType) -> Error {
    let message = format!(
        "Flink's snapshot has the serializer of {ty} as a Java object, which only Flink can make; \
         start from a snapshot that Flink wrote"
    );
    Error::new(ErrorKind::Unsupported, message)
}

//! Which Rust types hold the values of each SQL type.

use super::{LogicalType, RowField, TypeRoot};
use crate::bytes::leaf::Basic;
use crate::descriptor::{Encoding, Field, Graph, Id, Kind, Role, Style, TypeInformation};
use crate::error::{Error, ErrorKind, Result};
use crate::notation::constructors::Types;

/// The basic types that a SQL type converts to. The first is the default.
fn basics(root: &TypeRoot) -> &'static [Basic] {
    use Basic::*;
    match root {
        TypeRoot::Char(1) => &[String, Char, Unicode],
        TypeRoot::Char(36) => &[String, Uuid],
        TypeRoot::Char(_) | TypeRoot::VarChar(_) => &[String],
        TypeRoot::Boolean => &[Boolean],
        TypeRoot::Decimal { precision: 20, scale: 0 } => &[BigDecimal, BigInteger, U64],
        TypeRoot::Decimal { scale: 0, .. } => &[BigDecimal, BigInteger],
        TypeRoot::Decimal { .. } => &[BigDecimal],
        TypeRoot::TinyInt => &[Byte],
        TypeRoot::SmallInt => &[Short],
        TypeRoot::Int => &[Int],
        TypeRoot::BigInt => &[Long],
        TypeRoot::Float => &[Float],
        TypeRoot::Double => &[Double],
        TypeRoot::Date => &[LocalDate, SqlDate, Int],
        TypeRoot::Time(_) => &[LocalTime, SqlTime, Int, Long],
        TypeRoot::Timestamp(_) => &[LocalDateTime, SqlTimestamp],
        TypeRoot::TimestampLtz(_) => &[Instant, SqlTimestamp, Date, Int, Long],
        TypeRoot::Interval { from, .. } if from.counts_months() => &[Int],
        TypeRoot::Interval { .. } => &[Long],
        TypeRoot::Null => &[Void],
        _ => &[],
    }
}

/// The default conversion type, and its name in Rust.
pub(crate) fn default_for(logical: &LogicalType) -> (TypeInformation, String) {
    let (info, name) = not_null(logical.root());
    if logical.is_nullable() && *logical.root() != TypeRoot::Null {
        (Types::option(info), format!("Option<{name}>"))
    } else {
        (info, name)
    }
}

fn not_null(root: &TypeRoot) -> (TypeInformation, String) {
    if let Some(&basic) = basics(root).first() {
        return (TypeInformation::compose(Kind::Basic(basic)), basic.rust_name().into());
    }
    let named = |fields: &[RowField]| {
        fields
            .iter()
            .map(|field| (field.name.clone(), default_for(&field.ty).0))
            .collect::<Vec<_>>()
    };
    // A map key has no null flag, so it is nullable only if its type has its own encoding of null.
    let map = |key: &LogicalType, (value, value_name): (TypeInformation, String)| {
        let plain = not_null(key.root());
        let has_null = !plain.0.graph().0.null_form(plain.0.graph().1).is_empty();
        let (key, key_name) = if has_null { default_for(key) } else { plain };
        (Types::map(key, value), format!("HashMap<{key_name}, {value_name}>"))
    };
    match root {
        TypeRoot::Binary(_) | TypeRoot::VarBinary(_) => {
            (Types::array(Types::byte()), "Vec<u8>".into())
        }
        TypeRoot::TimestampWithTimeZone(_) => (
            Types::tuple([Types::local_date_time(), Types::int()]),
            "(java::LocalDateTime, i32)".into(),
        ),
        TypeRoot::Array(element) => {
            let (element, name) = default_for(element);
            (Types::array(element), format!("Vec<{name}>"))
        }
        TypeRoot::Multiset(element) => map(element, (Types::int(), "i32".into())),
        TypeRoot::Map(key, value) => map(key, default_for(value)),
        TypeRoot::Row(fields) => (Types::row_named(named(fields)), "Row".into()),
        TypeRoot::Structured { class, fields } => {
            (Types::pojo(class, named(fields)), "Struct".into())
        }
        TypeRoot::Descriptor => (Types::array(Types::string()), "Vec<String>".into()),
        TypeRoot::Raw { class, .. } => {
            let kryo = Kind::foreign(Role::Generic, class, Some(Encoding::kryo(None)));
            (TypeInformation::compose(kryo), "Value".into())
        }
        _ => {
            let unknown = Error::new(
                ErrorKind::Unsupported,
                "typeloom does not know the bytes of VARIANT and BITMAP",
            );
            (TypeInformation::compose(Kind::missing(&unknown)), "Value".into())
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Input,
    Output,
}

pub(crate) fn supports(
    logical: &LogicalType,
    info: &TypeInformation,
    direction: Direction,
) -> bool {
    let (graph, root) = info.graph();
    fits(logical, graph, root, direction)
}

fn fits(logical: &LogicalType, graph: &Graph, id: Id, direction: Direction) -> bool {
    let root = logical.root();
    let core = graph.without_nulls(id);
    let is_output = direction == Direction::Output;
    if *root == TypeRoot::Null {
        return graph.basic(core) == Some(Basic::Void) || (is_output && graph.is_optional(id));
    } else if is_output && logical.is_nullable() && !graph.is_optional(id) {
        return false;
    }
    let fits = |logical: &LogicalType, id: Id| fits(logical, graph, id, direction);
    let is_basic = |id: Id, basic: Basic| graph.basic(graph.without_nulls(id)) == Some(basic);
    match (root, &graph[core].kind) {
        (_, Kind::Basic(basic)) => {
            // A type that widens to the default is valid as input, but cannot hold every output
            // value.
            let goes_in = || {
                !is_output && basics(root).first().is_some_and(|&default| basic.widens_to(default))
            };
            basics(root).contains(&basic.unboxed()) || goes_in()
        }
        (
            TypeRoot::Char(_) | TypeRoot::VarChar(_) | TypeRoot::Binary(_) | TypeRoot::VarBinary(_),
            Kind::Array { .. },
        ) => graph.byte_element(core).is_some(),
        (TypeRoot::VarChar(_), Kind::Enum(all)) => !is_output && !all.has_data(),
        (TypeRoot::Array(element), Kind::Array { element: id, .. } | Kind::List(id)) => {
            fits(element, *id)
        }
        (TypeRoot::Array(element), Kind::Set(id)) => !is_output && fits(element, *id),
        (TypeRoot::Multiset(element), Kind::Map { key, value }) => {
            fits(element, *key) && is_basic(*value, Basic::Int)
        }
        (TypeRoot::Map(own_key, own_value), Kind::Map { key, value }) => {
            fits(own_key, *key) && fits(own_value, *value)
        }
        (TypeRoot::Row(own) | TypeRoot::Structured { fields: own, .. }, Kind::Record(record)) => {
            let by_position = Field::are_positional(&record.fields);
            own.len() == record.fields.len()
                && own.iter().zip(&record.fields).all(|(own, at_position)| {
                    let field = if by_position {
                        Some(at_position)
                    } else {
                        record.fields.iter().find(|field| field.name == own.name)
                    };
                    field.is_some_and(|field| fits(&own.ty, field.ty))
                })
        }
        // `Row` and `Value` take any fields once they have a hint.
        (TypeRoot::Row(_), Kind::Missing(_)) => crate::types::value::is_dynamic(&graph[core]),
        _ => graph.extract(core) == not_null(root).0,
    }
}

pub(crate) fn logical_for(info: &TypeInformation) -> Result<LogicalType> {
    let (graph, root) = info.graph();
    graph.check_complete(root)?;
    graph.walk(root, |visited| {
        if visited.repeated { Err(no_sql_type("a recursive type")) } else { Ok(true) }
    })?;
    logical_of(graph, root)
}

fn no_sql_type(what: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format_args!("SQL has no type for {what}"))
}

fn logical_of(graph: &Graph, id: Id) -> Result<LogicalType> {
    let part = |step: &str, id: Id| logical_of(graph, id).map_err(|error| error.in_field(step));
    let core = graph.without_nulls(id);
    let root = match &graph[core].kind {
        Kind::Basic(basic) => basic_root(*basic)?,
        _ if graph.byte_element(core).is_some() => TypeRoot::VarBinary(TypeRoot::MAX_LENGTH),
        Kind::Array { element, .. } | Kind::List(element) | Kind::Set(element) => {
            TypeRoot::Array(part("[]", *element)?.into())
        }
        Kind::Map { key, value } => {
            TypeRoot::Map(part("[key]", *key)?.into(), part("[value]", *value)?.into())
        }
        Kind::ScalaOption(inner) => {
            return LogicalType::new(logical_of(graph, *inner)?.root().clone(), true);
        }
        Kind::Enum(all) if !all.has_data() => TypeRoot::VarChar(TypeRoot::MAX_LENGTH),
        Kind::Record(record) => {
            let field = |own: &Field<Id>| {
                Ok(RowField {
                    name: own.name.clone(),
                    ty: part(&own.name, own.ty)?,
                    description: None,
                })
            };
            let fields = record.fields.iter().map(field).collect::<Result<_>>()?;
            match record.style {
                Style::Pojo => TypeRoot::Structured { class: record.name.clone(), fields },
                _ => TypeRoot::Row(fields),
            }
        }
        _ => return Err(no_sql_type(&graph.short_text(core))),
    };
    let nullable = graph.is_optional(id) || root == TypeRoot::Null;
    LogicalType::new(root, nullable)
}

fn basic_root(basic: Basic) -> Result<TypeRoot> {
    let whole = |precision| TypeRoot::Decimal { precision, scale: 0 };
    Ok(match basic {
        Basic::Void | Basic::NullValue => TypeRoot::Null,
        Basic::Boolean | Basic::BooleanValue => TypeRoot::Boolean,
        Basic::Byte | Basic::ByteValue => TypeRoot::TinyInt,
        Basic::Short | Basic::ShortValue | Basic::U8 => TypeRoot::SmallInt,
        Basic::Int | Basic::IntValue | Basic::U16 => TypeRoot::Int,
        Basic::Long | Basic::LongValue | Basic::U32 => TypeRoot::BigInt,
        Basic::U64 => whole(20),
        Basic::BigInteger => whole(38),
        // Flink's own choice for a decimal of unknown size.
        Basic::BigDecimal => TypeRoot::Decimal { precision: 38, scale: 18 },
        Basic::Float | Basic::FloatValue => TypeRoot::Float,
        Basic::Double | Basic::DoubleValue => TypeRoot::Double,
        Basic::Char | Basic::CharValue | Basic::Unicode => TypeRoot::Char(1),
        Basic::Uuid => TypeRoot::Char(36),
        Basic::String | Basic::StringValue => TypeRoot::VarChar(TypeRoot::MAX_LENGTH),
        Basic::LocalDate | Basic::SqlDate => TypeRoot::Date,
        Basic::LocalTime => TypeRoot::Time(9),
        Basic::SqlTime => TypeRoot::Time(3),
        Basic::LocalDateTime | Basic::SqlTimestamp => TypeRoot::Timestamp(9),
        Basic::Instant => TypeRoot::TimestampLtz(9),
        Basic::Date => TypeRoot::TimestampLtz(3),
        Basic::U128 | Basic::I128 => {
            return Err(no_sql_type(&format!("`{}`, which has 39 digits", basic.name())));
        }
    })
}

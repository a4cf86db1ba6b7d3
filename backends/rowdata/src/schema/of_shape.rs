//! The SQL type for a descriptor.

use typeloom_core::descriptor::{Basic, Field, Graph, Id, Kind, Record};
use typeloom_core::sql::{DataType, LogicalType, RowField, TypeRoot};
use typeloom_core::{Result, TypeInformation};

use super::{RowSchema, kind_field};

/// Derives the schema for a descriptor. Structs become rows, with their fields in declaration
/// order. A type that SQL lacks becomes `RAW`, and keeps its native bytes.
pub(crate) fn of_shape(shape: &TypeInformation) -> Result<RowSchema> {
    let (graph, root) = shape.graph();
    let mut mapping = Mapping { shape, graph, open: Vec::new() };
    // A record has no null bit, so the native format has to tell `None` from `Some` there.
    let root =
        if graph.is_optional(root) { mapping.raw(root) } else { mapping.root(root, None)? };
    RowSchema::new(&LogicalType::new(root, true)?)
}

struct Mapping<'a> {
    shape: &'a TypeInformation,
    graph: &'a Graph,
    /// The nodes that enclose the current one, for detecting recursion.
    open: Vec<Id>,
}

impl Mapping<'_> {
    /// Maps the node `id` to a SQL type. `field` is the nearest enclosing field, whose attributes
    /// give the precision and the scale.
    fn part(
        &mut self,
        id: Id,
        field: Option<&Field<Id>>,
        may_be_null: bool,
    ) -> Result<LogicalType> {
        let graph = self.graph;
        let options =
            graph.null_layers(id).filter(|&id| matches!(graph[id].kind, Kind::Option(_))).count();
        let root = if options > 1 { self.raw(id) } else { self.root(id, field)? };
        LogicalType::new(root, options > 0 || may_be_null)
    }

    fn root(&mut self, id: Id, field: Option<&Field<Id>>) -> Result<TypeRoot> {
        let graph = self.graph;
        let id = graph.without_nulls(id);
        // A plan may have two nodes for one struct, so named types are also compared by structure.
        let is_same = |&outer: &Id| {
            outer == id || (graph.name(id).is_some() && self.shape.at(outer) == self.shape.at(id))
        };
        if self.open.iter().any(is_same) {
            return Ok(self.raw(id));
        }
        self.open.push(id);
        let mut part = |step, id| {
            self.part(id, field, false).map(Box::new).map_err(|error| error.in_field(step))
        };
        let root = match &graph[id].kind {
            Kind::Basic(basic) => leaf(basic.unboxed(), field).unwrap_or_else(|| self.raw(id)),
            _ if graph.is_bytes(id) => TypeRoot::VarBinary(TypeRoot::MAX_LENGTH),
            Kind::Array { element, .. } | Kind::List(element) | Kind::Set(element) => {
                TypeRoot::Array(part("[]", *element)?)
            }
            Kind::Map { key, value } => {
                TypeRoot::Map(part("[key]", *key)?, part("[value]", *value)?)
            }
            Kind::Enum(all) if !all.has_data() => TypeRoot::VarChar(TypeRoot::MAX_LENGTH),
            Kind::Record(record) => self.row(record)?,
            _ => self.raw(id),
        };
        self.open.pop();
        Ok(root)
    }

    fn row(&mut self, record: &Record<Id>) -> Result<TypeRoot> {
        let mut fields = Vec::from_iter(&record.fields);
        if let Some(index) =
            kind_field(self.graph, &record.fields).filter(|_| !record.style.is_row())
        {
            fields.remove(index);
        }
        // Inherited fields come first, from the topmost class down.
        let generation = |field: &Field<Id>| {
            record.extends.iter().position(|class| Some(class) == field.declared_by.as_ref())
        };
        fields.sort_by_key(|field| (std::cmp::Reverse(generation(field)), field.declared_at));
        let column = |field: &Field<Id>| {
            let ty = self.part(field.ty, Some(field), record.style.is_row());
            let ty = ty.map_err(|error| error.in_field(&field.name))?;
            Ok(RowField { name: field.name.clone(), ty, description: None })
        };
        fields.into_iter().map(column).collect::<Result<_>>().map(TypeRoot::Row)
    }

    fn raw(&self, id: Id) -> TypeRoot {
        let class = self.graph.name(self.graph.without_nulls(id)).unwrap_or("java.lang.Object");
        TypeRoot::Raw { class: class.into(), snapshot: String::new() }
    }
}

fn leaf(basic: Basic, field: Option<&Field<Id>>) -> Option<TypeRoot> {
    let (precision, scale) = field.map_or((None, None), |field| (field.precision, field.scale));
    let digits = |usual| precision.filter(|_| scale.is_none()).unwrap_or(usual);
    Some(match (basic, precision.zip(scale)) {
        (Basic::BigDecimal, Some((precision, scale))) => TypeRoot::Decimal { precision, scale },
        (Basic::LocalTime, _) => TypeRoot::Time(digits(3)),
        (Basic::LocalDateTime, _) => TypeRoot::Timestamp(digits(9)),
        (Basic::Instant | Basic::SqlTimestamp, _) => TypeRoot::TimestampLtz(digits(9)),
        // These types count milliseconds since 1970, which cannot be converted to a date without a
        // time zone.
        (Basic::Date | Basic::SqlDate | Basic::SqlTime, _) => TypeRoot::TimestampLtz(3),
        (Basic::Void, _) => return None,
        _ => {
            let info = TypeInformation::compose(Kind::Basic(basic));
            DataType::from_type_information(&info).ok()?.logical_type().root().clone()
        }
    })
}

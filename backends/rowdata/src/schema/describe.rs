//! Builds the descriptor for a SQL type, adapted to the type that will hold its values.

use typeloom_core::descriptor::{Basic, Encoding, Field, Foreign, Id, Kind, Record, Role, Style};
use typeloom_core::sql::{LogicalType, RowField, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation, Types};

use super::{RowSchema, are_unnamed, kind_field};
use crate::layout::BlockType;
use crate::values::leaf::basic_of;

/// Returns the descriptor of the schema's values, adapted to `wanted`. Without `wanted`, it returns
/// the descriptor for dynamic values.
pub(crate) fn describe(
    schema: &RowSchema,
    wanted: Option<&TypeInformation>,
) -> Result<TypeInformation> {
    let ty = schema.ty()?;
    let wanted = wanted.map(|info| TargetNode { info, id: info.graph().1 });
    // The snapshot of a top-level timestamp does not say whether it is a `TIMESTAMP_LTZ`.
    let wants_instant = matches!(wanted.map(TargetNode::kind), Some(Kind::Basic(Basic::Instant)));
    match ty.root() {
        TypeRoot::Timestamp(_) if wants_instant => Ok(basic(Basic::Instant)),
        _ => Describing { schema, with_time_digits: false }.present(ty, wanted),
    }
}

/// Returns the descriptor for dynamic values, with the precision of each time or timestamp field
/// added.
pub(crate) fn outline(schema: &RowSchema) -> Result<TypeInformation> {
    Describing { schema, with_time_digits: true }.present(schema.ty()?, None)
}

/// A node of the type that is to hold the values.
#[derive(Clone, Copy)]
struct TargetNode<'a> {
    info: &'a TypeInformation,
    id: Id,
}

impl<'a> TargetNode<'a> {
    /// The node inside any Options and encodings.
    fn core(self) -> Id {
        let (graph, _) = self.info.graph();
        let inside = |&id: &Id| match graph[id].kind {
            Kind::Foreign(Foreign { shape: Some(shape), .. }) => Some(graph.without_nulls(shape)),
            _ => None,
        };
        std::iter::successors(Some(graph.without_nulls(self.id)), inside).last().unwrap_or(self.id)
    }

    fn kind(self) -> &'a Kind<Id> {
        &self.info.graph().0[self.core()].kind
    }

    fn at(self, id: Id) -> Self {
        Self { id, ..self }
    }

    fn part(self, index: usize) -> Option<Self> {
        self.kind().parts().nth(index).map(|&id| self.at(id))
    }

    /// If the node is an enum without data, returns a descriptor with only its name and the names
    /// of its variants.
    fn constants(self) -> Option<TypeInformation> {
        let Kind::Enum(all) = self.kind() else { return None };
        let names = all.variants.iter().map(|variant| &*variant.name);
        (!all.has_data()).then(|| Types::enumeration(&all.name, names))
    }
}

struct Describing<'a> {
    with_time_digits: bool,
    schema: &'a RowSchema,
}

fn basic(basic: Basic) -> TypeInformation {
    TypeInformation::compose(Kind::Basic(basic))
}

fn bytes() -> TypeInformation {
    Types::array(Types::byte())
}

impl Describing<'_> {
    fn part(
        &self,
        step: &str,
        ty: &LogicalType,
        wanted: Option<TargetNode<'_>>,
    ) -> Result<TypeInformation> {
        let present = self.present(ty, wanted).map_err(|error| error.in_field(step))?;
        Ok(if ty.is_nullable() { Types::option(present) } else { present })
    }

    /// The descriptor of the values that are not null.
    fn present(&self, ty: &LogicalType, wanted: Option<TargetNode<'_>>) -> Result<TypeInformation> {
        let part = |index| wanted.and_then(|wanted| wanted.part(index));
        Ok(match BlockType::of(ty) {
            Some(BlockType::Row(columns)) => self.row(ty, columns, wanted)?,
            Some(BlockType::Array(element)) => {
                Types::object_array(self.part("[]", element, part(0))?)
            }
            Some(BlockType::Map(key, value)) => {
                // Nearly every map's key type is nullable, and nearly no key is null.
                let needs_option = part(0).is_none_or(|key| key.info.graph().0.is_optional(key.id));
                let key = if needs_option {
                    self.part("[key]", key, part(0))?
                } else {
                    self.present(key, part(0)).map_err(|error| error.in_field("[key]"))?
                };
                Types::map(key, self.part("[value]", value, part(1))?)
            }
            None => self.leaf(ty, wanted)?,
        })
    }

    fn leaf(&self, ty: &LogicalType, wanted: Option<TargetNode<'_>>) -> Result<TypeInformation> {
        Ok(match (ty.root(), basic_of(ty), wanted) {
            (_, Some(Basic::String), Some(wanted)) => match (wanted.kind(), ty.root()) {
                (Kind::Basic(own @ Basic::Uuid), _)
                | (Kind::Basic(own @ Basic::Unicode), TypeRoot::Char(1)) => basic(*own),
                _ => wanted.constants().unwrap_or_else(Types::string),
            },
            (_, Some(natural), _) => basic(natural),
            (TypeRoot::Bitmap, ..) => Types::set(basic(Basic::U32)),
            (TypeRoot::Raw { .. }, ..) => self.schema.inside_raw(ty).unwrap_or_else(bytes),
            (TypeRoot::Variant, _, None) => {
                // A variant describes itself, so its type is all the schema that it has.
                let mut encoding = Encoding::new("variant");
                encoding.schema = Some("VARIANT".into());
                TypeInformation::compose(Kind::foreign(Role::Backend, "VARIANT", Some(encoding)))
            }
            (TypeRoot::Variant, _, Some(wanted))
                if !wanted.info.graph().0.is_bytes(wanted.core()) =>
            {
                return Err(refusal(
                    "only a dynamic value looks into a VARIANT; a `Vec<u8>` takes its bytes whole",
                ));
            }
            _ => bytes(),
        })
    }

    fn row(
        &self,
        ty: &LogicalType,
        columns: &[RowField],
        wanted: Option<TargetNode<'_>>,
    ) -> Result<TypeInformation> {
        let record = wanted.and_then(|wanted| match wanted.kind() {
            Kind::Record(record) => Some((wanted, record)),
            _ => None,
        });
        if let Some((wanted, record)) = record.filter(|(_, record)| !record.style.is_row()) {
            return self.row_as_struct(columns, wanted, record);
        }
        let field = |(index, column): (usize, &RowField)| {
            let wanted = record.and_then(|(wanted, record)| {
                let by_position = are_unnamed(columns) || Field::are_unnamed(&record.fields);
                let field =
                    if by_position { record.fields.get(index) } else { named(record, column) };
                Some(wanted.at(field?.ty))
            });
            let mut field = Field::new(&column.name, self.part(&column.name, &column.ty, wanted)?);
            (field.precision, field.scale) = digits(&column.ty, self.with_time_digits);
            Ok(field)
        };
        let fields = columns.iter().enumerate().map(field).collect::<Result<_>>()?;
        Ok(TypeInformation::compose(match (ty.root(), record) {
            (TypeRoot::Structured { class, .. }, None) => Kind::record(Style::Pojo, class, fields),
            _ => Kind::record(Style::Row, "", fields),
        }))
    }

    /// Describes the row as a struct or a tuple, with a field for each column, and one for the
    /// row's kind if the wanted type has a `RowKind` field.
    fn row_as_struct(
        &self,
        columns: &[RowField],
        wanted: TargetNode<'_>,
        record: &Record<Id>,
    ) -> Result<TypeInformation> {
        let kind_at = kind_field(wanted.info.graph().0, &record.fields);
        let mut own = Vec::from_iter(&record.fields);
        let kind = kind_at.map(|index| own.remove(index));
        let by_position = are_unnamed(columns) || Field::are_unnamed(&record.fields);
        let matched: Vec<_> = if by_position {
            in_declared_order(own, record, columns.len())?.into_iter().map(Some).collect()
        } else {
            columns.iter().map(|column| named(record, column)).collect()
        };
        if !columns.is_empty()
            && record.fields.len() > usize::from(kind.is_some())
            && matched.iter().all(Option::is_none)
        {
            let names = Vec::from_iter(columns.iter().map(|column| &*column.name)).join(", ");
            return Err(refusal(format_args!(
                "no field has the name of a column, which are [{names}]; `rename` the fields, or use a tuple"
            )));
        }

        let mut fields = Vec::new();
        for (column, field) in columns.iter().zip(matched) {
            let name = field.filter(|_| by_position).map_or(&column.name, |field| &field.name);
            let ty = self.part(name, &column.ty, field.map(|field| wanted.at(field.ty)))?;
            fields.push(Field::new(name, ty));
        }
        if let Some((index, field)) = kind_at.zip(kind) {
            let ty = wanted.at(field.ty).constants().unwrap_or_else(Types::string);
            fields.insert(index.min(fields.len()), Field::new(&field.name, ty));
        }
        Ok(TypeInformation::compose(Kind::record(record.style, &record.name, fields)))
    }
}

/// The precision and the scale of a decimal or a time, or of those in an array.
fn digits(ty: &LogicalType, with_times: bool) -> (Option<u32>, Option<u32>) {
    match *ty.root() {
        TypeRoot::Decimal { precision, scale } => (Some(precision), Some(scale)),
        TypeRoot::Time(digits) | TypeRoot::Timestamp(digits) | TypeRoot::TimestampLtz(digits) => {
            (with_times.then_some(digits), None)
        }
        TypeRoot::Array(ref element) => digits(element, with_times),
        _ => (None, None),
    }
}

/// Finds the field that has the column's name, or else the field that has it as an alias.
fn named<'a>(record: &'a Record<Id>, column: &RowField) -> Option<&'a Field<Id>> {
    let own = record.fields.iter().find(|field| field.name == column.name);
    own.or_else(|| record.fields.iter().find(|field| field.aliases.contains(&column.name)))
}

/// Sorts the fields into declaration order, to match them with columns by position. It fails if
/// there are fewer fields than `columns`, or if their order is unknown.
fn in_declared_order<'a>(
    mut fields: Vec<&'a Field<Id>>,
    record: &Record<Id>,
    columns: usize,
) -> Result<Vec<&'a Field<Id>>> {
    if fields.len() < columns {
        return Err(refusal(format_args!(
            "with no names to match by, the type must declare a field for each of the row's {columns} \
             columns, in their order, but it has {}",
            fields.len()
        )));
    }
    if record.style == Style::Pojo {
        fields.sort_by_key(|field| field.declared_at);
        let is_tied = fields.windows(2).any(|pair| pair[0].declared_at == pair[1].declared_at);
        if is_tied || !record.extends.is_empty() {
            return Err(refusal(
                "the row has no names, and only a Rust struct without `extends` tells the order of its \
                 fields; give the row's SQL type with its names",
            ));
        }
    }
    Ok(fields)
}

fn refusal(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Incompatible, message)
}

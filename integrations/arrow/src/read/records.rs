//! Describes a struct array as a record, an enum with data, an Either or a class with subclasses.

use arrow_array::{Array, StructArray};
use arrow_schema::DataType;
use typeloom::backend::Output;
use typeloom::descriptor::{EnumType, Field, Hierarchy, Id, Kind, Record, Style};
use typeloom::{Error, Result, RowKind, TypeInformation, Value};

use super::arrays::{ArrayPlanner, DescribedArray, misfit};
use super::leaves;
use crate::columns::column::{INSERT, KIND, TYPE};

/// The name and the array of each field that has a column.
struct FieldArrays<'a>(Vec<(String, DescribedArray<'a>)>);

impl FieldArrays<'_> {
    fn described(&self) -> Vec<Field<TypeInformation>> {
        self.0.iter().map(|(name, column)| Field::new(name, column.info.clone())).collect()
    }

    fn give(
        &self,
        info: &TypeInformation,
        variant: usize,
        row: usize,
        out: Output<'_, '_>,
    ) -> Result<()> {
        out.record(info.graph(), variant, |position, out| {
            let (name, column) = &self.0[position];
            (column.give)(row, out).map_err(|error| error.in_field(name))
        })
    }
}

fn is_named(field: &Field<Id>, name: &str) -> bool {
    field.name == name || field.aliases.iter().any(|alias| alias == name)
}

impl<'a> ArrayPlanner<'a> {
    /// Whether the node is a record that has a field for this column.
    pub(super) fn has_field(&self, id: Id, column: &arrow_schema::Field) -> bool {
        let record = self.graph.composite(self.core(id)).filter(|_| !self.graph.is_optional(id));
        record.is_some_and(|record| record.fields.iter().any(|own| is_named(own, column.name())))
    }

    pub(super) fn of_struct(
        &self,
        array: &'a StructArray,
        id: Id,
    ) -> Result<Option<DescribedArray<'a>>> {
        Ok(Some(match &self.graph[id].kind {
            Kind::Record(record) => self.record(array, record)?,
            Kind::Enum(all) => self.variants(array, id, all)?,
            Kind::Either { left, right, .. } => self.either(array, id, [*left, *right])?,
            Kind::Hierarchy(classes) => self.classes(array, id, classes)?,
            _ => return Ok(None),
        }))
    }

    /// Describes the columns that match one of the `wanted` fields, in the order of the fields.
    fn fields(&self, array: &'a StructArray, wanted: &[Field<Id>]) -> Result<FieldArrays<'a>> {
        let mut by_name = std::collections::HashMap::<_, Vec<_>>::new();
        for column in array.fields().iter().zip(array.columns()) {
            by_name.entry(column.0.name()).or_default().push(column);
        }
        let mut fields = Vec::new();
        for own in wanted {
            let mut names = [&own.name].into_iter().chain(&own.aliases);
            match names.find_map(|name| by_name.get(name)).map(Vec::as_slice) {
                Some([(field, column)]) => {
                    fields.push((field.name().clone(), self.column(field, *column, own.ty)?))
                }
                Some(_) => {
                    return Err(
                        Error::invalid_type("two columns have this name").in_field(&own.name)
                    );
                }
                None => {}
            }
        }
        Ok(FieldArrays(fields))
    }

    fn record(&self, array: &'a StructArray, record: &Record<Id>) -> Result<DescribedArray<'a>> {
        let mut fields = self.fields(array, &record.fields)?;
        // Only a POJO is restored by name. In any other record, a missing field would shift the
        // later ones.
        let is_missing = |(index, own): &(usize, &Field<Id>)| {
            fields.0.get(*index).is_none_or(|(name, _)| !is_named(own, name))
        };
        if record.style != Style::Pojo
            && let Some((_, own)) = record.fields.iter().enumerate().find(is_missing)
        {
            return Err(Error::invalid_type("no column has this name").in_field(&own.name));
        }
        // With no field in common, each value would be all defaults.
        if fields.0.is_empty() && !record.fields.is_empty() {
            let message = format!("no column has the name of a field of `{}`", record.name);
            return Err(Error::new(typeloom::ErrorKind::Incompatible, message));
        }
        let mut kinds = None;
        if record.style.is_row() {
            kinds = array.column_by_name(KIND).and_then(|kinds| leaves::texts(kinds));
            for (name, column) in &mut fields.0 {
                let Some(array) = array.column_by_name(name) else { continue };
                let give = std::mem::replace(&mut column.give, Box::new(|_, _| Ok(())));
                column.give = Box::new(move |row, out| {
                    if array.is_null(row) { out.value(Value::Null) } else { give(row, out) }
                });
            }
        } else if record.style == Style::Pojo {
            fields
                .0
                .sort_by(|(one, _), (other, _)| Field::new(one, ()).order(&Field::new(other, ())));
        }
        let info =
            TypeInformation::compose(Kind::record(record.style, &record.name, fields.described()));
        Ok(DescribedArray::new(info.clone(), move |row, out| {
            let named = |name| RowKind::ALL.iter().position(|kind| kind.to_string() == name);
            let kind = kinds.as_ref().map_or(Some(INSERT), |kinds| named(kinds(row)));
            let kind = kind
                .ok_or_else(|| Error::invalid_value("this is no kind of a Row").in_field(KIND))?;
            fields.give(&info, kind, row, out)
        }))
    }

    fn variants(
        &self,
        array: &'a StructArray,
        id: Id,
        all: &EnumType<Id>,
    ) -> Result<DescribedArray<'a>> {
        let mut variants = Vec::new();
        for (field, column) in array.fields().iter().zip(array.columns()) {
            let name = field.name();
            let wanted =
                all.variants.iter().find(|own| own.name == *name || own.aliases.contains(name));
            let wanted = wanted.map_or(&[][..], |own| &own.fields);
            let fields = match column.data_type() {
                DataType::Boolean => FieldArrays(Vec::new()),
                DataType::Struct(_) => self
                    .fields(arrow_array::cast::as_struct_array(column), wanted)
                    .map_err(|error| error.in_field(name))?,
                _ => return Err(misfit(array, &self.wanted.at(id))),
            };
            variants.push((name, fields));
        }
        let described = variants.iter().map(|(name, fields)| ((*name).clone(), fields.described()));
        let info = TypeInformation::compose(Kind::enumeration(&all.name, described));
        Ok(DescribedArray::new(info.clone(), move |row, out| {
            let index = only_child(array.columns().iter().map(|column| is_set(column, row)))?;
            let (name, fields) = &variants[index];
            fields.give(&info, index, row, out).map_err(|error| error.in_field(name))
        }))
    }

    fn either(&self, array: &'a StructArray, id: Id, sides: [Id; 2]) -> Result<DescribedArray<'a>> {
        let side = |(name, side)| {
            let (index, field) =
                array.fields().find(name).ok_or_else(|| misfit(array, &self.wanted.at(id)))?;
            Ok((array.column(index), self.column(field, array.column(index), side)?))
        };
        let sides =
            ["left", "right"].into_iter().zip(sides).map(side).collect::<Result<Vec<_>>>()?;
        let mut infos = sides.iter().map(|(_, side)| side.info.clone());
        let info = TypeInformation::compose(
            self.graph[id].kind.map(|&own| infos.next().unwrap_or(self.wanted.at(own))),
        );
        Ok(DescribedArray::new(info.clone(), move |row, out| {
            let index = only_child(sides.iter().map(|(column, _)| column.is_valid(row)))?;
            out.record(info.graph(), index, |_, out| (sides[index].1.give)(row, out))
        }))
    }

    fn classes(
        &self,
        array: &'a StructArray,
        id: Id,
        classes: &Hierarchy<Id>,
    ) -> Result<DescribedArray<'a>> {
        let class_names = array.column_by_name(TYPE).and_then(|names| leaves::texts(names));
        let class_names = class_names.ok_or_else(|| misfit(array, &self.wanted.at(id)))?;
        let mut members = Vec::new();
        for &member in classes.members() {
            if let Some(record) = self.graph.composite(member) {
                members.push((member, record.name.clone(), self.record(array, record)?));
            }
        }
        let info = TypeInformation::compose(self.graph[id].kind.map(|&part| {
            let member = members.iter().find(|(member, ..)| *member == part);
            member.map_or_else(|| self.wanted.at(part), |(.., record)| record.info.clone())
        }));
        Ok(DescribedArray::new(info, move |row, out| {
            let name = class_names(row);
            let unknown =
                || Error::invalid_value(format_args!("the type has no subclass `{name}`"));
            let (.., record) =
                members.iter().find(|(_, own, _)| own == name).ok_or_else(unknown)?;
            out.value(Output::collect(|out| (record.give)(row, out))?)
        }))
    }
}

/// Whether a variant's column is the active one in this row: it is not null, and for a variant
/// without data it is `true`.
fn is_set(column: &dyn Array, row: usize) -> bool {
    use arrow_array::cast::AsArray;
    column.is_valid(row) && column.as_boolean_opt().is_none_or(|flags| flags.value(row))
}

fn only_child(are_set: impl Iterator<Item = bool>) -> Result<usize> {
    let mut set = are_set.enumerate().filter(|&(_, is_set)| is_set);
    match (set.next(), set.next()) {
        (Some((index, _)), None) => Ok(index),
        _ => Err(Error::invalid_value("exactly one of the struct's fields must be set")),
    }
}

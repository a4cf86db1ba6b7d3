//! Builds a descriptor for an Arrow array in the terms of a Rust type, and a function that writes
//! the array's values under that descriptor.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, MapArray};
use arrow_schema::{DataType, Field};
use typeloom::backend::Output;
use typeloom::descriptor::{Basic, EnumType, Graph, Id, Kind};
use typeloom::{Error, ErrorKind, ExecutionConfig, Result, Snapshot, TypeInformation, Value};
use typeloom_json::{Json, Parser};

use super::leaves;
use crate::columns::column::JSON_EXTENSION;

/// Puts the value of a row into an output.
type Give<'a> = Box<dyn Fn(usize, Output<'_, '_>) -> Result<()> + 'a>;

/// The descriptor of an array's values, and the function that outputs the value of a row.
pub(super) struct DescribedArray<'a> {
    pub info: TypeInformation,
    pub give: Give<'a>,
}

impl<'a> DescribedArray<'a> {
    pub(super) fn new(
        info: TypeInformation,
        give: impl Fn(usize, Output<'_, '_>) -> Result<()> + 'a,
    ) -> Self {
        Self { info, give: Box::new(give) }
    }
}

pub(super) struct ArrayPlanner<'a> {
    /// The Rust type. Each [`Id`] here is one of its nodes.
    pub wanted: &'a TypeInformation,
    pub graph: &'a Graph,
    config: &'a ExecutionConfig,
}

pub(super) fn misfit(array: &dyn Array, wanted: &TypeInformation) -> Error {
    let ty = array.data_type();
    Error::new(
        ErrorKind::Incompatible,
        format_args!(
            "a column of type {ty} cannot be read as `{wanted:#}`; cast the column, or change the field"
        ),
    )
}

impl<'a> ArrayPlanner<'a> {
    pub(super) fn new(wanted: &'a TypeInformation, config: &'a ExecutionConfig) -> Self {
        Self { wanted, graph: wanted.graph().0, config }
    }

    /// Skips the wrappers that have no column of their own, such as Options, and returns the node
    /// inside them.
    pub(super) fn core(&self, mut id: Id) -> Id {
        for _ in self.graph.ids() {
            id = match &self.graph[id].kind {
                &Kind::Option(inner)
                | &Kind::Nullable { inner, .. }
                | &Kind::ScalaOption(inner) => inner,
                Kind::Foreign(part) => part.shape.unwrap_or(id),
                _ => break,
            };
        }
        id
    }

    pub(super) fn column(
        &self,
        field: &Field,
        array: &'a dyn Array,
        id: Id,
    ) -> Result<DescribedArray<'a>> {
        let is_json =
            field.metadata().get(JSON_EXTENSION.0).is_some_and(|name| name == JSON_EXTENSION.1);
        let core = &self.graph[self.core(id)].kind;
        // A Parquet file without an embedded Arrow schema may present JSON as plain strings. So
        // strings are also parsed as JSON for types that have no text form.
        let has_no_text = match core {
            Kind::Basic(basic) => basic.unboxed() == Basic::Void,
            Kind::Enum(all) => all.has_data(),
            _ => false,
        };
        let wants_text = matches!(core, Kind::Basic(Basic::String)) && !self.has_nested_options(id);
        match leaves::texts(array) {
            Some(text) if (is_json && !wants_text) || has_no_text => self.json(array, text, id),
            _ => self.of_array(array, id),
        }
        .map_err(|error| error.in_field(field.name()))
    }

    fn has_nested_options(&self, id: Id) -> bool {
        match self.graph[id].kind {
            Kind::Option(inner) => self.graph.has_own_null(inner),
            Kind::ScalaOption(inner) => self.core(inner) != inner,
            _ => false,
        }
    }

    fn json(
        &self,
        array: &'a dyn Array,
        text: Box<dyn Fn(usize) -> &'a str + 'a>,
        id: Id,
    ) -> Result<DescribedArray<'a>> {
        let info = self.wanted.at(id);
        let parser = Parser::new(&Snapshot::of_type(&info), self.config)?;
        Ok(DescribedArray::new(info, move |row, out| {
            parser.give(Json::parse(if array.is_null(row) { "null" } else { text(row) })?, out)
        }))
    }

    pub(super) fn of_array(&self, array: &'a dyn Array, id: Id) -> Result<DescribedArray<'a>> {
        let nulls = array.logical_nulls();
        let is_null = move |row| nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
        match &self.graph[id].kind {
            &Kind::Nullable { inner, .. } => self.of_array(array, inner),
            Kind::Foreign(part) if part.shape.is_some() => {
                self.of_array(array, part.shape.unwrap_or(id))
            }
            &Kind::Option(inner) => {
                let DescribedArray { info, give } = self.of_array(array, inner)?;
                Ok(DescribedArray::new(
                    TypeInformation::compose(Kind::Option(info)),
                    move |row, out| {
                        if is_null(row) { out.value(Value::Null) } else { give(row, out) }
                    },
                ))
            }
            &Kind::ScalaOption(inner) => {
                let DescribedArray { info, give } = self.of_array(array, inner)?;
                let info = TypeInformation::compose(Kind::ScalaOption(info));
                Ok(DescribedArray::new(info.clone(), move |row, out| {
                    out.record(info.graph(), usize::from(!is_null(row)), |_, out| give(row, out))
                }))
            }
            Kind::Basic(basic) if basic.unboxed() == Basic::Void && array.data_type().is_null() => {
                Ok(DescribedArray::new(self.wanted.at(id), |_, out| out.value(Value::Void)))
            }
            _ => {
                let DescribedArray { info, give } = self.present(array, id)?;
                Ok(DescribedArray::new(info, move |row, out| {
                    if is_null(row) { Err(unexpected_null()) } else { give(row, out) }
                }))
            }
        }
    }

    /// Describes the values of `array` for the rows that are not null. The caller handles the
    /// nulls.
    fn present(&self, array: &'a dyn Array, id: Id) -> Result<DescribedArray<'a>> {
        let kind = &self.graph[id].kind;
        if let Some(dictionary) = array.as_any_dictionary_opt() {
            let DescribedArray { info, give } = self.present(dictionary.values(), id)?;
            let keys = if dictionary.values().is_empty() {
                Vec::new()
            } else {
                dictionary.normalized_keys()
            };
            return Ok(DescribedArray::new(info, move |row, out| give(keys[row], out)));
        }
        let described = match (array.data_type(), kind) {
            (DataType::Null, _) => {
                Some(DescribedArray::new(self.wanted.at(id), |_, _| Err(unexpected_null())))
            }
            (DataType::Struct(_), _) => self.of_struct(array.as_struct(), id)?,
            (DataType::Map(..), &Kind::Map { key, value }) => {
                Some(self.map(array.as_map(), [key, value])?)
            }
            (_, Kind::Enum(all)) => leaves::texts(array).map(|text| self.constants(text, id, all)),
            (_, Kind::Basic(basic)) => scalars(array, *basic),
            (_, Kind::Foreign(_)) => match leaves::texts(array) {
                Some(text) if kind.is_serde_only() => {
                    Some(DescribedArray::new(self.wanted.at(id), move |row, out| {
                        out.value(text(row).into())
                    }))
                }
                _ => bytes(array, self.wanted.at(id)),
            },
            _ if self.graph.is_bytes(id) && leaves::bytes(array).is_some() => {
                bytes(array, self.wanted.at(id))
            }
            _ => self.list(array, id)?,
        };
        described.ok_or_else(|| misfit(array, &self.wanted.at(id)))
    }

    /// Reads strings as enum constants. Names are matched as in `restore`, but an unknown name is
    /// an error only when a row contains it.
    fn constants(
        &self,
        text: Box<dyn Fn(usize) -> &'a str + 'a>,
        id: Id,
        all: &'a EnumType<Id>,
    ) -> DescribedArray<'a> {
        let graph = self.graph;
        DescribedArray::new(self.wanted.at(id), move |row, out| {
            let name = text(row);
            let variants = || all.variants.iter();
            let index = variants()
                .position(|own| own.name == name)
                .or_else(|| {
                    variants().position(|own| own.aliases.iter().any(|alias| alias == name))
                })
                .or(all.other())
                .ok_or_else(|| {
                    Error::invalid_value(format_args!("`{}` has no variant `{name}`", all.name))
                        .with_suggestion(name, variants().map(|own| &*own.name))
                })?;
            out.record((graph, id), index, |_, _| {
                Err(Error::invalid_value(format_args!(
                    "the variant `{name}` has fields, but the column only its name"
                )))
            })
        })
    }

    fn list(&self, array: &'a dyn Array, id: Id) -> Result<Option<DescribedArray<'a>>> {
        let kind = &self.graph[id].kind;
        macro_rules! of {
            ($field:expr, $list:expr) => {{
                let list = $list;
                let range = move |row| {
                    let offsets = list.value_offsets();
                    offsets[row] as usize..offsets[row + 1] as usize
                };
                ($field, list.values(), Box::new(range))
            }};
        }
        let (field, values, range): (_, _, Box<dyn Fn(usize) -> Range<usize>>) =
            match array.data_type() {
                DataType::List(field) => of!(field, array.as_list::<i32>()),
                DataType::LargeList(field) => of!(field, array.as_list::<i64>()),
                &DataType::FixedSizeList(ref field, len) => {
                    let len = len as usize;
                    (
                        field,
                        array.as_fixed_size_list().values(),
                        Box::new(move |row| row * len..(row + 1) * len),
                    )
                }
                _ => return Ok(None),
            };
        let Some(&element) = kind.element() else { return Ok(None) };
        let DescribedArray { info, give } = self.column(field, values, element)?;
        let kind = if let Kind::Set(_) = kind { Kind::Set(info) } else { Kind::array(info, false) };
        Ok(Some(DescribedArray::new(TypeInformation::compose(kind), move |row, out| {
            let range = range(row);
            out.items(range.len(), |index, out| {
                give(range.start + index, out).map_err(|error| error.in_element(index))
            })
        })))
    }

    fn map(&self, map: &'a MapArray, [key, value]: [Id; 2]) -> Result<DescribedArray<'a>> {
        let (key_field, value_field) = map.entries_fields();
        let sides = [
            self.column(key_field, map.keys(), key)?,
            self.column(value_field, map.values(), value)?,
        ];
        let [key, value] = sides.each_ref().map(|side| side.info.clone());
        Ok(DescribedArray::new(
            TypeInformation::compose(Kind::Map { key, value }),
            move |row, out| {
                let [start, end] = [row, row + 1].map(|row| map.value_offsets()[row] as usize);
                out.entries(end - start, |position, out| {
                    let (index, side) = (position / 2, position % 2);
                    (sides[side].give)(start + index, out)
                        .map_err(|error| error.in_field(["key", "value"][side]).in_element(index))
                })
            },
        ))
    }
}

fn scalars(array: &dyn Array, wanted: Basic) -> Option<DescribedArray<'_>> {
    let (basic, scalars) = leaves::scalars(array, Some(wanted.unboxed()))?;
    let basic = if basic == wanted.unboxed() { wanted } else { basic };
    Some(DescribedArray::new(TypeInformation::compose(Kind::Basic(basic)), move |row, out| {
        let misfit = || Error::invalid_value(format_args!("the value is no {}", basic.name()));
        out.scalar(scalars(row).ok_or_else(misfit)?)
    }))
}

fn bytes(array: &dyn Array, info: TypeInformation) -> Option<DescribedArray<'_>> {
    let bytes = leaves::bytes(array)?;
    Some(DescribedArray::new(info, move |row, out| out.bytes(bytes(row))))
}

fn unexpected_null() -> Error {
    Error::new(ErrorKind::UnexpectedNull, "the value is null; make the field an `Option`")
}

//! Moves the columns of stored rows.

use typeloom::java::BigDecimal;
use typeloom::rowdata::{KeySelector, RowData};
use typeloom::sql::{LogicalType, RowField, TypeRoot};
use typeloom::{
    Change, Deserializer, Error, Result, Row, Rules, Serializer, Snapshot, Struct, Value, Verdict,
};

use super::layout::InitialValue;
use crate::schema::{Part, Schema};
use crate::serializers::find_row;

/// Where a column of a new row gets its values. See
/// [`Rewrite::map_columns`](crate::Rewrite::map_columns).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ColumnSource {
    /// The old row's column at this position.
    Old(usize),
    /// This value, in every row.
    Value(Value),
}

/// How the columns or the bits in one part of a state's entries are rearranged.
#[derive(Clone)]
pub(crate) enum RowChange {
    /// The source of each column of the new row.
    Columns(Vec<ColumnSource>),
    /// For each bit of the new mask, the old bit that it is copied from. `None` leaves it clear.
    Bits(Vec<Option<usize>>),
}

pub(crate) struct ColumnConverter {
    reader: Deserializer<Value>,
    writer: Serializer<Value>,
    snapshot: Snapshot,
    reorder: RowChange,
    /// For a key, produces the exact bytes that Flink looks it up by.
    key_selector: Option<KeySelector>,
    /// Whether a column is dropped, so that two rows can become equal.
    pub drops_columns: bool,
    /// A description of each type that is widened.
    pub new_types: Vec<String>,
}

impl InitialValue {
    /// Returns the initial value as a value of type `ty`, or `None` if it is unknown or the type
    /// cannot hold it.
    pub(super) fn value(self, ty: &LogicalType) -> Option<Value> {
        Some(match (self, ty.root()) {
            (Self::Null, _) if ty.is_nullable() => Value::Null,
            (Self::Zero, TypeRoot::TinyInt) => 0_i8.into(),
            (Self::Zero, TypeRoot::SmallInt) => 0_i16.into(),
            (Self::Zero, TypeRoot::Int) => 0_i32.into(),
            (Self::Zero, TypeRoot::BigInt) => 0_i64.into(),
            (Self::Zero, TypeRoot::Float) => 0_f32.into(),
            (Self::Zero, TypeRoot::Double) => 0_f64.into(),
            (Self::Zero, TypeRoot::Decimal { .. }) => "0".parse::<BigDecimal>().ok()?.into(),
            (Self::Long(number), TypeRoot::BigInt) => number.into(),
            (Self::Text(text), TypeRoot::VarChar(_)) => text.into(),
            (Self::Fields(starts), TypeRoot::Row(fields)) => {
                Row::named(field_values(starts, fields)?).into()
            }
            (Self::Fields(starts), TypeRoot::Structured { class, fields }) => {
                Struct::new(class.as_str(), field_values(starts, fields)?).into()
            }
            _ => return None,
        })
    }
}

fn field_values<'a>(
    starts: &[InitialValue],
    fields: &'a [RowField],
) -> Option<Vec<(&'a str, Value)>> {
    if starts.len() != fields.len() {
        return None;
    }
    let value = |(start, field): (&InitialValue, &'a RowField)| {
        Some((&*field.name, start.value(&field.ty)?))
    };
    starts.iter().zip(fields).map(value).collect()
}

impl RowChange {
    /// Whether everything stays where it is, given that the old row has `len` columns.
    fn keeps_order(&self, len: usize) -> bool {
        match self {
            Self::Columns(sources) => sources.iter().cloned().eq((0..len).map(ColumnSource::Old)),
            Self::Bits(_) => false,
        }
    }

    fn apply(&self, value: &mut Value) {
        match (self, value) {
            (Self::Bits(sources), Value::Long(mask)) => {
                let is_set =
                    |old: usize| mask.checked_shr(old as u32).is_some_and(|rest| rest & 1 == 1);
                let bits = sources.iter().rev().map(|source| i64::from(source.is_some_and(is_set)));
                *mask = bits.fold(0, |mask, bit| mask << 1 | bit);
            }
            (Self::Columns(sources), Value::Row(row)) => {
                let value = |source: &ColumnSource| match source {
                    ColumnSource::Old(index) => {
                        row.values().get(*index).cloned().unwrap_or_default()
                    }
                    ColumnSource::Value(value) => value.clone(),
                };
                *row = Row::new(sources.iter().map(value)).with_kind(row.kind());
            }
            // Flink keeps rows inside lists, tuples and the keys of maps.
            (_, Value::List(items) | Value::Tuple(items)) => {
                items.iter_mut().for_each(|item| self.apply(item));
            }
            (_, Value::Map(pairs)) => pairs.iter_mut().for_each(|(key, _)| self.apply(key)),
            _ => {}
        }
    }
}

impl ColumnConverter {
    /// Creates a converter for the row in `part`. Returns `None` if no column moves or changes its
    /// type.
    pub fn new(
        part: Part,
        old: &Schema,
        new: &Schema,
        reorder: &RowChange,
    ) -> crate::Result<Option<Self>> {
        let (from, to) = (old.snapshot(part)?, new.snapshot(part)?);
        let old_columns = old.columns(part).unwrap_or_default();
        let new_columns = new.columns(part).unwrap_or_default();
        if reorder.keeps_order(old_columns.len()) && old_columns == new_columns {
            return Ok(None);
        }
        // This text omits the columns of a row, so only the types around the row are compared.
        let [before, after] = [from, to].map(|own| format!("{:#}", own.type_information()));
        if before != after {
            return Err(refusal(format_args!(
                "it was stored as {before}, and is stored as {after}"
            ))
            .into());
        }
        let (widened, drops_columns) = match (reorder, find_row(from)) {
            (RowChange::Columns(sources), Some((id, _))) => {
                let columns = widened(&old_columns, &new_columns, sources)?;
                let is_dropped = |index| !sources.contains(&ColumnSource::Old(index));
                (RowData::with_columns(from, id, columns)?, (0..old_columns.len()).any(is_dropped))
            }
            _ => (from.clone(), false),
        };
        let compatibility = old.config().check_compatibility(from, &widened, Rules::Default);
        if compatibility.verdict() == Verdict::Incompatible {
            return Err(refusal(format_args!("the types are {compatibility}")).into());
        }
        // Flink builds a map's key with a key selector, unless the key is the stored row itself.
        let is_key =
            part == Part::Key || (part == Part::MapKey && new.columns(Part::Value).is_some());
        let key_selector = is_key.then(|| RowData::from_snapshot(to)?.key_selector(&["*"]));
        Ok(Some(Self {
            reader: widened.create_serializer(old.config())?.restore(from)?,
            writer: new.dynamic(part)?.clone(),
            snapshot: to.clone(),
            reorder: reorder.clone(),
            key_selector: key_selector.transpose()?,
            drops_columns,
            new_types: compatibility.changes().iter().map(new_type).collect(),
        }))
    }

    /// Converts the record at the start of `input`, and appends it to `output`.
    pub fn convert(&self, input: &mut &[u8], output: &mut Vec<u8>) -> Result<()> {
        let mut value = self.reader.deserialize_next(input)?;
        self.reorder.apply(&mut value);
        match &self.key_selector {
            Some(selector) => output.extend(selector.key(&self.writer.to_bytes(&value)?)?.bytes()),
            None => self.writer.serialize(&value, output)?,
        }
        Ok(())
    }

    pub fn writer(&self) -> &Serializer<Value> {
        &self.writer
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }
}

/// Returns the old columns, each with the type of the new column that it goes to.
fn widened(old: &[RowField], new: &[RowField], sources: &[ColumnSource]) -> Result<Vec<RowField>> {
    if sources.len() != new.len() {
        let (given, needed) = (sources.len(), new.len());
        return Err(refusal(format_args!("the new row has {needed} columns, not {given}")));
    }
    let mut types = vec![None; old.len()];
    for (source, column) in sources.iter().zip(new) {
        let ColumnSource::Old(index) = *source else { continue };
        let missing = || refusal(format_args!("the old row has no column f{index}"));
        let ty = types.get_mut(index).ok_or_else(missing)?;
        if ty.replace(&column.ty).is_some_and(|other| *other != column.ty) {
            return Err(refusal(format_args!("f{index} would go to columns of two types")));
        }
    }
    let column = |(column, ty): (&RowField, Option<&LogicalType>)| RowField {
        ty: ty.unwrap_or(&column.ty).clone(),
        ..column.clone()
    };
    Ok(old.iter().zip(types).map(column).collect())
}

fn new_type(change: &Change) -> String {
    let [old, new] =
        [&change.old_type, &change.new_type].map(|ty| ty.as_deref().unwrap_or("(none)"));
    format!("{} was {old}, and is {new}", change.path)
}

fn refusal(message: impl std::fmt::Display) -> Error {
    Error::new(typeloom::ErrorKind::Incompatible, message)
}

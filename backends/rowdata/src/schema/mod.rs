//! What a snapshot stores for a part in this format, and how that relates to descriptors.

mod compare;
mod describe;
mod of_shape;

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use typeloom_core::descriptor::{Encoding, Field, Foreign, Graph, Id, Kind, Role};
use typeloom_core::sql::{LogicalType, RowField, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, RowKind, Snapshot, TypeInformation};

pub(crate) use compare::{compare, find_fields};
pub(crate) use describe::{describe, outline};
pub(crate) use of_shape::of_shape;

use crate::NAME;
use crate::layout::BlockType;

/// A SQL type, with the details that its text cannot express.
///
/// It is stored as the type's text if there are no such details, and otherwise as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RowSchema {
    /// Absent for Flink's `BinaryRowDataSerializer`, whose snapshot has no types.
    #[serde(rename = "type", default, with = "as_text", skip_serializing_if = "Option::is_none")]
    ty: Option<LogicalType>,
    /// The descriptor of what the serializer of each `RAW` type writes, keyed by the text of the
    /// type.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) raw: BTreeMap<String, TypeInformation>,
    /// The columns that are `PROCTIME()`. Flink declares them `NOT NULL`, and stores a null.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) proctime: Vec<usize>,
    /// The body of Flink's snapshot in Base64, if it cannot be regenerated from the other fields.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) flink: Option<String>,
}

impl RowSchema {
    pub(crate) fn new(ty: &LogicalType) -> Result<Self> {
        check(ty)?;
        // A record is never null, so the outermost `NOT NULL` means nothing.
        Ok(Self { ty: Some(LogicalType::new(ty.root().clone(), true)?), ..Self::default() })
    }

    /// Replaces the row's columns. The kept body of Flink's snapshot is dropped if the column types
    /// change.
    pub(crate) fn with_columns(self, columns: Vec<RowField>) -> Result<Self> {
        let keeps_types = match self.ty()?.root() {
            TypeRoot::Row(old) => {
                old.iter().map(|own| &own.ty).eq(columns.iter().map(|own| &own.ty))
            }
            _ => false,
        };
        let ty = Self::new(&LogicalType::new(TypeRoot::Row(columns), true)?)?.ty;
        Ok(Self { ty, flink: self.flink.filter(|_| keeps_types), ..self })
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        if !text.starts_with('{') {
            return Self::new(&text.parse()?);
        }
        let schema: Self = serde_json::from_str(text).map_err(|error| {
            Error::new(
                ErrorKind::InvalidSnapshot,
                format_args!("the RowData schema is faulty: {error}"),
            )
        })?;
        schema.ty.iter().try_for_each(check)?;
        Ok(schema)
    }

    pub(crate) fn of(encoding: Option<&Encoding>) -> Result<Self> {
        let missing = || Error::new(ErrorKind::InvalidSnapshot, "a RowData part has no schema");
        Self::parse(encoding.and_then(|encoding| encoding.schema.as_deref()).ok_or_else(missing)?)
    }

    /// Returns the schema of a descriptor whose root is a RowData part, or `None` for any other
    /// descriptor.
    pub(crate) fn at_root(info: &TypeInformation) -> Option<Result<Self>> {
        let (graph, root) = info.graph();
        match &graph[root].kind {
            Kind::Foreign(Foreign { encoding: Some(encoding), .. }) if encoding.name == NAME => {
                Some(Self::of(Some(encoding)))
            }
            _ => None,
        }
    }

    pub(crate) fn to_text(&self) -> String {
        let is_plain = self.raw.is_empty() && self.proctime.is_empty() && self.flink.is_none();
        match &self.ty {
            Some(ty) if is_plain => text_of(ty),
            // Its maps have strings for keys and nothing in it can fail, so neither can this.
            _ => serde_json::to_string(self).unwrap_or_default(),
        }
    }

    /// Returns the descriptor of a RowData part with this schema.
    pub(crate) fn to_descriptor(&self) -> TypeInformation {
        let mut encoding = encoding();
        encoding.schema = Some(self.to_text());
        TypeInformation::compose(Kind::foreign(Role::Backend, "RowData", Some(encoding)))
    }

    pub(crate) fn ty(&self) -> Result<&LogicalType> {
        self.ty.as_ref().ok_or_else(untyped)
    }

    /// The type of what Flink really stores, in which a `PROCTIME()` column is nullable.
    pub(crate) fn stored_type(&self) -> Result<LogicalType> {
        let mut root = self.ty()?.root().clone();
        if let TypeRoot::Row(columns) = &mut root {
            for (index, column) in columns.iter_mut().enumerate() {
                if self.proctime.contains(&index) {
                    column.ty = LogicalType::new(column.ty.root().clone(), true)?;
                }
            }
        }
        LogicalType::new(root, true)
    }

    /// What the serializer of a `RAW` type writes, if typeloom knows that serializer.
    pub(crate) fn inside_raw(&self, ty: &LogicalType) -> Option<TypeInformation> {
        let TypeRoot::Raw { snapshot, .. } = ty.root() else { return None };
        self.raw.get(&raw_key(ty)).cloned().or_else(|| {
            let snapshot = Snapshot::from_flink(&BASE64_STANDARD.decode(snapshot).ok()?).ok()?;
            Some(snapshot.type_information().clone())
        })
    }
}

/// Returns the key of a type in [`RowSchema::raw`].
pub(crate) fn raw_key(ty: &LogicalType) -> String {
    ty.to_string().trim_end_matches(" NOT NULL").into()
}

pub(crate) fn encoding() -> Encoding {
    let mut encoding = Encoding::new(NAME);
    encoding.unframed = true;
    encoding
}

pub(crate) fn untyped() -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format_args!(
            "Flink's BinaryRowDataSerializer does not store the types of its fields; give the row's SQL \
         type with `{}`",
            typeloom_core::Setting::SQL_TYPE
        ),
    )
}

/// Returns the short text of a type, or the full text if the short one would omit a field's
/// description.
fn text_of(ty: &LogicalType) -> String {
    let short = ty.to_string();
    if short.contains("'...'") { format!("{ty:#}") } else { short }
}

mod as_text {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

    use super::{LogicalType, text_of};

    pub(super) fn serialize<S: Serializer>(
        ty: &Option<LogicalType>,
        s: S,
    ) -> Result<S::Ok, S::Error> {
        ty.as_ref().map(text_of).serialize(s)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        d: D,
    ) -> Result<Option<LogicalType>, D::Error> {
        String::deserialize(d)?.parse().map(Some).map_err(de::Error::custom)
    }
}

/// Fails on a type for which Flink has no serializer.
fn check(ty: &LogicalType) -> Result<()> {
    if matches!(
        ty.root(),
        TypeRoot::TimestampWithTimeZone(_) | TypeRoot::Null | TypeRoot::Descriptor
    ) {
        let message = format!("Flink has no serializer for {ty}, so no row holds one");
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    let mut parts = BlockType::of(ty).into_iter().flat_map(BlockType::parts);
    parts.try_for_each(|(step, part)| check(part).map_err(|error| error.in_field(step)))
}

/// Whether the fields are named `f0`, `f1` and so on, as the outermost row's are when it comes from
/// Flink's snapshot.
pub(crate) fn are_unnamed(fields: &[RowField]) -> bool {
    fields.iter().enumerate().all(|(index, field)| field.name == format!("f{index}"))
}

pub(crate) fn unnamed(types: impl IntoIterator<Item = LogicalType>) -> Vec<RowField> {
    let field = |(index, ty)| RowField { name: format!("f{index}"), ty, description: None };
    types.into_iter().enumerate().map(field).collect()
}

/// Returns the index of the struct's `RowKind` field, which holds the row's kind and is not a
/// column.
pub(crate) fn kind_field(graph: &Graph, fields: &[Field<Id>]) -> Option<usize> {
    let row_kind = TypeInformation::of::<RowKind>();
    fields.iter().position(|field| {
        matches!(graph[field.ty].kind, Kind::Enum(_)) && graph.name(field.ty) == row_kind.name()
    })
}

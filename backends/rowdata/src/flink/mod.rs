//! Flink's snapshots of the Table API's serializers.

mod objects;
mod read;
mod types;
mod write;

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use typeloom_core::backend::{Limits, SnapshotClass, SnapshotReader, SnapshotWriter, Writer};
use typeloom_core::descriptor::{Basic, Foreign, Id, Kind};
use typeloom_core::sql::{LogicalType, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, Snapshot, TypeInformation};

use crate::NAME;
use crate::layout::BlockType;
use crate::schema::{RowSchema, unnamed};

/// One of the serializers of Flink's Table API.
#[derive(Clone, Copy, Debug, PartialEq)]
enum FlinkSerializer {
    Row,
    Array,
    Map,
    String,
    Decimal,
    Timestamp,
    Raw,
    Variant,
    Bitmap,
    /// The serializer for rows whose snapshot has no column types.
    BinaryRow,
    /// Converts the classes of a user's function, and stores what the nested serializer writes.
    External,
    /// Writes a zero byte in place of a data view whose contents are kept in a separate state.
    Null,
}

/// The packages of the serializers.
const TABLE: &str = "org.apache.flink.table.runtime.typeutils.";
const BASE: &str = "org.apache.flink.api.common.typeutils.base.";

impl FlinkSerializer {
    const ALL: [Self; 12] = [
        Self::Row,
        Self::Array,
        Self::Map,
        Self::String,
        Self::Decimal,
        Self::Timestamp,
        Self::Raw,
        Self::Variant,
        Self::Bitmap,
        Self::BinaryRow,
        Self::External,
        Self::Null,
    ];

    /// Returns the serializer that Flink uses for a type, or `None` if Flink uses a native one.
    fn of(ty: &LogicalType) -> Option<Self> {
        Some(match (BlockType::of(ty), ty.root()) {
            (Some(BlockType::Row(_)), _) => Self::Row,
            (Some(BlockType::Array(_)), _) => Self::Array,
            (Some(BlockType::Map(..)), _) => Self::Map,
            (_, TypeRoot::Char(_) | TypeRoot::VarChar(_)) => Self::String,
            (_, TypeRoot::Decimal { .. }) => Self::Decimal,
            (_, TypeRoot::Timestamp(_) | TypeRoot::TimestampLtz(_)) => Self::Timestamp,
            (_, TypeRoot::Raw { .. }) => Self::Raw,
            (_, TypeRoot::Variant) => Self::Variant,
            (_, TypeRoot::Bitmap) => Self::Bitmap,
            _ => return None,
        })
    }

    /// The package, and the name without `Serializer`.
    fn name(self) -> (&'static str, &'static str) {
        match self {
            Self::Row => (TABLE, "RowData"),
            Self::Array => (TABLE, "ArrayData"),
            Self::Map => (TABLE, "MapData"),
            Self::String => (TABLE, "StringData"),
            Self::Decimal => (TABLE, "DecimalData"),
            Self::Timestamp => (TABLE, "TimestampData"),
            Self::Raw => (TABLE, "RawValueData"),
            Self::Variant => (BASE, "Variant"),
            Self::Bitmap => (BASE, "Bitmap"),
            Self::BinaryRow => (TABLE, "BinaryRowData"),
            Self::External => (TABLE, "External"),
            Self::Null => ("org.apache.flink.table.dataview.", "Null"),
        }
    }

    fn class(self) -> String {
        let (package, stem) = self.name();
        format!("{package}{stem}Serializer")
    }

    fn snapshot_class(self) -> String {
        let stem = if self == Self::Decimal { "Decimal" } else { self.name().1 };
        format!("{}${stem}SerializerSnapshot", self.class())
    }

    fn snapshot_version(self) -> i32 {
        if self == Self::Timestamp { 1 } else { 3 }
    }
}

pub(crate) fn classes() -> Vec<Arc<dyn SnapshotClass>> {
    let class = |serializer: FlinkSerializer| {
        Arc::new(SerializerClass { serializer, name: serializer.snapshot_class() }) as _
    };
    FlinkSerializer::ALL.into_iter().map(class).collect()
}

struct SerializerClass {
    serializer: FlinkSerializer,
    name: String,
}

impl SnapshotClass for SerializerClass {
    fn name(&self) -> &str {
        &self.name
    }

    fn encoding(&self) -> Option<&str> {
        Some(NAME)
    }

    fn stands_for(&self, part: &Foreign<Id>) -> bool {
        let serializer = |schema: RowSchema| {
            schema.ty().map_or(Some(FlinkSerializer::BinaryRow), FlinkSerializer::of)
        };
        RowSchema::of(part.encoding.as_ref()).ok().and_then(serializer) == Some(self.serializer)
    }

    fn read(&self, version: i32, input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
        let known = self.serializer.snapshot_version();
        if version != known {
            let message =
                format!("`{}` has version {version}, and typeloom reads {known}", self.name);
            return Err(Error::new(ErrorKind::Unsupported, message));
        } else if self.serializer == FlinkSerializer::Null {
            return Ok(TypeInformation::compose(Kind::Basic(Basic::Void)));
        }
        let body = input.r.rest();
        let (mut schema, can_be_made_again) = read::body(self.serializer, input)?;
        if !can_be_made_again {
            schema.flink = Some(BASE64_STANDARD.encode(&body[..body.len() - input.r.rest().len()]));
        }
        Ok(schema.to_descriptor())
    }

    fn write(&self, info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
        let Some(schema) = RowSchema::at_root(info).transpose()? else {
            return Ok(output.w.put(&self.serializer.snapshot_version().to_be_bytes())?);
        };
        match &schema.flink {
            Some(body) => Ok(output.w.put(&self.kept(body, &schema)?)?),
            None => write::snapshot(self.serializer, &schema, output),
        }
    }

    fn is_same_schema(&self, old: &str, new: &str) -> bool {
        let stored = |text| RowSchema::parse(text).ok()?.ty().ok().map(as_flink_stores);
        stored(old).is_some_and(|old| Some(old) == stored(new))
    }

    fn migrates(&self) -> bool {
        false
    }
}

impl SerializerClass {
    /// Returns the version and the original snapshot body that `schema` has kept, after checking
    /// that the body matches the schema's type. Either may have been edited, and Flink would
    /// misread the records if they disagreed.
    fn kept(&self, body: &str, schema: &RowSchema) -> Result<Vec<u8>> {
        let faulty = || {
            Error::new(
                ErrorKind::InvalidSnapshot,
                "what the snapshot keeps of Flink's does not fit its SQL type",
            )
        };
        let body = BASE64_STANDARD.decode(body).map_err(|_| faulty())?;
        let kept = [&self.serializer.snapshot_version().to_be_bytes(), &body[..]].concat();
        let mut whole = Vec::new();
        let mut w = Writer::new(&mut whole, &Limits::NONE);
        w.java_utf(&self.name)?;
        w.put(&kept)?;
        w.finish()?;
        // Flink's snapshot has no names for the columns of the outermost row.
        let stored = |schema: &RowSchema| {
            schema.ty().ok().map(|ty| match ty.root() {
                TypeRoot::Row(_) => as_flink_stores(ty),
                other => other.clone(),
            })
        };
        let fits = match Snapshot::from_flink(&whole) {
            Ok(read) => RowSchema::at_root(read.type_information())
                .is_some_and(|read| read.is_ok_and(|read| stored(&read) == stored(schema))),
            // The serializer of a `RAW` part is known only to the config that read it.
            Err(error) => error.kind() == ErrorKind::Unsupported,
        };
        if fits { Ok(kept) } else { Err(faulty()) }
    }
}

/// Normalizes a record's type by removing the details that Flink's snapshot omits for the outermost
/// type.
fn as_flink_stores(ty: &LogicalType) -> TypeRoot {
    match (BlockType::of(ty), ty.root()) {
        (Some(BlockType::Row(columns)), _) => {
            TypeRoot::Row(unnamed(columns.iter().map(|column| column.ty.clone())))
        }
        (Some(BlockType::Map(key, value)), _) => {
            TypeRoot::Map(key.clone().into(), value.clone().into())
        }
        (_, TypeRoot::Char(_) | TypeRoot::VarChar(_)) => TypeRoot::VarChar(TypeRoot::MAX_LENGTH),
        (_, TypeRoot::TimestampLtz(precision)) => TypeRoot::Timestamp(*precision),
        (_, root) => root.clone(),
    }
}

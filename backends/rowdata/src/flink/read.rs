//! Parses the bodies of Flink's snapshots into schemas.

use base64::prelude::{BASE64_STANDARD, Engine};
use typeloom_core::backend::{Fault, ObjectReader, SnapshotReader};
use typeloom_core::descriptor::{Basic, Kind};
use typeloom_core::sql::{LogicalType, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use super::FlinkSerializer;
use super::types::{ParsedStream, TypeReader};
use crate::schema::{RowSchema, raw_key, unnamed};

const NOT_ONE: Fault = Fault::Invalid(&"one nested snapshot");

/// Reads a snapshot's body, and returns its schema and whether the schema alone is enough to write
/// the snapshot again.
pub(super) fn body(
    serializer: FlinkSerializer,
    input: &mut SnapshotReader<'_, '_>,
) -> Result<(RowSchema, bool)> {
    let mut types = TypeReader::default();
    let root = match serializer {
        FlinkSerializer::Row => row(&mut types, input)?,
        FlinkSerializer::Array => {
            let [element, _serializer] =
                [ParsedStream::read(input.r)?, ParsedStream::read(input.r)?];
            TypeRoot::Array(types.read(&element, None)?.into())
        }
        FlinkSerializer::Map => {
            let streams =
                (0..4).map(|_| ParsedStream::read(input.r)).collect::<Result<Vec<_>>>()?;
            TypeRoot::Map(
                types.read(&streams[0], None)?.into(),
                types.read(&streams[1], None)?.into(),
            )
        }
        FlinkSerializer::String => TypeRoot::VarChar(TypeRoot::MAX_LENGTH),
        FlinkSerializer::Decimal => {
            TypeRoot::Decimal { precision: number(input)?, scale: number(input)? }
        }
        FlinkSerializer::Timestamp => TypeRoot::Timestamp(number(input)?),
        FlinkSerializer::Variant => TypeRoot::Variant,
        FlinkSerializer::Bitmap => TypeRoot::Bitmap,
        FlinkSerializer::Raw => return Ok((raw(input)?, false)),
        FlinkSerializer::External => return Ok((external(input)?, false)),
        FlinkSerializer::BinaryRow | FlinkSerializer::Null => {
            return number(input).map(|_| (RowSchema::default(), false));
        }
    };
    let mut schema = RowSchema::new(&LogicalType::new(root, true)?)?;
    schema.raw = types.raw;
    schema.proctime = types.proctime;
    Ok((schema, !types.has_lost_details))
}

fn number(input: &mut SnapshotReader<'_, '_>) -> Result<u32> {
    Ok(u32::from_be_bytes(input.r.array()?))
}

fn row(types: &mut TypeReader, input: &mut SnapshotReader<'_, '_>) -> Result<TypeRoot> {
    let streams =
        (0..input.r.count(1)?).map(|_| ParsedStream::read(input.r)).collect::<Result<Vec<_>>>()?;
    let nested = input.all_nested()?;
    if nested.len() != streams.len() {
        return Err(Fault::Invalid(&"a nested snapshot for each field").into());
    }
    let mut columns = Vec::new();
    for (index, (stream, nested)) in streams.iter().zip(&nested).enumerate() {
        // Only the nested snapshot tells for certain what the serializer of a `RAW` type writes.
        let nested = RowSchema::at_root(nested).transpose()?;
        if stream.is_proctime() {
            types.proctime.push(index);
        }
        let column = types.read(stream, nested.as_ref());
        columns.push(column.map_err(|error| error.in_field(&format!("f{index}")))?);
    }
    Ok(TypeRoot::Row(unnamed(columns)))
}

fn raw(input: &mut SnapshotReader<'_, '_>) -> Result<RowSchema> {
    /// The size of the magic number, the version and the count that precede nested snapshots.
    const HEADER: usize = 12;
    let mut nested = &[][..];
    let inner = only(input.composite(|_, input| {
        nested = input.r.rest();
        Ok(())
    })?)?;
    let snapshot = nested.get(HEADER..nested.len() - input.r.rest().len()).ok_or(NOT_ONE)?;
    let class = inner.name().unwrap_or("java.lang.Object").into();
    let ty = LogicalType::new(
        TypeRoot::Raw { class, snapshot: BASE64_STANDARD.encode(snapshot) },
        true,
    )?;
    let mut schema = RowSchema::new(&ty)?;
    schema.raw.insert(raw_key(&ty), inner);
    Ok(schema)
}

fn external(input: &mut SnapshotReader<'_, '_>) -> Result<RowSchema> {
    let internal = only(input.composite(|_, input| {
        let _data_type = ObjectReader::default().read(input.r)?;
        Ok(input.r.byte().map(drop)?)
    })?)?;
    if let Some(schema) = RowSchema::at_root(&internal) {
        return schema;
    }
    let (graph, id) = internal.graph();
    let root = match graph[id].kind {
        Kind::Basic(Basic::Boolean) => TypeRoot::Boolean,
        Kind::Basic(Basic::Byte) => TypeRoot::TinyInt,
        Kind::Basic(Basic::Short) => TypeRoot::SmallInt,
        Kind::Basic(Basic::Int) => TypeRoot::Int,
        Kind::Basic(Basic::Long) => TypeRoot::BigInt,
        Kind::Basic(Basic::Float) => TypeRoot::Float,
        Kind::Basic(Basic::Double) => TypeRoot::Double,
        _ if graph.is_bytes(id) => TypeRoot::VarBinary(TypeRoot::MAX_LENGTH),
        _ => {
            let message = format!("no SQL type is stored as {internal:#}");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
    };
    RowSchema::new(&LogicalType::new(root, true)?)
}

fn only(nested: Vec<TypeInformation>) -> Result<TypeInformation> {
    let [only] = nested.try_into().map_err(|_| NOT_ONE)?;
    Ok(only)
}

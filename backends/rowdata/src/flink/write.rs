//! Writes the bodies of Flink's snapshots from schemas.

use typeloom_core::backend::{SnapshotWriter, Writer};
use typeloom_core::descriptor::{Basic, Kind};
use typeloom_core::sql::{LogicalType, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation, Types};

use super::FlinkSerializer;
use super::objects::{Java, native_number};
use crate::layout::BlockType;
use crate::schema::RowSchema;

/// Writes the version and the body.
pub(super) fn snapshot(
    serializer: FlinkSerializer,
    schema: &RowSchema,
    output: &mut SnapshotWriter<'_, '_>,
) -> Result<()> {
    let ty = schema.ty()?;
    if FlinkSerializer::of(ty) != Some(serializer) {
        return Err(Error::new(
            ErrorKind::InvalidSnapshot,
            format_args!("`{}` cannot stand for {ty}", serializer.class()),
        ));
    } else if serializer == FlinkSerializer::Raw {
        let inner = schema.inside_raw(ty).ok_or_else(|| super::objects::needs_jvm(ty))?;
        return output.composite(0, |_| Ok(()), &[inner]);
    }
    output.w.put(&serializer.snapshot_version().to_be_bytes())?;
    match (BlockType::of(ty), ty.root()) {
        (Some(BlockType::Row(columns)), _) => {
            output.w.count(columns.len())?;
            for column in columns {
                stream(Java::Type(&column.ty), output.w)
                    .map_err(|error| error.in_field(&column.name))?;
            }
            let nested = columns.iter().map(|column| descriptor(&column.ty));
            output.all_nested(&nested.collect::<Result<Vec<_>>>()?)
        }
        (Some(BlockType::Array(element)), _) => [Java::Type(element), Java::Serializer(element)]
            .into_iter()
            .try_for_each(|object| stream(object, output.w)),
        (Some(BlockType::Map(key, value)), _) => {
            let objects = [
                Java::Type(key),
                Java::Type(value),
                Java::Serializer(key),
                Java::Serializer(value),
            ];
            objects.into_iter().try_for_each(|object| stream(object, output.w))
        }
        (_, TypeRoot::Decimal { precision, scale }) => {
            Ok(output.w.put([precision.to_be_bytes(), scale.to_be_bytes()].as_flattened())?)
        }
        (_, TypeRoot::Timestamp(precision) | TypeRoot::TimestampLtz(precision)) => {
            Ok(output.w.put(&precision.to_be_bytes())?)
        }
        _ => Ok(()),
    }
}

fn stream(object: Java<'_>, w: &mut Writer<'_>) -> Result<()> {
    object.write(&mut Default::default(), w)
}

/// Returns the descriptor of what Flink's serializer for `ty` writes outside a block.
fn descriptor(ty: &LogicalType) -> Result<TypeInformation> {
    Ok(match (FlinkSerializer::of(ty), native_number(ty)) {
        (Some(_), _) => RowSchema::new(ty)?.to_descriptor(),
        (None, Some((basic, _))) => TypeInformation::compose(Kind::Basic(basic)),
        (None, None) => Types::array(TypeInformation::compose(Kind::Basic(Basic::Byte))),
    })
}

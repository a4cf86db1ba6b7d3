//! Serializers of single values: Java serialization, Flink's `Value` classes, and plain bytes.

use typeloom::descriptor::Basic;
use typeloom::kryo::JavaSerialization;

use super::*;

const VALUES: &str = flink!("types.");
const GENERIC_TYPE_VERSION: i32 = 2;

#[rustfmt::skip]
pub(super) const ALL: &[JavaSnapshot] = &[
    class(flink!("runtime.state.JavaSerializer$JavaSerializerSnapshot"), SnapshotBody::Empty(JavaSerialization::type_information)).standing_for(JavaSerialization::NAME),
    class(flink!("api.java.typeutils.runtime.CopyableValueSerializer$CopyableValueSerializerSnapshot"), SnapshotBody::Custom(value, write_value)).with_version(GENERIC_TYPE_VERSION),
    class(flink!("api.java.typeutils.runtime.ValueSerializer$ValueSerializerSnapshot"), SnapshotBody::Custom(value, write_value)).with_version(GENERIC_TYPE_VERSION),
    class(flink!("streaming.api.utils.ByteArrayWrapperSerializer$ByteArrayWrapperSerializerSnapshot"), SnapshotBody::Empty(bytes)),
];

fn bytes() -> TypeInformation {
    Types::array(Types::byte())
}

/// Reads the snapshot of a `Value` class, which serializes itself. Only Flink's own such classes
/// are supported.
fn value(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let class = input.utf()?;
    let is_its_box = |basic: &&Basic| basic.java_class() == Some(&class);
    match (class.strip_prefix(VALUES), Basic::ALL.iter().find(is_its_box)) {
        // Here `NullValue` writes one byte, like `Void`. Its dedicated serializer writes none.
        (Some("NullValue"), _) => Ok(Types::void()),
        (Some("Record"), _) => Ok(Embedding::ValueRecord.around(bytes())),
        (Some(_), Some(&basic)) => Ok(TypeInformation::compose(Kind::Basic(basic))),
        _ => Err(unsupported(format_args!(
            "`{class}` writes itself, and only its code can read that"
        ))),
    }
}

fn write_value(info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
    let name = match root(info) {
        Kind::Basic(Basic::Void) => "NullValue",
        Kind::Basic(basic) => basic.name(),
        _ => "Record",
    };
    write_int(GENERIC_TYPE_VERSION, output)?;
    output.utf(&format!("{VALUES}{name}"))
}

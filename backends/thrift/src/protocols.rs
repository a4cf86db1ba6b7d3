//! Converts a struct between Thrift's binary and compact protocols. Both store each value's type,
//! so no schema is needed.

use thrift::protocol::{
    TBinaryInputProtocol, TBinaryOutputProtocol, TCompactInputProtocol, TCompactOutputProtocol,
    TInputProtocol, TOutputProtocol, TStructIdentifier, TType,
};
use thrift::{ProtocolErrorKind, new_protocol_error};
use typeloom_core::{Error, ErrorKind, Result};

use crate::{limits, translate};

const TRAILING_BYTES: &str = "bytes follow the Thrift struct";

/// Converts a struct from the binary protocol to the compact protocol. It may nest up to `depth`
/// levels.
///
/// # Errors
///
/// The bytes are not exactly one valid struct, or the struct nests too deeply.
pub fn to_compact(mut binary: &[u8], depth: usize) -> Result<Vec<u8>> {
    let mut compact = Vec::new();
    let copied = limits(depth, Some(binary.len())).and_then(|limits| {
        let mut input = TBinaryInputProtocol::with_config(&mut binary, true, limits.clone());
        copy(
            TType::Struct,
            depth,
            &mut input,
            &mut TCompactOutputProtocol::with_config(&mut compact, limits),
        )
    });
    copied.map_err(|error| translate(ErrorKind::InvalidData, error))?;
    if !binary.is_empty() {
        return Err(Error::invalid_data(TRAILING_BYTES));
    }
    Ok(compact)
}

/// Converts a struct from the compact protocol to the binary protocol. It may nest up to `depth`
/// levels.
///
/// # Errors
///
/// The bytes are not exactly one valid struct, or the struct nests too deeply.
pub fn to_binary(mut compact: &[u8], depth: usize) -> Result<Vec<u8>> {
    let mut binary = Vec::new();
    let copied = limits(depth, Some(compact.len())).and_then(|limits| {
        let mut input = TCompactInputProtocol::with_config(&mut compact, limits.clone());
        copy(
            TType::Struct,
            depth,
            &mut input,
            &mut TBinaryOutputProtocol::with_config(&mut binary, true, limits),
        )
    });
    copied.map_err(|error| translate(ErrorKind::InvalidValue, error))?;
    if !compact.is_empty() {
        return Err(Error::invalid_value(TRAILING_BYTES));
    }
    Ok(binary)
}

fn copy(
    ty: TType,
    depth: usize,
    input: &mut dyn TInputProtocol,
    output: &mut dyn TOutputProtocol,
) -> thrift::Result<()> {
    let inner = || {
        depth.checked_sub(1).ok_or_else(|| new_protocol_error(ProtocolErrorKind::DepthLimit, ""))
    };
    match ty {
        TType::Bool => output.write_bool(input.read_bool()?),
        TType::I08 => output.write_i8(input.read_i8()?),
        TType::I16 => output.write_i16(input.read_i16()?),
        TType::I32 => output.write_i32(input.read_i32()?),
        TType::I64 => output.write_i64(input.read_i64()?),
        TType::Double => output.write_double(input.read_double()?),
        TType::String => output.write_bytes(&input.read_bytes()?),
        TType::Uuid => output.write_uuid(&input.read_uuid()?),
        TType::Struct => copy_fields(inner()?, input, output),
        TType::List => {
            let list = input.read_list_begin()?;
            output.write_list_begin(check_value_types([list.element_type]).map(|()| &list)?)?;
            (0..list.size).try_for_each(|_| copy(list.element_type, inner()?, input, output))?;
            input.read_list_end().and_then(|()| output.write_list_end())
        }
        TType::Set => {
            let set = input.read_set_begin()?;
            output.write_set_begin(check_value_types([set.element_type]).map(|()| &set)?)?;
            (0..set.size).try_for_each(|_| copy(set.element_type, inner()?, input, output))?;
            input.read_set_end().and_then(|()| output.write_set_end())
        }
        TType::Map => {
            let mut map = input.read_map_begin()?;
            // The compact protocol has no types for an empty map, and no reader looks at them.
            let sides =
                [&mut map.key_type, &mut map.value_type].map(|ty| *ty.get_or_insert(TType::Stop));
            if map.size > 0 {
                check_value_types(sides)?;
            }
            output.write_map_begin(&map)?;
            (0..map.size)
                .flat_map(|_| sides)
                .try_for_each(|side| copy(side, inner()?, input, output))?;
            input.read_map_end().and_then(|()| output.write_map_end())
        }
        _ => check_value_types([ty]),
    }
}

fn copy_fields(
    depth: usize,
    input: &mut dyn TInputProtocol,
    output: &mut dyn TOutputProtocol,
) -> thrift::Result<()> {
    input.read_struct_begin()?;
    output.write_struct_begin(&TStructIdentifier::new(""))?;
    let mut last_id = 0;
    loop {
        let field = input.read_field_begin()?;
        if field.field_type == TType::Stop {
            break;
        }
        // The compact writer takes the difference of two ids, and would panic if that overflows.
        let id = field.id.unwrap_or_default();
        if id.checked_sub(std::mem::replace(&mut last_id, id)).is_none() {
            return Err(new_protocol_error(
                ProtocolErrorKind::InvalidData,
                "the ids of two fields are too far apart",
            ));
        }
        output.write_field_begin(check_value_types([field.field_type]).map(|()| &field)?)?;
        copy(field.field_type, depth, input, output)?;
        input.read_field_end().and_then(|()| output.write_field_end())?;
    }
    output.write_field_stop()?;
    input.read_struct_end().and_then(|()| output.write_struct_end())
}

/// Rejects the types that no value can have, on which the compact writer would panic.
fn check_value_types<const N: usize>(types: [TType; N]) -> thrift::Result<()> {
    if types.iter().any(|ty| matches!(ty, TType::Stop | TType::Void | TType::Utf7)) {
        Err(new_protocol_error(ProtocolErrorKind::InvalidData, "no value has this type"))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_after_the_struct_is_refused_in_both_directions() {
        for convert in [to_binary, to_compact] {
            assert_eq!(convert(&[0], 4).unwrap(), [0]);
            assert!(convert(&[0, 0], 4).unwrap_err().to_string().contains(TRAILING_BYTES));
        }
    }
}

//! `VARIANT`, in the subset of Parquet's variant encoding that Flink supports.
//!
//! The crate `parquet-variant` is not used because it depends on Arrow and does not limit the
//! nesting depth.
//!
//! The metadata is a dictionary of the objects' keys. A value starts with a byte whose two lowest
//! bits are its basic type. An object or an array continues with a count, the ids of the keys (for
//! an object), the offset of each value and of the end of the last, and the values.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;

const VERSION: u8 = 1;

/// The basic types, in the two lowest bits of a value's first byte.
const PRIMITIVE: u8 = 0;
const SHORT_STRING: u8 = 1;
const OBJECT: u8 = 2;
const ARRAY: u8 = 3;

/// The type ids of primitives. Integers of 1, 2, 4 and 8 bytes have consecutive ids, and so do
/// decimals of 4, 8 and 16 bytes.
const NULL: u8 = 0;
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const INT8: u8 = 3;
const INT64: u8 = 6;
const DOUBLE: u8 = 7;
const DECIMAL4: u8 = 8;
const DECIMAL16: u8 = 10;
const DATE: u8 = 11;
const TIMESTAMP_LTZ: u8 = 12;
const TIMESTAMP: u8 = 13;
const FLOAT: u8 = 14;
const BINARY: u8 = 15;
const STRING: u8 = 16;

/// Whether a number fits the precision of the decimal type `ty`. Flink rejects a number that does
/// not.
fn decimal_holds(ty: u8, digits: i128, scale: u8) -> bool {
    let precision = match ty {
        DECIMAL4 => 9,
        DECIMAL16 => 38,
        _ => 18,
    };
    digits.unsigned_abs() < 10u128.pow(precision.into()) && scale <= precision
}

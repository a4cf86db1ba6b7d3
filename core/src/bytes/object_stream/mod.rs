//! Java's object streams, which Flink puts into snapshots and Kryo uses for a few classes.
//!
//! The reader follows the grammar alone. It loads no class and runs nothing, so it can skip any
//! object.

mod read;
mod write;

pub use read::{Item, ObjectReader, StreamField};
pub use write::{ObjectWriter, StreamClass};

const HEADER: [u8; 4] = [0xac, 0xed, 0, 5];
const FIRST_HANDLE: u32 = 0x7e_0000;

const NULL: u8 = 0x70;
const REFERENCE: u8 = 0x71;
const DESCRIPTION: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const ARRAY: u8 = 0x75;
const CLASS: u8 = 0x76;
const BLOCK: u8 = 0x77;
const END: u8 = 0x78;
const LONG_BLOCK: u8 = 0x7a;
const LONG_STRING: u8 = 0x7c;
const PROXY: u8 = 0x7d;
const ENUM: u8 = 0x7e;

/// The flags of a class.
const WRITES_MORE: u8 = 0x01;
const SERIALIZABLE: u8 = 0x02;
const EXTERNALIZABLE: u8 = 0x04;
const IN_BLOCKS: u8 = 0x08;
const IS_ENUM: u8 = 0x10;

//! Messages whose body is Protobuf. Indexes after the schema id say which message type of the
//! schema's file the body has.

mod indexes;
mod reader;
mod schema;
mod writer;

pub use reader::ProtobufReader;
pub use writer::ProtobufWriter;

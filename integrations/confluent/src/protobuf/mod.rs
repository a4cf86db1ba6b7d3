//! Messages whose body is a Protobuf message. Indexes after the id say which type of its file it has.

mod indexes;
mod reader;
mod schema;
mod writer;

pub use reader::ProtobufReader;
pub use writer::ProtobufWriter;

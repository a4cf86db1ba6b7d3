//! Parses a registry's schema and its references as Protobuf files.

use std::collections::HashMap;

use prost_reflect::MessageDescriptor;
use prost_reflect::prost_types::FileDescriptorProto;
use typeloom::protobuf::{Files, Protobuf, parse_file};
use typeloom::{ExecutionConfig, Snapshot};

use crate::{Format, Schema};

/// Parses the schema's main file, without the files that it imports.
pub(super) fn parse_root(schema: &Schema) -> Result<FileDescriptorProto, String> {
    schema.expect_format(Format::Protobuf)?;
    parse_file("schema.proto", &schema.text).map_err(|error| error.to_string())
}

fn files(schema: &Schema) -> typeloom::Result<Files> {
    let mut parsed = HashMap::new();
    let mut files = Files::new(&schema.text);
    for (import, text) in &schema.references {
        let file = parse_file(import, text)?;
        if parsed.insert(import, file.clone()).is_some_and(|earlier| earlier != file) {
            let reason = format!("it refers to two different versions of `{import}`");
            return Err(typeloom::Error::invalid_type(reason));
        }
        files = files.with_import(import, text);
    }
    Ok(files)
}

pub(super) fn descriptor(schema: &Schema, message: &str) -> typeloom::Result<MessageDescriptor> {
    files(schema)?.message(message)
}

/// Returns the snapshot for bare messages of the type named `message`, with no framing.
pub(super) fn snapshot(
    schema: &Schema,
    message: &str,
    config: &ExecutionConfig,
) -> typeloom::Result<Snapshot> {
    Ok(Protobuf::with_files(&files(schema)?, message, config)?.serializer().snapshot())
}

//! Parses one file, from its text or from its descriptor.

use base64::prelude::{BASE64_STANDARD, Engine};
use prost::Message;
use prost_reflect::prost_types::{
    DescriptorProto, EnumDescriptorProto, FieldDescriptorProto, FileDescriptorProto,
    UninterpretedOption,
};
use typeloom_core::{Error, Result};

/// The limit on nesting in a file. The parser recurses once for each level, and has no limit of its
/// own.
const MAX_DEPTH: usize = 32;

/// Parses the file `name` from its text or from its descriptor in base64, without resolving its
/// imports.
///
/// # Errors
///
/// `text` is neither a valid `.proto` file nor a descriptor in base64.
pub fn parse_file(name: &str, text: &str) -> Result<FileDescriptorProto> {
    let invalid = |error: &dyn std::fmt::Display| {
        let name = name.rsplit('/').next().unwrap_or(name);
        Error::invalid_type(format_args!("`{name}` is not valid Protobuf: {error}"))
    };
    let at_line = |error: protox_parse::ParseError| match error.span() {
        Some(span) if text.get(span.clone()) == Some("edition") => {
            invalid(&"it is an edition, and only proto2 and proto3 are supported")
        }
        Some(span) => {
            let line = 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
            invalid(&format_args!("{error}, in line {line}"))
        }
        None => invalid(&error),
    };
    // A text with any definition in it has a brace or a semicolon, which base64 does not.
    let mut file = match BASE64_STANDARD.decode(text) {
        Ok(bytes) => FileDescriptorProto::decode(&bytes[..]).map_err(|error| invalid(&error))?,
        Err(_) if depth(text) > MAX_DEPTH => {
            return Err(invalid(&format_args!("it nests more than {MAX_DEPTH} levels deep")));
        }
        Err(_) => protox_parse::parse(name, text).map_err(at_line)?,
    };
    file.name = Some(name.into());
    file.source_code_info = None;
    Ok(file)
}

/// How deeply braces nest, outside comments and strings.
fn depth(text: &str) -> usize {
    let mut open = 0usize;
    let mut deepest = 0;
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        match first {
            b'{' => open += 1,
            b'}' => open = open.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(open);
        rest = match (first, after) {
            (b'/', [b'/', comment @ ..]) | (b'#', comment) => skip_past(comment, b"\n"),
            (b'/', [b'*', comment @ ..]) => skip_past(comment, b"*/"),
            (b'"' | b'\'', string) => skip_string(string, *first),
            _ => after,
        };
    }
    deepest
}

fn skip_past<'a>(text: &'a [u8], end: &[u8]) -> &'a [u8] {
    let found = text.windows(end.len()).position(|window| window == end);
    found.map_or(&[], |at| &text[at + end.len()..])
}

fn skip_string(mut text: &[u8], quote: u8) -> &[u8] {
    loop {
        text = match text {
            [b'\\', escaped, rest @ ..] if *escaped != b'\n' => rest,
            [end, rest @ ..] if *end == quote || *end == b'\n' => return rest,
            [_, rest @ ..] => rest,
            [] => return text,
        };
    }
}

/// Removes custom options. They do not change a message's bytes, and their definitions are often
/// not registered.
pub(super) fn drop_custom_options(file: &mut FileDescriptorProto) {
    if let Some(options) = &mut file.options {
        options.uninterpreted_option.retain(names_java_classes);
    }
    file.service.clear();
    file.message_type.iter_mut().for_each(drop_from_message);
    file.enum_type.iter_mut().for_each(drop_from_enum);
    file.extension.iter_mut().for_each(drop_from_field);
}

fn drop_from_message(message: &mut DescriptorProto) {
    if let Some(options) = &mut message.options {
        options.uninterpreted_option.retain(is_standard);
    }
    message.oneof_decl.iter_mut().for_each(|oneof| oneof.options = None);
    message.extension_range.iter_mut().for_each(|range| range.options = None);
    message.field.iter_mut().for_each(drop_from_field);
    message.extension.iter_mut().for_each(drop_from_field);
    message.nested_type.iter_mut().for_each(drop_from_message);
    message.enum_type.iter_mut().for_each(drop_from_enum);
}

fn drop_from_enum(enumeration: &mut EnumDescriptorProto) {
    if let Some(options) = &mut enumeration.options {
        options.uninterpreted_option.retain(is_standard);
    }
    enumeration.value.iter_mut().for_each(|value| value.options = None);
}

fn drop_from_field(field: &mut FieldDescriptorProto) {
    if let Some(options) = &mut field.options {
        options.uninterpreted_option.retain(is_standard);
    }
}

fn is_standard(option: &UninterpretedOption) -> bool {
    option.name.iter().all(|part| !part.is_extension)
}

fn names_java_classes(option: &UninterpretedOption) -> bool {
    let names = ["java_package", "java_outer_classname", "java_multiple_files"];
    is_standard(option) && option.name.iter().all(|part| names.contains(&&*part.name_part))
}

//! Message indexes: the path to a message type, as its position at each nesting level of the file.
//!
//! A count comes first, and all are zigzag varints. A single 0 is short for the first message.

use prost_reflect::prost_types::{DescriptorProto, FileDescriptorProto};

use crate::{Error, Result};

/// Whether indexes count the hidden nested message that each map field has. Clients that count in a
/// compiled descriptor, such as Python's, include it. Clients that count in the `.proto` text, such
/// as Java's, do not.
#[derive(Clone, Copy)]
enum Counting {
    WithMapEntries,
    WithoutMapEntries,
}

impl Counting {
    fn messages(self, all: &[DescriptorProto]) -> impl Iterator<Item = &DescriptorProto> {
        let counts_all = matches!(self, Self::WithMapEntries);
        all.iter().filter(move |message| counts_all || !is_map_entry(message))
    }
}

fn is_map_entry(message: &DescriptorProto) -> bool {
    message.options.as_ref().is_some_and(|options| options.map_entry())
}

/// Splits `input` into its leading indexes, still encoded but without their count, and the rest.
#[inline]
pub(super) fn split(input: &[u8]) -> Result<(&[u8], &[u8])> {
    match input {
        [0, rest @ ..] => Ok((&[0], rest)),
        _ => split_counted(input),
    }
}

fn split_counted(mut input: &[u8]) -> Result<(&[u8], &[u8])> {
    let count = take_number(&mut input)?;
    let indexes = input;
    for _ in 0..count {
        take_number(&mut input)?;
    }
    Ok(indexes.split_at(indexes.len() - input.len()))
}

fn take_number(input: &mut &[u8]) -> Result<usize> {
    // The last byte of a varint is the one without the high bit.
    if input.iter().all(|byte| byte & 0x80 != 0) {
        return Err(Error::ShortFrame);
    }
    match prost::decode_length_delimiter(input) {
        Ok(zigzag) if zigzag % 2 == 0 => Ok(zigzag / 2),
        _ => Err(Error::InvalidFrame("a message index is negative or too large".into())),
    }
}

/// Returns the full name of the message that the indexes from [`split`] lead to.
pub(super) fn to_name(file: &FileDescriptorProto, mut encoded: &[u8]) -> Result<String> {
    let mut indexes = Vec::new();
    while !encoded.is_empty() {
        indexes.push(take_number(&mut encoded)?);
    }
    let with_entries = follow(file, &indexes, Counting::WithMapEntries);
    let without_entries = follow(file, &indexes, Counting::WithoutMapEntries);
    match (with_entries, without_entries) {
        (Some(one), Some(other)) if one != other => Err(Error::InvalidFrame(format!(
            "the message indexes mean `{one}` to some clients and `{other}` to others; \
             declare nested messages before map fields"
        ))),
        (Some(name), _) | (_, Some(name)) => Ok(name),
        (None, None) => {
            Err(Error::InvalidFrame("the message indexes lead to no message of the schema".into()))
        }
    }
}

fn follow(file: &FileDescriptorProto, indexes: &[usize], counting: Counting) -> Option<String> {
    let mut names = Vec::from_iter(Some(file.package()).filter(|package| !package.is_empty()));
    let mut level = &file.message_type;
    for &index in indexes {
        let message = counting.messages(level).nth(index).filter(|found| !is_map_entry(found))?;
        names.push(message.name());
        level = &message.nested_type;
    }
    (!indexes.is_empty()).then(|| names.join("."))
}

/// Appends the indexes of the message with the full name `name`, with their count.
pub(super) fn write(
    file: &FileDescriptorProto,
    name: &str,
    buffer: &mut Vec<u8>,
) -> Result<(), String> {
    let Some(indexes) = find(file, name, Counting::WithoutMapEntries) else {
        let top_level = 0..file.message_type.len();
        let known = top_level.filter_map(|index| follow(file, &[index], Counting::WithMapEntries));
        let known = Vec::from_iter(known.take(20)).join(", ");
        return Err(format!("it has no message `{name}`; it has [{known}]"));
    };
    if find(file, name, Counting::WithMapEntries).as_ref() != Some(&indexes) {
        return Err(format!(
            "clients disagree on the indexes of `{name}`; declare nested messages before map fields"
        ));
    }
    if indexes == [0] {
        buffer.push(0);
        return Ok(());
    }
    for number in [indexes.len()].into_iter().chain(indexes) {
        prost::encode_length_delimiter(2 * number, buffer).map_err(|error| error.to_string())?;
    }
    Ok(())
}

fn find(file: &FileDescriptorProto, name: &str, counting: Counting) -> Option<Vec<usize>> {
    let within_package = match file.package() {
        "" => name,
        package => name.strip_prefix(package)?.strip_prefix('.')?,
    };
    let mut indexes = Vec::new();
    let mut level = &file.message_type;
    for part in within_package.split('.') {
        let (index, message) =
            counting.messages(level).enumerate().find(|(_, message)| message.name() == part)?;
        indexes.push(index);
        level = &message.nested_type;
    }
    Some(indexes)
}

//! Reading the handles in `_metadata`, each of which starts with a tag.

use super::*;
use crate::error::{Error, Result};
use crate::input::SectionReader;
use crate::storage::FileResolver;

pub(super) const NONE: u8 = 0;

pub(super) const INLINE: u8 = 1;
const ABSOLUTE_FILE: u8 = 2;
pub(super) const RELATIVE_FILE: u8 = 6;
const SEGMENT: u8 = 15;
const EMPTY_SEGMENT: u8 = 16;

const OLD_KEY_GROUPS: u8 = 3;
const OLD_DATABASE: u8 = 5;
pub(super) const CANONICAL: u8 = 7;
const OLD_CHANGELOG: u8 = 8;
const INLINE_CHANGES: u8 = 9;
const OLD_CHANGE_FILES: u8 = 10;
const DATABASE: u8 = 11;
const KEY_GROUPS: u8 = 12;
const CHANGE_FILES: u8 = 13;
const CHANGELOG: u8 = 14;

pub(super) const OPERATOR: u8 = 4;
const MERGED_OPERATOR: u8 = 17;

const FIRST_WITH_CHANNEL_TAGS: u32 = 6;
const INPUT_CHANNEL: u8 = 1;
const OUTPUT_CHANNEL: u8 = 2;
const MERGED_INPUT_CHANNELS: u8 = 3;
const MERGED_OUTPUT_CHANNELS: u8 = 4;

const IS_CHANGELOG: &str = "has changelog state (`state.changelog.enabled`), whose base alone would \
    be stale; take a savepoint of the job";
const IS_AMBIGUOUS: &str = "has keyed state from before Flink 1.15, whose layout nothing tells; take \
    a canonical savepoint of the job";

/// How to treat the files that the handles name.
pub(super) enum FileNames<'a> {
    /// Only collect their URIs, and use an empty file in place of each.
    Collect(&'a mut Vec<String>),
    Resolve(&'a FileResolver),
}

pub(super) struct HandleReader<'a> {
    pub version: u32,
    pub names: FileNames<'a>,
    pub files: Vec<File>,
}

/// A stream with an offset for each key group, as it is stored.
struct Offsets {
    range: Range<u32>,
    offsets: Vec<i64>,
    file: File,
}

impl HandleReader<'_> {
    pub fn optional_stream(&mut self, input: &mut SectionReader) -> Result<Option<File>> {
        let file = match input.byte()? {
            NONE => return Ok(None),
            INLINE => {
                input.utf()?;
                let len = input.count()?;
                input.split_off(len.into())?
            }
            EMPTY_SEGMENT => input.split_off(0)?,
            RELATIVE_FILE => {
                let name = input.utf()?;
                let size = input.size()?;
                self.file(None, |resolver| resolver.relative(&name, size))?
            }
            ABSOLUTE_FILE => {
                let size = input.size()?;
                let uri = input.utf()?;
                self.file(Some(&uri), |resolver| resolver.absolute(&uri, size))?
            }
            SEGMENT => {
                let start = input.size()?;
                let size = input.size()?;
                let _scope = input.i32()?;
                let uri = input.utf()?;
                let _logical_id = input.utf()?;
                self.file(Some(&uri), |resolver| resolver.segment(&uri, start, size))?
            }
            tag => return Err(unknown_tag(input, "stream", tag)),
        };
        Ok(Some(file))
    }

    fn stream(&mut self, input: &mut SectionReader) -> Result<File> {
        self.optional_stream(input)?.ok_or_else(|| input.corrupt("a handle has no stream"))
    }

    fn file(
        &mut self,
        uri: Option<&str>,
        resolve: impl FnOnce(&FileResolver) -> Result<File>,
    ) -> Result<File> {
        match &mut self.names {
            FileNames::Collect(uris) => {
                uris.extend(uri.map(str::to_owned));
                Ok(File::inline("", Vec::new()))
            }
            FileNames::Resolve(resolver) => {
                let file = resolve(resolver)?;
                self.files.push(file.clone());
                Ok(file)
            }
        }
    }

    pub fn operator_handle(&mut self, input: &mut SectionReader) -> Result<Option<OperatorHandle>> {
        match input.count()? {
            0 => return Ok(None),
            1 => {}
            _ => return Err(input.corrupt("a subtask has several handles of operator state")),
        }
        let tag = match input.byte()? {
            NONE => return Ok(None),
            tag @ (OPERATOR | MERGED_OPERATOR) => tag,
            tag => return Err(unknown_tag(input, "operator state", tag)),
        };
        let states = input.list(operator_offsets)?;
        if tag == MERGED_OPERATOR {
            let _task_owned_folder = input.utf()?;
            let _shared_folder = input.utf()?;
            let _is_empty = input.byte()?;
        }
        Ok(Some(OperatorHandle::new(self.stream(input)?, states)))
    }

    pub fn keyed_handle(
        &mut self,
        input: &mut SectionReader,
        groups: u32,
    ) -> Result<Option<KeyedHandle>> {
        let tag = input.byte()?;
        if let CHANGELOG | OLD_CHANGELOG = tag {
            self.skip_changelog(tag, input, groups)?;
            return Ok(Some(KeyedHandle::Unsupported(IS_CHANGELOG)));
        }
        self.plain_keyed_handle(tag, input, groups)
    }

    /// Reads a keyed state handle that has no other keyed state handles nested in it.
    fn plain_keyed_handle(
        &mut self,
        tag: u8,
        input: &mut SectionReader,
        groups: u32,
    ) -> Result<Option<KeyedHandle>> {
        Ok(Some(match tag {
            NONE => return Ok(None),
            CANONICAL => {
                KeyedHandle::Canonical(self.offsets(tag, input, groups)?.sections(Some(0)))
            }
            KEY_GROUPS => KeyedHandle::Heap(self.offsets(tag, input, groups)?.sections(None)),
            OLD_KEY_GROUPS => {
                self.offsets(tag, input, groups)?;
                KeyedHandle::Unsupported(IS_AMBIGUOUS)
            }
            DATABASE | OLD_DATABASE => KeyedHandle::RocksDb(self.database(tag, input, groups)?),
            INLINE_CHANGES | CHANGE_FILES | OLD_CHANGE_FILES => {
                self.skip_changes(tag, input, groups)?;
                KeyedHandle::Unsupported(IS_CHANGELOG)
            }
            _ => return Err(unknown_tag(input, "keyed state", tag)),
        }))
    }

    pub fn raw_keyed_handle(
        &mut self,
        input: &mut SectionReader,
        groups: u32,
    ) -> Result<Option<KeyGroups>> {
        match input.byte()? {
            NONE => Ok(None),
            tag @ (KEY_GROUPS | OLD_KEY_GROUPS | CANONICAL) => {
                Ok(Some(self.offsets(tag, input, groups)?.sections(Some(-1))))
            }
            tag => Err(unknown_tag(input, "raw keyed state", tag)),
        }
    }

    fn offsets(&mut self, tag: u8, input: &mut SectionReader, groups: u32) -> Result<Offsets> {
        let range = key_groups(input, groups)?;
        let offsets = range.clone().map(|_| input.i64()).collect::<Result<_>>()?;
        let file = self.stream(input)?;
        if tag == KEY_GROUPS {
            let _handle_id = input.utf()?;
        }
        Ok(Offsets { range, offsets, file })
    }

    fn database(
        &mut self,
        tag: u8,
        input: &mut SectionReader,
        groups: u32,
    ) -> Result<DatabaseHandle> {
        let _checkpoint_id = input.i64()?;
        let _backend_id = input.utf()?;
        let range = key_groups(input, groups)?;
        if tag == DATABASE {
            let _size = input.i64()?;
        }
        let header = self.stream(input)?;
        let mut named_file = |input: &mut SectionReader| Ok((input.utf()?, self.stream(input)?));
        let mut files = input.list(&mut named_file)?;
        files.extend(input.list(named_file)?);
        if tag == DATABASE {
            let _handle_id = input.utf()?;
        }
        Ok(DatabaseHandle { range, header, files })
    }

    /// Skips a changelog handle. Its state is unsupported, but skipping it lets the later operators
    /// be read, and still lists its files.
    fn skip_changelog(&mut self, tag: u8, input: &mut SectionReader, groups: u32) -> Result<()> {
        key_groups(input, groups)?;
        let _size = input.i64()?;
        for _base_then_changes in 0..2 {
            input.list(|input| self.plain_keyed_handle(input.byte()?, input, groups).map(drop))?;
        }
        let _materialization_id = input.i64()?;
        if tag == CHANGELOG {
            let _checkpoint_id = input.i64()?;
        }
        let _handle_id = input.utf()?;
        Ok(())
    }

    fn skip_changes(&mut self, tag: u8, input: &mut SectionReader, groups: u32) -> Result<()> {
        key_groups(input, groups)?;
        if tag == INLINE_CHANGES {
            let _from_and_to = input.array::<16>()?;
            input.list(|input| {
                let _key_group = input.i32()?;
                skip_bytes(input)
            })?;
        } else {
            input.list(|input| {
                let _offset = input.i64()?;
                self.stream(input).map(drop)
            })?;
            let _sizes = input.array::<16>()?;
        }
        let _handle_id = input.utf()?;
        if tag == CHANGE_FILES {
            let _storage_name = input.utf()?;
        }
        Ok(())
    }

    /// Reads a channel state handle, and returns the size of its in-flight records.
    pub fn channel_handle(&mut self, input: &mut SectionReader) -> Result<u64> {
        let has_tag = self.version >= FIRST_WITH_CHANNEL_TAGS;
        let tag = if has_tag { input.byte()? } else { INPUT_CHANNEL };
        let _subtask = input.i32()?;
        let is_merged = match tag {
            INPUT_CHANNEL | OUTPUT_CHANNEL => false,
            MERGED_INPUT_CHANNELS | MERGED_OUTPUT_CHANNELS => true,
            _ => return Err(unknown_tag(input, "channel state", tag)),
        };
        if !is_merged {
            let _gate_and_channel = input.array::<8>()?;
            input.list(|input| input.i64().map(drop))?;
        }
        let size = input.size()?;
        self.stream(input)?;
        if is_merged {
            skip_bytes(input)?;
        }
        Ok(size)
    }
}

impl Offsets {
    /// Turns the offsets into a section for each key group. `absent` is the offset that marks a key
    /// group with no bytes. A wrong offset gives a section outside the file, which is rejected when
    /// it is read.
    fn sections(self, absent: Option<i64>) -> KeyGroups {
        let Self { range, offsets, file } = self;
        let present = range.clone().zip(offsets).filter(|&(_, offset)| Some(offset) != absent);
        let mut starts: Vec<_> = present.map(|(group, offset)| (offset as u64, group)).collect();
        starts.sort_unstable();
        let ends = starts.iter().skip(1).map(|&(start, _)| start).chain([file.len()]);
        let section = |(&(start, key_group), end)| Section { key_group, bytes: start..end };
        let sections = starts.iter().zip(ends).map(section).collect();
        KeyGroups { file, range, sections }
    }
}

fn operator_offsets(input: &mut SectionReader) -> Result<OperatorOffsets> {
    let name = input.utf()?;
    // The stream's header has the mode too.
    let _mode = input.byte()?;
    let count = input.count()?;
    let first = input.peek(size_of::<u64>())?.first_chunk().copied().map(u64::from_be_bytes);
    let offsets = input.split_off(u64::from(count) * size_of::<u64>() as u64)?;
    Ok(OperatorOffsets { name, offsets, start: first.filter(|_| count > 0) })
}

fn key_groups(input: &mut SectionReader, max_parallelism: u32) -> Result<Range<u32>> {
    let start = input.count()?;
    let end = start + input.count()?;
    if end > max_parallelism {
        return Err(input.corrupt("a handle has key groups beyond the max parallelism"));
    }
    Ok(start..end)
}

fn skip_bytes(input: &mut SectionReader) -> Result<()> {
    let len = input.count()?;
    input.split_off(len.into()).map(drop)
}

fn unknown_tag(input: &SectionReader, what: &str, tag: u8) -> Error {
    let reason = format!(
        "a handle of {what} has the tag {tag}, which typeloom does not know; the file is of another \
         kind of Flink, or damaged"
    );
    Error::unsupported(input.file(), reason)
}

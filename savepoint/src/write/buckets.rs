//! Sorts entries by their key groups, in memory that does not grow with their number.
//!
//! When the buffer is full, each group's entries go to a temporary file as one chunk. A chunk
//! starts with the location of its group's previous chunk, so only the last one needs to be
//! remembered.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::mem::take;

use crate::encode::JavaOutput;
use crate::entry::EntryBytes;
use crate::error::Result;
use crate::spool::in_temporary_file;

/// How many bytes of entries are buffered before they are spilled. The vectors' capacity may be up
/// to twice as much.
const MAX_IN_MEMORY: usize = 32 << 20;

pub(crate) struct Buckets {
    /// The bucket of each key group.
    buckets: Vec<KeyGroupBucket>,
    in_memory: usize,
    /// The temporary file. It is deleted once all its chunks are drained, so it holds only one
    /// subtask's entries unless keys move between subtasks.
    file: Option<File>,
    chunks_in_file: usize,
}

#[derive(Clone, Default)]
struct KeyGroupBucket {
    entries: Vec<u8>,
    last_chunk: SpilledChunk,
}

/// The location of a chunk in the temporary file. A length of 0 means that there is no chunk.
#[derive(Clone, Copy, Default)]
struct SpilledChunk {
    start: u64,
    len: u64,
}

const LINK_LEN: u64 = 2 * size_of::<u64>() as u64;

impl Buckets {
    pub fn new(key_groups: u32) -> Self {
        Self {
            buckets: vec![KeyGroupBucket::default(); key_groups as usize],
            in_memory: 0,
            file: None,
            chunks_in_file: 0,
        }
    }

    pub fn push(&mut self, entry: &EntryBytes) -> Result<()> {
        let entries = &mut self.buckets[entry.key_group as usize].entries;
        let start = entries.len();
        entries.count(entry.state_id)?;
        for bytes in [&entry.key, &entry.value] {
            entries.count(bytes.len())?;
            entries.extend(bytes);
        }
        self.in_memory += entries.len() - start;
        if self.in_memory > MAX_IN_MEMORY {
            self.spill().map_err(in_temporary_file)?;
        }
        Ok(())
    }

    /// Removes the entries of one key group and passes them to `write`, in insertion order.
    pub fn drain(
        &mut self,
        key_group: u32,
        mut write: impl FnMut(&EntryBytes) -> Result<()>,
    ) -> Result<()> {
        let KeyGroupBucket { entries, last_chunk } = take(&mut self.buckets[key_group as usize]);
        self.in_memory -= entries.len();
        let mut entry = EntryBytes { key_group, ..EntryBytes::default() };
        let mut write_all = |mut bytes: &[u8]| {
            while !bytes.is_empty() {
                read_entry(&mut bytes, &mut entry).map_err(in_temporary_file)?;
                write(&entry)?;
            }
            Ok(())
        };
        if let Some(file) = &mut self.file {
            for chunk in chain(file, last_chunk).map_err(in_temporary_file)?.into_iter().rev() {
                write_all(&read_chunk(file, chunk).map_err(in_temporary_file)?)?;
                self.chunks_in_file -= 1;
            }
        }
        self.file.take_if(|_| self.chunks_in_file == 0);
        write_all(&entries)
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        let mut start = file.seek(SeekFrom::End(0))?;
        let mut out = io::BufWriter::new(file);
        for bucket in self.buckets.iter_mut().filter(|bucket| !bucket.entries.is_empty()) {
            let entries = take(&mut bucket.entries);
            out.write_all(&bucket.last_chunk.start.to_be_bytes())?;
            out.write_all(&bucket.last_chunk.len.to_be_bytes())?;
            out.write_all(&entries)?;
            bucket.last_chunk = SpilledChunk { start, len: entries.len() as u64 };
            self.chunks_in_file += 1;
            start += LINK_LEN + entries.len() as u64;
        }
        self.in_memory = 0;
        out.flush()
    }
}

/// Returns `chunk` and all earlier chunks of its key group, the latest first.
fn chain(file: &mut File, mut chunk: SpilledChunk) -> io::Result<Vec<SpilledChunk>> {
    let mut chunks = Vec::new();
    while chunk.len > 0 {
        chunks.push(chunk);
        file.seek(SeekFrom::Start(chunk.start))?;
        chunk.start = u64::from_be_bytes(array(file)?);
        chunk.len = u64::from_be_bytes(array(file)?);
    }
    Ok(chunks)
}

fn read_chunk(file: &mut File, chunk: SpilledChunk) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; chunk.len as usize];
    file.seek(SeekFrom::Start(chunk.start + LINK_LEN))?;
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn read_entry(input: &mut &[u8], entry: &mut EntryBytes) -> io::Result<()> {
    entry.state_id = u32::from_be_bytes(array(input)?) as usize;
    for bytes in [&mut entry.key, &mut entry.value] {
        bytes.resize(u32::from_be_bytes(array(input)?) as usize, 0);
        input.read_exact(bytes)?;
    }
    Ok(())
}

fn array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

//! Avro's container files, one block at a time.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read, Write};

use typeloom_core::backend::{Config, Fault, Limits, Reader, RecordInput, Writer};
use typeloom_core::{Deserializer, Error, ErrorKind, Result, Serializer, TypeInfo, Value};

use super::{Avro, Compression};
use crate::datum::Dialect;

const MAGIC: &[u8; 4] = b"Obj\x01";
const SCHEMA_KEY: &[u8] = b"avro.schema";
const CODEC_KEY: &[u8] = b"avro.codec";
const AVRO: Dialect = Dialect::Standard;

/// Writes an Avro container file.
///
/// Call [`finish`](Self::finish) at the end. Dropping the writer also writes the last block, but
/// cannot report a failure. After a failure of `W`, the file ends in a broken block.
pub struct ContainerWriter<W: Write, T> {
    serializer: Serializer<T>,
    /// `None` after `finish`, and after a failure.
    output: Option<W>,
    compression: Compression,
    sync: [u8; 16],
    block: Vec<u8>,
    count: usize,
    limits: Limits,
}

/// Returns the bytes that `write` writes.
fn assemble(write: impl FnOnce(&mut Writer<'_>) -> Result<()>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut w = Writer::new(&mut bytes, &Limits::NONE);
    write(&mut w)?;
    Ok(w.finish().map(|()| bytes)?)
}

impl<W: Write, T: TypeInfo> ContainerWriter<W, T> {
    pub(super) fn new(avro: &Avro<T>, mut output: W, compression: Compression) -> Result<Self> {
        let random = || u128::from(RandomState::new().hash_one(0));
        let sync = (random() << 64 | random()).to_le_bytes();
        let metadata =
            [SCHEMA_KEY, avro.schema().as_bytes(), CODEC_KEY, compression.name().as_bytes()];
        output.write_all(&assemble(|w| {
            w.put(MAGIC)?;
            AVRO.put_blocks(metadata.len() / 2, w, |w| {
                Ok(metadata.iter().try_for_each(|part| AVRO.put_bytes(part, w))?)
            })?;
            Ok(w.put(&sync)?)
        })?)?;
        let serializer = avro.serializer.clone();
        let limits = avro.limits;
        Ok(Self {
            serializer,
            output: Some(output),
            compression,
            sync,
            block: Vec::new(),
            count: 0,
            limits,
        })
    }

    /// Adds one record.
    ///
    /// # Errors
    ///
    /// The value cannot be serialized, in which case the file is unchanged, or `W` has failed.
    pub fn write(&mut self, value: &T) -> Result<()> {
        const BLOCK: usize = 64 << 10;
        let start = self.block.len();
        self.serializer.serialize(value, &mut self.block)?;
        // A reader applies the limits to a whole block.
        if self.block.len() > self.limits.record_bytes.min(BLOCK)
            || self.count >= self.limits.empty_elements
        {
            self.write_block(start)?;
        }
        self.count += 1;
        Ok(())
    }

    /// Writes the last block, flushes, and returns the stream.
    ///
    /// # Errors
    ///
    /// `W` has failed.
    pub fn finish(mut self) -> Result<W> {
        self.write_block(self.block.len())?;
        let mut output = self.output.take().ok_or_else(broken)?;
        output.flush()?;
        Ok(output)
    }
}

fn broken() -> Error {
    Error::new(ErrorKind::Io, "the file is broken by an earlier failure")
}

impl<W: Write, T> ContainerWriter<W, T> {
    /// Writes the first `len` buffered bytes, which hold `count` records, as one block.
    fn write_block(&mut self, len: usize) -> Result<()> {
        let mut output = self.output.take().ok_or_else(broken)?;
        if self.count > 0 {
            let compressed = self.compression.compress(&self.block[..len])?;
            let sizes = assemble(|w| {
                Ok([self.count, compressed.len()]
                    .iter()
                    .try_for_each(|&size| AVRO.put_count(size, w))?)
            })?;
            [&sizes, &compressed, &self.sync[..]]
                .iter()
                .try_for_each(|part| output.write_all(part))?;
        }
        self.block.drain(..len);
        self.output = Some(output);
        self.count = 0;
        Ok(())
    }
}

impl<W: Write, T> Drop for ContainerWriter<W, T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.write_block(self.block.len());
        }
    }
}

/// An iterator over the records of an Avro container file. An error is its last item.
///
/// The config's limit on a record's size also bounds each block, before and after inflating.
pub struct ContainerReader<R, T> {
    input: ContainerInput<R>,
    deserializer: Deserializer<T>,
    schema: String,
    compression: Compression,
    sync: Vec<u8>,
    block: Vec<u8>,
    /// Where the block starts in the file.
    block_offset: u64,
    /// The number of bytes of `block` that have been read.
    used: usize,
    /// The number of records in `block` that are still to be read.
    left: usize,
    done: bool,
}

struct ContainerInput<R> {
    source: BufReader<R>,
    offset: u64,
    limits: Limits,
}

impl<R: Read> ContainerInput<R> {
    fn take(&mut self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.source.by_ref().take(len as u64).read_to_end(&mut bytes)?;
        self.offset += bytes.len() as u64;
        if bytes.len() == len { Ok(bytes) } else { Err(Fault::End(len - bytes.len()).into()) }
    }

    fn long(&mut self) -> Result<i64> {
        let mut bytes = self.take(1)?;
        loop {
            match AVRO.long(&mut Reader::new(&bytes, &Limits::NONE)) {
                Err(Fault::End(_)) => bytes.extend(self.take(1)?),
                long => return Ok(long?),
            }
        }
    }

    fn size(&mut self) -> Result<usize> {
        Ok(self.long()?.try_into().map_err(|_| Fault::Invalid(&"a size that is not negative"))?)
    }

    fn bytes(&mut self) -> Result<Vec<u8>> {
        // Compression can make a block a little larger.
        let most =
            self.limits.record_bytes.saturating_add(self.limits.record_bytes / 4).max(1 << 20);
        match self.size()? {
            len if len <= most => self.take(len),
            _ => Err(Fault::TooLarge.into()),
        }
    }

    fn is_at_end(&mut self) -> io::Result<bool> {
        loop {
            match self.source.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                filled => return filled.map(<[u8]>::is_empty),
            }
        }
    }

    /// Reads the file's header up to the sync marker, and returns the schema and the codec.
    fn header(&mut self) -> Result<(String, Compression)> {
        if self.take(MAGIC.len())? != MAGIC {
            return Err(Error::invalid_data(
                "this is not an Avro container file, which starts with `Obj`",
            ));
        }
        let mut schema = None;
        let mut compression = Compression::None;
        loop {
            let count = self.long()?;
            if count < 0 {
                self.long()?;
            } else if count == 0 {
                return Ok((schema.ok_or(Fault::Invalid(&"a schema in the header"))?, compression));
            }
            for _ in 0..count.unsigned_abs() {
                match (&*self.bytes()?, self.bytes()?) {
                    (SCHEMA_KEY, json) => {
                        schema =
                            Some(String::from_utf8(json).map_err(|_| Fault::Invalid(&"UTF-8"))?)
                    }
                    (CODEC_KEY, name) => compression = Compression::named(&name)?,
                    _ => {}
                }
            }
        }
    }
}

impl<R: Read, T: TypeInfo> ContainerReader<R, T> {
    pub(super) fn new(
        source: R,
        limits: Limits,
        resolve: impl FnOnce(&str) -> Result<Deserializer<T>>,
    ) -> Result<Self> {
        let mut input = ContainerInput { source: BufReader::new(source), offset: 0, limits };
        let header = input.header().and_then(|header| Ok((header, input.take(16)?)));
        let ((schema, compression), sync) = header.map_err(|error| error.after(input.offset))?;
        let deserializer = resolve(&schema)?;
        let block = Vec::new();
        Ok(Self {
            input,
            deserializer,
            schema,
            compression,
            sync,
            block,
            block_offset: 0,
            used: 0,
            left: 0,
            done: false,
        })
    }

    /// The schema that the file was written under, as JSON.
    pub fn schema(&self) -> &str {
        &self.schema
    }

    /// Reads the next record with `decode`. An error carries the file offset of the record's block.
    #[inline]
    fn next_with<V>(
        &mut self,
        decode: impl FnOnce(&Deserializer<T>, &mut &[u8]) -> Result<V>,
    ) -> Option<Result<V>> {
        let item = if self.done { None } else { self.read(decode).transpose() };
        self.done = !matches!(item, Some(Ok(_)));
        Some(item?.map_err(|error| error.with_offset(Some(self.block_offset))))
    }

    #[inline]
    fn read<V>(
        &mut self,
        decode: impl FnOnce(&Deserializer<T>, &mut &[u8]) -> Result<V>,
    ) -> Result<Option<V>> {
        while self.left == 0 {
            if self.used < self.block.len() {
                return Err(Error::new(
                    ErrorKind::TrailingBytes,
                    "the block has more bytes than its records",
                ));
            } else if self.input.is_at_end()? {
                return Ok(None);
            }
            self.read_block()?;
        }
        let mut rest = &self.block[self.used..];
        let value = decode(&self.deserializer, &mut rest)?;
        self.used = self.block.len() - rest.len();
        self.left -= 1;
        Ok(Some(value))
    }

    fn read_block(&mut self) -> Result<()> {
        self.block_offset = self.input.offset;
        let count = self.input.size()?;
        let compressed = self.input.bytes()?;
        if self.input.take(self.sync.len())? != self.sync {
            return Err(Fault::Invalid(&"the file's marker after the block").into());
        }
        self.block = self.compression.decompress(compressed, self.input.limits.record_bytes)?;
        if count.saturating_sub(self.block.len()) > self.input.limits.empty_elements.max(1) {
            return Err(Fault::TooManyEmpty.into());
        }
        self.used = 0;
        self.left = count;
        Ok(())
    }
}

/// An error carries the file offset of the block in which it occurred.
impl<R: Read, T: TypeInfo> Iterator for ContainerReader<R, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.next_with(Deserializer::deserialize_next)
    }
}

impl<R: Read> ContainerReader<R, Value> {
    /// Passes the next record to `take`, as `Serializer::read_with` does. Returns `false` at the
    /// end of the file.
    ///
    /// # Errors
    ///
    /// The file cannot be read or is invalid, or `take` fails.
    pub fn read_with(
        &mut self,
        take: impl FnMut(RecordInput<'_, '_>) -> Result<()>,
    ) -> Result<bool> {
        let read = self.next_with(|deserializer, input| deserializer.read_with(input, take));
        Ok(read.transpose()?.is_some())
    }
}

impl<W: Write, T> fmt::Debug for ContainerWriter<W, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContainerWriter")
            .field("compression", &self.compression)
            .finish_non_exhaustive()
    }
}

impl<R, T> fmt::Debug for ContainerReader<R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContainerReader").field("schema", &self.schema).finish_non_exhaustive()
    }
}

impl<T: TypeInfo> Avro<T> {
    /// Starts a container file.
    ///
    /// # Errors
    ///
    /// The header cannot be written.
    pub fn container_writer<W: Write>(
        &self,
        output: W,
        compression: Compression,
    ) -> Result<ContainerWriter<W, T>> {
        ContainerWriter::new(self, output, compression)
    }

    /// Opens a container file, and resolves the file's schema against the schema of `T`.
    ///
    /// # Errors
    ///
    /// The header is invalid, or [`resolve`](Self::resolve) rejects the file's schema.
    pub fn container_reader<R: Read>(&self, input: R) -> Result<ContainerReader<R, T>> {
        ContainerReader::new(input, self.limits, |schema| self.resolve(schema))
    }
}

impl<R: Read> ContainerReader<R, Value> {
    /// Opens a container file, to read dynamic values under the schema in its header.
    ///
    /// # Errors
    ///
    /// The header is invalid.
    pub fn open(input: R, config: &impl Config) -> Result<Self> {
        Self::new(input, Limits::of(config), |schema| {
            Avro::with_schema(schema, config)?.resolve(schema)
        })
    }
}

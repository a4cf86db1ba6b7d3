//! Avro as a backend of the dispatch policy.

use std::sync::Arc;

use typeloom_core::backend::{
    self, Backend, Codec, Config, Format, Limits, Part, Reader, SchemaChange, Source, Target,
    Writer,
};
use typeloom_core::descriptor::{Encoding, Foreign, Id};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use crate::datum::{AvroFormat, Dialect, Resolution, ResolutionRules, Walk, WriterType, skip};
use crate::schema::{self, Naming, Schema};

/// The Avro backend. It reads both dialects of Avro, and writes one of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct AvroBackend {
    /// The dialect in which values are written.
    pub dialect: Dialect,
    /// If set, generated schemas use the `decimal` and time types that other Avro tools expect. The
    /// number is the precision of times, in digits after the second.
    pub conventional: Option<u32>,
    /// Whether a `duration` is read as a dynamic tuple of months, days and milliseconds, instead of
    /// as 12 bytes.
    pub splits_durations: bool,
}

impl AvroBackend {
    /// Returns the Avro backend that is registered on `config`, or the default one.
    pub fn of(config: &impl Config) -> Self {
        backend::find(config).copied().unwrap_or_default()
    }

    /// Returns the Avro backend of `config`, set to write the standard dialect, which any Avro
    /// library reads.
    pub(crate) fn standard(config: &impl Config) -> Self {
        Self { dialect: Dialect::Standard, ..Self::of(config) }
    }
}

/// The encoding of standard Avro under `schema`.
pub fn standard_encoding(schema: &str) -> Encoding {
    let mut encoding = AvroBackend::default().encoding();
    encoding.schema = Some(schema.into());
    encoding
}

/// Parses the schema that is stored in an encoding.
pub fn schema_of(encoding: Option<&Encoding>) -> Result<Arc<Schema>> {
    let missing = || Error::new(ErrorKind::InvalidSnapshot, "an Avro part has no schema");
    Schema::parse(encoding.and_then(|own| own.schema.as_deref()).ok_or_else(missing)?).map(Arc::new)
}

/// Lists the differences between the schemas of two encodings, under the given resolution rules.
fn changes(resolver: ResolutionRules, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
    let resolution = Resolution::by(resolver, schema_of(Some(old))?, schema_of(Some(new))?);
    // Reordering fields, symbols or branches changes the bytes without changing any one of them, so
    // it is reported as a change with no details.
    let has_moved = resolution.changes.is_empty() && !resolution.keeps_bytes();
    Ok(if has_moved { vec![SchemaChange::default()] } else { resolution.changes })
}

impl Backend for AvroBackend {
    fn name(&self) -> &str {
        Dialect::Standard.name()
    }

    fn dialects(&self) -> &[&str] {
        const { &[Dialect::Flink.name()] }
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(self.dialect.name());
        encoding.unframed = true;
        encoding
    }

    fn schema(&self, shape: &TypeInformation) -> Result<Option<String>> {
        schema::generate(shape, self.conventional, Naming::ByField).map(Some)
    }

    fn describe(&self, part: &Foreign<Id>) -> Result<Option<TypeInformation>> {
        schema::describe(&*schema_of(part.encoding.as_ref())?, self.splits_durations).map(Some)
    }

    fn outline(
        &self,
        part: &Foreign<Id>,
        _: Option<(&str, &str)>,
    ) -> Result<Option<TypeInformation>> {
        schema::outline(&*schema_of(part.encoding.as_ref())?, self.splits_durations).map(Some)
    }

    fn describe_for(
        &self,
        part: &Foreign<Id>,
        _: Option<(&str, &str)>,
        wanted: &TypeInformation,
    ) -> Result<Option<TypeInformation>> {
        schema::describe_for(&*schema_of(part.encoding.as_ref())?, wanted).map(Some)
    }

    fn compare(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        changes(ResolutionRules::Typeloom, old, new)
    }

    fn compare_as_flink(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        changes(ResolutionRules::Java, old, new)
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        let stored = part.encoding();
        let dialect =
            if stored.name == Dialect::Flink.name() { Dialect::Flink } else { Dialect::Standard };
        let (schema, own) = match part.own() {
            Some((encoding, codec)) => (schema_of(Some(encoding))?, Some(codec)),
            None if stored.schema.is_some() => (schema_of(Some(stored))?, None),
            None => (
                Schema::parse(&schema::generate(part.shape()?, None, Naming::ByField)?)?.into(),
                None,
            ),
        };

        // apache-avro's serializer knows only the standard dialect.
        let needs_standard = dialect != Dialect::Standard && own.is_some();
        let writer = match part.writer_schema() {
            Some(json) if json != schema.json => Some(Arc::new(Schema::parse(json)?)),
            _ => needs_standard.then(|| schema.clone()),
        };
        let resolve =
            |from: &Arc<Schema>, to: &Arc<Schema>| Resolution::new(from.clone(), to.clone());
        let resolution =
            writer.as_ref().map(|writer| resolve(writer, &schema).check()).transpose()?;
        let reverse = writer.as_ref().map(|writer| resolve(&schema, writer));

        let writer_type = if part.is_described() {
            WriterType::Unknown
        } else if part.writer_schema().is_some() {
            WriterType::SameSchema
        } else {
            WriterType::Known
        };
        Ok(Box::new(AvroCodec { schema, dialect, writer_type, own, resolution, reverse }))
    }
}

struct AvroCodec {
    schema: Arc<Schema>,
    dialect: Dialect,
    writer_type: WriterType,
    /// For a type that has its own schema, the codec that calls its serde impls. Any other type is
    /// written and read through its descriptor.
    own: Option<Box<dyn Codec>>,
    /// Transcodes the stored bytes to standard Avro under `schema` before they are read. It is
    /// `None` if they can be read directly.
    resolution: Option<Resolution>,
    /// The inverse of `resolution`, which transcodes from `schema` to the stored form when writing.
    reverse: Option<Resolution>,
}

impl AvroCodec {
    #[inline]
    fn write_as(&self, dialect: Dialect, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let walk = Walk { schema: &self.schema, dialect, writer_type: self.writer_type };
        match &self.own {
            None => walk.write(self.schema.root, source, w),
            Some(codec) => codec.write(source, w),
        }
    }

    #[inline]
    fn read_as(&self, dialect: Dialect, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let walk = Walk { schema: &self.schema, dialect, writer_type: self.writer_type };
        match &self.own {
            None => walk.read(self.schema.root, target, r),
            Some(codec) => {
                let mut end = *r;
                skip(&self.schema, dialect, self.schema.root, &mut end)?;
                r.within(end.offset() - r.offset(), |r| codec.read(target, r))?;
                *r = end;
                Ok(())
            }
        }
    }
}

/// The limits for the scratch buffer that holds standard Avro during transcoding.
fn scratch_limits(depth: usize) -> Limits {
    let mut limits = Limits::NONE;
    limits.depth = depth;
    limits.record_bytes = i32::MAX as usize;
    limits
}

impl Codec for AvroCodec {
    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        let Self { schema, dialect, writer_type, own: None, resolution: None, .. } = &*self else {
            return None;
        };
        Some(Arc::new(AvroFormat {
            schema: schema.clone(),
            dialect: *dialect,
            writer_type: *writer_type,
        }))
    }

    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let Some(resolution) = &self.reverse else {
            return self.write_as(self.dialect, source, w);
        };
        let limits = scratch_limits(w.budget.depth);
        let mut standard = Vec::new();
        let mut scratch = Writer::new(&mut standard, &limits);
        self.write_as(Dialect::Standard, source, &mut scratch)?;
        scratch.finish()?;
        resolution.transcode(
            Dialect::Standard,
            self.dialect,
            &mut Reader::new(&standard, &limits),
            w,
        )
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        if target.is_discarded() {
            let schema =
                self.resolution.as_ref().map_or(&self.schema, |resolution| &resolution.writer);
            return skip(schema, self.dialect, schema.root, r);
        }
        let Some(resolution) = &self.resolution else {
            return self.read_as(self.dialect, target, r);
        };
        let start = r.offset();
        let limits = scratch_limits(r.budget.depth);
        let mut standard = Vec::new();
        let mut scratch = Writer::new(&mut standard, &limits);
        resolution.transcode(self.dialect, Dialect::Standard, r, &mut scratch)?;
        scratch.finish()?;
        let read = Reader::new(&standard, &limits)
            .within(standard.len(), |r| self.read_as(Dialect::Standard, target, r));
        // An offset into the scratch bytes would mean nothing to the caller.
        read.map_err(|error| error.with_offset(Some(start as u64)))
    }
}

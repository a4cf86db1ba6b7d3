//! Serializers that put their own framing, which the native format cannot express, around values in
//! the native format. Each one is called an embedding.

mod read;
mod write;

use std::collections::HashSet;

use typeloom::backend::{Backend, Codec, Part, Reader, SchemaChange, Source, Target, Writer};
use typeloom::descriptor::{Encoding, Kind, Role};
use typeloom::{Error, ErrorKind, Result, TypeInformation};

/// The schemas of a [pending transaction](Embedding::PendingTransaction).
pub(super) const NULLABLE: &str = "nullable";
pub(super) const REQUIRED: &str = "required";

/// The tag of a stream element that is a watermark. A record has the tag 0 or 1, which doubles as
/// the null flag of its timestamp.
const WATERMARK: u8 = 2;

/// A Flink serializer with its own framing around values in the native format. Each variant is
/// registered as a backend. The schema of its encoding, if any, keeps what Flink's snapshot stores
/// besides the shape of the values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Embedding {
    /// An element in the window of a `join` or a `coGroup`: byte 1 or 2, then that input's value.
    TaggedUnion,
    /// SQL's list: a count, a null bit for each element, and then the elements that are not null.
    LinkedList,
    /// A `long` whose top bit is flipped, so that its bytes sort in numeric order.
    SortedLong,
    /// A tag, then a record or a watermark. If the shape is just a record, a watermark is rejected.
    StreamElement,
    /// A string as Java's `writeUTF` writes it.
    ModifiedUtf8,
    /// A sink's open transaction. Only later versions of Flink put a presence flag in front of it.
    PendingTransaction,
    /// Flink's class `Record`: a varint, and that many bytes.
    ValueRecord,
    /// A Scala collection: a count, then each element or pair, preceded by a flag that is 0 for
    /// null.
    ScalaCollection,
    /// A constant of a Scala enumeration, stored as its id, which need not be its position.
    ScalaEnumeration,
    /// Scala's `Try`: byte 1 and a value, or byte 0 and an exception.
    ScalaTry,
    /// flink-scala-api's case class: the number of fields, and then the fields.
    FlinkxCaseClass,
    /// flink-scala-api's collection: a count, and the elements or pairs with no flags.
    FlinkxCollection,
    /// flink-scala-api's `Unit`, which takes no bytes.
    FlinkxUnit,
}

impl Embedding {
    pub const ALL: [Self; 13] = [
        Self::TaggedUnion,
        Self::LinkedList,
        Self::SortedLong,
        Self::StreamElement,
        Self::ModifiedUtf8,
        Self::PendingTransaction,
        Self::ValueRecord,
        Self::ScalaCollection,
        Self::ScalaEnumeration,
        Self::ScalaTry,
        Self::FlinkxCaseClass,
        Self::FlinkxCollection,
        Self::FlinkxUnit,
    ];

    /// The name of its encoding, which snapshots store.
    pub const fn id(self) -> &'static str {
        match self {
            Self::TaggedUnion => "flink-tagged-union",
            Self::LinkedList => "flink-linked-list",
            Self::SortedLong => "flink-sorted-long",
            Self::StreamElement => "flink-stream-element",
            Self::ModifiedUtf8 => "flink-modified-utf8",
            Self::PendingTransaction => "flink-pending-transaction",
            Self::ValueRecord => "flink-value-record",
            Self::ScalaCollection => "flink-scala-collection",
            Self::ScalaEnumeration => "flink-scala-enumeration",
            Self::ScalaTry => "flink-scala-try",
            Self::FlinkxCaseClass => "flink-scala-api-case-class",
            Self::FlinkxCollection => "flink-scala-api-collection",
            Self::FlinkxUnit => "flink-scala-api-unit",
        }
    }

    /// Describes values of `shape` that are written in this encoding.
    pub fn around(self, shape: TypeInformation) -> TypeInformation {
        self.named(format!("{shape:#}"), shape)
    }

    /// Describes a Java class whose values have `shape` and are written in this encoding.
    pub fn named(self, class: impl Into<String>, shape: TypeInformation) -> TypeInformation {
        part(class.into(), self.encoding(), shape)
    }

    pub fn with_schema(self, schema: &str, shape: TypeInformation) -> TypeInformation {
        let mut encoding = self.encoding();
        encoding.schema = Some(schema.into());
        part(format!("{shape:#}"), encoding, shape)
    }
}

fn part(name: String, encoding: Encoding, shape: TypeInformation) -> TypeInformation {
    let mut kind = Kind::foreign(Role::Backend, name, Some(encoding));
    if let Kind::Foreign(foreign) = &mut kind {
        foreign.shape = Some(shape);
    }
    TypeInformation::compose(kind)
}

/// Returns the schema of the encoding at the root of `info`, or an empty string if there is none.
pub(super) fn schema_of(info: &TypeInformation) -> &str {
    let (graph, root) = info.graph();
    let Kind::Foreign(part) = &graph[root].kind else { return "" };
    part.encoding.as_ref().and_then(|encoding| encoding.schema.as_deref()).unwrap_or_default()
}

/// Parses the id of each constant of a Scala enumeration from the start of its line in `schema`.
pub(super) fn enumeration_ids(schema: &str) -> Result<Vec<i32>> {
    let ids: Option<_> = schema.lines().map(|line| line.split_once(' ')?.0.parse().ok()).collect();
    ids.ok_or_else(|| Error::new(ErrorKind::InvalidSnapshot, "a constant has no id"))
}

impl Backend for Embedding {
    fn name(&self) -> &str {
        self.id()
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(self.id());
        encoding.unframed = true;
        encoding
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        let schema = part.encoding().schema.as_deref().unwrap_or_default();
        let is_enumeration = *self == Self::ScalaEnumeration;
        Ok(Box::new(EmbeddingCodec {
            embedding: *self,
            ids: if is_enumeration { enumeration_ids(schema)? } else { Vec::new() },
            is_required: schema == REQUIRED,
        }))
    }

    fn compare_as_flink(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        let [before, after] =
            [old, new].map(|encoding| encoding.schema.as_deref().unwrap_or_default());
        let obstacle = match self {
            Self::PendingTransaction => None,
            Self::ScalaEnumeration => {
                let constants: HashSet<_> = after.lines().collect();
                let lost = before.lines().find(|constant| !constants.contains(constant));
                lost.map(|constant| {
                    format!("the enumeration no longer has the id and the name {constant}")
                })
            }
            _ => Some(format!("the serializer was that of `{before}`, and is that of `{after}`")),
        };
        let mut change = SchemaChange::default();
        change.obstacle = obstacle;
        Ok(Vec::from_iter(change.obstacle.is_some().then_some(change)))
    }
}

struct EmbeddingCodec {
    embedding: Embedding,
    /// The id of each constant of an enumeration.
    ids: Vec<i32>,
    /// Whether a pending transaction is always present, and so has no presence flag.
    is_required: bool,
}

impl Codec for EmbeddingCodec {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        source.open(w, |contents, w| self.write_contents(source, contents, w))
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.read_value(target, r)
    }
}

/// Returns the bit for element `index` within its byte of the null mask of SQL's list. The first
/// element has the highest bit.
fn null_bit(index: usize) -> u8 {
    0x80 >> (index % 8)
}

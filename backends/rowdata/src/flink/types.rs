//! Reads SQL types from the Java objects that Flink's snapshots contain.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use typeloom_core::backend::{Fault, Item, Limits, ObjectReader, Reader, Writer};
use typeloom_core::descriptor::{Encoding, Kind, Role};
use typeloom_core::sql::{IntervalUnit, LogicalType, RowField, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, Snapshot, TypeInformation};

use crate::layout::BlockType;
use crate::schema::{RowSchema, raw_key};

const NO_TYPE: Fault = Fault::Invalid(&"the Java object of a SQL type");

/// A whole object stream.
pub(super) struct ParsedStream {
    objects: ObjectReader,
    root: Item,
    len: usize,
}

impl ParsedStream {
    pub(super) fn read(r: &mut Reader<'_>) -> Result<Self> {
        let start = r.offset();
        let mut objects = ObjectReader::default();
        let root = objects.read(r)?;
        Ok(Self { objects, root, len: r.offset() - start })
    }

    /// Whether this is the type of a `PROCTIME()` column.
    pub(super) fn is_proctime(&self) -> bool {
        StreamObject { objects: &self.objects, item: self.root }.text("kind") == Some("PROCTIME")
    }
}

/// An object of a stream.
#[derive(Clone, Copy)]
struct StreamObject<'a> {
    objects: &'a ObjectReader,
    item: Item,
}

impl<'a> StreamObject<'a> {
    /// A field, which is null if this release of Flink lacks it.
    fn field(self, name: &str) -> Self {
        Self { item: self.objects.field(self.item, name).unwrap_or(Item::Null), ..self }
    }

    fn is_null(self) -> bool {
        self.item == Item::Null
    }

    fn class(self) -> Option<&'a str> {
        self.objects.class_name(self.item)
    }

    fn text(self, field: &str) -> Option<&'a str> {
        self.objects.text(self.field(field).item)
    }

    fn number(self, field: &str) -> Result<u32, Fault> {
        let Item::Number(number) = self.field(field).item else { return Err(NO_TYPE) };
        number.try_into().map_err(|_| NO_TYPE)
    }

    /// Returns the objects in a list or a map, looking through a list's unmodifiable wrappers.
    fn elements(self) -> impl ExactSizeIterator<Item = Self> {
        let inside = |list: &Self| Some(list.field("c")).filter(|inside| !inside.is_null());
        let list = std::iter::successors(Some(self), inside).take(16).last().unwrap_or(self);
        self.objects.elements(list.item).iter().map(move |&item| Self { item, ..self })
    }
}

/// Reads the types of one snapshot, and collects the details that their SQL text cannot express.
#[derive(Default)]
pub(super) struct TypeReader {
    pub(super) raw: BTreeMap<String, TypeInformation>,
    pub(super) proctime: Vec<usize>,
    /// Whether some type has details that Flink compares but that its SQL text does not capture.
    pub(super) has_lost_details: bool,
    /// How many more bytes of text the type may expand to. Objects can refer to each other, so a
    /// short stream could describe an infinite type.
    room: usize,
    depth: usize,
}

/// The type that is being read, as the nested serializer snapshot describes it, with the schema of
/// that snapshot.
type KnownType<'a> = Option<(&'a LogicalType, &'a RowSchema)>;

impl TypeReader {
    /// Reads the type in `stream`. `nested` is the schema from the snapshot of the type's
    /// serializer, if there is one.
    pub(super) fn read(
        &mut self,
        stream: &ParsedStream,
        nested: Option<&RowSchema>,
    ) -> Result<LogicalType> {
        const MOST_EXPANSION: usize = 64;
        self.room = stream.len.saturating_mul(MOST_EXPANSION);
        let known = nested.and_then(|schema| Some((schema.ty().ok()?, schema)));
        self.ty(StreamObject { objects: &stream.objects, item: stream.root }, known)
    }

    fn ty(&mut self, object: StreamObject<'_>, known: KnownType<'_>) -> Result<LogicalType> {
        self.enter(0)?;
        let name = object.text("typeRoot").ok_or(NO_TYPE)?;
        let root = self.root(name, object, known)?;
        self.depth -= 1;
        let ty = LogicalType::new(root, object.number("isNullable")? != 0)?;
        if name == "RAW" {
            let inside = known.and_then(|(ty, schema)| schema.inside_raw(ty));
            let inside = inside.or_else(|| kryo(object.field("serializer")));
            self.raw.extend(inside.map(|inside| (raw_key(&ty), inside)));
        }
        Ok(ty)
    }

    /// Enters a nested object, and charges it and `text` more bytes against the limits. The caller
    /// decrements `depth` afterwards.
    fn enter(&mut self, text: usize) -> Result<()> {
        const MOST_DEPTH: usize = 100;
        const TEXT_OF_A_TYPE: usize = 16;
        self.depth += 1;
        self.room = self
            .room
            .checked_sub(TEXT_OF_A_TYPE + text)
            .filter(|_| self.depth <= MOST_DEPTH)
            .ok_or_else(|| {
                Error::new(
                    ErrorKind::LimitExceeded,
                    "the SQL type expands to more parts than can be handled",
                )
            })?;
        Ok(())
    }

    fn root(
        &mut self,
        name: &str,
        object: StreamObject<'_>,
        known: KnownType<'_>,
    ) -> Result<TypeRoot> {
        let mut part = |field| self.ty(object.field(field), None).map(Box::new);
        Ok(match name {
            "BOOLEAN" => TypeRoot::Boolean,
            "TINYINT" => TypeRoot::TinyInt,
            "SMALLINT" => TypeRoot::SmallInt,
            "INTEGER" => TypeRoot::Int,
            "BIGINT" => TypeRoot::BigInt,
            "FLOAT" => TypeRoot::Float,
            "DOUBLE" => TypeRoot::Double,
            "DATE" => TypeRoot::Date,
            "VARIANT" => TypeRoot::Variant,
            "BITMAP" => TypeRoot::Bitmap,
            "DECIMAL" => TypeRoot::Decimal {
                precision: object.number("precision")?,
                scale: object.number("scale")?,
            },
            "TIME_WITHOUT_TIME_ZONE" => TypeRoot::Time(object.number("precision")?),
            "TIMESTAMP_WITHOUT_TIME_ZONE" => TypeRoot::Timestamp(object.number("precision")?),
            "TIMESTAMP_WITH_LOCAL_TIME_ZONE" => TypeRoot::TimestampLtz(object.number("precision")?),
            "ARRAY" => TypeRoot::Array(part("elementType")?),
            "MULTISET" => TypeRoot::Multiset(part("elementType")?),
            "MAP" => TypeRoot::Map(part("keyType")?, part("valueType")?),
            "CHAR" => TypeRoot::Char(self.length(object)?),
            "VARCHAR" => TypeRoot::VarChar(self.length(object)?),
            "BINARY" => TypeRoot::Binary(self.length(object)?),
            "VARBINARY" => TypeRoot::VarBinary(self.length(object)?),
            "ROW" => {
                let mut fields = Vec::new();
                self.fields(object.field("fields"), known, &mut fields)?;
                TypeRoot::Row(fields)
            }
            _ => {
                self.has_lost_details = true;
                self.with_lost_details(name, object, known)?
            }
        })
    }

    /// Reads the length of a character or binary type. The type of an empty literal has the length
    /// 0, which SQL cannot express, so it becomes 1.
    fn length(&mut self, object: StreamObject<'_>) -> Result<u32> {
        let length = object.number("length")?;
        self.has_lost_details |= length == 0;
        Ok(length.max(1))
    }

    /// Reads a type that cannot be written back exactly from its SQL text.
    fn with_lost_details(
        &mut self,
        name: &str,
        object: StreamObject<'_>,
        known: KnownType<'_>,
    ) -> Result<TypeRoot> {
        Ok(match name {
            "INTERVAL_YEAR_MONTH" | "INTERVAL_DAY_TIME" => interval(object)?,
            "DISTINCT_TYPE" => self.ty(object.field("sourceType"), known)?.root().clone(),
            "STRUCTURED_TYPE" => {
                let class =
                    (object.text("className").or(object.field("implementationClass").class()))
                        .or(object.field("objectIdentifier").text("objectName"))
                        .ok_or(NO_TYPE)?;
                let mut fields = Vec::new();
                self.attributes(object, class.len(), known, &mut fields)?;
                TypeRoot::Structured { class: class.into(), fields }
            }
            "RAW" => {
                let class = object.field("clazz").class().unwrap_or("java.lang.Object").to_owned();
                let snapshot = match known.map(|(ty, _)| ty.root()) {
                    Some(TypeRoot::Raw { snapshot, .. }) => snapshot.clone(),
                    _ => singleton(object.field("serializer")).unwrap_or_default(),
                };
                self.enter(class.len())?;
                self.depth -= 1;
                TypeRoot::Raw { class, snapshot }
            }
            _ => {
                let message = format!("typeloom does not know the SQL type {name}");
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        })
    }

    /// Adds the attributes of a structured type, after those that it inherits.
    fn attributes(
        &mut self,
        object: StreamObject<'_>,
        text: usize,
        known: KnownType<'_>,
        fields: &mut Vec<RowField>,
    ) -> Result<()> {
        self.enter(text)?;
        if !object.field("superType").is_null() {
            self.attributes(object.field("superType"), 0, known, fields)?;
        }
        self.fields(object.field("attributes"), known, fields)?;
        self.depth -= 1;
        Ok(())
    }

    fn fields(
        &mut self,
        list: StreamObject<'_>,
        known: KnownType<'_>,
        fields: &mut Vec<RowField>,
    ) -> Result<()> {
        for field in list.elements() {
            let name = field.text("name").ok_or(NO_TYPE)?;
            let description = field.text("description");
            self.enter(name.len() + description.map_or(0, str::len))?;
            let known = known.and_then(|(ty, schema)| match BlockType::of(ty)? {
                BlockType::Row(columns) => Some((&columns.get(fields.len())?.ty, schema)),
                _ => None,
            });
            let ty = self.ty(field.field("type"), known).map_err(|error| error.in_field(name))?;
            self.depth -= 1;
            fields.push(RowField {
                name: name.into(),
                ty,
                description: description.map(String::from),
            });
        }
        Ok(())
    }
}

/// Reads an interval type, whose resolution has a name such as `DAY_TO_SECOND`.
fn interval(object: StreamObject<'_>) -> Result<TypeRoot> {
    let unit = |name| {
        Ok::<_, Fault>(match name {
            "YEAR" => IntervalUnit::Year(object.number("yearPrecision")?),
            "MONTH" => IntervalUnit::Month,
            "DAY" => IntervalUnit::Day(object.number("dayPrecision")?),
            "HOUR" => IntervalUnit::Hour,
            "MINUTE" => IntervalUnit::Minute,
            "SECOND" => IntervalUnit::Second(object.number("fractionalPrecision")?),
            _ => return Err(NO_TYPE),
        })
    };
    let mut units = object.text("resolution").ok_or(NO_TYPE)?.split("_TO_").map(unit);
    Ok(TypeRoot::Interval { from: units.next().ok_or(NO_TYPE)??, to: units.next().transpose()? })
}

// Inside an array or a map, the serializer of a `RAW` type is stored only as a Java object. The two
// functions below each recognize one kind of serializer from that object. The values of any other
// serializer are read as bytes.

/// The snapshot, in Base64, of a serializer that has no settings.
fn singleton(serializer: StreamObject<'_>) -> Option<String> {
    let class = serializer.class()?;
    let mut snapshot = Vec::new();
    let mut w = Writer::new(&mut snapshot, &Limits::NONE);
    w.java_utf(&format!("{class}${}Snapshot", class.rsplit('.').next()?)).ok()?;
    w.put(&3i32.to_be_bytes()).ok()?;
    w.finish().ok()?;
    Snapshot::from_flink(&snapshot).is_ok().then(|| BASE64_STANDARD.encode(snapshot))
}

/// Returns the descriptor of a Kryo part if `serializer` is Flink's `KryoSerializer`, and the job
/// has registered nothing that could change its bytes.
fn kryo(serializer: StreamObject<'_>) -> Option<TypeInformation> {
    /// Flink always registers the declared class and Avro's array, each as a key and a value.
    const USUAL_REGISTRATIONS: usize = 4;
    let count = |field| serializer.field(field).elements().len();
    let is_usual = serializer.class()?
        == "org.apache.flink.api.java.typeutils.runtime.kryo.KryoSerializer"
        && count("kryoRegistrations") == USUAL_REGISTRATIONS
        && count("defaultSerializers") + count("defaultSerializerClasses") == 0;
    let mut encoding = Encoding::new("kryo");
    encoding.unframed = true;
    let part = Kind::foreign(Role::Generic, serializer.field("type").class()?, Some(encoding));
    is_usual.then(|| TypeInformation::compose(part))
}

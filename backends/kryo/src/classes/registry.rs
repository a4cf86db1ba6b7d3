//! The ids of classes, and the serializers that a job has registered. Both come from the three
//! tables of Flink's snapshot, which the part's schema holds in hex.

use std::collections::HashSet;

use typeloom_core::backend::{Fault, Limits, Reader, TableEntry, Writer};
use typeloom_core::descriptor::Basic;
use typeloom_core::{Error, ErrorKind, Result};

use super::JobSettings;

/// The kinds of registration.
const WITHOUT_SERIALIZER: i32 = 0;
const WITH_SERIALIZER_CLASS: i32 = 1;

const FIRST_SCALA_ID: usize = 10;
const FIRST_JDK_ID: usize = 73;
const JDK: [&str; 12] = [
    "java.util.Arrays$ArrayList",
    "java.util.BitSet",
    "java.util.PriorityQueue",
    "java.util.regex.Pattern",
    "java.sql.Date",
    "java.sql.Time",
    "java.sql.Timestamp",
    "java.net.URI",
    "java.net.InetSocketAddress",
    "java.util.UUID",
    "java.util.Locale",
    "java.text.SimpleDateFormat",
];

/// Flink registers this last, whether or not the job has Avro.
const AVRO_ARRAY: &str = "org.apache.avro.generic.GenericData$Array";
const DUMMY_CLASS: &str =
    "org.apache.flink.api.java.typeutils.runtime.kryo.Serializers$DummyAvroRegisteredClass";
const DUMMY_SERIALIZER: &str =
    "org.apache.flink.api.java.typeutils.runtime.kryo.Serializers$DummyAvroKryoSerializerClass";

#[derive(Debug, Default)]
pub(crate) struct Registrations {
    /// Each registered class, with the class of its serializer if it has one.
    registrations: Vec<(String, Option<String>)>,
    /// Each class that has a default serializer, with the class of the serializer. A default
    /// serializer also applies to subtypes.
    pub(super) defaults: Vec<(String, String)>,
    /// Whether the registrations are a guess, because there is no snapshot from Flink. The job may
    /// then use other ids, so its classes are written by name, which is always valid.
    pub(super) is_assumed: bool,
}

impl Registrations {
    /// The types that have Kryo's first ids, in order.
    pub(super) const BOXES: [Basic; 9] = [
        Basic::Int,
        Basic::String,
        Basic::Float,
        Basic::Boolean,
        Basic::Byte,
        Basic::Char,
        Basic::Short,
        Basic::Long,
        Basic::Double,
    ];

    /// The id of the job's first registration.
    pub(super) const FIRST_OWN_ID: usize = FIRST_JDK_ID + JDK.len();

    pub(crate) fn parse(declared: &str, schema: Option<&str>) -> Result<Self> {
        let Some(digits) = schema else {
            return Ok(Self {
                registrations: vec![(declared.into(), None)],
                defaults: vec![],
                is_assumed: true,
            });
        };
        let bytes = hex::decode(digits).unwrap_or_default();
        let registry = Self::read(&mut Reader::new(&bytes, &Limits::NONE));
        let registry = registry.map_err(|error| {
            Error::new(
                ErrorKind::InvalidSnapshot,
                format_args!("Kryo's registrations are faulty: {error}"),
            )
        })?;
        // Flink always registers the declared class, so these tables were written without it.
        if registry.registrations.is_empty() { Self::parse(declared, None) } else { Ok(registry) }
    }

    fn read(r: &mut Reader<'_>) -> Result<Self> {
        let registration = |entry: TableEntry<'_>| {
            let mut value = entry.value.ok_or(Fault::Invalid(&"the class of each registration"))?;
            let class = value.java_utf()?;
            let serializer = match i32::from_be_bytes(value.array()?) {
                WITHOUT_SERIALIZER => None,
                WITH_SERIALIZER_CLASS => Some(value.java_utf()?),
                _ => Some(class_of_instance(value).unwrap_or_default()),
            };
            Ok((class, serializer))
        };
        let registrations =
            TableEntry::read_all(r)?.into_iter().map(registration).collect::<Result<_>>()?;
        let instances = TableEntry::read_all(r)?
            .into_iter()
            .map(|own| (own.name, own.value.and_then(class_of_instance)));
        let classes = TableEntry::read_all(r)?
            .into_iter()
            .map(|own| (own.name, own.value.and_then(|mut value| value.java_utf().ok())));
        let defaults = instances
            .chain(classes)
            .map(|(class, serializer)| (class, serializer.unwrap_or_default()));
        Ok(Self { registrations, defaults: defaults.collect(), is_assumed: false })
    }

    /// Returns the hex-encoded tables of a job that has registered nothing itself.
    pub(crate) fn schema_for(declared: &str) -> Result<String> {
        let mut bytes = Vec::new();
        let mut w = Writer::new(&mut bytes, &Limits::NONE);
        let registrations =
            [(declared, declared, None), (AVRO_ARRAY, DUMMY_CLASS, Some(DUMMY_SERIALIZER))];
        for table in [&registrations[..], &[], &[]] {
            TableEntry::write_all(table, &mut w, |&(name, class, serializer), w| {
                w.java_utf(name)?;
                TableEntry::write_frame(w, |w| Ok(w.java_utf(name)?))?;
                TableEntry::write_frame(w, |w| {
                    w.java_utf(class)?;
                    w.put(
                        &serializer
                            .map_or(WITHOUT_SERIALIZER, |_| WITH_SERIALIZER_CLASS)
                            .to_be_bytes(),
                    )?;
                    Ok(serializer.map_or(Ok(()), |serializer| w.java_utf(serializer))?)
                })
            })?;
        }
        w.finish()?;
        Ok(hex::encode(bytes))
    }

    /// Returns a table indexed by Kryo id. Each id in use has its class name, and the class of the
    /// serializer that the job has registered for it, if any.
    pub(super) fn by_id(&self, job: &JobSettings) -> Vec<Option<(String, Option<String>)>> {
        let built_in = |name: String| Some((name, None));
        let mut ids: Vec<_> =
            Self::BOXES.iter().map(|basic| built_in(basic.java_class()?.into())).collect();
        ids.resize(FIRST_SCALA_ID, None);
        if job.has_scala {
            ids.extend(scala_classes().map(|name| built_in(format!("scala.{name}"))));
        }
        ids.resize(FIRST_JDK_ID, None);
        ids.extend(JDK.map(String::from).map(built_in));
        let mut known: HashSet<_> = ids.iter().flatten().map(|(name, _)| name.clone()).collect();
        for (name, serializer) in &self.registrations {
            if known.insert(name.clone()) || serializer.is_some() {
                ids.push(Some((name.clone(), serializer.clone())));
            }
        }
        ids
    }
}

/// Finds the class name of a Java-serialized serializer inside Flink's wrapper. The serializer's
/// class description directly follows the wrapper's.
fn class_of_instance(mut stream: Reader<'_>) -> Option<String> {
    const END_THEN_NEW_CLASS: &[u8] = b"xpsr";
    let at = stream
        .rest()
        .windows(END_THEN_NEW_CLASS.len())
        .position(|own| own == END_THEN_NEW_CLASS)?;
    stream.take(at + END_THEN_NEW_CLASS.len()).ok()?;
    stream.java_utf().ok()
}

/// Returns the classes that chill registers, without the `scala.` prefix, in the order of their
/// ids.
fn scala_classes() -> impl Iterator<Item = String> {
    let each = |prefix: &'static str, names: &'static str| {
        names.split(' ').map(move |name| format!("{prefix}{name}"))
    };
    each(
        "collection.convert.Wrappers$",
        "SeqWrapper IteratorWrapper MapWrapper JListWrapper JMapWrapper",
    )
    .chain(each("", "Some util.Left util.Right"))
    .chain(each(
        "collection.immutable.",
        "Vector Set$Set1 Set$Set2 Set$Set3 Set$Set4 HashSet$HashTrieSet",
    ))
    .chain(each("collection.immutable.", "Map$Map1 Map$Map2 Map$Map3 Map$Map4 HashMap$HashTrieMap"))
    .chain(each(
        "collection.immutable.",
        "Range$Inclusive NumericRange$Inclusive NumericRange$Exclusive",
    ))
    .chain(each(
        "collection.",
        "mutable.BitSet mutable.HashMap mutable.HashSet convert.Wrappers$IterableWrapper",
    ))
    .chain((1..=22).map(|arity| format!("Tuple{arity}")))
    .chain(each("Tuple", "1$mcJ$sp 1$mcI$sp 1$mcD$sp"))
    .chain(each("Tuple2$mc", "JJ$sp JI$sp JD$sp IJ$sp II$sp ID$sp DJ$sp DI$sp DD$sp"))
    .chain(each("", "Symbol reflect.ClassTag runtime.BoxedUnit"))
}

//! The backend and its codec.

use std::path::Path;
use std::sync::Arc;

use typeloom_core::backend::{Backend, Codec, Part, Reader, Source, Target, Writer};
use typeloom_core::descriptor::{Encoding, Foreign, Id};
use typeloom_core::{Result, Serializer, TypeInformation, Value};

use crate::classes::{
    ClassPath, Classes, JobSettings, MessageFormat, MessageSchema, MessageSettings, Registrations,
    Twin,
};
use crate::layout::{self, ClassLayout};
use crate::plan::KryoPlan;
use crate::read::{KryoReader, ReadSettings};
use crate::wire::KryoMajor;
use crate::write::KryoWriter;
use crate::{NAME, describe, outline};

/// The backend for the values that Flink serializes with Kryo. Register it on a config.
///
/// A snapshot does not record which version of Kryo wrote the records, and the wrong version can
/// produce wrong values with no error. So there is no default: choose [`v2`](Self::v2) or
/// [`v5`](Self::v5).
#[derive(Clone, Debug)]
pub struct Kryo {
    job: JobSettings,
}

impl Kryo {
    /// Creates the backend for Kryo 2, which Flink 1.x uses.
    pub fn v2() -> Self {
        Self::of(KryoMajor::Two)
    }

    /// Creates the backend for Kryo 5, which Flink 2.x uses.
    pub fn v5() -> Self {
        Self::of(KryoMajor::Five)
    }

    fn of(version: KryoMajor) -> Self {
        let has_scala = version == KryoMajor::Two;
        Self {
            job: JobSettings {
                version,
                has_scala,
                path: ClassPath::default(),
                messages: MessageSettings::default(),
            },
        }
    }

    /// Returns Kryo's major version: 2 or 5.
    pub fn major_version(&self) -> u32 {
        match self.job.version {
            KryoMajor::Two => 2,
            KryoMajor::Five => 5,
        }
    }

    /// Declares that `flink-scala` was removed from the `lib` folder of Flink 1.x. Kryo then omits
    /// the fields that the compiler adds, such as the `this$0` of an inner class.
    #[must_use]
    pub fn without_scala(mut self) -> Self {
        self.job.has_scala = false;
        self
    }

    /// Adds a jar, or a folder of class files, after those added before. It must be the build that
    /// wrote the records. Its classes are parsed when they are first met, and never run.
    ///
    /// # Errors
    ///
    /// The path cannot be opened, or is neither a folder nor a jar.
    pub fn with_classes(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.job.path.push(path.as_ref())?;
        Ok(self)
    }

    /// Declares that the job's Kryo serializer with this binary name writes the same bytes as
    /// chill's serializer for `format`: a length, followed by the encoded message.
    #[must_use]
    pub fn with_layout(mut self, serializer: &str, format: MessageFormat) -> Self {
        self.job.messages.layouts.push((serializer.into(), format));
        self
    }

    /// Supplies schemas, so that Protobuf messages are read as their fields instead of as bytes.
    ///
    /// `lookup` takes the binary name of a class. If it knows the schema, it returns a serializer
    /// for unframed messages of that class, and the serializer's descriptor with the message's
    /// fields as its shape. `typeloom::protobuf::of_java_classes` builds such a function from
    /// `.proto` files.
    #[must_use]
    pub fn with_messages(
        mut self,
        lookup: impl Fn(&str) -> Result<Option<(Serializer<Value>, TypeInformation)>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let schema = |(serializer, described)| MessageSchema::new(serializer, &described);
        self.job.messages.lookup =
            Some(Arc::new(move |class| lookup(class)?.map(schema).transpose()));
        self
    }

    /// The jars and folders that have been [added](Self::with_classes).
    pub fn class_paths(&self) -> impl Iterator<Item = &Path> {
        self.job.path.paths()
    }

    /// Returns how Kryo writes the class with this binary name, assuming that the job registers no
    /// serializer for it. Returns `None` if the class is not in the added jars and folders, or is a
    /// Protobuf or Thrift message.
    ///
    /// # Errors
    ///
    /// A class file is invalid, or the class is serialized by custom code.
    pub fn layout(&self, class: &str) -> Result<Option<ClassLayout>> {
        if self.job.path.load(class)?.is_none() {
            return Ok(None);
        }
        let classes = Classes::new(&self.job, Registrations::parse(class, None)?, Twin::default());
        if classes.is_message(classes.find(class)?)? {
            return Ok(None);
        }
        layout::of(&classes, class).map(Some)
    }

    /// Returns the names of the fields that this class itself declares, in class-file order,
    /// without the static and transient ones. Returns `None` if the class is not in the added jars
    /// and folders.
    ///
    /// # Errors
    ///
    /// The class file is faulty.
    pub fn declared_fields(&self, class: &str) -> Result<Option<Vec<String>>> {
        let definition = self.job.path.load(class)?;
        Ok(definition.map(|class| class.members.into_iter().map(|member| member.name).collect()))
    }

    fn classes(&self, part: &Foreign<Id>) -> Result<Classes> {
        let schema = part.encoding.as_ref().and_then(|encoding| encoding.schema.as_deref());
        Ok(Classes::new(&self.job, Registrations::parse(&part.name, schema)?, Twin::default()))
    }
}

impl Backend for Kryo {
    fn name(&self) -> &str {
        NAME
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(NAME);
        encoding.unframed = true;
        encoding
    }

    fn schema(&self, shape: &TypeInformation) -> Result<Option<String>> {
        Registrations::schema_for(&Twin::of(shape)?.root.erased()).map(Some)
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        let twin = match part.shape() {
            Ok(shape) if !part.is_described() => Twin::of(shape)?,
            _ => Twin::named(part.name()),
        };
        let root = twin.root.clone();
        let registry = Registrations::parse(&root.erased(), part.encoding().schema.as_deref())?;
        let classes = Classes::new(&self.job, registry, twin);
        // Dynamic values carry their classes, so they can be read even if the job has violated the
        // field's type arguments.
        let root = if part.is_described() {
            classes.declared_type(part.name(), part.field())
        } else {
            root
        };
        let settings = ReadSettings {
            record_bytes: part.limits().record_bytes,
            lossy_strings: part.has_lossy_strings(),
        };
        let shape = part.shape().ok().map(TypeInformation::graph);
        let planned =
            Planned::new(classes.with_root(&root), |classes| KryoPlan::new(classes, shape));
        Ok(Box::new(KryoCodec { planned, settings }))
    }

    fn describe_for(
        &self,
        part: &Foreign<Id>,
        field: Option<(&str, &str)>,
        wanted: &TypeInformation,
    ) -> Result<Option<TypeInformation>> {
        let classes = self.classes(part)?;
        describe::for_type(&classes, classes.declared_type(&part.name, field), wanted).map(Some)
    }

    fn is_primitive(&self, class: &str, field: &str) -> Result<Option<bool>> {
        self.job.path.has_primitive(class, field)
    }

    fn outline(
        &self,
        part: &Foreign<Id>,
        field: Option<(&str, &str)>,
    ) -> Result<Option<TypeInformation>> {
        let classes = self.classes(part)?;
        outline::of(&classes, classes.declared_type(&part.name, field))
    }
}

self_cell::self_cell!(
    /// The classes of a part, and the plan that borrows them.
    struct Planned {
        owner: Classes,
        #[covariant]
        dependent: KryoPlan,
    }
);

struct KryoCodec {
    planned: Planned,
    settings: ReadSettings,
}

impl Codec for KryoCodec {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let plan = self.planned.borrow_dependent();
        let mut writing = KryoWriter::new(self.planned.borrow_owner(), plan);
        writing.part(&plan.root, &plan.root.opening, source, w)
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let plan = self.planned.borrow_dependent();
        let mut reading = KryoReader::new(self.planned.borrow_owner(), plan, self.settings, *r);
        reading.part(&plan.root, &plan.root.opening, target, r)
    }
}

//! The classes of one Kryo part. Each is loaded and analyzed when it is first needed.

mod body;
mod builtin;
mod choice;
mod definition;
mod file;
mod generics;
mod messages;
mod path;
mod registry;
mod signature;
mod twin;

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use foldhash::HashMap;
use typeloom_core::descriptor::Basic;
use typeloom_core::{Error, ErrorKind, Result};

pub(crate) use body::{ClassBody, DynamicShape, FieldContent, ObjectBody, ObjectField};
pub(crate) use builtin::{
    ARRAY_LIST, EITHER, FLINK_TUPLE, HASH_MAP, ROW, SET, UUID, ZONE_ID, ZONE_OFFSET,
};
pub(crate) use choice::is_optional;
pub(crate) use definition::CollectionFlavor;
pub(crate) use generics::{Dispute, Generics, Hints, ValueContext, ValuePrefix, disputed};
pub use messages::MessageFormat;
pub(crate) use messages::{BYTES, MessageClass, MessageSchema, MessageSettings};
pub(crate) use path::ClassPath;
pub(crate) use registry::Registrations;
pub(crate) use signature::{OBJECT, Signature};
pub(crate) use twin::{Twin, class_of};

use crate::wire::KryoMajor;
use definition::{Definition, Nature};
use generics::{Leftover, ResolvedType};

/// The user's description of the job that wrote the records.
#[derive(Clone, Debug)]
pub(crate) struct JobSettings {
    pub version: KryoMajor,
    pub has_scala: bool,
    pub path: ClassPath,
    pub messages: MessageSettings,
}

/// The index of a class among [`Classes`].
pub(crate) type ClassId = usize;

/// A result that is computed on first use and cached, even if it is an error.
type Lazy<T> = OnceLock<Result<T, (ErrorKind, String)>>;

#[derive(Debug)]
pub(crate) struct JavaClass {
    id: ClassId,
    /// The binary name.
    pub name: Arc<str>,
    /// The id under which Kryo has registered the class, if it is known to have one.
    pub registered_id: Option<usize>,
    /// The class of the serializer that the job has registered for it.
    serializer: Option<String>,
    definition: Lazy<Definition>,
    supertypes: Lazy<Vec<ClassId>>,
    body: Lazy<ClassBody>,
    concrete: Lazy<ClassId>,
    keeps_arguments: OnceLock<bool>,
    leftovers: OnceLock<Vec<Leftover>>,
}

impl PartialEq for JavaClass {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

/// The table of all classes that one Kryo part has needed so far.
pub(crate) struct Classes {
    job: JobSettings,
    twin: Twin,
    /// All classes, by id. The vector only grows, so a class can be borrowed while another thread
    /// adds one.
    all: boxcar::Vec<JavaClass>,
    by_name: RwLock<HashMap<Arc<str>, ClassId>>,
    by_registered_id: Vec<Option<ClassId>>,
    /// Each class that has a default serializer, paired with the class of the serializer.
    default_serializers: Vec<(String, String)>,
    /// The declared type of the part.
    root: ResolvedType,
    leftovers: OnceLock<Vec<Leftover>>,
}

impl Classes {
    pub(crate) fn new(job: &JobSettings, registry: Registrations, twin: Twin) -> Self {
        let registrations = registry.by_id(job);
        let mut classes = Self {
            job: job.clone(),
            twin,
            all: boxcar::Vec::new(),
            by_name: RwLock::default(),
            by_registered_id: Vec::new(),
            default_serializers: registry.defaults,
            root: ResolvedType::default(),
            leftovers: OnceLock::new(),
        };
        for (registered_id, registration) in registrations.into_iter().enumerate() {
            let id = registration.as_ref().map(|(name, _)| classes.named(name).id);
            classes.by_registered_id.push(id);
            if let (Some(class), Some((_, serializer))) =
                (id.and_then(|id| classes.all.get_mut(id)), registration)
            {
                class.registered_id = Some(registered_id)
                    .filter(|&id| id < Registrations::FIRST_OWN_ID || !registry.is_assumed);
                class.serializer = serializer.or(class.serializer.take());
            }
        }
        classes
    }

    pub(crate) fn with_root(self, declared: &Signature) -> Self {
        Self { root: ResolvedType::declared(declared, &self), ..self }
    }

    #[inline]
    pub(crate) fn version(&self) -> KryoMajor {
        self.job.version
    }

    #[inline]
    fn get(&self, id: ClassId) -> &JavaClass {
        &self.all[id]
    }

    /// Returns the entry for this name, and adds one if needed. The class is not loaded, and need
    /// not exist.
    pub(crate) fn named(&self, name: &str) -> &JavaClass {
        self.met_before(name).unwrap_or_else(|| {
            let mut by_name = self.by_name.write().unwrap_or_else(PoisonError::into_inner);
            let name: Arc<str> = name.into();
            let class = |id| JavaClass {
                id,
                name: name.clone(),
                registered_id: None,
                serializer: None,
                definition: Lazy::new(),
                supertypes: Lazy::new(),
                body: Lazy::new(),
                concrete: Lazy::new(),
                keeps_arguments: OnceLock::new(),
                leftovers: OnceLock::new(),
            };
            self.get(*by_name.entry(name.clone()).or_insert_with(|| self.all.push_with(class)))
        })
    }

    /// Returns the class that a record or a value names, and loads it if the name is new. Names
    /// that cannot be loaded are not added, so that bad input cannot fill the table.
    pub(crate) fn find(&self, name: &str) -> Result<&JavaClass> {
        if let Some(class) = self.met_before(name) {
            return Ok(class);
        }
        let definition = self.load(name)?;
        let class = self.named(name);
        class.definition.get_or_init(|| Ok(definition));
        Ok(class)
    }

    fn met_before(&self, name: &str) -> Option<&JavaClass> {
        self.by_name
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(name)
            .map(|&id| self.get(id))
    }

    #[inline]
    pub(crate) fn registered(&self, registered_id: usize) -> Option<&JavaClass> {
        self.by_registered_id.get(registered_id).copied().flatten().map(|id| self.get(id))
    }

    /// The class of a string or a primitive, which needs no look-up by name.
    #[inline]
    pub(crate) fn of_box(&self, basic: Basic) -> Option<&JavaClass> {
        self.registered(Registrations::BOXES.iter().position(|own| *own == basic)?)
    }

    /// Whether the class is a boxed primitive, to which Kryo never writes a back-reference.
    pub(crate) fn is_box(&self, class: &JavaClass) -> bool {
        matches!(self.body(class), Ok(body @ ClassBody::Leaf(_)) if !body.is_tracked(self.version()))
    }

    #[inline]
    fn definition<'c>(&self, class: &'c JavaClass) -> Result<&'c Definition> {
        once(&class.definition, || self.load(&class.name))
    }

    fn load(&self, name: &str) -> Result<Definition> {
        if let Signature::Array(component) = Signature::named(name) {
            let is_final = match component.innermost() {
                Signature::Primitive(_) => true,
                innermost => self.is_final(self.find(&innermost.erased())?)?,
            };
            return Ok(Definition {
                is_final,
                nature: Nature::Array(*component),
                ..Definition::default()
            });
        }
        if let Some(known) =
            self.twin.definition(name).or_else(|| builtin::definition(name, &self.job))
        {
            return Ok(known);
        }
        if builtin::is_platform(name) {
            return Err(unreadable(name, "is a class whose bytes typeloom does not know"));
        }
        let found = match self.job.path.load(name)? {
            Some(found) => Some(found),
            None => self.message_class(name)?,
        };
        found.ok_or_else(|| {
            let among =
                if self.job.path.is_empty() { "" } else { ", which is not among those given" };
            let message = format!(
                "reading Kryo's bytes needs the class `{name}`{among}; name the job's jar \
                 with `{}`",
                typeloom_core::Setting::CLASSES
            );
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    /// Infers the definition of a message class, or of one of its supertypes, without a class file.
    fn message_class(&self, name: &str) -> Result<Option<Definition>> {
        if let Some(known) = messages::library_class(name) {
            return Ok(Some(known));
        }
        let registered = self.met_before(name).and_then(|class| class.serializer.as_ref());
        let default = self.default_serializers.iter().find(|(class, _)| class == name);
        let Some(serializer) = registered.or(default.map(|(_, serializer)| serializer)) else {
            let schema = self.job.messages.schema_of(name)?;
            return Ok(schema.map(|_| messages::generated_class(MessageFormat::Protobuf)));
        };
        // If the serializer is unknown, a class file would not help. `ClassBody::of` reports that
        // error later.
        let format = self.job.messages.format_of(serializer);
        Ok(Some(format.map_or_else(Definition::default, messages::generated_class)))
    }

    /// Whether protoc or Thrift's compiler has generated the class.
    pub(crate) fn is_message(&self, class: &JavaClass) -> Result<bool> {
        Ok(self.supertypes(class)?.iter().any(|&id| messages::is_base(&self.get(id).name)))
    }

    #[inline]
    pub(crate) fn is_final(&self, class: &JavaClass) -> Result<bool> {
        Ok(self.definition(class)?.is_final)
    }

    pub(crate) fn is_abstract(&self, class: &JavaClass) -> Result<bool> {
        Ok(self.definition(class)?.is_abstract)
    }

    pub(crate) fn parameters<'c>(&self, class: &'c JavaClass) -> Result<&'c [String]> {
        Ok(&self.definition(class)?.parameters)
    }

    pub(crate) fn is_set(&self, class: &JavaClass) -> bool {
        self.is_subtype(class, self.named(SET)).unwrap_or(false)
    }

    /// Returns the declared type of a part of this class. If the part is the `field` of a POJO, its
    /// type arguments come from the POJO's class file.
    pub(crate) fn declared_type(&self, class: &str, field: Option<(&str, &str)>) -> Signature {
        let member = field.and_then(|(owner, name)| {
            let owner = self.definition(self.find(owner).ok()?).ok()?;
            owner.members.iter().find(|member| member.name == name && member.erased == class)
        });
        let signature =
            member.map(|member| member.signature.substitute(&[], &[], &Signature::default()));
        signature.unwrap_or_else(|| Signature::named(class))
    }

    /// How the objects of the class are written.
    #[inline]
    pub(crate) fn body<'c>(&self, class: &'c JavaClass) -> Result<&'c ClassBody> {
        once(&class.body, || ClassBody::of(class, self))
    }

    /// Returns the class and all its supertypes, with each superclass before the interfaces.
    fn supertypes<'c>(&self, class: &'c JavaClass) -> Result<&'c [ClassId]> {
        const MAX_SUPERTYPES: usize = 1024;
        let found = once(&class.supertypes, || {
            let mut found = Vec::new();
            let mut pending = vec![class];
            while let Some(next) = pending.pop() {
                if found.contains(&next.id) {
                    continue;
                }
                if found.len() == MAX_SUPERTYPES {
                    return Err(unreadable(&class.name, "has too many supertypes"));
                }
                found.push(next.id);
                let definition = self.definition(next)?;
                let interfaces = definition.interfaces.iter().rev().map(|name| self.named(name));
                pending.extend(interfaces.filter(|own| {
                    !builtin::is_harmless_interface(&own.name) || self.definition(own).is_ok()
                }));
                pending.extend(
                    definition
                        .superclass
                        .as_ref()
                        .map(|superclass| self.named(&superclass.erased())),
                );
            }
            Ok(found)
        });
        found.map(Vec::as_slice)
    }

    fn is_subtype(&self, class: &JavaClass, of: &JavaClass) -> Result<bool> {
        if class == of || builtin::is_marker(&of.name) {
            return Ok(true);
        }
        Ok(match (&self.definition(class)?.nature, &self.definition(of)?.nature) {
            (Nature::Array(Signature::Primitive(_)), _)
            | (_, Nature::Array(Signature::Primitive(_))) => false,
            (Nature::Array(own), Nature::Array(theirs)) => {
                self.is_subtype(self.named(&own.erased()), self.named(&theirs.erased()))?
            }
            _ => self.supertypes(class)?.contains(&of.id),
        })
    }
}

#[inline]
fn once<T>(lazy: &Lazy<T>, work_out: impl FnOnce() -> Result<T>) -> Result<&T> {
    let result =
        lazy.get_or_init(|| work_out().map_err(|error| (error.kind(), error.message().into())));
    result.as_ref().map_err(|(kind, message)| Error::new(*kind, message))
}

fn unreadable(class: &str, why: &str) -> Error {
    let message = format!(
        "`{class}` {why}; in the Flink job, give the field a type that Flink serializes natively"
    );
    Error::new(ErrorKind::Unsupported, message)
}

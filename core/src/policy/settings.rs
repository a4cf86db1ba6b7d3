//! The settings behind `ExecutionConfig`.

use std::any::Any;
use std::sync::Arc;

use super::{AnySerializer, Backend, DefaultSerializerRule};
use crate::bytes::wire::Limits;
use crate::descriptor::{Foreign, Id, Role, TypeInformation, released};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::flink_snapshot::{ClassTable, SnapshotClass};
use crate::rust::factory::DescriptorChoices;

/// An `ExecutionConfig`, or a pointer to one. `ExecutionConfig` is defined in the `typeloom` crate,
/// which depends on the backends, so the backends accept a config through this trait.
pub trait Config {
    #[doc(hidden)]
    fn policy(&self) -> &Policy;
}

/// Lets a reference, an `Arc` or a `LazyLock` be passed as a config.
impl<P: std::ops::Deref<Target: Config>> Config for P {
    fn policy(&self) -> &Policy {
        Config::policy(&**self)
    }
}

/// Returns the backend of type `B` on `config`, with its settings, if there is one.
pub fn find<B: Backend>(config: &impl Config) -> Option<&B> {
    config.policy().backends().find_map(|backend| (backend as &dyn Any).downcast_ref())
}

impl Limits {
    /// The limits that `config` sets.
    pub fn of(config: &impl Config) -> Self {
        config.policy().limits
    }
}

/// What an `ExecutionConfig` holds.
#[derive(Clone, Default)]
pub struct Policy {
    /// The forced backends. Two different ones are an error, which is reported when a serializer is
    /// created.
    pub forced: Vec<Forced>,
    /// From `enable_force_generic`.
    pub force_generic: bool,
    /// From `disable_generic_types`.
    pub generic_types_disabled: bool,
    /// The bounds on one record.
    pub limits: Limits,
    /// Whether a lone surrogate is read as U+FFFD into a string that cannot hold it.
    pub lossy_strings: bool,
    /// Factories and subtypes.
    pub choices: DescriptorChoices,
    /// Custom serializers for exact types.
    pub serializers: Vec<AnySerializer>,
    /// Custom serializers for families of types.
    pub families: Vec<DefaultSerializerRule>,
    /// The fallback. Without the `msgpack` feature, it is `None` until one is set.
    pub fallback: Option<Fallback>,
    /// The backends that Cargo features enable.
    pub shipped: Vec<Arc<dyn Backend>>,
    /// The backends from `register_backend`. Each must have a unique name.
    pub registered: Vec<Arc<dyn Backend>>,
    /// The registered serde formats. If several have the same name, the first one is used.
    pub formats: Vec<Arc<dyn Backend>>,
    /// From `register_snapshot_class`.
    pub snapshot_classes: Vec<Arc<dyn SnapshotClass>>,
}

/// The backend that writes structs in place of the native format.
#[derive(Clone, Debug)]
pub struct Forced {
    /// The name of the backend.
    pub name: String,
    /// The config call that forced the backend, for `explain()`.
    pub call: String,
}

/// The serializer for the parts that no other serializer handles.
#[derive(Clone)]
pub enum Fallback {
    /// From `set_fallback_format`.
    Format(Arc<dyn Backend>),
    /// From `set_fallback_backend`.
    Named(String),
}

/// Creates the policy of a new config. The `typeloom` crate registers it, for the functions in core
/// that take no config.
pub struct ShippedPolicy(pub fn() -> Policy);

inventory::collect!(ShippedPolicy);

impl Policy {
    pub(crate) fn of_new_config() -> Self {
        inventory::iter::<ShippedPolicy>().next().map_or_else(Self::default, |shipped| shipped.0())
    }

    /// Fails on settings that contradict each other, whatever the type.
    pub(super) fn check(&self) -> Result<()> {
        let invalid = |message: String| Err(Error::new(ErrorKind::InvalidConfig, message));
        let contradict = |first: &str, second: &str| {
            invalid(format!("`{first}` and `{second}` contradict each other; drop one"))
        };
        if self.force_generic && self.generic_types_disabled {
            return contradict("enable_force_generic()", "disable_generic_types()");
        }
        let mut forced: Vec<_> = self.forced.iter().collect();
        forced.sort_by_key(|forced| &forced.name);
        if let Some(pair) = forced.windows(2).find(|pair| pair[0].name != pair[1].name) {
            return contradict(&pair[0].call, &pair[1].call);
        }
        self.check_names()?;
        self.forced_backend()?;
        let mut serializers: Vec<_> = self.serializers.iter().collect();
        serializers.sort_by_key(|serializer| (serializer.rust.path, &serializer.encoding.name));
        match serializers.windows(2).find(|pair| pair[0].rust == pair[1].rust) {
            Some(pair) => Err(pair[0].conflict_with(pair[1])),
            None => Ok(()),
        }
    }

    /// Fails if a registered backend shares a name with another, since either could misread
    /// what the other wrote.
    pub(super) fn check_names(&self) -> Result<()> {
        let all = || self.backends().chain(self.serde_formats());
        let names = self
            .registered
            .iter()
            .flat_map(|backend| backend.dialects().iter().copied().chain([backend.name()]));
        match names.filter(|name| all().filter(|other| is_named(*other, name)).count() > 1).min() {
            Some(name) => Err(Error::new(
                ErrorKind::InvalidConfig,
                format_args!("two backends are named `{name}`; register only one of them"),
            )),
            None => Ok(()),
        }
    }

    fn backends(&self) -> impl Iterator<Item = &dyn Backend> {
        self.shipped.iter().chain(&self.registered).map(|backend| &**backend)
    }

    /// The fallback if it is a serde format, and the registered ones.
    pub fn serde_formats(&self) -> impl Iterator<Item = &dyn Backend> {
        let fallback =
            if let Some(Fallback::Format(format)) = &self.fallback { Some(format) } else { None };
        fallback.into_iter().chain(&self.formats).map(|format| &**format)
    }

    fn find(&self, name: &str, role: Role) -> Option<&dyn Backend> {
        let backend = self.backends().find(|backend| is_named(*backend, name));
        let format = self.serde_formats().find(|format| format.name() == name);
        // A serde format may have the name of a shipped backend, and then is only the fallback.
        if role == Role::Generic { format.or(backend) } else { backend.or(format) }
    }

    /// The backend that a part names, if the config has it.
    pub(crate) fn backend_of(&self, part: &Foreign<Id>) -> Option<&dyn Backend> {
        let name = part.encoding_name();
        match (part.role, part.shape) {
            (Role::Custom, _) => None,
            // A part with a backend's role and no shape brings its own encoding, which no serde
            // format can read.
            (Role::Backend, None) => self.backends().find(|backend| is_named(*backend, name)),
            (role, _) => self.find(name, role),
        }
    }

    /// Whether Java code wrote a part, and no backend stands in for that code.
    pub(crate) fn needs_jvm(&self, part: &Foreign<Id>) -> bool {
        part.is_written_by_java() && self.backend_of(part).is_none()
    }

    /// What is inside a part that has no shape, if its backend can tell.
    pub(crate) fn describe(&self, part: &Foreign<Id>) -> Result<Option<TypeInformation>> {
        let backend = self.backend_of(part).filter(|_| part.shape.is_none());
        backend.map_or(Ok(None), |backend| backend.describe(part))
    }

    /// Asks the backends whether a [field is a primitive](Backend::is_primitive), and returns the
    /// answer of the first one that knows the class.
    pub(crate) fn is_primitive(&self, class: &str, field: &str) -> Result<Option<bool>> {
        self.backends()
            .find_map(|backend| backend.is_primitive(class, field).transpose())
            .transpose()
    }

    pub(super) fn forced_backend(&self) -> Result<Option<(&dyn Backend, &Forced)>> {
        let Some(forced) = self.forced.iter().min_by_key(|forced| &forced.call) else {
            return Ok(None);
        };
        let backend =
            self.find(&forced.name, Role::Backend).ok_or_else(|| self.lacks(&forced.name))?;
        Ok(Some((backend, forced)))
    }

    pub(super) fn fallback_backend(&self) -> Result<&dyn Backend> {
        match &self.fallback {
            Some(Fallback::Format(format)) => Ok(&**format),
            Some(Fallback::Named(name)) => {
                self.find(name, Role::Generic).ok_or_else(|| self.lacks(name))
            }
            None => Err(missing_feature(
                "without `set_fallback_format`, the fallback",
                released::DEFAULT_FALLBACK,
            )),
        }
    }

    fn lacks(&self, name: &str) -> Error {
        let known = Vec::from_iter(self.backends().chain(self.serde_formats()).map(Backend::name));
        unknown_backend(name).with_suggestion(name, known)
    }

    pub(crate) fn class_table(&self) -> Result<ClassTable> {
        let of_backends = self.backends().flat_map(|backend| backend.snapshot_classes());
        ClassTable::new(self.snapshot_classes.iter().cloned().chain(of_backends).collect())
    }
}

pub(crate) fn is_named(backend: &dyn Backend, name: &str) -> bool {
    backend.name() == name || backend.dialects().contains(&name)
}

fn missing_feature(what: &str, feature: &str) -> Error {
    Error::new(
        ErrorKind::MissingFeature,
        format_args!("{what} needs typeloom's `{feature}` feature; turn it on in Cargo.toml"),
    )
}

pub(crate) fn unknown_backend(name: &str) -> Error {
    if let Some((format, feature)) = released::feature(name) {
        return missing_feature(format, feature);
    }
    if name == released::KRYO {
        return Error::new(ErrorKind::InvalidConfig, released::kryo_remedy());
    }
    let message = format!(
        "the config has no serializer named `{name}`; call `register_backend`, or `register_format` \
         for a serde format"
    );
    Error::new(ErrorKind::InvalidConfig, message)
}

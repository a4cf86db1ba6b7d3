//! The settings from which serializers are created.

use std::fmt;
use std::sync::Arc;

#[cfg(feature = "avro-datum")]
use typeloom_avro::{AvroBackend, Dialect};
use typeloom_core::__private::{
    self as internal, DefaultSerializerRule, Factory, Fallback, Forced, Policy, RustType,
    ShippedPolicy, SubtypeEntry, inventory,
};

use crate::backend::{Backend, Config, SnapshotClass};
use crate::flink_avro::AvroSnapshot;
use crate::{
    AnySerializer, Candidate, Comparator, Compatibility, CustomSerializer, Deserializer,
    Explanation, Result, Rules, SerdeFormat, Serializer, Snapshot, Subtype, TypeInfo,
    TypeInfoFactory, TypeInformation,
};

/// Decides who writes each part of a type, and within which limits.
///
/// For each part, the first of these wins:
///
/// 1. The native format, or the backend that the type belongs to. Either force flag takes structs
///    out of this step.
/// 2. A serializer that is registered for the exact type, then one for its family.
/// 3. For a struct, the backend that is [forced](Self::force_backend).
/// 4. The generic fallback.
///
/// The order of the calls never matters, and contradictions are reported when a serializer is
/// created.
///
/// ```
/// let mut config = typeloom::ExecutionConfig::new();
/// config.disable_generic_types().set_max_depth(16);
///
/// let serializer = config.create_serializer::<(String, i32)>()?;
/// assert_eq!(serializer.to_bytes(&("a".into(), 1))?, [2, b'a', 0, 0, 0, 1]);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone)]
pub struct ExecutionConfig(Policy);

inventory::submit!(ShippedPolicy(|| ExecutionConfig::new().0));

impl ExecutionConfig {
    /// The defaults: native wherever possible, MessagePack for the rest.
    pub fn new() -> Self {
        let mut config = Self(Policy::default());
        config.register_snapshot_class(AvroSnapshot);
        #[cfg(feature = "msgpack")]
        config
            .set_fallback_format(typeloom_msgpack::MessagePack)
            .register_format(typeloom_msgpack::MessagePack);
        #[cfg(feature = "avro-datum")]
        config.ship(AvroBackend::default());
        #[cfg(feature = "protobuf")]
        config.ship(typeloom_protobuf::ProtobufBackend::default());
        #[cfg(feature = "rowdata")]
        config.ship(typeloom_rowdata::RowDataBackend);
        config
    }

    /// Adds a backend that a Cargo feature provides, replacing any earlier one of the same name.
    #[cfg(any(feature = "avro-datum", feature = "protobuf", feature = "rowdata"))]
    fn ship(&mut self, backend: impl Backend) -> &mut Self {
        self.0.shipped.retain(|earlier| earlier.name() != backend.name());
        self.0.shipped.push(Arc::new(backend));
        self
    }

    /// The serializer of `T`. Every check of the type against this config happens here.
    ///
    /// # Errors
    ///
    /// The config contradicts itself, or forbids or cannot serve a part of `T`.
    pub fn create_serializer<T: TypeInfo>(&self) -> Result<Serializer<T>> {
        internal::serializer(&self.0)
    }

    /// A serializer of `T` whose bytes are those of `snapshot`, in both directions.
    ///
    /// Fields are matched as by [`restore`](Self::restore). A field that only the snapshot has is
    /// written as null, or as its schema's default. `T` may be narrower than the layout, and a
    /// value that does not fit is then an error when it is read. Nothing is ever rounded.
    ///
    /// ```
    /// use typeloom::{ExecutionConfig, Snapshot, TypeInfo};
    ///
    /// #[derive(TypeInfo)]
    /// struct User {
    ///     id: i32,
    /// }
    ///
    /// let config = ExecutionConfig::new();
    /// let theirs = Snapshot::from_type_text("ROW<note STRING, id BIGINT>", &config)?;
    /// let users = config.create_serializer_for::<User>(&theirs)?;
    /// assert_eq!(users.to_bytes(&User { id: 7 })?, [0x20, 0, 0, 0, 0, 0, 0, 0, 7]);
    /// # Ok::<(), typeloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A part could not be read at all, or not be written without losing or inventing a value.
    /// The error lists each such path.
    pub fn create_serializer_for<T: TypeInfo>(&self, snapshot: &Snapshot) -> Result<Serializer<T>> {
        internal::serializer_for(snapshot, &self.0)
    }

    /// Reads records that were written under `old` as values of `T`.
    ///
    /// # Errors
    ///
    /// As for [`create_serializer`](Self::create_serializer) and [`Serializer::restore`].
    pub fn restore<T: TypeInfo>(&self, old: &Snapshot) -> Result<Deserializer<T>> {
        self.create_serializer::<T>()?.restore(old)
    }

    /// A comparator on these fields of `T`. See [`Serializer::create_comparator`].
    ///
    /// # Errors
    ///
    /// As for [`Serializer::create_comparator`] and [`create_serializer`](Self::create_serializer).
    pub fn create_comparator<T: TypeInfo>(&self, fields: &[&str]) -> Result<Comparator<T>> {
        self.create_serializer::<T>()?.create_comparator(fields)
    }

    /// The descriptor of `T`, with this config's factories and subtypes.
    pub fn type_information<T: TypeInfo>(&self) -> TypeInformation {
        internal::type_information::<T>(&self.0)
    }

    /// Compares two snapshots like [`check_compatibility`](crate::check_compatibility), but with
    /// this config's backends.
    pub fn check_compatibility(
        &self,
        old: &Snapshot,
        new: &Snapshot,
        rules: Rules,
    ) -> Compatibility {
        internal::check(old, new, rules, &self.0)
    }

    /// Explains a snapshot like [`Snapshot::explain`], but also shows the contents of the parts
    /// that this config's backends write.
    pub fn explain(&self, snapshot: &Snapshot) -> Explanation {
        internal::explain(snapshot, &self.0)
    }

    /// `info` with a shape for each part whose backend can look into it, such as one that has an
    /// Avro schema. This is what `explain()` shows.
    ///
    /// # Errors
    ///
    /// A backend refuses its part, or the result is too large.
    pub fn outline(&self, info: &TypeInformation) -> Result<TypeInformation> {
        self.0.outline(info)
    }

    /// Returns the type of the dynamic values of `info`, with a shape for each part that has a
    /// schema. Unlike an [outline](Self::outline), it is true of every value, so Kryo's parts get
    /// no shape.
    ///
    /// # Errors
    ///
    /// A backend rejects its part, or the result is too large.
    pub fn describe(&self, info: &TypeInformation) -> Result<TypeInformation> {
        self.0.describe_all(info)
    }

    /// Whether a lone surrogate [becomes U+FFFD](Self::enable_lossy_strings).
    pub fn has_lossy_strings(&self) -> bool {
        self.0.lossy_strings
    }

    /// Registers a backend under its name, so that it can be forced or made the fallback, and so
    /// that what it wrote can be restored. Two backends with the same name are an error.
    pub fn register_backend(&mut self, backend: impl Backend) -> &mut Self {
        self.0.registered.push(Arc::new(backend));
        self
    }

    /// Writes structs with the backend or serde format of this name. Basic types, tuples and
    /// collections around them stay native. Forcing two different backends is an error.
    pub fn force_backend(&mut self, name: &str) -> &mut Self {
        self.0.forced.push(Forced { name: name.into(), call: format!("force_backend({name:?})") });
        self
    }

    /// Clears any forced backend, so that the native format writes structs again.
    pub fn disable_forced_backend(&mut self) -> &mut Self {
        self.0.forced.clear();
        self
    }

    /// Makes the backend of this name the fallback, in place of MessagePack.
    pub fn set_fallback_backend(&mut self, name: &str) -> &mut Self {
        self.0.fallback = Some(Fallback::Named(name.into()));
        self
    }

    /// Adds a class of Flink's snapshots, for [`Snapshot::read_flink`] and
    /// [`Snapshot::write_flink`].
    pub fn register_snapshot_class(&mut self, class: impl SnapshotClass) -> &mut Self {
        self.0.snapshot_classes.push(Arc::new(class));
        self
    }

    /// Writes structs as Avro. It is short for [`force_backend("avro")`](Self::force_backend).
    pub fn enable_force_avro(&mut self) -> &mut Self {
        self.0.forced.push(Forced { name: "avro".into(), call: "enable_force_avro()".into() });
        self
    }

    /// Writes Avro as Flink's `AvroSerializer` does, with numbers of fixed width. No Avro library
    /// reads that, but a Flink job does.
    #[cfg(feature = "avro-datum")]
    pub fn enable_flink_avro_encoding(&mut self) -> &mut Self {
        self.ship(AvroBackend { dialect: Dialect::Flink, ..AvroBackend::of(self) })
    }

    /// Writes times and decimals as the Avro logical types that other tools expect: `date`,
    /// `decimal` as `#[type_info(decimal(10, 2))]` says, and times with `time_precision` fractional
    /// digits. A value that such a type cannot hold exactly is an error.
    ///
    /// 3 gives `timestamp-millis`, 6 `timestamp-micros` and 9 `timestamp-nanos`. **Flink SQL needs
    /// 3**, because its Avro format takes every timestamp for milliseconds.
    #[cfg(feature = "avro-datum")]
    pub fn enable_conventional_avro_schemas(&mut self, time_precision: u32) -> &mut Self {
        self.ship(AvroBackend { conventional: Some(time_precision), ..AvroBackend::of(self) })
    }

    /// Makes the dynamic value of Avro's `duration` a tuple of its months, days and milliseconds,
    /// in place of its 12 bytes.
    #[cfg(feature = "avro-datum")]
    pub fn enable_avro_duration_tuples(&mut self) -> &mut Self {
        self.ship(AvroBackend { splits_durations: true, ..AvroBackend::of(self) })
    }

    /// Writes structs with the fallback, as Flink's `enableForceKryo` does with Kryo. It takes
    /// precedence over a [forced backend](Self::force_backend).
    pub fn enable_force_generic(&mut self) -> &mut Self {
        self.0.force_generic = true;
        self
    }

    /// Makes it an error to create a serializer of which any part needs the fallback.
    pub fn disable_generic_types(&mut self) -> &mut Self {
        self.0.generic_types_disabled = true;
        self
    }

    /// Makes `format` the fallback, in place of MessagePack.
    pub fn set_fallback_format(&mut self, format: impl SerdeFormat) -> &mut Self {
        self.0.fallback = Some(Fallback::Format(internal::serde_backend(format)));
        self
    }

    /// Registers a serde format without making it the fallback, so that records that were written
    /// in it can be restored.
    pub fn register_format(&mut self, format: impl SerdeFormat) -> &mut Self {
        self.0.formats.push(internal::serde_backend(format));
        self
    }

    /// Registers `serializer` for exactly the type `T`, wherever the native format does not write
    /// it.
    pub fn register_type_with_serializer<T: 'static>(
        &mut self,
        serializer: impl CustomSerializer<T>,
    ) -> &mut Self {
        self.0.serializers.push(internal::any_serializer(serializer));
        self
    }

    /// Adds a default serializer for a family of types. `choose` is called for each type that is
    /// neither native nor individually registered, and returns a serializer if the type is in the
    /// family. `explain()` shows the family under the name `family`.
    pub fn add_default_serializer(
        &mut self,
        family: &str,
        choose: impl Fn(&Candidate<'_>) -> Option<AnySerializer> + Send + Sync + 'static,
    ) -> &mut Self {
        self.0
            .families
            .push(DefaultSerializerRule { name: family.into(), choose: Arc::new(choose) });
        self
    }

    /// Registers `factory` to describe `T` and the structs that extend it.
    pub fn register_factory<T: 'static>(&mut self, factory: impl TypeInfoFactory<T>) -> &mut Self {
        self.0.choices.factories.push((RustType::of::<T>(), Factory::new(factory)));
        self
    }

    /// Writes a `Box<Trait>` that holds an `S` as a tag and native fields, not by the fallback.
    /// Tags follow the order of the subtypes' names.
    pub fn register_type<Trait: ?Sized + 'static, S: Subtype<Trait>>(&mut self) -> &mut Self {
        self.0.choices.subtypes.push(SubtypeEntry::of::<Trait, S>());
        self
    }

    /// Reads a lone surrogate as U+FFFD, not as an error. A [`Utf16String`](crate::java::Utf16String)
    /// still keeps it.
    pub fn enable_lossy_strings(&mut self) -> &mut Self {
        self.0.lossy_strings = true;
        self
    }

    /// How many structs, tuples, collections and enums with data may nest in a record. The
    /// default is 128. Each level takes stack, so a far higher limit needs a larger stack.
    pub fn set_max_depth(&mut self, depth: usize) -> &mut Self {
        self.0.limits.depth = depth;
        self
    }

    /// How large a record may be. The default is 256 MiB.
    pub fn set_max_record_bytes(&mut self, bytes: usize) -> &mut Self {
        self.0.limits.record_bytes = bytes;
        self
    }

    /// Sets how many elements of a record may be zero bytes long. The default is 2^20.
    pub fn set_max_empty_elements(&mut self, elements: usize) -> &mut Self {
        self.0.limits.empty_elements = elements;
        self
    }

    /// How many fields and elements of a record may be read as [`Value`](crate::Value)s, each of which
    /// takes about 50 bytes. The default is 2^24. Rust types have no such limit.
    pub fn set_max_dynamic_values(&mut self, values: usize) -> &mut Self {
        self.0.limits.dynamic_values = values;
        self
    }
}

impl Default for ExecutionConfig {
    fn default() -> Self {
        Self::new()
    }
}

impl Config for ExecutionConfig {
    fn policy(&self) -> &Policy {
        &self.0
    }
}

impl fmt::Debug for ExecutionConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExecutionConfig")
            .field("forced", &self.0.forced)
            .field("force_generic", &self.0.force_generic)
            .field("generic_types_disabled", &self.0.generic_types_disabled)
            .field("limits", &self.0.limits)
            .finish_non_exhaustive()
    }
}

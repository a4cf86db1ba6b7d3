//! How a message names an option that would help.

use std::fmt;
use std::sync::OnceLock;

/// Gives a program's own name for a setting, if it has one.
type NameSetting = fn(Setting) -> Option<&'static str>;

static NAMING: OnceLock<NameSetting> = OnceLock::new();

/// An option that a message advises, by the call that sets it, such as `Kryo::with_classes`.
///
/// It prints as that call, unless the program has [names of its own](Self::name_with).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting(pub &'static str);

impl Setting {
    /// Which Kryo wrote the records.
    pub const KRYO: Self = Self("config.register_backend(typeloom::kryo::Kryo::v5())");
    /// The jars of the job.
    pub const CLASSES: Self = Self("Kryo::with_classes");
    /// That a Kryo serializer of the job's own writes what one of chill's does.
    pub const KRYO_LAYOUT: Self = Self("Kryo::with_layout");
    /// The `.proto` files of the messages inside Kryo.
    pub const PROTO: Self = Self("Kryo::with_messages");
    /// That each record of a stream stands behind its length.
    pub const LENGTH_PREFIXED: Self = Self("length_prefixed");
    /// The SQL type of a row whose snapshot has none.
    pub const SQL_TYPE: Self = Self("rowdata::RowData");
    /// That a class has another name now.
    pub const RENAME_CLASS: Self = Self("rename_class");
    /// That a lone surrogate becomes U+FFFD.
    pub const LOSSY_STRINGS: Self = Self("config.enable_lossy_strings");
    /// The limit on depth.
    pub const MAX_DEPTH: Self = Self("config.set_max_depth");
    /// The limit on a record's size.
    pub const MAX_RECORD_BYTES: Self = Self("config.set_max_record_bytes");
    /// The limit on elements that take no bytes.
    pub const MAX_EMPTY_ELEMENTS: Self = Self("config.set_max_empty_elements");
    /// The limit on dynamic values.
    pub const MAX_DYNAMIC_VALUES: Self = Self("config.set_max_dynamic_values");

    /// Has all later messages of this process use the names that `naming` gives, as a
    /// command line does with its flags. Only the first use counts.
    pub fn name_with(naming: NameSetting) {
        NAMING.get_or_init(|| naming);
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMING.get().and_then(|naming| naming(*self)).unwrap_or(self.0))
    }
}

//! The names by which error messages refer to the settings that they suggest.

use std::fmt;
use std::sync::OnceLock;

/// Returns the program's name for a setting, if it has one.
type NameSetting = fn(Setting) -> Option<&'static str>;

static NAMING: OnceLock<NameSetting> = OnceLock::new();

/// A setting that an error message suggests, identified by the call that sets it, such as
/// `Kryo::with_classes`.
///
/// It prints as that call, unless the program has [chosen other names](Self::name_with).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting(pub &'static str);

impl Setting {
    /// Says which version of Kryo wrote the records.
    pub const KRYO: Self = Self("config.register_backend(typeloom::kryo::Kryo::v5())");
    /// Supplies the jars of the job.
    pub const CLASSES: Self = Self("Kryo::with_classes");
    /// Says that a custom Kryo serializer of the job writes the same bytes as one of chill's.
    pub const KRYO_LAYOUT: Self = Self("Kryo::with_layout");
    /// Supplies the `.proto` files of the Protobuf messages inside Kryo's data.
    pub const PROTO: Self = Self("Kryo::with_messages");
    /// Says that each record of a stream is prefixed with its length.
    pub const LENGTH_PREFIXED: Self = Self("length_prefixed");
    /// Supplies the SQL type of a row whose snapshot has none.
    pub const SQL_TYPE: Self = Self("rowdata::RowData");
    /// Says that a class has been renamed.
    pub const RENAME_CLASS: Self = Self("rename_class");
    /// Replaces each lone surrogate with U+FFFD.
    pub const LOSSY_STRINGS: Self = Self("config.enable_lossy_strings");
    /// The limit on depth.
    pub const MAX_DEPTH: Self = Self("config.set_max_depth");
    /// The limit on a record's size.
    pub const MAX_RECORD_BYTES: Self = Self("config.set_max_record_bytes");
    /// The limit on elements that take no bytes.
    pub const MAX_EMPTY_ELEMENTS: Self = Self("config.set_max_empty_elements");
    /// The limit on dynamic values.
    pub const MAX_DYNAMIC_VALUES: Self = Self("config.set_max_dynamic_values");

    /// Makes all later messages of this process use the names that `naming` returns, such as the
    /// flags of a command line. Only the first call has an effect.
    pub fn name_with(naming: NameSetting) {
        NAMING.get_or_init(|| naming);
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMING.get().and_then(|naming| naming(*self)).unwrap_or(self.0))
    }
}

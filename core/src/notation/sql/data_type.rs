//! A SQL type together with the Rust type that holds its values.

use std::fmt;
use std::hash::{Hash, Hasher};

use super::LogicalType;
use super::conversion::{self, Direction};
use crate::descriptor::TypeInformation;
use crate::error::{Error, Result};
use crate::rust::typed::TypeInfo;
use crate::types::access::RustType;

/// A [`LogicalType`] and the Rust type that it converts to: Flink's `DataType`.
///
/// It parses from SQL, and prints as its logical type.
///
/// ```
/// use typeloom::sql::DataType;
///
/// let list: DataType = "array<int not null>".parse()?;
/// assert_eq!(list.to_string(), "ARRAY<INT NOT NULL>");
/// assert_eq!(list.conversion_type(), "Option<Vec<i32>>");
/// assert_eq!(list, DataType::of::<Option<Vec<i32>>>()?);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DataType {
    logical: LogicalType,
    conversion: TypeInformation,
    conversion_name: String,
}

impl DataType {
    /// `logical` with its default conversion type, which is an `Option` if it is nullable.
    pub fn new(logical: LogicalType) -> Self {
        let (conversion, conversion_name) = conversion::default_for(&logical);
        Self { logical, conversion, conversion_name }
    }

    /// The SQL type of `T`, converting to `T`.
    ///
    /// # Errors
    ///
    /// As for [`from_type_information`](Self::from_type_information).
    pub fn of<T: TypeInfo>() -> Result<Self> {
        let conversion_name = RustType::of::<T>().name();
        Ok(Self { conversion_name, ..Self::from_type_information(&TypeInformation::of::<T>())? })
    }

    /// Returns the SQL type that holds all values of `info`. Every part that is not an `Option` is
    /// `NOT NULL`.
    ///
    /// # Errors
    ///
    /// SQL has no type for a part of it, such as an Either or a recursive type.
    pub fn from_type_information(info: &TypeInformation) -> Result<Self> {
        let data_type = Self::new(conversion::logical_for(info)?);
        if data_type.conversion == *info {
            Ok(data_type)
        } else {
            Ok(Self { conversion: info.clone(), conversion_name: format!("{info:#}"), ..data_type })
        }
    }

    /// The descriptor of the conversion type.
    ///
    /// # Errors
    ///
    /// A part is `VARIANT` or `BITMAP`, whose bytes typeloom does not know.
    pub fn to_type_information(&self) -> Result<TypeInformation> {
        let (graph, root) = self.conversion.graph();
        graph.check_complete(root).map(|()| self.conversion.clone())
    }

    /// The SQL type.
    pub fn logical_type(&self) -> &LogicalType {
        &self.logical
    }

    /// The name of the conversion type, such as `Option<i32>`.
    pub fn conversion_type(&self) -> &str {
        &self.conversion_name
    }

    /// Returns a data type with this logical type, and with `T` as its conversion type.
    ///
    /// # Errors
    ///
    /// `T` is supported neither for input nor for output.
    pub fn bridged_to<T: TypeInfo>(&self) -> Result<Self> {
        let logical = self.logical.clone();
        let conversion_name = RustType::of::<T>().name();
        if !logical.supports_input_conversion::<T>() && !logical.supports_output_conversion::<T>() {
            let (_, default) = conversion::default_for(&logical);
            let message = format!(
                "{logical} cannot convert to `{conversion_name}`; its default is `{default}`"
            );
            return Err(Error::invalid_type(message));
        }
        Ok(Self { logical, conversion: TypeInformation::of::<T>(), conversion_name })
    }
}

impl LogicalType {
    /// Whether values of `T` can go into a column of this type.
    pub fn supports_input_conversion<T: TypeInfo>(&self) -> bool {
        conversion::supports(self, &TypeInformation::of::<T>(), Direction::Input)
    }

    /// Whether `T` can hold every value of this type. If the type is nullable, `T` must be an
    /// `Option`.
    pub fn supports_output_conversion<T: TypeInfo>(&self) -> bool {
        conversion::supports(self, &TypeInformation::of::<T>(), Direction::Output)
    }
}

/// Conversion types are equal if their descriptors are.
impl PartialEq for DataType {
    fn eq(&self, other: &Self) -> bool {
        self.logical == other.logical && self.conversion == other.conversion
    }
}

impl Eq for DataType {}

impl Hash for DataType {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.logical.hash(state);
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.logical.fmt(f)
    }
}

//! Descriptors built by hand.

use std::sync::Arc;

use crate::bytes::leaf::Basic;
use crate::descriptor::{Binding, Field, Graph, Kind, Node, Role, Style, TypeInformation};
use crate::error::BoxError;
use crate::policy::{AnySerializer, CustomSerializer};
use crate::rust::typed::{TypeInfo, conversion};
use crate::types::access::Opaque;

/// Constructors for any descriptor, as in Flink's `Types`.
///
/// A mistake such as two fields of one name is reported when a serializer is created. For a
/// basic type that is not listed here, use [`TypeInformation::of`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Types;

macro_rules! basics {
    ($($name:ident => $basic:ident $rust:literal,)*) => {$(
        #[doc = concat!("The descriptor of `", $rust, "`.")]
        pub fn $name() -> TypeInformation {
            TypeInformation::compose(Kind::Basic(Basic::$basic))
        }
    )*};
}

fn named<N: Into<String>>(
    fields: impl IntoIterator<Item = (N, TypeInformation)>,
) -> Vec<Field<TypeInformation>> {
    fields.into_iter().map(|(name, ty)| Field::new(name, ty)).collect()
}

impl Types {
    basics! {
        void => Void "()",
        boolean => Boolean "bool",
        byte => Byte "i8",
        short => Short "i16",
        int => Int "i32",
        long => Long "i64",
        float => Float "f32",
        double => Double "f64",
        char => Char "java::Char",
        string => String "String",
        big_int => BigInteger "java::BigInteger",
        big_dec => BigDecimal "java::BigDecimal",
        date => Date "java::Date",
        instant => Instant "java::Instant",
        sql_date => SqlDate "java::SqlDate",
        sql_time => SqlTime "java::SqlTime",
        sql_timestamp => SqlTimestamp "java::SqlTimestamp",
        local_date => LocalDate "java::LocalDate",
        local_time => LocalTime "java::LocalTime",
        local_date_time => LocalDateTime "java::LocalDateTime",
    }

    /// Rust's `Option`. `None` is written as null, in whatever way its position in the record marks
    /// null.
    pub fn option(inner: TypeInformation) -> TypeInformation {
        TypeInformation::compose(Kind::Option(inner))
    }

    /// Flink's `NullableSerializer`, with `padding` zero bytes after a null.
    pub fn nullable(inner: TypeInformation, padding: usize) -> TypeInformation {
        TypeInformation::compose(Kind::Nullable { inner, padding })
    }

    /// The array type of a `Vec`: a primitive array such as `int[]` for primitives, `String[]` for
    /// strings, and an object array for anything else.
    pub fn array(element: TypeInformation) -> TypeInformation {
        let mut graph = Graph::default();
        let element = graph.import(&element);
        let root = graph.add(Node::new(Kind::array(element, true)));
        graph.settle_arrays();
        graph.finish(root)
    }

    /// An array with a null flag for each element, whatever their type.
    pub fn object_array(element: TypeInformation) -> TypeInformation {
        TypeInformation::compose(Kind::array(element, false))
    }

    /// Flink's `Types.LIST`.
    pub fn list(element: TypeInformation) -> TypeInformation {
        TypeInformation::compose(Kind::List(element))
    }

    /// Flink's `Types.SET`.
    pub fn set(element: TypeInformation) -> TypeInformation {
        TypeInformation::compose(Kind::Set(element))
    }

    /// Flink's `Types.MAP`.
    pub fn map(key: TypeInformation, value: TypeInformation) -> TypeInformation {
        TypeInformation::compose(Kind::Map { key, value })
    }

    /// Flink's `Either`.
    pub fn either(left: TypeInformation, right: TypeInformation) -> TypeInformation {
        TypeInformation::compose(Kind::Either { left, right, scala: false })
    }

    /// A tuple.
    pub fn tuple(fields: impl IntoIterator<Item = TypeInformation>) -> TypeInformation {
        TypeInformation::compose(Kind::record(Style::Tuple, "", Field::positional(fields)))
    }

    /// A Row whose fields are `f0`, `f1` and so on.
    pub fn row(fields: impl IntoIterator<Item = TypeInformation>) -> TypeInformation {
        TypeInformation::compose(Kind::record(Style::Row, "", Field::positional(fields)))
    }

    /// A Row with named fields.
    pub fn row_named<N: Into<String>>(
        fields: impl IntoIterator<Item = (N, TypeInformation)>,
    ) -> TypeInformation {
        TypeInformation::compose(Kind::record(Style::Row, "", named(fields)))
    }

    /// A POJO. Its fields are put into Flink's order, which is by name.
    pub fn pojo<N: Into<String>>(
        class: &str,
        fields: impl IntoIterator<Item = (N, TypeInformation)>,
    ) -> TypeInformation {
        let mut fields = named(fields);
        fields.sort_by(Field::order);
        TypeInformation::compose(Kind::record(Style::Pojo, class, fields))
    }

    /// A Scala case class.
    pub fn case_class<N: Into<String>>(
        class: &str,
        fields: impl IntoIterator<Item = (N, TypeInformation)>,
    ) -> TypeInformation {
        TypeInformation::compose(Kind::record(Style::CaseClass, class, named(fields)))
    }

    /// An enum without data.
    pub fn enumeration<N: Into<String>>(
        class: &str,
        variants: impl IntoIterator<Item = N>,
    ) -> TypeInformation {
        let variants = variants.into_iter().map(|name| (name.into(), vec![]));
        TypeInformation::compose(Kind::enumeration(class, variants))
    }

    /// The generic type that every other type widens to.
    pub fn any() -> TypeInformation {
        Self::generic(crate::descriptor::ANY)
    }

    /// A type that the fallback writes.
    pub fn generic(name: &str) -> TypeInformation {
        TypeInformation::compose(Kind::foreign(Role::Generic, name, None))
    }

    /// Describes, for a factory, a `T` that is converted to and written as a `Repr`. It has the
    /// descriptor of `Repr`, and therefore the same bytes, keys and evolution rules.
    pub fn converted<T: 'static, Repr: TypeInfo>(
        to: impl Fn(&T) -> Repr + Send + Sync + 'static,
        from: impl Fn(Repr) -> Result<T, BoxError> + Send + Sync + 'static,
    ) -> TypeInformation {
        conversion(to, from)
    }

    /// Describes, for a factory, a `T` that `serializer` writes. It cannot be a key.
    pub fn custom<T: 'static>(serializer: impl CustomSerializer<T>) -> TypeInformation {
        custom(AnySerializer::new(serializer), None)
    }

    /// Describes, for a factory, a `T` that `serializer` writes, and that is compared and hashed by
    /// the result of `key`.
    pub fn custom_with_key<T: 'static, Key: TypeInfo>(
        serializer: impl CustomSerializer<T>,
        key: impl Fn(&T) -> Key + Send + Sync + 'static,
    ) -> TypeInformation {
        let key = conversion(key, |_| Err("a key cannot be turned back into its value".into()));
        custom(AnySerializer::new(serializer), Some(key))
    }
}

fn custom(serializer: AnySerializer, key: Option<TypeInformation>) -> TypeInformation {
    let AnySerializer { rust, encoding, payload } = serializer;
    let mut binding = Binding::new(rust, Arc::new(Opaque)).settled();
    binding.capabilities.payload = Some((encoding.clone(), payload));
    binding.capabilities.key = key;
    let kind = Kind::foreign(Role::Custom, rust.name(), Some(encoding));
    Graph { nodes: vec![Node::bound(kind, binding)] }.finish(0)
}

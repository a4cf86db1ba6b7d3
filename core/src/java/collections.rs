//! Containers that select one of Flink's layouts. Unlike a field attribute, they work at any depth
//! of a type.

use std::ops::{Deref, DerefMut};

use either::Either;

macro_rules! vec_wrappers {
    ($($(#[$doc:meta])* $name:ident<$($param:ident),*>($item:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name<$($param),*>(pub Vec<$item>);

        impl<$($param),*> Default for $name<$($param),*> {
            fn default() -> Self {
                Self(Vec::new())
            }
        }

        impl<$($param),*> Deref for $name<$($param),*> {
            type Target = Vec<$item>;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl<$($param),*> DerefMut for $name<$($param),*> {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }

        impl<$($param),*> FromIterator<$item> for $name<$($param),*> {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                Self(items.into_iter().collect())
            }
        }
    )*};
}

vec_wrappers! {
    /// Java's `List`. For a field that is itself a `Vec`, `#[type_info(list)]` has the same effect.
    List<T>(T);
    /// Java's `Set`, in written order. Elements need neither `Hash` nor `Ord`.
    Set<T>(T);
    /// Java's `Map`, in written order. Keys need neither `Hash` nor `Ord`.
    Map<K, V>((K, V));
    /// An array of objects even where `Vec<T>` has a tighter layout, such as an `Integer[]`
    /// that holds no null.
    ObjectArray<T>(T);
}

/// Flink's `NullableSerializer` around `T`, for a position that does not get one automatically.
///
/// It only adds the null flag. To represent the null, put an `Option` inside or around it. A null
/// is followed by `PADDING` zero bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Nullable<T, const PADDING: usize = 0>(pub T);

/// Scala's `Option`, which writes its own flag. A plain Rust `Option` stands for Java's null
/// instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScalaOption<T>(pub Option<T>);

impl<T> Default for ScalaOption<T> {
    fn default() -> Self {
        Self(None)
    }
}

/// Scala's `Either`. It has the same bytes as Flink's `Either`, but a different snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScalaEither<L, R>(pub Either<L, R>);

/// Flink's `Tuple0`. Rust's `()` is `Void`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tuple0;

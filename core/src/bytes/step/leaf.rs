//! The functions that a format has picked for one leaf.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::sync::Arc;

use super::{AnyStep, Linked, Step};
use crate::bytes::leaf::{Basic, Scalar, Uuid, with_leaf_types};
use crate::bytes::wire::{Reader, Writer};

/// The functions that write and read a basic type or a `byte[]` at one place. They return `None`
/// for a value that does not fit and for faulty input, and the codec then reports what is wrong.
pub struct Leaf(pub(crate) TypedLeaf);

type WriteScalar = dyn Fn(&Scalar<'_>, &mut Writer<'_>) -> Option<()> + Send + Sync;
type ReadScalar = dyn for<'a> Fn(&mut Reader<'a>) -> Option<Scalar<'a>> + Send + Sync;

/// Writes and reads text as a `&str`, without copying it into a `String`.
pub(crate) trait BorrowedText: Send + Sync {
    fn write_text(&self, text: &str, w: &mut Writer<'_>) -> Option<()>;

    fn read_text<'a>(&self, r: &mut Reader<'a>) -> Option<Cow<'a, str>>;
}

/// Writes and reads a `byte[]` as a slice, without copying it into a `Vec`.
pub(crate) trait BorrowedBytes: Send + Sync {
    fn write_bytes(&self, bytes: &[u8], w: &mut Writer<'_>) -> Option<()>;

    fn read_bytes<'a>(&self, r: &mut Reader<'a>) -> Option<&'a [u8]>;
}

/// The Rust type that a variant of [`Scalar`] holds, other than text.
pub trait Carrier: Sized + 'static {
    #[doc(hidden)]
    fn leaf(step: impl Step<Self>) -> Leaf;
}

macro_rules! leaves {
    ([$($listed:tt)*] $($more:tt)+) => {
        leaves!([$($listed)* $($more)*]);
    };
    ([$($(#[$doc:meta])* $variant:ident($ty:ty),)*]) => {
        /// A leaf's step, with one variant for each Rust type that carries leaf values.
        pub(crate) enum TypedLeaf {
            Void(Linked<()>),
            String(Linked<String>, Arc<dyn BorrowedText>),
            Bytes(Linked<Vec<u8>>, Arc<dyn BorrowedBytes>),
            $($variant(Linked<$ty>),)*
        }

        $(impl Carrier for $ty {
            fn leaf(step: impl Step<Self>) -> Leaf {
                Leaf(TypedLeaf::$variant(Linked::leaf(step)))
            }
        })*

        impl Leaf {
            /// Creates the leaf of any basic type from functions on [`Scalar`]. The functions are
            /// compiled once for each type, so if they are `#[inline(always)]`, each copy keeps
            /// only one arm of their `match`.
            pub fn scalar(
                basic: Basic,
                write: impl Fn(&Scalar<'_>, &mut Writer<'_>) -> Option<()> + Clone + Send + Sync + 'static,
                read: impl for<'a> Fn(Basic, &mut Reader<'a>) -> Option<Scalar<'a>> + Clone + Send + Sync + 'static,
            ) -> Self {
                match basic.unboxed() {
                    $(Basic::$variant => Self::new(
                        #[inline(always)] move |value: &$ty, w| {
                            let scalar = Scalar::$variant(value.clone());
                            let written = write(&scalar, w);
                            scalar.discard();
                            written
                        },
                        #[inline(always)] move |r| {
                            let scalar = read(Basic::$variant, r)?;
                            let value = if let Scalar::$variant(value) = &scalar { Some(value.clone()) } else { None };
                            scalar.discard();
                            value
                        },
                    ),)*
                    Basic::String => {
                        let read = borrowing(move |r| match read(Basic::String, r)? {
                            Scalar::String(text) => Some(text),
                            _ => None,
                        });
                        Self::of_text(
                            move |text, w| write(&Scalar::String(text.into()), w),
                            read.clone(),
                            move |text, r| read(r).map(|read| refill(text, read)),
                        )
                    }
                    _ => Self(TypedLeaf::Void(Linked::leaf(Functions {
                        write: move |(): &(), w: &mut Writer<'_>| write(&Scalar::Void, w),
                        read: move |r: &mut Reader<'_>| read(Basic::Void, r).map(drop),
                        carrier: PhantomData,
                    }))),
                }
            }

            /// Writes a scalar. Returns `None` if it does not have the leaf's type.
            #[inline(always)]
            pub(crate) fn write(&self, scalar: &Scalar<'_>, w: &mut Writer<'_>) -> Option<()> {
                match (&self.0, scalar) {
                    (TypedLeaf::Void(step), Scalar::Void) => step.write(&(), w),
                    (TypedLeaf::String(_, step), Scalar::String(text)) => step.write_text(text, w),
                    $((TypedLeaf::$variant(step), Scalar::$variant(value)) => step.write(value, w),)*
                    _ => None,
                }
            }

            #[inline]
            pub(crate) fn read<'a>(&self, r: &mut Reader<'a>) -> Option<Scalar<'a>> {
                match &self.0 {
                    TypedLeaf::Void(step) => step.read(r).map(|()| Scalar::Void),
                    TypedLeaf::String(_, step) => step.read_text(r).map(Scalar::String),
                    TypedLeaf::Bytes(..) => None,
                    $(TypedLeaf::$variant(step) => step.read(r).map(Scalar::$variant),)*
                }
            }

            /// The step for the Rust type that carries the leaf's values.
            pub(crate) fn into_step(self) -> AnyStep {
                match self.0 {
                    TypedLeaf::Void(step) => step.into(),
                    TypedLeaf::String(step, _) => step.into(),
                    TypedLeaf::Bytes(step, _) => step.into(),
                    $(TypedLeaf::$variant(step) => step.into(),)*
                }
            }
        }
    };
}
with_leaf_types!(leaves { Uuid(Uuid), });

impl Leaf {
    /// Creates the leaf of the basic type that `T` carries, such as `i64` or
    /// [`Instant`](crate::java::Instant).
    pub fn new<T: Carrier>(
        write: impl Fn(&T, &mut Writer<'_>) -> Option<()> + Send + Sync + 'static,
        read: impl Fn(&mut Reader<'_>) -> Option<T> + Send + Sync + 'static,
    ) -> Self {
        T::leaf(Functions { write, read, carrier: PhantomData })
    }

    /// Like [`scalar`](Self::scalar), but with dynamic calls, for functions that are slow anyway.
    /// All callers then share one instantiation of `scalar`.
    pub(crate) fn converting(basic: Basic, write: Arc<WriteScalar>, read: Arc<ReadScalar>) -> Self {
        Self::scalar(basic, move |scalar, w| write(scalar, w), move |_, r| read(r))
    }

    /// Creates the leaf of a UTF-8 string. `read` returns the string's bytes, and need not validate
    /// them.
    pub fn text(
        write: impl Fn(&str, &mut Writer<'_>) -> Option<()> + Clone + Send + Sync + 'static,
        read: impl for<'a> Fn(&mut Reader<'a>) -> Option<&'a [u8]> + Clone + Send + Sync + 'static,
    ) -> Self {
        let find = read.clone();
        Self::of_text(
            write,
            move |r| crate::bytes::wire::text::utf8(find(r)?).ok().map(Cow::Borrowed),
            #[inline(always)]
            move |text, r| crate::bytes::wire::text::utf8_into(read(r)?, text).ok(),
        )
    }

    /// Creates the leaf of a `byte[]`.
    pub fn bytes(
        write: impl Fn(&[u8], &mut Writer<'_>) -> Option<()> + Clone + Send + Sync + 'static,
        read: impl for<'a> Fn(&mut Reader<'a>) -> Option<&'a [u8]> + Clone + Send + Sync + 'static,
    ) -> Self {
        let step = OfBytes { write, read };
        Self(TypedLeaf::Bytes(Linked::leaf(step.clone()), Arc::new(step)))
    }

    /// Creates the leaf of a string in any encoding. `read_into` overwrites an existing `String`.
    pub(crate) fn of_text(
        write: impl Fn(&str, &mut Writer<'_>) -> Option<()> + Clone + Send + Sync + 'static,
        read: impl for<'a> Fn(&mut Reader<'a>) -> Option<Cow<'a, str>> + Send + Sync + 'static,
        read_into: impl Fn(&mut String, &mut Reader<'_>) -> Option<()> + Send + Sync + 'static,
    ) -> Self {
        let step = Linked::leaf(OfText { write: write.clone(), read: read_into });
        Self(TypedLeaf::String(step, Arc::new(OfText { write, read })))
    }
}

/// Tells the compiler that the closure's text borrows from its input.
fn borrowing<F: for<'a> Fn(&mut Reader<'a>) -> Option<Cow<'a, str>>>(read: F) -> F {
    read
}

/// Overwrites `text` with `read`, reusing the allocation if `read` is borrowed and fits.
#[inline(always)]
fn refill(text: &mut String, read: Cow<'_, str>) {
    match read {
        Cow::Borrowed(read) if text.capacity() >= read.len() => read.clone_into(text),
        read => *text = read.into_owned(),
    }
}

/// A step that consists of a write function and a read function.
struct Functions<T, W, R> {
    write: W,
    read: R,
    carrier: PhantomData<fn() -> T>,
}

impl<T: 'static, W, R> Step<T> for Functions<T, W, R>
where
    W: Fn(&T, &mut Writer<'_>) -> Option<()> + Send + Sync + 'static,
    R: Fn(&mut Reader<'_>) -> Option<T> + Send + Sync + 'static,
{
    #[inline(always)]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        (self.write)(value, w)
    }

    #[inline(always)]
    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        (self.read)(r)
    }
}

/// The functions for a string. It is a `Step` if `read` fills a `String`, and a `BorrowedText` if
/// `read` returns a `Cow`.
struct OfText<W, R> {
    write: W,
    read: R,
}

impl<W, R> Step<String> for OfText<W, R>
where
    W: Fn(&str, &mut Writer<'_>) -> Option<()> + Send + Sync + 'static,
    R: Fn(&mut String, &mut Reader<'_>) -> Option<()> + Send + Sync + 'static,
{
    #[inline(always)]
    fn write(&self, value: &String, w: &mut Writer<'_>) -> Option<()> {
        (self.write)(value, w)
    }

    #[inline(always)]
    fn read(&self, r: &mut Reader<'_>) -> Option<String> {
        let mut text = String::new();
        (self.read)(&mut text, r).map(|()| text)
    }

    #[inline(always)]
    fn read_into(&self, value: &mut String, r: &mut Reader<'_>) -> Option<()> {
        (self.read)(value, r)
    }
}

impl<W, R> BorrowedText for OfText<W, R>
where
    W: Fn(&str, &mut Writer<'_>) -> Option<()> + Send + Sync,
    R: for<'a> Fn(&mut Reader<'a>) -> Option<Cow<'a, str>> + Send + Sync,
{
    fn write_text(&self, text: &str, w: &mut Writer<'_>) -> Option<()> {
        (self.write)(text, w)
    }

    fn read_text<'a>(&self, r: &mut Reader<'a>) -> Option<Cow<'a, str>> {
        (self.read)(r)
    }
}

#[derive(Clone)]
struct OfBytes<W, R> {
    write: W,
    read: R,
}

impl<W, R> BorrowedBytes for OfBytes<W, R>
where
    W: Fn(&[u8], &mut Writer<'_>) -> Option<()> + Send + Sync,
    R: for<'a> Fn(&mut Reader<'a>) -> Option<&'a [u8]> + Send + Sync,
{
    fn write_bytes(&self, bytes: &[u8], w: &mut Writer<'_>) -> Option<()> {
        (self.write)(bytes, w)
    }

    fn read_bytes<'a>(&self, r: &mut Reader<'a>) -> Option<&'a [u8]> {
        (self.read)(r)
    }
}

impl<W: 'static, R: 'static> Step<Vec<u8>> for OfBytes<W, R>
where
    Self: BorrowedBytes,
{
    fn write(&self, value: &Vec<u8>, w: &mut Writer<'_>) -> Option<()> {
        self.write_bytes(value, w)
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<Vec<u8>> {
        self.read_bytes(r).map(<[u8]>::to_vec)
    }

    fn read_into(&self, value: &mut Vec<u8>, r: &mut Reader<'_>) -> Option<()> {
        self.read_bytes(r).map(|bytes| bytes.clone_into(value))
    }
}

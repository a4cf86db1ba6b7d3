//! Types that are converted to another type to be written: `via`, `text` and `Types::converted`.

#![allow(missing_docs, reason = "these items are public only so that derived code can name them")]

use std::any::Any;
use std::fmt::{Display, Write};
use std::marker::PhantomData;
use std::str::FromStr;
use std::sync::Arc;

use super::binder::DraftNode;
use super::probe::Chosen;
use super::record::TypeDeclaration;
use super::{BindFn, Binder, Owner, TypeInfo};
use crate::bytes::step::{AnyStep, Linked, Step};
use crate::bytes::wire::{NativePosition, Reader, Writer};
use crate::descriptor::{Binding, Directive, Id, Node, TypeInformation};
use crate::error::{BoxError, Error, ErrorKind, Result};
use crate::types::access::{Fill, RustType, Slot, VisitValue, Wrapper, built, cast, put};

/// A way to write `T` as another type.
#[diagnostic::on_unimplemented(
    message = "typeloom cannot convert `{T}` as the attribute asks",
    label = "this type, or a type inside it",
    note = "`text` needs `Display` and `FromStr`",
    note = "`via = W` needs `W: TypeInfo`, `From<W>` or `TryFrom<W>` for `{T}`, and the same for `W` \
            from a reference to `{T}` or from a clone of it",
    note = "under `#[type_info(serde)]`, serde's `from`, `try_from` and `into` are a `via`, so derive `TypeInfo` for their type",
    note = "the errors of these traits need `Display`"
)]
pub trait Conversion<T>: 'static {
    type Written: TypeInfo;

    fn to_written(value: &T) -> Result<Self::Written>;

    fn from_written(written: Self::Written) -> Result<T>;
}

/// The conversion for `#[type_info(text)]`, through `Display` and `FromStr`.
pub struct Text;

/// The conversion for `#[type_info(via = W)]`, where `W` is made from a reference to the value.
pub struct ViaReference<W>(PhantomData<W>);

/// The conversion for `#[type_info(via = W)]`, where `W` is made from a clone of the value.
pub struct ViaClone<W>(PhantomData<W>);

#[diagnostic::do_not_recommend]
impl<T: Display + FromStr<Err: Display> + 'static> Conversion<T> for Text {
    type Written = String;

    #[inline]
    fn to_written(value: &T) -> Result<String> {
        let mut text = String::new();
        write!(text, "{value}").map_err(unwritable::<T>)?;
        Ok(text)
    }

    #[inline]
    fn from_written(text: String) -> Result<T> {
        text.parse().map_err(unreadable::<T>)
    }
}

#[diagnostic::do_not_recommend]
impl<T, W> Conversion<T> for ViaReference<W>
where
    T: 'static,
    for<'a> &'a T: TryInto<W, Error: Display>,
    W: TypeInfo + TryInto<T, Error: Display>,
{
    type Written = W;

    #[inline]
    fn to_written(value: &T) -> Result<W> {
        value.try_into().map_err(unwritable::<T>)
    }

    #[inline]
    fn from_written(written: W) -> Result<T> {
        validated(written)
    }
}

#[diagnostic::do_not_recommend]
impl<T, W> Conversion<T> for ViaClone<W>
where
    T: Clone + TryInto<W, Error: Display> + 'static,
    W: TypeInfo + TryInto<T, Error: Display>,
{
    type Written = W;

    #[inline]
    fn to_written(value: &T) -> Result<W> {
        value.clone().try_into().map_err(unwritable::<T>)
    }

    #[inline]
    fn from_written(written: W) -> Result<T> {
        validated(written)
    }
}

/// Converts a value that has been read into a `T`, with `From` or `TryFrom`.
#[inline]
pub fn validated<T: 'static, W: TryInto<T, Error: Display>>(written: W) -> Result<T> {
    written.try_into().map_err(unreadable::<T>)
}

#[cold]
fn unwritable<T: 'static>(reason: impl Display) -> Error {
    let name = RustType::of::<T>().name();
    Error::invalid_value(format_args!("this `{name}` cannot be converted: {reason}"))
}

#[cold]
pub(super) fn unreadable<T: 'static>(reason: impl Display) -> Error {
    let name = RustType::of::<T>().name();
    Error::invalid_data(format_args!("the value is no valid `{name}`: {reason}"))
}

/// The `Owner` of the types that `C` converts.
pub struct Converted<C>(PhantomData<C>);

impl<T: 'static, C: Conversion<T>> Owner<T> for Converted<C> {
    fn bind(binder: &mut Binder, at: NativePosition) -> Id {
        let written = binder.bind::<C::Written>(at);
        let wrapper = ConversionFunctions::new(C::to_written, C::from_written);
        let id = binder.layer(RustType::of::<T>(), Arc::new(wrapper), written);
        // A field's attribute takes precedence over any factory for its type.
        binder.capabilities_mut(id).directive = Some(Directive::Settled);
        id
    }
}

/// The native code of a type that is converted as a whole.
impl<C> Chosen<Converted<C>> {
    #[inline]
    pub fn write<T>(self, value: &T, at: NativePosition, w: &mut Writer<'_>) -> Option<()>
    where
        C: Conversion<T>,
    {
        TypeInfo::native_write(&C::to_written(value).ok()?, at, w)
    }

    #[inline]
    pub fn read<T>(self, at: NativePosition, r: &mut Reader<'_>) -> Option<T>
    where
        C: Conversion<T>,
    {
        C::from_written(TypeInfo::native_read(at, r)?).ok()
    }
}

impl Binder {
    /// Adds the node of a derived type that has `via` or `text`. `bind` adds the conversion.
    pub fn converted_type<T: 'static>(
        &mut self,
        at: NativePosition,
        declaration: &TypeDeclaration,
        bind: BindFn,
    ) -> Id {
        self.once(RustType::of::<T>(), Some(at), |binder| {
            let id = bind(binder, at);
            // This conversion belongs to the type, not to a field, so a registered factory may
            // still replace it.
            let draft = DraftNode::new(RustType::of::<T>(), binder.body(id));
            declaration.complete(binder, draft)
        })
    }
}

/// Implements [`TypeInfo`] for a type that is written as a tuple of numbers. `$from` returns `None`
/// for numbers that are not a valid value.
#[cfg(any(feature = "std-types", feature = "time"))]
macro_rules! written_as {
    ($ty:ty => $tuple:ty, $to:expr, $from:expr;) => {
        const _: () = {
            use std::sync::Arc;

            use $crate::bytes::wire::{NativePosition, Reader, Writer};
            use $crate::rust::typed::conversions::ConversionFunctions;
            use $crate::rust::typed::{Binder, NativeForm, TypeInfo};
            use $crate::types::access::RustType;

            const TO: fn(&$ty) -> $tuple = $to;
            const FROM: fn($tuple) -> Option<$ty> = $from;

            impl TypeInfo for $ty {
                const NATIVE_FORM: NativeForm = <$tuple>::NATIVE_FORM;

                fn describe_type(
                    binder: &mut Binder,
                    at: NativePosition,
                ) -> $crate::descriptor::Id {
                    let tuple = binder.bind::<$tuple>(at);
                    let to = |value: &Self| Ok(TO(value));
                    let from = |tuple: $tuple| {
                        $crate::rust::typed::converted_leaves::convert(&tuple, |tuple| FROM(*tuple))
                    };
                    binder.layer(
                        RustType::of::<Self>(),
                        Arc::new(ConversionFunctions::new(to, from)),
                        tuple,
                    )
                }

                #[inline]
                fn native_write(
                    value: &Self,
                    at: NativePosition,
                    w: &mut Writer<'_>,
                ) -> Option<()> {
                    TypeInfo::native_write(&TO(value), at, w)
                }

                #[inline]
                fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                    FROM(TypeInfo::native_read(at, r)?)
                }
            }
        };
    };
}

#[cfg(any(feature = "std-types", feature = "time"))]
pub(super) use written_as;

/// Converts a `T` to a `W` for writing, and back after reading.
pub(super) struct ConversionFunctions<T, W, To, From>(To, From, PhantomData<fn(T) -> W>);

impl<T, W, To, From> ConversionFunctions<T, W, To, From> {
    pub(super) fn new(to: To, from: From) -> Self {
        Self(to, from, PhantomData)
    }
}

impl<T: 'static, W: 'static, To, From> Wrapper for ConversionFunctions<T, W, To, From>
where
    To: Fn(&T) -> Result<W> + Send + Sync + 'static,
    From: Fn(W) -> Result<T> + Send + Sync + 'static,
{
    fn unwrap(&self, value: &dyn Any, visit: VisitValue<'_>) -> Result<()> {
        visit(&self.0(cast(value)?)?)
    }

    fn wrap(&self, slot: Slot<'_>, fill: Fill<'_>) -> Result<()> {
        put(slot, self.1(built(fill)?)?)
    }

    fn around(self: Arc<Self>, inner: AnyStep) -> Option<AnyStep> {
        let converter = self.clone();
        converted(inner, move |value| self.0(value).ok(), move |written| converter.1(written).ok())
    }
}

/// Returns a step for `T` that converts to and from `W`, and uses the step `written` for the `W`.
pub(super) fn converted<T: 'static, W: 'static>(
    written: AnyStep,
    to: impl Fn(&T) -> Option<W> + Send + Sync + 'static,
    from: impl Fn(W) -> Option<T> + Send + Sync + 'static,
) -> Option<AnyStep> {
    AnyStep::around(written, |written| ConvertingStep { written, to, from })
}

struct ConvertingStep<W, To, From> {
    written: Linked<W>,
    to: To,
    from: From,
}

impl<T, W: 'static, To, From> Step<T> for ConvertingStep<W, To, From>
where
    To: Fn(&T) -> Option<W> + Send + Sync + 'static,
    From: Fn(W) -> Option<T> + Send + Sync + 'static,
{
    #[inline]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        self.written.write(&(self.to)(value)?, w)
    }

    #[inline]
    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        (self.from)(self.written.read(r)?)
    }
}

/// Returns the descriptor of `W`, bound to `T` through the conversions `to` and `from`.
pub(crate) fn conversion<T: 'static, W: TypeInfo>(
    to: impl Fn(&T) -> W + Send + Sync + 'static,
    from: impl Fn(W) -> Result<T, BoxError> + Send + Sync + 'static,
) -> TypeInformation {
    let refuse =
        |error| Error::caused_by(ErrorKind::InvalidData, &RustType::of::<T>().name(), error);
    let to = move |value: &T| Ok(to(value));
    let from = move |written: W| from(written).map_err(refuse);
    let written = Binder::run(Binder::bind::<W>);
    let (graph, root) = written.graph();
    let wrapper = Arc::new(ConversionFunctions::new(to, from));
    let binding =
        Binding::wrapped(RustType::of::<T>(), wrapper, graph[root].binding().clone().into());
    let mut graph = graph.clone();
    let root = graph.add(Node::bound(graph[root].kind.clone(), binding.settled()));
    graph.finish(root)
}

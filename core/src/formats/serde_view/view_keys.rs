//! The names of fields and variants, as the [serde view](super::view) reads them.

use std::collections::HashMap;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, Visitor};

use super::view::ViewNode;
use crate::descriptor::{Field, Id};
use crate::error::{Error, Result};

/// Tracks which fields have been read. They come in written order, unless the format sorts its
/// keys.
#[derive(Default)]
pub(crate) struct FieldOrder<'a> {
    next: usize,
    /// The fields that are still to come, once one has come out of order.
    pending: Option<HashMap<&'a str, usize>>,
}

impl<'a> FieldOrder<'a> {
    #[inline]
    pub(crate) fn read_name<'de>(
        &mut self,
        place: ViewNode<'_>,
        fields: &'a [Field<Id>],
        map: &mut impl MapAccess<'de>,
    ) -> Result<usize> {
        let key = map.next_key_seed(NameSeed(|name: &str| {
            let unexpected = || Error::invalid_data(format_args!("unexpected field `{name}`"));
            place.raise_read_error(self.take(fields, name).ok_or_else(unexpected))
        }));
        present(place.recover_read_error(key)?)
    }

    #[inline]
    fn take(&mut self, fields: &'a [Field<Id>], name: &str) -> Option<usize> {
        if self.pending.is_none() && fields.get(self.next)?.name == name {
            self.next += 1;
            return Some(self.next - 1);
        }
        let rest =
            || (self.next..fields.len()).map(|index| (&*fields[index].name, index)).collect();
        self.pending.get_or_insert_with(rest).remove(name)
    }
}

pub(crate) fn expect_end<'de>(place: ViewNode<'_>, mut map: impl MapAccess<'de>) -> Result<()> {
    let surplus =
        |name: &str| Err::<(), _>(de::Error::custom(format_args!("unexpected field `{name}`")));
    place.recover_read_error(map.next_key_seed(NameSeed(surplus))).map(drop)
}

pub(crate) fn present<T>(next: Option<T>) -> Result<T> {
    next.ok_or_else(|| Error::invalid_data("the payload has fewer parts than its type"))
}

/// Deserializes the name of a field or a variant, and passes it to a function without copying it.
pub(crate) struct NameSeed<F>(pub F);

impl<'de, T, F: FnOnce(&str) -> Result<T, de::value::Error>> DeserializeSeed<'de> for NameSeed<F> {
    type Value = T;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, d: D) -> Result<T, D::Error> {
        d.deserialize_str(self)
    }
}

impl<T, F: FnOnce(&str) -> Result<T, de::value::Error>> Visitor<'_> for NameSeed<F> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    #[inline]
    fn visit_str<E: de::Error>(self, name: &str) -> Result<T, E> {
        self.0(name).map_err(E::custom)
    }
}

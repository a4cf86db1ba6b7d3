//! Presents a record to a format with other variants and fields than its Rust type declares.
//!
//! Inheritance, factories and schema evolution all come down to this, so no format needs to know
//! about them.

use std::any::Any;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Access, BuildFrom, OuterLayer, Slot, mismatch};
use crate::error::{Error, Result};

/// The slots of one record. Most records need no allocation for them.
pub(crate) type Slots<'a> = SmallVec<[Slot<'a>; 12]>;

/// Fills the slot of a field that the input does not have.
pub(crate) type FreshField = Arc<dyn Fn(Slot<'_>) -> Result<()> + Send + Sync>;

/// Checks a field that the output layout lacks, and fails if omitting it would lose its value.
pub(crate) type FieldCheck = Arc<dyn Fn(&dyn Any) -> Result<()> + Send + Sync>;

/// How one variant, as the format sees it, maps to the Rust type.
#[derive(Clone, Default)]
pub(crate) struct VariantMap {
    /// The index of the variant in the Rust type.
    pub variant: usize,
    /// For each field that the format sees, its index in the Rust type. A field that has none is
    /// discarded.
    pub fields: Vec<Option<usize>>,
    /// The fields of the Rust type that the format does not see, by index, each with the function
    /// that fills it on reading.
    pub fresh: Vec<(usize, FreshField)>,
    /// The accesses of the `fresh` fields that are filled with null.
    pub nulls: Vec<(usize, Arc<dyn Access>)>,
    /// The fields of the Rust type that are not written, by index, each with the check that its
    /// value must pass on writing.
    pub unwritten: Vec<(usize, FieldCheck)>,
    /// The format knows the variant by an alias. Writing prefers a map that uses the variant's real
    /// name.
    pub is_alias: bool,
    /// The Rust type lacks this variant and reads it as its `other` variant. That variant must not
    /// be written back through this map.
    pub is_read_only: bool,
}

/// An access that presents the records of `inner` with other variants and fields.
#[derive(Clone)]
pub(crate) struct Remap {
    pub inner: Arc<dyn Access>,
    /// For each variant that the format sees, its map, or the reason why the Rust type cannot hold
    /// it.
    pub variants: Vec<Result<VariantMap, String>>,
}

impl VariantMap {
    pub(crate) fn new(variant: usize, fields: impl IntoIterator<Item = usize>) -> Self {
        Self { variant, fields: fields.into_iter().map(Some).collect(), ..Self::default() }
    }

    /// Repeats this map for each of the four kinds that a Row can have.
    pub(crate) fn for_each_row_kind(self) -> Vec<Result<Self, String>> {
        (0..4).map(|variant| Ok(Self { variant, ..self.clone() })).collect()
    }
}

impl Remap {
    /// Finds the index and the map of the format's variant that the Rust type's `variant` is
    /// written as.
    pub(crate) fn find(&self, variant: usize) -> Option<(usize, &VariantMap)> {
        let maps = self.variants.iter().enumerate();
        let mut maps = maps.filter_map(|(index, map)| {
            Some((
                index,
                map.as_ref().ok().filter(|map| map.variant == variant && !map.is_read_only)?,
            ))
        });
        let first = maps.next()?;
        first.1.is_alias.then(|| maps.find(|(_, map)| !map.is_alias)).flatten().or(Some(first))
    }
}

#[cold]
pub(crate) fn no_place() -> Error {
    Error::invalid_value("the layout has no place for this variant or subclass")
}

impl Access for Remap {
    fn remap(&self) -> Option<Remap> {
        Some(self.clone())
    }

    fn may_be_null(&self) -> bool {
        self.inner.may_be_null()
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        let variant = match self.inner.view(value)? {
            OuterLayer::Record(variant) => variant,
            view => return Ok(view),
        };
        let (index, map) = self.find(variant).ok_or_else(no_place)?;
        for (field, check) in &map.unwritten {
            check(self.inner.field(value, *field).ok_or_else(mismatch)?)?;
        }
        Ok(OuterLayer::Record(index))
    }

    fn field<'a>(&self, value: &'a dyn Any, index: usize) -> Option<&'a dyn Any> {
        let OuterLayer::Record(variant) = self.inner.view(value).ok()? else { return None };
        match *self.find(variant)?.1.fields.get(index)? {
            Some(own) => self.inner.field(value, own),
            // The field's node has no binding, and so does not look at the value.
            None => Some(&()),
        }
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(variant, fill) = source else {
            return self.inner.build(source, slot);
        };
        let map = self
            .variants
            .get(variant)
            .ok_or_else(mismatch)?
            .as_ref()
            .map_err(Error::invalid_data)?;
        let mut fill_own = |slots: &mut [Slot<'_>]| {
            for (index, fresh) in &map.fresh {
                fresh(*slots.get_mut(*index).ok_or_else(mismatch)?)?;
            }
            // Pushed one by one, since `collect` would copy each whole array once more.
            let mut own = SmallVec::<[Option<Slot<'_>>; 12]>::new();
            let mut ordered = Slots::new();
            slots.iter_mut().for_each(|slot| own.push(Some(&mut **slot)));
            for index in &map.fields {
                // A discarded field gets a slot of `()`. Leaking that costs nothing, as it has no
                // size.
                let slot = index.and_then(|index| own.get_mut(index)?.take());
                ordered.push(slot.unwrap_or_else(|| Box::leak(Box::new(()))));
            }
            fill(&mut ordered)
        };
        self.inner.build(BuildFrom::Record(map.variant, &mut fill_own), slot)
    }
}

/// A faster [`Remap`] for a record that has exactly the fields that the format sees, in any order.
pub(crate) struct FieldReorder {
    inner: Arc<dyn Access>,
    /// For each field that the format sees, its index in the Rust type.
    order: Vec<usize>,
    /// Swapping these pairs of the Rust type's slots puts them in the format's order.
    swaps: Vec<(usize, usize)>,
    /// If the Rust type can hold only Rows of the kind insert, the error message for any other
    /// kind.
    only_inserts: Option<&'static str>,
}

impl FieldReorder {
    /// `None` if the map drops or adds a field.
    pub(crate) fn new(
        inner: Arc<dyn Access>,
        map: &VariantMap,
        only_inserts: Option<&'static str>,
    ) -> Option<Self> {
        let order = map.fields.iter().copied().collect::<Option<Vec<_>>>()?;
        if !map.fresh.is_empty() {
            return None;
        }
        let mut current = Vec::from_iter(0..order.len());
        let mut swaps = Vec::new();
        for (position, wanted) in order.iter().enumerate() {
            let distance = current[position..].iter().position(|index| index == wanted)?;
            if distance > 0 {
                current.swap(position, position + distance);
                swaps.push((position, position + distance));
            }
        }
        Some(Self { inner, order, swaps, only_inserts })
    }

    pub(crate) fn changes_nothing(&self) -> bool {
        self.swaps.is_empty() && self.only_inserts.is_none()
    }
}

impl Access for FieldReorder {
    fn remap(&self) -> Option<Remap> {
        let variants = vec![Ok(VariantMap::new(0, self.order.iter().copied()))];
        Some(Remap { inner: self.inner.clone(), variants })
    }

    fn may_be_null(&self) -> bool {
        self.inner.may_be_null()
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        self.inner.view(value)
    }

    fn field<'a>(&self, value: &'a dyn Any, index: usize) -> Option<&'a dyn Any> {
        self.inner.field(value, *self.order.get(index)?)
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(kind, fill) = source else { return self.inner.build(source, slot) };
        if let Some(reason) = self.only_inserts.filter(|_| kind != 0) {
            return Err(Error::invalid_data(reason));
        }
        let mut fill_own = |slots: &mut [Slot<'_>]| {
            let slots = slots.get_mut(..self.order.len()).ok_or_else(mismatch)?;
            for &(one, other) in &self.swaps {
                slots.swap(one, other);
            }
            fill(slots)
        };
        self.inner.build(BuildFrom::Record(kind, &mut fill_own), slot)
    }
}

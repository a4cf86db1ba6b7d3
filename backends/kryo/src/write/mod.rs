//! Writing one record: its classes, its markers and the headers of its collections.
//!
//! The bytes are those that Kryo writes for a tree of objects. Nothing ever refers back.

mod dynamic;
mod to_value;
mod typed;

use smallvec::SmallVec;
use typeloom_core::backend::{Fault, ObjectWriter, Parts, Scalar, Writer};
use typeloom_core::{Error, Result, Value};

use crate::classes::ClassId;
use crate::classes::{
    Body, Class, Classes, Dispute, Generics, OBJECT, Place, Slot, Style, disputed,
};
use crate::plan::Plan;
use crate::serialized::Stream;
use crate::wire::{
    BY_NAME, FIRST_NUMBER, NEW, NULL, Raw, Version, convert, write_flagged, write_var,
};

pub(crate) struct Writing<'c> {
    classes: &'c Classes,
    plan: &'c Plan<'c>,
    version: Version,
    generics: Generics<'c>,
    /// The classes that were given by name.
    names: SmallVec<[&'c Class; 8]>,
    locales: Option<Box<ObjectWriter>>,
    /// The other streams of Java's own serialization, each with its id.
    streams: Vec<(ClassId, Stream)>,
}

/// What the elements of a collection have in common. Kryo 5 writes that once.
#[derive(Clone, Copy)]
enum Common<'c> {
    AllNull,
    Class { class: &'c Class, has_nulls: bool },
    Nothing { has_nulls: bool },
}

impl<'c> Common<'c> {
    /// For the elements of a type, which have this class if they have just one.
    #[inline]
    fn of(class: Option<&'c Class>, items: &Parts<'_>) -> Result<Self> {
        let nulls = items.count_nulls()?;
        Ok(match class {
            // The null of an `Optional` is an object.
            None => Self::Nothing { has_nulls: nulls > 0 },
            Some(_) if nulls == items.count() => Self::AllNull,
            Some(class) => Self::Class { class, has_nulls: nulls > 0 },
        })
    }
}

impl<'c> Writing<'c> {
    #[inline]
    pub(crate) fn new(classes: &'c Classes, plan: &'c Plan<'c>) -> Self {
        Self {
            classes,
            plan,
            version: classes.version(),
            generics: Generics::new(classes),
            names: SmallVec::new(),
            locales: None,
            streams: Vec::new(),
        }
    }

    fn null(&mut self, place: &Place<'c>, w: &mut Writer<'_>) -> Result<()> {
        match place.slot {
            Slot::Null => return Ok(()),
            Slot::Bare(_) => {
                return Err(Error::invalid_value("this collection cannot hold a null"));
            }
            Slot::Fixed(class) => self.generics.pass_over(class, place),
            _ => {}
        }
        Ok(w.put(&[NULL])?)
    }

    /// Writes what stands in front of the body of an object, and gives the body and its place.
    #[inline]
    fn begin(
        &mut self,
        class: &'c Class,
        place: &Place<'c>,
        w: &mut Writer<'_>,
    ) -> Result<(&'c Body, Place<'c>)> {
        let body = self.classes.body(class)?;
        match place.slot {
            Slot::Tagged => self.class(class, w)?,
            Slot::Disputed(dispute) => return self.begin_disputed(class, dispute, place, w),
            Slot::Fixed(own) | Slot::Bare(own) if own == class => {}
            Slot::Fixed(own) | Slot::Bare(own) | Slot::Undecided(own) => {
                self.classes.is_final(own)?;
                return Err(Error::invalid_value(format_args!(
                    "a `{}` cannot stand where Java has `{}`",
                    class.name, own.name
                )));
            }
            Slot::Null => return Err(Error::invalid_value("expected a null")),
        }
        if place.is_fixed() || body.is_tracked(self.version) {
            w.put(&[NEW])?;
        }
        let hints = match self.classes.must_settle(class, place) {
            true => self.generics.settle(class, body, place, &self.names),
            false => place.hints,
        };
        Ok((body, place.with_hints(hints)))
    }

    /// Writes what Flink's reader is sure to get right, in a form that leaves ours no doubt.
    #[cold]
    fn begin_disputed(
        &mut self,
        class: &'c Class,
        dispute: Dispute<&'c Class>,
        place: &Place<'c>,
        w: &mut Writer<'_>,
    ) -> Result<(&'c Body, Place<'c>)> {
        let slot = match dispute {
            // An id could pass for a reference, and the number of an earlier name for a body.
            Dispute::ReadAsTagged => {
                w.put(&[BY_NAME])?;
                write_var(self.names.len(), w)?;
                self.names.push(class);
                self.version.write_class_name(&class.name, w)?;
                Slot::Bare(class)
            }
            // Where Flink expects a marker, it takes the class of a box for one.
            _ if dispute.class() == Some(class) && self.classes.is_box(class) => Slot::Tagged,
            Dispute::ReadAsFixed(own) => Slot::Fixed(own),
            Dispute::TaggedOr(_) | Dispute::Open => return Err(disputed()),
        };
        self.begin(class, &place.decided(slot), w)
    }

    #[inline]
    fn class(&mut self, class: &'c Class, w: &mut Writer<'_>) -> Result<()> {
        if self.tag(class, w)? {
            self.version.write_class_name(&class.name, w)?;
        }
        Ok(())
    }

    /// Writes the id or the number of a class, and says whether its name must follow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tag(&mut self, class: &'c Class, w: &mut Writer<'_>) -> Result<bool, Fault> {
        match class.registered_id {
            Some(id) => write_var(id + FIRST_NUMBER, w).map(|()| false),
            None => self.tag_by_name(class, w),
        }
    }

    fn tag_by_name(&mut self, class: &'c Class, w: &mut Writer<'_>) -> Result<bool, Fault> {
        let number = self.names.iter().position(|named| *named == class);
        w.put(&[BY_NAME])?;
        write_var(number.unwrap_or(self.names.len()), w)?;
        if number.is_none() {
            self.names.push(class);
        }
        Ok(number.is_none())
    }

    #[inline]
    fn raw(&self, raw: Raw, scalar: &Scalar<'_>, w: &mut Writer<'_>) -> Result<()> {
        match scalar.basic() == raw.basic() {
            true => Ok(raw.write(scalar, self.version, w)?),
            false => Ok(raw.write(&convert(scalar, raw.basic())?, self.version, w)?),
        }
    }

    /// Writes the header of a collection, and gives the place of its elements. `common` is asked with
    /// the place that they have on their own.
    #[inline]
    fn items(
        &mut self,
        style: Style,
        whole: &Place<'c>,
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
        common: impl FnOnce(&Self, &Place<'c>) -> Result<Common<'c>>,
    ) -> Result<Place<'c>> {
        let mut place = self.element_place(style, whole, count)?;
        place.slot = self.count_items(style, (whole, place.slot), count, detail, w, |this| {
            common(this, &place)
        })?;
        Ok(place)
    }

    #[inline]
    fn element_place(
        &mut self,
        style: Style,
        whole: &Place<'c>,
        count: usize,
    ) -> Result<Place<'c>> {
        Ok(if count == 0 { Place::OPEN } else { self.generics.element(style, whole)? })
    }

    /// Writes the header for a caller that knows the slot which the elements have on their own.
    #[inline]
    fn count_items(
        &mut self,
        style: Style,
        (whole, own): (&Place<'c>, Slot<'c>),
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
        common: impl FnOnce(&Self) -> Result<Common<'c>>,
    ) -> Result<Slot<'c>> {
        if self.version == Version::Two {
            self.comparator(style, whole, detail, w)?;
            write_var(count, w)?;
            if style == Style::OfArray {
                let component = if let Value::String(name) = detail { name } else { OBJECT };
                self.class(self.classes.find(component)?, w)?;
            }
            return Ok(own);
        }

        let common = if count == 0 { Common::Nothing { has_nulls: false } } else { common(self)? };
        let has_nulls = !matches!(
            common,
            Common::Class { has_nulls: false, .. } | Common::Nothing { has_nulls: false }
        );
        let takes_nulls = style != Style::Immutable;
        match own {
            Slot::Fixed(_) if !takes_nulls => write_var(count + 1, w),
            Slot::Fixed(_) => write_flagged(has_nulls, count + 1, w),
            _ => write_flagged(!matches!(common, Common::Nothing { .. }), count + 1, w),
        }?;
        self.comparator(style, whole, detail, w)?;
        let slot =
            |class| if has_nulls && takes_nulls { Slot::Fixed(class) } else { Slot::Bare(class) };
        Ok(match (own, common) {
            (Slot::Fixed(class), _) => slot(class),
            (_, Common::AllNull) => w.put(&[NULL]).map(|()| Slot::Null)?,
            (_, Common::Class { class, .. }) => {
                self.class(class, w)?;
                if takes_nulls {
                    w.put(&[has_nulls.into()])?;
                }
                slot(class)
            }
            (tagged, Common::Nothing { .. }) => tagged,
        })
    }

    /// Writes the header of a map, and gives the places of its keys and values.
    #[inline]
    fn entries(
        &mut self,
        style: Style,
        whole: &Place<'c>,
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
    ) -> Result<[Place<'c>; 2]> {
        self.count_entries(style, whole, count, detail, w)?;
        if count == 0 { Ok([Place::OPEN; 2]) } else { self.generics.entry(style, whole) }
    }

    #[inline]
    fn count_entries(
        &mut self,
        style: Style,
        whole: &Place<'c>,
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        if self.version == Version::Two {
            self.comparator(style, whole, detail, w)?;
            Ok(write_var(count, w)?)
        } else {
            write_var(count + 1, w)?;
            self.comparator(style, whole, detail, w)
        }
    }

    #[inline]
    fn comparator(
        &mut self,
        style: Style,
        whole: &Place<'c>,
        detail: &Value,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match detail {
            _ if style.has_comparator() => self
                .value(detail, &whole.of_comparator(), w)
                .map_err(|error| error.in_field("comparator")),
            // The text is the class of the array behind an `Arrays.asList`, which Kryo 5 does not keep.
            Value::Null | Value::String(_) => Ok(()),
            _ => Err(Error::invalid_value("this Kryo would lose the comparator of the collection")),
        }
    }
}

fn write_message(bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
    write_var(bytes.len(), w)?;
    w.put(bytes)
}

//! Writing one record: its classes, its markers and the headers of its collections.
//!
//! The bytes are those that Kryo writes for a tree of objects. Back-references are never written.

mod dynamic;
mod to_value;
mod typed;

use smallvec::SmallVec;
use typeloom_core::backend::{Fault, ObjectWriter, Parts, Scalar, Writer};
use typeloom_core::{Error, Result, Value};

use crate::classes::ClassId;
use crate::classes::{
    ClassBody, Classes, CollectionFlavor, Dispute, Generics, JavaClass, OBJECT, ValueContext,
    ValuePrefix, disputed,
};
use crate::plan::KryoPlan;
use crate::serialized::ObjectStream;
use crate::wire::{
    BY_NAME, FIRST_NUMBER, KryoMajor, NEW, NULL, Raw, convert, write_flagged, write_var,
};

pub(crate) struct KryoWriter<'c> {
    classes: &'c Classes,
    plan: &'c KryoPlan<'c>,
    version: KryoMajor,
    generics: Generics<'c>,
    /// The classes that the record has written by name so far.
    names: SmallVec<[&'c JavaClass; 8]>,
    locales: Option<Box<ObjectWriter>>,
    /// The Java object streams other than the one for locales, each with its id from
    /// `ClassBody::Serialized`.
    streams: Vec<(ClassId, ObjectStream)>,
}

/// What the elements of a collection have in common. Kryo 5 writes that once.
#[derive(Clone, Copy)]
enum Common<'c> {
    AllNull,
    Class { class: &'c JavaClass, has_nulls: bool },
    Nothing { has_nulls: bool },
}

impl<'c> Common<'c> {
    /// Determines what the elements of a typed collection have in common. `class` is their class,
    /// if they have just one.
    #[inline]
    fn of(class: Option<&'c JavaClass>, items: &Parts<'_>) -> Result<Self> {
        let nulls = items.count_nulls()?;
        Ok(match class {
            // An empty `Optional` is an object, so without a class the elements are never
            // `AllNull`.
            None => Self::Nothing { has_nulls: nulls > 0 },
            Some(_) if nulls == items.count() => Self::AllNull,
            Some(class) => Self::Class { class, has_nulls: nulls > 0 },
        })
    }
}

impl<'c> KryoWriter<'c> {
    #[inline]
    pub(crate) fn new(classes: &'c Classes, plan: &'c KryoPlan<'c>) -> Self {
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

    fn null(&mut self, place: &ValueContext<'c>, w: &mut Writer<'_>) -> Result<()> {
        match place.slot {
            ValuePrefix::Null => return Ok(()),
            ValuePrefix::Bare(_) => {
                return Err(Error::invalid_value("this collection cannot hold a null"));
            }
            ValuePrefix::Fixed(class) => self.generics.pass_over(class, place),
            _ => {}
        }
        Ok(w.put(&[NULL])?)
    }

    /// Writes an object's class tag and marker, and returns its body and the place with the body's
    /// hints.
    #[inline]
    fn begin(
        &mut self,
        class: &'c JavaClass,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<(&'c ClassBody, ValueContext<'c>)> {
        let body = self.classes.body(class)?;
        match place.slot {
            ValuePrefix::Tagged => self.class(class, w)?,
            ValuePrefix::Disputed(dispute) => return self.begin_disputed(class, dispute, place, w),
            ValuePrefix::Fixed(own) | ValuePrefix::Bare(own) if own == class => {}
            ValuePrefix::Fixed(own) | ValuePrefix::Bare(own) | ValuePrefix::Undecided(own) => {
                self.classes.is_final(own)?;
                return Err(Error::invalid_value(format_args!(
                    "a `{}` cannot stand where Java has `{}`",
                    class.name, own.name
                )));
            }
            ValuePrefix::Null => return Err(Error::invalid_value("expected a null")),
        }
        if place.is_fixed() || body.is_tracked(self.version) {
            w.put(&[NEW])?;
        }
        let hints = if self.classes.must_settle(class, place) {
            self.generics.settle(class, body, place, &self.names)
        } else {
            place.hints
        };
        Ok((body, place.with_hints(hints)))
    }

    /// Begins an object in a disputed slot. It writes only bytes that Flink's reader is sure to
    /// read correctly, and that are unambiguous to typeloom's reader.
    #[cold]
    fn begin_disputed(
        &mut self,
        class: &'c JavaClass,
        dispute: Dispute<&'c JavaClass>,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<(&'c ClassBody, ValueContext<'c>)> {
        let slot = match dispute {
            // Spell out the name under a new number. A class id could be mistaken for a
            // back-reference, and the number of an earlier name for a body.
            Dispute::ReadAsTagged => {
                w.put(&[BY_NAME])?;
                write_var(self.names.len(), w)?;
                self.names.push(class);
                self.version.write_class_name(&class.name, w)?;
                ValuePrefix::Bare(class)
            }
            // Flink's reader accepts the class tag of a boxed primitive where it expects a marker.
            _ if dispute.class() == Some(class) && self.classes.is_box(class) => {
                ValuePrefix::Tagged
            }
            Dispute::ReadAsFixed(own) => ValuePrefix::Fixed(own),
            Dispute::TaggedOr(_) | Dispute::Open => return Err(disputed()),
        };
        self.begin(class, &place.decided(slot), w)
    }

    #[inline]
    fn class(&mut self, class: &'c JavaClass, w: &mut Writer<'_>) -> Result<()> {
        if self.tag(class, w)? {
            self.version.write_class_name(&class.name, w)?;
        }
        Ok(())
    }

    /// Writes the id of a class or the number of its name, and returns whether the name must
    /// follow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tag(&mut self, class: &'c JavaClass, w: &mut Writer<'_>) -> Result<bool, Fault> {
        match class.registered_id {
            Some(id) => write_var(id + FIRST_NUMBER, w).map(|()| false),
            None => self.tag_by_name(class, w),
        }
    }

    fn tag_by_name(&mut self, class: &'c JavaClass, w: &mut Writer<'_>) -> Result<bool, Fault> {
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
        if scalar.basic() == raw.basic() {
            Ok(raw.write(scalar, self.version, w)?)
        } else {
            Ok(raw.write(&convert(scalar, raw.basic())?, self.version, w)?)
        }
    }

    /// Writes the header of a collection, and returns the place of its elements. `common` is called
    /// with the place that the elements have before the header changes it.
    #[inline]
    fn items(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
        common: impl FnOnce(&Self, &ValueContext<'c>) -> Result<Common<'c>>,
    ) -> Result<ValueContext<'c>> {
        let mut place = self.element_place(style, whole, count)?;
        place.slot = self.count_items(style, (whole, place.slot), count, detail, w, |this| {
            common(this, &place)
        })?;
        Ok(place)
    }

    #[inline]
    fn element_place(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        count: usize,
    ) -> Result<ValueContext<'c>> {
        Ok(if count == 0 { ValueContext::OPEN } else { self.generics.element(style, whole)? })
    }

    /// Writes the header of a collection, and returns the slot of its elements. `own` is their slot
    /// before the header changes it.
    #[inline]
    fn count_items(
        &mut self,
        style: CollectionFlavor,
        (whole, own): (&ValueContext<'c>, ValuePrefix<'c>),
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
        common: impl FnOnce(&Self) -> Result<Common<'c>>,
    ) -> Result<ValuePrefix<'c>> {
        if self.version == KryoMajor::Two {
            self.comparator(style, whole, detail, w)?;
            write_var(count, w)?;
            if style == CollectionFlavor::OfArray {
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
        let takes_nulls = style != CollectionFlavor::Immutable;
        match own {
            ValuePrefix::Fixed(_) if !takes_nulls => write_var(count + 1, w),
            ValuePrefix::Fixed(_) => write_flagged(has_nulls, count + 1, w),
            _ => write_flagged(!matches!(common, Common::Nothing { .. }), count + 1, w),
        }?;
        self.comparator(style, whole, detail, w)?;
        let slot = |class| {
            if has_nulls && takes_nulls {
                ValuePrefix::Fixed(class)
            } else {
                ValuePrefix::Bare(class)
            }
        };
        Ok(match (own, common) {
            (ValuePrefix::Fixed(class), _) => slot(class),
            (_, Common::AllNull) => w.put(&[NULL]).map(|()| ValuePrefix::Null)?,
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

    /// Writes the header of a map, and returns the places of its keys and values.
    #[inline]
    fn entries(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
    ) -> Result<[ValueContext<'c>; 2]> {
        self.count_entries(style, whole, count, detail, w)?;
        if count == 0 { Ok([ValueContext::OPEN; 2]) } else { self.generics.entry(style, whole) }
    }

    #[inline]
    fn count_entries(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        count: usize,
        detail: &Value,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        if self.version == KryoMajor::Two {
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
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        detail: &Value,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match detail {
            _ if style.has_comparator() => self
                .value(detail, &whole.of_comparator(), w)
                .map_err(|error| error.in_field("comparator")),
            // A string detail is the component class of an `Arrays.asList`, which Kryo 5 does not
            // store.
            Value::Null | Value::String(_) => Ok(()),
            _ => Err(Error::invalid_value("this Kryo would lose the comparator of the collection")),
        }
    }
}

fn write_message(bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
    write_var(bytes.len(), w)?;
    w.put(bytes)
}

//! Reading one record: its classes, its references and the headers of its collections.

mod disputed;
mod dynamic;
mod fill;
mod opening;
mod typed;

use std::collections::HashMap;

use smallvec::SmallVec;
use typeloom_core::backend::{Fault, ObjectReader, Reader, Scalar};
use typeloom_core::descriptor::Basic;
use typeloom_core::{Error, ErrorKind, Result, Value};

use crate::classes::{
    ClassBody, ClassId, Classes, CollectionFlavor, Generics, Hints, JavaClass, ValueContext,
    ValuePrefix,
};
use crate::plan::KryoPlan;
use crate::serialized::ObjectStream;
use crate::wire::{
    BY_NAME, FIRST_NUMBER, KryoMajor, NEW, NULL, Raw, Scratch, read_boolean, read_flagged, read_var,
};

/// This many bytes that are read again through a back-reference count as one empty element. The
/// limit on empty elements covers Flink's whole record, which can contain any number of Kryo
/// records.
const BYTES_PER_EMPTY_ELEMENT: usize = 256;

#[derive(Clone, Copy)]
pub(crate) struct ReadSettings {
    pub record_bytes: usize,
    pub lossy_strings: bool,
}

/// The state of one record.
///
/// Rust values are trees, so a back-reference is resolved by reading the object's bytes again. No
/// values have to be kept for that, and a record without shared objects pays only for noting where
/// each object starts.
pub(crate) struct KryoReader<'c, 'r> {
    classes: &'c Classes,
    plan: &'c KryoPlan<'c>,
    version: KryoMajor,
    settings: ReadSettings,
    generics: Generics<'c>,
    start: Reader<'r>,
    /// The classes that the record has written by name. `name_offsets` has the offset of each name.
    names: SmallVec<[&'c JavaClass; 4]>,
    name_offsets: SmallVec<[usize; 4]>,
    objects: SmallVec<[Tracked<'c>; 16]>,
    /// How many of the objects around the current one are being read again.
    replays: usize,
    replayed_bytes: usize,
    /// Whether values are being skipped instead of built.
    is_skipping: bool,
    streams: Option<Box<Streams>>,
    scratch: Scratch,
}

/// An object that later values can refer back to. `offset` is where its body starts.
struct Tracked<'c> {
    class: &'c JavaClass,
    hints: Hints<'c>,
    offset: usize,
    /// Whether the object is still being read, in which case a reference to it is a cycle.
    is_open: bool,
}

/// The state of the Java object streams in a record.
#[derive(Default)]
struct Streams {
    locales: ObjectReader,
    others: HashMap<ClassId, ObjectStream>,
    /// Each value that has been read, with its end offset, keyed by its start offset. A stream
    /// cannot be rewound, so back-references use this cache.
    read: HashMap<usize, (Value, usize)>,
}

/// An object whose body comes next.
struct Visit<'c> {
    class: &'c JavaClass,
    body: &'c ClassBody,
    hints: Hints<'c>,
    number: Option<usize>,
    /// For a back-reference, the offset at which reading resumes after the body.
    resume_at: Option<usize>,
}

impl<'c> Visit<'c> {
    fn place(&self) -> ValueContext<'c> {
        ValueContext::hinted_by(self.hints)
    }
}

/// The header that precedes the elements of a collection or the entries of a map.
struct CollectionHeader<T> {
    count: usize,
    places: T,
    /// The comparator, or the name of the class of an array.
    detail: Value,
}

impl<'c, 'r> KryoReader<'c, 'r> {
    #[inline]
    pub(crate) fn new(
        classes: &'c Classes,
        plan: &'c KryoPlan<'c>,
        settings: ReadSettings,
        start: Reader<'r>,
    ) -> Self {
        Self {
            classes,
            plan,
            version: classes.version(),
            settings,
            generics: Generics::new(classes),
            start,
            names: SmallVec::new(),
            name_offsets: SmallVec::new(),
            objects: SmallVec::new(),
            replays: 0,
            replayed_bytes: 0,
            is_skipping: false,
            streams: None,
            scratch: Scratch::new(),
        }
    }

    /// Reads a value's class tag and marker, and moves `r` to its body. Returns `None` for a null,
    /// and for a back-reference while skipping.
    #[inline(always)]
    fn begin(&mut self, place: &ValueContext<'c>, r: &mut Reader<'r>) -> Result<Option<Visit<'c>>> {
        let class = match place.slot {
            ValuePrefix::Tagged => match self.class(r)? {
                Some(class) => class,
                None => return Ok(None),
            },
            ValuePrefix::Fixed(class) if r.eat(&[NULL]) => {
                self.pass_over(class, place);
                return Ok(None);
            }
            ValuePrefix::Undecided(_) | ValuePrefix::Disputed(_) if r.eat(&[NULL]) => {
                return Ok(None);
            }
            ValuePrefix::Fixed(class) | ValuePrefix::Bare(class) => class,
            ValuePrefix::Null => return Ok(None),
            ValuePrefix::Undecided(class) => return self.classes.is_final(class).map(|_| None),
            ValuePrefix::Disputed(dispute) => {
                return self.begin_disputed(dispute.class(), place, r);
            }
        };
        let body = self.classes.body(class)?;
        let is_tracked = body.is_tracked(self.version);
        if (is_tracked || place.is_fixed()) && !r.eat(&[NEW]) {
            return self.begin_again(class, place, is_tracked, r);
        }
        let hints = if self.classes.must_settle(class, place) {
            self.settle(class, body, place, r.offset())?
        } else {
            place.hints
        };
        let mut number = None;
        if self.replays > 0 {
            r.budget.element(0, 0)?;
        } else if is_tracked {
            number = Some(self.objects.len());
            self.objects.push(Tracked { class, hints, offset: r.offset(), is_open: true });
        }
        Ok(Some(Visit { class, body, hints, number, resume_at: None }))
    }

    /// Returns the hints of an object whose layout depends on the type arguments that Kryo 2 has
    /// kept. An object that is read again gets the same hints as the first time.
    fn settle(
        &mut self,
        class: &'c JavaClass,
        body: &'c ClassBody,
        place: &ValueContext<'c>,
        offset: usize,
    ) -> Result<Hints<'c>, Fault> {
        if self.replays == 0 {
            return Ok(self.generics.settle(class, body, place, &self.names));
        }
        let number = self.objects.binary_search_by_key(&offset, |object| object.offset);
        number.map(|number| self.objects[number].hints).map_err(|_| Fault::Invalid(&"an object"))
    }

    #[inline]
    fn pass_over(&mut self, class: &'c JavaClass, place: &ValueContext<'c>) {
        if self.replays == 0 {
            self.generics.pass_over(class, place);
        }
    }

    /// Reads a back-reference, and moves `r` to the body of the earlier object.
    fn begin_again(
        &mut self,
        class: &'c JavaClass,
        place: &ValueContext<'c>,
        is_tracked: bool,
        r: &mut Reader<'r>,
    ) -> Result<Option<Visit<'c>>> {
        self.pass_over(class, place);
        let number = (read_var(r)? as usize).checked_sub(FIRST_NUMBER);
        // Kryo can bind a type variable to the wrong class, which does no harm to a reference.
        let is_presumed = !matches!(place.slot, ValuePrefix::Tagged);
        let object = number
            .and_then(|number| self.objects.get_mut(number))
            .filter(|object| is_tracked && (is_presumed || object.class == class));
        let object = object
            .ok_or(Fault::Invalid(&"a new object, or the number of an earlier one of its class"))?;
        if self.is_skipping {
            return Ok(None);
        }
        let class = object.class;
        if std::mem::replace(&mut object.is_open, true) {
            let message = format!(
                "this `{}` contains itself, which no value can show; break the cycle in the Flink job",
                class.name
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let (hints, offset) = (object.hints, object.offset);
        if self.replays > 0 {
            r.budget.element(0, 0)?;
        }
        self.replays += 1;
        let resume_at = Some(r.offset());
        self.seek(offset, r)?;
        Ok(Some(Visit { class, body: self.classes.body(class)?, hints, number, resume_at }))
    }

    /// Finishes an object whose body has been read. For a back-reference, it charges the repeated
    /// bytes to the limits, and moves `r` to just after the reference.
    #[inline]
    fn end(&mut self, visit: &Visit<'c>, r: &mut Reader<'r>) -> Result<()> {
        let Some(object) = visit.number.and_then(|number| self.objects.get_mut(number)) else {
            return Ok(());
        };
        object.is_open = false;
        let Some(resume_at) = visit.resume_at else { return Ok(()) };
        let len = r.offset() - object.offset;
        self.replays -= 1;
        self.replayed_bytes = self.replayed_bytes.saturating_add(len);
        if self.replayed_bytes.saturating_add(resume_at - self.start.offset())
            > self.settings.record_bytes
        {
            return Err(Fault::TooLarge.into());
        }
        (0..len / BYTES_PER_EMPTY_ELEMENT).try_for_each(|_| r.budget.element(0, 0))?;
        Ok(self.seek(resume_at, r)?)
    }

    fn seek(&self, offset: usize, r: &mut Reader<'r>) -> Result<(), Fault> {
        let budget = r.budget;
        *r = self.start;
        r.budget = budget;
        r.take(offset - self.start.offset()).map(drop)
    }

    #[inline]
    fn class(&mut self, r: &mut Reader<'r>) -> Result<Option<&'c JavaClass>> {
        match read_var(r)? as usize {
            tag if tag == usize::from(NULL) => Ok(None),
            tag if tag == usize::from(BY_NAME) => self.class_by_name(r).map(Some),
            tag => self.classes.registered(tag - FIRST_NUMBER).map(Some).ok_or_else(|| {
                Error::invalid_data(format_args!(
                    "no class has the id {}; check which Kryo wrote the records, and that the snapshot is theirs",
                    tag - FIRST_NUMBER
                ))
            }),
        }
    }

    fn class_by_name(&mut self, r: &mut Reader<'r>) -> Result<&'c JavaClass> {
        let number = read_var(r)? as usize;
        let offset = r.offset();
        match self.names.get(number) {
            Some(class) if self.name_offsets[number] != offset => return Ok(class),
            None if number != self.names.len() => {
                return Err(Fault::Invalid(&"the number of a class").into());
            }
            _ => {}
        }
        let Scalar::String(name) =
            Raw::Usual(Basic::String).read(self.version, r, &mut self.scratch)?
        else {
            return Err(Fault::Invalid(&"the name of a class").into());
        };
        let class = self.classes.find(&name)?;
        if number == self.names.len() {
            self.names.push(class);
            self.name_offsets.push(offset);
        }
        Ok(class)
    }

    /// Reads the header of an array or a collection.
    #[inline]
    fn items(
        &mut self,
        visit: &Visit<'c>,
        r: &mut Reader<'r>,
    ) -> Result<CollectionHeader<ValueContext<'c>>> {
        match (visit.body, self.version) {
            (ClassBody::Array(component), _) => {
                let places = self.generics.component(visit.class, component, &visit.place())?;
                Ok(CollectionHeader {
                    count: count_from_one(read_var(r)? as usize)?,
                    places,
                    detail: Value::Null,
                })
            }
            (&ClassBody::Collection(style), KryoMajor::Two) => {
                self.items_in_two(style, &visit.place(), r)
            }
            (&ClassBody::Collection(style), KryoMajor::Five) => {
                self.items_in_five(style, &visit.place(), r)
            }
            _ => Err(Fault::Invalid(&"a collection").into()),
        }
    }

    fn items_in_two(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        r: &mut Reader<'r>,
    ) -> Result<CollectionHeader<ValueContext<'c>>> {
        let mut detail = self.comparator(style, whole, r)?;
        let count = read_var(r)? as usize;
        if style == CollectionFlavor::OfArray {
            detail = self.class(r)?.map(|class| &*class.name).into();
        }
        let places =
            if count == 0 { ValueContext::OPEN } else { self.generics.element(style, whole)? };
        Ok(CollectionHeader { count, places, detail })
    }

    fn items_in_five(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        r: &mut Reader<'r>,
    ) -> Result<CollectionHeader<ValueContext<'c>>> {
        let has_nulls = style != CollectionFlavor::Immutable;
        let (flag, count) = if !has_nulls && self.generics.element(style, whole)?.is_fixed() {
            (false, read_var(r)? as usize)
        } else {
            read_flagged(r)?
        };
        let count = count_from_one(count)?;
        let detail = self.comparator(style, whole, r)?;
        if count == 0 {
            return Ok(CollectionHeader { count, places: ValueContext::OPEN, detail });
        }
        let mut places = self.generics.element(style, whole)?;
        places.slot = match (places.slot, flag) {
            (ValuePrefix::Fixed(class), false) => ValuePrefix::Bare(class),
            (ValuePrefix::Tagged, true) => match self.class(r)? {
                None => ValuePrefix::Null,
                Some(class) if has_nulls && read_boolean(r)? => ValuePrefix::Fixed(class),
                Some(class) => ValuePrefix::Bare(class),
            },
            (slot, _) => slot,
        };
        Ok(CollectionHeader { count, places, detail })
    }

    /// Reads the header of a map.
    #[inline]
    fn entries(
        &mut self,
        style: CollectionFlavor,
        visit: &Visit<'c>,
        r: &mut Reader<'r>,
    ) -> Result<CollectionHeader<[ValueContext<'c>; 2]>> {
        let (count, detail) = self.count_entries(style, visit, r)?;
        let places = if count == 0 {
            [ValueContext::OPEN; 2]
        } else {
            self.generics.entry(style, &visit.place())?
        };
        Ok(CollectionHeader { count, places, detail })
    }

    /// Reads the count and the comparator of a map.
    #[inline]
    fn count_entries(
        &mut self,
        style: CollectionFlavor,
        visit: &Visit<'c>,
        r: &mut Reader<'r>,
    ) -> Result<(usize, Value)> {
        Ok(match self.version {
            KryoMajor::Two => {
                let comparator = self.comparator(style, &visit.place(), r)?;
                (read_var(r)? as usize, comparator)
            }
            KryoMajor::Five => {
                (count_from_one(read_var(r)? as usize)?, self.comparator(style, &visit.place(), r)?)
            }
        })
    }

    #[inline]
    fn comparator(
        &mut self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        r: &mut Reader<'r>,
    ) -> Result<Value> {
        if !style.has_comparator() {
            return Ok(Value::Null);
        }
        r.budget.enter()?;
        let comparator =
            self.value(&whole.of_comparator(), r).map_err(|error| error.in_field("comparator"))?;
        r.budget.leave();
        Ok(comparator)
    }
}

/// Decodes a count that is stored plus one. Zero would mean null, which the marker has already
/// ruled out.
#[inline]
fn count_from_one(number: usize) -> Result<usize, Fault> {
    number.checked_sub(1).ok_or(Fault::Invalid(&"a count"))
}

#[inline]
fn read_ordinal(count: usize, r: &mut Reader<'_>) -> Result<usize, Fault> {
    let ordinal = (read_var(r)? as usize).checked_sub(1).filter(|&ordinal| ordinal < count);
    ordinal.ok_or(Fault::Invalid(&"a constant that the enum's class has"))
}

//! Reading into dynamic values, which keep every class.

use typeloom_core::backend::{Fault, Reader, Scalar};
use typeloom_core::descriptor::Basic;
use typeloom_core::{Enum, Error, Instance, Result, Value};

use super::{Header, Reading, Visit, count_from_one, read_ordinal};
use crate::classes::{ARRAY_LIST, Body, Content, HASH_MAP, Object, Place, Shape, Style};
use crate::wire::{Form, Raw, Text, read_ascii, read_locale, read_var};

/// A count is not trusted with more memory than this many elements take.
const MAX_RESERVED: usize = 1024;

impl<'c, 'r> Reading<'c, 'r> {
    pub(super) fn value(&mut self, place: &Place<'c>, r: &mut Reader<'r>) -> Result<Value> {
        let Some(visit) = self.begin(place, r)? else { return Ok(Value::Null) };
        let value = self.body(&visit, r)?;
        self.end(&visit, r)?;
        Ok(value)
    }

    pub(super) fn skip(&mut self, place: &Place<'c>, r: &mut Reader<'r>) -> Result<()> {
        self.is_skipping = true;
        let skipped = self.value(place, r);
        self.is_skipping = false;
        skipped.map(drop)
    }

    #[inline]
    pub(super) fn body(&mut self, visit: &Visit<'c>, r: &mut Reader<'r>) -> Result<Value> {
        match visit.body {
            &Body::Leaf(basic) => self.raw(Raw::Usual(basic), r),
            Body::Enum(constants) => {
                Ok(constants[read_ordinal(constants.len(), r)?].clone().into())
            }
            _ => {
                r.budget.enter()?;
                let value = self.composite(visit, r)?;
                r.budget.leave();
                Ok(value)
            }
        }
    }

    #[inline]
    fn raw(&mut self, raw: Raw, r: &mut Reader<'r>) -> Result<Value> {
        if raw == Raw::Usual(Basic::String) {
            let mut text = String::new();
            if read_ascii(&mut text, r)? {
                return Ok(text.into());
            }
        }
        match raw.read(self.version, r, &mut self.scratch)? {
            Scalar::Utf16(_) if !self.settings.lossy_strings && !self.is_skipping => {
                Err(Fault::LoneSurrogate.into())
            }
            scalar => Ok(Value::from_scalar(scalar)),
        }
    }

    fn composite(&mut self, visit: &Visit<'c>, r: &mut Reader<'r>) -> Result<Value> {
        let (value, detail) = match *visit.body {
            Body::Object(ref object) => return self.object(object, visit, r),
            Body::StreamedLocale => {
                return self
                    .locale(r)
                    .and_then(|parts| self.compose(Form::Text(Text::Locale), visit, parts));
            }
            Body::Primitives(Basic::Byte) => {
                let len = count_from_one(read_var(r)? as usize)?;
                return Ok(r.take(len)?.to_vec().into());
            }
            Body::Primitives(basic) => {
                let count = count_from_one(read_var(r)? as usize)?;
                (self.each(count, r, |this, r| this.raw(Raw::Usual(basic), r))?.into(), Value::Null)
            }
            Body::Map(style) => {
                let Header { count, places: [key, value], detail } =
                    self.entries(style, visit, r)?;
                (
                    Value::Map(self.each(count, r, |this, r| {
                        Ok((this.value(&key, r)?, this.value(&value, r)?))
                    })?),
                    detail,
                )
            }
            Body::EnumSet => self.enum_set(r)?,
            Body::BitSet => (self.bit_set(r)?, Value::Null),
            _ => {
                let Header { count, places, detail } = self.items(visit, r)?;
                let items = self.each(count, r, |this, r| this.value(&places, r))?;
                match visit.body {
                    Body::Collection(Style::ScalaMap) if !self.is_skipping => {
                        (Value::Map(items.into_iter().map(pair).collect::<Result<_>>()?), detail)
                    }
                    _ => (items.into(), detail),
                }
            }
        };
        if matches!(&*visit.class.name, ARRAY_LIST | HASH_MAP) {
            return Ok(value);
        }
        let mut instance = Instance::new(visit.class.name.clone(), value);
        instance.detail = detail;
        Ok(instance.into())
    }

    fn object(
        &mut self,
        object: &'c Object,
        visit: &Visit<'c>,
        r: &mut Reader<'r>,
    ) -> Result<Value> {
        let entered = self.generics.enter(object, visit.hints);
        self.hold(object.fields.len(), r)?;
        let mut values = Vec::with_capacity(object.fields.len());
        for field in &object.fields {
            let start = r.offset();
            let value = match &field.content {
                Content::Raw(raw) => self.raw(*raw, r),
                Content::Slot(ty) => self.value(&self.generics.field(ty, entered), r),
            };
            values.push(value.map_err(|error| error.in_field(&field.name).at(start))?);
        }
        match &object.shape {
            Shape::Struct(blank) => Ok(blank.with_values(values).into()),
            Shape::Form(form) => {
                let mut parts = vec![Value::Null; values.len()];
                for (field, value) in object.fields.iter().zip(values) {
                    parts[field.position] = value;
                }
                self.compose(*form, visit, parts)
            }
        }
    }

    fn compose(&self, form: Form, visit: &Visit<'c>, parts: Vec<Value>) -> Result<Value> {
        if self.is_skipping {
            return Ok(Value::Null);
        }
        form.compose(&visit.class.name, parts).ok_or_else(|| {
            Error::invalid_data(format_args!(
                "these bytes are no `{}`; check which Kryo wrote the records",
                visit.class.name
            ))
        })
    }

    fn locale(&mut self, r: &mut Reader<'r>) -> Result<Vec<Value>> {
        let locales = self.locales.get_or_insert_default();
        let start = r.offset();
        if let Some((parts, end)) = locales.read.get(&start) {
            r.take(end - start)?;
            return Ok(parts.clone());
        }
        let parts = read_locale(&mut locales.stream, r)?;
        locales.read.insert(start, (parts.clone(), r.offset()));
        Ok(parts)
    }

    /// The constants, and the name of their class.
    fn enum_set(&mut self, r: &mut Reader<'r>) -> Result<(Value, Value)> {
        let invalid = Fault::Invalid(&"the class of an enum");
        let class = self.class(r)?.ok_or(invalid)?;
        let Body::Enum(constants) = self.classes.body(class)? else { return Err(invalid.into()) };
        let count = read_var(r)? as usize;
        let members = self.each(count, r, |_, r| {
            Ok(constants[read_ordinal(constants.len(), r)?].clone().into())
        })?;
        Ok((
            Value::List(members),
            constants.first().and_then(Enum::class).unwrap_or(&class.name).into(),
        ))
    }

    fn bit_set(&mut self, r: &mut Reader<'r>) -> Result<Value> {
        let count = read_var(r)? as usize;
        r.require(count.saturating_mul(8))?;
        let mut positions = Vec::new();
        for index in 0..count {
            let first =
                i32::try_from(index * 64).map_err(|_| Fault::Invalid(&"a shorter `BitSet`"))?;
            let word = u64::from_be_bytes(self.version.ordered(r.array()?));
            // A word has eight bytes to show for its members.
            (8..word.count_ones()).try_for_each(|_| r.budget.element(0, 0))?;
            self.hold(word.count_ones() as usize, r)?;
            positions.extend(
                (0..64).filter(|bit| word >> bit & 1 == 1).map(|bit| Value::Int(first + bit)),
            );
        }
        Ok(positions.into())
    }

    /// Counts values that are about to be read or passed over.
    fn hold(&self, count: usize, r: &mut Reader<'r>) -> Result<(), Fault> {
        if self.is_skipping { r.budget.skip_values(count) } else { r.budget.hold_values(count) }
    }

    /// Reads elements or entries. While skipping it keeps none.
    fn each<T>(
        &mut self,
        count: usize,
        r: &mut Reader<'r>,
        mut read: impl FnMut(&mut Self, &mut Reader<'r>) -> Result<T>,
    ) -> Result<Vec<T>> {
        // A count beyond the input is a fault of another kind, which shows below.
        self.hold(
            count.min(r.rest().len()).saturating_mul(size_of::<T>() / size_of::<Value>()),
            r,
        )?;
        let mut items =
            Vec::with_capacity(if self.is_skipping { 0 } else { count.min(MAX_RESERVED) });
        for index in 0..count {
            let start = r.offset();
            let item = read(self, r).map_err(|error| error.in_element(index).at(start))?;
            items.extend((!self.is_skipping).then_some(item));
            r.budget.element(start, r.offset())?;
        }
        Ok(items)
    }
}

fn pair(tuple: Value) -> Result<(Value, Value)> {
    let invalid = Fault::Invalid(&"a pair");
    let Value::Instance(instance) = tuple else { return Err(invalid.into()) };
    let Value::Tuple(parts) = instance.value else { return Err(invalid.into()) };
    Ok(<[Value; 2]>::try_from(parts).map_err(|_| invalid)?.into())
}

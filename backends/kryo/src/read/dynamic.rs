//! Reading into dynamic values, which keep every class.

use typeloom_core::backend::{Fault, Reader, Scalar};
use typeloom_core::descriptor::Basic;
use typeloom_core::{Enum, Error, Instance, Result, Value};

use super::{CollectionHeader, KryoReader, Streams, Visit, count_from_one, read_ordinal};
use crate::classes::{
    ARRAY_LIST, ClassBody, CollectionFlavor, DynamicShape, FieldContent, HASH_MAP, ObjectBody,
    ValueContext,
};
use crate::wire::{ClassForm, Raw, TextClass, read_ascii, read_locale, read_var};

/// The most elements to preallocate for, since a count in the input is not trusted.
const MAX_RESERVED: usize = 1024;

impl<'c, 'r> KryoReader<'c, 'r> {
    pub(super) fn value(&mut self, place: &ValueContext<'c>, r: &mut Reader<'r>) -> Result<Value> {
        let mut value = Value::Null;
        self.value_into(place, &mut value, r).map(|()| value)
    }

    /// Reads into `value`, which must be `Value::Null`. This works in place because moving a newly
    /// built `Value` takes longer than reading a leaf.
    #[inline(never)]
    fn value_into(
        &mut self,
        place: &ValueContext<'c>,
        value: &mut Value,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let Some(visit) = self.begin(place, r)? else { return Ok(()) };
        match visit.body {
            &ClassBody::Leaf(basic) => self.raw_into(Raw::Usual(basic), value, r)?,
            _ => *value = self.body(&visit, r)?,
        }
        self.end(&visit, r)?;
        Ok(())
    }

    pub(super) fn skip(&mut self, place: &ValueContext<'c>, r: &mut Reader<'r>) -> Result<()> {
        self.is_skipping = true;
        let skipped = self.value(place, r);
        self.is_skipping = false;
        skipped.map(drop)
    }

    #[inline]
    pub(super) fn body(&mut self, visit: &Visit<'c>, r: &mut Reader<'r>) -> Result<Value> {
        match visit.body {
            &ClassBody::Leaf(basic) => self.raw(Raw::Usual(basic), r),
            ClassBody::Enum(constants) => {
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

    fn raw(&mut self, raw: Raw, r: &mut Reader<'r>) -> Result<Value> {
        let mut value = Value::Null;
        self.raw_into(raw, &mut value, r).map(|()| value)
    }

    #[inline]
    fn raw_into(&mut self, raw: Raw, value: &mut Value, r: &mut Reader<'r>) -> Result<()> {
        if raw == Raw::Usual(Basic::String) {
            *value = Value::String(String::new());
            if let Value::String(text) = value
                && read_ascii(text, r)?
            {
                return Ok(());
            }
        }
        match raw.read(self.version, r, &mut self.scratch)? {
            Scalar::Utf16(_) if !self.settings.lossy_strings && !self.is_skipping => {
                return Err(Fault::LoneSurrogate.into());
            }
            scalar => *value = Value::from_scalar(scalar),
        }
        Ok(())
    }

    fn composite(&mut self, visit: &Visit<'c>, r: &mut Reader<'r>) -> Result<Value> {
        let (value, detail) = match *visit.body {
            ClassBody::Object(ref object) => return self.object(object, visit, r),
            ClassBody::Message(ref message) => {
                let len = read_var(r)? as usize;
                let bytes = r.take(len)?;
                return if self.is_skipping { Ok(Value::Null) } else { message.to_value(bytes) };
            }
            ClassBody::StreamedLocale => {
                return self.streamed(r, |streams, r| {
                    let parts = read_locale(&mut streams.locales, r)?;
                    compose(ClassForm::Text(TextClass::Locale), visit, parts)
                });
            }
            ClassBody::Serialized(id) => {
                return self
                    .streamed(r, |streams, r| streams.others.entry(id).or_default().read(r));
            }
            ClassBody::Primitives(Basic::Byte) => {
                let len = count_from_one(read_var(r)? as usize)?;
                return Ok(r.take(len)?.to_vec().into());
            }
            ClassBody::Primitives(basic) => {
                let count = count_from_one(read_var(r)? as usize)?;
                (
                    self.each(count, r, |this, item, r| this.raw_into(Raw::Usual(basic), item, r))?
                        .into(),
                    Value::Null,
                )
            }
            ClassBody::Map(style) => {
                let CollectionHeader { count, places: [key, value], detail } =
                    self.entries(style, visit, r)?;
                (
                    Value::Map(self.each(count, r, |this, entry: &mut (Value, Value), r| {
                        this.value_into(&key, &mut entry.0, r)?;
                        this.value_into(&value, &mut entry.1, r)
                    })?),
                    detail,
                )
            }
            ClassBody::EnumSet => self.enum_set(r)?,
            ClassBody::BitSet => (self.bit_set(r)?, Value::Null),
            _ => {
                let CollectionHeader { count, places, detail } = self.items(visit, r)?;
                let items =
                    self.each(count, r, |this, item, r| this.value_into(&places, item, r))?;
                match visit.body {
                    ClassBody::Collection(CollectionFlavor::ScalaMap) if !self.is_skipping => {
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
        object: &'c ObjectBody,
        visit: &Visit<'c>,
        r: &mut Reader<'r>,
    ) -> Result<Value> {
        let entered = self.generics.enter(object, visit.hints);
        self.hold(object.fields.len(), r)?;
        let mut values = Vec::new();
        values.resize_with(object.fields.len(), Value::default);
        for (field, value) in object.fields.iter().zip(&mut values) {
            let start = r.offset();
            let read = match &field.content {
                FieldContent::Raw(raw) => self.raw_into(*raw, value, r),
                FieldContent::Slot(ty) => {
                    self.value_into(&self.generics.field(ty, entered), value, r)
                }
            };
            read.map_err(|error| error.in_field(&field.name).at(start))?;
        }
        match &object.shape {
            DynamicShape::Struct(blank) => Ok(blank.with_values(values).into()),
            DynamicShape::Form(form) => {
                let mut parts = vec![Value::Null; values.len()];
                for (field, value) in object.fields.iter().zip(values) {
                    parts[field.position] = value;
                }
                if self.is_skipping { Ok(Value::Null) } else { compose(*form, visit, parts) }
            }
        }
    }

    /// Calls `read` on the record's Java object streams, or returns the cached value if the object
    /// at this offset has already been read.
    fn streamed(
        &mut self,
        r: &mut Reader<'r>,
        read: impl FnOnce(&mut Streams, &mut Reader<'r>) -> Result<Value>,
    ) -> Result<Value> {
        let streams = self.streams.get_or_insert_default();
        let start = r.offset();
        if let Some((value, end)) = streams.read.get(&start) {
            r.take(end - start)?;
            return Ok(value.clone());
        }
        let value = read(streams, r)?;
        streams.read.insert(start, (value.clone(), r.offset()));
        Ok(value)
    }

    /// Reads an `EnumSet`, and returns its members and the name of their enum class.
    fn enum_set(&mut self, r: &mut Reader<'r>) -> Result<(Value, Value)> {
        let invalid = Fault::Invalid(&"the class of an enum");
        let class = self.class(r)?.ok_or(invalid)?;
        let ClassBody::Enum(constants) = self.classes.body(class)? else {
            return Err(invalid.into());
        };
        let count = read_var(r)? as usize;
        let members = self.each(count, r, |_, member: &mut Value, r| {
            *member = constants[read_ordinal(constants.len(), r)?].clone().into();
            Ok(())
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
            // Eight bytes can hold 64 set bits, so bits past the eighth count against the limit on
            // empty elements.
            (8..word.count_ones()).try_for_each(|_| r.budget.element(0, 0))?;
            self.hold(word.count_ones() as usize, r)?;
            positions.extend(
                (0..64).filter(|bit| word >> bit & 1 == 1).map(|bit| Value::Int(first + bit)),
            );
        }
        Ok(positions.into())
    }

    /// Charges the budget for values that are about to be read or skipped.
    fn hold(&self, count: usize, r: &mut Reader<'r>) -> Result<(), Fault> {
        if self.is_skipping { r.budget.skip_values(count) } else { r.budget.hold_values(count) }
    }

    /// Reads elements or entries. While skipping it keeps none.
    fn each<T: Default>(
        &mut self,
        count: usize,
        r: &mut Reader<'r>,
        mut read: impl FnMut(&mut Self, &mut T, &mut Reader<'r>) -> Result<()>,
    ) -> Result<Vec<T>> {
        // A count that exceeds the input is capped here, so that it fails below as truncated input
        // and not as an exceeded limit.
        self.hold(
            count.min(r.rest().len()).saturating_mul(size_of::<T>() / size_of::<Value>()),
            r,
        )?;
        let mut items =
            Vec::with_capacity(if self.is_skipping { 0 } else { count.min(MAX_RESERVED) });
        for index in 0..count {
            let start = r.offset();
            let (len, mut skipped) = (items.len(), T::default());
            items.resize_with(len + usize::from(!self.is_skipping), T::default);
            let item = items.get_mut(len).unwrap_or(&mut skipped);
            read(self, item, r).map_err(|error| error.in_element(index).at(start))?;
            r.budget.element(start, r.offset())?;
        }
        Ok(items)
    }
}

fn compose(form: ClassForm, visit: &Visit<'_>, parts: Vec<Value>) -> Result<Value> {
    form.compose(&visit.class.name, parts).ok_or_else(|| {
        Error::invalid_data(format_args!(
            "these bytes are no `{}`; check which Kryo wrote the records",
            visit.class.name
        ))
    })
}

fn pair(tuple: Value) -> Result<(Value, Value)> {
    let invalid = Fault::Invalid(&"a pair");
    let Value::Instance(instance) = tuple else { return Err(invalid.into()) };
    let Value::Tuple(parts) = instance.value else { return Err(invalid.into()) };
    Ok(<[Value; 2]>::try_from(parts).map_err(|_| invalid)?.into())
}

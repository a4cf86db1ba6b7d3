//! Writing dynamic values. A value that carries no class name gets the class that its place
//! requires.

use typeloom_core::backend::{Fault, Writer};
use typeloom_core::descriptor::Basic;
use typeloom_core::{Enum, Error, Instance, Result, Struct, Value};

use super::{Common, KryoWriter, write_message};
use crate::classes::{
    ARRAY_LIST, ClassBody, CollectionFlavor, DynamicShape, EITHER, FLINK_TUPLE, FieldContent,
    HASH_MAP, JavaClass, ObjectBody, ROW, ValueContext, ZONE_ID, ZONE_OFFSET,
};
use crate::wire::{ClassForm, Raw, TextClass, integer, write_locale, write_var};

impl<'c> KryoWriter<'c> {
    pub(super) fn value(
        &mut self,
        value: &Value,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let Some(class) = self.class_of_value(value, place)? else { return self.null(place, w) };
        let (value, detail) = match value {
            Value::Instance(instance) => (&instance.value, &instance.detail),
            _ => (value, &Value::Null),
        };
        let mismatch = || Error::invalid_value(format_args!("the value is no `{}`", class.name));
        let (body, place) = self.begin(class, place, w)?;
        match (body, value) {
            (&ClassBody::Leaf(basic), _) => {
                self.raw(Raw::Usual(basic), &value.as_scalar().ok_or_else(mismatch)?, w)
            }
            (ClassBody::Enum(constants), Value::Enum(constant)) => {
                write_constant(constant, constants, w)
            }
            _ => {
                w.budget.enter()?;
                self.composite(class, body, (value, detail), &place, w)?.ok_or_else(mismatch)?;
                w.budget.leave();
                Ok(())
            }
        }
    }

    /// Returns the class as which `value` is written in `place`, or `None` for a null.
    fn class_of_value(
        &self,
        value: &Value,
        place: &ValueContext<'c>,
    ) -> Result<Option<&'c JavaClass>> {
        let usual = match value {
            Value::Null => return Ok(None),
            Value::Instance(instance) => {
                return self
                    .classes
                    .stated(subclass_for(&instance.class, &instance.value), place)
                    .map(Some);
            }
            Value::Struct(object) => return self.classes.stated(object.class(), place).map(Some),
            Value::Enum(constant) => {
                let class = constant.class().or(place.declared.map(|class| &*class.name));
                let class = class.ok_or_else(|| {
                    Error::invalid_value(
                        "the constant does not say its enum; make it with `Enum::constant`",
                    )
                })?;
                return self.classes.stated(class, place).map(Some);
            }
            Value::String(_) if place.declared.is_some_and(|class| &*class.name == ZONE_ID) => {
                subclass_for(ZONE_ID, value)
            }
            Value::Bytes(_) => "[B",
            Value::List(_) => ARRAY_LIST,
            Value::Map(_) => HASH_MAP,
            Value::Row(_) => ROW,
            Value::Tuple(parts) => &format!("{FLINK_TUPLE}{}", parts.len()),
            Value::Left(_) | Value::Right(_) => match place.declared {
                Some(class) if &*class.name == EITHER => subclass_for(EITHER, value),
                _ => {
                    return Err(Fault::Unwritable(&"an Either in Kryo unless it is Scala's").into());
                }
            },
            _ => {
                return self
                    .classes
                    .class_of_basic(
                        value.as_scalar().map_or(Basic::Void, |scalar| scalar.basic()),
                        place.declared,
                    )
                    .map(Some);
            }
        };
        self.classes.choose(self.classes.find(usual)?, place.declared).map(Some)
    }

    /// Writes a body other than a leaf or an enum. Returns `None` if the value is of the wrong kind
    /// for the body.
    fn composite(
        &mut self,
        class: &'c JavaClass,
        body: &'c ClassBody,
        (value, detail): (&Value, &Value),
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<Option<()>> {
        match (body, value) {
            (
                ClassBody::Object(object @ ObjectBody { shape: DynamicShape::Struct(_), .. }),
                Value::Struct(given),
            ) => self.fields_by_name(object, given, place, w)?,
            (ClassBody::Object(object @ ObjectBody { shape: DynamicShape::Form(form), .. }), _) => {
                let Some(parts) = form.decompose(value, detail, object.fields.len()) else {
                    let lacks_offset = *form == ClassForm::Zoned
                        && *detail == Value::Null
                        && object.fields.len() > 2;
                    return if lacks_offset {
                        Err(Fault::Unwritable(
                            &"a `ZonedDateTime` in Kryo 2 without its offset as the detail",
                        )
                        .into())
                    } else {
                        Ok(None)
                    };
                };
                self.fields(object, place, w, |field| Ok(&parts[object.fields[field].position]))?;
            }
            (ClassBody::Message(message), _) => {
                write_message(&message.to_bytes(value, detail)?, w)?
            }
            (&ClassBody::Serialized(id), _) => {
                let index =
                    self.streams.iter().position(|(own, _)| *own == id).unwrap_or_else(|| {
                        self.streams.push((id, Default::default()));
                        self.streams.len() - 1
                    });
                self.streams[index].1.write(value, detail, w)?;
            }
            (ClassBody::StreamedLocale, _) => {
                let Some(parts) = ClassForm::Text(TextClass::Locale).decompose(value, detail, 3)
                else {
                    return Ok(None);
                };
                write_locale(&parts, self.locales.get_or_insert_default(), w)?;
            }
            (ClassBody::Primitives(Basic::Byte), Value::Bytes(bytes)) => {
                write_var(bytes.len() + 1, w)?;
                w.put(bytes)?;
            }
            (&ClassBody::Primitives(basic), Value::List(items)) => {
                write_var(items.len() + 1, w)?;
                each(items, w, |item, w| self.raw_value(Raw::Usual(basic), item, w))?;
            }
            (ClassBody::Array(component), Value::List(items)) => {
                let place = self.generics.component(class, component, place)?;
                write_var(items.len() + 1, w)?;
                each(items, w, |item, w| self.value(item, &place, w))?;
            }
            (ClassBody::Collection(CollectionFlavor::ScalaMap), Value::Map(entries)) => {
                let pair = |entry: &(Value, Value)| {
                    Instance::new(
                        "scala.Tuple2",
                        Value::Tuple(<[Value; 2]>::from(entry.clone()).into()),
                    )
                    .into()
                };
                self.collection(
                    CollectionFlavor::ScalaMap,
                    &entries.iter().map(pair).collect::<Vec<_>>(),
                    detail,
                    place,
                    w,
                )?;
            }
            (&ClassBody::Collection(style), Value::List(items))
                if style != CollectionFlavor::ScalaMap =>
            {
                self.collection(style, items, detail, place, w)?
            }
            (&ClassBody::Map(style), Value::Map(entries)) => {
                let [keys, values] = self.entries(style, place, entries.len(), detail, w)?;
                each(entries, w, |(key, value), w| {
                    self.value(key, &keys, w)?;
                    self.value(value, &values, w)
                })?;
            }
            (ClassBody::EnumSet, Value::List(members)) => {
                return self.enum_set(members, detail, place, w);
            }
            (ClassBody::BitSet, Value::List(positions)) => return self.bit_set(positions, w),
            _ => return Ok(None),
        }
        Ok(Some(()))
    }

    fn raw_value(&self, raw: Raw, value: &Value, w: &mut Writer<'_>) -> Result<()> {
        let scalar = value.as_scalar().ok_or_else(|| {
            Error::invalid_value(format_args!("expected a {} that is not null", raw.basic().name()))
        })?;
        self.raw(raw, &scalar, w)
    }

    fn fields_by_name(
        &mut self,
        object: &'c ObjectBody,
        given: &Struct,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        if given.names().len() > object.fields.len() {
            let extra = given
                .names()
                .iter()
                .find(|name| object.fields.iter().all(|field| field.name != **name));
            return Err(Error::invalid_value(format_args!(
                "`{}` has no field `{}`",
                given.class(),
                extra.map_or("", String::as_str)
            )));
        }
        self.fields(object, place, w, |index| {
            let name = &object.fields[index].name;
            let in_order = given.values().get(index).filter(|_| given.names()[index] == *name);
            in_order
                .or_else(|| given.get(name))
                .ok_or_else(|| Error::invalid_value("the value lacks this field of its class"))
        })
    }

    fn fields<'v>(
        &mut self,
        object: &'c ObjectBody,
        whole: &ValueContext<'c>,
        w: &mut Writer<'_>,
        value_at: impl Fn(usize) -> Result<&'v Value>,
    ) -> Result<()> {
        let entered = self.generics.enter(object, whole.hints);
        let follows_arguments = matches!(
            object.shape,
            DynamicShape::Form(ClassForm::Optional | ClassForm::FlinkTuple | ClassForm::ScalaTuple)
        );
        for (index, field) in object.fields.iter().enumerate() {
            let written = value_at(index).and_then(|value| match &field.content {
                FieldContent::Raw(raw) => self.raw_value(*raw, value, w),
                FieldContent::Slot(ty) => {
                    let place = self.generics.field(ty, entered);
                    let place = if follows_arguments {
                        self.generics.part(place, whole, field.position)
                    } else {
                        place
                    };
                    self.value(value, &place, w)
                }
            });
            written.map_err(|error| error.in_field(&field.name))?;
        }
        Ok(())
    }

    fn collection(
        &mut self,
        style: CollectionFlavor,
        items: &[Value],
        detail: &Value,
        whole: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let place = self.items(style, whole, items.len(), detail, w, |this, place| {
            let has_nulls = items.iter().any(|item| matches!(item, Value::Null));
            // An element whose class cannot be determined is rejected later, with its path, when it
            // is written.
            let mut classes = items
                .iter()
                .filter_map(|item| this.class_of_value(item, place).transpose())
                .map(Result::ok);
            Ok(match classes.next() {
                None => Common::AllNull,
                Some(Some(class)) if classes.all(|other| other == Some(class)) => {
                    Common::Class { class, has_nulls }
                }
                _ => Common::Nothing { has_nulls },
            })
        })?;
        each(items, w, |item, w| self.value(item, &place, w))
    }

    fn enum_set(
        &mut self,
        members: &[Value],
        detail: &Value,
        whole: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<Option<()>> {
        let element = self.generics.element(CollectionFlavor::Scala, whole)?;
        let class = match (detail, members.first()) {
            (Value::String(name), _) => Some(self.classes.find(name)?),
            (_, Some(first)) => self.class_of_value(first, &element)?,
            _ => element.declared,
        };
        let class = class.ok_or_else(|| {
            Error::invalid_value("an empty `EnumSet` needs the name of its enum as its detail")
        })?;
        let ClassBody::Enum(constants) = self.classes.body(class)? else { return Ok(None) };
        self.class(class, w)?;
        write_var(members.len(), w)?;
        each(members, w, |member, w| match member {
            Value::Enum(constant) if constant.class().is_none_or(|own| own == &*class.name) => {
                write_constant(constant, constants, w)
            }
            _ => Err(Error::invalid_value(format_args!("expected a constant of `{}`", class.name))),
        })
        .map(Some)
    }

    fn bit_set(&mut self, positions: &[Value], w: &mut Writer<'_>) -> Result<Option<()>> {
        let position = |value| usize::try_from(integer::<i32>(value)?).ok();
        let Some(positions) = positions.iter().map(position).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let count = positions.iter().max().map_or(0, |last| last / 64 + 1);
        write_var(count, w)?;
        let bytes = w.zeros(8 * count)?;
        for position in positions {
            let bit = self.version.ordered((1u64 << (position % 64)).to_be_bytes());
            bytes[position / 64 * 8..].iter_mut().zip(bit).for_each(|(byte, bit)| *byte |= bit);
        }
        Ok(Some(()))
    }
}

/// Returns the subclass that `value` implies if `class` is `ZoneId` or Scala's `Option` or
/// `Either`. Any other class is returned unchanged.
fn subclass_for<'a>(class: &'a str, value: &Value) -> &'a str {
    match (class, value) {
        ("scala.Option", Value::Null) => "scala.None$",
        ("scala.Option", _) => "scala.Some",
        (EITHER, Value::Left(_)) => "scala.util.Left",
        (EITHER, _) => "scala.util.Right",
        (ZONE_ID, Value::String(zone)) if zone == "Z" || zone.starts_with(['+', '-']) => {
            ZONE_OFFSET
        }
        (ZONE_ID, _) => "java.time.ZoneRegion",
        _ => class,
    }
}

fn write_constant(constant: &Enum, constants: &[Enum], w: &mut Writer<'_>) -> Result<()> {
    let ordinal = constants.iter().position(|own| own == constant).ok_or_else(|| {
        let error =
            Error::invalid_value(format_args!("the enum has no constant `{}`", constant.variant()));
        error.with_suggestion(constant.variant(), constants.iter().map(Enum::variant))
    })?;
    Ok(write_var(ordinal + 1, w)?)
}

fn each<T>(
    items: &[T],
    w: &mut Writer<'_>,
    mut write: impl FnMut(&T, &mut Writer<'_>) -> Result<()>,
) -> Result<()> {
    for (index, item) in items.iter().enumerate() {
        let start = w.offset();
        write(item, w).map_err(|error| error.in_element(index))?;
        w.budget.element(start, w.offset())?;
    }
    Ok(())
}

//! The objects of a stream as dynamic values.

use typeloom_core::backend::{Budget, Fault, Item, Limits, ObjectReader, Reader, StreamField};
use typeloom_core::java::{BigDecimal, BigInteger, Char, Date, Instant, LocalDate};
use typeloom_core::{Enum, Error, ErrorKind, Result, Struct, Value};

/// The names of the extra fields that hold the objects and bytes that a class writes with custom
/// code.
const OBJECTS: &str = "$objects";
const BYTES: &str = "$bytes";

/// This many bytes of an object count as one value against the limit on values. Sizes matter
/// because a shared object is copied for each reference to it.
const BYTES_PER_VALUE: usize = size_of::<Value>();

pub(super) fn of(stream: &ObjectReader, item: Item, budget: &mut Budget) -> Result<Value> {
    ValueBuilder { stream, budget, open: Vec::new() }.value(item)
}

struct ValueBuilder<'a> {
    stream: &'a ObjectReader,
    budget: &'a mut Budget,
    /// The objects around the current one.
    open: Vec<Item>,
}

impl ValueBuilder<'_> {
    fn value(&mut self, item: Item) -> Result<Value> {
        let stream = self.stream;
        let text = stream.text(item);
        let size = text.map_or(stream.bytes(item).len(), str::len);
        self.budget.hold_values(1 + size / BYTES_PER_VALUE)?;
        let class = match (stream.class_name(item), text) {
            _ if item == Item::Null => return Ok(Value::Null),
            (Some(class), Some(constant)) => return Ok(Enum::constant(class, constant).into()),
            (None, Some(text)) => return Ok(text.into()),
            (None, None) => return Err(Fault::LoneSurrogate.into()),
            (Some(class), None) if stream.is_class(item) => return Ok(class.into()),
            (Some(class), None) => class,
        };
        if self.open.contains(&item) {
            let message = format_args!("this `{class}` contains itself, which no value can show");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        self.budget.enter()?;
        self.open.push(item);
        let value = self.object(class, item)?;
        self.open.pop();
        self.budget.leave();
        Ok(value)
    }

    fn object(&mut self, class: &str, item: Item) -> Result<Value> {
        let elements = self.stream.elements(item);
        if let Some(value) = self.single_value(class, item) {
            return Ok(value);
        }
        // A sorted set writes its comparator first, and a concurrent map ends with two nulls.
        match class.strip_prefix("java.util.").unwrap_or_default() {
            "ArrayList" | "LinkedList" | "ArrayDeque" | "HashSet" | "LinkedHashSet" => {
                self.list(elements)
            }
            "TreeSet" => self.list(elements.get(1..).unwrap_or_default()),
            "HashMap" | "LinkedHashMap" | "TreeMap" | "Hashtable" => self.map(elements),
            "concurrent.ConcurrentHashMap" => {
                self.map(&elements[..elements.len().saturating_sub(2)])
            }
            _ => match class.as_bytes() {
                b"[B" => Ok(self.stream.bytes(item).to_vec().into()),
                [b'[', b'L' | b'[', ..] => self.list(elements),
                &[b'[', letter] => self.primitives(letter, self.stream.bytes(item)),
                _ => self.by_fields(class, item),
            },
        }
    }

    /// Converts an object of a JDK class that represents a single value, such as a number, a time
    /// or a UUID.
    fn single_value(&self, class: &str, item: Item) -> Option<Value> {
        let stream = self.stream;
        let number = |name| match stream.field(item, name)? {
            Item::Number(number) => Some(number),
            _ => None,
        };
        let mut written = Reader::new(stream.bytes(item), &Limits::NONE);
        Some(match class.strip_prefix("java.")? {
            "lang.Boolean" | "lang.Byte" | "lang.Character" | "lang.Short" | "lang.Integer"
            | "lang.Long" | "lang.Float" | "lang.Double" => {
                primitive(stream.fields(item).next()?.letter, number("value")?)
            }
            "math.BigInteger" => self.big_integer(item)?.into(),
            "math.BigDecimal" => {
                let unscaled = self.big_integer(stream.field(item, "intVal")?)?;
                BigDecimal::new(unscaled, number("scale")? as i32).into()
            }
            "util.Date" => Date(i64::from_be_bytes(written.array().ok()?)).into(),
            "util.UUID" => {
                let [high, low] = [number("mostSigBits")?, number("leastSigBits")?];
                Value::Uuid(u128::from(high as u64) << 64 | u128::from(low as u64))
            }
            // All of `java.time` goes through this class, behind a byte that says which type it is.
            "time.Ser" => match written.byte().ok()? {
                2 => {
                    let seconds = i64::from_be_bytes(written.array().ok()?);
                    Instant::new(seconds, u32::from_be_bytes(written.array().ok()?))?.into()
                }
                3 => {
                    let year = i32::from_be_bytes(written.array().ok()?);
                    let [month, day] = written.array().ok()?;
                    LocalDate::new(year, month, day)?.into()
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    fn big_integer(&self, item: Item) -> Option<BigInteger> {
        let magnitude = self.stream.bytes(self.stream.field(item, "magnitude")?);
        let mut bytes = [&[0], magnitude].concat();
        if self.stream.field(item, "signum")? == Item::Number(-1) {
            // Two's complement: every bit above the lowest set one is flipped.
            let last = bytes.iter().rposition(|&byte| byte != 0)?;
            bytes[last] = bytes[last].wrapping_neg();
            bytes[..last].iter_mut().for_each(|byte| *byte = !*byte);
        }
        Some(BigInteger::from_be_bytes(&bytes))
    }

    fn by_fields(&mut self, class: &str, item: Item) -> Result<Value> {
        let stream = self.stream;
        let mut declared = Vec::from_iter(stream.fields(item));
        // The sort is stable, so a subclass's field stays in front of the one that it hides.
        declared.sort_by_key(|field| field.name);
        let mut fields: Vec<(String, Value)> = Vec::new();
        for (index, &StreamField { name, letter, value, .. }) in declared.iter().enumerate() {
            let hiding =
                declared[..index].iter().rev().take_while(|other| other.name == name).count();
            self.budget.hold_values(1 + hiding + name.len() / BYTES_PER_VALUE)?;
            let value = match value {
                Item::Number(number) => primitive(letter, number),
                // An exception that has no cause holds itself in that field.
                _ if value == item && name == "cause" => Value::Null,
                _ => self.value(value).map_err(|error| error.in_field(name))?,
            };
            fields.push(("super.".repeat(hiding) + name, value));
        }
        if !stream.elements(item).is_empty() {
            let objects =
                self.list(stream.elements(item)).map_err(|error| error.in_field(OBJECTS))?;
            fields.push((OBJECTS.into(), objects));
        }
        if !stream.bytes(item).is_empty() {
            fields.push((BYTES.into(), stream.bytes(item).to_vec().into()));
        }
        Ok(Struct::new(class, fields).into())
    }

    fn list(&mut self, items: &[Item]) -> Result<Value> {
        let element =
            |(index, &item)| self.value(item).map_err(|error: Error| error.in_element(index));
        items.iter().enumerate().map(element).collect::<Result<_>>().map(Value::List)
    }

    fn map(&mut self, keys_and_values: &[Item]) -> Result<Value> {
        let (pairs, []) = keys_and_values.as_chunks() else {
            return Err(Fault::Invalid(&"a value for each key").into());
        };
        let mut entries = Vec::new();
        for (index, &[key, value]) in pairs.iter().enumerate() {
            let in_entry = |error: Error| error.in_element(index);
            entries
                .push((self.value(key).map_err(in_entry)?, self.value(value).map_err(in_entry)?));
        }
        Ok(Value::Map(entries))
    }

    fn primitives(&mut self, letter: u8, bytes: &[u8]) -> Result<Value> {
        let width = match letter {
            b'Z' => 1,
            b'C' | b'S' => 2,
            b'F' | b'I' => 4,
            _ => 8,
        };
        self.budget.hold_values(bytes.len() / width)?;
        let bits = |bytes: &[u8]| bytes.iter().fold(0, |bits, &byte| bits << 8 | i64::from(byte));
        Ok(Value::List(bytes.chunks(width).map(|bytes| primitive(letter, bits(bytes))).collect()))
    }
}

/// Builds a primitive of the JVM type `letter` from the low bits of `bits`.
fn primitive(letter: u8, bits: i64) -> Value {
    match letter {
        b'Z' => (bits != 0).into(),
        b'B' => (bits as i8).into(),
        b'C' => Char(bits as u16).into(),
        b'S' => (bits as i16).into(),
        b'I' => (bits as i32).into(),
        b'F' => f32::from_bits(bits as u32).into(),
        b'D' => f64::from_bits(bits as u64).into(),
        _ => bits.into(),
    }
}

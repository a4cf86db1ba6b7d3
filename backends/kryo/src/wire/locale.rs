//! A `Locale` in Kryo 2, which hands it to Java's own serialization.

use typeloom_core::backend::{Fault, ObjectReader, ObjectWriter, Reader, StreamClass, Writer};
use typeloom_core::{Error, ErrorKind, Result, Value};

const STRING: &str = "Ljava/lang/String;";
const LOCALE: StreamClass<'_> = StreamClass {
    name: "java.util.Locale",
    version: 0x7ef8_1160_9c30_f9ec,
    fields: &[
        ("I", "hashcode"),
        (STRING, "country"),
        (STRING, "extensions"),
        (STRING, "language"),
        (STRING, "script"),
        (STRING, "variant"),
    ],
    writes_more: true,
    superclass: None,
};

/// The fields that Kryo 5 also writes, in Kryo 5's order.
const PARTS: [&str; 3] = ["language", "country", "variant"];

pub(crate) fn read_locale(stream: &mut ObjectReader, r: &mut Reader<'_>) -> Result<Vec<Value>> {
    let locale = stream.read(r)?;
    let text = |name| stream.text(stream.field(locale, name)?);
    if ["script", "extensions"].into_iter().filter_map(text).any(|text| !text.is_empty()) {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "typeloom cannot read a `Locale` that has a script or extensions",
        ));
    }
    let parts = PARTS.into_iter().map(|name| text(name).map(Value::from)).collect::<Option<_>>();
    Ok(parts
        .filter(|_| stream.class_name(locale) == Some(LOCALE.name))
        .ok_or(Fault::Invalid(&"a locale"))?)
}

pub(crate) fn write_locale(
    parts: &[Value],
    stream: &mut ObjectWriter,
    w: &mut Writer<'_>,
) -> Result<()> {
    const NO_HASH_YET: i32 = -1;
    stream.object(&LOCALE, w)?;
    w.put(&NO_HASH_YET.to_be_bytes())?;
    for (_, name) in &LOCALE.fields[1..] {
        match PARTS.iter().zip(parts).find(|(part, _)| *part == name) {
            Some((_, Value::String(text))) => stream.string(Some(text), w),
            _ => stream.string(Some(""), w),
        }?;
    }
    stream.end(w)
}

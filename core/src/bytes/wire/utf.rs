//! Java's `writeUTF`, which holds the names of classes and fields.
//!
//! It is UTF-8 of each UTF-16 unit by itself, with NUL in two bytes, after a `u16` byte count.

use super::{Fault, NativeBytes, Reader, Writer};

pub(crate) fn write(name: &str, w: &mut Writer<'_>) -> Result<(), Fault> {
    let mut bytes = Vec::with_capacity(name.len());
    for unit in name.encode_utf16() {
        let six_bits = |shift: u16| 0x80 | (unit >> shift & 0x3f) as u8;
        match unit {
            1..0x80 => bytes.push(unit as u8),
            0 | 0x80..0x800 => bytes.extend([0xc0 | (unit >> 6) as u8, six_bits(0)]),
            0x800.. => bytes.extend([0xe0 | (unit >> 12) as u8, six_bits(6), six_bits(0)]),
        }
    }
    let len = u16::try_from(bytes.len()).map_err(|_| Fault::Unwritable(&"a name over 64 KiB"))?;
    len.write(w)?;
    w.put(&bytes)
}

pub(crate) fn read(r: &mut Reader<'_>) -> Result<String, Fault> {
    let len = u16::read(r)?;
    decode(r.take(len.into())?)
}

/// Decodes modified UTF-8 that has no byte count in front.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Fault> {
    const MALFORMED: Fault = Fault::Invalid(&"a name in Java's modified UTF-8");
    let mut units = Vec::with_capacity(bytes.len());
    let mut bytes = bytes.iter().map(|&byte| u16::from(byte));
    while let Some(first) = bytes.next() {
        let mut six_bits =
            || bytes.next().filter(|byte| byte >> 6 == 2).map(|byte| byte & 0x3f).ok_or(MALFORMED);
        units.push(match first {
            ..0x80 => first,
            0xc0..0xe0 => (first & 0x1f) << 6 | six_bits()?,
            0xe0..0xf0 => first << 12 | six_bits()? << 6 | six_bits()?,
            _ => return Err(MALFORMED),
        });
    }
    String::from_utf16(&units).map_err(|_| MALFORMED)
}

impl Reader<'_> {
    /// Reads what Java's `writeUTF` wrote.
    pub fn java_utf(&mut self) -> Result<String, Fault> {
        read(self)
    }
}

impl Writer<'_> {
    /// Writes as Java's `writeUTF` does.
    pub fn java_utf(&mut self, text: &str) -> Result<(), Fault> {
        write(text, self)
    }
}

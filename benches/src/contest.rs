//! A race to encode and one to decode, in which every result is checked first.

use std::fmt::Debug;
use std::hint::black_box;

use typeloom::{Serializer, TypeInfo};

use crate::race::{Race, Report, Times};
use crate::records::Records;

/// Contestants that write and read the same values.
pub struct Contest<'a, T> {
    values: &'a [T],
    encode: Race<'a>,
    decode: Race<'a>,
}

impl<'a, T: PartialEq + Debug> Contest<'a, T> {
    pub fn new(values: &'a [T]) -> Self {
        Self { values, encode: Race::new(values.len()), decode: Race::new(values.len()) }
    }

    pub fn enter(
        mut self,
        name: &str,
        mut write: impl FnMut(&T, &mut Vec<u8>) + 'a,
        read: impl Fn(&[u8]) -> T + 'a,
    ) -> Self {
        let (values, mut out) = (self.values, Vec::new());
        let mut record = |value| {
            out.clear();
            write(value, &mut out);
            out.clone()
        };
        let records = Vec::from_iter(values.iter().map(&mut record));
        let records = Records::from_iter(records);
        assert!(
            records.iter().zip(values).all(|(bytes, value)| read(bytes) == *value),
            "{name} misread a record"
        );
        self.encode.enter(name, move || {
            for value in values {
                out.clear();
                write(value, &mut out);
                black_box(&out[..]);
            }
        });
        self.decode
            .enter(name, move || records.iter().for_each(|bytes| _ = black_box(&read(bytes))));
        self
    }

    pub fn typeloom(self, name: &str, serializer: &'a Serializer<T>) -> Self
    where
        T: TypeInfo,
    {
        self.enter(
            name,
            |value, out| serializer.serialize(value, out).unwrap(),
            |bytes| serializer.deserialize(bytes).unwrap(),
        )
    }

    /// The times to encode and to decode.
    pub fn times(mut self) -> [Times; 2] {
        [self.encode.run(), self.decode.run()]
    }

    /// Reports each contestant whose name starts with typeloom against `peer`, with a target to
    /// encode and one to decode.
    pub fn run(self, title: &str, (peer, targets): (&str, [f64; 2]), report: &mut Report) {
        let races = ["encode", "decode"].into_iter().zip(self.times());
        for ((way, times), target) in races.zip(targets) {
            times.print(&format!("{title} {way}"));
            for (name, time) in &times.0 {
                if let Some(detail) = name.strip_prefix("typeloom") {
                    report.add(
                        &format!("{title}{detail}, {way}"),
                        *time,
                        (peer, times.of(peer)),
                        target,
                    );
                }
            }
        }
    }
}

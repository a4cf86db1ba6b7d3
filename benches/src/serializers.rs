//! The serializers that share records with a Flink job.

use std::hint::black_box;

use typeloom::{Deserializer, ExecutionConfig, Serializer, Snapshot, TypeInfo, Value};

use crate::race::Race;
use crate::records::Records;

pub struct Serializers<T> {
    pub writer: Serializer<T>,
    pub reader: Deserializer<T>,
    pub dynamic: Serializer<Value>,
}

impl<T: TypeInfo> Serializers<T> {
    pub fn of(snapshot: &Snapshot, config: &ExecutionConfig) -> Self {
        Self {
            writer: config.create_serializer_for(snapshot).unwrap(),
            reader: config.restore(snapshot).unwrap(),
            dynamic: snapshot.create_serializer(config).unwrap(),
        }
    }

    /// Sets up a race of "encode", "decode" and "dynamic decode". Callers can add contestants.
    pub fn race<'a>(&'a self, values: &'a [T], records: &'a Records) -> Race<'a> {
        let Self { writer, reader, dynamic } = self;
        let mut out = Vec::new();
        let mut race = Race::new(values.len());
        race.enter("encode", move || {
            for value in values {
                out.clear();
                writer.serialize(value, black_box(&mut out)).unwrap();
            }
        });
        race.enter("decode", || {
            records.iter().for_each(|record| _ = black_box(reader.deserialize(record).unwrap()))
        });
        race.enter("dynamic decode", || {
            records.iter().for_each(|record| _ = black_box(dynamic.deserialize(record).unwrap()))
        });
        race
    }
}

//! Messages in Confluent's framing beside the bare datums in them.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hint::black_box;

use prost::Message;
use typeloom::avro::Avro;
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::records::Records;
use typeloom_benches::workloads::{RECORDS, Seeded, seeded};
use typeloom_confluent::{
    AvroReader, AvroWriter, Format, ProtobufReader, ProtobufWriter, Schema, SchemaId,
};

const TARGET: f64 = 1.1;
const ID: SchemaId = SchemaId::Number(1);

/// One way to write and read a value.
struct Contestant<W, R> {
    write: W,
    read: R,
}

impl<W, R> Contestant<W, R> {
    /// Checks that every value survives a round trip, then enters both races under `name`.
    fn enter<'a, T: PartialEq + Debug>(self, name: &str, values: &'a [T], races: &mut [Race<'a>; 2])
    where
        W: Fn(&T, &mut Vec<u8>) + 'a,
        R: FnMut(&[u8]) -> T + 'a,
    {
        let Self { write, mut read } = self;
        let mut records = Vec::new();
        for value in values {
            let mut record = Vec::new();
            write(value, &mut record);
            assert_eq!(read(&record), *value);
            records.push(record);
        }
        let records = Records::from_iter(records);

        let [encode, decode] = races;
        let mut out = Vec::new();
        encode.enter(name, move || {
            for value in values {
                out.clear();
                write(value, &mut out);
                black_box(&out);
            }
        });
        decode.enter(name, move || records.iter().for_each(|bytes| _ = black_box(read(bytes))));
    }
}

fn run(title: &str, races: [Race<'_>; 2], report: &mut Report) {
    for (way, mut race) in ["encode", "decode"].into_iter().zip(races) {
        let what = format!("framed {title}, {way}");
        let times = race.run();
        times.print(&what);
        report.add(&what, times.of("typeloom"), times.best_peer(), TARGET);
    }
}

fn avro<T: TypeInfo + PartialEq + Debug>(name: &str, values: &[T], report: &mut Report) {
    let config = ExecutionConfig::new();
    let avro = Avro::<T>::new(&config).unwrap();
    let registry = HashMap::from([(ID, Schema::new(Format::Avro, avro.schema()))]);
    let writer = AvroWriter::<T>::new(ID, &registry, &config).unwrap();
    let mut reader = AvroReader::<T>::new(registry, &config).unwrap();

    let mut races = [Race::new(values.len()), Race::new(values.len())];
    let framed = Contestant {
        write: |value: &T, out: &mut Vec<u8>| writer.write(value, out).unwrap(),
        read: |bytes: &[u8]| reader.read(bytes).unwrap(),
    };
    let bare = Contestant {
        write: |value: &T, out: &mut Vec<u8>| avro.serializer().serialize(value, out).unwrap(),
        read: |bytes: &[u8]| avro.serializer().deserialize(bytes).unwrap(),
    };
    framed.enter("typeloom", values, &mut races);
    bare.enter("bare datum", values, &mut races);
    run(&format!("Avro, {name}"), races, report);
}

#[derive(Clone, PartialEq, Message)]
struct Event {
    #[prost(int64, tag = "1")]
    id: i64,
    #[prost(string, tag = "2")]
    name: String,
    #[prost(string, repeated, tag = "3")]
    tags: Vec<String>,
    #[prost(int64, tag = "4")]
    time: i64,
}

const EVENT_PROTO: &str = r#"syntax = "proto3";
    message Event { int64 id = 1; string name = 2; repeated string tags = 3; int64 time = 4; }"#;

fn protobuf(report: &mut Report) {
    let values = seeded(RECORDS, |seeded| {
        let event = seeded.event();
        Event { id: event.id, name: event.name, tags: event.tags, time: event.time }
    });
    let registry = HashMap::from([(ID, Schema::new(Format::Protobuf, EVENT_PROTO))]);
    let writer = ProtobufWriter::<Event>::new("Event", ID, &registry).unwrap();
    let mut reader = ProtobufReader::<Event>::new("Event", registry);

    let mut races = [Race::new(RECORDS), Race::new(RECORDS)];
    let framed = Contestant {
        write: |value: &Event, out: &mut Vec<u8>| writer.write(value, out).unwrap(),
        read: |bytes: &[u8]| reader.read(bytes).unwrap(),
    };
    let bare = Contestant {
        write: |value: &Event, out: &mut Vec<u8>| value.encode(out).unwrap(),
        read: |bytes: &[u8]| Event::decode(bytes).unwrap(),
    };
    framed.enter("typeloom", &values, &mut races);
    bare.enter("bare prost", &values, &mut races);
    run("Protobuf, event", races, report);
}

fn main() {
    let report = &mut Report::default();
    if is_selected("avro") {
        avro("event", &seeded(RECORDS, Seeded::event), report);
        avro("log", &seeded(RECORDS, Seeded::log), report);
        avro("ticks", &seeded(RECORDS, Seeded::ticks), report);
    }
    if is_selected("protobuf") {
        protobuf(report);
    }
    report.print();
}

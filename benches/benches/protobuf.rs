//! Protobuf beside prost's generated code, and its JSON beside prost-reflect's.
//!
//! One struct has both derives, so both sides write the very same values.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hint::black_box;

use prost::Message;
use prost_reflect::{DynamicMessage, SerializeOptions};
use rand::RngExt;
use typeloom::protobuf::{Files, Protobuf};
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_benches::contest::Contest;
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::records::Records;
use typeloom_benches::workloads::{RECORDS, Seeded, seeded};
use typeloom_json::Printer;

macro_rules! messages {
    ($($name:ident { $($number:literal $field:ident: $ty:ty = ($($prost:tt)*),)* })*) => {$(
        #[derive(Clone, PartialEq, Message, TypeInfo)]
        struct $name {$(
            #[prost($($prost)*, tag = $number)]
            #[type_info(number = $number)]
            $field: $ty,
        )*}
    )*};
}

messages! {
    Event {
        1 id: i64 = (int64),
        2 name: String = (string),
        3 tags: Vec<String> = (string, repeated),
        4 related: Vec<Named> = (message, repeated),
        5 count: i32 = (int32),
        6 level: i32 = (int32),
        7 time: i64 = (int64),
    }
    Named {
        1 id: i64 = (int64),
        2 name: String = (string),
    }
    Log {
        1 address: String = (string),
        2 user: String = (string),
        3 request: String = (string),
        4 agent: String = (string),
        5 time: i64 = (int64),
        6 status: i32 = (int32),
        7 size: i64 = (int64),
    }
    Nine {
        1 count0: i32 = (int32), 2 time0: i64 = (int64), 3 mean0: f64 = (double),
        4 count1: i32 = (int32), 5 time1: i64 = (int64), 6 mean1: f64 = (double),
        7 count2: i32 = (int32), 8 time2: i64 = (int64), 9 mean2: f64 = (double),
    }
    Vector {
        1 id: i64 = (int64),
        2 values: Vec<f32> = (float, repeated),
        3 counts: Vec<u32> = (uint32, repeated),
    }
    Mesh {
        1 triangles: Vec<Triangle> = (message, repeated),
    }
    Triangle {
        1 a: Option<Point> = (message, optional),
        2 b: Option<Point> = (message, optional),
        3 c: Option<Point> = (message, optional),
    }
    Point {
        1 x: f32 = (float), 2 y: f32 = (float), 3 z: f32 = (float),
    }
    Headers {
        1 id: i64 = (int64),
        2 headers: HashMap<String, String> = (map = "string, string"),
    }
    Sparse {
        1 status: Option<String> = (string, optional),
        2 city: Option<String> = (string, optional),
        3 id: Option<i64> = (int64, optional),
        4 store: Option<i64> = (int64, optional),
        5 gift: Option<bool> = (bool, optional),
        16 note: Option<String> = (string, optional),
        17 quantity: Option<i64> = (int64, optional),
        18 total: Option<f64> = (double, optional),
        19 express: Option<bool> = (bool, optional),
    }
    Visit {
        1 id: i64 = (int64),
        2 steps: Vec<Step> = (message, repeated),
    }
}

#[derive(Clone, PartialEq, Message, TypeInfo)]
struct Step {
    #[prost(oneof = "Action", tags = "1, 2, 3")]
    action: Option<Action>,
}

#[derive(Clone, PartialEq, prost::Oneof, TypeInfo)]
enum Action {
    #[prost(string, tag = 1)]
    #[type_info(number = 1)]
    View(String),
    #[prost(message, tag = 2)]
    #[type_info(number = 2)]
    Buy(Named),
    #[prost(int32, tag = 3)]
    #[type_info(number = 3)]
    Wait(i32),
}

fn event(seeded: &mut Seeded) -> Event {
    let event = seeded.event();
    let related =
        event.related.into_iter().map(|own| Named { id: own.id, name: own.name }).collect();
    let (id, count, level, time) = (event.id, event.count, event.level, event.time);
    Event { id, name: event.name, tags: event.tags, related, count, level, time }
}

fn log(seeded: &mut Seeded) -> Log {
    let log = seeded.log();
    let (time, status, size) = (log.time, log.status, log.size);
    Log {
        address: log.address,
        user: log.user,
        request: log.request,
        agent: log.agent,
        time,
        status,
        size,
    }
}

fn nine(seeded: &mut Seeded) -> Nine {
    let typeloom_benches::shapes::Nine {
        count0,
        time0,
        mean0,
        count1,
        time1,
        mean1,
        count2,
        time2,
        mean2,
    } = seeded.nine();
    Nine { count0, time0, mean0, count1, time1, mean1, count2, time2, mean2 }
}

fn vector(seeded: &mut Seeded) -> Vector {
    let vector = seeded.vector();
    Vector {
        id: vector.id,
        values: vector.values,
        counts: seeded.many(32..=96, |own| own.0.random_range(0..1000)),
    }
}

fn mesh(seeded: &mut Seeded) -> Mesh {
    let point = |seeded: &mut Seeded| {
        Some(Point { x: seeded.0.random(), y: seeded.0.random(), z: seeded.0.random() })
    };
    Mesh {
        triangles: seeded.many(10..=30, |own| Triangle {
            a: point(own),
            b: point(own),
            c: point(own),
        }),
    }
}

fn headers(seeded: &mut Seeded) -> Headers {
    let headers = seeded.headers();
    Headers { id: headers.id, headers: headers.headers }
}

fn sparse(seeded: &mut Seeded) -> Sparse {
    let text = |seeded: &mut Seeded| seeded.maybe(0.8, |own| own.word(3..=20));
    let long = |seeded: &mut Seeded| seeded.maybe(0.8, |own| own.0.random_range(0..10_000_000));
    let flag = |seeded: &mut Seeded| seeded.maybe(0.8, |own| own.0.random());
    Sparse {
        status: text(seeded),
        city: text(seeded),
        id: long(seeded),
        store: long(seeded),
        gift: flag(seeded),
        note: text(seeded),
        quantity: long(seeded),
        total: seeded.maybe(0.8, |own| own.0.random()),
        express: flag(seeded),
    }
}

fn visit(seeded: &mut Seeded) -> Visit {
    let action = |seeded: &mut Seeded| match seeded.0.random_range(0..3) {
        0 => Action::View(seeded.word(5..=20)),
        1 => {
            Action::Buy(Named { id: seeded.0.random_range(0..100_000), name: seeded.word(5..=12) })
        }
        _ => Action::Wait(seeded.0.random_range(0..600)),
    };
    Visit {
        id: seeded.millis(),
        steps: seeded.many(4..=12, |own| Step { action: Some(action(own)) }),
    }
}

fn race<T: Message + Default + TypeInfo + Clone + PartialEq + Debug>(
    name: &str,
    draw: fn(&mut Seeded) -> T,
    report: &mut Report,
) {
    if !is_selected(name) {
        return;
    }
    let (config, values) = (ExecutionConfig::new(), seeded(RECORDS, draw));
    let protobuf = Protobuf::<T>::new(&config).unwrap();
    let ours = protobuf.serializer();
    Contest::new(&values)
        .typeloom("typeloom", ours)
        .enter("prost", |value, out| value.encode_raw(out), |bytes| T::decode(bytes).unwrap())
        .run(name, ("prost", [0.6, 0.85]), report);

    let records = Records::from_iter(values.iter().map(Message::encode_to_vec).collect::<Vec<_>>());
    let mut reused = T::default();
    let times = Race::new(values.len())
        .enter("typeloom", || {
            for mut record in records.iter() {
                ours.deserialize_into(&mut reused, &mut record).unwrap();
                black_box(&reused);
            }
        })
        .enter("prost", || {
            records.iter().for_each(|record| _ = black_box(&T::decode(record).unwrap()))
        })
        .run();
    report.add(&format!("{name}, reusing"), times.of("typeloom"), times.best_peer(), 0.5);

    // A message of a later version, with an unknown field in front.
    let unusual = Records::from_iter(Vec::from_iter(
        records.iter().map(|record| [&[0xc0, 0x3e, 1], record].concat()),
    ));
    assert!(
        unusual
            .iter()
            .zip(&values)
            .all(|(record, value)| ours.deserialize(record).unwrap() == *value)
    );
    let times = Race::new(values.len())
        .enter("typeloom", || {
            unusual.iter().for_each(|record| _ = black_box(&ours.deserialize(record).unwrap()))
        })
        .enter("prost", || {
            unusual.iter().for_each(|record| _ = black_box(&T::decode(record).unwrap()))
        })
        .run();
    report.add(&format!("{name}, out of order"), times.of("typeloom"), times.best_peer(), 0.85);

    to_json(name, (protobuf.schema(), protobuf.message_name()), &records, report);
}

fn to_json(name: &str, (schema, message): (&str, &str), records: &Records, report: &mut Report) {
    let config = ExecutionConfig::new();
    let dynamic = Protobuf::with_schema(schema, message, &config).unwrap().serializer().clone();
    let printer = Printer::new(&dynamic.snapshot(), &config).unwrap();
    let descriptor = Files::new(schema).message(message).unwrap();
    let options =
        SerializeOptions::new().use_proto_field_name(true).stringify_64_bit_integers(false);
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    let times = Race::new(records.iter().count())
        .enter("typeloom", || {
            for mut record in records.iter() {
                ours.clear();
                dynamic.read_with(&mut record, |input| printer.print(input, &mut ours)).unwrap();
                black_box(&ours);
            }
        })
        .enter("prost-reflect", || {
            for record in records.iter() {
                theirs.clear();
                let message = DynamicMessage::decode(descriptor.clone(), record).unwrap();
                message
                    .serialize_with_options(&mut serde_json::Serializer::new(&mut theirs), &options)
                    .unwrap();
                black_box(&theirs);
            }
        })
        .run();
    report.add(&format!("{name}, to JSON"), times.of("typeloom"), times.best_peer(), 0.25);
}

fn main() {
    let mut report = Report::default();
    race("event", event, &mut report);
    race("log", log, &mut report);
    race("nine", nine, &mut report);
    race("vector", vector, &mut report);
    race("mesh", mesh, &mut report);
    race("headers", headers, &mut report);
    race("sparse", sparse, &mut report);
    race("visit", visit, &mut report);
    report.print();
}

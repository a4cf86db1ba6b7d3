//! The types that a Cargo feature makes native, each beside the type that it stands for, and the
//! codec for tokio beside a decode from a slice.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hint::black_box;
use std::net::{IpAddr, Ipv4Addr};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use ordered_float::OrderedFloat;
use rand::RngExt;
use smallvec::SmallVec;
use smol_str::SmolStr;
use tokio_util::bytes::BytesMut;
use tokio_util::codec::Decoder;
use typeloom::avro::Avro;
use typeloom::{ExecutionConfig, TypeInfo, java};
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::workloads::*;

#[derive(TypeInfo, Debug, PartialEq)]
struct Four<T> {
    a: T,
    b: T,
    c: T,
    d: T,
}

fn enter<'a, T: TypeInfo + PartialEq + Debug>(
    races: &mut [Race<'a>; 2],
    (name, config): (&str, &ExecutionConfig),
    values: &'a [T],
) {
    let serializer = config.create_serializer::<T>().unwrap();
    let records = Vec::from_iter(values.iter().map(|value| serializer.to_bytes(value).unwrap()));
    assert_eq!(serializer.deserialize(&records[0]).unwrap(), values[0]);
    let writer = serializer.clone();
    let mut buffer = Vec::new();
    races[0].enter(name, move || {
        for value in values {
            buffer.clear();
            writer.serialize(value, black_box(&mut buffer)).unwrap();
        }
    });
    races[1].enter(name, move || {
        records.iter().for_each(|record| drop(black_box(serializer.deserialize(record).unwrap())));
    });
}

fn beside_twin<T: TypeInfo + PartialEq + Debug, Twin: TypeInfo + PartialEq + Debug>(
    name: &str,
    draw: impl Fn(&mut Seeded) -> Twin,
    convert: impl Fn(&Twin) -> T,
    report: &mut Report,
) {
    if !is_selected(name) {
        return;
    }
    let twins = seeded(2000, |s| Four { a: draw(s), b: draw(s), c: draw(s), d: draw(s) });
    let ours = Vec::from_iter(twins.iter().map(|Four { a, b, c, d }| Four {
        a: convert(a),
        b: convert(b),
        c: convert(c),
        d: convert(d),
    }));
    let avro = ExecutionConfig::new().enable_force_avro().clone();
    for (backend, config) in [("native", ExecutionConfig::new()), ("avro", avro)] {
        let mut races = [Race::new(ours.len()), Race::new(ours.len())];
        enter(&mut races, ("ours", &config), &ours);
        enter(&mut races, ("twin", &config), &twins);
        for (way, mut race) in ["encode", "decode"].into_iter().zip(races) {
            let times = race.run();
            let against = format!("its twin's {:.0} ns", times.of("twin"));
            report.add(
                &format!("{name}, {backend}, {way}"),
                times.of("ours"),
                (&against, times.of("twin")),
                1.2,
            );
        }
    }
}

/// A record of about 1 MB arrives in chunks of 8 KiB.
fn codec(report: &mut Report) {
    let config = ExecutionConfig::new();
    let events = seeded(7000, Seeded::event);
    let avro = Avro::new(&config).unwrap().serializer().clone();
    for (backend, serializer) in [("native", config.create_serializer().unwrap()), ("avro", avro)] {
        let record = serializer.to_bytes(&events).unwrap();
        let in_chunks = || {
            let mut codec = serializer.codec();
            let mut input = BytesMut::new();
            record.chunks(8 << 10).find_map(|chunk| {
                input.extend_from_slice(chunk);
                codec.decode(&mut input).unwrap()
            })
        };
        assert!(in_chunks().as_ref() == Some(&events));
        let times = Race::new(1)
            .enter("codec", || drop(black_box(in_chunks())))
            .enter("slice", || drop(black_box(serializer.deserialize(&record).unwrap())))
            .run();
        times.print(&format!("{} bytes, {backend}", record.len()));
        report.add(
            &format!("codec, {backend}"),
            times.of("codec"),
            ("a slice", times.of("slice")),
            None,
        );
    }
}

fn main() {
    let report = &mut Report::default();
    let word = |s: &mut Seeded| s.word(4..=30);
    let instant = |s: &mut Seeded| java::Instant::new(s.millis() / 1000, 5_000_000).unwrap();
    let since_1970 = |at: &java::Instant| Duration::new(at.seconds() as u64, at.nano());
    let numbers = |s: &mut Seeded| s.many::<_, Vec<i32>>(0..=6, |s| s.0.random());
    let floats = |s: &mut Seeded| s.many::<_, Vec<f64>>(60..=70, |s| s.0.random());
    let map =
        |s: &mut Seeded| s.many::<_, HashMap<_, i64>>(2..=6, |s| (s.word(4..=12), s.0.random()));

    beside_twin("SmolStr", word, |text| SmolStr::new(text), report);
    beside_twin("CompactString", word, |text| compact_str::CompactString::new(text), report);
    beside_twin("PathBuf", word, |text| PathBuf::from(text), report);
    let page = |s: &mut Seeded| format!("https://example.com/{}", s.word(4..=30));
    beside_twin("Url", page, |text| url::Url::parse(text).unwrap(), report);
    let address = |s: &mut Seeded| Ipv4Addr::from_bits(s.0.random()).to_string();
    beside_twin("IpAddr", address, |text| text.parse::<IpAddr>().unwrap(), report);
    beside_twin(
        "OffsetDateTime",
        instant,
        |at| time::OffsetDateTime::UNIX_EPOCH + since_1970(at),
        report,
    );
    beside_twin("SystemTime", instant, |at| UNIX_EPOCH + since_1970(at), report);
    let parts = |s: &mut Seeded| (s.0.random_range(0..1000u64), 5_000_000u32);
    beside_twin("Duration", parts, |&(seconds, nanos)| Duration::new(seconds, nanos), report);
    beside_twin("NonZero", Seeded::millis, |&number| NonZero::new(number).unwrap(), report);
    beside_twin(
        "OrderedFloat",
        floats,
        |all| Vec::from_iter(all.iter().copied().map(OrderedFloat)),
        report,
    );
    beside_twin("SmallVec", numbers, |all| SmallVec::<[i32; 4]>::from_slice(all), report);
    beside_twin("AHashMap", map, |map| ahash::AHashMap::from_iter(map.clone()), report);
    beside_twin("hashbrown", map, |map| hashbrown::HashMap::<_, _>::from_iter(map.clone()), report);
    beside_twin("BytesMut", |s| word(s).into_bytes(), |bytes| BytesMut::from(&bytes[..]), report);
    if is_selected("codec") {
        codec(report);
    }
    report.print();
}

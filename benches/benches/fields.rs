//! A record's time should be the sum of its fields' times, however many they are and of whatever
//! kind.

use std::collections::HashMap;
use std::fmt::Debug;
use std::net::IpAddr;

use chrono::{DateTime, Utc};
use rand::RngExt;
use rust_decimal::Decimal;
use seq_macro::seq;
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_benches::contest::Contest;
use typeloom_benches::race::{Report, is_selected};
use typeloom_benches::workloads::*;

#[allow(dead_code, reason = "it is also a program")]
#[path = "../../typeloom/examples/backend.rs"]
mod example;

const BACKENDS: [&str; 6] = ["native", "avro", "msgpack", "rowdata", "kryo", "xdr"];

/// The nanoseconds to encode and to decode one of `values`. `None` if the backend rejects the type.
fn time<T: TypeInfo + PartialEq + Debug>(backend: &str, values: &[T]) -> Option<[f64; 2]> {
    let mut config = ExecutionConfig::new();
    config.register_backend(example::Xdr).register_backend(typeloom::kryo::Kryo::v5());
    if backend != "native" {
        config.force_backend(backend);
    }
    let serializer = config.create_serializer::<T>().ok()?;
    serializer.to_bytes(&values[0]).ok()?;
    Some(
        Contest::new(values)
            .typeloom("typeloom", &serializer)
            .times()
            .map(|times| times.of("typeloom")),
    )
}

fn sweep_width(backend: &str, report: &mut Report) {
    macro_rules! widths {
        ($($width:literal)*) => {[$(seq!(N in 0..$width {{
            #[derive(TypeInfo, Debug, PartialEq)]
            struct Wide { #(field~N: i32,)* }
            let values = seeded(100_000 / $width.max(10), |seeded| Wide { #(field~N: seeded.0.random_range(0..1000),)* });
            ($width, time(backend, &values).expect("every backend has numbers"))
        }})),*]};
    }
    let times = widths!(1 2 4 8 9 16 64 256 2000);
    let each = times.map(|(width, [encode, decode])| format!("{width}: {encode:.1}/{decode:.1}"));
    println!("{backend} by width, encode/decode (ns): {}", each.join(", "));
    for (way, name) in ["encode", "decode"].into_iter().enumerate() {
        let per_field = times.map(|(width, times)| times[way] / f64::from(width));
        let steepest = per_field.windows(2).map(|pair| pair[1] / pair[0]).fold(0.0, f64::max);
        report.add(
            &format!("{backend}, a field's time, {name}"),
            steepest,
            ("the next narrower record, at worst", 1.0),
            1.5,
        );
    }
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Base {
    host: String,
    path: String,
    status: i32,
    time: i64,
}

fn base(seeded: &mut Seeded) -> Base {
    Base {
        host: seeded.word(6..=20),
        path: seeded.word(4..=46),
        status: 200,
        time: seeded.millis(),
    }
}

fn sweep_kinds(backend: &str, report: &mut Report) {
    let without = time(backend, &seeded(RECORDS / 5, base)).expect("every backend has text");
    macro_rules! kinds {
        ($($name:literal: $(#[$attribute:meta])* $ty:ty = $draw:expr;)*) => {$({
            #[derive(TypeInfo, Debug, PartialEq)]
            struct Alone { $(#[$attribute])* extra: $ty }

            #[derive(TypeInfo, Debug, PartialEq)]
            struct Joined { host: String, path: String, status: i32, time: i64, $(#[$attribute])* extra: $ty }

            let draw: fn(&mut Seeded) -> $ty = $draw;
            let alone = time(backend, &seeded(RECORDS / 5, |seeded| Alone { extra: draw(seeded) }));
            let joined = seeded(RECORDS / 5, |seeded| {
                let Base { host, path, status, time } = base(seeded);
                Joined { host, path, status, time, extra: draw(seeded) }
            });
            match alone.zip(time(backend, &joined)) {
                Some((alone, joined)) => add_kind(&format!("{backend}, with {}", $name), [without, alone, joined], report),
                None => println!("{backend} does not take {}", $name),
            }
        })*};
    }
    kinds! {
        "u64": u64 = |seeded| seeded.0.random_range(0..1 << 40);
        "Option": Option<i32> = |seeded| seeded.maybe(0.9, |seeded| seeded.0.random());
        "bytes": Vec<u8> = |seeded| seeded.word(8..=32).into_bytes();
        "time": DateTime<Utc> = |seeded| DateTime::from_timestamp_millis(seeded.millis()).unwrap();
        "decimal": Decimal = |seeded| Decimal::new(seeded.0.random_range(0..100_000), 2);
        "enum": Action = |seeded| [Action::View, Action::Refund][seeded.0.random_range(0..2)].clone();
        "tuple": (i32, f64) = |seeded| seeded.0.random();
        "Result": Result<i32, String> = |seeded| Ok(seeded.0.random());
        "list": Vec<i64> = |seeded| seeded.many(2..=6, Seeded::millis);
        "map": HashMap<String, i32> = |seeded| seeded.many(2..=4, |seeded| (seeded.word(4..=8), 1));
        "a serde-only Range": std::ops::Range<u8> = |seeded| 0..seeded.0.random();
        "IpAddr as text": #[type_info(text)] IpAddr = |seeded| IpAddr::from(seeded.0.random::<[u8; 4]>());
    }
}

fn add_kind(name: &str, [without, alone, joined]: [[f64; 2]; 3], report: &mut Report) {
    println!(
        "{name}, encode and decode (ns): {joined:.1?}; without {without:.1?}; alone {alone:.1?}"
    );
    for (way, what) in ["encode", "decode"].into_iter().enumerate() {
        report.add(
            &format!("{name}, {what}"),
            joined[way],
            ("the two apart", without[way] + alone[way]),
            1.5,
        );
    }
}

fn main() {
    let report = &mut Report::default();
    for backend in BACKENDS {
        if is_selected(&format!("width {backend}")) {
            sweep_width(backend, report);
        }
        if is_selected(&format!("kinds {backend}")) {
            sweep_kinds(backend, report);
        }
    }
    report.print();
}

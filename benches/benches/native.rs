//! The native format beside the fastest Rust serializers.

use std::hint::black_box;

use rkyv::rancor::Failure;
use rkyv::util::AlignedVec;
use speedy::{Readable, Writable};
use typeloom::ExecutionConfig;
use typeloom_benches::race::{Race, Report, Times, is_selected};
use typeloom_benches::records::Records;
use typeloom_benches::shapes::*;
use typeloom_benches::workloads::*;

/// A buffer size larger than any record, for the peers that are fastest when writing to a slice.
const ROOM: usize = 1 << 17;

fn fory() -> Result<fory::Fory, fory::Error> {
    let mut fory = fory::Fory::builder().xlang(false).compatible(false).build();
    macro_rules! register {
        ($($id:literal $ty:ty),*) => { $(fory.register::<$ty>($id)?;)* };
    }
    register!(1 Named, 2 Event, 3 Log, 4 Ticks, 5 Vector, 6 Text, 7 Action, 8 Address, 9 User);
    register!(10 Position, 11 PlainItem, 12 PlainWide, 13 Nested, 14 Headers, 15 Visit);
    register!(16 Reading, 17 Series, 18 Post, 19 Step, 20 Nine, 21 Thirty, 22 Nines);
    register!(23 Mesh, 24 Triangle, 25 Point, 26 Counts, 27 PlainChange);

    Ok(fory)
}

/// Enters one contestant in both races, after checking that each of its records reads back.
/// `$encode` leaves a record in `$state` and gives its bytes.
macro_rules! contestant {
    ($races:ident, $name:literal, $values:expr, $new:expr, |$value:ident, $state:ident| $encode:expr, |$bytes:ident| $decode:expr) => {
        contestant!(
            $races,
            $name,
            $values,
            $new,
            |$value, $state| $encode,
            |$bytes| $decode,
            stored as $encode
        )
    };
    // For a peer whose fastest call does not say how much it wrote.
    ($races:ident, $name:literal, $values:expr, $new:expr, |$value:ident, $state:ident| $encode:expr, |$bytes:ident| $decode:expr,
     stored as $stored:expr) => {{
        let (values, mut state, mut read_state) = ($values, $new, $new);
        let records: Records = values
            .iter()
            .map(|$value| {
                #[allow(unused_variables)]
                let $state = &mut state;
                <[u8]>::to_vec($stored)
            })
            .collect();
        let records: &Records = Box::leak(Box::new(records));
        for ($bytes, value) in records.iter().zip(values) {
            #[allow(unused_variables)]
            let $state = &mut read_state;
            assert_eq!(&$decode, value, "{} misread a record", $name);
        }
        $races.sizes.push(format!("{} {:.0}", $name, records.mean_size()));
        $races.encode.enter($name, move || {
            for $value in values {
                let $state = &mut state;
                black_box::<&[u8]>($encode);
            }
        });
        $races.decode.enter($name, move || {
            for $bytes in records.iter() {
                #[allow(unused_variables)]
                let $state = &mut read_state;
                black_box(&$decode);
            }
        });
        records
    }};
}

struct Races<'a> {
    encode: Race<'a>,
    decode: Race<'a>,
    sizes: Vec<String>,
}

/// Races typeloom on `$ours` against the peers on `$theirs`, and gives both sets of times.
macro_rules! workload {
    ($name:expr, $ours:ident: $Ours:ty, $theirs:ident: $Theirs:ty) => {{
        let (ours, theirs): (&[$Ours], &[$Theirs]) = (&$ours, &$theirs);
        let (serializer, fory) = (&ExecutionConfig::new().create_serializer::<$Ours>().unwrap(), &fory().unwrap());
        let mut races = Races { encode: Race::new(ours.len()), decode: Race::new(ours.len()), sizes: vec![] };

        let records = contestant!(races, "typeloom", ours, Vec::<u8>::with_capacity(ROOM),
            |value, out| { out.clear(); serializer.serialize(value, out).unwrap(); out },
            |bytes| serializer.deserialize(bytes).unwrap());
        contestant!(races, "speedy", theirs, vec![0u8; ROOM],
            |value, out| { value.write_to_buffer(out).unwrap(); out },
            |bytes| <$Theirs>::read_from_buffer(bytes).unwrap(),
            stored as &value.write_to_vec().unwrap());
        contestant!(races, "wincode", theirs, vec![0u8; ROOM],
            |value, out| { let mut rest = &mut out[..]; wincode::serialize_into(&mut rest, value).unwrap(); let len = ROOM - rest.len(); &out[..len] },
            |bytes| wincode::deserialize::<$Theirs>(bytes).unwrap());
        contestant!(races, "bitcode", theirs, bitcode::Buffer::new(),
            |value, buffer| buffer.encode(value),
            |bytes| buffer.decode::<$Theirs>(bytes).unwrap());
        contestant!(races, "rkyv", theirs, (AlignedVec::<16>::with_capacity(ROOM), rkyv::ser::allocator::Arena::new()),
            |value, out| { out.0.clear(); rkyv::api::high::to_bytes_in_with_alloc::<_, _, Failure>(value, &mut out.0, out.1.acquire()).unwrap(); &out.0 },
            |bytes| rkyv::from_bytes::<$Theirs, Failure>(bytes).unwrap());
        contestant!(races, "postcard", theirs, vec![0u8; ROOM],
            |value, out| postcard::to_slice(value, out).unwrap(),
            |bytes| postcard::from_bytes::<$Theirs>(bytes).unwrap());
        contestant!(races, "fory", theirs, Vec::<u8>::with_capacity(ROOM),
            |value, out| { out.clear(); fory.serialize_to(out, value).unwrap(); out },
            |bytes| fory.deserialize::<$Theirs>(bytes).unwrap());

        let mut reused = <$Ours>::default();
        for (mut bytes, value) in records.iter().zip(ours) {
            serializer.deserialize_into(&mut reused, &mut bytes).unwrap();
            assert_eq!(&reused, value, "typeloom misread a record into a reused value");
        }
        races.decode.enter("typeloom, reusing", move || {
            for mut bytes in records.iter() {
                serializer.deserialize_into(&mut reused, &mut bytes).unwrap();
                black_box(&reused);
            }
        });
        println!("{} size (bytes): {}", $name, races.sizes.join(", "));
        (races.encode.run(), races.decode.run())
    }};
}

/// The highest acceptable ratios for encoding, decoding, and decoding into a reused value.
type Targets = [Option<f64>; 3];

fn report(report: &mut Report, name: &str, (encode, decode): (Times, Times), targets: Targets) {
    encode.print(&format!("{name} encode"));
    decode.print(&format!("{name} decode"));
    report.add(&format!("{name}, encode"), encode.of("typeloom"), encode.best_peer(), targets[0]);
    report.add(&format!("{name}, decode"), decode.of("typeloom"), decode.best_peer(), targets[1]);
    report.add(
        &format!("{name}, decode reusing"),
        decode.of("typeloom, reusing"),
        decode.best_peer(),
        targets[2],
    );
}

fn main() {
    let mut ratios = Report::default();
    macro_rules! run {
        ($($name:literal: $count:expr, $ty:ty = $record:ident, $targets:expr;)*) => {$(
            if is_selected($name) {
                let records = seeded($count, Seeded::$record);
                report(&mut ratios, $name, workload!($name, records: $ty, records: $ty), $targets);
            }
        )*};
    }
    run! {
        "event": RECORDS, Event = event, [Some(0.9), Some(0.9), Some(0.3)];
        "log": RECORDS, Log = log, [Some(0.9), Some(0.9), Some(0.3)];
        "nested": RECORDS, Nested = nested, [Some(0.9), None, None];
        "headers": RECORDS, Headers = headers, [Some(0.9), None, Some(0.6)];
        // These records are the largest, so a fifth as many take as much memory as the others.
        "cached headers": RECORDS / 5, Headers = headers, [Some(0.9), None, Some(0.6)];
        "visit": RECORDS, Visit = visit, [Some(0.9), Some(0.9), Some(0.6)];
        "reading": RECORDS, Reading = reading, [Some(2.0), Some(2.0), None];
        "series": RECORDS / 100, Series = series, [Some(1.5), Some(1.5), None];
        "ticks": RECORDS, Ticks = ticks, [Some(1.5), Some(1.5), None];
        "nine": RECORDS, Nine = nine, [Some(3.0), Some(2.6), None];
        "thirty": RECORDS, Thirty = thirty, [Some(3.0), Some(2.6), None];
        "nines": RECORDS / 100, Nines = nines, [Some(3.0), Some(2.6), None];
        "mesh": RECORDS / 5, Mesh = mesh, [Some(3.0), Some(2.6), None];
        "counts": RECORDS, Counts = counts, [Some(1.1), Some(1.1), None];
        "vector": RECORDS, Vector = vector, [Some(0.95), Some(0.9), None];
        "ASCII": RECORDS, Text = ascii, [Some(1.1), Some(1.0), None];
        "Cyrillic": RECORDS, Text = cyrillic, [None; 3];
        "CJK": RECORDS, Text = cjk, [None; 3];
        "accents": RECORDS, Named = accented, [None; 3];
        "post": RECORDS, Post = post, [Some(6.0), Some(1.0), Some(0.6)];
    }
    let wide_targets = [Some(1.2), Some(0.9), None];
    for (name, count) in [("wide", RECORDS), ("cached wide", RECORDS / 5)] {
        if is_selected(name) {
            let plain = seeded(count, Seeded::wide);
            let wide: Vec<Wide> = plain.iter().cloned().map(Wide::from).collect();
            report(&mut ratios, name, workload!(name, wide: Wide, plain: PlainWide), wide_targets);
        }
    }
    if is_selected("change") {
        let changes = seeded(RECORDS, Seeded::change);
        let plain = Vec::from_iter(changes.iter().cloned().map(PlainChange::from));
        let times = workload!("change", changes: Change, plain: PlainChange);
        report(&mut ratios, "change", times, [Some(1.3), Some(1.2), None]);
    }
    ratios.print();
}

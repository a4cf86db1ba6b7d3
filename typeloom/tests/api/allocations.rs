//! How much the hot paths allocate, and how little a hostile count can make them.

use allocation_counter::measure;
use typeloom::{Serializer, TypeInfo};

use crate::support::serializer;

#[derive(TypeInfo, Clone, Debug, Default, PartialEq)]
struct Event {
    id: i64,
    name: Option<String>,
    tags: Vec<String>,
    related: Vec<(i64, String)>,
    vector: Vec<f32>,
}

fn event() -> Event {
    let text = || "naïve 文字 😀".to_owned();
    Event {
        id: 1,
        name: Some(text()),
        tags: vec!["a".into(); 4],
        related: vec![(2, text())],
        vector: vec![0.5; 99],
    }
}

#[test]
fn a_reused_buffer_and_a_reused_value_need_no_allocation() {
    let (serializer, event, mut reused) = (serializer(), event(), Event::default());
    let mut buffer = serializer.to_bytes(&event).unwrap();
    serializer.deserialize_into(&mut reused, &mut &buffer[..]).unwrap();
    let again = measure(|| {
        buffer.clear();
        serializer.serialize(&event, &mut buffer).unwrap();
        serializer.deserialize_into(&mut reused, &mut &buffer[..]).unwrap();
        serializer.skip(&mut &buffer[..]).unwrap();
    });
    assert_eq!((again.count_total, reused), (0, event));
}

#[test]
fn a_value_is_reused_under_every_backend() {
    let mut all = crate::support::configs();
    #[cfg(feature = "rowdata")]
    all.push(crate::support::config(|config| config.force_backend("rowdata")));
    #[cfg(feature = "kryo")]
    all.push(crate::support::config(|config| {
        config.register_backend(typeloom::kryo::Kryo::v5()).force_backend("kryo")
    }));
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Line {
        name: Option<String>,
        tags: Vec<String>,
        vector: Vec<f32>,
    }
    for config in all {
        let serializer = config.create_serializer::<Line>().unwrap();
        let line = Line {
            name: Some("name".into()),
            tags: vec!["a tag".into(); 4],
            vector: vec![0.5; 99],
        };
        let (bytes, mut reused) = (serializer.to_bytes(&line).unwrap(), line.clone());
        serializer.deserialize_into(&mut reused, &mut &bytes[..]).unwrap();
        let again = measure(|| serializer.deserialize_into(&mut reused, &mut &bytes[..]).unwrap());
        assert_eq!((again.count_total, reused), (0, line), "{config:?}");
    }
}

#[test]
fn a_value_is_reused_around_a_field_that_falls_back() {
    #[derive(TypeInfo, Clone)]
    struct Mixed {
        events: Vec<Event>,
        count: std::num::Wrapping<u16>,
    }
    let (serializer, mut value) =
        (serializer(), Mixed { events: vec![event()], count: std::num::Wrapping(80) });
    let bytes = serializer.to_bytes(&value).unwrap();
    serializer.deserialize_into(&mut value, &mut &bytes[..]).unwrap();
    assert_eq!(
        measure(|| serializer.deserialize_into(&mut value, &mut &bytes[..]).unwrap()).count_total,
        0
    );
}

#[track_caller]
pub fn is_refused_cheaply<T: TypeInfo>(serializer: &Serializer<T>, input: &[u8]) {
    let used = measure(|| assert!(serializer.deserialize(input).is_err()));
    assert!(used.bytes_max < 64 * 1024 + 2 * input.len() as u64, "{} bytes", used.bytes_max);
}

#[test]
fn a_count_reserves_no_more_than_the_input_could_hold() {
    #[derive(TypeInfo)]
    struct Fallback(#[type_info(generic)] Vec<Event>);
    #[derive(TypeInfo)]
    struct SerdeOnly(std::collections::LinkedList<Vec<u64>>);

    is_refused_cheaply(&serializer::<Vec<i64>>(), &[0x7f, 0xff, 0xff, 0xff]);
    is_refused_cheaply(&serializer::<String>(), &[0xff, 0xff, 0xff, 0x7f]);
    is_refused_cheaply(
        &serializer::<std::collections::HashMap<i64, Event>>(),
        &[0, 0xff, 0xff, 0xff, 0],
    );
    is_refused_cheaply(
        &serializer::<Vec<[Event; 30]>>(),
        &[&[0, 1, 0, 0][..], &[7; 1 << 16]].concat(),
    );
    is_refused_cheaply(&serializer::<Fallback>(), &[5, 0xdd, 0x7f, 0xff, 0xff, 0xff]);
    is_refused_cheaply(&serializer::<SerdeOnly>(), &[6, 0x91, 0xdd, 0x7f, 0xff, 0xff, 0xff]);
}

#[test]
fn a_stream_is_read_and_written_in_bounded_memory() {
    let (serializer, event) = (serializer(), event());
    let stream = serializer.to_bytes(&event).unwrap().repeat(10_000);
    let used = measure(|| {
        let mut writer = serializer.writer(std::io::sink());
        serializer.reader(&stream[..]).for_each(|event| writer.write(&event.unwrap()).unwrap());
    });
    assert!(used.bytes_max < 300 * 1024 && stream.len() > 4 << 20, "{} bytes", used.bytes_max);
}

#[test]
fn a_reused_variant_and_reused_entries_keep_their_allocations() {
    #[derive(TypeInfo, Debug, PartialEq)]
    enum Step {
        Leave,
        View(String),
    }

    fn allocations_in_reuse<T: TypeInfo + PartialEq + std::fmt::Debug>(mut old: T, new: T) -> u64 {
        let serializer = typeloom::ExecutionConfig::new().create_serializer().unwrap();
        let record = serializer.to_bytes(&new).unwrap();
        let read = || serializer.deserialize_into(&mut old, &mut &record[..]).unwrap();
        let count = allocation_counter::measure(read).count_total;
        assert_eq!(old, new);
        count
    }

    let steps = |page: &str| vec![Step::View(page.into()), Step::Leave];
    assert_eq!(allocations_in_reuse(steps("longer"), steps("short")), 0);
    assert_eq!(allocations_in_reuse(Err::<i8, _>("longer".to_owned()), Err("short".into())), 0);
    // The one is for the list in which the old entries wait.
    let map = |text: &str| (0..9).map(|key| (format!("{text}{key}"), text.to_owned())).collect();
    assert_eq!(
        allocations_in_reuse::<std::collections::HashMap<_, _>>(map("longer"), map("short")),
        1
    );
}

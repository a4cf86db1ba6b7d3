//! Views, keys and sorting of serialized records, compared with those of decoded ones.

use typeloom::{Comparator, Key, Order, Serializer, SortBuffer, TypeInfo, Value};
use typeloom_compat_tests::everything::{configs, everything};
use typeloom_compat_tests::vectors::record_cases;

use crate::records::vector;
use crate::text::expressions;
use crate::{Parser, join, limited, split};

fn ordered(key: &Key<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    key.write_ordered(&mut bytes);
    bytes
}

/// Returns the key of a serialized record. If the record decodes, asserts that the value has the
/// same key.
fn key<'a, T: TypeInfo>(comparator: &'a Comparator<T>, record: &'a [u8]) -> Option<Key<'a>> {
    let key = comparator.serialized_key(record);
    if let Ok(value) = comparator.serializer().deserialize_next(&mut &*record) {
        let (key, of_value) =
            (key.as_ref().expect("a key"), comparator.key(&value).expect("a key"));
        assert_eq!(ordered(key), ordered(&of_value), "bytes and value have different keys");
        assert_eq!(key.hash_code(), of_value.hash_code());
        assert_eq!(key.comparator_hash(), of_value.comparator_hash());
    }
    key.ok()
}

fn compare<T: TypeInfo>(comparator: &Comparator<T>, records: [&[u8]; 2]) -> bool {
    let extractor = comparator.extractor::<Value>().expect("any key is a value");
    let _ = extractor.from_ordered(records[0]);
    let [Some(a), Some(b)] = records.map(|record| key(comparator, record)) else { return false };
    assert_eq!(ordered(&a).cmp(&ordered(&b)), a.cmp(&b), "ordered keys contradict {a:?}, {b:?}");
    assert!(a != b || a.comparator_hash() == b.comparator_hash(), "equal keys hash differently");

    let mut normalized = [[0; 13]; 2];
    [&a, &b].into_iter().zip(&mut normalized).for_each(|(key, out)| key.write_normalized(out));
    let order = normalized[0].cmp(&normalized[1]);
    let order = if comparator.inverts_normalized_key() { order.reverse() } else { order };
    assert!(order.is_eq() || order == a.cmp(&b), "normalized keys contradict {a:?}, {b:?}");

    let mut buffer = SortBuffer::new(comparator.clone(), 1 << 20);
    if records.iter().all(|record| buffer.push_serialized(&mut &**record).is_ok()) {
        let groups = buffer.groups().expect("both have keys").count();
        assert_eq!(groups == 1, a == b, "the sort buffer contradicts {a:?}, {b:?}");
    }
    true
}

/// A parser of two records for each field of a type.
fn each_field<T: TypeInfo>(serializer: Serializer<T>, data: &[u8]) -> Vec<Parser> {
    let mut rest = data;
    let Ok(first) = serializer.skip(&mut rest) else { return vec![] };
    let seed = join(&[first, serializer.skip(&mut rest).unwrap_or(first)]);
    let fields = expressions(serializer.snapshot().type_information());
    let parsers = fields.iter().zip([Order::Ascending, Order::Descending].iter().cycle());
    let parsers = parsers.map(|(field, &order)| {
        let (serializer, view) = (serializer.clone(), serializer.create_view::<Value>(field));
        let comparator = serializer.create_comparator(&[field]);
        let comparator = comparator.and_then(|comparator| comparator.with_orders(&[order]));
        Parser::new([seed.clone()], move |input| {
            let (a, b) = split(input);
            let viewed = view.as_ref().is_ok_and(|view| view.read(a).is_ok());
            viewed | comparator.as_ref().is_ok_and(|comparator| compare(comparator, [a, b]))
        })
    });
    parsers.collect()
}

pub fn keys() -> Parser {
    let typed = configs().into_iter().take(3).flat_map(|(_, config)| {
        let serializer = limited(config).create_serializer().expect("a serializer");
        let record = serializer.to_bytes(&everything()).expect("a record");
        each_field(serializer, &record)
    });
    let vectors: Vec<_> = record_cases().iter().map(vector).collect();
    let dynamic = vectors.into_iter().flat_map(|(serializer, data)| each_field(serializer, &data));
    Parser::any_of(typed.chain(dynamic))
}

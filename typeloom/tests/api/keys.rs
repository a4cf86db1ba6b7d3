use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use typeloom::Order::{Ascending, Descending};
use typeloom::java::BigDecimal;
use typeloom::{Comparator, ErrorKind, ExecutionConfig, Key, TypeInfo, TypeInformation, Value};

use crate::properties::seeded;
use crate::support::*;

#[derive(TypeInfo, Clone, Debug, PartialEq)]
pub struct Visit {
    pub user: Option<User>,
    pub page: String,
    pub count: i32,
    pub score: f64,
    pub codes: Vec<i16>,
    pub level: Level,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
pub struct User {
    pub name: String,
    pub id: u64,
}

#[derive(TypeInfo, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Low,
    High,
}

const FIELDS: [&str; 7] = ["user.name", "user.id", "page", "count", "score", "codes", "level"];

/// Java's order, written out without typeloom.
pub fn java_order(field: &str, a: &Visit, b: &Visit) -> Ordering {
    let units = |text: &str| text.encode_utf16().collect::<Vec<_>>();
    let name = |visit: &Visit| visit.user.as_ref().map(|user| units(&user.name));
    let id = |visit: &Visit| visit.user.as_ref().map(|user| user.id);
    match field {
        "user.name" => name(a).cmp(&name(b)),
        "user.id" => id(a).cmp(&id(b)),
        "page" => units(&a.page).cmp(&units(&b.page)),
        "count" => a.count.cmp(&b.count),
        "score" if a.score.is_nan() || b.score.is_nan() => a.score.is_nan().cmp(&b.score.is_nan()),
        "score" => a.score.total_cmp(&b.score),
        "codes" => a.codes.cmp(&b.codes),
        _ => a.level.cmp(&b.level),
    }
}

/// Few and awkward values, so that pairs often tie.
pub fn visit() -> impl Strategy<Value = Visit> {
    let letters = vec!['\0', '\u{1}', 'a', '\u{7f}', 'é', '\u{1fff}', '中', '\u{ff5e}', '😀'];
    let text = (select(vec![0, 0, 15, 200]), vec(select(letters), 0..3))
        .prop_map(|(shared, own)| "p".repeat(shared) + &String::from_iter(own));
    let user = (text.clone(), select(vec![0, 1, 1 << 63, u64::MAX]));
    let score = select(vec![f64::NEG_INFINITY, -1.5, -0.0, 0.0, 2.0, f64::NAN, -f64::NAN]);
    let count = select(vec![i32::MIN, -1, 0, 1, 256, i32::MAX]);
    (
        option::of(user),
        text,
        count,
        score,
        vec(-1..2i16, 0..3),
        select(vec![Level::Low, Level::High]),
    )
        .prop_map(|(user, page, count, score, codes, level)| Visit {
            user: user.map(|(name, id)| User { name, id }),
            page,
            count,
            score,
            codes,
            level,
        })
}

pub fn some_visit() -> Visit {
    let user = Some(User { name: "ann".into(), id: 7 });
    Visit { user, page: "/a".into(), count: 3, score: 0.5, codes: vec![1], level: Level::High }
}

fn comparator<T: TypeInfo>(fields: &[&str]) -> Comparator<T> {
    ExecutionConfig::new().create_comparator(fields).unwrap()
}

fn ordered(key: &Key<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    key.write_ordered(&mut bytes);
    bytes
}

/// Everything that a comparator says of two records must follow from their order.
#[track_caller]
fn check_pair<T: TypeInfo>(comparator: &Comparator<T>, a: &T, b: &T, expected: Ordering) {
    let [left, right] = [a, b].map(|value| comparator.serializer().to_bytes(value).unwrap());
    assert_eq!(comparator.compare(a, b), expected);
    assert_eq!(comparator.compare_serialized(&left, &right).unwrap(), expected);

    let (left, right) = (comparator.key(a).unwrap(), comparator.serialized_key(&right).unwrap());
    assert_eq!(left.cmp(&right), expected);
    assert_eq!(ordered(&left).cmp(&ordered(&right)), expected);
    let hasher = RandomState::new();
    let hashes = |key: &Key<'_>| (key.hash_code(), key.comparator_hash(), hasher.hash_one(key));
    assert_eq!(hashes(&left) == hashes(&right), expected.is_eq());

    for len in 0..40 {
        let [left, right] = [&left, &right].map(|key| {
            let mut bytes = vec![0xaa; len];
            key.write_normalized(&mut bytes);
            bytes
        });
        let order =
            if comparator.inverts_normalized_key() { right.cmp(&left) } else { left.cmp(&right) };
        if order.is_ne() || !comparator.is_normalized_key_prefix_only(len) {
            assert_eq!(order, expected, "normalized keys of {len} bytes");
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn every_form_of_a_key_has_javas_order(
        a in visit(),
        b in visit(),
        key in vec((select(FIELDS.to_vec()), select(vec![Ascending, Descending])), 1..4),
        config in select(configs()),
    ) {
        let expected = key.iter().fold(Ordering::Equal, |so_far, &(field, order)| {
            so_far.then(if order == Ascending { java_order(field, &a, &b) } else { java_order(field, &b, &a) })
        });
        let (fields, orders): (Vec<_>, Vec<_>) = key.into_iter().unzip();
        let comparator = config.create_comparator(&fields).unwrap().with_orders(&orders).unwrap();
        check_pair(&comparator, &a, &b, expected);

        let dynamic = TypeInformation::of::<Visit>().create_serializer(&config).unwrap();
        let [a, b] = [a, b].map(|visit| dynamic.deserialize(&comparator.serializer().to_bytes(&visit).unwrap()).unwrap());
        check_pair(&dynamic.create_comparator(&fields).unwrap().with_orders(&orders).unwrap(), &a, &b, expected);
    }

    #[test]
    fn an_ordered_key_decodes(visit in visit(), orders in vec(select(vec![Ascending, Descending]), 5)) {
        let comparator = comparator(&["user.id", "page", "codes", "level", "score"]).with_orders(&orders).unwrap();
        let extractor = comparator.extractor::<(Option<u64>, String, Vec<i16>, Level, f64)>().unwrap();
        let bytes = ordered(&comparator.key(&visit).unwrap());
        let expected = (visit.user.map(|user| user.id), visit.page, visit.codes, visit.level, visit.score);
        prop_assert_eq!(format!("{:?}", extractor.from_ordered(&bytes).unwrap()), format!("{expected:?}"));
        prop_assert!((0..bytes.len()).all(|len| extractor.from_ordered(&bytes[..len]).is_err()));
    }

    #[test]
    fn decimals_sort_by_value(a in (-1200..1200i64, -3..3i32), b in (-1200..1200i64, -3..3i32)) {
        let scaled = |(digits, scale): (i64, i32)| digits * 10i64.pow((3 - scale) as u32);
        prop_assume!(scaled(a) != scaled(b));
        let (left, right) = (BigDecimal::new(a.0, a.1), BigDecimal::new(b.0, b.1));
        let comparator = comparator::<BigDecimal>(&["*"]);
        check_pair(&comparator, &left, &right, scaled(a).cmp(&scaled(b)));
        let bytes = ordered(&comparator.key(&left).unwrap());
        prop_assert_eq!(comparator.extractor::<BigDecimal>().unwrap().from_ordered(&bytes).unwrap(), left);
    }
}

#[test]
fn a_nul_and_an_emoji_sort_as_in_java() {
    for (low, high) in [(("ab", 2), ("ab\0", 1)), (("😀", 1), ("\u{ff5e}", 1))] {
        let [low, high] = [low, high].map(|(text, number)| (text.to_owned(), number));
        for (order, expected) in [(Ascending, Ordering::Less), (Descending, Ordering::Greater)] {
            let comparator =
                comparator::<(String, i32)>(&["f0", "1"]).with_orders(&[order; 2]).unwrap();
            check_pair(&comparator, &low, &high, expected);
        }
    }
}

#[test]
fn one_field_hashes_as_itself_and_several_as_a_tuple() {
    let hash = |fields| comparator(fields).key(&some_visit()).unwrap().hash_code();
    assert_eq!(hash(&["page"]), 31 * i32::from(b'/') + i32::from(b'a'));
    let tuple = comparator::<(String, i32)>(&["*"]).key(&("/a".into(), 3)).unwrap().hash_code();
    assert_eq!(hash(&["page", "count"]), tuple);
}

#[test]
fn hashes_that_java_leaves_open_never_change() {
    let hash = |field| comparator(&[field]).key(&some_visit()).unwrap().hash_code();
    assert_eq!(
        [hash("level"), hash("codes"), hash("user")],
        [1, 31 + 1, 31 * 7 + hash("user.name")]
    );
}

#[test]
fn what_cannot_be_a_key_is_refused_with_its_path() {
    #[derive(TypeInfo)]
    struct Odd {
        inner: Holder<BTreeMap<i32, i32>>,
        meta: Foreign,
    }
    let refusal = |field| ExecutionConfig::new().create_comparator::<Odd>(&[field]).unwrap_err();
    assert_mentions(refusal("inner"), &["inner.value", "map"]);
    assert_mentions(refusal("meta"), &["meta", "Foreign"]);
    assert_mentions(refusal("mtea"), &["did you mean `meta`", "inner"]);
    let scalas = ExecutionConfig::new().create_comparator::<(i8, i8)>(&["_1"]).unwrap_err();
    assert!(!scalas.to_string().contains("did you mean"), "{scalas}");
    assert!(ExecutionConfig::new().create_comparator::<Odd>(&[]).is_err());
    assert!(comparator::<Visit>(&["page"]).with_orders(&[Ascending; 2]).is_err());
}

#[test]
fn the_keys_of_a_join_compare_across_types() {
    let (visits, users) = (comparator::<Visit>(&["user.id"]), comparator::<User>(&["id"]));
    visits.check_joinable(&users).unwrap();
    let (visit, [same, later]) = (some_visit(), [7, 8].map(|id| User { name: String::new(), id }));
    assert_eq!(visits.key(&visit).unwrap(), users.key(&same).unwrap());
    assert!(visits.key(&visit).unwrap() < users.key(&later).unwrap());
    assert_eq!(visits.key_group(&visit, 128), users.key_group(&same, 128));

    let error = comparator::<Visit>(&["count"]).check_joinable(&users).unwrap_err();
    assert_mentions(error, &["count", "Integer", "id", "u64"]);
    assert!(visits.check_joinable(&comparator::<User>(&["id", "name"])).is_err());
}

#[test]
fn the_type_of_an_extracted_key_is_checked_first() {
    let (comparator, visit) = (comparator::<Visit>(&["user.name"]), some_visit());
    let key = comparator.key(&visit).unwrap();
    let name = comparator.extractor::<Option<String>>().unwrap().extract(&key).unwrap();
    assert_eq!(name.as_deref(), Some("ann"));
    let value = comparator.extractor::<Value>().unwrap().extract(&key).unwrap();
    assert_eq!(value, Value::String("ann".into()));
    assert_eq!(comparator.extractor::<String>().unwrap_err().kind(), ErrorKind::InvalidKey);
    assert_mentions(comparator.extractor::<Option<i32>>().unwrap_err(), &["String", "Integer"]);
}

#[test]
fn a_cut_record_has_no_key() {
    let comparator = comparator::<Visit>(&["user.name"]);
    let record = comparator.serializer().to_bytes(&some_visit()).unwrap();
    for len in 0..record.len() {
        assert!(comparator.serialized_key(&record[..len]).unwrap_err().offset().is_some());
    }
}

#[test]
fn a_null_is_told_from_a_value_that_has_no_leaves() {
    let comparator = comparator::<(Option<typeloom::java::Tuple0>, i32)>(&["f0", "f1"]);
    check_pair(&comparator, &(None, 1), &(Some(typeloom::java::Tuple0), 0), Ordering::Less);
}

use serde::{Deserialize, Serialize};
use typeloom::java::{List, NullValue};
use typeloom::{ErrorKind, ExecutionConfig, TypeInfo};

use crate::fallback::Fallback;
use crate::support::*;

#[derive(TypeInfo, Debug, PartialEq, Serialize, Deserialize)]
struct Link {
    next: Option<Box<Link>>,
}

#[derive(TypeInfo, Debug, PartialEq, Serialize, Deserialize)]
enum Chain {
    End,
    Link(Box<Chain>),
}

fn links(depth: usize) -> Link {
    (1..depth).fold(Link { next: None }, |next, _| Link { next: Some(Box::new(next)) })
}

fn chain(depth: usize) -> Chain {
    (1..depth).fold(Chain::End, |next, _| Chain::Link(Box::new(next)))
}

/// The value needs exactly that limit, to write, to read and to skip.
#[track_caller]
pub fn needs_depth<T: TypeInfo + std::fmt::Debug + PartialEq>(
    config: &ExecutionConfig,
    value: &T,
    depth: usize,
) {
    let limited = |depth| config.clone().set_max_depth(depth).create_serializer::<T>().unwrap();
    let bytes = limited(depth).to_bytes(value).unwrap();
    assert_eq!(&limited(depth).deserialize(&bytes).unwrap(), value);
    assert_eq!(limited(depth).skip(&mut &bytes[..]).unwrap(), bytes);
    assert_eq!(limited(depth - 1).to_bytes(value).unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(
        limited(depth - 1).deserialize(&bytes).unwrap_err().kind(),
        ErrorKind::LimitExceeded
    );
}

#[test]
fn a_chain_of_200_fails_at_the_default_depth_and_passes_at_256() {
    for mut config in configs() {
        let strict = config.create_serializer::<Link>().unwrap();
        let roomy = config.set_max_depth(256).create_serializer::<Link>().unwrap();
        let bytes = roomy.to_bytes(&links(200)).unwrap();
        assert_eq!(roomy.deserialize(&bytes).unwrap(), links(200));
        for error in
            [strict.to_bytes(&links(200)).unwrap_err(), strict.deserialize(&bytes).unwrap_err()]
        {
            assert_eq!(error.kind(), ErrorKind::LimitExceeded);
            assert!(error.path().starts_with("next.next.") && error.offset().is_some());
            assert_mentions(error, &["set_max_depth"]);
        }
    }
}

#[test]
fn depth_counts_the_same_on_every_path() {
    for config in configs() {
        needs_depth(&config, &links(20), 20);
        needs_depth(&config, &Holder { value: chain(20) }, 21);
        needs_depth(&config, &Holder { value: vec![(Some(Some(1)), vec![1u8])] }, 4);
        needs_depth(&config, &Holder { value: Fallback(links(20)) }, 21);
        needs_depth(&config, &Holder { value: Fallback(chain(20)) }, 20);
    }
}

#[test]
fn endless_nesting_in_the_input_does_not_overflow_the_stack() {
    #[derive(Debug, Serialize, Deserialize)]
    struct Peano(Option<Box<Peano>>);
    fn framed(payload: &[u8]) -> Vec<u8> {
        let len = payload.len();
        [&[len as u8 | 0x80, (len >> 7) as u8 | 0x80, (len >> 14) as u8], payload].concat()
    }
    let errors = [
        serializer::<Link>().deserialize(&[2, 0].repeat(100_000)).unwrap_err(),
        serializer::<Link>().skip(&mut &[2, 0].repeat(100_000)[..]).unwrap_err(),
        serializer::<Chain>().deserialize(&[0, 0, 0, 1].repeat(100_000)).unwrap_err(),
        serializer::<Fallback<Chain>>()
            .deserialize(&framed(&b"\x81\xa4Link".repeat(100_000)))
            .unwrap_err(),
        serializer::<Fallback<Foreign>>()
            .deserialize(&framed(&b"\x81\xa1x".repeat(100_000)))
            .unwrap_err(),
        serializer::<Fallback<Peano>>().deserialize(&[1, 7]).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::LimitExceeded, "{error}");
    }
}

#[test]
fn a_huge_count_fails_before_anything_is_read() {
    let error = serializer::<Vec<i64>>().deserialize(&hex("7fffffff")).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (ErrorKind::LimitExceeded, Some(0)));
    let error = serializer::<Vec<i64>>().deserialize(&hex("00001000")).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (ErrorKind::UnexpectedEnd, Some(0)));
}

#[test]
fn the_size_limit_holds_to_the_byte_for_writing_and_reading() {
    let value = Holder { value: ("я".repeat(2000), Fallback("x".repeat(2000))) };
    for mut config in configs() {
        let bytes = config.create_serializer().unwrap().to_bytes(&value).unwrap();
        let exact = config.set_max_record_bytes(bytes.len()).create_serializer().unwrap();
        assert_eq!(exact.to_bytes(&value).unwrap(), bytes);
        assert_eq!(exact.deserialize_next(&mut &bytes.repeat(2)[..]).unwrap(), value);
        for limit in [bytes.len() - 1, 10] {
            let tight = config.set_max_record_bytes(limit).create_serializer().unwrap();
            assert_eq!(tight.to_bytes(&value).unwrap_err().kind(), ErrorKind::LimitExceeded);
            assert_eq!(tight.deserialize(&bytes).unwrap_err().kind(), ErrorKind::LimitExceeded);
        }
    }
}

#[test]
fn elements_that_take_no_bytes_share_one_allowance() {
    let nested = |len| List(vec![List(vec![NullValue; len]); 2]);
    let limited = config(|config| config.set_max_empty_elements(10)).create_serializer().unwrap();
    assert_eq!(limited.deserialize(&limited.to_bytes(&nested(5)).unwrap()).unwrap(), nested(5));
    let too_many = serializer().to_bytes(&nested(6)).unwrap();
    assert_eq!(limited.to_bytes(&nested(6)).unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(limited.deserialize(&too_many).unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(limited.skip(&mut &too_many[..]).unwrap_err().kind(), ErrorKind::LimitExceeded);
    let error = serializer::<List<NullValue>>().deserialize(&hex("7fffffff")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::LimitExceeded);
}

/// A record of over a million values is counted before it is built, and that count must be no higher.
#[test]
fn a_large_dynamic_record_is_read_up_to_the_very_limit() {
    #[derive(TypeInfo, Clone)]
    struct Large {
        bytes: Vec<u8>,
        flags: Vec<Vec<bool>>,
        pairs: std::collections::BTreeMap<i32, Option<Option<i8>>>,
    }

    let large = Large {
        bytes: vec![7; 100],
        flags: vec![vec![true; 999]; 1050],
        pairs: (0..10).map(|key| (key, Some(None))).collect(),
    };
    let values = 3 + 1050 * 1000 + 2 * 10;
    for is_avro in [false, true] {
        let mut config = ExecutionConfig::new();
        if is_avro {
            config.enable_force_avro();
        }
        let typed = config.create_serializer::<Large>().unwrap();
        let record = typed.to_bytes(&large).unwrap();
        let mut within = |limit| {
            config.set_max_dynamic_values(limit);
            typed.snapshot().create_serializer(&config).unwrap()
        };
        let exact = within(values);
        assert!(exact.to_bytes(&exact.deserialize(&record).unwrap()).unwrap() == record);
        let error = within(values - 1).deserialize(&record).unwrap_err();
        assert_eq!(error.limit(), Some(typeloom::Limit::DynamicValues), "{error}");
    }
}

#[test]
fn dynamic_values_are_bounded_on_every_backend_and_rust_types_are_not() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Many {
        lists: Vec<Vec<i32>>,
        map: std::collections::BTreeMap<i32, bool>,
    }

    fn check<T: TypeInfo + std::fmt::Debug>(mut config: ExecutionConfig, few: T, many: T) {
        config.set_max_dynamic_values(100);
        let typed = config.create_serializer::<T>().unwrap();
        let dynamic = typed.snapshot().create_serializer(&config).unwrap();
        let [few, many] = [few, many].map(|value| typed.to_bytes(&value).unwrap());
        dynamic.deserialize(&few).unwrap();
        typed.deserialize(&many).unwrap();
        dynamic.skip(&mut &many[..]).unwrap();
        let error = dynamic.deserialize(&many).unwrap_err();
        assert_eq!(error.limit(), Some(typeloom::Limit::DynamicValues), "{error}");
        assert!(error.to_string().contains("set_max_dynamic_values"));
    }

    let many = |lists, entries| Many {
        lists: vec![vec![1; 9]; lists],
        map: (0..entries).map(|key| (key, true)).collect(),
    };
    for config in configs() {
        check(config.clone(), many(4, 10), many(11, 0));
        check(config, many(4, 10), many(0, 51));
    }

    #[derive(TypeInfo, Debug)]
    struct SerdeOnly(Vec<serde_json::Value>);
    let serde_only = |parts| SerdeOnly(vec![serde_json::json!([1, 2, 3, 4, 5, 6, 7, 8, 9]); parts]);
    #[cfg(feature = "msgpack")]
    check(ExecutionConfig::new(), serde_only(9), serde_only(11));
}

//! The spellings that the wire format allows, and those that it does not.

use std::collections::BTreeMap;

use typeloom::ErrorKind;

use super::*;
use crate::support::config;

const SCHEMA: &str = "message M { int32 id = 1; repeated int32 counts = 2; M next = 3; map<int32, string> names = 4; }";

#[derive(TypeInfo, Debug, Default, PartialEq)]
struct Node {
    id: i32,
    counts: Vec<i32>,
    next: Option<Box<Node>>,
    names: BTreeMap<i32, String>,
}

#[track_caller]
fn assert_reads(bytes: &[u8], expected: Node) {
    let typed = under::<Node>(SCHEMA).unwrap();
    assert_eq!(typed.deserialize(bytes).unwrap(), expected);
    let mut reused = Node {
        id: 9,
        counts: vec![9],
        next: Some(Box::default()),
        names: [(9, "9".into())].into(),
    };
    typed.deserialize_into(&mut reused, &mut &*bytes).unwrap();
    assert_eq!(reused, expected);
    let dynamic = dynamic(SCHEMA);
    assert_eq!(
        dynamic.to_bytes(&dynamic.deserialize(bytes).unwrap()).unwrap(),
        typed.to_bytes(&expected).unwrap()
    );
}

#[test]
fn any_order_and_any_repeat_reads() {
    let counts = |counts: &[i32]| Node { counts: counts.into(), ..Node::default() };
    assert_reads(&[0x12, 1, 5, 8, 1, 8, 7], Node { id: 7, ..counts(&[5]) });
    assert_reads(&[0x10, 1, 0x12, 2, 2, 3, 0x12, 0, 0x10, 4], counts(&[1, 2, 3, 4]));
    let merged = Node { id: 1, ..counts(&[2, 3]) };
    assert_reads(
        &[0x1a, 4, 8, 1, 0x10, 2, 0x1a, 2, 0x10, 3],
        Node { next: Some(merged.into()), ..Node::default() },
    );
    let names = |key, name: &str| Node { names: [(key, name.into())].into(), ..Node::default() };
    assert_reads(&[0x22, 5, 8, 1, 0x12, 1, b'a', 0x22, 5, 8, 1, 0x12, 1, b'b'], names(1, "b"));
    assert_reads(&[0x22, 5, 0x12, 1, b'a', 8, 1], names(1, "a"));
    assert_reads(&[0x22, 2, 8, 0, 0x22, 0], names(0, ""));
    // A key with a needless byte, and -1 in 32 bits.
    assert_reads(&[0x88, 0, 255, 255, 255, 255, 15], Node { id: -1, ..Node::default() });
}

#[test]
fn unknown_fields_of_every_wire_type_are_passed_over() {
    let unknown = [
        0x28, 1, 0x31, 0, 0, 0, 0, 0, 0, 0, 0, 0x3a, 1, 8, 0x43, 0x4b, 8, 1, 0x4c, 0x44, 0x55, 0,
        0, 0, 0,
    ];
    for bytes in [[&unknown[..], &[8, 7]].concat(), [&[8, 7], &unknown[..]].concat()] {
        assert_reads(&bytes, Node { id: 7, ..Node::default() });
    }
}

#[test]
fn a_faulty_message_is_refused_with_its_field() {
    let read = |bytes: &[u8]| under::<Node>(SCHEMA).unwrap().deserialize(bytes);
    assert_refused(read(&[0x1a, 3, 0x0a, 1, 0]), "next.id", "wire type 2");
    assert_refused(read(&[8, 0x80, 0x80, 0x80, 0x80, 0x10]), "id", "too wide");
    assert_refused(read(&[0x12, 1, 0x80]), "counts", "");
    assert_refused(read(&[0x22, 3, 0x12, 1, 255]), "names[0].value", "UTF-8");
    assert_refused(read(&[0x1a, 5, 8]), "next", "");
    for bytes in [&[0, 0][..], &[0x0e], &[0x2c], &[0x2b, 0x34], &[0x2b]] {
        assert!(read(bytes).is_err(), "{bytes:?}");
    }
}

#[test]
fn depth_is_limited() {
    let nested = |levels| {
        (0..levels)
            .fold(Node::default(), |next, _| Node { next: Some(next.into()), ..Node::default() })
    };
    let bytes = under::<Node>(SCHEMA).unwrap().to_bytes(&nested(40)).unwrap();
    let shallow = config(|config| config.set_max_depth(20))
        .create_serializer_for::<Node>(&snapshot(SCHEMA))
        .unwrap();
    assert_eq!(shallow.deserialize(&bytes).unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(shallow.to_bytes(&nested(40)).unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(shallow.deserialize(&[0x2b; 100_000]).unwrap_err().kind(), ErrorKind::LimitExceeded);
}

#[test]
fn fields_that_are_left_out_do_not_count_as_empty_elements() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Narrow {
        more: Vec<Narrow>,
    }
    let layout = snapshot(
        "message M { repeated M more = 1; int32 dropped = 2; repeated int32 others = 3; }",
    );
    let config = config(|config| config.set_max_empty_elements(3));
    let bytes = [0x0a, 0].repeat(50);
    assert_eq!(
        config.restore::<Narrow>(&layout).unwrap().deserialize(&bytes).unwrap().more.len(),
        50
    );
    let dynamic = layout.create_serializer(&config).unwrap();
    assert_eq!(dynamic.to_bytes(&dynamic.deserialize(&bytes).unwrap()).unwrap(), bytes);
}

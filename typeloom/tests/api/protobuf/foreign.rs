//! Derived types under somebody else's schema.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use typeloom::java::BigDecimal;
use typeloom::protobuf::Files;

use super::*;

#[track_caller]
fn both_ways<T: TypeInfo + PartialEq + std::fmt::Debug>(definitions: &str, value: T, bytes: &[u8]) {
    let serializer = under::<T>(definitions).unwrap();
    assert_eq!(serializer.to_bytes(&value).unwrap(), bytes);
    assert_eq!(serializer.deserialize(bytes).unwrap(), value);
}

#[derive(TypeInfo, Debug, PartialEq)]
struct One<T> {
    v: T,
}

#[test]
fn fields_go_by_name_and_take_the_schemas_numbers_and_types() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(rename_all = "camelCase")]
    struct User {
        #[type_info(number = 9)]
        user_id: i64,
        #[type_info(alias = "nick")]
        name: String,
        added: Option<bool>,
    }
    let schema = "message M { string nick = 1; repeated M dropped = 2; sint32 user_id = 3; }";
    let user = || User { user_id: -2, name: "a".into(), added: None };
    both_ways(schema, user(), &[0x0a, 1, b'a', 0x18, 3]);
    let restored = ExecutionConfig::new().restore::<User>(&snapshot(schema)).unwrap();
    assert_eq!(
        restored.deserialize(&[0x0a, 1, b'a', 0x12, 0, 0x12, 2, 0x18, 1, 0x18, 3]).unwrap(),
        user()
    );

    let serializer = under::<User>(schema).unwrap();
    assert_refused(serializer.to_bytes(&User { user_id: 1 << 40, ..user() }), "userId", "sint32");
    assert_refused(serializer.to_bytes(&User { added: Some(true), ..user() }), "added", "");
    assert_refused(under::<One<i32>>("message M { string v = 1; }"), "v", "");
    assert_refused(under::<One<i32>>("message M { string w = 1; }"), "v", "is added");
}

#[test]
fn a_name_that_could_mean_two_fields_means_neither() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Flat {
        ab: i32,
    }
    assert_refused(
        under::<Flat>(
            "syntax = 'proto2'; message M { required int32 a_b = 1; required int32 AB = 2; }",
        ),
        "a_b",
        "",
    );
}

#[test]
fn presence_follows_the_rules_for_null() {
    let optional = "message M { optional int32 v = 1; }";
    both_ways(optional, One { v: Some(0) }, &[8, 0]);
    both_ways(optional, One::<Option<i32>> { v: None }, &[]);
    both_ways(optional, One { v: 0 }, &[8, 0]);
    assert_refused(under::<One<i32>>(optional).unwrap().deserialize(&[]), "v", "null");
    assert_refused(
        ExecutionConfig::new().restore::<One<i32>>(&snapshot(optional)),
        "v",
        "keep the `Option`",
    );

    let implicit = "message M { int32 v = 1; }";
    both_ways(implicit, One { v: Some(0) }, &[]);
    assert_refused(
        under::<One<Option<i32>>>(implicit).unwrap().to_bytes(&One { v: None }),
        "v",
        "",
    );

    let wrapper =
        "import 'google/protobuf/wrappers.proto'; message M { google.protobuf.Int64Value v = 1; }";
    both_ways(wrapper, One { v: Some(0i64) }, &[0x0a, 0]);
    both_ways(wrapper, One::<Option<i64>> { v: None }, &[]);
}

#[test]
fn proto2_has_defaults_required_fields_and_groups() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Old {
        id: i32,
        size: i32,
        city: String,
        salt: Vec<u8>,
        counts: Vec<u32>,
        line: Vec<One<bool>>,
    }
    let schema = "syntax = 'proto2'; message M {
        required int32 id = 1; optional sint32 size = 2 [default = -5]; optional string city = 3 [default = 'Oslo'];
        optional bytes salt = 4 [default = '\\001']; repeated uint32 counts = 5; repeated group Line = 6 { required bool v = 7; } }";
    let defaults =
        Old { id: 0, size: -5, city: "Oslo".into(), salt: vec![1], counts: vec![], line: vec![] };
    let serializer = under::<Old>(schema).unwrap();
    assert_eq!(serializer.deserialize(&[8, 0]).unwrap(), defaults);
    assert_refused(serializer.deserialize(&[]), "id", "required");
    let set = Old {
        id: 0,
        size: 0,
        city: String::new(),
        salt: vec![],
        counts: vec![1, 2],
        line: vec![One { v: false }],
    };
    both_ways(
        schema,
        set,
        &[8, 0, 0x10, 0, 0x1a, 0, 0x22, 0, 0x28, 1, 0x28, 2, 0x33, 0x38, 0, 0x34],
    );
    assert_refused(
        under::<One<Option<i32>>>("syntax = 'proto2'; message M { required int32 w = 1; }"),
        "w",
        "needs a value",
    );
}

#[test]
fn an_enums_values_go_by_name_and_unknown_ones_need_other() {
    #[derive(TypeInfo, Debug, PartialEq)]
    enum Color {
        DarkRed,
        Green,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    enum Open {
        Green,
        #[type_info(other)]
        Other,
    }
    let schema = "enum Color { COLOR_UNSPECIFIED = 0; GREEN = 7; COLOR_DARK_RED = 2; } message M { repeated Color v = 1; }";
    both_ways(schema, One { v: vec![Color::DarkRed, Color::Green] }, &[0x0a, 2, 2, 7]);
    let closed = ExecutionConfig::new().restore::<One<Vec<Color>>>(&snapshot(schema)).unwrap();
    assert_refused(closed.deserialize(&[0x0a, 2, 2, 9]), "v[1]", "has the number 9");
    let open = under::<One<Vec<Open>>>(schema).unwrap();
    assert_eq!(
        open.deserialize(&[0x0a, 4, 7, 2, 9, 0]).unwrap().v,
        [Open::Green, Open::Other, Open::Other, Open::Other]
    );
    assert!(open.to_bytes(&One { v: vec![Open::Other] }).is_err());
}

#[test]
fn a_oneof_is_an_enum_or_its_members() {
    #[derive(TypeInfo, Debug, PartialEq)]
    enum Payment {
        Points(u32),
        GiftCard { code: String },
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Loose {
        points: Option<u32>,
        gift_card: Option<Card>,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Card {
        code: String,
    }
    let schema = "message C { string code = 1; } message M { oneof v { uint32 points = 4; C gift_card = 2; } }";
    both_ways(schema, One { v: Payment::Points(0) }, &[0x20, 0]);
    both_ways(
        schema,
        One { v: Some(Payment::GiftCard { code: "a".into() }) },
        &[0x12, 3, 0x0a, 1, b'a'],
    );
    both_ways(schema, One::<Option<Payment>> { v: None }, &[]);
    both_ways(schema, Payment::Points(3), &[0x20, 3]);

    let loose = under::<Loose>(schema).unwrap();
    assert_eq!(
        loose.deserialize(&[0x12, 0, 0x20, 3]).unwrap(),
        Loose { points: Some(3), gift_card: None }
    );
    let both = Loose { points: Some(3), gift_card: Some(Card { code: "a".into() }) };
    assert_refused(loose.to_bytes(&both), "", "one oneof");
}

#[test]
fn common_messages_are_values_and_need_not_be_given() {
    let field =
        |file: &str, ty: &str| format!("import '{file}.proto'; message M {{ {ty} v = 1; }}");
    let time = DateTime::<Utc>::from_timestamp(1, 2).unwrap();
    both_ways(
        &field("google/protobuf/timestamp", "google.protobuf.Timestamp"),
        One { v: time },
        &[0x0a, 4, 8, 1, 0x10, 2],
    );
    let date = field("google/type/date", "google.type.Date");
    both_ways(
        &date,
        One { v: NaiveDate::from_ymd_opt(3, 2, 1).unwrap() },
        &[0x0a, 6, 8, 3, 0x10, 2, 0x18, 1],
    );
    assert_refused(
        under::<One<NaiveDate>>(&date).unwrap().deserialize(&[0x0a, 4, 0x10, 2, 0x18, 1]),
        "v",
        "a year",
    );
    both_ways(
        &field("google/type/timeofday", "google.type.TimeOfDay"),
        One { v: NaiveTime::MIN },
        &[0x0a, 0],
    );
    let decimal = || One { v: BigDecimal::new(-150, 2) };
    both_ways(
        &field("confluent/type/decimal", "confluent.type.Decimal"),
        decimal(),
        &[0x0a, 6, 0x0a, 2, 0xff, 0x6a, 0x18, 2],
    );
    both_ways(
        &field("google/type/decimal", "google.type.Decimal"),
        decimal(),
        b"\x0a\x07\x0a\x05-1.50",
    );
}

#[test]
fn collections_take_the_types_own_kind() {
    both_ways(
        "message M { repeated sfixed32 v = 1; }",
        One { v: BTreeSet::from([-1]) },
        &[0x0a, 4, 255, 255, 255, 255],
    );
    both_ways(
        "message M { map<sint32, bool> v = 1; }",
        One { v: BTreeMap::from([(0i64, false)]) },
        &[0x0a, 4, 8, 0, 0x10, 0],
    );
    let text = under::<One<Vec<u8>>>("message M { string v = 1; }").unwrap();
    assert_refused(text.to_bytes(&One { v: vec![255] }), "v", "UTF-8");
}

#[test]
fn imports_are_linked_and_a_snapshot_keeps_them() {
    let config = ExecutionConfig::new();
    let root =
        Files::new("syntax = 'proto3'; import 'a/money.proto'; message M { a.Money v = 1; }");
    assert_refused(Protobuf::with_files(&root, "M", &config), "", "a/money.proto");
    let files = root.with_import(
        "a/money.proto",
        "syntax = 'proto3'; package a; message Money { fixed32 v = 2; }",
    );
    let stored =
        Protobuf::with_files(&files, "M", &config).unwrap().serializer().snapshot().to_json();
    let restored = config.restore::<One<One<u32>>>(&Snapshot::from_json(&stored).unwrap()).unwrap();
    assert_eq!(restored.deserialize(&[0x0a, 5, 0x15, 7, 0, 0, 0]).unwrap().v.v, 7);
    assert_refused(Protobuf::with_files(&files, "a.Mony", &config), "", "a.Money");
}

#[test]
fn a_none_for_a_field_without_presence_blames_the_schema() {
    let serializer = under::<One<Option<i32>>>("message M { int32 v = 1; }").unwrap();
    let error = serializer.to_bytes(&One { v: None }).unwrap_err().to_string();
    assert!(error.contains("the layout has no null here"), "{error}");
}

#[test]
fn an_edition_is_refused_as_one() {
    let config = ExecutionConfig::new();
    let error = Protobuf::with_schema("edition = '2023'; message M {}", "M", &config).err();
    assert!(error.unwrap().to_string().contains("is an edition"));
    let text = "syntax = 'proto3'; message M { int32\n edition = 1; }";
    assert!(Protobuf::with_schema(text, "M", &config).is_ok());
}

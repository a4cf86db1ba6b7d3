//! Verdicts on changed schemas and changed types.

use typeloom::{Rules, Verdict, check_compatibility};

use super::*;

#[track_caller]
fn assert_verdict(old: &Snapshot, new: &Snapshot, obstacle: Option<&str>) {
    let found = check_compatibility(old, new, Rules::Default);
    assert_eq!(found.verdict() == Verdict::Incompatible, obstacle.is_some(), "{found}");
    assert!(found.to_string().contains(obstacle.unwrap_or_default()), "{found}");
}

#[test]
fn schemas_are_compared_by_their_numbers() {
    let cases = [
        ("int32 a = 1;", "int64 a = 1; string b = 2;", None),
        ("int32 a = 1; string b = 2;", "int32 a = 1; reserved 2;", None),
        ("string a = 1;", "repeated bytes a = 1;", None),
        ("int32 a = 1;", "int32 b = 1 [json_name = 'a'];", None),
        ("int32 a = 1;", "oneof v { int32 a = 1; int32 b = 2; }", None),
        ("int32 a = 1;", "sint32 a = 1;", Some("other values")),
        ("int64 a = 1;", "int32 a = 1;", Some("other values")),
        ("int32 a = 1;", "uint32 a = 1;", Some("other values")),
        ("float a = 1;", "double a = 1;", Some("other values")),
        ("string email = 1;", "string phone = 1;", Some("used again")),
        ("reserved 2 to 4;", "int32 a = 4;", Some("used again")),
        ("int32 a = 1;", "int32 a = 2;", Some("keep its number")),
        ("repeated int32 a = 1;", "int32 a = 1;", Some("only the last")),
        (
            "int32 a = 1; int32 b = 2;",
            "oneof v { int32 a = 1; int32 b = 2; }",
            Some("shares a oneof"),
        ),
        ("map<string, int32> a = 1;", "map<string, sint32> a = 1;", Some("a.value")),
        ("message N { int32 x = 1; } N a = 1;", "message O { bool x = 1; } O a = 1;", Some("a.x")),
        ("enum E { A = 0; B = 1; } E a = 1;", "enum E { A = 0; B = 1; C = 2; } E a = 1;", None),
        (
            "enum E { A = 0; B = 1; } E a = 1;",
            "enum E { A = 0; C = 1; } E a = 1;",
            Some("used again"),
        ),
        ("enum E { A = 0; B = 1; } E a = 1;", "enum E { A = 0; } E a = 1;", Some("is gone")),
    ];
    for (old, new, obstacle) in cases {
        let [old, new] = [old, new].map(|fields| snapshot(&format!("message M {{ {fields} }}")));
        assert_verdict(&old, &new, obstacle);
    }
    let proto2 = |fields| snapshot(&format!("syntax = 'proto2'; message M {{ {fields} }}"));
    assert_verdict(&proto2(""), &proto2("required int32 a = 1;"), Some("required"));
    assert_verdict(
        &proto2("optional int32 a = 1;"),
        &proto2("optional int32 a = 1 [default = 3];"),
        Some("another default"),
    );
}

macro_rules! versions {
    ($($name:ident { $($(#[$attribute:meta])* $number:literal $field:ident: $ty:ty),* })*) => {$(
        #[derive(TypeInfo, Debug, PartialEq)]
        #[type_info(name = "User")]
        struct $name { $($(#[$attribute])* #[type_info(number = $number)] $field: $ty),* }
    )*};
}

versions! {
    First { 1 id: i32, 2 email: Option<String> }
    Grown { 1 id: i64, 3 phone: Option<String> }
    Renamed { 1 id: i32, #[type_info(alias = "email")] 2 mail: Option<String> }
    Reused { 1 id: i32, 2 phone: Option<String> }
    Moved { 3 id: i32, 2 email: Option<String> }
    Floating { 1 id: f64, 2 email: Option<String> }
}

#[test]
fn a_derived_type_must_keep_its_numbers() {
    fn stored<T: TypeInfo>() -> Snapshot {
        Snapshot::from_json(&own::<T>().serializer().snapshot().to_json()).unwrap()
    }
    let old = stored::<First>();
    assert_verdict(&old, &stored::<Grown>(), None);
    assert_verdict(&old, &stored::<Renamed>(), None);
    assert_verdict(&old, &stored::<Reused>(), Some("used again"));
    assert_verdict(&old, &stored::<Moved>(), Some("keep its number"));
    assert_verdict(&old, &stored::<Floating>(), Some("other values"));

    let bytes =
        own::<First>().serializer().to_bytes(&First { id: -1, email: Some("a".into()) }).unwrap();
    assert_eq!(
        own::<Grown>().serializer().restore(&old).unwrap().deserialize(&bytes).unwrap(),
        Grown { id: -1, phone: None }
    );
    assert_eq!(
        own::<Renamed>()
            .serializer()
            .restore(&old)
            .unwrap()
            .deserialize(&bytes)
            .unwrap()
            .mail
            .unwrap(),
        "a"
    );
    assert_refused(own::<Reused>().serializer().restore(&old), "email", "used again");
    // The snapshot has the old numbers, so the records can still be moved to any other format.
    assert_eq!(
        ExecutionConfig::new().restore::<Moved>(&old).unwrap().deserialize(&bytes).unwrap().id,
        -1
    );
}

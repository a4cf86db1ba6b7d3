use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use typeloom::avro::{Avro, Compression};
use typeloom::{ExecutionConfig, Struct, TypeInfo, Value};
use typeloom_compat_tests::vectors::Case;

use crate::support::*;

const ROW: &str = "ROW<id INT NOT NULL, name STRING, seen MAP<STRING, TIMESTAMP_LTZ(3)>>";

fn encode(ty: &str, json: impl AsRef<[u8]>) -> Outcome {
    run(&["encode", "--type", ty, "-"], json)
}

#[test]
fn json_is_taken_as_people_save_it() {
    let plain = "[1,\"é😀\",[[\"a\",\"2024-02-29T12:00:00Z\"]]]\n[2,null,null]\n";
    let expected = encode(ROW, plain).bytes();
    assert_eq!(run(&["decode", "--type", ROW, "-"], &expected).text(), plain);

    let saved = "\r\n{\r\n  \"seen\": {\"a\": \"2024-02-29 13:00:00+01:00\"},\r\n  \"name\": \"é😀\",\r\n  \"id\": 1.0\r\n}\r\n\r\n{\"id\": 2}";
    let marked = format!("\u{feff}{saved}");
    let utf16 = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
    for bytes in [
        saved.into(),
        marked.clone().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        assert_eq!(encode(ROW, bytes).bytes(), expected);
    }
    encode(ROW, &utf16(u16::to_le_bytes)[2..]).fails(1, &["byte-order mark"]);
}

#[test]
fn nothing_is_guessed() {
    let mistakes: &[(&str, &str, &[&str])] = &[
        (ROW, r#"{"id": 2147483648}"#, &["`id`", "out of range"]),
        (ROW, r#"{"id": 1.5}"#, &["`id`", "whole number"]),
        (ROW, r#"{"id": "1"}"#, &["`id`", "whole number"]),
        (ROW, r#"{"id": null}"#, &["`id`", "null"]),
        (ROW, r#"{"name": "a"}"#, &["`id`", "missing"]),
        (ROW, r#"{"id": 1, "nmae": "a"}"#, &["nmae", "did you mean `name`"]),
        (ROW, r#"{"id": 1, "id": 2}"#, &["`id`", "twice"]),
        (ROW, r#"{"id": 1, "seen": {"a": "2024-02-29 12:00:00"}}"#, &["seen[0]", "offset"]),
        (ROW, r#"[1, "a"]"#, &["array of 3"]),
        (ROW, r#"{"$kind": "?", "$row": [1, null, null]}"#, &["$kind", "-U"]),
        (ROW, r#"{"id": 1,}"#, &["not JSON"]),
        ("Tuple2<Integer, Float>", "[null, 1]", &["`f0`", "null"]),
        ("Tuple2<Integer, Float>", "[1, 1e39]", &["`f1`", "out of range"]),
        ("Map<Long, Byte>", "[[1, 1], [1.0, 2]]", &["`[1]`", "twice"]),
        ("Set<String>", r#"["a", "b", "a"]"#, &["`[2]`", "twice"]),
        ("Long", "1e19", &["out of range"]),
        ("Long", "15e-1", &["whole number"]),
        ("Double", "1e-400", &["out of range"]),
        ("Double", r#""1.5""#, &["number"]),
        ("Character", r#""😀""#, &["one UTF-16 unit"]),
        ("byte[]", r#""a""#, &["base64"]),
        ("Date", r#""2024-02-29T12:00:00.0001Z""#, &["milliseconds"]),
    ];
    for (ty, json, words) in mistakes {
        encode(ty, format!("\n\n{json}\n")).fails(1, &[&["record 1", "line 3"], *words].concat());
    }
    encode("String", b"\"ok\"\n\"caf\xe9\"").fails(1, &["record 2", "line 2", "UTF-8"]);
    encode("String", b"\xff\xfe\"\0\0\xd8\"\0").fails(1, &["UTF-16", "malformed"]);
    encode(ROW, "[1,null,null]\n{\n\"id\": true\n}").fails(1, &["record 2, line 2"]);
}

#[test]
fn a_field_that_may_be_a_java_primitive_must_be_given() {
    let snapshot = path(&Case::new("flink-2.3/pojo-record"), "snapshot.bin");
    let encode = |json| run(&["encode", "--snapshot", &snapshot, "-"], json);
    assert_eq!(encode(r#"{"left":1}"#).bytes(), encode(r#"{"left":1,"right":null}"#).bytes());
    encode(r#"{"right":"a"}"#).fails(1, &["`left`", "missing"]);
    encode(r#"{"$type":"Other","left":1}"#).fails(1, &["Other"]);
}

#[derive(Serialize, Deserialize)]
struct Meta {
    by_number: BTreeMap<u8, f64>,
    label: Option<String>,
}

#[derive(TypeInfo)]
enum Tree {
    Leaf,
    Pair(Box<Tree>, u64),
    Named { letter: char },
}

#[derive(TypeInfo)]
struct RustOnly {
    meta: Meta,
    options: Vec<Option<Option<()>>>,
    trees: Vec<Tree>,
}

#[test]
fn types_that_flink_lacks_lose_nothing_under_any_backend() {
    let value = RustOnly {
        meta: Meta { by_number: [(1, f64::INFINITY)].into(), label: None },
        options: vec![None, Some(None), Some(Some(()))],
        trees: vec![Tree::Pair(Box::new(Tree::Leaf), u64::MAX), Tree::Named { letter: '😀' }],
    };
    let expected = json!({
        "meta": {"by_number": {"$map": [[1, {"$float": "Infinity"}]]}, "label": null},
        "options": [null, {"$some": null}, {"$some": {"$some": null}}],
        "trees": [{"Pair": ["Leaf", u64::MAX]}, {"Named": {"letter": "😀"}}],
    });
    for force in
        [|config| config, ExecutionConfig::enable_force_avro, ExecutionConfig::enable_force_generic]
            as [fn(&mut _) -> &mut _; 3]
    {
        let mut config = ExecutionConfig::new();
        let snapshot = snapshot_of::<RustOnly>(force(&mut config));
        let bytes = config.create_serializer().unwrap().to_bytes(&value).unwrap();
        let decode = || run(&["decode", "--snapshot", name(&snapshot), "-"], &bytes);
        assert_eq!(decode().json(), std::slice::from_ref(&expected));
        assert_eq!(
            run(&["encode", "--snapshot", name(&snapshot), "-"], decode().bytes()).bytes(),
            bytes
        );
    }
}

#[test]
fn deep_json_is_refused_unless_the_limit_is_raised() {
    let snapshot = snapshot_of::<Tree>(&ExecutionConfig::new());
    let nested = |depth| format!("{}\"Leaf\"{}", "{\"Pair\":[".repeat(depth), ",1]}".repeat(depth));
    let encode = |limit, depth| {
        run(&["encode", "--snapshot", name(&snapshot), "--max-depth", limit, "-"], nested(depth))
    };
    encode("128", 200).fails(1, &["--max-depth"]);
    encode("2000", 100_000).fails(1, &["--max-depth"]);
    let decoded = run(
        &["decode", "--snapshot", name(&snapshot), "--max-depth", "2000", "-"],
        encode("2000", 1990).bytes(),
    );
    assert_eq!(decoded.text().trim_end(), nested(1990));
}

const SCHEMA: &str = r#"{"type": "record", "name": "R", "fields": [{"name": "u", "type": ["null", "long", "string"]}]}"#;

#[test]
fn avro_prints_a_union_as_its_plain_value() {
    let avro = Avro::with_schema(SCHEMA, &ExecutionConfig::new()).unwrap();
    let (mut container, mut datums) =
        (avro.container_writer(Vec::new(), Compression::Deflate).unwrap(), Vec::new());
    for u in [Value::Null, Value::Long(1), "a".into()] {
        let record = Struct::new("R", [("u", u)]).into();
        container.write(&record).unwrap();
        avro.serializer().serialize(&record, &mut datums).unwrap();
    }
    let (container, lines) =
        (container.finish().unwrap(), "{\"u\":null}\n{\"u\":1}\n{\"u\":\"a\"}\n");
    assert_eq!(run(&["decode", "-"], &container).text(), lines);
    run(&["decode", "-"], &container[..container.len() - 1]).fails(1, &["record 1"]);

    let snapshot = file(avro.serializer().snapshot().to_json());
    assert_eq!(run(&["decode", "--snapshot", name(&snapshot), "-"], &datums).text(), lines);
    assert_eq!(run(&["encode", "--snapshot", name(&snapshot), "-"], lines).bytes(), datums);
}

#[test]
fn a_union_takes_the_branch_that_holds_the_value_and_refuses_a_tie() {
    let with = |branches: &str| {
        let avro = Avro::with_schema(branches, &ExecutionConfig::new()).unwrap();
        let snapshot = file(avro.serializer().snapshot().to_json());
        move |json: &str| run(&["encode", "--snapshot", name(&snapshot), "-"], json)
    };
    let numbers = with(r#"["float", "double", "long"]"#);
    for (json, branch) in [("9007199254740993", 2), ("0.1", 1), ("0.5", 0), ("1.0", 0)] {
        assert_eq!(numbers(json).bytes()[0], 2 * branch, "{json}");
    }
    let texts = with(r#"["bytes", "string"]"#);
    texts(r#""test""#).fails(1, &["`bytes`", "`string`", "$bytes"]);
    assert_eq!(texts(r#"{"$string": "test"} "t""#).bytes(), b"\x02\x08test\x02\x02t");

    let b = r#"{"type": "record", "name": "B", "fields": [{"name": "n", "type": ["null", "A", "B"]}, {"name": "v", "type": "string"}]}"#;
    let recursive = with(&format!(
        r#"{{"type": "record", "name": "A", "fields": [{{"name": "n", "type": ["null", "A", {b}]}}, {{"name": "v", "type": "int"}}]}}"#
    ));
    let nested = format!(r#"{{"v":1,"n":{}null{}}}"#, r#"{"v":"","n":"#.repeat(50), "}".repeat(50));
    assert_eq!(recursive(&nested).bytes(), [&[4; 50][..], &[0; 51], &[2]].concat());
}

#[test]
fn a_branch_is_named_only_if_its_value_would_go_to_another() {
    let record = |name: &str, fields: &[&str]| {
        let fields = fields.iter().map(|name| json!({"name": name, "type": ["null", "int"]}));
        json!({"type": "record", "name": name, "fields": Vec::from_iter(fields)})
    };
    let [opened, closed] = ["Opened", "Closed"].map(|name| record(name, &["id"]));
    let map = json!({"type": "map", "values": "int"});
    let cases: [(_, &[u8], _); 5] = [
        (
            json!([opened, closed]),
            &[0, 2, 14, 2, 2, 14],
            r#"{"$Opened":{"id":7}} {"$Closed":{"id":7}}"#,
        ),
        (json!([record("Noted", &["id", "note"]), opened, map]), &[2, 2, 14], r#"{"id":7}"#),
        (
            json!(["bytes", "string"]),
            b"\x00\x06\xb5\xeb\x2d\x02\x08test\x02\x02t",
            r#"{"$bytes":"test"} {"$string":"test"} "t""#,
        ),
        (
            json!(["int", "long"]),
            &[0, 2, 2, 2, 2, 0x80, 0x80, 0x80, 0x80, 0x20],
            r#"1 {"$long":1} 4294967296"#,
        ),
        (json!(["double", "string"]), b"\x02\x06NaN\x02\x02a", r#"{"$string":"NaN"} "a""#),
    ];
    for (schema, datums, lines) in cases {
        let avro = Avro::with_schema(&schema.to_string(), &ExecutionConfig::new()).unwrap();
        let schema = file(schema.to_string());
        let lines = lines.replace(' ', "\n") + "\n";
        assert_eq!(run(&["decode", "--schema", name(&schema), "-"], datums).text(), lines);
        assert_eq!(run(&["encode", "--schema", name(&schema), "-"], &lines).bytes(), datums);

        let mut container = avro.container_writer(Vec::new(), Compression::None).unwrap();
        avro.serializer()
            .reader(datums)
            .for_each(|value| container.write(&value.unwrap()).unwrap());
        assert_eq!(run(&["decode", "-"], container.finish().unwrap()).text(), lines);
    }
}

#[test]
fn scalas_none_and_some_null_and_null_differ() {
    let ty = "Nullable<Option[String]>";
    let lines = "null\n{\"$some\":null}\n{\"$null\":true}\n\"\"\n";
    let records = [0, 0, 0, 1, 0, 1, 0, 1, 1];
    assert_eq!(run(&["decode", "--type", ty, "-"], records).text(), lines);
    assert_eq!(encode(ty, lines).bytes(), records);
}

#[test]
fn what_decode_prints_encodes_to_the_same_bytes() {
    let round_trip = |ty: [&str; 2], bytes: &[u8]| {
        let json = run(&["decode", ty[0], ty[1], "-"], bytes).bytes();
        assert_eq!(run(&["encode", ty[0], ty[1], "-"], json).bytes(), bytes, "{ty:?}");
    };
    round_trip(["--type", "NullableList<Option[Integer]>"], &[0, 0, 0, 0, 1, 0, 0]);
    round_trip(["--type", "Nullable<NullValue>"], &[0]);
    for stored in ["native", "msgpack", "avro", "flink-avro"] {
        let path = format!("../compat-tests/stored/v1/{stored}");
        round_trip(["--snapshot", &format!("{path}.json")], &std::fs::read(path + ".bin").unwrap());
    }
}

#[test]
fn a_whole_number_may_be_written_as_a_float() {
    let ty = "Tuple3<Long, BigInteger, Byte>";
    assert_eq!(
        encode(ty, "[1.5e+16, 2.0, -0.0]").bytes(),
        encode(ty, "[15000000000000000, 2, 0]").bytes()
    );
}

#[test]
fn json_far_past_the_size_limit_is_not_read_to_its_end() {
    let endless = format!("[{}", "0,".repeat(1 << 20));
    let outcome = run(&["encode", "--type", "int[]", "--max-record-bytes", "1000", "-"], endless);
    outcome.fails(1, &["record 1", "--max-record-bytes"]);
}

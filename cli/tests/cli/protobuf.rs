//! `--proto`, and the messages inside Kryo.

use std::fs;
use std::path::Path;

use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::support::*;

const ORDER: &str = "syntax = 'proto3'; package shop; import 'shop/money.proto'; import 'google/protobuf/timestamp.proto';
    enum Size { SMALL = 0; LARGE = 1; }
    message Order { sint64 id = 1; Money total = 2; repeated Size sizes = 3; map<string, bytes> tags = 4;
        oneof payment { string card = 5; uint32 points = 6; } google.protobuf.Timestamp placed = 7; }";

/// The files of a schema, with its options.
struct Schema {
    folder: TempDir,
}

impl Schema {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        fs::create_dir(folder.path().join("shop")).unwrap();
        let schema = Self { folder };
        schema.write(
            "money.proto",
            "syntax = 'proto3'; package shop; message Money { int64 cents = 1; }",
        );
        schema.write("order.proto", ORDER);
        schema
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join("shop").join(name).to_str().unwrap().into()
    }

    fn write(&self, name: &str, text: &str) -> String {
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    fn run(&self, words: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        run(
            &[words, &["--proto", &self.path("order.proto"), "--message", "shop.Order"]].concat(),
            input,
        )
    }
}

#[test]
fn a_file_is_one_message_unless_each_has_a_length() {
    let schema = Schema::new();
    assert_eq!(schema.run(&["encode", "-"], r#"{"id": -1, "points": 0}"#).bytes(), [8, 1, 0x30, 0]);
    let printed = json!({"id": -1, "total": null, "sizes": [], "tags": [], "card": null, "points": 0, "placed": null});
    assert_eq!(schema.run(&["decode", "-"], [8, 1, 0x30, 0]).json()[0], printed);
    schema.run(&["encode", "-"], "{} {}").fails(1, &["record 2", "--length-prefixed"]);
    schema.run(&["encode", "-"], r#"{"card": "a", "points": 1}"#).fails(1, &["one oneof"]);
    schema.run(&["decode", "-"], [0x12, 2, 0x0a, 0]).fails(1, &["total.cents", "wire type"]);

    let full = json!({"id": 7, "total": {"cents": 5}, "sizes": ["LARGE", "SMALL"], "tags": [["a", "AQ=="]],
        "card": "", "points": null, "placed": "2024-02-29T12:00:00Z"});
    let framed =
        schema.run(&["encode", "--length-prefixed", "-"], format!("{full}{printed}")).bytes();
    assert_eq!(schema.run(&["decode", "--length-prefixed", "-"], &framed).json(), [full, printed]);
    schema
        .run(&["decode", "--length-prefixed", "-"], &framed[..framed.len() - 2])
        .fails(1, &["record 2"]);
}

#[test]
fn each_command_sees_inside() {
    let schema = Schema::new();
    assert!(schema.run(&["explain"], "").text().contains("cents"));
    let by_hand = run(&["keys", "--type", "Tuple1<Long>", "--fields", "f0", "-"], "[7]").text();
    assert_eq!(schema.run(&["keys", "--fields", "id", "-"], r#"{"id": 7}"#).text(), by_hand);
    let code = schema.run(&["codegen"], "").text();
    assert!(
        code.contains("number = 5)]\n    pub card: Option<String>")
            && !code.contains("number = 1)]\n    pub id"),
        "{code}"
    );
    #[cfg(feature = "parquet")]
    {
        use parquet::file::reader::{FileReader, SerializedFileReader};
        let out = schema.path("orders.parquet");
        schema.run(&["decode", "-", "-o", &out], [8, 1, 0x12, 2, 8, 5]).bytes();
        let file = SerializedFileReader::try_from(&*out).unwrap();
        let row = file.get_row_iter(None).unwrap().next().unwrap().unwrap().to_string();
        assert!(row.starts_with("{id: -1, total: {cents: 5}, sizes: []"), "{row}");
    }
}

#[test]
fn check_and_migrate_take_two_schemas() {
    let schema = Schema::new();
    let old = schema.path("order.proto");
    let new = schema.write(
        "new.proto",
        &ORDER.replace("uint32 points", "uint64 points").replace("sint64 id = 1;", ""),
    );
    assert!(
        run(&["check", &old, &new, "--message", "Order"], "").text().contains("uint32 -> uint64")
    );
    assert_eq!(
        run(&["migrate", &old, &new, "--message", "Order", "-"], [8, 1, 0x30, 7]).bytes(),
        [0x30, 7]
    );
    let wrong = schema.write("wrong.proto", &ORDER.replace("sint64", "int64"));
    assert_eq!(run(&["check", &old, &wrong, "--message", "Order"], "").status, 1);
    run(&["check", &old, &new], "").fails(2, &["--message"]);
    fs::remove_file(schema.path("money.proto")).unwrap();
    schema.run(&["explain"], "").fails(1, &["shop/money.proto"]);
    schema.write("order.proto", "syntax = 'proto3';\nmessage {");
    schema.run(&["explain"], "").fails(1, &["order.proto", "line 2"]);
}

/// A file that `run-messages` has recorded from a real job.
fn recorded(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../compat-tests/messages/savepoints");
    folder.join(name).to_str().unwrap().into()
}

const LAYOUTS: [&str; 6] = [
    "--kryo-layout",
    "typeloom.OwnSerializers$Protobuf",
    "protobuf",
    "--kryo-layout",
    "typeloom.OwnSerializers$Thrift",
    "thrift",
];

fn state(words: &[&str], options: &[&str]) -> Outcome {
    run(
        &[&["state"], words, options, &["--without-scala", "--classes", &recorded("classes.jar")]]
            .concat(),
        "",
    )
}

fn value(savepoint: &str, name: &str, options: &[&str]) -> Json {
    state(&["export", savepoint, "--state", name, "--key", "1"], options).json().remove(0)["value"]
        .take()
}

#[test]
fn inside_kryo_a_message_is_its_fields_or_else_its_class_and_its_bytes() {
    let (old, proto) = (recorded("old"), recorded("field.proto"));
    let without = value(&old, "holder", &[]);
    assert_eq!(without["history"][0], json!({"$type": "com.google.protobuf.Field", "bytes": ""}));
    assert_eq!(without["reading"]["$type"], "typeloom.Reading");

    let with = value(&old, "holder", &["--proto", &proto]);
    assert_eq!(
        (&with["field"]["kind"], &with["field"]["number"]),
        (&json!("TYPE_BOOL"), &json!(1))
    );
    assert_eq!(with["history"][1], with["field"]);
    // That `Option` is a message shows only in its class file or its schema.
    state(&["export", &old, "--state", "envelope"], &[]).fails(1, &["com.google.protobuf.Option"]);
    let envelope = value(&old, "envelope", &["--proto", &proto]);
    assert_eq!((&envelope["again"], &envelope["trailer"]), (&with["field"], &json!("end")));
    assert_eq!(envelope["option"]["name"], "o1");
}

#[test]
fn like_carries_messages_to_the_serializers_of_flink_2() {
    let (folder, proto) = (TempDir::new().unwrap(), recorded("field.proto"));
    let out = folder.path().join("out").to_str().unwrap().to_owned();
    let (old, new) = (recorded("old"), recorded("new"));
    let rewrite = ["rewrite", &old, &out, "--like", &new, "--proto", &proto];
    state(&rewrite, &[]).fails(1, &["typeloom.OwnSerializers$", "--kryo-layout"]);
    state(&rewrite, &LAYOUTS).text();
    let options = [&LAYOUTS[..], &["--proto", &proto]].concat();
    for name in ["holder", "envelope"] {
        assert_eq!(value(&out, name, &options), value(&new, name, &options));
        assert_eq!(value(&out, name, &options), value(&old, name, &options));
    }
}

#[test]
fn put_changes_a_message_by_its_fields_or_by_its_bytes() {
    let (old, proto) = (recorded("old"), recorded("field.proto"));
    for (options, member, new) in
        [(&["--proto", &proto][..], "number", json!(9)), (&[], "bytes", json!("GAk="))]
    {
        let folder = TempDir::new().unwrap();
        let out = folder.path().join("out").to_str().unwrap().to_owned();
        let mut line =
            state(&["export", &old, "--state", "holder", "--key", "1"], options).json().remove(0);
        line["value"]["field"][member] = new.clone();
        line["value"]["history"][0][member] = new;
        state(&["rewrite", &old, &out, "--put", name(&file(line.to_string()))], options).text();
        assert_eq!(value(&out, "holder", options), line["value"]);
        assert_eq!(value(&out, "holder", &["--proto", &proto])["field"]["number"], 9);
    }
}

#[test]
fn a_change_that_would_lose_fields_which_the_schema_lacks_is_refused() {
    let schema = Schema::new();
    let older = schema.write(
        "older.proto",
        "syntax = 'proto3'; package google.protobuf; message Field { int32 number = 3; }",
    );
    let (old, out, options) = (recorded("old"), schema.path("out"), ["--proto", &older]);
    let mut line =
        state(&["export", &old, "--state", "holder", "--key", "1"], &options).json().remove(0);
    line["value"]["field"]["number"] = json!(9);
    state(&["rewrite", &old, &out, "--put", name(&file(line.to_string()))], &options)
        .fails(1, &["would lose"]);

    line["value"]["field"]["number"] = json!(1);
    line["value"]["id"] = json!(9);
    state(&["rewrite", &old, &out, "--put", name(&file(line.to_string()))], &options).text();
    assert_eq!(value(&out, "holder", &[])["field"], value(&old, "holder", &[])["field"]);
}

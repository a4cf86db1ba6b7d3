use typeloom::{ExecutionConfig, Snapshot, TypeInfo};
use typeloom_compat_tests::vectors::{Case, cases};

use crate::support::*;

#[test]
fn check_and_migrate_agree_with_flink() {
    // The snapshots do not show that these new fields are primitives, and so zero and not null.
    let needs_the_class = ["pojo-add-primitive-field", "pojo-move-field-to-subclass"];
    for case in cases("evolution") {
        let [old, new, data] =
            ["old.snapshot", "new.snapshot", "data.bin"].map(|file| path(&case, file));
        let (checked, verdict) =
            (run(&["check", "--rules", "flink", &old, &new], ""), case.first_line("verdict.txt"));
        assert_eq!(checked.status, i32::from(verdict == "incompatible"), "{}", case.name);
        assert_eq!(
            str::from_utf8(&checked.stdout).unwrap().split_whitespace().next(),
            Some(&*verdict)
        );
        if case.has("values.jsonl") && !needs_the_class.contains(&case.short_name()) {
            let migrated = run(&["migrate", &old, &new, &data], "").bytes();
            assert!(
                !case.has("migrated.bin") || migrated == case.bytes("migrated.bin"),
                "{}",
                case.name
            );
            let decoded = run(&["decode", "--snapshot", &new, "-"], migrated);
            assert_eq!(decoded.json(), case.json_lines("values.jsonl"), "{}", case.name);
        }
    }
}

#[test]
fn an_added_field_is_zero_or_null_as_its_class_says_and_never_a_null_that_flink_cannot_read() {
    let case = Case::new("evolution/pojo-add-primitive-field");
    let [old, new, data] =
        ["old.snapshot", "new.snapshot", "data.bin"].map(|file| path(&case, file));
    run(&["migrate", &old, &new, &data], "").fails(1, &["`balance`", "primitive", "--classes"]);
    let classes = path(&case, "classes");
    assert_eq!(
        run(&["migrate", &old, &new, &data, "--classes", &classes], "").bytes(),
        case.bytes("migrated.bin")
    );
}

#[test]
fn a_field_is_renamed_by_the_flag() {
    let config = ExecutionConfig::new();
    let ty = |field| {
        format!(
            "Tuple2<PojoType<a.Item, fields = [{field}]>, PojoType<a.Box, fields = [count: Integer]>>"
        )
    };
    let (old_type, new_type) = (ty("count: Integer"), ty("total: Long"));
    let [old, new] = [&old_type, &new_type]
        .map(|ty| file(Snapshot::from_type_text(ty, &config).unwrap().to_flink().unwrap()));
    let record =
        run(&["encode", "--type", &old_type, "-"], r#"[{"count": 7}, {"count": 8}]"#).bytes();
    let migrate = |from, to| {
        run(&["migrate", name(&old), name(&new), "-", "--rename-field", from, to], &record)
    };
    for from in ["count", "Item.count", "a.Item.count"] {
        let decoded = run(&["decode", "--type", &new_type, "-"], migrate(from, "total").bytes());
        assert_eq!(decoded.text(), "[{\"total\":7},{\"count\":8}]\n");
    }
    migrate("Box.count", "total").fails(1, &["`total`", "primitive"]);
    run(&["migrate", name(&old), name(&old), "-", "--rename-field", "cuont", "total"], "")
        .fails(2, &["`cuont`"]);
}

#[derive(TypeInfo)]
struct Order {
    id: i32,
    note: String,
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "Order")]
struct Wider {
    #[type_info(alias = "id")]
    number: i64,
    coupon: Option<String>,
}

#[derive(TypeInfo)]
#[type_info(name = "Order")]
struct WithDefault {
    id: i32,
    #[type_info(default)]
    count: i32,
}

#[test]
fn the_default_rules_allow_more_and_lost_data_is_reported() {
    let config = ExecutionConfig::new();
    let (old, new) = (snapshot_of::<Order>(&config), snapshot_of::<Wider>(&config));
    let (old, new) = (name(&old), name(&new));
    let record =
        config.create_serializer().unwrap().to_bytes(&Order { id: 7, note: "a".into() }).unwrap();
    assert!(run(&["check", old, new], "").text().starts_with("after-migration\n"));
    assert_eq!(run(&["check", "--rules", "key", old, new], "").status, 1);

    let migrated = run(&["migrate", old, new, "-"], &record);
    assert!(
        migrated.stderr.contains("note: String") && migrated.stderr.contains("lost"),
        "{}",
        migrated.stderr
    );
    let wider =
        config.create_serializer::<Wider>().unwrap().deserialize(&migrated.bytes()).unwrap();
    assert_eq!(wider, Wider { number: 7, coupon: None });
    run(&["migrate", new, old, "-"], "").fails(1, &["note"]);

    // Only the Rust type knows its default, and a null in its place could not be read.
    run(&["migrate", old, name(&snapshot_of::<WithDefault>(&config)), "-"], &record)
        .fails(1, &["count", "default"]);
}

#[test]
fn check_says_where_a_null_has_lost_its_place() {
    let flinks = |text: &str| {
        let info: typeloom::TypeInformation = text.parse().unwrap();
        file(
            info.create_serializer(&ExecutionConfig::new()).unwrap().snapshot().to_flink().unwrap(),
        )
    };
    let warns = |old, new| {
        let report = run(&["check", name(&flinks(old)), name(&flinks(new))], "").text();
        report.contains("no longer nullable")
    };
    assert!(warns("Nullable<Integer>", "Integer") && warns("Integer[]", "int[]"));
    assert!(!warns("int[]", "Integer[]") && !warns("Set<String>", "List<String>"));
}

//! Schemas as Java parses them. `compat-tests/run-flink` compares many more with Java itself.

use std::collections::BTreeMap;

use apache_avro::schema::{NamesRef, ResolvedSchema};
use serde_json::json;
use typeloom::avro::{Avro, inline_references};
use typeloom::java::{Instant, SqlTimestamp};
use typeloom::{Either, TypeInfo};
use typeloom::{Enum, ErrorKind, ExecutionConfig, Struct, Value};

use crate::avro::{dynamic, record};
use crate::support::*;

fn parse(schema: &str) -> typeloom::Result<Avro<Value>> {
    Avro::with_schema(schema, &ExecutionConfig::new())
}

#[test]
fn a_fingerprint_is_javas_and_objects_of_version_1_still_open() {
    let avro = dynamic(record(
        "R",
        json!([{"name": "at", "type": {"type": "long", "logicalType": "timestamp-millis"}}]),
    ));
    assert_eq!(avro.fingerprint(), 0x07e2_34ce_3cd5_0b6c);
    let object = |fingerprint: u64| [&[0xc3, 1], &fingerprint.to_le_bytes()[..], &[2]].concat();
    let value = avro.read_single_object(&mut &object(0xc969_ef52_1eab_1253)[..]).unwrap();
    let mut again = Vec::new();
    avro.write_single_object(&value, &mut again).unwrap();
    assert_eq!(again, object(avro.fingerprint()));
    assert_eq!(
        avro.read_single_object(&mut &object(7)[..]).unwrap_err().kind(),
        ErrorKind::Incompatible
    );
}

#[test]
fn objects_of_version_1_open_for_every_generated_logical_type() {
    type Logical =
        (u64, typeloom::java::Instant, typeloom::java::BigDecimal, Holder<i128>, Holder<i128>);
    let avro = crate::avro::avro::<Logical>();
    // Version 1 defined `Holder` once, outside any namespace.
    let mut schema: serde_json::Value = serde_json::from_str(avro.schema()).unwrap();
    schema["fields"][3]["type"].as_object_mut().unwrap().remove("namespace");
    schema["fields"][4]["type"] = json!("Holder");
    let theirs =
        apache_avro::Schema::parse(schema).unwrap().fingerprint::<apache_avro::rabin::Rabin>();
    let value =
        (1, Default::default(), Default::default(), Holder { value: 2 }, Holder { value: 3 });
    let object =
        [vec![0xc3, 1], theirs.bytes, avro.serializer().to_bytes(&value).unwrap()].concat();
    assert_eq!(avro.read_single_object(&mut &object[..]).unwrap(), value);
}

#[test]
fn what_javas_file_reader_takes_is_read() {
    let schema = r#"/* Debezium */ {"type": "record", "name": "Value", "namespace": "shop-db.public.orders", "fields": [
        {"name": "note // text", "type": "string", "default": null, "scale": 0.1}, // A comment.
        {"name": "1st", "type": {"type": "bytes", "logicalType": "decimal", "precision": 2, "scale": 3}}
    ]}"#;
    let avro = parse(schema).unwrap();
    let expected = Struct::new(
        "shop-db.public.orders.Value",
        [("note // text", "a".into()), ("1st", vec![7u8].into())],
    );
    assert_eq!(avro.serializer().deserialize(&hex("0261 0207")).unwrap(), expected.into());
    assert_eq!(
        avro.read_single_object(&mut &hex("c301 0000000000000000")[..]).unwrap_err().kind(),
        ErrorKind::Incompatible
    );
}

#[test]
fn an_empty_namespace_is_none() {
    let symbols = |namespace, symbol| json!({"type": "enum", "name": "E", "namespace": namespace, "symbols": [symbol]});
    let fields = json!([{"name": "a", "type": symbols("n", "INSIDE")}, {"name": "b", "type": symbols("", "OUTSIDE")}, {"name": "c", "type": "E"}]);
    let read = dynamic(record("n.R", fields)).serializer().deserialize(&[0, 0, 0]).unwrap();
    let expected = [("a", "INSIDE"), ("b", "OUTSIDE"), ("c", "INSIDE")]
        .map(|(name, symbol)| (name, Enum::new(symbol, []).into()));
    assert_eq!(read, Struct::new("n.R", expected).into());
}

#[test]
fn a_faulty_schema_is_refused_with_the_place() {
    let cases = [
        (r#"{"type": "record", "name": "R", "fields": [{"name": "a"}]}"#, "at `R.a`"),
        (r#"["int", "int"]"#, "`int` twice"),
        (r#"[["int"]]"#, "union"),
        (r#"{"type": "array", "items": "Missing"}"#, "`Missing`"),
        (r#"{"type": "fixed", "name": "F", "size": -1}"#, "size"),
        (&"[".repeat(100_000), "deep"),
    ];
    for (schema, words) in cases {
        assert_mentions(parse(schema).unwrap_err(), &[words]);
    }
}

#[test]
fn a_schema_may_refer_to_others_in_any_order() {
    let id = json!({"type": "fixed", "name": "Id", "size": 1}).to_string();
    let user = record(
        "shop.User",
        json!([{"name": "id", "type": "Id"}, {"name": "boss", "type": ["null", "User"]}]),
    )
    .to_string();
    let order = record(
        "shop.Order",
        json!([{"name": "by", "type": {"type": "User"}}, {"name": "for", "type": "shop.User"}]),
    )
    .to_string();
    let whole = parse(&inline_references(&[&user, &id, &id, &order]).unwrap()).unwrap();
    assert_eq!(whole.canonical_form().matches("\"type\":\"record\"").count(), 2);
    assert_mentions(
        format!("{:?}", whole.serializer().deserialize(&hex("07 00 08 00")).unwrap()),
        &["Bytes([7])", "Bytes([8])"],
    );
    assert_mentions(inline_references(&[&user, &order]).unwrap_err(), &["Id`"]);
    assert_mentions(
        inline_references(&[&id, &id.replace('1', "2"), &user]).unwrap_err(),
        &["two different", "`Id`"],
    );
}

/// The full name of the type of each field of each record in a schema, by the path to it.
fn names_by_path<T: typeloom::TypeInfo>() -> BTreeMap<String, String> {
    use apache_avro::Schema;

    fn walk(
        schema: &Schema,
        path: String,
        all: &NamesRef<'_>,
        found: &mut BTreeMap<String, String>,
    ) {
        match schema {
            Schema::Ref { name } => walk(all[name], path, all, found),
            Schema::Array(array) => walk(&array.items, path, all, found),
            Schema::Union(union) => {
                for (index, branch) in union.variants().iter().enumerate() {
                    walk(branch, format!("{path}|{index}"), all, found);
                }
            }
            Schema::Record(record) if path.len() < 40 => {
                for field in &record.fields {
                    walk(&field.schema, format!("{path}.{}", field.name), all, found);
                }
                found.insert(path, record.name.to_string());
            }
            _ => found.extend(schema.name().map(|name| (path, name.to_string()))),
        }
    }
    let schema = Schema::parse_str(crate::avro::avro::<T>().schema()).unwrap();
    let resolved = ResolvedSchema::new(&schema).unwrap();
    let mut found = BTreeMap::new();
    walk(&schema, String::new(), resolved.get_names(), &mut found);
    found
}

#[test]
fn a_name_does_not_depend_on_other_fields() {
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Page<T> {
        items: Vec<T>,
        next: Option<Box<Page<T>>>,
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    enum Expr<T> {
        Leaf(T),
        Not(Box<Expr<T>>),
        And(Box<Expr<T>>, Box<Expr<T>>),
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Item {
        parts: Vec<(i32, Item)>,
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    #[type_info(name = "com.other.Box")]
    struct Packaged {
        item: Item,
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    enum Shape {
        Boxed(Item),
    }
    macro_rules! versions {
        ($class:literal: $($added:ty),*) => {{
            #[derive(TypeInfo, Clone, Debug, PartialEq)]
            #[type_info(name = $class)]
            struct Old {
                m_pages: (Page<i32>, Page<Item>),
                m_item: Item,
                m_expr: Expr<i8>,
                m_map: BTreeMap<i8, Option<Option<i8>>>,
                m_either: (Either<i8, Item>, Result<i8, i8>),
            }
            let old = names_by_path::<Old>();
            $({
                #[derive(TypeInfo)]
                #[type_info(name = $class)]
                struct New {
                    a_added: $added,
                    #[type_info(extends)]
                    old: Old,
                }
                let mut new = names_by_path::<New>();
                new.retain(|path, _| !path.starts_with(".a_added"));
                assert_eq!(new, old, stringify!($added));
            })*
            let item = || Item { parts: vec![(1, Item { parts: vec![] })] };
            let page = Page { items: vec![item()], next: Some(Page { items: vec![], next: None }.into()) };
            check(&[Old {
                m_pages: (Page { items: vec![1], next: None }, page),
                m_item: item(),
                m_expr: Expr::And(Expr::Leaf(1).into(), Expr::Not(Expr::Leaf(2).into()).into()),
                m_map: [(1, Some(None))].into(),
                m_either: (Either::Right(item()), Err(1)),
            }]);
            old
        }};
    }
    macro_rules! with_each_added_field {
        ($class:literal) => {
            versions!($class:
                Option<Page<bool>>, Page<i32>, (bool, bool), Expr<bool>, Packaged, Shape,
                BTreeMap<bool, Option<Option<bool>>>, Either<bool, bool>, Result<bool, bool>)
        };
    }
    let names = with_each_added_field!("shop.Order");
    assert_eq!(names[".m_item"], "shop.Item");
    assert_eq!(names[".m_pages"], "shop.Order_m_pages.Tuple2");
    assert_eq!(names[".m_pages.f0"], "shop.Order_m_pages.Tuple2_f0.Page");
    assert_eq!(names[".m_pages.f0.next|1"], names[".m_pages.f0"]);
    assert_eq!(with_each_added_field!("Order")[".m_item"], "Item");
}

#[test]
fn two_structs_of_one_name_keep_it_and_differ_in_their_namespaces() {
    mod billing {
        #[derive(typeloom::TypeInfo, Clone, Debug, PartialEq)]
        pub struct Address {
            pub vat: i8,
        }
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Address {
        floor: bool,
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Order {
        bill: billing::Address,
        ship: Address,
    }
    let names = names_by_path::<Order>();
    assert_eq!([&names[".bill"], &names[".ship"]], ["Order_bill.Address", "Order_ship.Address"]);
    check(&[Order { bill: billing::Address { vat: 1 }, ship: Address { floor: true } }]);
}

#[test]
fn a_time_beyond_the_logical_type_is_read_as_the_other_time_type_or_refused() {
    fn read<Old: TypeInfo, New: TypeInfo>(time: Old) -> typeloom::Result<New> {
        let writer = crate::avro::avro::<Holder<Old>>();
        let datum = writer.serializer().to_bytes(&Holder { value: time })?;
        let reader = crate::avro::avro::<Holder<New>>().resolve(writer.schema())?;
        Ok(reader.deserialize(&datum)?.value)
    }
    for text in ["9999-12-31T00:00:00Z", "0001-01-01T00:00:00.123456789Z", "2262-12-31T23:59:59Z"] {
        let (instant, timestamp): (Instant, SqlTimestamp) =
            (text.parse().unwrap(), text.parse().unwrap());
        assert_eq!(read::<_, Instant>(instant).unwrap(), instant);
        assert_eq!(read::<_, SqlTimestamp>(timestamp).unwrap(), timestamp);
        assert_eq!(read::<_, SqlTimestamp>(instant).unwrap(), timestamp);
        let error = read::<_, Instant>(timestamp).unwrap_err();
        assert_eq!(error.path(), "value");
        assert_mentions(error, &[text, "`SqlTimestamp`"]);
        // The instant that has the timestamp's bytes still comes back through its snapshot.
        let far = Instant::new(timestamp.millis(), timestamp.nano()).unwrap();
        let serializer = crate::avro::avro::<Instant>().serializer().clone();
        let restored = serializer.restore(&serializer.snapshot()).unwrap();
        assert_eq!(restored.deserialize(&serializer.to_bytes(&far).unwrap()).unwrap(), far);
    }
}

#[test]
fn a_default_in_quotes_is_text_if_the_union_has_a_branch_for_that() {
    let record = |fields| format!(r#"{{"type": "record", "name": "R", "fields": [{fields}]}}"#);
    let new =
        parse(&record(r#"{"name": "a", "type": ["double", "string"], "default": "12"}"#)).unwrap();
    let read = new.resolve(&record("")).unwrap().deserialize(&[]).unwrap();
    assert_eq!(read, Struct::new("R", [("a", "12".into())]).into());
}

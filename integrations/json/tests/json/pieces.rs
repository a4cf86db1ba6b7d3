//! Records that go piece by piece, against the same records as whole values.

use std::collections::{BTreeMap, BTreeSet};

use typeloom::backend::{Discard, Input, Inputs, Scalar, Sink};
use typeloom::java::{BigDecimal, Instant, ScalaOption};
use typeloom::{Either, ExecutionConfig, Result, Serializer, Snapshot, TypeInfo, Value};
use typeloom_compat_tests::vectors::record_cases;
use typeloom_json::{Json, Parser, Printer, Texts};

struct BothWays {
    config: ExecutionConfig,
    serializer: Serializer<Value>,
    printer: Printer,
    parser: Parser,
}

impl BothWays {
    fn of(snapshot: &Snapshot) -> Option<Self> {
        let config = ExecutionConfig::new();
        Some(Self {
            serializer: snapshot.create_serializer(&config).ok()?,
            printer: Printer::new(snapshot, &config).unwrap(),
            parser: Parser::new(snapshot, &config).unwrap(),
            config,
        })
    }

    /// The JSON, unless both ways refuse the record.
    fn print(&self, input: &[u8]) -> Option<String> {
        let (mut rest, mut streamed) = (input, Vec::new());
        let read = self
            .serializer
            .read_with(&mut rest, |record| self.printer.print(record, &mut streamed));
        let (mut expected_rest, mut expected) = (input, Vec::new());
        let value = self.serializer.deserialize_next(&mut expected_rest);
        let printed = value.and_then(|value| self.printer.print(&value, &mut expected));
        let [streamed, expected] =
            [streamed, expected].map(|json| String::from_utf8(json).unwrap());
        assert_eq!((read.is_ok(), &streamed), (printed.is_ok(), &expected), "{read:?}");
        assert_eq!(rest, if read.is_ok() { expected_rest } else { input });
        read.ok().map(|()| streamed)
    }

    /// Whether both ways take it. One gets JSON that has been measured ahead.
    fn parse(&self, text: &str) -> bool {
        let mut texts = Texts::new(text.as_bytes(), &self.config);
        let (_, json) = texts.next_value().unwrap().unwrap();
        let mut streamed = Vec::new();
        let is_parsed = self.parser.write(json, &self.serializer, &mut streamed).is_ok();
        let value = self.parser.parse(Json::parse(text).unwrap());
        let expected = value.and_then(|value| self.serializer.to_bytes(&value));
        assert_eq!(
            (is_parsed, streamed),
            (expected.is_ok(), expected.unwrap_or_default()),
            "{text}"
        );
        is_parsed
    }

    /// Says whether both ways take the record as it is.
    fn agree_near(&self, record: &[u8]) -> bool {
        for (at, byte) in
            (0..record.len().min(150)).flat_map(|at| [0, 1, 2, 0x22, 0x80].map(|byte| (at, byte)))
        {
            let mut damaged = record.to_vec();
            damaged[at] = byte;
            self.print(&damaged).map(|json| self.parse(&json));
        }
        let Some(json) = self.print(record) else { return false };
        let value = serde_json::from_str(&json).unwrap();
        for edited in edits_of(&value).into_iter().take(300) {
            self.parse(&format!("{edited:#}"));
        }
        self.parse(&json)
    }
}

/// The value with one part replaced, left out or repeated.
fn edits_of(value: &serde_json::Value) -> Vec<serde_json::Value> {
    use serde_json::{Value::*, json};
    let mut edits =
        vec![Null, json!(1.0), json!("a\n"), json!([]), json!({}), json!({"a": 1}), json!([value])];
    match value {
        Array(items) => {
            for (index, item) in items.iter().enumerate().take(12) {
                let with =
                    |middle: &[_]| Array([&items[..index], middle, &items[index + 1..]].concat());
                edits.extend([with(&[]), with(&[item.clone(), item.clone()])]);
                edits.extend(edits_of(item).into_iter().map(|edit| with(&[edit])));
            }
        }
        Object(members) => {
            for (key, member) in members {
                for edit in edits_of(member).into_iter().map(Some).chain([None]) {
                    let mut members = members.clone();
                    members.remove(key);
                    members.extend(edit.map(|edit| (key.clone(), edit)));
                    edits.push(Object(members));
                }
            }
        }
        _ => {}
    }
    edits
}

#[test]
fn both_ways_agree_on_and_near_flinks_records() {
    let mut taken = BTreeSet::new();
    for case in record_cases() {
        let snapshot = Snapshot::from_flink(&case.bytes("snapshot.bin")).unwrap();
        let Some(ways) = BothWays::of(&snapshot) else { continue };
        let data = case.bytes("data.bin");
        let mut rest = &data[..];
        for _ in 0..2 {
            if ways.serializer.skip(&mut rest).is_ok_and(|record| ways.agree_near(record)) {
                taken.insert(case.name.clone());
            }
        }
    }
    assert!(taken.len() > record_cases().len() / 2, "{taken:?}");
    assert!(taken.iter().any(|name| name.ends_with("pojo-wide-event")));
}

#[test]
fn both_ways_agree_on_and_near_rusts_records() {
    #[derive(TypeInfo, Clone)]
    enum Step {
        Leave,
        View(String, Option<u8>),
        Buy { price: BigDecimal, at: Option<Instant> },
    }

    fn check<T: TypeInfo + Clone>(value: T) {
        for config in configs() {
            let serializer = config.create_serializer().unwrap();
            let ways = BothWays::of(&serializer.snapshot()).unwrap();
            assert!(
                ways.agree_near(&serializer.to_bytes(&Holder { value: value.clone() }).unwrap())
            );
        }
    }

    check(vec![
        Step::Leave,
        Step::View("é\"".into(), None),
        Step::Buy { price: BigDecimal::new(15, 1), at: None },
    ]);
    check((
        Either::<i8, String>::Left(1),
        ScalaOption(Some(2.5_f32)),
        ScalaOption(None::<i8>),
        Ok::<_, i8>('x'),
    ));
    check((
        BTreeMap::from([("a".to_owned(), Some(1)), ("b".to_owned(), None)]),
        BTreeSet::from([1, 2]),
    ));
    check((
        Some(Document(serde_json::json!({"a": [1, 300, 2.5, null], "$b": {}}))),
        Some(None::<i8>),
    ));
    check((Some(vec![1_u8, 2]), vec![Some("a".to_owned()), None], Some(f64::NAN)));
}

#[derive(TypeInfo)]
struct Holder<T> {
    value: T,
}

/// A type that has only serde.
#[derive(typeloom::TypeInfo, serde::Serialize, serde::Deserialize, Clone, Debug, PartialEq)]
#[type_info(generic)]
#[serde(transparent)]
struct Document(serde_json::Value);

fn configs() -> [ExecutionConfig; 4] {
    [None, Some("avro"), Some("msgpack"), Some("rowdata")].map(|backend| {
        let mut config = ExecutionConfig::new();
        backend.map(|name| config.force_backend(name));
        config
    })
}

/// Fails on any part that has been read as a whole value.
struct NoValues;

impl Sink for NoValues {
    fn null(self) -> Result<()> {
        Ok(())
    }

    fn scalar(self, _: &Scalar<'_>) -> Result<()> {
        Ok(())
    }

    fn bytes(self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn some(self, content: impl Input) -> Result<()> {
        content.read(self)
    }

    fn items(self, mut items: impl Inputs) -> Result<()> {
        while let Some((_, item)) = items.next()? {
            item.read(Self)?;
        }
        Ok(())
    }

    fn entries(self, entries: impl Inputs) -> Result<()> {
        self.items(entries)
    }

    fn record(self, _: usize, fields: impl Inputs) -> Result<()> {
        self.items(fields)
    }

    fn value(self, value: &Value) -> Result<()> {
        panic!("{value:?}")
    }
}

#[test]
fn no_value_is_built_under_any_backend_or_at_any_width() {
    #[derive(TypeInfo)]
    struct Order {
        total: Option<BigDecimal>,
        id: i64,
        tags: Vec<Option<String>>,
        lines: Vec<(String, i32)>,
    }
    let order = Order {
        total: Some(BigDecimal::new(15, 1)),
        id: 7,
        tags: vec![None, Some("é".into())],
        lines: vec![("tea".into(), 2)],
    };
    let check = |snapshot: &Snapshot, record: &[u8]| {
        let dynamic = snapshot.create_serializer(&ExecutionConfig::new()).unwrap();
        dynamic.read_with(&mut &record[..], |record| record.read(NoValues)).unwrap();
        assert!(
            dynamic
                .read_with(&mut &record[..record.len() - 1], |record| record.read(Discard))
                .is_err()
        );
    };
    for config in configs() {
        let serializer = config.create_serializer().unwrap();
        check(&serializer.snapshot(), &serializer.to_bytes(&order).unwrap());
    }

    let config = ExecutionConfig::new();
    let serializer = config.create_serializer().unwrap();
    check(
        &serializer.snapshot(),
        &serializer.to_bytes(&Document(serde_json::json!({"a": [[1], "b"]}))).unwrap(),
    );

    let columns = Vec::from_iter((0..300).map(|index| format!("c{index} INT")));
    let wide = Snapshot::from_type_text(&format!("ROW<{}>", columns.join(", ")), &config).unwrap();
    let json = Vec::from_iter((0..300).map(|index| (index % 7 > 0).then_some(index)));
    let mut record = Vec::new();
    typeloom_json::encode(&config, &wide, &serde_json::to_vec(&json).unwrap()[..], &mut record)
        .unwrap();
    check(&wide, &record);
    assert_eq!(BothWays::of(&wide).unwrap().print(&record), serde_json::to_string(&json).ok());
}

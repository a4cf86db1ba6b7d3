//! Valid input of a chosen size, whose cost must grow in step with that size.

use typeloom::avro::Avro;
use typeloom::{
    ExecutionConfig, Rules, Snapshot, TypeInfo, TypeInformation, Types, check_compatibility,
};
use typeloom_compat_tests::everything::{config_named, configs};

use super::{Case, case};

#[derive(TypeInfo)]
struct Batch {
    rows: Vec<(i64, Option<String>)>,
}

fn records(size: usize) -> impl Iterator<Item = Case> {
    configs().into_iter().flat_map(move |(backend, config)| {
        let typed = config.create_serializer().expect("a serializer");
        let dynamic = typed.snapshot().create_serializer(&config).expect("a serializer");
        let batch = Batch { rows: vec![(7, Some("é".into())); 100 * size] };
        let bytes = typed.to_bytes(&batch).expect("a record");
        [
            case(&format!("a record, {backend}"), move || {
                typed.deserialize(&typed.to_bytes(&batch)?)
            }),
            case(&format!("a record, {backend}, dynamic, from a stream"), move || {
                dynamic.reader(&bytes[..]).next().transpose()
            }),
        ]
    })
}

/// A struct with one field for each number in `fields`. Each field has a struct type of its own.
fn wide(fields: impl Iterator<Item = usize>) -> TypeInformation {
    let part = |n| Types::pojo(&format!("com.example.Part{n}"), [("id", Types::long())]);
    Types::pojo("com.example.Wide", fields.map(|n| (format!("field{n}"), part(n))))
}

fn descriptors(size: usize) -> Vec<Case> {
    let snapshot = |info: &TypeInformation, config: &ExecutionConfig| {
        info.create_serializer(config).map(|serializer| serializer.snapshot())
    };
    let info = wide(0..size);
    let [native, avro] = ["native", "avro"].map(config_named);
    let [old, new] =
        [&info, &wide(1..size)].map(|info| snapshot(info, &native).expect("a snapshot"));
    let (text, json, flink) =
        (info.to_string(), old.to_json(), old.to_flink().expect("a snapshot"));
    let sql = format!("ROW<{}>", Vec::from_iter((0..size).map(|n| format!("f{n} INT"))).join(", "));
    let schema = Avro::<Batch>::new(&native).expect("a schema").schema().to_owned();
    let fields = (0..size).map(|n| {
        format!(
            r#"{{"name": "f{n}", "type": {}}}"#,
            schema.replace("Batch", &format!("B{n}")).replace("Tuple2", &format!("T{n}"))
        )
    });
    let schema = format!(
        r#"{{"type": "record", "name": "Wide", "fields": [{}]}}"#,
        Vec::from_iter(fields).join(",")
    );
    let (for_avro, pair) = (info.clone(), (old.clone(), new.clone()));
    vec![
        case("a type string", move || text.parse::<TypeInformation>().map(|info| info.to_string())),
        case("a SQL type", move || sql.parse::<TypeInformation>()),
        case("a snapshot", move || Snapshot::from_json(&json).map(|snapshot| snapshot.to_json())),
        case("a snapshot of Flink's", move || Snapshot::from_flink(&flink)?.to_flink()),
        case("an Avro schema", move || {
            Avro::with_schema(&schema, &ExecutionConfig::new())?.resolve(&(schema.clone() + " "))
        }),
        case("a serializer", move || {
            snapshot(&info, &native).map(|snapshot| snapshot.explain().to_string())
        }),
        case("a serializer, avro", move || snapshot(&for_avro, &avro)),
        case("a verdict", move || Ok(check_compatibility(&old, &new, Rules::Default))),
        case("a verdict of Flink's", move || {
            Ok(check_compatibility(&pair.0, &pair.1, Rules::Flink))
        }),
    ]
}

pub fn large(size: usize) -> impl Iterator<Item = Case> {
    records(size).chain(descriptors(size))
}

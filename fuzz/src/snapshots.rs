//! Both forms of a snapshot, each followed by a record.

use typeloom::{ErrorKind, Rules, Snapshot, TypeInformation, Verdict, check_compatibility};
use typeloom_compat_tests::everything::{Everything, configs, everything};
use typeloom_compat_tests::vectors::{Case, cases, record_cases, row_data_cases};

use crate::records::{self, Compiled, compiled};
use crate::{Parser, config, join, split};

/// Does all that a user can do with a descriptor alone.
pub fn inspect(info: &TypeInformation) {
    let text = info.to_string();
    match text.parse::<TypeInformation>() {
        Ok(parsed) => assert_eq!(&parsed, info, "{text} parses to another type"),
        Err(error) => assert_eq!(error.kind(), ErrorKind::LimitExceeded, "{text}: {error}"),
    }
    assert!(info.widens_to(&info.common_type(info)), "{text} is not below itself");
    let _ = (format!("{info:#}"), info.kind(), info.total_fields(), info.generic_parameters());
    let _ = (info.is_key_type(), info.fixed_length(), info.flat_fields("*"));
    let _ = typeloom::sql::DataType::from_type_information(info);
}

/// Does all that a user can do with a snapshot and a record.
pub fn use_snapshot(snapshot: &Snapshot, record: &[u8]) {
    let json = snapshot.to_json();
    assert_eq!(Snapshot::from_json(&json).expect("its own JSON").to_json(), json);
    if let Ok(flink) = snapshot.to_flink() {
        Snapshot::from_flink(&flink).expect("its own bytes");
    }
    inspect(snapshot.type_information());
    let _ = snapshot.explain().to_string();
    if let Ok(serializer) = snapshot.create_serializer(&config()) {
        records::read(&serializer, record);
        if let Ok(comparator) = serializer.create_comparator(&["*"]) {
            let _ = comparator.serialized_key(record).map(|key| key.write_normalized(&mut [0; 24]));
        }
    }
}

/// Judges a change by each of the rules, and migrates a record if that is allowed.
pub fn evolve(old: &Snapshot, new: &Snapshot, record: &[u8]) {
    for rules in [Rules::Default, Rules::Flink, Rules::Key] {
        let _ = check_compatibility(old, new, rules).to_string();
    }
    let _ = old.type_information().common_type(new.type_information());
    if let Ok(new) = new.create_serializer(&config())
        && let Ok(reader) = new.restore(old)
    {
        let verdict = check_compatibility(old, &new.snapshot(), Rules::Default).verdict();
        assert_ne!(verdict, Verdict::Incompatible, "an incompatible snapshot was restored");
        let _ = reader.deserialize(record).map(|value| new.to_bytes(&value));
    }
}

/// A fuzz target whose input is a snapshot, a record of it, and a second snapshot that should
/// restore that record.
fn parser(seeds: Vec<Vec<u8>>, parse: fn(&[u8]) -> Option<Snapshot>) -> Parser {
    let [(_, native), ..] = configs();
    let typed = crate::limited(native).create_serializer::<Everything>().expect("a serializer");
    let compiled = config().create_serializer::<Compiled>().expect("a serializer");
    Parser::new(seeds, move |input| {
        let (old, rest) = split(input);
        let (Some(old), (record, new)) = (parse(old), split(rest)) else { return false };
        use_snapshot(&old, record);
        let _ = typed.restore(&old).map(|reader| reader.deserialize(record));
        let _ = compiled.restore(&old).map(|reader| reader.deserialize(record));

        evolve(&old, &parse(new).unwrap_or_else(|| old.clone()), record);
        true
    })
}

/// Builds seeds from the test vectors, with each Flink snapshot passed through `convert`.
fn seeds(convert: fn(Vec<u8>) -> Vec<u8>) -> Vec<Vec<u8>> {
    let seed = |case: &Case, old: &str, new: Option<&str>| {
        let data = case.bytes("data.bin");
        let new = new.map(|new| convert(case.bytes(new))).unwrap_or_default();
        join(&[&convert(case.bytes(old)), &data[..data.len().min(200)], &new])
    };
    let mut small_row_data_cases = row_data_cases();
    small_row_data_cases.retain(|case| case.bytes("snapshot.bin").len() < 4000);
    let plain = [record_cases(), cases("avro"), small_row_data_cases].into_iter().flatten();
    let evolved = cases("evolution").into_iter().filter(|case| case.has("data.bin"));
    let evolved = evolved.map(|case| seed(&case, "old.snapshot", Some("new.snapshot")));
    plain.map(|case| seed(&case, "snapshot.bin", None)).chain(evolved).collect()
}

pub fn flink() -> Parser {
    parser(seeds(|bytes| bytes), |bytes| Snapshot::from_flink(bytes).ok())
}

pub fn json() -> Parser {
    fn compact(snapshot: Snapshot) -> Vec<u8> {
        snapshot.to_json().lines().flat_map(|line| line.trim().bytes()).collect()
    }
    fn seed<T: typeloom::TypeInfo>(config: &typeloom::ExecutionConfig, value: &T) -> Vec<u8> {
        let serializer = config.create_serializer().expect("a serializer");
        join(&[&compact(serializer.snapshot()), &serializer.to_bytes(value).expect("a record")])
    }
    let mut seeds = seeds(|bytes| compact(Snapshot::from_flink(&bytes).expect("a snapshot")));
    #[derive(typeloom::TypeInfo)]
    struct Nest(Vec<Option<Nest>>);
    for (_, config) in configs() {
        seeds.push(seed(&config, &Nest(vec![None, Some(Nest(vec![]))])));
        seeds.extend([seed(&config, &everything()), seed(&config, &compiled())]);
    }
    parser(seeds, |bytes| Snapshot::from_json(str::from_utf8(bytes).ok()?).ok())
}

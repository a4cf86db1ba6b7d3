//! Kryo's records, and the class files that describe them.

use std::fs::{self, File};
use std::io::Read;

use typeloom::descriptor::Kind;
use typeloom::kryo::Kryo;
use typeloom::{ExecutionConfig, Snapshot};
use typeloom_compat_tests::vectors::{Case, kryo_cases, kryo_classes};

use crate::{Parser, config, split};

fn config_of(kryo: Kryo) -> ExecutionConfig {
    let mut config = config();
    config.register_backend(kryo);
    config
}

/// Returns a feed that reads a record in each way. Kryo can read more than it can write, so writing
/// a value back may fail, but whatever is written must be readable again.
pub fn read(snapshot: &Snapshot, config: &ExecutionConfig) -> impl Fn(&[u8]) -> bool + use<> {
    let serializer = snapshot.create_serializer(config);
    move |input| {
        let Ok(serializer) = &serializer else { return false };
        let skipped = serializer.skip(&mut &*input);
        let mut rest = input;
        let Ok(value) = serializer.deserialize_next(&mut rest) else { return false };
        let record = skipped.expect("what can be read can be skipped");
        assert_eq!(record.len(), input.len() - rest.len(), "skipping ends elsewhere");
        if let Ok(written) = serializer.to_bytes(&value) {
            serializer.deserialize(&written).expect("what was written can be read");
        }
        true
    }
}

pub fn records() -> Parser {
    let [without_scala, two, five] = [Kryo::v2().without_scala(), Kryo::v2(), Kryo::v5()]
        .map(|kryo| config_of(kryo.with_classes(kryo_classes()).expect("a jar")));
    let parser = |case: &Case| {
        let config = match &case.name {
            name if name.contains("no-scala") => &without_scala,
            name if name.contains("flink-1.20") => &two,
            _ => &five,
        };
        let snapshot = Snapshot::from_flink(&case.bytes("snapshot.bin")).expect("a snapshot");
        let mut data = case.bytes("data.bin");
        data.truncate(600);
        Parser::new([data], read(&snapshot, config))
    };
    Parser::any_of(kryo_cases().iter().map(parser))
}

/// Fuzzes a class file, followed by a record of that class. The other classes come from the jar.
pub fn class_files() -> Parser {
    let mut jar = zip::ZipArchive::new(File::open(kryo_classes()).expect("a jar")).expect("a jar");
    let entries = jar.len();
    let parser = |index| {
        let mut entry = jar.by_index(index).expect("an entry");
        let path = entry.name().expect("a name").into_owned();
        let ty = format!("GenericType<{}>", path.strip_suffix(".class")?.replace('/', "."));
        let mut seed = Vec::new();
        entry.read_to_end(&mut seed).expect("a class file");
        let folder = tempfile::tempdir().expect("a folder");
        Some(Parser::new([seed], move |input| {
            let (class, record) = split(input);
            let file = folder.path().join(&path);
            fs::create_dir_all(file.parent().expect("a package")).expect("a folder");
            fs::write(file, class).expect("a file");
            let kryo = if class.len() % 2 == 0 { Kryo::v2() } else { Kryo::v5() };
            let kryo =
                kryo.with_classes(folder.path()).and_then(|kryo| kryo.with_classes(kryo_classes()));
            let config = config_of(kryo.expect("a class path"));
            let Ok(snapshot) = Snapshot::from_type_text(&ty, &config) else { return false };
            read(&snapshot, &config)(record);
            let outline = config.outline(snapshot.type_information());
            outline.is_ok_and(|outline| {
                let (graph, root) = outline.graph();
                matches!(&graph[root].kind, Kind::Foreign(part) if part.shape.is_some())
            })
        }))
    };
    Parser::any_of((0..entries).filter_map(parser))
}

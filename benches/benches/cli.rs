//! How fast the `typeloom` binary turns records into JSON and back, and its memory on a gigabyte.

use std::fmt::Debug;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{fs, io, thread};

use serde::Serialize;
use serde::de::DeserializeOwned;
use typeloom::{ExecutionConfig, TypeInfo, TypeInformation};
use typeloom_benches::binary;
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::workloads::{Event, Log, Named, RECORDS, Seeded, seeded};

const GIGABYTE: usize = 1 << 30;

fn command<T: TypeInfo>(binary: &Path, name: &str) -> Command {
    let mut command = Command::new(binary);
    command.args([name, "--type", &TypeInformation::of::<T>().to_string()]);
    command
}

/// Times `decode` and `encode` against a program with compiled code for this one type, both for its
/// records and for its JSON.
fn speed<T>(binary: &Path, name: &str, record: fn(&mut Seeded) -> T, report: &mut Report)
where
    T: TypeInfo + Serialize + DeserializeOwned + PartialEq + Debug,
{
    const COUNT: usize = 30 * RECORDS;
    let serializer = ExecutionConfig::new().create_serializer::<T>().unwrap();
    let values = seeded(COUNT, record);
    let records: Vec<_> =
        values.iter().flat_map(|value| serializer.to_bytes(value).unwrap()).collect();
    let [records_file, json_file] =
        ["cli.bin", "cli.jsonl"].map(|file| Path::new(env!("CARGO_TARGET_TMPDIR")).join(file));
    fs::write(&records_file, &records).unwrap();
    let json = command::<T>(binary, "decode").arg(&records_file).output().unwrap().stdout;
    let parsed =
        |json| serde_json::Deserializer::from_slice(json).into_iter::<T>().map(Result::unwrap);
    assert!(parsed(&json).eq(values));
    fs::write(&json_file, &json).unwrap();
    assert!(command::<T>(binary, "encode").arg(&json_file).output().unwrap().stdout == records);

    let run = |name, file| {
        assert!(
            command::<T>(binary, name).arg(file).stdout(Stdio::null()).status().unwrap().success()
        )
    };
    let decode = Race::new(json.len())
        .enter("typeloom", || run("decode", &records_file))
        .enter("a typed program", || {
            let mut out = io::BufWriter::new(io::sink());
            for value in serializer.reader(fs::File::open(&records_file).unwrap()) {
                serde_json::to_writer(&mut out, &value.unwrap()).unwrap();
            }
        })
        .run();
    let encode = Race::new(json.len())
        .enter("typeloom", || run("encode", &json_file))
        .enter("a typed program", || {
            let mut out = serializer.writer(io::sink());
            parsed(&json).for_each(|value| out.write(&value).unwrap());
        })
        .run();
    for (way, times, target) in [("decode", decode, None), ("encode", encode, Some(1.0))] {
        println!("{name}, {way}: {:.0} MB/s of JSON", 1000.0 / times.of("typeloom"));
        report.add(&format!("{name}, {way}"), times.of("typeloom"), times.best_peer(), target);
    }
}

fn temporary(name: &str, content: impl AsRef<[u8]>) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, content).unwrap();
    path.to_str().unwrap().into()
}

fn output(binary: &Path, args: &[&str]) -> Vec<u8> {
    let output = Command::new(binary).args(args).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn run(binary: &Path, args: &[&str]) {
    assert!(Command::new(binary).args(args).stdout(Stdio::null()).status().unwrap().success());
}

/// Times `decode` and `encode` of the same JSON under each backend, against the native format.
fn backends<T: TypeInfo>(
    binary: &Path,
    name: &str,
    record: fn(&mut Seeded) -> T,
    report: &mut Report,
) {
    let values = seeded(30 * RECORDS, record);
    let files = ["native", "avro", "rowdata"].map(|backend| {
        let mut config = ExecutionConfig::new();
        if backend != "native" {
            config.force_backend(backend);
        }
        let serializer = config.create_serializer::<T>().unwrap();
        let records =
            Vec::from_iter(values.iter().flat_map(|value| serializer.to_bytes(value).unwrap()));
        let snapshot = temporary(&format!("{backend}.json"), serializer.snapshot().to_json());
        (backend, snapshot, temporary(&format!("{backend}.bin"), records))
    });
    let json = output(binary, &["decode", "--snapshot", &files[0].1, &files[0].2]);
    let json_file = temporary("cli.jsonl", &json);
    for way in ["decode", "encode"] {
        let mut race = Race::new(values.len());
        for (backend, snapshot, records) in &files {
            let (input, expected) = if way == "decode" {
                (records, json.clone())
            } else {
                (&json_file, fs::read(records).unwrap())
            };
            let args = [way, "--snapshot", snapshot, input];
            assert!(output(binary, &args) == expected);
            race.enter(backend, move || run(binary, &args));
        }
        let times = race.run();
        times.print(&format!("{name}, {way}"));
        for backend in ["avro", "rowdata"] {
            report.add(
                &format!("{name}, {way} of {backend}"),
                times.of(backend),
                ("native", times.of("native")),
                1.3,
            );
        }
    }
}

/// Times `decode` of records that Kryo writes, against the same values in the native format.
fn kryo(binary: &Path, report: &mut Report) {
    let values = seeded(30 * RECORDS, |seeded| seeded.event().tags);
    let mut config = ExecutionConfig::new();
    let native = config.create_serializer::<Vec<String>>().unwrap();
    config.register_backend(typeloom::kryo::Kryo::v5());
    let snapshot =
        typeloom::Snapshot::from_type_text("GenericType<java.util.List>", &config).unwrap();
    let by_kryo = config.create_serializer_for::<Vec<String>>(&snapshot).unwrap();
    let mut race = Race::new(values.len());
    let mut printed = Vec::new();
    for (name, serializer) in [("native", native), ("Kryo", by_kryo)] {
        let records =
            Vec::from_iter(values.iter().flat_map(|value| serializer.to_bytes(value).unwrap()));
        let snapshot = temporary(&format!("{name}.json"), serializer.snapshot().to_json());
        let records = temporary(&format!("{name}.bin"), records);
        printed.push(output(binary, &["decode", "--kryo", "5", "--snapshot", &snapshot, &records]));
        race.enter(name, move || {
            run(binary, &["decode", "--kryo", "5", "--snapshot", &snapshot, &records])
        });
    }
    assert!(printed[0] == printed[1]);
    let times = race.run();
    times.print("a list of strings, decode");
    report.add(
        "a list of strings, decode of Kryo",
        times.of("Kryo"),
        ("native", times.of("native")),
        1.8,
    );
}

/// The next version of `Event`, with one field removed and one added.
#[derive(TypeInfo)]
#[type_info(name = "com.example.bench.Event")]
struct NextEvent {
    id: i64,
    name: String,
    tags: Vec<String>,
    related: Vec<Named>,
    count: i64,
    time: i64,
    note: Option<String>,
}

fn migrate(binary: &Path, report: &mut Report) {
    let config = ExecutionConfig::new();
    let (old, new) = (
        config.create_serializer::<Event>().unwrap(),
        config.create_serializer::<NextEvent>().unwrap(),
    );
    let values = seeded(30 * RECORDS, Seeded::event);
    let records = temporary(
        "cli.bin",
        Vec::from_iter(values.iter().flat_map(|value| old.to_bytes(value).unwrap())),
    );
    let snapshots = [("old.json", old.snapshot()), ("new.json", new.snapshot())];
    let [from, to] = snapshots.map(|(name, snapshot)| temporary(name, snapshot.to_json()));
    let typed = |out: &mut dyn Write| {
        let mut out = new.writer(out);
        let reader =
            new.restore(&old.snapshot()).unwrap().reader(fs::File::open(&records).unwrap());
        reader.for_each(|value| out.write(&value.unwrap()).unwrap());
    };
    let args = ["migrate", &from, &to, &records];
    let mut expected = Vec::new();
    typed(&mut expected);
    assert!(output(binary, &args) == expected);
    let ours = || {
        let mut command = Command::new(binary);
        assert!(
            command
                .args(args)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .status()
                .unwrap()
                .success()
        )
    };
    let times = Race::new(values.len())
        .enter("typeloom", ours)
        .enter("a typed program", || typed(&mut io::sink()))
        .run();
    times.print("event, migrate");
    report.add("event, migrate", times.of("typeloom"), times.best_peer(), 1.0);
}

/// The time for each field of a Row, as it gets wider.
fn widths(binary: &Path, report: &mut Report) {
    const FIELDS: usize = 16_000_000;
    let mut race = Race::new(FIELDS);
    for width in [20, 100, 8000] {
        let columns = Vec::from_iter((0..width).map(|index| format!("c{index} BIGINT")));
        let ty = format!("ROW<{}>", columns.join(","));
        let row = serde_json::to_string(&Vec::from_iter((0..width).map(|index| 100_000 + index)))
            .unwrap();
        let record = output(binary, &["encode", "--type", &ty, &temporary("cli.jsonl", row)]);
        let records = temporary(&format!("{width}.bin"), record.repeat(FIELDS / width));
        race.enter(&width.to_string(), move || run(binary, &["decode", "--type", &ty, &records]));
    }
    let times = race.run();
    times.print("decode, for each field");
    for width in ["100", "8000"] {
        report.add(
            &format!("decode, a field of {width}"),
            times.of(width),
            ("one of 20", times.of("20")),
            1.5,
        );
    }
}

fn memory(binary: &Path, report: &mut Report) {
    let serializer = ExecutionConfig::new().create_serializer().unwrap();
    let logs = seeded(RECORDS, Seeded::log);
    let block: &Vec<_> = &logs.iter().flat_map(|log| serializer.to_bytes(log).unwrap()).collect();
    let blocks = GIGABYTE.div_ceil(block.len());
    let spawn = |name, stdin: Stdio| {
        command::<Log>(binary, name).arg("-").stdin(stdin).stdout(Stdio::piped()).spawn().unwrap()
    };
    let mut decode = spawn("decode", Stdio::piped());
    let mut encode = spawn("encode", decode.stdout.take().unwrap().into());
    let mut input = decode.stdin.take().unwrap();
    let mut output = encode.stdout.take().unwrap();

    let start = Instant::now();
    let peaks = thread::scope(|scope| {
        scope.spawn(move || {
            let mut read = vec![0; block.len()];
            (0..blocks)
                .for_each(|_| assert!(output.read_exact(&mut read).is_ok() && read == *block));
        });
        (0..blocks).for_each(|_| input.write_all(block).unwrap());
        // Both have processed all but a pipe buffer's worth, and are still alive to be measured.
        let peaks = [("decode", &decode), ("encode", &encode)]
            .map(|(name, child)| (name, binary::peak_bytes(child).unwrap() / 1e6));
        drop(input);
        peaks
    });
    assert!(decode.wait().unwrap().success() && encode.wait().unwrap().success());
    println!("1 GiB through decode and encode: {:.0?}, peak MB {peaks:.1?}", start.elapsed());
    for (command, peak) in peaks {
        report.add(&format!("memory of {command}, 1 GiB"), peak, ("50 MB", 50.0), 1.0);
    }
}

fn main() {
    let binary = &binary::build();
    let report = &mut Report::default();
    if is_selected("speed") {
        speed(binary, "event", Seeded::event, report);
        speed(binary, "log", Seeded::log, report);
        speed(binary, "ticks", Seeded::ticks, report);
    }
    if is_selected("backends") {
        backends(binary, "event", Seeded::event, report);
        backends(binary, "log", Seeded::log, report);
        backends(binary, "ticks", Seeded::ticks, report);
    }
    type Bench = fn(&Path, &mut Report);
    let others: [(_, Bench); 3] = [("kryo", kryo), ("migrate", migrate), ("widths", widths)];
    for (_, bench) in others.into_iter().filter(|(name, _)| is_selected(name)) {
        bench(binary, report);
    }
    if is_selected("memory") {
        memory(binary, report);
    }
    report.print();
}

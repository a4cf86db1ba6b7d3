//! `typeloom state` beside Flink's State Processor API, on state that a Flink job has written,
//! and from an object store beside a disk. It needs a JDK 17, Maven and 4 GB of disk.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, thread};

use typeloom_benches::binary;
use typeloom_benches::java::Project;
use typeloom_benches::race::{Report, is_selected};
use typeloom_benches::slow_store::SlowStore;

const ORDERS: usize = 2_000_000;
const MEBIBYTE: f64 = (1 << 20) as f64;

/// The commands to time, each with its target as a fraction of Flink's time. Each writes to `out`.
const COMMANDS: [(&str, f64); 4] = [
    ("inspect -o out", 1.0 / 50.0),
    ("export --state orders -o out", 1.0 / 15.0),
    ("export --state orders --format parquet -o out", 1.0 / 10.0),
    ("rewrite --max-parallelism 512 out", 1.0 / 10.0),
];
const ONE_KEY: &str = "export --state orders --key 1234567 -o out";

struct Bench {
    binary: PathBuf,
    flink: Project,
    folder: PathBuf,
    store: Arc<SlowStore>,
}

fn median(mut run: impl FnMut() -> Duration, runs: usize) -> f64 {
    let mut times: Vec<_> = (0..runs).map(|_| run()).collect();
    times.sort();
    times[runs / 2].as_secs_f64()
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn timed(command: &mut Command, check: impl FnOnce(&str)) -> Duration {
    let start = Instant::now();
    let output = output_of(command);
    let time = start.elapsed();
    check(&output);
    time
}

impl Bench {
    /// A Java command for the job that stores its orders as `form`: `pojo`, `kryo` or `row`.
    fn job(&self, form: &str) -> Command {
        let mut job = self.flink.java();
        job.arg(format!("-Dorders.as={form}"));
        job
    }

    /// Runs the job, and returns the paths of its canonical savepoint and incremental checkpoint.
    fn write(&self, form: &str, orders: usize) -> [PathBuf; 2] {
        self.write_with(self.job(form), &format!("{form}-{orders}"), orders)
    }

    fn write_with(&self, mut job: Command, name: &str, orders: usize) -> [PathBuf; 2] {
        let folder = self.folder.join(name);
        let checkpoint =
            output_of(job.args(["typeloom.Orders", "write"]).arg(&folder).arg(orders.to_string()));
        [folder.join("canonical"), checkpoint.trim().into()]
    }

    fn time_flink(&self, form: &str, savepoint: &Path) -> f64 {
        let mut job = self.job(form);
        job.args(["typeloom.Orders", "read"]).arg(savepoint);
        median(|| timed(&mut job, |count| assert_eq!(count.trim(), ORDERS.to_string())), 3)
    }

    fn command(&self, words: &str, savepoint: &Path) -> Command {
        let out = self.folder.join("out");
        let _ = fs::remove_file(&out).or_else(|_| fs::remove_dir_all(&out));
        let mut words = words.split(' ');
        let mut command = Command::new(&self.binary);
        command
            .arg("state")
            .args(words.next())
            .arg(savepoint)
            .args(words)
            .current_dir(&self.folder)
            .env_clear()
            .envs(
                ["AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"]
                    .map(|name| (name, &self.store.endpoint)),
            )
            .envs(["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"].map(|name| (name, "made-up")))
            .env("HOME", &self.folder);
        command
    }

    fn time(&self, words: &str, savepoint: &Path) -> f64 {
        median(|| timed(&mut self.command(words, savepoint), |_| ()), 7)
    }

    fn peak_mebibytes(&self, words: &str, savepoint: &Path) -> f64 {
        let mut child = self.command(words, savepoint).stdout(Stdio::null()).spawn().unwrap();
        let mut peak = 0.0;
        while child.try_wait().unwrap().is_none() {
            peak = binary::peak_bytes(&child).unwrap_or(peak);
            thread::sleep(Duration::from_millis(1));
        }
        peak / MEBIBYTE
    }

    fn lines_of(&self, words: &str, savepoint: &Path) -> usize {
        output_of(&mut self.command(words, savepoint));
        fs::read_to_string(self.folder.join("out")).unwrap().lines().count()
    }
}

/// Times the export of orders that are stored as SQL rows, and as objects that Kryo writes.
fn other_forms(bench: &Bench, report: &mut Report) {
    let export =
        format!("export --state orders -o out --classes {}", bench.flink.classes.display());
    for (form, times_as_fast) in [("row", 25.0), ("kryo", 15.0)] {
        let [savepoint, _] = &bench.write(form, ORDERS);
        assert_eq!(bench.lines_of(&export, savepoint), ORDERS);
        let (ours, flink) = (bench.time(&export, savepoint), bench.time_flink(form, savepoint));
        println!("export as {form}: {ours:.2} s, Flink {flink:.1} s");
        report.add(
            &format!("export as {form}, in percent"),
            100.0 * ours,
            ("Flink", flink),
            100.0 / times_as_fast,
        );
    }
}

fn pojos(bench: &Bench, report: &mut Report) {
    let [canonical, incremental] = &bench.write("pojo", ORDERS);
    for input in [canonical, incremental] {
        assert_eq!(bench.lines_of(COMMANDS[1].0, input), ORDERS);
        assert_eq!(bench.lines_of(ONE_KEY, input), 1);
    }

    let flink = bench.time_flink("pojo", canonical);
    println!("Flink reads the savepoint in {flink:.1} s");
    for (words, target) in COMMANDS {
        let times = [canonical, incremental].map(|input| bench.time(words, input));
        let peaks = [canonical, incremental].map(|input| bench.peak_mebibytes(words, input));
        println!("{words}, canonical and incremental: {times:.2?} s, {peaks:.0?} MiB");
        report.add(
            &format!("{words}, in percent"),
            100.0 * times[0],
            ("Flink", flink),
            100.0 * target,
        );
        report.add("the same, incremental", times[1], ("canonical", times[0]), 2.0);
    }
    report.add(
        "memory of inspect",
        bench.peak_mebibytes(COMMANDS[0].0, canonical),
        ("64 MiB", 64.0),
        1.0,
    );

    let larger = bench.write("pojo", 10 * ORDERS);
    for (name, small, large) in
        [("canonical", canonical, &larger[0]), ("incremental", incremental, &larger[1])]
    {
        let [small, large] = [small, large].map(|input| bench.time(ONE_KEY, input));
        report.add(&format!("one key, {name}"), small, ("50 ms", 0.05), 1.0);
        report.add("the same at ten times the size", large, ("the smaller", small), 1.0);
    }
    for (words, _) in COMMANDS {
        let start = Instant::now();
        let peak = bench.peak_mebibytes(words, &larger[0]);
        println!("{words}, at ten times the size: {:.1?}, {peak:.0} MiB", start.elapsed());
    }
}

/// Runs the job and adds its state to the mock store. Returns the URLs of the canonical savepoint
/// and of the job's checkpoints, and the local folder of those checkpoints.
fn upload(bench: &Bench, subtasks: usize) -> ([PathBuf; 2], PathBuf) {
    let name = format!("wide-{subtasks}");
    let mut job = bench.job("pojo");
    job.arg(format!("-Dorders.parallelism={subtasks}"));
    let [canonical, checkpoint] = bench.write_with(job, &name, ORDERS);
    let job = checkpoint.parent().unwrap();
    bench.store.add(&canonical, &format!("{name}/canonical"));
    bench.store.add(job, &format!("{name}/job"));
    (["canonical", "job"].map(|own| format!("s3://bucket/{name}/{own}").into()), job.into())
}

fn object_store(bench: &Bench, report: &mut Report) {
    let time = |words: &str, url: &Path| {
        bench.store.take_requests();
        let peak = bench.peak_mebibytes(words, url);
        let requests = bench.store.take_requests();
        let time = bench.time(words, url);
        println!("{words}, from the store: {time:.2} s, {requests} requests, {peak:.0} MiB");
        (time, peak)
    };
    let ([savepoint, _], _) = upload(bench, 256);
    assert_eq!(bench.lines_of(ONE_KEY, &savepoint), 1);
    report.add("one key, 256 subtasks", time(ONE_KEY, &savepoint).0, ("1 s", 1.0), 1.0);
    let check = format!("check {}", savepoint.display());
    report.add("check, 256 subtasks", time(&check, &savepoint).0, ("2 s", 2.0), 1.0);

    let ([_, checkpoint], folder) = upload(bench, 50);
    println!(
        "the incremental checkpoint has {} files",
        bench.lines_of("files -o out", &checkpoint)
    );
    assert_eq!(bench.lines_of(COMMANDS[1].0, &checkpoint), ORDERS);
    for (words, on_disk) in [
        (COMMANDS[0].0, COMMANDS[0].0),
        (COMMANDS[1].0, COMMANDS[1].0),
        ("rewrite s3://bucket/out", "rewrite out"),
    ] {
        let (time, peak) = time(words, &checkpoint);
        let on_disk = bench.time(on_disk, &folder);
        println!("{words}, from the disk: {on_disk:.2} s");
        report.add(&format!("{words}, time beyond the disk's"), time - on_disk, ("3 s", 3.0), 1.0);
        report.add(&format!("{words}, memory"), peak, ("128 MiB", 128.0), 1.0);
    }
}

fn main() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("state");
    let _ = fs::remove_dir_all(&folder);
    let bench = Bench {
        binary: binary::build(),
        flink: Project::build("state-processor", "2.3"),
        folder,
        store: SlowStore::start(),
    };
    let mut report = Report::default();
    if is_selected("other forms") {
        other_forms(&bench, &mut report);
    }
    if is_selected("pojos") {
        pojos(&bench, &mut report);
    }
    if is_selected("object store") {
        object_store(&bench, &mut report);
    }
    report.print();
    fs::remove_dir_all(&bench.folder).unwrap();
}

//! Runs Flink in a child JVM, which answers each request with one line of JSON.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value as Json, json};

use crate::java;
use crate::report::Outcome;
use crate::shape::Shape;

/// The JDK packages that must be opened for Kryo's reflection.
const OPENED: [&str; 4] = ["java.lang", "java.time", "java.util", "java.util.concurrent.atomic"];

pub struct Flink {
    pub version: String,
    jvm: Child,
    answers: BufReader<ChildStdout>,
    batches: usize,
}

impl Flink {
    pub fn start() -> Outcome<Self> {
        Self::start_with("CLASSPATH")
    }

    /// Starts Flink 1.20, to write data that a later Flink will read.
    pub fn start_older() -> Outcome<Self> {
        Self::start_with("OLDER_CLASSPATH")
    }

    fn start_with(variable: &str) -> Outcome<Self> {
        let classpath = std::env::var_os(variable)
            .ok_or_else(|| format!("{variable} is not set; start this program with `run-flink`"))?;
        // Use the same JDK as Maven.
        let home = std::env::var_os("JAVA_HOME").map(PathBuf::from);
        let mut jvm = Command::new(home.map_or("java".into(), |home| home.join("bin/java")))
            .env("CLASSPATH", classpath)
            .args(OPENED.map(|package| format!("--add-opens=java.base/{package}=ALL-UNNAMED")))
            .args(["-Xmx1g", "-XX:TieredStopAtLevel=1", "-Duser.timezone=UTC", "typeloom.Oracle"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| format!("cannot start java: {error}"))?;
        let answers = BufReader::new(jvm.stdout.take().ok_or("java has no output")?);
        let mut flink = Self { version: String::new(), jvm, answers, batches: 0 };
        flink.version = flink.ask(json!({"ask": "version"}))?;
        Ok(flink)
    }

    pub fn is_2(&self) -> bool {
        !self.version.starts_with("1.")
    }

    /// Flink's answer, or the exception that it threw.
    pub fn attempt<T: DeserializeOwned>(&mut self, request: Json) -> Outcome<Result<T, String>> {
        let requests = self.jvm.stdin.as_mut().ok_or("java has no input")?;
        requests.write_all(format!("{request}\n").as_bytes())?;
        let mut line = String::new();
        if self.answers.read_line(&mut line)? == 0 {
            return Err("the JVM has ended; start this program with `run-flink`".into());
        }
        let answer: Json = serde_json::from_str(&line)?;
        Ok(match answer["thrown"].as_str() {
            Some(thrown) => Err(format!("Flink threw {thrown}")),
            None => Ok(serde_json::from_value(answer)?),
        })
    }

    pub fn ask<T: DeserializeOwned>(&mut self, request: Json) -> Outcome<T> {
        Ok(self.attempt(request)??)
    }

    /// Compiles a Java twin of each shape, and returns the JSON that refers to each in a request.
    pub fn twins<'a>(&mut self, shapes: impl IntoIterator<Item = &'a Shape>) -> Outcome<Vec<Json>> {
        self.compile(shapes.into_iter().collect(), json!({}))
    }

    /// Like `twins`, but the other classes of the previous batch stay available.
    pub fn next_twins<'a>(
        &mut self,
        shapes: impl Iterator<Item = &'a Shape>,
    ) -> Outcome<Vec<Json>> {
        self.compile(shapes.collect(), json!({"keep": self.batches}))
    }

    /// Compiles the `count` twins in `source`, which has the form of [`java::source`], and saves
    /// their class files in `folder`.
    pub fn saved_twins(&mut self, source: &str, count: usize, folder: &Path) -> Outcome<Vec<Json>> {
        self.compile_source(source, count, json!({"folder": folder}))
    }

    fn compile(&mut self, shapes: Vec<&Shape>, request: Json) -> Outcome<Vec<Json>> {
        self.compile_source(&java::source(&shapes), shapes.len(), request)
    }

    fn compile_source(
        &mut self,
        source: &str,
        count: usize,
        mut request: Json,
    ) -> Outcome<Vec<Json>> {
        self.batches += 1;
        request["ask"] = "compile".into();
        request["batch"] = self.batches.into();
        request["source"] = source.into();
        self.ask::<usize>(request)?;
        Ok((0..count).map(|index| json!({"batch": self.batches, "index": index})).collect())
    }
}

impl Drop for Flink {
    fn drop(&mut self) {
        // Errors mean that it has ended already.
        let _ = self.jvm.kill();
        let _ = self.jvm.wait();
    }
}

/// Bytes that are Base64 in JSON, and hex in a report.
#[derive(Clone, PartialEq)]
pub struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn write_each<T: typeloom::TypeInfo>(
        serializer: &typeloom::Serializer<T>,
        values: &[T],
    ) -> typeloom::Result<Vec<Self>> {
        values.iter().map(|value| serializer.to_bytes(value).map(Self)).collect()
    }

    pub fn read_each<T>(
        records: &[Self],
        read: impl Fn(&[u8]) -> typeloom::Result<T>,
    ) -> typeloom::Result<Vec<T>> {
        records.iter().map(|record| read(&record.0)).collect()
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        BASE64_STANDARD.decode(text).map(Self).map_err(serde::de::Error::custom)
    }
}

impl std::fmt::Debug for Bytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

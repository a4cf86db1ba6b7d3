//! The type of the records, from a snapshot file, from schemas or from text.

use std::io::Read;
use std::path::{Path, PathBuf};

use typeloom::avro::{self, Avro};
use typeloom::protobuf::{Files, Protobuf};
use typeloom::rowdata::RowData;
use typeloom::{Error, ErrorKind, ExecutionConfig, Snapshot};

use crate::args::{Args, TypeArgs};
use crate::failure::{Failure, Result};
use crate::io::input;

pub const GIVE_A_TYPE: &str = "give the type with `--snapshot FILE`, `--type TEXT`, `--schema FILE` or `--proto FILE --message NAME`";

pub const ROW_DATA_NEEDS_SQL: &str =
    "`--row-data` goes with a SQL type, as in `--type 'ROW<id INT>'`";

impl TypeArgs {
    pub fn is_given(&self, args: &Args) -> bool {
        self.snapshot.is_some()
            || self.text.is_some()
            || !self.schemas.is_empty()
            || !args.protos.is_empty()
    }

    pub fn load(&self, config: &ExecutionConfig, args: &Args) -> Result<Snapshot> {
        let row_data = args.row_data;
        let of_text = |text: &str| {
            if row_data { row_data_snapshot(text) } else { Snapshot::from_type_text(text, config) }
        };
        let snapshot = match (&self.snapshot, &self.text, self.schemas.last()) {
            (Some(path), _, _) => load(path, args)?,
            (_, Some(text), _) => {
                of_text(text).map_err(|error| Failure::usage(format_args!("--type: {error}")))?
            }
            (_, _, Some(root)) => load_avro(&self.schemas, root)?,
            _ if !args.protos.is_empty() => load_proto(&args.protos, args)?,
            _ => return Err(Failure::usage(GIVE_A_TYPE)),
        };
        if row_data && !snapshot.type_information().has_part_in("rowdata") {
            Err(Failure::usage(ROW_DATA_NEEDS_SQL))
        } else {
            Ok(snapshot)
        }
    }
}

fn row_data_snapshot(sql: &str) -> typeloom::Result<Snapshot> {
    sql.parse::<RowData>()?.snapshot(&ExecutionConfig::new())
}

/// Reads a Flink snapshot, a typeloom snapshot or an Avro schema, told apart by content. With
/// `--row-data`, any other text is a SQL type. A `.proto` file is a Protobuf schema.
pub fn load(path: &Path, args: &Args) -> Result<Snapshot> {
    if path.extension().is_some_and(|extension| extension == "proto") {
        return load_proto(&[path], args);
    }
    let bytes = read(path)?;
    let snapshot = Snapshot::from_flink_with(&bytes, &args.config(None)?).or_else(|error| match as_text(&bytes) {
        Some(json) if is_avro_schema(&json) => avro_snapshot(&json),
        Some(json) if json.trim_start().starts_with('{') => Snapshot::from_json(&json),
        // A Flink snapshot starts with a zero byte, from a class name's length or a version.
        _ if bytes.first() == Some(&0) => Err(error),
        Some(sql) if args.row_data => row_data_snapshot(&sql),
        Some(sql) if sql.parse::<RowData>().is_ok() => Err(Error::new(
            ErrorKind::InvalidSnapshot,
            "this is a SQL type, not a snapshot; add `--row-data` if a SQL job wrote the records",
        )),
        _ => Err(Error::new(
            ErrorKind::InvalidSnapshot,
            "this is neither Flink's snapshot, nor typeloom's or an Avro schema, which are JSON in UTF-8, or in UTF-16 with a byte-order mark",
        )),
    });
    snapshot.map_err(|error| Failure::data(path.display(), error))
}

fn load_proto(paths: &[impl AsRef<Path>], args: &Args) -> Result<Snapshot> {
    let message = args
        .message
        .as_ref()
        .ok_or_else(|| Failure::usage("name the message with `--message NAME`"))?;
    Ok(Protobuf::with_files(&Files::read(paths)?, message, &args.base)?.serializer().snapshot())
}

/// Reads the Avro schema in `root`, the last of `paths`, with the types it uses from the others.
fn load_avro(paths: &[PathBuf], root: &Path) -> Result<Snapshot> {
    let mut texts = Vec::new();
    for path in paths {
        let not_text = || Failure::Data(format!("{}: this is not UTF-8 or UTF-16", path.display()));
        texts.push(as_text(&read(path)?).ok_or_else(not_text)?);
    }
    let snapshot = match Vec::from_iter(texts.iter().map(String::as_str))[..] {
        [only] => avro_snapshot(only),
        ref all => avro::inline_references(all).and_then(|schema| avro_snapshot(&schema)),
    };
    if texts.len() > 1 && texts.last().is_some_and(|root| avro_snapshot(root).is_ok()) {
        return Err(Failure::usage(format_args!(
            "the last `--schema` is the root, and `{}` uses none of the others; put the root last, \
             or give it alone",
            root.display()
        )));
    }
    snapshot.map_err(|error| Failure::data(root.display(), error))
}

fn avro_snapshot(schema: &str) -> typeloom::Result<Snapshot> {
    Ok(Avro::with_schema(schema, &ExecutionConfig::new())?.serializer().snapshot())
}

/// Guesses from the text without parsing, so that a malformed file gets the right parser's error.
fn is_avro_schema(json: &str) -> bool {
    match json.trim_start().chars().next() {
        // A union, the name of a primitive, or a comment, which Java's Avro allows.
        Some('[' | '"' | '/') => true,
        Some('{') => json.contains(r#""type""#) && !json.contains(r#""typeloom_snapshot""#),
        _ => false,
    }
}

pub fn has_kryo(snapshot: &Snapshot) -> bool {
    snapshot.type_information().has_part_in("kryo")
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input::open(path)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn as_text(bytes: &[u8]) -> Option<String> {
    let (text, _, has_errors) = encoding_rs::UTF_8.decode(bytes);
    (!has_errors).then(|| text.into_owned())
}

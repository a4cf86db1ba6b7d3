//! The command line of `typeloom state`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::{Subcommand, ValueEnum};

use super::location::LocationArgs;

#[derive(Subcommand)]
pub enum StateCommand {
    /// Print operators and states, with their types, sizes and skew
    #[command(after_help = "Example:\n  typeloom state inspect s3://bucket/job/chk-42")]
    Inspect {
        #[command(flatten)]
        location: LocationArgs,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Print the entries as JSON Lines, or write one state as Parquet
    #[command(
        after_help = "Examples:\n  typeloom state export savepoint --key '\"alice\"'\n  typeloom state export savepoint --state orders --format parquet -o orders.parquet"
    )]
    Export(ExportArgs),
    /// Print how each state has changed between two savepoints
    #[command(after_help = "Example:\n  typeloom state diff job/chk-41 job/chk-42")]
    Diff {
        #[command(flatten)]
        old: LocationArgs,
        /// The later savepoint or checkpoint
        new: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Print a serializer's snapshot, for `explain`, `codegen` and `check`
    #[command(
        after_help = "Example:\n  typeloom state snapshot savepoint --operator shop --state orders -o order.json"
    )]
    Snapshot(SnapshotArgs),
    /// Print the path of each file that a savepoint needs
    #[command(after_help = "Example:\n  typeloom state files savepoint --verify")]
    Files {
        #[command(flatten)]
        location: LocationArgs,
        /// Check that all are there, with their sizes and checksums
        #[arg(long)]
        verify: bool,
    },
    /// Say whether a job will restore a savepoint with all its data, and exit with 1 if not
    #[command(
        after_help = "Examples:\n  typeloom state check old-savepoint new-savepoint\n  typeloom state check old-savepoint --flink 2"
    )]
    Check(super::check::CheckArgs),
    /// Write a new canonical savepoint, with edits
    #[command(
        after_help = "Examples:\n  typeloom state rewrite savepoint repaired --rename-uid counter counts\n  typeloom state rewrite old-savepoint converted --like new-savepoint --classes job.jar"
    )]
    Rewrite(Box<super::rewrite::RewriteArgs>),
}

#[derive(clap::Args)]
pub struct ExportArgs {
    #[command(flatten)]
    pub location: LocationArgs,

    /// Only this operator: its uid, its name, or its id in hex, of which a unique start is enough
    #[arg(long, value_name = "OP")]
    pub operator: Option<String>,

    /// Only the state of this name
    #[arg(long, value_name = "NAME")]
    pub state: Option<String>,

    /// Only this key, such as `42` or `'"alice"'`
    #[arg(long, value_name = "JSON", allow_hyphen_values = true)]
    pub key: Option<String>,

    /// Only the key groups from A to B, both included
    #[arg(long, value_name = "A-B", value_parser = key_groups)]
    pub key_groups: Option<Range<u32>>,

    /// JSON Lines by default, or Parquet (one state only) if the file of `-o` ends in `.parquet`
    #[arg(long, value_enum)]
    format: Option<ExportFormat>,

    /// Have the Parquet file keep to the types that this reader opens
    #[arg(long = "for", value_enum, value_name = "READER")]
    pub reader: Option<super::ParquetReader>,

    /// Add each entry's `key_group`, and under TTL its `last_access`
    #[arg(long)]
    pub details: bool,

    /// Print an entry that cannot be decoded with its key, and with its bytes as Base64 in `raw`
    #[arg(long)]
    pub raw: bool,
}

impl ExportArgs {
    pub fn format(&self, output: Option<&Path>) -> ExportFormat {
        self.format.unwrap_or(if super::is_parquet(output) {
            ExportFormat::Parquet
        } else {
            ExportFormat::Jsonl
        })
    }
}

#[derive(clap::Args)]
pub struct SnapshotArgs {
    #[command(flatten)]
    pub location: LocationArgs,

    /// The operator's uid, its name, or its id in hex, of which a unique start is enough
    #[arg(long, value_name = "OP")]
    pub operator: String,

    /// The name of the state
    #[arg(long, value_name = "NAME")]
    pub state: String,

    /// Which of its serializers
    #[arg(long, value_enum, default_value_t = SnapshotPart::Value)]
    pub part: SnapshotPart,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ExportFormat {
    Jsonl,
    Parquet,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SnapshotPart {
    /// The key, also that of a broadcast state
    Key,
    /// The window
    Namespace,
    /// The key within a map
    MapKey,
    /// The value as Flink stores it, with any list, map or TTL around it
    Value,
    /// The value without any list, map or TTL around it
    Element,
}

fn key_groups(text: &str) -> Result<Range<u32>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse::<u16>(), last.trim().parse::<u16>()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first.into()..u32::from(last) + 1),
        _ => Err("give the first and the last key group, such as 0-63"),
    }
}

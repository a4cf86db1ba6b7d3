//! The command line.

pub mod check;
pub mod location;
pub mod new_job;
pub mod rewrite;
pub mod state;

use std::path::{Path, PathBuf};

use clap::{Parser, Subcommand, ValueEnum, value_parser};
use typeloom::ExecutionConfig;

pub const FOR_NEEDS_PARQUET: &str = "`--for` goes with Parquet, as in `-o FILE.parquet`";

/// The most that `--max-depth` can allow.
pub const MAX_DEPTH: u16 = 2000;

/// Reads, writes, checks and migrates Flink's and typeloom's records without their classes.
#[derive(Parser)]
#[command(name = "typeloom", version)]
#[command(after_help = "Examples:
  typeloom state inspect s3://bucket/job/chk-42
  typeloom state check old-savepoint new-savepoint
  echo '[7, \"Ann\"]' | typeloom encode --type 'Tuple2<Long, String>' -o users.bin -
  typeloom decode --type 'Tuple2<Long, String>' users.bin

A file named `-` is standard input. The exit status is 1 for bad data and 2 for bad usage.")]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,

    /// The config that the options are applied to.
    #[arg(skip)]
    pub base: ExecutionConfig,

    /// Print to this file in place of standard output. It appears only when the run has ended
    #[arg(short, long, global = true, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Replace each lone surrogate by U+FFFD instead of refusing it
    #[arg(long, global = true)]
    pub lossy: bool,

    /// The deepest nesting to accept in a record
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(MAX_DEPTH)))]
    pub max_depth: Option<u16>,

    /// The largest record to accept
    #[arg(long, global = true, value_name = "N")]
    pub max_record_bytes: Option<usize>,

    /// The most fields and elements of a record to hold in memory, at about 50 bytes each
    #[arg(long, global = true, value_name = "N")]
    pub max_values: Option<usize>,

    /// Which Kryo wrote the records: 2 for Flink 1.x, 5 for 2.x
    #[arg(long, global = true, value_enum, value_name = "2|5")]
    pub kryo: Option<KryoVersion>,

    /// Use `--kryo` even on a savepoint whose version of Flink has the other Kryo
    #[arg(long, global = true, requires = "kryo")]
    pub override_kryo: bool,

    /// A jar or a folder with the job's own classes, for Kryo. Give it once for each
    #[arg(long, global = true, value_name = "PATH")]
    pub classes: Vec<PathBuf>,

    /// The job's Kryo serializer CLASS writes what chill's does for `protobuf` or `thrift`
    #[arg(long, global = true, num_args = 2, value_names = ["CLASS", "FORMAT"])]
    pub kryo_layout: Vec<String>,

    /// A Protobuf schema, for the records or for the messages inside Kryo. Its imports are found
    /// beside it
    #[arg(long = "proto", global = true, value_name = "FILE")]
    pub protos: Vec<PathBuf>,

    /// The name of the records' message in a Protobuf schema, such as `shop.Order`
    #[arg(long, global = true, value_name = "NAME")]
    pub message: Option<String>,

    /// Each record follows its length in four bytes, as `kcat -f '%R%s'` writes it
    #[arg(long, global = true)]
    pub length_prefixed: bool,

    /// The 1.x job ran without flink-scala, which changes what Kryo writes
    #[arg(long, global = true)]
    pub without_scala: bool,

    /// SQL types have the layout and the key hash of the Table API, not those of `Row`. The files
    /// of `check` and `migrate` may then hold SQL types
    #[arg(long, global = true)]
    pub row_data: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the parts of a type, and who writes each
    #[command(
        after_help = "Examples:\n  typeloom explain --snapshot order.json\n  typeloom explain --type 'ROW<id BIGINT, name STRING>'"
    )]
    Explain {
        #[command(flatten)]
        ty: TypeArgs,
    },
    /// Print records as JSON Lines, or write them to a file that ends in `.parquet`
    #[command(
        after_help = "Examples:\n  typeloom decode --snapshot order.json orders.bin\n  typeloom decode orders.avro -o orders.parquet"
    )]
    Decode {
        #[command(flatten)]
        ty: TypeArgs,
        #[command(flatten)]
        registry: RegistryArgs,
        /// Have the Parquet file keep to the types that this reader opens
        #[arg(long = "for", value_enum, value_name = "READER")]
        reader: Option<ParquetReader>,
        /// Records back to back. Without a type, an Avro container file
        file: PathBuf,
    },
    /// Turn JSON values into records
    #[command(
        after_help = "Example:\n  echo '[7, \"Ann\"]' | typeloom encode --type 'Tuple2<Long, String>' -o users.bin -"
    )]
    Encode {
        #[command(flatten)]
        ty: TypeArgs,
        #[command(flatten)]
        registry: RegistryArgs,
        /// Write under the schema with this id, and not the latest of the subject
        #[arg(long, value_name = "N", requires = "url", conflicts_with = "TypeArgs")]
        schema_id: Option<u32>,
        /// One JSON value for each record
        file: PathBuf,
    },
    /// Say whether a new type can read an old one's records, and exit with 1 if not
    #[command(after_help = "Example:\n  typeloom check --rules flink old.json new.json")]
    Check {
        /// Which changes are allowed
        #[arg(long, value_enum, default_value_t = RulesArg::Default)]
        rules: RulesArg,
        /// The snapshot or schema that the records were written under
        old: PathBuf,
        /// The snapshot or schema of the new type
        new: PathBuf,
    },
    /// Rewrite records for a new type
    #[command(
        after_help = "Example:\n  typeloom migrate old.json new.json orders.bin -o migrated.bin"
    )]
    Migrate {
        /// The snapshot or schema that the records were written under
        old: PathBuf,
        /// The snapshot or schema of the new type
        new: PathBuf,
        /// Records back to back
        file: PathBuf,
        /// Which Kryo to write. By default the one that is read
        #[arg(long, value_enum, value_name = "2|5")]
        to_kryo: Option<KryoVersion>,
        /// Give the new field TO the values of the old field FROM, which may be `Class.field`
        #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
        rename_field: Vec<String>,
        /// Treat the old class FROM as renamed to TO
        #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
        rename_class: Vec<String>,
    },
    /// Print Rust types that read and write the records
    #[command(after_help = "Example:\n  typeloom codegen --snapshot order.json -o order.rs")]
    Codegen {
        #[command(flatten)]
        ty: TypeArgs,
    },
    /// Print the hash and the key group that Flink gives each JSON value
    #[command(
        after_help = "Example:\n  seq 1000 | typeloom keys --type Long --parallelism 4 --summary -"
    )]
    Keys(KeysArgs),
    /// Inspect, export, check or rewrite a savepoint or a checkpoint
    #[command(subcommand)]
    State(state::StateCommand),
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Examples:
  source <(typeloom completions bash)    # put this line into ~/.bashrc
  source <(typeloom completions zsh)     # put this line into ~/.zshrc
  typeloom completions fish > ~/.config/fish/completions/typeloom.fish")]
    Completions {
        /// The shell that is to read it
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// The type of the records.
#[derive(clap::Args)]
#[group(multiple = false)]
pub struct TypeArgs {
    /// The records' snapshot, typeloom's or Flink's, or their Avro schema
    #[arg(long, value_name = "FILE")]
    pub snapshot: Option<PathBuf>,

    /// The records' type, such as `Tuple2<Integer, String>` or `ROW<id BIGINT, name STRING>`
    #[arg(long = "type", value_name = "TEXT")]
    pub text: Option<String>,

    /// The Avro schema of bare datums. Give first each file that it takes types from
    #[arg(long = "schema", value_name = "FILE")]
    pub schemas: Vec<PathBuf>,
}

/// The schema registry that the types of framed messages come from.
#[derive(clap::Args)]
pub struct RegistryArgs {
    /// The records are in Confluent's framing, with schemas from this registry. Commas separate
    /// servers. TYPELOOM_REGISTRY_AUTH may hold `user:password`, or TYPELOOM_REGISTRY_TOKEN a
    /// bearer token
    #[arg(long = "registry", value_name = "URL", conflicts_with_all = ["TypeArgs", "protos"])]
    pub url: Option<String>,

    /// Trust the certificates in this PEM file, in place of the public roots
    #[arg(long, value_name = "FILE", requires = "url", conflicts_with = "TypeArgs")]
    pub registry_ca: Option<PathBuf>,

    /// The subject of the messages, such as `:.staging:orders-value`. Ids are looked up in its
    /// context, and `encode` writes under its latest schema
    #[arg(long, value_name = "NAME", requires = "url", conflicts_with = "TypeArgs")]
    pub subject: Option<String>,
}

#[derive(clap::Args)]
pub struct KeysArgs {
    #[command(flatten)]
    pub ty: TypeArgs,

    /// The key fields, such as `user.id,page`. By default the whole value is the key
    #[arg(long, value_delimiter = ',', default_value = "*", hide_default_value = true)]
    pub fields: Vec<String>,

    /// The job's number of key groups
    #[arg(long, value_name = "N", default_value_t = 128, value_parser = value_parser!(u32).range(1..=32768))]
    pub max_parallelism: u32,

    /// Also print which of this many subtasks of an operator gets each record
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub parallelism: Option<u32>,

    /// Draw the number of records for each subtask instead
    #[arg(long, requires = "parallelism")]
    pub summary: bool,

    /// One JSON value for each record
    pub file: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RulesArg {
    /// What typeloom can restore
    Default,
    /// What Flink can restore
    Flink,
    /// What leaves the bytes and the hash of a key as they are
    Key,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum KryoVersion {
    #[value(name = "2")]
    Two,
    #[value(name = "5")]
    Five,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ParquetReader {
    /// Times of day, and timestamps with nanoseconds, become text
    Spark,
}

pub fn is_parquet(output: Option<&Path>) -> bool {
    output.and_then(Path::extension).is_some_and(|end| end == "parquet")
}

impl From<RulesArg> for typeloom::Rules {
    fn from(rules: RulesArg) -> Self {
        match rules {
            RulesArg::Default => Self::Default,
            RulesArg::Flink => Self::Flink,
            RulesArg::Key => Self::Key,
        }
    }
}

impl Command {
    /// The input file of `decode`, `encode` or `migrate`. `None` for standard input.
    pub fn data_file(&self) -> Option<PathBuf> {
        let (Self::Decode { file, .. } | Self::Encode { file, .. } | Self::Migrate { file, .. }) =
            self
        else {
            return None;
        };
        Some(file.clone()).filter(|file| file.as_os_str() != "-")
    }
}

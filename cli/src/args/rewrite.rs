//! The command line of `typeloom state rewrite`.

use std::path::PathBuf;

use clap::value_parser;

use super::location::LocationArgs;
use super::new_job::NewJob;

/// Each edit names operators, states and types as PATH has them, and may be given more than once.
#[derive(clap::Args)]
pub struct RewriteArgs {
    #[command(flatten)]
    pub location: LocationArgs,

    /// The folder for the new savepoint, which must not exist. It may be a URL
    pub out: PathBuf,

    /// Move the state of the operator OP, a uid or an id in hex, to UID, as the new job has it in
    /// `uid(..)`
    #[arg(long, num_args = 2, value_names = ["OP", "UID"])]
    pub rename_uid: Vec<String>,

    /// Move the state of the operator OP to ID, in hex, as for a new operator that has no uid
    #[arg(long, num_args = 2, value_names = ["OP", "ID"])]
    pub move_to_id: Vec<String>,

    /// Give a state another name
    #[arg(long, num_args = 3, value_names = ["OP", "FROM", "TO"])]
    pub rename_state: Vec<String>,

    /// Give a Java class another name. Both are binary names, such as `shop.Order$Item`
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
    pub rename_class: Vec<String>,

    /// Drop the values of a state with TTL that were last accessed before TIME, which is as
    /// `2026-03-01T12:00:00Z` or in milliseconds since 1970
    #[arg(long, num_args = 3, value_names = ["OP", "STATE", "TIME"])]
    pub expire_before: Vec<String>,

    /// Have a Kafka source go on from OFFSET: a number, `earliest`, `latest` or `committed`
    #[arg(long, num_args = 4, value_names = ["OP", "TOPIC", "PARTITION", "OFFSET"])]
    pub set_offset: Vec<String>,

    /// Leave out an operator
    #[arg(long, value_name = "OP")]
    pub drop_operator: Vec<String>,

    /// Leave out a state
    #[arg(long, num_args = 2, value_names = ["OP", "NAME"])]
    pub drop_state: Vec<String>,

    /// Remove all state and timers of the keys in FILE, one JSON value each
    #[arg(long, num_args = 2, value_names = ["OP", "FILE"])]
    pub delete_keys: Vec<String>,

    /// Set the entries in FILE, which has the lines of `export`
    #[arg(long, value_name = "FILE")]
    pub put: Vec<PathBuf>,

    /// Let `--put` shorten an operator's list, or repeat an element in it
    #[arg(long, requires = "put")]
    pub replace_lists: bool,

    /// Change the max parallelism to N, and move each key to its new key group
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=32768))]
    pub max_parallelism: Option<u32>,

    /// Convert each state to the serializers in NEW, a savepoint of the new job, and write for
    /// its Flink
    #[arg(long, value_name = "NEW")]
    pub like: Option<PathBuf>,

    /// Give the new field TO the values of the old field FROM, which may be `Class.field`
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], requires = "like")]
    pub rename_field: Vec<String>,

    /// Give each column of a SQL state's new row its source: an old column, or a JSON value to
    /// start from. LIST is as `f1,f0,0`
    #[arg(long, num_args = 3, value_names = ["OP", "STATE", "LIST"], requires = "like", allow_hyphen_values = true)]
    pub map_columns: Vec<String>,

    #[command(flatten)]
    pub new_job: NewJob,
}

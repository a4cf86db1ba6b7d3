//! The options that open a savepoint.

use std::path::PathBuf;

/// Where a savepoint is, and what it does not say itself.
#[derive(clap::Args, Clone)]
pub struct LocationArgs {
    /// A savepoint's folder, a `_metadata` file, a `chk-N` folder or a job's folder. It is local,
    /// or an s3://, gs:// or az:// URL
    pub path: PathBuf,

    /// The files that `_metadata` names below the URI FROM now lie below TO. Give it once for each
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
    pub map_path: Vec<String>,

    /// The uid of an operator, which Flink 1.x does not store. Give it once for each
    #[arg(long = "uid", value_name = "NAME")]
    pub uids: Vec<String>,

    /// The JSON that `COMPILE PLAN` writes for the job. It names SQL operators and their columns
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
}

//! The command line of `typeloom state check`.

use std::path::PathBuf;

use clap::ValueEnum;
use typeloom_savepoint::FlinkVersion;

use super::new_job::NewJob;

#[derive(clap::Args)]
pub struct CheckArgs {
    /// The savepoint or the checkpoint to restore
    pub old: PathBuf,

    /// Any savepoint or checkpoint of the new job, even from a test on a few records. Without it,
    /// give `--flink` or `--backend` to check the same job there
    #[arg(required_unless_present_any = ["flink", "backend"])]
    pub new: Option<PathBuf>,

    /// The Flink that the new job runs on, such as 2.3
    #[arg(long, value_name = "X.Y")]
    pub flink: Option<FlinkVersion>,

    /// The new job's state backend
    #[arg(long, value_enum)]
    pub backend: Option<BackendArg>,

    /// The JSON that `COMPILE PLAN` writes for the old job. With `--new-plan`, SQL columns are
    /// compared
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,

    #[command(flatten)]
    pub new_job: NewJob,

    /// The files that `_metadata` names below the URI FROM now lie below TO. Give it once for each
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
    pub map_path: Vec<String>,

    /// The uid of an operator of either job, which Flink 1.x does not store. Give it once for each
    #[arg(long = "uid", value_name = "NAME")]
    pub uids: Vec<String>,

    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum BackendArg {
    Hashmap,
    Rocksdb,
    Forst,
}

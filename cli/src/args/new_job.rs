//! What the user tells `check` and `rewrite --like` of the new job, beside its savepoint.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use typeloom_savepoint::Doubt;

const ALL: &str = "all";

#[derive(clap::Args)]
pub struct NewJob {
    /// As `--classes`, for the new job
    #[arg(long, value_name = "PATH")]
    pub new_classes: Vec<PathBuf>,

    /// As `--plan`, for the new job
    #[arg(long, value_name = "FILE")]
    pub new_plan: Option<PathBuf>,

    /// Vouch for what the savepoints do not show. Give it once for each kind
    #[arg(long, value_name = "KIND", value_parser = kinds())]
    accept: Vec<Accepted>,
}

#[derive(Clone)]
struct Accepted(Vec<Doubt>);

impl NewJob {
    pub fn accepted(&self) -> impl Iterator<Item = Doubt> {
        Doubt::ALL
            .into_iter()
            .filter(|doubt| self.accept.iter().any(|given| given.0.contains(doubt)))
    }
}

fn kinds() -> impl TypedValueParser<Value = Accepted> {
    let names = Doubt::ALL.map(Doubt::name).into_iter().chain([ALL]);
    PossibleValuesParser::new(names).map(|given| {
        Accepted(
            Doubt::ALL.into_iter().filter(|doubt| given == ALL || given == doubt.name()).collect(),
        )
    })
}

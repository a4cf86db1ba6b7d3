//! What Flink would do with a savepoint in another job. What is not shown to be safe is a problem.

mod backends;
mod classes;
mod connectors;
mod finding;
mod functions;
mod heirs;
mod operators;
mod overview;
mod parallelism;
mod platform;
mod repair;
mod sql;
mod states;
mod types;
mod versions;

pub use finding::{Doubt, Finding, Fix, Severity};
pub use platform::{FlinkVersion, StateBackend};

use crate::error::Result;
use crate::savepoint::Savepoint;
use overview::Overview;

/// How many new operators or states are compared with one that is gone, to find what has become of it.
/// With a bound, a check takes linear time.
const MOST_CANDIDATES: usize = 32;

/// A savepoint, and what is known of the job that is to restore it.
///
/// ```no_run
/// use typeloom_savepoint::{Deploy, Doubt, Savepoint, StateBackend};
///
/// let old = Savepoint::open("savepoints/production")?;
/// let new = Savepoint::open("savepoints/from-a-test")?;
/// let deploy = Deploy::new(&old, &new).backend(StateBackend::RocksDb).accept(Doubt::Cep);
/// let restores = deploy.check()?.iter().all(|finding| !finding.severity.is_problem());
/// # Ok::<(), typeloom_savepoint::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Deploy<'a> {
    old: &'a Savepoint,
    /// There is none if only the platform changes.
    new: Option<&'a Savepoint>,
    flink: Option<FlinkVersion>,
    backend: Option<StateBackend>,
    accepted: Vec<Doubt>,
}

/// The savepoint to restore, and one of the job that is to restore it.
#[derive(Clone, Copy, Debug)]
struct Jobs<'a> {
    old: &'a Savepoint,
    new: &'a Savepoint,
    /// Only the platform changes, and `new` is `old`.
    is_same_job: bool,
    flink: Option<FlinkVersion>,
    backend: Option<StateBackend>,
    overview: &'a Overview,
}

impl Savepoint {
    /// What stands between this savepoint and the job that took `new`. [`Deploy`] takes more facts.
    ///
    /// # Errors
    ///
    /// A header is missing or faulty.
    pub fn check(&self, new: &Savepoint) -> Result<Vec<Finding>> {
        Deploy::new(self, new).check()
    }
}

impl<'a> Deploy<'a> {
    /// Of `old` into the job that took `new`, which may be any savepoint or checkpoint of that job.
    /// The classes inside Kryo are compared if the [config](Savepoint::with_config) of each has them.
    pub fn new(old: &'a Savepoint, new: &'a Savepoint) -> Self {
        Self { new: Some(new), ..Self::of_same_job(old) }
    }

    /// Of `old` into the very same job, on another [Flink](Self::flink) or [backend](Self::backend).
    pub fn of_same_job(old: &'a Savepoint) -> Self {
        Self { old, new: None, flink: None, backend: None, accepted: Vec::new() }
    }

    /// Says which Flink the new job runs on.
    pub fn flink(mut self, version: FlinkVersion) -> Self {
        self.flink = Some(version);
        self
    }

    /// Says which state backend the new job has.
    pub fn backend(mut self, backend: StateBackend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Vouches for what the savepoints do not show, which turns the findings of that kind into notes.
    pub fn accept(mut self, doubt: Doubt) -> Self {
        self.accepted.push(doubt);
        self
    }

    /// If no finding [is a problem](Severity::is_problem), Flink restores the state, and each value
    /// comes back under its old name.
    ///
    /// # Errors
    ///
    /// A header is missing or faulty.
    pub fn check(&self) -> Result<Vec<Finding>> {
        let Self { old, flink, backend, .. } = *self;
        let new = self.new.unwrap_or(old);
        old.read_headers();
        new.read_headers();
        let overview = &Overview::new(old, new);
        let jobs = Jobs { old, new, is_same_job: self.new.is_none(), flink, backend, overview };
        let mut findings = jobs.contradictions();
        findings.extend(jobs.metadata_version());
        findings.extend(jobs.operator_header_version());
        findings.extend(jobs.hooks()?);
        findings.extend(jobs.formats());
        findings.extend(jobs.operators()?);
        findings.retain(|finding| finding.doubt.is_none_or(|doubt| jobs.raises(doubt)));
        for finding in &mut findings {
            if finding.doubt.is_some_and(|doubt| self.accepted.contains(&doubt)) {
                finding.severity = Severity::Note;
            }
        }
        jobs.withdraw_useless_fixes(&mut findings);
        Ok(findings)
    }
}

impl Jobs<'_> {
    /// The same job has the same code, so only another Flink can leave something open.
    fn raises(self, doubt: Doubt) -> bool {
        match doubt {
            Doubt::Sql | Doubt::Kryo | Doubt::Cep => !self.is_same_job,
            Doubt::Serializer => !self.is_same_job || self.moves_to_flink_2(),
            Doubt::Platform => true,
        }
    }
}

/// The first few names, as alternatives in a sentence.
fn one_of(names: impl ExactSizeIterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 5;
    let hidden = names.len().saturating_sub(SHOWN);
    let shown = names.take(SHOWN).map(|name| format!("`{name}`"));
    Vec::from_iter(shown.chain((hidden > 0).then(|| format!("one of {hidden} more")))).join(" or ")
}

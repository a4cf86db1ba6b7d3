//! Predicts what Flink would do when another job restores a savepoint. Anything that cannot be
//! shown to be safe is reported as a problem.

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

/// The most new operators or states that are compared with a removed one, in search of its
/// successor. The limit keeps the time of a check linear.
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
    /// A savepoint of the new job, or `None` if only the Flink version or the backend changes.
    new: Option<&'a Savepoint>,
    flink: Option<FlinkVersion>,
    backend: Option<StateBackend>,
    accepted: Vec<Doubt>,
}

/// The savepoint to restore (`old`), and a savepoint of the job that is to restore it (`new`).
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
    /// Checks whether the job that took `new` can restore this savepoint, and returns the findings.
    /// Use [`Deploy`] to also give the Flink version or the state backend, or to accept a doubt.
    ///
    /// # Errors
    ///
    /// Fails if a state header is missing or corrupt.
    pub fn check(&self, new: &Savepoint) -> Result<Vec<Finding>> {
        Deploy::new(self, new).check()
    }
}

impl<'a> Deploy<'a> {
    /// Describes restoring `old` into the job that took `new`, which may be any savepoint or
    /// checkpoint of that job. Classes that Kryo serializes are compared if the
    /// [config](Savepoint::with_config) of each savepoint has its job's classes.
    pub fn new(old: &'a Savepoint, new: &'a Savepoint) -> Self {
        Self { new: Some(new), ..Self::of_same_job(old) }
    }

    /// Describes restoring `old` into the unchanged job, on another [Flink version](Self::flink) or
    /// [state backend](Self::backend).
    pub fn of_same_job(old: &'a Savepoint) -> Self {
        Self { old, new: None, flink: None, backend: None, accepted: Vec::new() }
    }

    /// Sets the version of Flink that the new job runs on.
    pub fn flink(mut self, version: FlinkVersion) -> Self {
        self.flink = Some(version);
        self
    }

    /// Sets the state backend of the new job.
    pub fn backend(mut self, backend: StateBackend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Accepts one kind of risk that the savepoints cannot rule out. Findings of that kind become
    /// notes.
    pub fn accept(mut self, doubt: Doubt) -> Self {
        self.accepted.push(doubt);
        self
    }

    /// Runs the check and returns its findings. If none of them [is a
    /// problem](Severity::is_problem), Flink restores the state, and each value comes back under
    /// its old name.
    ///
    /// # Errors
    ///
    /// Fails if a state header is missing or corrupt.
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
    /// Whether this kind of doubt applies to the deploy. An unchanged job has unchanged code, so
    /// only a change of platform can raise a doubt about it.
    fn raises(self, doubt: Doubt) -> bool {
        match doubt {
            Doubt::Sql | Doubt::Kryo | Doubt::Cep => !self.is_same_job,
            Doubt::Serializer => !self.is_same_job || self.moves_to_flink_2(),
            Doubt::Platform => true,
        }
    }
}

/// Joins the first few names with "or", and gives the number of any others.
fn one_of(names: impl ExactSizeIterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 5;
    let hidden = names.len().saturating_sub(SHOWN);
    let shown = names.take(SHOWN).map(|name| format!("`{name}`"));
    Vec::from_iter(shown.chain((hidden > 0).then(|| format!("one of {hidden} more")))).join(" or ")
}

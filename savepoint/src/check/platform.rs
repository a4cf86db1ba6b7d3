//! The Flink versions and state backends that the new job may run on, and the rules that depend on
//! them.

use std::fmt;
use std::str::FromStr;

use super::{Doubt, Finding, Jobs};
use crate::error::Error;
use crate::metadata::{DatabaseHandle, KeyedHandle};
use crate::operator::Operator;
use crate::savepoint::Savepoint;
use crate::settings::{BACKEND, FLINK};

/// A version of Flink. It parses from text such as `2.3`, `2.3.1`, or `2` for any 2.x.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlinkVersion {
    major: u32,
    minor: Option<u32>,
}

/// A value of Flink's `state.backend.type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StateBackend {
    /// `hashmap`.
    HashMap,
    /// `rocksdb`.
    RocksDb,
    /// `forst`.
    ForSt,
}

/// A range of Flink versions that restore state by the same rules.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Release {
    V1_15,
    /// Also 1.17.
    V1_16,
    /// Also 1.19 and 1.20.
    V1_18,
    V2_0,
    V2_1,
    /// Also 2.3.
    V2_2,
    Later,
}

/// The implementation that holds an operator's keyed state. ForSt has a separate one for the
/// asynchronous state API.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Engine {
    HashMap,
    RocksDb,
    ForSt,
    AsyncForSt,
}

#[derive(Clone, Copy)]
pub(super) struct Platform {
    pub release: Release,
    pub engine: Engine,
}

/// How keyed state is stored. RocksDB and ForSt both write a database.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StateFormat {
    Canonical,
    Heap,
    Database,
    /// RocksDB's full checkpoint of Flink 1.15.
    FullSnapshot,
}

impl FromStr for FlinkVersion {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers: Option<Vec<u32>> = text.split('.').map(|part| part.parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[major @ (1 | 2)]) => Ok(Self { major, minor: None }),
            Some(&[major @ (1 | 2), minor] | &[major @ (1 | 2), minor, _]) => {
                Ok(Self { major, minor: Some(minor) })
            }
            _ => Err(Error::refused("expected a version of Flink 1.x or 2.x, such as 1.20 or 2.3")),
        }
    }
}

impl Release {
    const ALL: [Self; 7] =
        [Self::V1_15, Self::V1_16, Self::V1_18, Self::V2_0, Self::V2_1, Self::V2_2, Self::Later];

    /// Returns the version of `_metadata` that this release writes, which is also the highest that
    /// it reads.
    pub(super) fn metadata_version(self) -> u32 {
        match self {
            Self::V1_15 => 3,
            Self::V1_16 | Self::V1_18 => 4,
            Self::V2_0 => 5,
            Self::V2_1 | Self::V2_2 => 6,
            Self::Later => 7,
        }
    }

    fn is(self, version: FlinkVersion) -> bool {
        match (version.major, version.minor) {
            (1, None) => self < Self::V2_0,
            (1, Some(..16)) => self == Self::V1_15,
            (1, Some(16 | 17)) => self == Self::V1_16,
            (1, Some(_)) => self == Self::V1_18,
            (_, None) => self >= Self::V2_0,
            (_, Some(0)) => self == Self::V2_0,
            (_, Some(1)) => self == Self::V2_1,
            (_, Some(2 | 3)) => self == Self::V2_2,
            (_, Some(_)) => self == Self::Later,
        }
    }

    fn may_have_written(self, savepoint: &Savepoint) -> bool {
        self.metadata_version() == savepoint.metadata_version()
            && (self >= Self::V1_18 || !savepoint.needs_flink_1_18())
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            ["1.15", "1.16 or 1.17", "1.18 to 1.20", "2.0", "2.1", "2.2 or 2.3", "2.4 or later"]
                [*self as usize],
        )
    }
}

impl Engine {
    pub(super) fn backend(self) -> StateBackend {
        match self {
            Self::HashMap => StateBackend::HashMap,
            Self::RocksDb => StateBackend::RocksDb,
            Self::ForSt | Self::AsyncForSt => StateBackend::ForSt,
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::HashMap => "the hashmap backend",
            Self::RocksDb => "RocksDB",
            Self::ForSt => "ForSt",
            Self::AsyncForSt => "ForSt with asynchronous state",
        })
    }
}

impl StateFormat {
    /// Returns the format of the operators' keyed state, or `None` if they have none in a supported
    /// format.
    pub(super) fn of(operators: &[Operator]) -> Option<Self> {
        keyed_handles(operators).find_map(|handle| match handle {
            KeyedHandle::Canonical(_) => Some(Self::Canonical),
            KeyedHandle::Heap(_) => Some(Self::Heap),
            KeyedHandle::RocksDb(_) => Some(Self::Database),
            KeyedHandle::FullSnapshot(_) => Some(Self::FullSnapshot),
            KeyedHandle::Unsupported(_) => None,
        })
    }
}

impl Jobs<'_> {
    pub(super) fn moves_to_flink_2(self) -> bool {
        let major = self.flink.map_or(self.new.flink_major_version(), |version| version.major);
        self.old.flink_major_version() < major
    }

    /// Returns the releases that the new job may run on. The list is never empty.
    pub(super) fn releases(self) -> Vec<Release> {
        let is_given = |release: &Release| self.flink.is_none_or(|version| release.is(version));
        let given = Release::ALL.into_iter().filter(is_given);
        let shown: Vec<_> = given.clone().filter(|own| own.may_have_written(self.new)).collect();
        if shown.is_empty() { given.collect() } else { shown }
    }

    /// Returns the engines that may hold the keyed state of `operator` in the new job. The list is
    /// never empty.
    pub(super) fn engines(self, operator: &Operator) -> &'static [Engine] {
        use Engine::*;
        match (self.backend, self.overview.new_format) {
            (Some(StateBackend::HashMap), _) | (None, Some(StateFormat::Heap)) => &[HashMap],
            (Some(StateBackend::RocksDb), _) => &[RocksDb],
            _ if is_asynchronous(operator) => &[AsyncForSt],
            (Some(StateBackend::ForSt), _) if self.overview.new_may_be_forst => &[ForSt],
            (Some(StateBackend::ForSt), _) => &[ForSt, AsyncForSt],
            // ForSt cannot write a canonical savepoint.
            (None, Some(StateFormat::Canonical) | None) => &[HashMap, RocksDb],
            (None, _) if self.overview.new_has_asynchronous_state => &[ForSt],
            (None, _) if self.overview.new_may_be_forst => &[RocksDb, ForSt],
            (None, _) => &[RocksDb],
        }
    }

    /// Runs `judge` for each platform that the new `operator` may run on, and returns the first
    /// finding. If only some of the platforms fail, the finding becomes a `Doubt::Platform`.
    pub(super) fn on_each_platform(
        self,
        operator: &Operator,
        judge: impl Fn(Platform) -> Option<Finding>,
    ) -> Option<Finding> {
        let engines = self.engines(operator);
        let on_release = |release| engines.iter().map(move |&engine| Platform { release, engine });
        let platforms = self.releases().into_iter().flat_map(on_release);
        let (failing, passing): (Vec<_>, Vec<_>) = platforms.partition(|&own| judge(own).is_some());
        let finding = judge(*failing.first()?)?;
        if passing.is_empty() {
            return Some(finding);
        }
        let pairs = || failing.iter().flat_map(|bad| passing.iter().map(move |good| (bad, good)));
        let by_backend = pairs().any(|(bad, good)| {
            bad.release == good.release && bad.engine.backend() != good.engine.backend()
        });
        let by_release = pairs().any(|(bad, good)| bad.engine == good.engine);
        let settling = match (by_backend, by_release) {
            (true, true) => format!("give `{BACKEND}` and `{FLINK}`"),
            (true, false) => format!("give `{BACKEND}`"),
            (false, true) => format!("give `{FLINK}`"),
            (false, false) => "check a checkpoint that the new job took on ForSt".into(),
        };
        let message =
            format!("{}. The savepoints do not show whether the job runs there", finding.message);
        let remedy = format!("{settling}. If the job runs there, {}", finding.remedy);
        Some(Finding { fixes: finding.fixes, ..Doubt::Platform.unknown(message, remedy) })
    }

    /// Reports if the new job's savepoint was taken on a different Flink or backend than the user
    /// has given. It may then have different serializers and states than the deployed job.
    pub(super) fn contradictions(self) -> Vec<Finding> {
        let has_other_flink = !self.releases().iter().any(|&release| {
            // A later Flink may keep the `_metadata` version of 2.2.
            let release = if release == Release::Later { Release::V2_2 } else { release };
            release.may_have_written(self.new) || Release::Later.may_have_written(self.new)
        });
        let has_other_backend = match (self.backend, self.overview.new_format) {
            (None, _) | (_, None | Some(StateFormat::Canonical)) => false,
            (Some(given), Some(StateFormat::Heap)) => given != StateBackend::HashMap,
            (Some(StateBackend::RocksDb), _) => self.overview.new_has_asynchronous_state,
            (Some(given), _) => given == StateBackend::HashMap,
        };
        let finding = |option: &str| {
            Doubt::Platform.unknown(
                format!("the new job's savepoint was taken on another {option} than the given one"),
                format!("take it on the {option} that the job will have"),
            )
        };
        let options = [(has_other_flink, "Flink"), (has_other_backend, "backend")].into_iter();
        let contradicted = options.filter(|&(differs, _)| differs && !self.is_same_job);
        contradicted.map(|(_, option)| finding(option)).collect()
    }
}

/// Whether ForSt wrote the operator's state for Flink's asynchronous state API.
pub(super) fn is_asynchronous(operator: &Operator) -> bool {
    operator.catalog().is_ok_and(|catalog| catalog.is_asynchronous)
}

/// Whether ForSt may have written the savepoint, judging by the order of its database files. ForSt
/// always ends the list with the manifest and then `CURRENT`. RocksDB uses directory order, which
/// sometimes ends that way too.
pub(super) fn may_be_forst(savepoint: &Savepoint) -> bool {
    let has_its_order = |database: &DatabaseHandle| match &database.files[..] {
        [.., (manifest, _), (last, _)] => manifest.starts_with("MANIFEST") && last == "CURRENT",
        files => files.is_empty(),
    };
    savepoint.flink_major_version() > 1
        && keyed_handles(savepoint.operators())
            .all(|handle| matches!(handle, KeyedHandle::RocksDb(own) if has_its_order(own)))
}

fn keyed_handles(operators: &[Operator]) -> impl Iterator<Item = &KeyedHandle> {
    let subtasks = operators.iter().flat_map(|operator| &operator.metadata().subtasks);
    subtasks.filter_map(|subtask| subtask.keyed_state.as_ref())
}

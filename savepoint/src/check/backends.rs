//! Which state formats and which serializer changes each state backend can restore.

use std::slice;

use typeloom::Verdict;

use super::platform::{Engine, Platform, Release, StateFormat, is_asynchronous};
use super::{Finding, Fix, Jobs, Severity, StateBackend};
use crate::operator::Operator;
use crate::schema::StateKind;
use crate::state::State;

const THROUGH_ROCKSDB: &str = "restore it on RocksDB first, and take a checkpoint there";

/// Flink's compatibility verdicts for the serializers of one keyed state.
#[derive(Clone, Copy)]
pub(super) struct Verdicts {
    pub map_key: Verdict,
    pub value: Verdict,
    pub switches_ttl: bool,
}

impl Jobs<'_> {
    /// Checks that the new job's backend can restore the format of the keyed state.
    pub(super) fn formats(self) -> Vec<Finding> {
        let mut findings = Vec::new();
        for old in self.old.operators() {
            let format = StateFormat::of(slice::from_ref(old));
            let new = self.new.operator_with_id(old.id());
            let has_backend = self.backend.is_some() || self.overview.new_format.is_some();
            let Some(format) = format.filter(|_| has_backend) else { continue };
            let judge =
                |platform: Platform| of_format(format, is_asynchronous(old), platform.engine);
            let found = new.and_then(|new| self.on_each_platform(new, judge));
            findings.extend(found.filter(|found| !findings.contains(found)));
        }
        findings
    }

    /// Removes all suggested fixes if the new job runs on ForSt. A rewrite produces a canonical
    /// savepoint, which ForSt cannot restore.
    pub(super) fn withdraw_useless_fixes(self, findings: &mut [Finding]) {
        let is_on_forst = |operator: &Operator| {
            self.engines(operator).iter().all(|engine| engine.backend() == StateBackend::ForSt)
        };
        if StateFormat::of(self.old.operators()).is_none()
            || !self.new.operators().iter().any(is_on_forst)
        {
            return;
        }
        for finding in findings.iter_mut().filter(|finding| !finding.fixes.is_empty()) {
            finding.fixes.clear();
            finding.remedy += ". ForSt does not take what a rewrite gives, so ";
            finding.remedy += THROUGH_ROCKSDB;
        }
    }
}

fn of_format(format: StateFormat, is_asynchronous: bool, engine: Engine) -> Option<Finding> {
    let written = match (format, engine) {
        (StateFormat::Canonical, Engine::HashMap | Engine::RocksDb) => return None,
        (StateFormat::Heap, Engine::HashMap) | (StateFormat::Database, Engine::AsyncForSt) => {
            return None;
        }
        (StateFormat::Database, Engine::RocksDb | Engine::ForSt) if !is_asynchronous => {
            return None;
        }
        (StateFormat::FullSnapshot, Engine::RocksDb) => return None,
        (StateFormat::FullSnapshot, _) => "the format of RocksDB's full checkpoints",
        (StateFormat::Canonical, _) => "the canonical format",
        (StateFormat::Heap, _) => "the format of the hashmap backend",
        (StateFormat::Database, _) if is_asynchronous => "ForSt's format for asynchronous state",
        (StateFormat::Database, _) => "the format of RocksDB and ForSt",
    };
    let message = format!("the keyed state is in {written}, which {engine} does not restore");
    Some(match format {
        StateFormat::Canonical => Severity::Refused.saying(message, THROUGH_ROCKSDB),
        _ => Severity::Refused
            .saying(message, "make it a canonical savepoint")
            .fixed_by(Fix::Canonical),
    })
}

/// Returns why the platform rejects switching TTL on or off, or `None` if it allows the switch.
/// Flink supports it on RocksDB from 2.1, and on the hashmap backend from 2.2.
pub(super) fn ttl_obstacle(Platform { release, engine }: Platform) -> Option<String> {
    match engine {
        Engine::HashMap if release >= Release::V2_2 => None,
        Engine::RocksDb if release >= Release::V2_1 => None,
        Engine::HashMap | Engine::RocksDb => Some(format!("{engine} refuses on Flink {release}")),
        Engine::ForSt | Engine::AsyncForSt => Some(format!("{engine} refuses")),
    }
}

/// Returns why the engine rejects new serializers even though they are compatible with the old
/// ones, or `None` if it accepts them. The hashmap backend reads all entries with the old
/// serializers, so it accepts any compatible change.
pub(super) fn migration_obstacle(verdicts: Verdicts, engine: Engine) -> Option<String> {
    let migrates = verdicts.value == Verdict::AfterMigration || verdicts.switches_ttl;
    let (what, why) = match (engine, verdicts.map_key) {
        (Engine::HashMap, _) => return None,
        (_, Verdict::AfterMigration) => ("the map's key has changed", "migrates no key of a map"),
        (Engine::AsyncForSt, Verdict::Reconfigured) => {
            ("the map's key has changed", "takes no change of it")
        }
        (Engine::AsyncForSt, _) if verdicts.value == Verdict::AfterMigration => {
            ("the value has changed", "migrates nothing")
        }
        (_, Verdict::Reconfigured) if migrates => (
            "the map's key and its value have both changed",
            "migrates values only under a key that stays as it is",
        ),
        _ => return None,
    };
    Some(format!("{what}, and {engine} {why}"))
}

impl Jobs<'_> {
    /// Checks for timers that are stored inside RocksDB and would be lost. A RocksDB backend that
    /// keeps its timers on the heap never looks for them in the database.
    pub(super) fn timers(
        self,
        old: &Operator,
        states: &[State],
        new: &Operator,
    ) -> Option<Finding> {
        let format = |operator| StateFormat::of(slice::from_ref(operator));
        let had_timers = states.iter().any(|state| state.kind() == StateKind::Timer);
        if !had_timers || format(old) != Some(StateFormat::Database) || has_raw_keyed_state(old) {
            return None;
        }
        let finding = match format(new)? {
            StateFormat::Database if has_raw_keyed_state(new) => Severity::Lost.saying(
                "its timers are inside RocksDB, and the new job keeps them on the heap, so none of them fires",
                "make it a canonical savepoint",
            ),
            StateFormat::Canonical => Severity::Note.saying(
                "its timers are inside RocksDB, where a job with `timer-service.factory: HEAP` does not look",
                "for such a job, make it a canonical savepoint",
            ),
            _ => return None,
        };
        Some(finding.fixed_by(Fix::Canonical))
    }
}

fn has_raw_keyed_state(operator: &Operator) -> bool {
    operator.metadata().subtasks.iter().any(|subtask| subtask.raw_keyed_state.is_some())
}

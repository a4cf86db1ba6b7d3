//! Checks for what one Flink version cannot read in the savepoint of another, whatever states the
//! job declares.

use typeloom::descriptor::join_path;

use super::platform::Release;
use super::{Doubt, Finding, Fix, Jobs, Severity};
use crate::header::{KRYO_SNAPSHOT, SCALA_API_OF_FLINK_1};
use crate::schema::{Part, Schema};
use crate::serializers::kryo_paths;
use crate::settings::FLINK;
use crate::state::State;

/// Name prefixes of the snapshot classes that exist in Flink 1.20 but not in 2.x.
const GONE_IN_FLINK_2: [&str; 8] = [
    SCALA_API_OF_FLINK_1,
    "org.apache.flink.streaming.api.functions.sink.TwoPhaseCommitSinkFunction$",
    "org.apache.flink.streaming.connectors.kafka.FlinkKafkaProducer",
    "org.apache.flink.api.common.typeutils.base.GenericArraySerializerConfigSnapshot",
    "org.apache.flink.api.java.typeutils.runtime.EitherSerializerSnapshot",
    "org.apache.flink.cep.nfa.NFA$",
    "org.apache.flink.cep.nfa.SharedBuffer$",
    "org.apache.flink.cep.nfa.sharedbuffer.SharedBufferNode$",
];

const OTHER_KRYO: &str =
    "Flink 2.x has Kryo 5, which often fails on those bytes or reads other values";

impl Jobs<'_> {
    pub(super) fn metadata_version(self) -> Option<Finding> {
        let version = self.old.metadata_version();
        let release = self.releases().into_iter().find(|own| own.metadata_version() < version)?;
        let message = format!(
            "a later Flink wrote version {version} of `_metadata`, and the new job runs on {release}, which reads up to {}",
            release.metadata_version()
        );
        Some(Severity::Refused.saying(message, "write it for that Flink").fixed_by(Fix::Like))
    }

    /// Checks that the new job's Flink can read the header of the operator state. Flink 1.18 added
    /// compression of operator state, and with it a new version of that header.
    pub(super) fn operator_header_version(self) -> Option<Finding> {
        let releases = self.releases();
        if !self.old.needs_flink_1_18() || releases.iter().all(|&release| release >= Release::V1_18)
        {
            return None;
        }
        let message = "its operator state has a header that Flink reads only from 1.18 on";
        let finding = if releases.contains(&Release::V1_18) {
            let message = format!("{message}, and the new job's savepoint has no such header");
            Doubt::Platform
                .unknown(message, format!("give `{FLINK}`, or write it for any Flink 1.x"))
        } else {
            Severity::Refused.saying(message, "write it for that Flink")
        };
        Some(finding.fixed_by(Fix::Canonical))
    }

    /// Checks a state for snapshot classes that Flink 2.x lacks, and for Kryo inside an unknown
    /// serializer. Flink loads the snapshot classes of all of an operator's states before it
    /// restores any.
    pub(super) fn snapshot_classes(self, old: &State, new: Option<&State>) -> Vec<Finding> {
        if !self.moves_to_flink_2() {
            return Vec::new();
        }
        let classes_of = |state: &State| state.catalog.states[state.index].snapshots.classes();
        let classes = classes_of(old);
        // The new job may bundle a removed class, in which case its own savepoint names it.
        let brought = new.filter(|_| !self.is_same_job).map(classes_of).unwrap_or_default();
        let is_gone = |class: &&String| {
            GONE_IN_FLINK_2.iter().any(|start| class.starts_with(start)) && !brought.contains(class)
        };
        let is_known = |state: &State| {
            let mut parts = Part::ALL.into_iter().filter(|&part| state.schema().has(part));
            parts.all(|part| state.schema().snapshot(part).is_ok())
        };
        let converts = is_known(old) && new.is_some_and(is_known);
        let mut findings = Vec::new();
        if let Some(class) = classes.iter().find(is_gone) {
            let message =
                format!("its serializer has the class `{class}`, which Flink 2.x no longer has");
            let or_else =
                if converts { "convert the state" } else { "change the type on 1.x first" };
            let remedy = format!("bring that class with the job, or {or_else}");
            findings.push(
                Severity::Refused.saying(message, remedy).fixed_by(converts.then_some(Fix::Like)),
            );
        }
        if !is_known(old) && classes.iter().any(|class| class == KRYO_SNAPSHOT) {
            findings.push(Severity::Misread.saying(
                format!("Kryo 2 wrote some of it, inside a serializer that typeloom does not know. {OTHER_KRYO}"),
                "on 1.x, move the state to a type without Kryo first",
            ));
        }
        findings
    }

    /// Returns a finding for each path in `part` that Kryo 2 wrote, if the job moves to Flink 2.x
    /// and so reads it with Kryo 5.
    pub(super) fn of_other_kryo(self, part: Part, old: &Schema) -> Vec<Finding> {
        let snapshot = old.snapshot(part).ok().filter(|_| self.moves_to_flink_2());
        let finding = |path: String| {
            let remedy = "convert the state, with a savepoint of the job on 2.x";
            Severity::Misread
                .saying(format!("Kryo 2 wrote it. {OTHER_KRYO}"), remedy)
                .fixed_by(Fix::LikeWithClasses)
                .at(join_path(part.name(), &path))
        };
        snapshot.into_iter().flat_map(kryo_paths).map(finding).collect()
    }
}

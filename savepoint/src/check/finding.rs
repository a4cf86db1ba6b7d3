//! The findings that a check reports, with their severities and suggested fixes.

use crate::metadata::OperatorId;
use crate::operator::Operator;

/// What Flink would do about a [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The job fails, when it starts or when it first uses the state.
    Refused,
    /// The job runs, but silently loses some of its data.
    Lost,
    /// The job may run with wrong values, without any error.
    Misread,
    /// The savepoints do not show whether the job gets its values back.
    Unknown,
    /// A change that is worth knowing about, but not a problem.
    Note,
}

/// A kind of question that two savepoints cannot answer. A user who knows that the change is safe
/// can accept it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Doubt {
    /// Which column is at each position of a SQL operator's rows.
    Sql,
    /// The fields and enum constants of the job's classes that Kryo serializes.
    Kryo,
    /// The steps of a CEP pattern.
    Cep,
    /// Whether a changed or unknown serializer, or a different connector, can read the stored
    /// bytes.
    Serializer,
    /// The state backend or the exact version of Flink, where the result depends on it.
    Platform,
}

impl Doubt {
    /// All kinds of doubt.
    pub const ALL: [Self; 5] = [Self::Sql, Self::Kryo, Self::Cep, Self::Serializer, Self::Platform];

    /// Returns the name in lower case: `sql`, `kryo`, `cep`, `serializer` or `platform`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sql => "sql",
            Self::Kryo => "kryo",
            Self::Cep => "cep",
            Self::Serializer => "serializer",
            Self::Platform => "platform",
        }
    }

    /// Creates a finding with the severity `Unknown` and this doubt.
    pub(super) fn unknown(self, message: impl Into<String>, remedy: impl Into<String>) -> Finding {
        Finding { doubt: Some(self), ..Severity::Unknown.saying(message, remedy) }
    }
}

/// A rewrite edit that resolves a [`Finding`]. It applies to the finding's operator and state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fix {
    /// Rewrite without any edit, since every rewrite produces a canonical savepoint.
    Canonical,
    /// Move the operator's state to the new job's operator with this id.
    MoveTo(OperatorId),
    /// Drop the operator.
    DropOperator,
    /// Drop the state.
    DropState,
    /// Drop the state or, if the finding names no state, the operator. It is empty, so no data is
    /// lost.
    DropStateless,
    /// Rename the state to this name.
    RenameState(String),
    /// Change the max parallelism to this value.
    MaxParallelism(u32),
    /// Convert the state to the serializers of the new job.
    Like,
    /// Convert the state to the serializers of the new job. This needs the job's classes, to read
    /// what Kryo wrote.
    LikeWithClasses,
    /// Convert the state to the serializers of the new job, which switches TTL off. This needs the
    /// time before which values count as expired.
    LikeExpiring,
    /// Convert the state to the serializers of the new job. The user must give the source of each
    /// column of a SQL row.
    MapColumns,
    /// Rename a class, from the first name to the second.
    RenameClass(String, String),
    /// Rename a field, given as `Class.field`, to the second name.
    RenameField(String, String),
    /// Rename a field. Several new names fit, so the user must choose one.
    RenameSomeField,
}

impl Fix {
    /// Whether this fix discards stored entries.
    pub fn drops_state(&self) -> bool {
        matches!(self, Self::DropOperator | Self::DropState)
    }
}

/// A problem with restoring a savepoint into a job, or a note about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What Flink would do.
    pub severity: Severity,
    /// The affected operator, or `None` if the finding concerns the whole savepoint.
    pub operator: Option<OperatorId>,
    /// The affected state, or `None` if the finding is not about a single state.
    pub state: Option<String>,
    /// The part of an entry and the path within its type, such as `value.items[].sku`. It may be
    /// empty.
    pub path: String,
    /// What has changed.
    pub message: String,
    /// What to do about it.
    pub remedy: String,
    /// The rewrite edits that resolve the finding. Empty if there are none to suggest.
    pub fixes: Vec<Fix>,
    /// The kind of doubt, if the savepoints leave the question open and a user can accept the risk.
    pub doubt: Option<Doubt>,
}

impl Severity {
    /// Returns the name in lower case: `refused`, `lost`, `misread`, `unknown` or `note`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Refused => "refused",
            Self::Lost => "lost",
            Self::Misread => "misread",
            Self::Unknown => "unknown",
            Self::Note => "note",
        }
    }

    /// Whether a finding of this severity should stop a deploy. Only a note should not.
    pub fn is_problem(self) -> bool {
        self != Self::Note
    }

    /// Creates a finding of this severity, with no location and no fixes.
    pub(super) fn saying(self, message: impl Into<String>, remedy: impl Into<String>) -> Finding {
        Finding {
            severity: self,
            operator: None,
            state: None,
            path: String::new(),
            message: message.into(),
            remedy: remedy.into(),
            fixes: Vec::new(),
            doubt: None,
        }
    }
}

impl Finding {
    pub(super) fn fixed_by(mut self, fix: impl Into<Option<Fix>>) -> Self {
        self.fixes.extend(fix.into());
        self
    }

    /// Rewords the finding as one that arises after the operator's state is moved. If it has fixes,
    /// `moves` are put in front of them.
    pub(super) fn once_moved(mut self, moves: &[Fix]) -> Self {
        self.message.insert_str(0, "once it is moved, ");
        if !self.fixes.is_empty() {
            self.fixes.splice(..0, moves.iter().cloned());
        }
        self
    }

    /// Whether the stored entries can be kept, if necessary through a rewrite or by accepting a
    /// doubt.
    pub(super) fn spares_state(&self) -> bool {
        let can_be_fixed = !self.fixes.is_empty() || self.severity == Severity::Unknown;
        !self.severity.is_problem() || (can_be_fixed && !self.fixes.iter().any(Fix::drops_state))
    }

    pub(super) fn at(self, path: impl Into<String>) -> Self {
        Self { path: path.into(), ..self }
    }

    pub(super) fn in_state(self, name: &str) -> Self {
        Self { state: Some(name.into()), ..self }
    }

    pub(super) fn in_operator(self, operator: &Operator) -> Self {
        Self { operator: Some(operator.id()), ..self }
    }
}

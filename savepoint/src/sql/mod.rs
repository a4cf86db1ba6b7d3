//! What a compiled plan says about the state of a SQL job.
//!
//! Flink's snapshots have the types of a row's columns, but not their names. The plan has the
//! names, and its nodes show what each column means: which tables it is computed from, and how.

// Each module imports only from those above it.

mod node;

mod meaning;

mod layout;

mod expression;

mod stream;

mod aggregates;

mod joins;

mod operators;

mod plan;

mod name;

mod kind;

mod matching;

mod convert;

mod compare;

pub(crate) use compare::{Obstacle, OperatorComparison, PartChange, StateChange};
pub use convert::ColumnSource;
pub(crate) use convert::{ColumnConverter, RowChange};
pub(crate) use kind::{accumulator_state, has_rows, is_join_side, is_view, kind_of};
pub(crate) use matching::{StoredOperator, match_nodes};
pub(crate) use name::OperatorName;
pub(crate) use plan::PlanNode;
pub use plan::SqlPlan;

//! The names of the options that this crate's messages suggest. A program can
//! [substitute its own names](Setting::name_with), such as command-line flags.

use typeloom::Setting;

/// The option that says where the files that `_metadata` names have been moved to.
pub const MAP_PATH: Setting = Setting("OpenOptions::map_path");
/// The compiled plan of the old SQL job.
pub const PLAN: Setting = Setting("old.with_plan");
/// The compiled plan of the new SQL job.
pub const NEW_PLAN: Setting = Setting("new.with_plan");
/// The jars of the new job.
pub const NEW_CLASSES: Setting = Setting("new.with_config");
/// The user's assurance that the classes inside Kryo have not changed.
pub const ACCEPT_KRYO: Setting = Setting("accept(Doubt::Kryo)");
/// The user's assurance that each SQL column keeps its position.
pub const ACCEPT_SQL: Setting = Setting("accept(Doubt::Sql)");
/// The new job's state backend.
pub const BACKEND: Setting = Setting("Deploy::backend");
/// The new job's Flink version.
pub const FLINK: Setting = Setting("Deploy::flink");
/// The operator to export.
pub const OPERATOR: Setting = Setting("Export::operator");
/// The state to export.
pub const STATE: Setting = Setting("Export::state");
/// The key to export.
pub const KEY: Setting = Setting("Export::key");
/// [`Export::with_raw`](crate::Export::with_raw).
pub const RAW: Setting = Setting("Export::with_raw");
/// [`Rewrite::like`](crate::Rewrite::like).
pub const LIKE: Setting = Setting("Rewrite::like");
/// [`Rewrite::rename_uid`](crate::Rewrite::rename_uid).
pub const RENAME_UID: Setting = Setting("Rewrite::rename_uid");
/// [`Rewrite::move_to_id`](crate::Rewrite::move_to_id).
pub const MOVE_TO_ID: Setting = Setting("Rewrite::move_to_id");
/// [`Rewrite::rename_state`](crate::Rewrite::rename_state).
pub const RENAME_STATE: Setting = Setting("Rewrite::rename_state");
/// [`Rewrite::rename_field`](crate::Rewrite::rename_field).
pub const RENAME_FIELD: Setting = Setting("Rewrite::rename_field");
/// [`Rewrite::drop_operator`](crate::Rewrite::drop_operator).
pub const DROP_OPERATOR: Setting = Setting("Rewrite::drop_operator");
/// [`Rewrite::drop_state`](crate::Rewrite::drop_state).
pub const DROP_STATE: Setting = Setting("Rewrite::drop_state");
/// [`Rewrite::expire_before`](crate::Rewrite::expire_before).
pub const EXPIRE_BEFORE: Setting = Setting("Rewrite::expire_before");
/// [`Rewrite::map_columns`](crate::Rewrite::map_columns).
pub const MAP_COLUMNS: Setting = Setting("Rewrite::map_columns");
/// [`Rewrite::put`](crate::Rewrite::put).
pub const PUT: Setting = Setting("Rewrite::put");
/// [`Rewrite::replace_lists`](crate::Rewrite::replace_lists).
pub const REPLACE_LISTS: Setting = Setting("Rewrite::replace_lists");

pub(crate) const CLASSES: Setting = Setting::CLASSES;
pub(crate) const RENAME_CLASS: Setting = Setting::RENAME_CLASS;

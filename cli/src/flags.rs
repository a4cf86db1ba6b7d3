//! Maps each option that the libraries' messages suggest to its command-line flag.

use typeloom::Setting;
use typeloom_savepoint::settings;

pub fn of(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::KRYO => "--kryo",
        Setting::CLASSES => "--classes",
        Setting::KRYO_LAYOUT => "--kryo-layout",
        Setting::PROTO => "--proto",
        Setting::LENGTH_PREFIXED => "--length-prefixed",
        Setting::SQL_TYPE => "--row-data --type",
        Setting::RENAME_CLASS => "--rename-class",
        Setting::LOSSY_STRINGS => "--lossy",
        Setting::MAX_DEPTH => "--max-depth",
        Setting::MAX_RECORD_BYTES => "--max-record-bytes",
        Setting::MAX_DYNAMIC_VALUES => "--max-values",
        settings::MAP_PATH => "--map-path",
        settings::PLAN => "--plan",
        settings::NEW_PLAN => "--new-plan",
        settings::NEW_CLASSES => "--new-classes",
        settings::ACCEPT_KRYO => "--accept kryo",
        settings::ACCEPT_SQL => "--accept sql",
        settings::BACKEND => "--backend",
        settings::FLINK => "--flink",
        settings::OPERATOR => "--operator",
        settings::STATE => "--state",
        settings::KEY => "--key",
        settings::RAW => "--raw",
        settings::LIKE => "--like",
        settings::RENAME_UID => "--rename-uid",
        settings::MOVE_TO_ID => "--move-to-id",
        settings::RENAME_STATE => "--rename-state",
        settings::RENAME_FIELD => "--rename-field",
        settings::DROP_OPERATOR => "--drop-operator",
        settings::DROP_STATE => "--drop-state",
        settings::EXPIRE_BEFORE => "--expire-before",
        settings::MAP_COLUMNS => "--map-columns",
        settings::PUT => "--put",
        settings::REPLACE_LISTS => "--replace-lists",
        _ => return None,
    })
}

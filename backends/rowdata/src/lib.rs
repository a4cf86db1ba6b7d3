//! RowData, in which Flink's SQL and Table jobs keep their rows and keys.
//!
//! Programs use this through the `rowdata` feature of `typeloom`.

#![warn(unreachable_pub)]

// Each module imports only from those above it.

mod layout;

mod values;

mod schema;

mod codec;

mod flink;

mod backend;

mod key;

mod view;

mod row_data;

mod key_hasher;

pub use backend::RowDataBackend;
pub use key::{KeySelector, SqlKey};
pub use key_hasher::KeyHasher;
pub use row_data::RowData;
pub use view::{Cell, View};

/// The name of the backend.
const NAME: &str = "rowdata";

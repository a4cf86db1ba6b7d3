//! Types that implement only serde, in any serde format.
//!
//! serde does not promise that a value reads back as it was. Under `flatten`, `tag` and `untagged` it
//! buffers the input and then guesses, and a type's two impls need not agree at all. So:
//!
//! - The guards stand between the type and the format, and count the depth.
//! - A value with a part that has not been seen before is read back at once, and compared by its
//!   [`trace`]. If serde had nothing to guess, those parts are trusted from then on ([`sites`]).
//! - A value that does not read back unchanged is tried in another [`dialect`].
//! - A derived type inside may have `type_info` attributes that serde ignores ([`gaps`]). The
//!   [`audit`] rejects a value if that would leak or lose data.

mod audit;
mod context;
mod dialect;
mod erased;
mod format;
pub mod gaps;
mod guard_read;
mod guard_write;
mod json_number;
mod payload;
mod round_trip;
mod sites;
mod trace;

pub(crate) use context::{Context, Level, Takes};
pub(crate) use dialect::{Departures, MARKER};
pub use erased::SerdeFns;
pub(crate) use erased::{ErasedSeed, SerdeInFormat};
pub(crate) use format::ErasedFormat;
pub use format::SerdeFormat;
pub use format::SerdeFrames;
pub(crate) use guard_read::ReadGuard;
pub(crate) use guard_write::WriteGuard;
pub use payload::SerdePayload;
pub(crate) use round_trip::{Fidelity, read_any_dialect};
pub(crate) use sites::Sites;

//! What a type's `#[serde(...)]` attributes mean for typeloom, and the reverse.

mod attributes;
mod case;
mod follow;
mod gaps;

pub use attributes::SerdeAttributes;
pub use follow::Follower;
pub use gaps::{DerivedGap, DerivedGapKind, SerdeView};

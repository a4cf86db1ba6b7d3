//! Keys: comparing, hashing and sorting by fields, on values and on serialized records.
//!
//! A value and its serialized record yield the same [`Key`]. Order, equality, hashes and key bytes
//! are all defined by the key, so they cannot differ between the two forms.

mod comparator;
mod extract;
mod hash;
mod key;
mod normalized;
mod ordered;
mod part;
mod projection;
mod sort;
mod steps;
mod typed;
mod view;

pub use comparator::{Comparator, Order};
pub use hash::{key_group, murmur3};
pub use key::{Key, operator_index};
pub use sort::SortBuffer;
pub use typed::KeyExtractor;
pub use view::FieldView;

//! Keys: comparing, hashing and sorting by fields, on values and on serialized records.
//!
//! Both kinds of record give the same [`Key`], and order, equality, hashes and key bytes are
//! functions of that. So they cannot disagree.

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

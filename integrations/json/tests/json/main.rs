//! Records to JSON and back.

mod pieces;
mod random;
mod round_trip;
mod texts;

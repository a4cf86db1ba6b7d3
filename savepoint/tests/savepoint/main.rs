//! The library, as a user calls it. The command line's tests run it on every fixture.

mod bad_input;
mod builder;
mod json;
mod memory;
mod messages;
mod rewrite;
mod serializers;
mod split;
mod stored;
mod support;
mod typed;
mod unknown;

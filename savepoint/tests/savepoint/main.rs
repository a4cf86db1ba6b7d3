//! The library, as a user calls it. The command line's tests hold it against every fixture.

mod bad_input;
mod builder;
mod json;
mod memory;
mod messages;
mod rewrite;
mod serializers;
mod split;
mod support;
mod typed;
mod unknown;

//! Protobuf as a backend.

mod derived;
mod foreign;
mod random;
mod verdicts;
mod wire;

use typeloom::protobuf::Protobuf;
use typeloom::{ExecutionConfig, Result, Serializer, Snapshot, TypeInfo, Value};

fn own<T: TypeInfo>() -> Protobuf<T> {
    Protobuf::new(&ExecutionConfig::new()).unwrap()
}

/// For the message `M` in a file of proto3 with these definitions, unless they state another syntax.
fn dynamic(definitions: &str) -> Serializer<Value> {
    let syntax = if definitions.starts_with("syntax") { "" } else { "syntax = 'proto3';" };
    let protobuf =
        Protobuf::with_schema(&format!("{syntax}{definitions}"), "M", &ExecutionConfig::new());
    protobuf.unwrap().serializer().clone()
}

fn snapshot(definitions: &str) -> Snapshot {
    dynamic(definitions).snapshot()
}

fn under<T: TypeInfo>(definitions: &str) -> Result<Serializer<T>> {
    ExecutionConfig::new().create_serializer_for(&snapshot(definitions))
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, path: &str, words: &str) {
    let Err(error) = result else { panic!("it was not refused") };
    assert!(
        error.path() == path && error.to_string().contains(words),
        "at `{}`: {error}",
        error.path()
    );
}

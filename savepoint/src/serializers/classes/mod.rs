//! Flink's snapshot classes that the core crate does not know, with one table for each area of
//! Flink.

/// The name of a class in Flink's package.
macro_rules! flink {
    ($name:literal) => {
        concat!("org.apache.flink.", $name)
    };
}

mod cep;
mod runtime;
mod scala;
mod sinks;
mod sql;
mod values;

use typeloom::backend::{SnapshotClass, SnapshotReader, SnapshotWriter};
use typeloom::descriptor::Kind;
use typeloom::{Error, ErrorKind, Result, TypeInformation, Types};

use super::embedding::Embedding;
pub(crate) use scala::{FLINK_SCALA_API, with_field_names};

/// The version of every snapshot that has no body, and of every composite one.
const USUAL_VERSION: i32 = 3;

type Read = fn(&mut SnapshotReader<'_, '_>) -> Result<TypeInformation>;
type WriteBody = fn(&TypeInformation, &mut SnapshotWriter<'_, '_>) -> Result<()>;

/// One of Flink's `TypeSerializerSnapshot` classes, and how to read and write it.
#[derive(Clone, Copy)]
pub(super) struct JavaSnapshot {
    name: &'static str,
    version: i32,
    body: SnapshotBody,
    /// The encoding, if any, whose snapshots are written as this class by default.
    encoding: Option<&'static str>,
}

#[derive(Clone, Copy)]
enum SnapshotBody {
    Empty(fn() -> TypeInformation),
    /// A composite with no data of its own.
    Composite {
        outer_version: i32,
        describe: fn(&[TypeInformation]) -> Option<TypeInformation>,
        /// For each nested snapshot, the path to its type in the descriptor, as a list of child
        /// indexes.
        nested: &'static [&'static [usize]],
    },
    /// Any other body. The `WriteBody` function also writes the version.
    Custom(Read, WriteBody),
    /// A body that cannot be written back, because the descriptor does not keep all its
    /// information.
    ReadOnly(Read),
}

pub(super) fn all() -> impl Iterator<Item = JavaSnapshot> {
    let tables = [runtime::ALL, cep::ALL, sql::ALL, scala::ALL, sinks::ALL, values::ALL];
    tables.into_iter().flatten().copied()
}

const fn class(name: &'static str, body: SnapshotBody) -> JavaSnapshot {
    JavaSnapshot { name, version: USUAL_VERSION, body, encoding: None }
}

const fn composite(
    name: &'static str,
    outer_version: i32,
    nested: &'static [&'static [usize]],
    describe: fn(&[TypeInformation]) -> Option<TypeInformation>,
) -> JavaSnapshot {
    class(name, SnapshotBody::Composite { outer_version, describe, nested })
}

impl JavaSnapshot {
    const fn with_version(self, version: i32) -> Self {
        Self { version, ..self }
    }

    const fn standing_for(self, encoding: &'static str) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    fn read_body(&self, input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
        match self.body {
            SnapshotBody::Empty(describe) => Ok(describe()),
            SnapshotBody::Composite { outer_version, describe, .. } => {
                describe(&nested(input, outer_version)?).ok_or_else(wrong_nesting)
            }
            SnapshotBody::Custom(read, _) | SnapshotBody::ReadOnly(read) => read(input),
        }
    }
}

impl SnapshotClass for JavaSnapshot {
    fn name(&self) -> &str {
        self.name
    }

    fn encoding(&self) -> Option<&str> {
        self.encoding
    }

    fn read(&self, version: i32, input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
        let read = expect_version(version, self.version).and_then(|()| self.read_body(input));
        read.map_err(|error| match error.path() {
            "" => error.in_field(self.name.rsplit(['.', '$']).next().unwrap_or(self.name)),
            _ => error,
        })
    }

    fn write(&self, info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
        match self.body {
            SnapshotBody::Empty(_) => write_int(self.version, output),
            SnapshotBody::Composite { outer_version, nested, .. } => {
                let nested: Result<Vec<_>> = nested.iter().map(|path| part(info, path)).collect();
                output.composite(outer_version, |_| Ok(()), &nested?)
            }
            SnapshotBody::Custom(_, write) => write(info, output),
            SnapshotBody::ReadOnly(_) => Err(unsupported(format_args!(
                "typeloom reads `{}`, but cannot write it",
                self.name
            ))),
        }
    }

    fn compares_nested_snapshots(&self) -> bool {
        !self.name.starts_with(FLINK_SCALA_API)
    }
}

fn unsupported(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

fn expect_version(version: i32, known: i32) -> Result<()> {
    if version == known {
        return Ok(());
    }
    Err(unsupported(format_args!("the snapshot has version {version}, and typeloom reads {known}")))
}

fn write_int(number: i32, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
    Ok(output.w.put(&number.to_be_bytes())?)
}

/// Reads a composite that has no data of its own.
fn nested(input: &mut SnapshotReader<'_, '_>, outer_version: i32) -> Result<Vec<TypeInformation>> {
    input.composite(|version, _| expect_version(version, outer_version))
}

fn wrong_nesting() -> Error {
    Error::invalid_data("it has other nested snapshots than its class should")
}

/// Returns the type that `path`, a list of child indexes, leads to from the root of `info`.
fn part(info: &TypeInformation, path: &[usize]) -> Result<TypeInformation> {
    let (graph, root) = info.graph();
    let id = path.iter().try_fold(root, |id, &index| graph[id].kind.parts().nth(index).copied());
    id.map(|id| info.at(id)).ok_or_else(wrong_nesting)
}

fn root(info: &TypeInformation) -> &Kind<usize> {
    let (graph, root) = info.graph();
    &graph[root].kind
}

/// Returns a copy of the root node, for a serializer that only delegates to a nested serializer.
fn passed_on(info: &TypeInformation) -> TypeInformation {
    TypeInformation::compose(root(info).map(|&part| info.at(part)))
}

fn record<const N: usize>(class: &str, fields: [(&str, &TypeInformation); N]) -> TypeInformation {
    Types::case_class(class, fields.map(|(name, ty)| (name, ty.clone())))
}

/// Describes a value that is preceded by a presence flag, as Scala's `Option` is.
fn optional(info: &TypeInformation) -> TypeInformation {
    TypeInformation::compose(Kind::ScalaOption(info.clone()))
}

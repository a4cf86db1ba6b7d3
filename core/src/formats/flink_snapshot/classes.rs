//! Classes of Flink's snapshots that backends and other crates add.

use std::sync::Arc;

use super::{SnapshotReader, SnapshotWriter};
use crate::descriptor::{Foreign, Id, Kind, Node, TypeInformation};
use crate::error::{Error, ErrorKind, Result};

/// Reads and writes the body of one class of Flink's `TypeSerializerSnapshot`s.
///
/// It describes the serializer's bytes with a descriptor. The descriptor may be native, such as a
/// tuple for a composite serializer, or a part that a backend writes. It keeps the name of the
/// class, so that it is written as the same class again.
pub trait SnapshotClass: Send + Sync + 'static {
    /// Returns the binary name of the Java class. Naming a class that is built into typeloom
    /// overrides the built-in support.
    fn name(&self) -> &str;

    /// Returns the name of the encoding whose parts are written as this class, if there is one.
    fn encoding(&self) -> Option<&str> {
        None
    }

    /// Whether `part` is written as this class. Override it if an encoding has several classes.
    fn stands_for(&self, _part: &Foreign<Id>) -> bool {
        true
    }

    /// Reads the body that follows the name and the `version`. Where Flink has stored the length of
    /// this snapshot, an `Unsupported` error only makes this serializer an unknown one, and the
    /// enclosing snapshot is still read.
    fn read(&self, version: i32, input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation>;

    /// Writes the version as an `i32`, then the body.
    fn write(&self, info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()>;

    /// Whether Flink considers two schemas of the encoding equal.
    fn is_same_schema(&self, old: &str, new: &str) -> bool {
        old == new
    }

    /// Whether Flink migrates values from one schema to another, as far as
    /// [`Backend::compare`](crate::backend::Backend::compare) allows. If not, Flink rejects any
    /// change of schema.
    fn migrates(&self) -> bool {
        true
    }

    /// Whether the class asks its nested snapshots if they are compatible, as Flink's composites do. If
    /// not, any change inside it is incompatible.
    fn compares_nested_snapshots(&self) -> bool {
        true
    }
}

/// The classes that a config adds to the built-in ones.
pub(crate) struct ClassTable(Vec<Arc<dyn SnapshotClass>>);

impl ClassTable {
    pub(crate) fn new(mut classes: Vec<Arc<dyn SnapshotClass>>) -> Result<Self> {
        // Sorted, so that the order of registration decides nothing.
        classes.sort_by(|a, b| a.name().cmp(b.name()));
        match classes.windows(2).find(|pair| pair[0].name() == pair[1].name()) {
            Some(pair) => Err(Error::new(
                ErrorKind::InvalidConfig,
                format_args!(
                    "the snapshot class `{}` is claimed twice; register only one",
                    pair[0].name()
                ),
            )),
            None => Ok(Self(classes)),
        }
    }

    pub(crate) fn named(&self, name: &str) -> Option<&dyn SnapshotClass> {
        self.0.iter().map(|class| &**class).find(|class| class.name() == name)
    }

    pub(crate) fn for_part(&self, part: &Foreign<Id>) -> Option<&dyn SnapshotClass> {
        let mut classes = self.0.iter().map(|class| &**class);
        classes
            .find(|class| class.encoding() == Some(part.encoding_name()) && class.stands_for(part))
    }

    /// Returns the class that writes a node: the class that it was read from, or else its
    /// encoding's.
    pub(crate) fn of(&self, node: &Node) -> Option<&dyn SnapshotClass> {
        match (&node.flink_class, &node.kind) {
            (Some(class), _) => self.named(class),
            (None, Kind::Foreign(foreign)) => self.for_part(foreign),
            _ => None,
        }
    }
}

//! Finds a connector's bytes, which Flink keeps in list states of byte arrays and in a source's
//! coordinator.

use typeloom::Value;

use super::fields::FieldReader;
use crate::entry::DynamicEntry;
use crate::error::Result;
use crate::operator::Operator;
use crate::scan::{Found, Selection};
use crate::schema::Part;

/// The name of the state in which each source keeps the splits that it is reading.
pub(crate) const SPLITS: &str = "SourceReaderState";
/// The name of the state of each sink's writer.
pub(crate) const WRITER_STATE: &str = "writer_raw_states";

/// The bytes that a connector's `SimpleVersionedSerializer` has written, and its version.
pub(crate) struct Versioned {
    pub version: i32,
    pub bytes: Vec<u8>,
}

impl Versioned {
    /// Parses a version, a length, and exactly that many bytes. Returns `None` for anything else.
    fn of(stored: &[u8]) -> Option<Self> {
        let mut fields = FieldReader::new(stored);
        let (version, bytes) = fields.versioned()?;
        fields.finish(Self { version, bytes: bytes.rest().to_vec() })
    }

    pub(super) fn fields(&self) -> FieldReader<'_> {
        FieldReader::new(&self.bytes)
    }
}

impl Operator {
    /// Returns the state of a source's enumerator. `None` if the operator is not a source, or has
    /// no coordinator state in the expected layout.
    pub(crate) fn enumerator_state(&self) -> Result<Option<Versioned>> {
        let is_source = !self.catalog()?.named(SPLITS).is_empty();
        let Some(file) = self.metadata().coordinator.as_ref().filter(|_| is_source) else {
            return Ok(None);
        };
        // The coordinator's own version comes first.
        Ok(file.read(0..file.len())?.get(size_of::<i32>()..).and_then(Versioned::of))
    }

    /// Parses each element of the list state named `state` with `read`, which also gets the
    /// element's subtask. If any element cannot be parsed, the list belongs to another connector,
    /// and the result is empty.
    pub(super) fn read_elements<T>(
        &self,
        state: &str,
        mut read: impl FnMut(&Versioned, u32) -> Option<T>,
    ) -> Result<Vec<T>> {
        if self.catalog()?.named(state).is_empty() {
            return Ok(Vec::new());
        }
        let mut scan = self.scan(&Selection::default().state(state))?;
        let mut decoded = DynamicEntry::default();
        let mut elements = Vec::new();
        while let Some(found) = scan.advance()? {
            if let Found::Entry(entry) = found
                && entry.decode_into(&mut decoded).is_ok()
                && let Value::Bytes(bytes) = decoded.get(Part::Value)
                && let Some(stored) = Versioned::of(bytes)
                && let Some(element) = read(&stored, entry.subtask())
            {
                elements.push(element);
            } else {
                return Ok(Vec::new());
            }
        }
        Ok(elements)
    }
}

//! Where Flink keeps a connector's bytes: in lists of byte arrays, and in a source's coordinator.

use typeloom::Value;

use super::fields::FieldReader;
use crate::entry::DynamicEntry;
use crate::error::Result;
use crate::operator::Operator;
use crate::scan::{Found, Selection};
use crate::schema::Part;

/// The state in which each source keeps the splits that it is reading.
pub(crate) const SPLITS: &str = "SourceReaderState";
/// The state of each sink's writer.
pub(crate) const WRITER_STATE: &str = "writer_raw_states";

/// What a connector's serializer has written.
pub(crate) struct Versioned {
    pub version: i32,
    pub bytes: Vec<u8>,
}

impl Versioned {
    /// `None` unless `stored` is a version, a length, and exactly that many bytes.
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
    /// What the enumerator of a source has stored. Any other operator has none.
    pub(crate) fn enumerator_state(&self) -> Result<Option<Versioned>> {
        let is_source = !self.catalog()?.named(SPLITS).is_empty();
        let Some(file) = self.metadata().coordinator.as_ref().filter(|_| is_source) else {
            return Ok(None);
        };
        // The coordinator's own version comes first.
        Ok(file.read(0..file.len())?.get(size_of::<i32>()..).and_then(Versioned::of))
    }

    /// What `read` makes of each element of a connector's list, which it gets with its subtask. The
    /// result is empty unless `read` takes them all, since the list is then another connector's.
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

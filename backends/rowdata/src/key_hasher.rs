//! The hash by which Flink routes a record, in a DataStream job or a SQL job.

use typeloom_core::{Comparator, Result, Serializer, Value};

use crate::{KeySelector, NAME, RowData};

/// Hashes the keys of serialized records as the job that wrote them does.
#[derive(Debug)]
pub enum KeyHasher {
    /// A DataStream job hashes the Java values of the key's fields.
    Values(Box<Comparator<Value>>),
    /// A SQL job hashes the bytes of a row of the key's fields.
    Row(KeySelector),
}

impl KeyHasher {
    /// Creates a hasher for the records of `serializer`, keyed by `fields`.
    ///
    /// # Errors
    ///
    /// A field does not exist, or cannot be a key.
    pub fn new(serializer: &Serializer<Value>, fields: &[&str]) -> Result<Self> {
        let snapshot = serializer.snapshot();
        let (graph, root) = snapshot.type_information().graph();
        if graph[root].kind.is_encoded_as(NAME) {
            return Ok(Self::Row(RowData::from_snapshot(&snapshot)?.key_selector(fields)?));
        }
        Ok(Self::Values(serializer.create_comparator(fields)?.into()))
    }

    /// Java's `hashCode` of a record's key.
    ///
    /// # Errors
    ///
    /// The record is corrupt in or before a key field.
    pub fn hash_code(&self, record: &[u8]) -> Result<i32> {
        Ok(match self {
            Self::Values(comparator) => comparator.serialized_key(record)?.hash_code(),
            Self::Row(selector) => selector.key(record)?.hash_code(),
        })
    }
}

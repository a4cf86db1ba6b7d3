//! The hash by which Flink routes a record.

use typeloom::rowdata::{KeySelector, RowData};
use typeloom::{Comparator, Result, Serializer, Value};

pub enum KeyHasher {
    /// A DataStream job hashes the Java values of the key's fields.
    Values(Box<Comparator<Value>>),
    /// A SQL job hashes the bytes of a row of them.
    Row(KeySelector),
}

impl KeyHasher {
    pub fn new(serializer: &Serializer<Value>, fields: &[&str]) -> Result<Self> {
        let snapshot = serializer.snapshot();
        let (graph, root) = snapshot.type_information().graph();
        Ok(match graph[root].kind.is_encoded_as("rowdata") {
            true => Self::Row(RowData::from_snapshot(&snapshot)?.key_selector(fields)?),
            false => Self::Values(serializer.create_comparator(fields)?.into()),
        })
    }

    pub fn hash_code(&self, record: &[u8]) -> Result<i32> {
        Ok(match self {
            Self::Values(comparator) => comparator.serialized_key(record)?.hash_code(),
            Self::Row(selector) => selector.key(record)?.hash_code(),
        })
    }
}

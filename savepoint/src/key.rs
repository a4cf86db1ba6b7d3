//! Finds the stored bytes and the key group of a key.

use typeloom::descriptor::{Kind, Style};
use typeloom::rowdata::{KeySelector, RowData};
use typeloom::{Comparator, Result, Serializer, TypeInformation, Value};

use crate::schema::{Part, Schema};

/// A key as Flink stores it.
pub(crate) struct StoredKey {
    pub bytes: Vec<u8>,
    /// The key's group, or `None` if Java's hash of the key cannot be computed from its value.
    pub key_group: Option<u32>,
    /// Whether `key_group` was computed as a SQL job would. A DataStream job can use the same key
    /// serializer with a row class that hashes differently.
    pub is_sql_row: bool,
}

impl StoredKey {
    pub fn of(record: &[u8], schema: &Schema, max_parallelism: u32) -> Result<Self> {
        KeyGrouper::new(schema.dynamic(Part::Key)?)?.stored(record, max_parallelism)
    }
}

/// Computes the hashes and key groups for the keys of one type.
pub(crate) struct KeyGrouper {
    serializer: Serializer<Value>,
    sql: Option<(RowData, KeySelector)>,
    comparator: Option<Comparator<Value>>,
}

impl KeyGrouper {
    pub fn new(serializer: &Serializer<Value>) -> Result<Self> {
        let snapshot = serializer.snapshot();
        let sql = match RowData::from_snapshot(&snapshot) {
            Ok(rows) => Some(rows.key_selector(&["*"]).map(|selector| (rows, selector))?),
            Err(_) => None,
        };
        let is_known = has_known_hash(snapshot.type_information());
        let comparator = is_known.then(|| serializer.create_comparator(&["*"])).transpose()?;
        Ok(Self { serializer: serializer.clone(), sql, comparator })
    }

    /// Whether Java's hash of a key can be computed from its value.
    pub fn knows_hash(&self) -> bool {
        self.sql.is_some() || self.comparator.is_some()
    }

    /// The key that `bytes` start with.
    pub fn key_at<'a>(&self, mut bytes: &'a [u8]) -> Result<&'a [u8]> {
        self.serializer.skip(&mut bytes)
    }

    /// Java's hash of the key that `bytes` start with, or `None` if it cannot be computed.
    #[inline]
    pub fn hash_at(&self, bytes: &[u8]) -> Result<Option<i32>> {
        if let Some((rows, selector)) = &self.sql
            && let record = self.key_at(bytes)?
            && rows.view(record).is_ok()
        {
            return Ok(Some(selector.key(record)?.hash_code()));
        }
        // A comparator of all fields reads the whole key, and nothing after it.
        self.comparator.as_ref().map(|all| Ok(all.serialized_key(bytes)?.hash_code())).transpose()
    }

    /// Converts a serialized key to the bytes that Flink stores, and computes its key group.
    pub fn stored(&self, record: &[u8], max_parallelism: u32) -> Result<StoredKey> {
        if let Some((rows, selector)) = &self.sql
            && rows.view(record).is_ok()
        {
            // Flink's SQL planner encodes null differently in keys, so re-encode the row.
            let key = selector.key(record)?;
            let key_group = Some(key.key_group(max_parallelism));
            return Ok(StoredKey { bytes: key.bytes().to_vec(), key_group, is_sql_row: true });
        }
        // Keys are matched by prefix, which is exact only if `record` is one complete key.
        self.serializer.deserialize(record)?;
        let key_group = match &self.comparator {
            Some(comparator) => Some(comparator.serialized_key(record)?.key_group(max_parallelism)),
            None => None,
        };
        Ok(StoredKey { bytes: record.to_vec(), key_group, is_sql_row: false })
    }
}

/// Whether Java's hash of this key type can be computed from the value. A class of the job's own
/// has its own `hashCode`, an enum or an array has no stable one, and a Row's depends on whether
/// the job set its fields by name.
fn has_known_hash(info: &TypeInformation) -> bool {
    let (graph, root) = info.graph();
    let mut is_known = info.is_key_type();
    let walked = graph.walk(root, |visited| {
        is_known &= match &graph[visited.id].kind {
            Kind::Basic(_) | Kind::Nullable { .. } => true,
            Kind::Record(record) => record.style == Style::Tuple && record.name.is_empty(),
            _ => false,
        };
        Ok(is_known)
    });
    walked.is_ok() && is_known
}

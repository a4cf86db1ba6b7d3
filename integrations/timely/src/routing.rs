//! Where records go, and what workers must agree on.

use typeloom::{Comparator, Error, ErrorKind, ExecutionConfig, Result, Rules, Serializer};
use typeloom::{Snapshot, TypeInfo, check_compatibility, operator_index};

/// A checked key and serializer for the records of a stream. It is cheap to clone.
#[derive(Debug)]
pub struct Routing<T> {
    comparator: Comparator<T>,
    fields: Vec<String>,
    max_parallelism: u32,
}

/// The type and routing settings that all workers must agree on. A worker sends them to each other
/// worker ahead of its first record.
#[derive(TypeInfo, Clone)]
pub(crate) struct Terms {
    snapshot: String,
    fields: Vec<String>,
    max_parallelism: u32,
}

impl<T: TypeInfo> Routing<T> {
    /// Routes by these fields into `max_parallelism` key groups. Flink's default is 128.
    ///
    /// # Errors
    ///
    /// `T` cannot be serialized under `config`, a field cannot be a key, or there are no groups.
    pub fn new(config: &ExecutionConfig, fields: &[&str], max_parallelism: u32) -> Result<Self> {
        if max_parallelism == 0 {
            return Err(Error::new(
                ErrorKind::InvalidConfig,
                "there must be at least one key group",
            ));
        }
        let comparator = config.create_comparator(fields)?;
        Ok(Self {
            comparator,
            fields: fields.iter().map(|&field| field.into()).collect(),
            max_parallelism,
        })
    }

    /// The index of the worker, out of `workers`, that gets `record`.
    #[inline]
    pub fn worker(&self, record: &T, workers: usize) -> usize {
        let group = self.comparator.key_group(record, self.max_parallelism);
        operator_index(group, self.max_parallelism, workers as u32) as usize
    }

    pub(crate) fn serializer(&self) -> &Serializer<T> {
        self.comparator.serializer()
    }

    pub(crate) fn terms(&self) -> Terms {
        let snapshot = self.serializer().snapshot().to_json();
        Terms { snapshot, fields: self.fields.clone(), max_parallelism: self.max_parallelism }
    }

    /// Checks that the worker that sent `theirs` serializes and routes records as this worker does.
    pub(crate) fn accept(&self, worker: usize, theirs: &Terms) -> Result<()> {
        let old = Snapshot::from_json(&theirs.snapshot)?;
        let ours = self.serializer().snapshot();
        let compatibility = check_compatibility(&old, &ours, Rules::Default);
        let refusal =
            |what| Error::new(ErrorKind::Incompatible, format_args!("worker {worker} {what}"));
        if let Some(change) = compatibility.changes().first() {
            Err(refusal(format!("has another type or config: {change}")).in_field(&change.path))
        } else if (&theirs.fields, theirs.max_parallelism) != (&self.fields, self.max_parallelism) {
            Err(refusal(format!(
                "routes by {:?} into {} key groups, and this one by {:?} into {}",
                theirs.fields, theirs.max_parallelism, self.fields, self.max_parallelism
            )))
        } else {
            Ok(())
        }
    }
}

impl<T> Clone for Routing<T> {
    fn clone(&self) -> Self {
        Self { comparator: self.comparator.clone(), fields: self.fields.clone(), ..*self }
    }
}

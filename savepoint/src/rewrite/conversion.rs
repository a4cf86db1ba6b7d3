//! Converts the entries of one state declaration to match the header that is written for it.

use std::sync::Arc;

use typeloom::{Converter, Serializer, Snapshot, Value};

use crate::classes::Reshaping;
use crate::entry::{EntryBytes, EntryFraming, EntryParts, Times};
use crate::error::Result;
use crate::header::{SnapshotBytes, StateDeclaration, StateHeader};
use crate::schema::{Part, StateKind};
use crate::serializers;
use crate::sql::ColumnConverter;

pub(super) struct StateConversion {
    pub old: StateDeclaration,
    pub header: StateHeader,
    pub framing: EntryFraming,
    /// The converter for each part. A part that has none here or in `columns` keeps its bytes.
    pub converters: [Option<Converter>; 4],
    /// For each part, the converter that moves the columns of a SQL row. It is used instead of the
    /// one in `converters`.
    pub columns: [Option<ColumnConverter>; 4],
    /// For each part, the changes to the objects inside Kryo, applied between reading and writing.
    pub reshapings: [Reshaping; 4],
    /// For each part that keeps its bytes although a class is renamed, the renamed snapshot.
    pub renamed: [Option<Snapshot>; 4],
}

impl StateConversion {
    /// Creates a conversion that leaves the entries unchanged.
    pub fn none(old: &StateDeclaration) -> Result<Self> {
        let schema = &old.schema;
        let mut snapshots = SnapshotBytes::clone(&old.snapshots);
        // The asynchronous API has its own snapshot class for TTL, which only its backend accepts.
        if schema.has_ttl() && !snapshots.value_is_whole {
            let value = SnapshotBytes::of(schema.snapshot(Part::Value)?, schema.config())?;
            snapshots.value = SnapshotBytes::with_ttl(&value)?;
        }
        Ok(Self {
            old: old.clone(),
            header: StateHeader { name: old.name.clone(), kind: schema.kind(), snapshots },
            framing: EntryFraming::of(schema),
            converters: Default::default(),
            columns: Default::default(),
            reshapings: Default::default(),
            renamed: Default::default(),
        })
    }

    pub fn is_of(&self, declared: &StateDeclaration) -> bool {
        Arc::ptr_eq(&self.old.schema, &declared.schema) && self.old.name == declared.name
    }

    pub fn converter(&self, part: Part) -> Option<&Converter> {
        self.converters[part as usize].as_ref()
    }

    /// Returns the serializer that writes the converted `part`, or `None` if its bytes are
    /// unchanged.
    pub fn writer(&self, part: Part) -> Option<&Serializer<Value>> {
        let of_columns = self.columns[part as usize].as_ref().map(ColumnConverter::writer);
        of_columns.or(self.converter(part).map(Converter::writer))
    }

    /// Whether two rows of a join can become equal.
    pub fn merges_rows(&self) -> bool {
        self.columns[Part::MapKey as usize].as_ref().is_some_and(|own| own.drops_columns)
    }

    /// Returns the snapshot of `part` after the conversion, or `None` if the state lacks the part
    /// or its serializer is unknown.
    pub fn result(&self, part: Part) -> Option<&Snapshot> {
        self.new_snapshot(part).or_else(|| self.old.schema.snapshot(part).ok())
    }

    /// Returns the snapshot of `part` after the conversion, or `None` if the part keeps its old
    /// one.
    pub fn new_snapshot(&self, part: Part) -> Option<&Snapshot> {
        let of_columns = self.columns[part as usize].as_ref().map(ColumnConverter::snapshot);
        of_columns
            .or(self.converter(part).map(Converter::snapshot))
            .or(self.renamed[part as usize].as_ref())
    }

    pub fn converts_kryo(&self, part: Part) -> bool {
        let has_kryo = |old| !serializers::kryo_paths(old).is_empty();
        self.converter(part).is_some() && self.old.schema.snapshot(part).is_ok_and(has_kryo)
    }

    pub fn changes_keys(&self) -> bool {
        [Part::Key, Part::Namespace, Part::MapKey]
            .into_iter()
            .any(|part| self.writer(part).is_some())
    }

    pub fn changes_values(&self) -> bool {
        self.writer(Part::Value).is_some() || self.framing.has_ttl != self.old.schema.has_ttl()
    }

    /// Converts `entry` in place. `finish_key` is called on a converted key to produce its final
    /// bytes.
    #[inline]
    pub fn apply(
        &self,
        entry: &mut EntryBytes,
        now: i64,
        finish_key: impl FnOnce(&mut Vec<u8>) -> typeloom::Result<()>,
    ) -> typeloom::Result<()> {
        let mut parts = EntryParts::default();
        let mut times = Times::default();
        if self.changes_keys() {
            entry.read_key(&self.old.schema, &mut times, &mut |part, input| {
                let output = match part {
                    Part::Key => &mut parts.key,
                    Part::Namespace => &mut parts.namespace,
                    _ => &mut parts.map_key,
                };
                self.convert(part, input, output)
            })?;
            if self.writer(Part::Key).is_some() {
                finish_key(&mut parts.key)?;
            }
            parts.timestamp = times.timer;
            self.framing.join_key(&parts, entry);
        }
        if self.changes_values() {
            self.convert_values(entry, &mut parts).map_err(|error| error.in_field("value"))?;
            self.framing.join_value(&parts, now, entry);
        }
        Ok(())
    }

    fn convert_values(&self, entry: &EntryBytes, parts: &mut EntryParts) -> typeloom::Result<()> {
        let schema = &self.old.schema;
        let mut times = Times::default();
        entry.read_value(schema, &mut times, &mut |part, input| {
            let mut value = Vec::new();
            self.convert(part, input, &mut value)?;
            parts.values.push(value);
            Ok(())
        })?;
        parts.last_access = times.last_access;
        // With TTL, Flink treats a map's null flag as a missing entry, so write a serialized null.
        if parts.values.is_empty() && schema.kind() == StateKind::Map && self.framing.has_ttl {
            let writer = match self.writer(Part::Value) {
                Some(writer) => writer,
                None => schema.dynamic(Part::Value)?,
            };
            parts.values.push(writer.to_bytes(&Value::Null)?);
        }
        Ok(())
    }

    fn convert(&self, part: Part, input: &mut &[u8], output: &mut Vec<u8>) -> typeloom::Result<()> {
        if let Some(columns) = &self.columns[part as usize] {
            return columns.convert(input, output);
        }
        let Some(converter) = self.converter(part) else {
            output.extend(self.old.schema.skip(part, input)?);
            return Ok(());
        };
        let mut value = converter.reader().deserialize_next(input)?;
        let reshaping = &self.reshapings[part as usize];
        if !reshaping.is_empty() {
            reshaping.apply(&mut value);
        }
        converter.writer().serialize(&value, output)
    }
}

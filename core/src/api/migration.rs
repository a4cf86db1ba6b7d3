//! Converts records from one snapshot to another, without the Rust type of either.

use std::collections::{HashMap, HashSet};
use std::mem::take;

use crate::api::serializer::{Deserializer, Serializer};
use crate::bytes::leaf::Basic;
use crate::descriptor::{DefaultValue, Field, Graph, Id, Kind, Record, Style};
use crate::error::{Error, ErrorKind, Result};
use crate::evolution::snapshot::Snapshot;
use crate::evolution::{self, Change, Compatibility, Rules, Verdict};
use crate::java::Char;
use crate::policy::{Config, Policy};
use crate::types::access::put;
use crate::types::value::Value;

/// Describes how to convert records from an old snapshot to a new one, under the
/// [default rules](Rules::Default).
///
/// A field that was added to a Java class becomes null, or zero if it is a primitive. Telling the
/// two apart needs the job's classes, through a Kryo backend on the config. Without them, the field
/// is left out of the [result](Converter::snapshot), and Flink adds it when it restores.
///
/// ```
/// use typeloom::{ExecutionConfig, Migration, Snapshot};
///
/// let config = ExecutionConfig::new();
/// let old = Snapshot::from_type_text("PojoType<Item, fields = [count: Integer]>", &config)?;
/// let new = Snapshot::from_type_text("PojoType<Item, fields = [total: Long]>", &config)?;
/// let converter = Migration::new(&old, &new).rename_field("count", "total").build(&config, &config)?;
///
/// let mut record = Vec::new();
/// converter.convert(&mut &[2, 0, 0, 0, 0, 7][..], &mut record)?;
/// assert_eq!(record, [2, 0, 0, 0, 0, 0, 0, 0, 0, 7]);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Migration {
    old: Snapshot,
    new: Snapshot,
    renames: Vec<(String, String)>,
    renamed_classes: Vec<(String, String)>,
    fills_every_field: bool,
}

/// Converts records as a [`Migration`] says.
#[derive(Clone, Debug)]
pub struct Converter {
    reader: Deserializer<Value>,
    writer: Serializer<Value>,
    snapshot: Snapshot,
    compatibility: Compatibility,
    renamed: Vec<(String, String)>,
}

impl Migration {
    /// Creates a migration from the records of `old` to the layout of `new`.
    pub fn new(old: &Snapshot, new: &Snapshot) -> Self {
        Self {
            old: old.clone(),
            new: new.clone(),
            renames: Vec::new(),
            renamed_classes: Vec::new(),
            fills_every_field: false,
        }
    }

    /// Treats the class `to` as the new name of the old class `from`. Both are binary names, such
    /// as `shop.Order$Item`. Values that Kryo wrote keep their old class names, which the caller
    /// must change.
    #[must_use]
    pub fn rename_class(mut self, from: impl Into<String>, to: impl Into<String>) -> Self {
        self.renamed_classes.push((from.into(), to.into()));
        self
    }

    /// Gives the field `to` the values of the old field `from`, as an alias would. `from` may start
    /// with its class, with or without the package, as in `Order.note`.
    #[must_use]
    pub fn rename_field(mut self, from: impl Into<String>, to: impl Into<String>) -> Self {
        self.renames.push((from.into(), to.into()));
        self
    }

    /// Fills in every added field instead of leaving it to Flink, so that the result is the new
    /// snapshot. Without the job's classes, an added field that may be a primitive is then an
    /// error, and any other added field becomes null.
    #[must_use]
    pub fn fill_every_field(mut self) -> Self {
        self.fills_every_field = true;
        self
    }

    /// Builds the converter. It reads with the config `reading` and writes with `writing`, so the
    /// two sides can use different Kryo backends.
    ///
    /// # Errors
    ///
    /// The types are incompatible, or a config lacks a backend.
    pub fn build(&self, reading: &impl Config, writing: &impl Config) -> Result<Converter> {
        let outlined = reading.policy().outline(self.old.type_information())?;
        let old_fields = fields_by_class(outlined.graph().0);
        let (graph, root) = self.new.type_information().graph();
        let mut graph = graph.clone();
        for (from, to) in &self.renamed_classes {
            graph.add_class_alias(to, from);
        }
        let mut renamed = HashSet::new();
        for id in 0..graph.nodes.len() {
            let Kind::Record(record) = &graph[id].kind else { continue };
            let names = [&record.name].into_iter().chain(&record.aliases);
            let Some(old) = names.filter_map(|name| old_fields.get(&**name)).next() else {
                continue;
            };
            let mut record = record.clone();
            renamed.extend(self.add_aliases(&mut record, old));
            if record.style == Style::Pojo && self.new.allows_nulls_anywhere() {
                self.settle_added(&mut record, old, &graph, writing.policy())?;
            }
            graph.nodes[id].kind = Kind::Record(record);
        }

        let target = self.new.with_info(graph.extract(root));
        // Kryo reads a part under the class name that it was written with, so undo the renames.
        for (from, to) in &self.renamed_classes {
            graph.rename_kryo_class(to, from);
        }
        let as_read = self.new.with_info(graph.extract(root));
        let compatibility = evolution::check(&self.old, &as_read, Rules::Default, reading.policy());
        if compatibility.verdict() == Verdict::Incompatible {
            return Err(Error::new(
                ErrorKind::Incompatible,
                format_args!("the types are {compatibility}"),
            ));
        }
        let renames = self.renames.iter().enumerate();
        let reader = as_read.create_serializer(reading)?;
        // Sharing the reader's plan lets the writer recognize each value's class by identity,
        // without comparing field names.
        let writer = if self.renamed_classes.is_empty() {
            Serializer::of_plan(reader.plan().clone(), writing.policy())?
        } else {
            target.create_serializer(writing)?
        };
        Ok(Converter {
            reader: reader.restore(&self.old)?,
            writer,
            snapshot: target,
            compatibility,
            renamed: renames
                .filter(|(index, _)| renamed.contains(index))
                .map(|(_, both)| both.clone())
                .collect(),
        })
    }

    /// Adds an alias for each rename that applies to `record`, whose old field names are `old`.
    /// Returns the indexes of the renames that were applied.
    fn add_aliases(&self, record: &mut Record<Id>, old: &HashSet<&str>) -> Vec<usize> {
        let mut applied = Vec::new();
        for (index, (from, to)) in self.renames.iter().enumerate() {
            let from = match from.rsplit_once('.') {
                Some((class, field)) if is_class(&record.name, class) => field,
                _ => from,
            };
            let is_gone =
                old.contains(from) && record.fields.iter().all(|field| field.name != from);
            let added =
                record.fields.iter_mut().find(|field| field.name == *to && !old.contains(&**to));
            if let Some(field) = added.filter(|field| is_gone && !has_old_name(field, old)) {
                field.aliases.push(from.into());
                applied.push(index);
            }
        }
        applied
    }

    /// Decides, for each field that was added to a Java class, whether it becomes zero, becomes
    /// null or is left out for Flink to add.
    fn settle_added(
        &self,
        record: &mut Record<Id>,
        old: &HashSet<&str>,
        graph: &Graph,
        policy: &Policy,
    ) -> Result<()> {
        for mut field in take(&mut record.fields) {
            if !has_old_name(&field, old) && !graph.is_optional(field.ty) {
                let class = field.declared_by.as_ref().unwrap_or(&record.name);
                match (
                    policy.is_primitive(class, &field.name)?,
                    graph.basic(field.ty).and_then(zero),
                ) {
                    (Some(true), zero) => field.default = zero,
                    (None, _) if !self.fills_every_field => continue,
                    (None, Some(_)) => return Err(may_be_primitive(class, &field.name)),
                    _ => {}
                }
            }
            record.fields.push(field);
        }
        Ok(())
    }
}

impl Converter {
    /// Converts the record at the start of `input`, advances `input` past it, and appends to `output`.
    ///
    /// # Errors
    ///
    /// The record cannot be read, or its value cannot be written. `output` is then unchanged.
    pub fn convert(&self, input: &mut &[u8], output: &mut Vec<u8>) -> Result<()> {
        self.writer.serialize(&self.reader.deserialize_next(input)?, output)
    }

    /// Reads old records as values of the new type, which is the first half of a conversion.
    pub fn reader(&self) -> &Deserializer<Value> {
        &self.reader
    }

    /// Writes values of the new type, which is the second half of a conversion.
    pub fn writer(&self) -> &Serializer<Value> {
        &self.writer
    }

    /// The snapshot of the converted records: the new one, less the fields that are left to Flink.
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Returns the changes from the old snapshot to the snapshot of the converted records.
    pub fn changes(&self) -> &[Change] {
        self.compatibility.changes()
    }

    /// Returns the parts that are carried over without a check of their contents.
    pub fn unchecked(&self) -> &[evolution::UncheckedPart] {
        self.compatibility.unchecked()
    }

    /// Returns the [renames](Migration::rename_field) that matched a field.
    pub fn renamed(&self) -> &[(String, String)] {
        &self.renamed
    }
}

/// Maps each class to the names of its fields. Rows have no class, so they all share one entry.
fn fields_by_class(graph: &Graph) -> HashMap<&str, HashSet<&str>> {
    let mut classes = HashMap::<_, HashSet<_>>::new();
    for node in &graph.nodes {
        if let Kind::Record(record) = &node.kind {
            classes
                .entry(&*record.name)
                .or_default()
                .extend(record.fields.iter().map(|field| &*field.name));
        }
    }
    classes
}

fn has_old_name(field: &Field<Id>, old: &HashSet<&str>) -> bool {
    [&field.name].into_iter().chain(&field.aliases).any(|name| old.contains(&**name))
}

/// Whether `given` names `class`, either in full or without its package or outer classes.
fn is_class(class: &str, given: &str) -> bool {
    class.strip_suffix(given).is_some_and(|front| front.is_empty() || front.ends_with(['.', '$']))
}

/// Returns the initial value of a Java primitive, or `None` if `basic` is not one.
fn zero(basic: Basic) -> Option<DefaultValue> {
    macro_rules! default {
        ($zero:expr) => {
            Some(DefaultValue {
                fill: |slot| put(slot, Value::from($zero)),
                make: || Box::new(Value::from($zero)),
            })
        };
    }
    match basic {
        Basic::Boolean => default!(false),
        Basic::Byte => default!(0i8),
        Basic::Short => default!(0i16),
        Basic::Char => default!(Char(0)),
        Basic::Int => default!(0i32),
        Basic::Long => default!(0i64),
        Basic::Float => default!(0f32),
        Basic::Double => default!(0f64),
        _ => None,
    }
}

fn may_be_primitive(class: &str, field: &str) -> Error {
    Error::new(
        ErrorKind::Incompatible,
        format_args!(
            "`{class}` has gained the field `{field}`, which may be a Java primitive, and Flink cannot read a \
             null into one; give the job's classes, with `{}`, or let Flink migrate these records",
            crate::Setting::CLASSES
        ),
    )
}

//! From the records of one snapshot to those of another, with neither's Rust type.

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

/// How records go from an old snapshot to a new one, by our [rules](Rules::Default).
///
/// A field that a Java class has gained becomes null, or zero if it is a primitive. Only the job's
/// classes tell which, through a Kryo backend on the config. Without them the field is left out of the
/// [result](Converter::snapshot), and Flink adds it when it restores.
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
    /// From the records of `old` to those of `new`.
    pub fn new(old: &Snapshot, new: &Snapshot) -> Self {
        Self {
            old: old.clone(),
            new: new.clone(),
            renames: Vec::new(),
            renamed_classes: Vec::new(),
            fills_every_field: false,
        }
    }

    /// Takes the class `to` for the old class `from`. Both are binary names, such as `shop.Order$Item`.
    /// The values of a part that Kryo wrote keep their old names, for the caller to change.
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

    /// Leaves no field to Flink, so that the result is the new snapshot. An added field that may be
    /// a primitive is then an error without the job's classes, and any other becomes null.
    #[must_use]
    pub fn fill_every_field(mut self) -> Self {
        self.fills_every_field = true;
        self
    }

    /// `reading` and `writing` may differ in their Kryo.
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
        // Kryo reads a part by the class that it was written for.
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
        // A value that has the writer's very class is written with no look at its names.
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

    /// Applies the renames that fit a record which had the fields `old`, and gives their indexes.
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

    /// Decides what becomes of the fields that a Java class has gained.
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
    /// The record cannot be read, or its value not be written. `output` is then as before.
    pub fn convert(&self, input: &mut &[u8], output: &mut Vec<u8>) -> Result<()> {
        self.writer.serialize(&self.reader.deserialize_next(input)?, output)
    }

    /// Reads old records as values of the new type, which is the first half of a conversion.
    pub fn reader(&self) -> &Deserializer<Value> {
        &self.reader
    }

    /// Writes those values.
    pub fn writer(&self) -> &Serializer<Value> {
        &self.writer
    }

    /// The snapshot of the converted records: the new one, less the fields that are left to Flink.
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// How that differs from the old one.
    pub fn changes(&self) -> &[Change] {
        self.compatibility.changes()
    }

    /// The parts that are carried over with no look inside.
    pub fn unchecked(&self) -> &[evolution::UncheckedPart] {
        self.compatibility.unchecked()
    }

    /// The [renames](Migration::rename_field) that have found their fields.
    pub fn renamed(&self) -> &[(String, String)] {
        &self.renamed
    }
}

/// The names of the fields of each class. Rows, which have no class, count as one.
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

/// Whether `given` is the name of the class, whole or without what stands in front.
fn is_class(class: &str, given: &str) -> bool {
    class.strip_suffix(given).is_some_and(|front| front.is_empty() || front.ends_with(['.', '$']))
}

/// What a Java primitive starts as.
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

//! Writing Flink's snapshots.

use super::*;
use crate::descriptor::{Foreign, Record, released};
use crate::error::{Error, ErrorKind, Result};

use crate::bytes::wire::{Limits, NativeBytes, Reader, Writer, utf};

pub(crate) fn write(
    info: &TypeInformation,
    classes: &ClassTable,
    flink_1_scala: bool,
) -> Result<Vec<u8>> {
    let (graph, root) = info.graph();
    let cycle_targets = graph.cycle_targets(root);
    graph.walk(root, |visited| {
        match inexpressible(graph, visited.id, cycle_targets[visited.id], classes) {
            Some(inexpressible) => Err(Error::new(
                ErrorKind::Unsupported,
                format_args!("Flink cannot express {inexpressible}"),
            )),
            None => Ok(!matches!(graph[visited.id].kind, Kind::Foreign(_))),
        }
    })?;
    let mut bytes = Vec::new();
    let mut w = Writer::new(&mut bytes, &Limits::default());
    SnapshotWriter { classes, flink_1_scala, w: &mut w }.nested(&info.without_options())?;
    w.finish()?;
    Ok(bytes)
}

/// The output of a [`SnapshotClass`], just after the name of the class.
pub struct SnapshotWriter<'a, 'w> {
    classes: &'a ClassTable,
    flink_1_scala: bool,
    /// The underlying writer, for data that the methods do not cover.
    pub w: &'a mut Writer<'w>,
}

impl SnapshotWriter<'_, '_> {
    /// Writes a string in the format of Java's `writeUTF`.
    pub fn utf(&mut self, text: &str) -> Result<()> {
        Ok(utf::write(text, self.w)?)
    }

    /// Writes another whole snapshot, with its class and its version.
    pub fn nested(&mut self, info: &TypeInformation) -> Result<()> {
        let (graph, root) = info.graph();
        Saver { info, graph, classes: self.classes, flink_1_scala: self.flink_1_scala }
            .snapshot(root, self.w)
    }

    /// Writes the version and the body of a `CompositeTypeSerializerSnapshot`. `outer` writes what
    /// the subclass adds.
    pub fn composite(
        &mut self,
        outer_version: i32,
        outer: impl FnOnce(&mut Self) -> Result<()>,
        nested: &[TypeInformation],
    ) -> Result<()> {
        write_all(&[USUAL_VERSION, COMPOSITE_MAGIC, outer_version], self.w)?;
        outer(self)?;
        self.all_nested(nested)
    }

    /// Writes snapshots in the format of Flink's `NestedSerializersSnapshotDelegate`.
    pub fn all_nested(&mut self, nested: &[TypeInformation]) -> Result<()> {
        begin_nested(nested.len(), self.w)?;
        nested.iter().try_for_each(|info| self.nested(info))
    }
}

fn write_all(numbers: &[i32], w: &mut Writer<'_>) -> Result<()> {
    Ok(numbers.iter().try_for_each(|number| number.write(w))?)
}

fn begin_nested(count: usize, w: &mut Writer<'_>) -> Result<()> {
    write_all(&[NESTED_MAGIC, NESTED_VERSION], w)?;
    Ok(w.count(count)?)
}

/// If Flink has no serializer for the node, returns a description of it for the error message.
fn inexpressible(
    graph: &Graph,
    id: Id,
    is_recursive: bool,
    classes: &ClassTable,
) -> Option<String> {
    Some(match &graph[id].kind {
        _ if is_recursive => "a recursive type, except through Kryo".into(),
        _ if classes.of(&graph[id]).is_some() => return None,
        _ if graph[id].flink_class.is_some() => {
            format!(
                "`{}` here; register that snapshot class on the config",
                graph[id].flink_class.as_ref()?
            )
        }
        Kind::Basic(basic) if basic.java_class().is_none() => {
            format!("`{}`; use a signed integer or a `String`", basic.name())
        }
        Kind::Enum(all) if all.has_data() => {
            "an enum with data; use `Either` or `subclasses`".into()
        }
        Kind::Record(record) if record.style == Style::Tuple && record.fields.len() > 25 => {
            "a tuple of more than 25 fields".into()
        }
        Kind::Record(record) if record.style == Style::Pojo && record.fields.is_empty() => {
            "a struct without fields".into()
        }
        Kind::Foreign(foreign) if !foreign.is_written_by_java() => {
            let encoding = foreign.encoding_name();
            let advice =
                released::switch_for_flink(encoding).map(|call| format!("; call `{call}`"));
            format!("`{}`, which `{encoding}` writes{}", foreign.name, advice.unwrap_or_default())
        }
        _ => return None,
    })
}

/// Writes the nodes of one descriptor as nested snapshots.
struct Saver<'a> {
    info: &'a TypeInformation,
    graph: &'a Graph,
    classes: &'a ClassTable,
    flink_1_scala: bool,
}

impl Saver<'_> {
    /// Writes the class name and the version, and for a composite its magic number and outer
    /// version.
    fn begin(&self, class: BuiltIn, w: &mut Writer<'_>) -> Result<()> {
        for &(_, package, name, version, outer) in CLASSES.iter().filter(|known| known.0 == class) {
            let package =
                if package == SCALA && self.flink_1_scala { SCALA_IN_FLINK_1 } else { package };
            utf::write(&[package, name].concat(), w)?;
            version.write(w)?;
            outer.into_iter().try_for_each(|outer| write_all(&[COMPOSITE_MAGIC, outer], w))?;
        }
        Ok(())
    }

    fn snapshot(&self, id: Id, w: &mut Writer<'_>) -> Result<()> {
        if let Some(class) = self.classes.of(&self.graph[id]) {
            utf::write(class.name(), w)?;
            let mut output =
                SnapshotWriter { classes: self.classes, flink_1_scala: self.flink_1_scala, w };
            return class.write(&self.info.at(id), &mut output);
        }
        let graph = self.graph;
        let kind = &self.graph[id].kind;
        let class = match kind {
            Kind::Basic(basic) => return leaf(*basic, false, w),
            Kind::Array { element, packed: true, .. } => {
                return leaf(graph.basic(*element).unwrap_or(Basic::String), true, w);
            }
            Kind::Hierarchy(classes) => {
                return self.pojo(classes.base, &classes.registered, &classes.unregistered, w);
            }
            Kind::Foreign(foreign) => return self.foreign(foreign, w),
            Kind::Record(record) => match record.style {
                Style::Pojo => return self.pojo(id, &[], &[], w),
                Style::Tuple if record.fields.is_empty() => return self.begin(BuiltIn::Tuple0, w),
                Style::Tuple => BuiltIn::Tuple,
                Style::CaseClass if record.specialized => BuiltIn::ScalaPair,
                Style::CaseClass => BuiltIn::ScalaCase,
                Style::Row | Style::LegacyRow => BuiltIn::Row,
            },
            Kind::Enum(all) => {
                self.begin(BuiltIn::Enum, w)?;
                utf::write(&all.name, w)?;
                w.count(all.variants.len())?;
                return Ok(all
                    .variants
                    .iter()
                    .try_for_each(|variant| utf::write(&variant.name, w))?);
            }
            Kind::Either { scala: true, .. } => BuiltIn::ScalaEither,
            Kind::Either { .. } => BuiltIn::Either,
            Kind::ScalaOption(_) => BuiltIn::ScalaOption,
            Kind::Array { .. } => BuiltIn::Array,
            Kind::List(_) => BuiltIn::List,
            Kind::Set(_) => BuiltIn::Set,
            Kind::Map { .. } => BuiltIn::Map,
            Kind::Nullable { .. } | Kind::Option(_) | Kind::Missing(_) => BuiltIn::Nullable,
        };
        self.begin(class, w)?;
        match kind {
            Kind::Record(record) if class == BuiltIn::Row => {
                (record.style == Style::Row).write(w)?
            }
            Kind::Record(_) => utf::write(&java_class(graph, id), w)?,
            Kind::Array { .. } => utf::write(&element_class(graph, id), w)?,
            Kind::Nullable { padding, .. } => w.count(*padding)?,
            _ => {}
        }
        begin_nested(kind.parts().count(), w)?;
        kind.parts().try_for_each(|&part| self.snapshot(part, w))
    }

    fn pojo(
        &self,
        id: Id,
        registered: &[Id],
        unregistered: &[Id],
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let Kind::Record(Record { name, fields, .. }) = &self.graph[id].kind else {
            return self.snapshot(id, w);
        };
        self.begin(BuiltIn::Pojo, w)?;
        utf::write(name, w)?;
        TableEntry::write_all(fields, w, |field, w| {
            utf::write(&field.name, w)?;
            match field.declared_by.as_ref().unwrap_or(name) {
                nobody if nobody.is_empty() => false.write(w)?,
                class => TableEntry::write_frame(w, |w| {
                    Ok([class, &field.name].iter().try_for_each(|name| utf::write(name, w))?)
                })?,
            }
            TableEntry::write_frame(w, |w| self.snapshot(field.ty, w))
        })?;
        [registered, unregistered].iter().try_for_each(|subclasses| {
            TableEntry::write_all(subclasses, w, |&subclass, w| {
                utf::write(&java_class(self.graph, subclass), w)?;
                TableEntry::write_frame(w, |_| Ok(()))?;
                // Each subclass's snapshot lists the registered classes that extend that subclass.
                let name = java_class(self.graph, subclass);
                let extends = |&other: &Id| other != subclass && matches!(&self.graph[other].kind, Kind::Record(r) if r.extends.contains(&name));
                TableEntry::write_frame(w, |w| self.pojo(subclass, &registered.iter().copied().filter(extends).collect::<Vec<_>>(), &[], w))
            })
        })
    }

    /// Writes the snapshot of Kryo or of an unknown class, from the bytes kept when it was read.
    fn foreign(&self, foreign: &Foreign<Id>, w: &mut Writer<'_>) -> Result<()> {
        let start = w.offset();
        let schema = foreign.encoding.as_ref().and_then(|encoding| encoding.schema.as_deref());
        if foreign.is_kryo() {
            self.begin(BuiltIn::Kryo, w)?;
            utf::write(&foreign.name, w)?;
        }
        let Some(digits) = schema else {
            return (0..3).try_for_each(|_| TableEntry::write_all::<()>(&[], w, |_, _| Ok(())));
        };
        let kept = hex::decode(digits).ok();
        w.put(kept.as_deref().unwrap_or_default())?;
        // The bytes come from a stored snapshot that anyone may have edited, so validate them.
        let mut r = Reader::new(&w.written()[start..], &LIMITS);
        let is_faulty = match read(&mut r, self.classes) {
            Ok(_) => !r.rest().is_empty(),
            Err(error) => error.kind() != ErrorKind::Unsupported,
        };
        if kept.is_none() || is_faulty {
            let message =
                format!("what the snapshot keeps of Flink's for `{}` is faulty", foreign.name);
            return Err(Error::new(ErrorKind::InvalidSnapshot, message));
        }
        Ok(())
    }
}

fn leaf(basic: Basic, is_array: bool, w: &mut Writer<'_>) -> Result<()> {
    utf::write(&leaf_class(basic, is_array).unwrap_or_default(), w)?;
    Ok(USUAL_VERSION.write(w)?)
}

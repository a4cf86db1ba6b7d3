//! Reading Flink's snapshots.

use super::*;
use crate::descriptor::{Encoding, Field, Record, Role, released};
use crate::error::{Error, ErrorKind, Result};

use crate::bytes::wire::{Fault, Limits, NativeBytes, Reader, utf};

/// Reads one snapshot, with or without the header of state metadata, and leaves `r` at its end.
/// Also returns whether the snapshot names Scala's classes in their Flink 1.x package.
pub(crate) fn read(r: &mut Reader<'_>, classes: &ClassTable) -> Result<(TypeInformation, bool)> {
    r.eat(&PROXY);
    let mut loader = Loader { classes, graph: Graph::default(), flink_1_scala: false };
    let root = loader.snapshot(r).map_err(|error| error.at(r.offset()))?;
    Ok((loader.graph.extract(root), loader.flink_1_scala))
}

/// The limits for reading a snapshot. The depth bounds the recursion.
pub(crate) const LIMITS: Limits = Limits { depth: 200, ..Limits::NONE };

/// The input of a [`SnapshotClass`], at the start of its body.
pub struct SnapshotReader<'a, 'r> {
    classes: &'a ClassTable,
    flink_1_scala: &'a mut bool,
    /// The underlying reader, for data that the methods do not cover.
    pub r: &'a mut Reader<'r>,
}

impl SnapshotReader<'_, '_> {
    /// Reads what Java's `writeUTF` wrote.
    pub fn utf(&mut self) -> Result<String> {
        Ok(utf::read(self.r)?)
    }

    /// Reads another whole snapshot, with its class and its version.
    pub fn nested(&mut self) -> Result<TypeInformation> {
        let mut loader =
            Loader { classes: self.classes, graph: Graph::default(), flink_1_scala: false };
        let root = loader.snapshot(self.r)?;
        *self.flink_1_scala |= loader.flink_1_scala;
        Ok(loader.graph.finish(root))
    }

    /// Reads the body of a `CompositeTypeSerializerSnapshot`, and returns the nested snapshots.
    /// `outer` receives the outer version, and reads the data that the subclass adds.
    pub fn composite(
        &mut self,
        outer: impl FnOnce(i32, &mut Self) -> Result<()>,
    ) -> Result<Vec<TypeInformation>> {
        outer(outer_version(self.r)?, self)?;
        self.all_nested()
    }

    /// Reads what Flink's `NestedSerializersSnapshotDelegate` wrote.
    pub fn all_nested(&mut self) -> Result<Vec<TypeInformation>> {
        (0..nested_count(self.r)?).map(|_| self.nested()).collect()
    }
}

fn outer_version(r: &mut Reader<'_>) -> Result<i32> {
    expect(COMPOSITE_MAGIC, &"the mark of a composite", r)?;
    Ok(i32::read(r)?)
}

fn nested_count(r: &mut Reader<'_>) -> Result<usize> {
    expect(NESTED_MAGIC, &"the mark of nested snapshots", r)?;
    expect(NESTED_VERSION, &"version 1 of nested snapshots", r)?;
    Ok(r.count(1)?)
}

/// Reads a snapshot and the snapshots nested in it into one graph.
struct Loader<'a> {
    classes: &'a ClassTable,
    graph: Graph,
    flink_1_scala: bool,
}

fn expect<T: NativeBytes + PartialEq>(
    expected: T,
    what: &'static &'static str,
    r: &mut Reader<'_>,
) -> Result<()> {
    if T::read(r)? == expected { Ok(()) } else { Err(Fault::Invalid(what).into()) }
}

fn unsupported(message: String) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

impl Loader<'_> {
    fn add(&mut self, kind: Kind<Id>) -> Id {
        self.graph.add(Node::new(kind))
    }

    fn snapshot(&mut self, r: &mut Reader<'_>) -> Result<Id> {
        r.budget
            .enter()
            .map_err(|_| Error::new(ErrorKind::LimitExceeded, "the snapshot nests too deep"))?;
        let class = utf::read(r)?;
        if !class.contains('.') || class.contains(|c: char| c.is_control() || c.is_whitespace()) {
            return Err(Fault::Invalid(&"the name of a Java class").into());
        }
        let version = i32::read(r)?;
        let id = match self.classes.named(&class) {
            Some(claimed) => self.claimed(claimed, version, r)?,
            None => self.built_in(&class, version, r).map(|kind| self.add(kind))?,
        };
        r.budget.leave();
        Ok(id)
    }

    fn claimed(
        &mut self,
        class: &dyn SnapshotClass,
        version: i32,
        r: &mut Reader<'_>,
    ) -> Result<Id> {
        let mut input =
            SnapshotReader { classes: self.classes, flink_1_scala: &mut self.flink_1_scala, r };
        let id = self.graph.import(&class.read(version, &mut input)?);
        // Store the class name only if the encoding does not imply it, so that the descriptor still
        // fits version 1 of typeloom's JSON snapshot.
        if self.classes.of(&self.graph[id]).is_none_or(|implied| implied.name() != class.name()) {
            if let Some(inner) = &self.graph[id].flink_class {
                let message =
                    format!("`{}` must put a node of its own around `{inner}`", class.name());
                return Err(unsupported(message));
            }
            self.graph.nodes[id].flink_class = Some(class.name().into());
        }
        Ok(id)
    }

    fn built_in(&mut self, written: &str, version: i32, r: &mut Reader<'_>) -> Result<Kind<Id>> {
        self.flink_1_scala |= written.starts_with(SCALA_IN_FLINK_1);
        let name = written.replace(SCALA_IN_FLINK_1, SCALA);
        let check_version = |known: i32| {
            if version == known {
                Ok(())
            } else {
                Err(unsupported(format!(
                    "`{written}` has version {version}, and typeloom reads {known}"
                )))
            }
        };
        let known =
            CLASSES.iter().find(|(_, package, own, ..)| name.strip_prefix(package) == Some(own));
        let Some(&(class, .., known_version, outer_version)) = known else {
            let leaf = self.leaf(written)?;
            return check_version(USUAL_VERSION).map(|()| leaf);
        };
        check_version(known_version)?;
        match (class, outer_version) {
            (BuiltIn::Pojo, _) => self.pojo(r),
            (_, None) => plain(class, r),
            (_, Some(newest)) => self.composite(class, newest, r),
        }
    }

    fn leaf(&mut self, class: &str) -> Result<Kind<Id>> {
        let mut leaves = Basic::ALL.iter().flat_map(|&basic| [(basic, false), (basic, true)]);
        match leaves
            .find(|&(basic, is_array)| leaf_class(basic, is_array).as_deref() == Some(class))
        {
            Some((basic, false)) => Ok(Kind::Basic(basic)),
            Some((basic, true)) => Ok(Kind::array(self.add(Kind::Basic(basic)), true)),
            None => Err(unsupported(format!("typeloom does not know the serializer of `{class}`"))),
        }
    }

    fn pojo(&mut self, r: &mut Reader<'_>) -> Result<Kind<Id>> {
        let name = utf::read(r)?;
        let fields = TableEntry::read_all(r)?
            .into_iter()
            .map(|entry| self.field(&name, entry))
            .collect::<Result<_>>()?;
        let mut subclasses = || {
            TableEntry::read_all(r)?
                .iter()
                .map(|entry| self.framed(entry))
                .collect::<Result<Vec<_>>>()
        };
        let registered = subclasses()?;
        let unregistered = subclasses()?;
        let pojo = Kind::record(Style::Pojo, name, fields);
        if registered.is_empty() && unregistered.is_empty() {
            return Ok(pojo);
        }
        Ok(Kind::hierarchy(self.add(pojo), registered, unregistered))
    }

    fn field(&mut self, class: &str, entry: TableEntry<'_>) -> Result<Field<Id>> {
        // The key is absent if Flink could no longer find the field. It then has no declaring
        // class.
        let declared_by = entry.key.map_or(Ok(String::new()), |mut key| utf::read(&mut key))?;
        let ty = self.framed(&entry)?;
        Ok(Field {
            declared_by: Some(declared_by).filter(|by| by != class),
            ..Field::new(entry.name, ty)
        })
    }

    /// Reads the snapshot in a table entry. The entry's frame has a length, so a snapshot of an
    /// unknown class can be kept as bytes.
    fn framed(&mut self, entry: &TableEntry<'_>) -> Result<Id> {
        let start = entry.value.ok_or(Fault::Invalid(&"the snapshot of a field"))?;
        let mut r = start;
        match self.snapshot(&mut r) {
            Ok(id) if r.rest().is_empty() => Ok(id),
            Ok(_) => Err(Fault::Invalid(&"the end of a frame").into()),
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let kept = Encoding::kryo(Some(hex::encode(start.rest())));
                let encoding = Encoding { name: released::JVM.into(), ..kept };
                let name = utf::read(&mut start.clone())?;
                Ok(self.add(Kind::foreign(Role::Custom, name, Some(encoding))))
            }
            // More input would not help, so a caller that reads a stream must not wait for it.
            Err(error) if error.kind() == ErrorKind::UnexpectedEnd => {
                Err(Error::from(Fault::Invalid(&"a snapshot within its frame")).at(r.offset()))
            }
            Err(error) => Err(error.at(r.offset())),
        }
        .map_err(|error: Error| error.in_field(&entry.name))
    }

    fn composite(&mut self, class: BuiltIn, newest: i32, r: &mut Reader<'_>) -> Result<Kind<Id>> {
        let outer = Outer::read(class, newest, r)?;
        let mut parts = Vec::new();
        for _ in 0..nested_count(r)? {
            parts.push(self.snapshot(r)?);
        }
        self.assemble(class, outer, parts)
    }

    fn assemble(
        &self,
        class: BuiltIn,
        Outer { name, padding, has_kinds }: Outer,
        parts: Vec<Id>,
    ) -> Result<Kind<Id>> {
        Ok(match (class, &parts[..]) {
            (BuiltIn::Tuple, [_, ..]) => {
                let subclass =
                    if name == format!("{TUPLE}{}", parts.len()) { String::new() } else { name };
                Kind::record(Style::Tuple, subclass, Field::positional(parts))
            }
            (BuiltIn::Row, _) => Kind::record(
                if has_kinds { Style::Row } else { Style::LegacyRow },
                "",
                Field::positional(parts),
            ),
            (BuiltIn::ScalaCase | BuiltIn::ScalaPair, _) => {
                let fields = parts
                    .iter()
                    .zip(1..)
                    .map(|(&ty, nth)| Field::new(format!("_{nth}"), ty))
                    .collect();
                let style = Style::CaseClass;
                let specialized = class == BuiltIn::ScalaPair;
                Kind::Record(Record {
                    style,
                    name,
                    aliases: vec![],
                    extends: vec![],
                    specialized,
                    fields,
                })
            }
            (BuiltIn::Either | BuiltIn::ScalaEither, &[left, right]) => {
                Kind::Either { left, right, scala: class == BuiltIn::ScalaEither }
            }
            (BuiltIn::Nullable, &[inner]) => Kind::Nullable { inner, padding },
            (BuiltIn::Array, &[element]) => Kind::Array {
                element,
                packed: false,
                class: Some(name).filter(|name| *name != java_class(&self.graph, element)),
            },
            (BuiltIn::List, &[element]) => Kind::List(element),
            (BuiltIn::Set, &[element]) => Kind::Set(element),
            (BuiltIn::Map, &[key, value]) => Kind::Map { key, value },
            (BuiltIn::ScalaOption, &[inner]) => Kind::ScalaOption(inner),
            _ => return Err(Fault::Invalid(&"another number of nested snapshots").into()),
        })
    }
}

/// The data of a composite snapshot besides its nested snapshots.
#[derive(Default)]
struct Outer {
    name: String,
    padding: usize,
    has_kinds: bool,
}

impl Outer {
    fn read(class: BuiltIn, newest: i32, r: &mut Reader<'_>) -> Result<Self> {
        let mut outer = Self::default();
        match (class, outer_version(r)?) {
            // Rows have had kinds since version 3, and a flag for that since version 4.
            (BuiltIn::Row, version @ 2..4) => outer.has_kinds = version == 3,
            (_, version) if version != newest => {
                return Err(unsupported(format!(
                    "a composite has version {version}, and typeloom reads {newest}"
                )));
            }
            (BuiltIn::Row, _) => outer.has_kinds = bool::read(r)?,
            (BuiltIn::Nullable, _) => outer.padding = r.count(0)?,
            (BuiltIn::Tuple | BuiltIn::Array | BuiltIn::ScalaCase | BuiltIn::ScalaPair, _) => {
                outer.name = utf::read(r)?
            }
            _ => {}
        }
        Ok(outer)
    }
}

/// Reads the body of a snapshot that has no nested snapshots.
fn plain(class: BuiltIn, r: &mut Reader<'_>) -> Result<Kind<Id>> {
    Ok(match class {
        BuiltIn::Enum => {
            let name = utf::read(r)?;
            let variants = (0..r.count(1)?).map(|_| Ok((utf::read(r)?, vec![])));
            Kind::enumeration(name, variants.collect::<Result<Vec<_>>>()?)
        }
        BuiltIn::Kryo => {
            let name = utf::read(r)?;
            let tables = r.rest();
            (0..3).try_for_each(|_| TableEntry::read_all(r).map(drop))?;
            let kept = hex::encode(&tables[..tables.len() - r.rest().len()]);
            let encoding = Some(Encoding::kryo(Some(kept)));
            Kind::foreign(Role::Generic, name, encoding)
        }
        _ => Kind::record(Style::Tuple, "", vec![]),
    })
}

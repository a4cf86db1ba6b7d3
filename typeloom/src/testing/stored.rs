//! The checks of a serializer that go through a stored snapshot.
//!
//! A snapshot stores less than the Rust type knows, and its records are read by other types and as
//! dynamic values. A backend can round-trip every value of its own type and still fail in these
//! cases.

use std::collections::HashSet;
use std::fmt::Debug;

use typeloom_core::__private::{Policy, has_own_layout, policy_of};

use super::must;
use crate::backend::{Config, Limits, Reader, Writer};
use crate::descriptor::{Basic, Field, Id, Kind, Record, Style};
use crate::{
    Deserializer, ErrorKind, Row, Serializer, Snapshot, Struct, TypeInfo, TypeInformation, Value,
};

/// The name of the field that the check adds to each struct. It sorts before most other names.
const ADDED: &str = "AddedByTheCheck";

struct PolicyOnly(Policy);

impl Config for PolicyOnly {
    fn policy(&self) -> &Policy {
        &self.0
    }
}

/// A value, its record, and that record as a dynamic value.
struct Sample<'a, T> {
    value: &'a T,
    record: &'a [u8],
    dynamic: Value,
}

struct SnapshotCheck<'a, T> {
    serializer: &'a Serializer<T>,
    settings: PolicyOnly,
    stored: Snapshot,
    dynamic: Serializer<Value>,
    samples: Vec<Sample<'a, T>>,
}

/// The wrapper around the basic value of the added field.
#[derive(Clone, Copy, PartialEq)]
enum Holder {
    Nothing,
    Option,
    Row,
}

/// A node of the type with an added field.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ChangedNode {
    Old(Id),
    Added,
    Leaf,
}

#[track_caller]
pub(super) fn check<T: TypeInfo + PartialEq + Debug>(
    serializer: &Serializer<T>,
    values: &[T],
    records: &[&[u8]],
) {
    let stored = through_json(&serializer.snapshot());
    // Another snapshot's layout may allow values that the type cannot hold, so `restore` may reject
    // it.
    if has_own_layout(serializer) {
        let restored = must(serializer.restore(&stored), "restoring from the stored snapshot");
        for (value, record) in values.iter().zip(records) {
            let read = must(restored.deserialize(record), "reading through the stored snapshot");
            assert_eq!(&read, value, "through the stored snapshot");
        }
    }

    let settings = PolicyOnly(policy_of(serializer).clone());
    let read_dynamically = stored.create_serializer(&settings).and_then(|dynamic| {
        let read = records.iter().map(|record| dynamic.deserialize(record));
        Ok((read.collect::<Result<Vec<_>, _>>()?, dynamic))
    });
    // A part with no descriptor can be read as a dynamic value only if its format is
    // self-describing.
    if read_dynamically.is_err() && parts(&stored).any(|(_, has_shape)| !has_shape) {
        return;
    }
    let (read, dynamic) = must(read_dynamically, "reading dynamic values");
    let samples = values.iter().zip(records).zip(read);
    let samples = samples.map(|((value, record), dynamic)| Sample { value, record, dynamic });
    let check = SnapshotCheck { serializer, settings, stored, dynamic, samples: samples.collect() };
    check.dynamic_values();
    check.cut_payloads();
    if has_own_layout(serializer) && parts(&check.stored).any(|(_, has_shape)| has_shape) {
        check.nulls();
        check.changed_types();
    }
}

impl<T: TypeInfo + PartialEq + Debug> SnapshotCheck<'_, T> {
    #[track_caller]
    fn dynamic_values(&self) {
        let in_memory = self.serializer.snapshot().create_serializer(&self.settings);
        let in_memory = must(in_memory, "creating a dynamic serializer");
        for Sample { value, record, dynamic } in &self.samples {
            let read = must(in_memory.deserialize(record), "reading a dynamic value");
            assert_same(dynamic, &read, "once the snapshot is stored");
            let written = must(self.dynamic.to_bytes(dynamic), "writing a dynamic value");
            let read = must(self.serializer.deserialize(&written), "reading what that wrote");
            assert_eq!(&read, *value, "after being a dynamic value");
            for len in 0..record.len() {
                let cut = self.dynamic.deserialize(&record[..len]);
                assert!(cut.is_err(), "{len} bytes of {value:?} read as {cut:?}");
            }
        }
    }

    /// Checks that the codec handles truncated payloads. A truncated record never reaches a codec
    /// whose payload is length-prefixed, so this truncates the payload and corrects the prefix.
    #[track_caller]
    fn cut_payloads(&self) {
        let (graph, root) = self.stored.type_information().graph();
        let Kind::Foreign(part) = &graph[root].kind else { return };
        if part.shape.is_none() || part.encoding.as_ref().is_some_and(|own| own.unframed) {
            return;
        }
        for Sample { value, record, .. } in &self.samples {
            let mut r = Reader::new(record, &Limits::NONE);
            must(r.varint().map_err(Into::into), "reading the length");
            let read_cut = |len: usize| {
                let mut cut = Vec::new();
                let mut w = Writer::new(&mut cut, &Limits::NONE);
                let framed = w.varint(len as u64).and_then(|()| w.put(&r.rest()[..len]));
                must(framed.and_then(|()| w.finish()).map_err(Into::into), "framing");
                self.serializer.deserialize(&cut).ok().map(|read| (len, cut.len(), read))
            };
            // A format that omits defaults may end after any field, but must not invent bytes:
            // written again, the value must be no longer than the truncated record. A format that
            // detects a cut inside a field is exempt, because all it adds are the omitted fields.
            let read = Vec::from_iter((0..r.rest().len()).filter_map(read_cut));
            let notices_cuts = 2 * read.len() <= r.rest().len();
            for (len, cut_len, read) in read.into_iter().filter(|_| !notices_cuts) {
                let written = must(self.serializer.to_bytes(&read), "writing");
                assert!(written.len() <= cut_len, "{len} bytes of {value:?} read as {read:?}");
            }
        }
    }

    /// Checks a null in each field in turn. In Java any field may be null, so Flink's snapshots
    /// have no Options.
    #[track_caller]
    fn nulls(&self) {
        let from_flink = self.reader_of_flink_snapshot();
        for Sample { value, record, .. } in &self.samples {
            let Some(reader) = &from_flink else { break };
            let read = must(reader.deserialize(record), "reading through Flink's snapshot");
            assert_eq!(&read, *value, "through Flink's snapshot");
        }
        let (graph, _) = self.stored.type_information().graph();
        let structs = structs_in(&self.stored);
        for (class, field) in structs.iter().flat_map(|of| of.fields.iter().map(|f| (&of.name, f)))
        {
            let kind = &graph[graph.without_nulls(field.ty)].kind;
            let namesakes = structs.iter().filter(|other| other.name == *class);
            let mut namesakes = namesakes.flat_map(|other| &other.fields);
            let is_optional =
                namesakes.all(|other| other.name != field.name || graph.is_optional(other.ty));
            if !is_optional && matches!(kind, Kind::Foreign(_) | Kind::Basic(Basic::Void)) {
                continue;
            }
            let step = format!("a null in `{class}.{}`", field.name);
            for sample in &self.samples {
                let with_null = with_structs(&sample.dynamic, &|instance| {
                    let index = instance.names().iter().position(|name| *name == field.name);
                    if let Some(index) = index.filter(|_| instance.class() == class) {
                        instance.values_mut()[index] = Value::Null;
                    }
                });
                let record = match self.dynamic.to_bytes(&with_null) {
                    Err(error) if !is_optional && error.kind() == ErrorKind::UnexpectedNull => {
                        continue;
                    }
                    written => must(written, &format!("writing {step}")),
                };
                // Two keys of a map or a set may have become one, so only some types can read it.
                let read = must(self.dynamic.deserialize(&record), &format!("reading {step}"));
                assert_same(&read, &with_null, &format!("with {step}"));
                if let (Some(reader), Ok(typed)) =
                    (&from_flink, self.serializer.deserialize(&record))
                {
                    let step = format!("reading {step} through Flink's snapshot");
                    assert_eq!(must(reader.deserialize(&record), &step), typed, "{step}");
                }
            }
        }
    }

    /// Returns a deserializer that is restored from the type's snapshot in Flink's format, or
    /// `None` if Flink has no snapshot for some part.
    #[track_caller]
    fn reader_of_flink_snapshot(&self) -> Option<Deserializer<T>> {
        let mut bytes = Vec::new();
        self.stored.write_flink(&mut bytes, &self.settings).ok()?;
        let read = Snapshot::read_flink(&mut &bytes[..], &self.settings);
        let read = must(read, "reading Flink's snapshot");
        Some(must(self.serializer.restore(&read), "restoring from Flink's snapshot"))
    }

    /// Checks reading in both directions between the type and a changed one, whose structs have an
    /// added field and declare their fields in reverse order.
    #[track_caller]
    fn changed_types(&self) {
        // A backend need not support every type, so the added field gets a type that the backend
        // has already written.
        let leaves = self.samples.iter().flat_map(|sample| leaves_in(&sample.dynamic));
        let mut leaves = leaves.filter(|leaf| self.changed(leaf, Holder::Nothing).is_some());
        let Some(leaf) = leaves.next() else { return };
        let row = |value: &Value| Value::from(Row::new([value.clone()]));
        self.changed_type(&leaf, Holder::Nothing, std::slice::from_ref(&leaf));
        self.changed_type(&leaf, Holder::Option, &[leaf.clone(), Value::Null]);
        self.changed_type(&leaf, Holder::Row, &[row(&leaf), row(&Value::Null)]);
    }

    /// Checks one changed type. A backend may reject `holder`, but if it accepts the first value of
    /// `added`, it must accept the others.
    #[track_caller]
    fn changed_type(&self, leaf: &Value, holder: Holder, added: &[Value]) {
        let Some(changed) = self.changed(leaf, holder) else { return };
        let changed_stored = through_json(&changed.snapshot());
        let reader = changed_stored.create_serializer(&self.settings);
        let reader = must(reader, "creating a serializer from a stored snapshot");
        let without_field = must(self.serializer.restore(&changed_stored), "removing a field");
        let with_field = must(changed.restore(&self.stored), "adding a field");
        for Sample { value, record, dynamic } in &self.samples {
            let read = must(with_field.deserialize(record), "reading with a field added");
            assert_same(&read, &self.extended(dynamic, &Value::Null), "with a field added");
            for (index, added) in added.iter().enumerate() {
                let extended = self.extended(dynamic, added);
                let record = match changed.to_bytes(&extended) {
                    // The further fields may also take a value past a limit.
                    Err(error) if error.kind() == ErrorKind::LimitExceeded => break,
                    Err(_) if index == 0 && holder != Holder::Nothing => break,
                    written => must(written, &format!("writing {extended:?}")),
                };
                let read = must(reader.deserialize(&record), &format!("reading {extended:?}"));
                assert_same(&read, &extended, "once the snapshot is stored");
                match without_field.deserialize(&record) {
                    Err(_) if self.has_serde_format() => {}
                    read => assert_eq!(
                        &must(read, "reading with a field removed"),
                        *value,
                        "with a field removed"
                    ),
                }
            }
        }
    }

    /// Whether any part is in a serde format. Such a format can skip a field only if it is
    /// self-describing.
    fn has_serde_format(&self) -> bool {
        let policy = self.settings.policy();
        parts(&self.stored).any(|(name, _)| policy.serde_formats().any(|own| own.name() == name))
    }

    /// A serializer of the changed type, unless a backend refuses that.
    fn changed(&self, leaf: &Value, holder: Holder) -> Option<Serializer<Value>> {
        let snapshot = self.serializer.snapshot();
        let (graph, root) = snapshot.type_information().graph();
        let basic = Kind::Basic(leaf.as_scalar()?.basic());
        let changed =
            TypeInformation::build(ChangedNode::Old(root), |&node| match (node, holder) {
                (ChangedNode::Old(id), _) => {
                    with_added_field(graph[id].kind.map(|&id| ChangedNode::Old(id)))
                }
                (ChangedNode::Added, Holder::Option) => Kind::Option(ChangedNode::Leaf),
                (ChangedNode::Added, Holder::Row) => {
                    Kind::record(Style::Row, "", Field::positional([ChangedNode::Leaf]))
                }
                _ => basic.clone(),
            });
        changed.ok()?.create_serializer(&self.settings).ok()
    }

    /// `value` with the added field in each struct of the type.
    fn extended(&self, value: &Value, added: &Value) -> Value {
        let classes: HashSet<_> = structs_in(&self.stored).iter().map(|each| &*each.name).collect();
        with_structs(value, &|instance| {
            if classes.contains(instance.class()) {
                let fields = instance.names().iter().cloned().zip(instance.values().to_vec());
                let fields = fields.chain([(ADDED.to_owned(), added.clone())]);
                *instance = Struct::new(instance.class(), fields);
            }
        })
    }
}

fn with_added_field(mut kind: Kind<ChangedNode>) -> Kind<ChangedNode> {
    match &mut kind {
        Kind::Record(record) if record.style == Style::Pojo => {
            let count = record.fields.len();
            for field in &mut record.fields {
                field.declared_at = (count - 1).saturating_sub(field.declared_at);
            }
            let mut added = Field::new(ADDED, ChangedNode::Added);
            added.declared_at = count;
            record.fields.push(added);
            record.fields.sort_by(Field::order);
        }
        // The backend makes a new schema for the new shape.
        Kind::Foreign(part) if part.shape.is_some() => {
            part.encoding.iter_mut().for_each(|encoding| encoding.schema = None);
        }
        _ => {}
    }
    kind
}

#[track_caller]
fn through_json(snapshot: &Snapshot) -> Snapshot {
    must(Snapshot::from_json(&snapshot.to_json()), "reading the snapshot's JSON")
}

/// Asserts that two dynamic values are equal, ignoring the order of struct fields. It falls back to
/// comparing their `Debug` output, because NaN is not equal to itself.
#[track_caller]
fn assert_same(read: &Value, expected: &Value, when: &str) {
    let sorted = |value| {
        let in_order = with_structs(value, &|instance| {
            let mut fields =
                Vec::from_iter(instance.names().iter().cloned().zip(instance.values().to_vec()));
            fields.sort_by(|one, other| one.0.cmp(&other.0));
            *instance = Struct::new(instance.class(), fields);
        });
        format!("{in_order:?}")
    };
    if read != expected {
        assert_eq!(sorted(read), sorted(expected), "{when}");
    }
}

/// The kinds of all nodes of a snapshot.
fn kinds(snapshot: &Snapshot) -> Vec<&Kind<Id>> {
    let (graph, root) = snapshot.type_information().graph();
    let mut seen = HashSet::from([root]);
    let mut kinds = vec![&graph[root].kind];
    let mut next = 0;
    while let Some(kind) = kinds.get(next) {
        kinds.extend(
            Vec::from_iter(kind.parts().filter(|&&id| seen.insert(id)))
                .iter()
                .map(|&&id| &graph[id].kind),
        );
        next += 1;
    }
    kinds
}

/// For each part that is not native, the name of its serializer and whether it has a descriptor.
fn parts(snapshot: &Snapshot) -> impl Iterator<Item = (&str, bool)> {
    kinds(snapshot).into_iter().filter_map(|kind| match kind {
        Kind::Foreign(part) => Some((&*part.encoding.as_ref()?.name, part.shape.is_some())),
        _ => None,
    })
}

fn structs_in(snapshot: &Snapshot) -> Vec<&Record<Id>> {
    let records = kinds(snapshot).into_iter().filter_map(|kind| match kind {
        Kind::Record(record) if record.style == Style::Pojo => Some(record),
        _ => None,
    });
    records.collect()
}

/// The values of basic types that are fields of a struct in `value`.
fn leaves_in(value: &Value) -> Vec<Value> {
    let leaves = std::cell::RefCell::new(Vec::new());
    with_structs(value, &|instance| {
        let is_leaf = |field: &&Value| field.as_scalar().is_some() && **field != Value::Void;
        leaves.borrow_mut().extend(instance.values().iter().filter(is_leaf).cloned());
    });
    leaves.into_inner()
}

/// A copy of `value` in which `change` has changed each struct.
fn with_structs(value: &Value, change: &dyn Fn(&mut Struct)) -> Value {
    let mut copy = value.clone();
    let mut pending = vec![&mut copy];
    while let Some(value) = pending.pop() {
        match value {
            Value::Struct(instance) => {
                change(instance);
                pending.extend(instance.values_mut());
            }
            Value::List(items) | Value::Tuple(items) => pending.extend(items),
            Value::Map(entries) => {
                pending.extend(entries.iter_mut().flat_map(|(key, value)| [key, value]))
            }
            Value::Row(row) => pending.extend(row.values_mut()),
            Value::Enum(variant) => pending.extend(variant.values_mut()),
            Value::Left(inner) | Value::Right(inner) | Value::Option(Some(inner)) => {
                pending.push(inner)
            }
            Value::Instance(instance) => pending.push(&mut instance.value),
            _ => {}
        }
    }
    copy
}

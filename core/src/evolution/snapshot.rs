//! Snapshots: a plan as data, to keep beside the records that it wrote.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::bytes::wire::Reader;
use crate::descriptor::{GraphBuilder, Id, Kind, StoredDescriptor, TypeInformation};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::flink_snapshot;
use crate::notation::parse::parse_either;
use crate::policy::{Config, Explanation, Plan, Policy};
use crate::types::value::is_dynamic;

/// The latest version of the JSON form. A snapshot is written in the lowest that can express it.
const VERSION: u64 = 3;

/// Everything needed to read what a serializer wrote, with or without its Rust type.
///
/// Store it beside the records. It has its own JSON form, and can also be read from and written to
/// Flink's snapshot format.
///
/// ```
/// use typeloom::{ExecutionConfig, Snapshot};
///
/// let config = ExecutionConfig::new();
/// let old = config.create_serializer::<(i32, String)>()?;
/// let (json, record) = (old.snapshot().to_json(), old.to_bytes(&(7, "a".into()))?);
///
/// let reader = config.restore::<(i64, Option<String>)>(&Snapshot::from_json(&json)?)?;
/// assert_eq!(reader.deserialize(&record)?, (7, Some("a".into())));
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    info: TypeInformation,
    facts: Facts,
}

/// What a snapshot knows besides the descriptor.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Facts {
    /// Whether null is allowed wherever the format can encode it, not only in an Option.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub nulls_anywhere: bool,
    /// The Rust types that do not fall back, but could read what the fallback once wrote for them.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub implements_serde: BTreeSet<String>,
    /// Whether Scala's serializers have their Flink 1.x package name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub flink_1_scala: bool,
}

#[derive(Serialize, Deserialize)]
struct Document {
    #[serde(rename = "typeloom_snapshot")]
    version: u64,
    #[serde(flatten)]
    facts: Facts,
    #[serde(flatten)]
    descriptor: StoredDescriptor,
}

fn invalid(message: impl fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidSnapshot, message)
}

/// Restates an error in a snapshot's descriptor as an `InvalidSnapshot` error. Errors about limits,
/// unsupported features and the config keep their kind.
fn as_invalid(error: Error) -> Error {
    let message = format!("the snapshot is faulty: {}", error.message());
    match error.kind() {
        ErrorKind::LimitExceeded
        | ErrorKind::Unsupported
        | ErrorKind::InvalidSnapshot
        | ErrorKind::InvalidConfig => error,
        _ => error.restated(ErrorKind::InvalidSnapshot, message),
    }
}

impl Snapshot {
    /// The snapshot as JSON, laid out to read well in a diff.
    pub fn to_json(&self) -> String {
        let descriptor = StoredDescriptor::from(&self.info);
        let document =
            Document { version: descriptor.version(), facts: self.facts.clone(), descriptor };
        // Serialization cannot fail: all map keys are strings, and no `Serialize` impl here fails.
        serde_json::to_string_pretty(&document).unwrap_or_default() + "\n"
    }

    /// Reads what [`to_json`](Self::to_json) wrote, in this release or an earlier one.
    ///
    /// # Errors
    ///
    /// The text is not a snapshot, or is a snapshot from a later release.
    pub fn from_json(json: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            typeloom_snapshot: u64,
        }
        let json = json.trim_start_matches('\u{feff}');
        let malformed = |error| invalid(format_args!("this is not a typeloom snapshot: {error}"));
        match serde_json::from_str::<Versioned>(json).map_err(malformed)?.typeloom_snapshot {
            1..=VERSION => {}
            version => {
                return Err(invalid(format_args!(
                    "the snapshot has version {version}, and this typeloom reads up to version {VERSION}; upgrade typeloom"
                )));
            }
        }
        let Document { facts, descriptor, .. } = serde_json::from_str(json).map_err(malformed)?;
        Self::checked(descriptor.try_into().map_err(as_invalid)?, facts)
    }

    /// Reads one of Flink's `TypeSerializerSnapshot`s, either plain or wrapped in the serialization
    /// proxy that state metadata uses.
    ///
    /// Flink does not record nullability, so the snapshot allows null wherever the format does.
    ///
    /// # Errors
    ///
    /// The bytes are not a snapshot, or name a serializer that typeloom does not know.
    pub fn from_flink(bytes: &[u8]) -> Result<Self> {
        Self::from_flink_under(bytes, &Policy::of_new_config())
    }

    /// Reads a Flink snapshot like [`from_flink`](Self::from_flink), but also recognizes the
    /// snapshot classes that are registered on `config`.
    ///
    /// # Errors
    ///
    /// The bytes are not one whole snapshot, or its class is not known.
    pub fn from_flink_with(bytes: &[u8], config: &impl Config) -> Result<Self> {
        Self::from_flink_under(bytes, config.policy())
    }

    fn from_flink_under(bytes: &[u8], policy: &Policy) -> Result<Self> {
        let mut rest = bytes;
        let snapshot = match Self::read_flink_under(&mut rest, policy) {
            Err(_) if bytes.starts_with(b"{") => {
                return Err(invalid(
                    "this is JSON, and not Flink's form; use `Snapshot::from_json`",
                ));
            }
            read => read.map_err(as_invalid)?,
        };
        if !rest.is_empty() {
            return Err(as_invalid(
                Error::invalid_data("bytes are left after it").at(bytes.len() - rest.len()),
            ));
        }
        Ok(snapshot)
    }

    /// Reads a Flink snapshot from the start of `input`, and advances `input` past it. Unlike
    /// [`from_flink`](Self::from_flink), it allows other data to follow, and recognizes the
    /// snapshot classes that are registered on `config`.
    ///
    /// # Errors
    ///
    /// As for `from_flink`. `input` is then as before. The kind is [`ErrorKind::UnexpectedEnd`] if
    /// more input could complete the snapshot.
    pub fn read_flink(input: &mut &[u8], config: &impl Config) -> Result<Self> {
        Self::read_flink_under(input, config.policy())
    }

    fn read_flink_under(input: &mut &[u8], policy: &Policy) -> Result<Self> {
        let mut r = Reader::new(input, &flink_snapshot::LIMITS);
        let read = flink_snapshot::read(&mut r, &policy.class_table()?);
        let is_cut = |error: &Error| error.kind() == ErrorKind::UnexpectedEnd;
        let (info, flink_1_scala) =
            read.map_err(|error| if is_cut(&error) { error } else { as_invalid(error) })?;
        let snapshot =
            Self::checked(info, Facts { nulls_anywhere: true, flink_1_scala, ..Facts::default() })?;
        *input = r.rest();
        Ok(snapshot)
    }

    /// Creates the snapshot of dynamic values whose type is given as `text`, in any form that
    /// [`TypeInformation`] parses. SQL declares nullability. With the other forms, null is allowed
    /// wherever the format can encode it.
    ///
    /// # Errors
    ///
    /// The text is not a type, or the config forbids or does not support a part of it.
    pub fn from_type_text(text: &str, config: &impl Config) -> Result<Self> {
        let (info, is_sql) = parse_either(text)?;
        let mut snapshot = Self::of_plan(&Plan::new(&info, config.policy())?);
        snapshot.facts.nulls_anywhere = !is_sql;
        Ok(snapshot)
    }

    /// The bytes that Flink's `TypeSerializerSnapshot.readVersionedSnapshot` reads.
    ///
    /// # Errors
    ///
    /// Flink has no serializer for a part. The error has its path.
    pub fn to_flink(&self) -> Result<Vec<u8>> {
        flink_snapshot::write(
            &self.info,
            &Policy::of_new_config().class_table()?,
            self.facts.flink_1_scala,
        )
    }

    /// Appends the snapshot to `buffer` in Flink's format. Unlike [`to_flink`](Self::to_flink), it
    /// also uses the snapshot classes that are registered on `config`.
    ///
    /// # Errors
    ///
    /// As for `to_flink`. `buffer` is then as before.
    pub fn write_flink(&self, buffer: &mut Vec<u8>, config: &impl Config) -> Result<()> {
        let classes = config.policy().class_table()?;
        buffer.extend(flink_snapshot::write(&self.info, &classes, self.facts.flink_1_scala)?);
        Ok(())
    }

    /// Whether null is allowed wherever the format can encode it, as in Java. If not, null is
    /// allowed only in an `Option` or a Row.
    pub fn allows_nulls_anywhere(&self) -> bool {
        self.facts.nulls_anywhere
    }

    /// The descriptor, in which each part that is not native names its serializer.
    pub fn type_information(&self) -> &TypeInformation {
        &self.info
    }

    /// The snapshot of the node `id` of the descriptor, for records that are just that part, with
    /// no null flag in front. Like indexing the graph, it may panic on an id of another graph.
    pub fn at(&self, id: Id) -> Self {
        Self { info: self.info.graph().0.extract(id), facts: self.facts.clone() }
    }

    /// Returns a copy of the snapshot in which the backend's part at the node `id` has `schema`. If
    /// `id` is not such a part, the copy is unchanged.
    #[must_use]
    pub fn with_schema(&self, id: Id, schema: String) -> Self {
        let (graph, root) = self.info.graph();
        let mut graph = graph.clone();
        if let Some(Kind::Foreign(part)) = graph.nodes.get_mut(id).map(|node| &mut node.kind)
            && let Some(encoding) = &mut part.encoding
        {
            encoding.schema = Some(schema);
        }
        self.with_info(graph.finish(root))
    }

    /// Returns a snapshot of the same records, with `change` applied to each node. For example,
    /// `change` may rename fields, or replace a part with another node of the descriptor.
    ///
    /// # Errors
    ///
    /// `change` fails, or the result is not a valid descriptor.
    pub fn map_nodes(&self, mut change: impl FnMut(&mut Kind<Id>) -> Result<()>) -> Result<Self> {
        let (graph, root) = self.info.graph();
        let mut graph = graph.clone();
        for node in &mut graph.nodes {
            change(&mut node.kind)?;
        }
        if graph.nodes.iter().flat_map(|node| node.kind.parts()).any(|&id| id >= graph.nodes.len())
        {
            return Err(invalid("a part is no node of its descriptor"));
        }
        Self::checked(graph.extract(root), self.facts.clone())
    }

    /// Explains which serializer wrote each part of the records.
    pub fn explain(&self) -> Explanation {
        explain(self, &Policy::of_new_config())
    }

    fn checked(info: TypeInformation, facts: Facts) -> Result<Self> {
        info.graph().0.check_complete(info.graph().1).map_err(as_invalid)?;
        Ok(Self { info, facts })
    }
}

/// Explains which serializer wrote each part of the records, including the contents of the parts
/// that the policy's backends can outline.
pub fn explain(snapshot: &Snapshot, policy: &Policy) -> Explanation {
    Plan { info: snapshot.info.clone(), unused: vec![] }.explain(policy)
}

impl Snapshot {
    /// Creates the snapshot of records that are written exactly as `info` says. A part that needs a
    /// backend must name it, as the parts in another snapshot's [type](Self::type_information) do.
    pub fn of_type(info: &TypeInformation) -> Self {
        Self::of_plan(&Plan { info: info.clone(), unused: vec![] })
    }

    pub(crate) fn of_plan(plan: &Plan) -> Self {
        let (graph, root) = plan.info.graph();
        let mut facts = Facts { nulls_anywhere: is_dynamic(&graph[root]), ..Facts::default() };
        let data = GraphBuilder::build(root, |&id, ids| {
            if !is_dynamic(&graph[id]) && !graph[id].kind.is_serde_only() {
                let layers =
                    graph[id].binding().layers().filter(|layer| layer.capabilities.serde.is_some());
                facts.implements_serde.extend(layers.map(|layer| layer.rust.name()));
            }
            graph[id].as_stored(|part| ids.id_of(part))
        });
        Self { info: data.finish(0), facts }
    }

    /// Returns a copy of the snapshot in which the class `from` is renamed to `to`. Both are binary
    /// names. Parts that a backend writes are unchanged.
    #[must_use]
    pub fn with_renamed_class(&self, from: &str, to: &str) -> Self {
        let (graph, root) = self.info.graph();
        let mut graph = graph.clone();
        graph.rename_class(from, to);
        self.with_info(graph.extract(root))
    }

    pub(crate) fn with_info(&self, info: TypeInformation) -> Self {
        Self { info, facts: self.facts.clone() }
    }

    pub(crate) fn facts(&self) -> &Facts {
        &self.facts
    }
}

/// Snapshots are equal if their JSON is.
impl PartialEq for Snapshot {
    fn eq(&self, other: &Self) -> bool {
        self.to_json() == other.to_json()
    }
}

impl Eq for Snapshot {}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Snapshot").field(&self.info).finish()
    }
}

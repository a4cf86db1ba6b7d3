//! A savepoint or a checkpoint as a whole.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use typeloom::kryo::Kryo;
use typeloom::{ExecutionConfig, backend};

use crate::error::{Error, Result};
use crate::metadata::{self, KeyedHandle, Metadata, OperatorId, SavepointKind, Subtask};
use crate::operator::Operator;
use crate::serializers::register_serializers;
use crate::sql::{self, OperatorName, SqlPlan, StoredOperator};
use crate::storage::{self, File, Location, PathMapping, ReadAhead};

/// Flink 2.0.0 introduced both this version of `_metadata` and Kryo 5. Flink 1.20 has version 4 and
/// Kryo 2.
const FIRST_VERSION_OF_FLINK_2: u32 = 5;

/// A savepoint or a checkpoint of Flink 1.15 or later. Opening one reads only its `_metadata`.
#[derive(Clone)]
pub struct Savepoint {
    metadata: Arc<Metadata>,
    operators: Vec<Operator>,
    is_latest: bool,
    has_plan: bool,
    needs_flink_1_18: OnceLock<bool>,
    config: Arc<ExecutionConfig>,
    /// The uids that the user has given.
    uids: HashMap<OperatorId, String>,
    progress: Option<ReportProgress>,
}

/// A progress callback. Its arguments are the bytes read so far and the total bytes.
pub(crate) type ReportProgress = Arc<dyn Fn(u64, u64) + Send + Sync>;

/// Options for opening a checkpoint that has files outside its own job's folder.
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    mappings: Vec<(String, PathBuf)>,
}

impl OpenOptions {
    /// Redirects the files that `_metadata` lists under the URI `from` to the folder `to`, which is
    /// a path or a URL. The job's own folder needs no mapping.
    pub fn map_path(&mut self, from: impl Into<String>, to: impl Into<PathBuf>) -> &mut Self {
        self.mappings.push((from.into(), to.into()));
        self
    }

    /// Opens a savepoint or a checkpoint like [`Savepoint::open`], with these options.
    ///
    /// # Errors
    ///
    /// As for [`Savepoint::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Savepoint> {
        let mapping = |(from, to): &(String, _)| {
            Ok(PathMapping { from: from.clone(), to: Location::parse(to)? })
        };
        let mappings = self.mappings.iter().map(mapping).collect::<Result<Vec<_>>>()?;
        let located = storage::locate(&Location::parse(path)?)?;
        let metadata = Arc::new(metadata::read(&located, &mappings)?);
        let savepoint = Savepoint {
            metadata,
            operators: Vec::new(),
            is_latest: located.is_latest,
            has_plan: false,
            needs_flink_1_18: OnceLock::new(),
            config: Arc::default(),
            uids: HashMap::new(),
            progress: None,
        };
        Ok(savepoint.with_config(ExecutionConfig::new()))
    }
}

impl Savepoint {
    /// Opens a savepoint's folder, a `_metadata` file, a `chk-N` folder, or the latest complete
    /// checkpoint in a job's folder. With the feature `object-store` it also takes `s3://`, `gs://`
    /// and `az://` URLs.
    ///
    /// # Errors
    ///
    /// There is no savepoint, or its `_metadata` is corrupt or names a file outside its folders.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::default().open(path)
    }

    /// Uses `config` to read records. To read the job's own classes, register a [`Kryo`] that knows
    /// them. If `config` has no Kryo, it gets that of the Flink version that wrote the savepoint.
    #[must_use]
    pub fn with_config(self, mut config: ExecutionConfig) -> Self {
        if backend::find::<Kryo>(&config).is_none() {
            config.register_backend(self.kryo());
        }
        register_serializers(&mut config);
        let config = Arc::new(config);
        let operator = |index: usize| {
            let plan_node = self.operators.get(index).and_then(Operator::plan_node).cloned();
            Operator::new(&self.metadata, index, &config, plan_node)
        };
        Self {
            operators: (0..self.metadata.operators.len()).map(operator).collect(),
            config,
            ..self
        }
    }

    /// Supplies an operator's uid, so that reports and exports show it instead of the id. Flink 1.x
    /// stores no uids.
    #[must_use]
    pub fn with_uid(mut self, uid: &str) -> Self {
        self.uids.insert(OperatorId::of_uid(uid), uid.into());
        self
    }

    /// Calls `report` with the bytes read so far and the total bytes, during each long scan of an
    /// inspection, an export or an edit. The two numbers are equal once the scan has ended.
    #[must_use]
    pub fn with_progress(self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    /// The config that its states are read with.
    pub fn config(&self) -> &ExecutionConfig {
        &self.config
    }

    pub(crate) fn progress(&self) -> Option<&ReportProgress> {
        self.progress.as_ref()
    }

    pub(crate) fn uid<'a>(&'a self, operator: &'a Operator) -> Option<&'a str> {
        operator.uid().or_else(|| self.uids.get(&operator.id()).map(String::as_str))
    }

    /// The name to show for an operator: its stored or [given](Self::with_uid) uid, or else its id
    /// in hex.
    pub fn label(&self, operator: &Operator) -> String {
        self.uid(operator).map_or_else(|| operator.id().to_string(), str::to_owned)
    }

    /// Gives each SQL operator its node of the job's plan, and so names its
    /// [columns](crate::Schema::column_names). [`check`](Self::check) and
    /// [`like`](crate::Rewrite::like) compare columns by their meaning if both savepoints have a
    /// plan.
    ///
    /// An operator is matched by its uid, else by its name, else by its states and their types. One
    /// that fits several nodes gets none.
    ///
    /// # Errors
    ///
    /// The plan is not that of this job, or a header is missing or faulty.
    pub fn with_plan(self, plan: &SqlPlan) -> Result<Self> {
        self.read_headers();
        let mut candidates = Vec::new();
        for operator in &self.operators {
            let states = match operator.catalog() {
                Err(Error::Unsupported { .. }) => &[][..],
                catalog => &catalog?.states,
            };
            candidates.push(StoredOperator { metadata: operator.metadata(), states });
        }
        let nodes = sql::match_nodes(plan, &candidates)?;
        let operators = self.operators.iter().zip(nodes);
        let operators = operators.map(|(operator, node)| operator.with_plan_node(node)).collect();
        Ok(Self { operators, has_plan: true, ..self })
    }

    /// Whether a rewrite has converted this savepoint from the plan `from` to the plan `to`, so
    /// that `to` is the plan that describes it. A savepoint of Flink 1.x cannot record a
    /// conversion.
    pub fn was_converted(&self, from: &SqlPlan, to: &SqlPlan) -> bool {
        let wanted = Some((from.fingerprint(), to.fingerprint()));
        let mut names = self.operators.iter().filter_map(Operator::name);
        names.any(|name| OperatorName::new(name).conversion == wanted)
    }

    /// Reads and caches the headers of all operators, with prefetching, for work that needs them
    /// all. Errors are ignored here: that work gets them again when it asks for the headers.
    pub(crate) fn read_headers(&self) {
        let unread =
            Vec::from_iter(self.operators.iter().filter(|operator| !operator.has_catalog()));
        let headers = |operator: &&Operator| {
            Vec::from_iter(operator.metadata().subtasks.iter().flat_map(Subtask::headers))
        };
        let read_ahead = ReadAhead::new(unread.iter().map(headers));
        for (step, operator) in unread.iter().enumerate() {
            read_ahead.reach(step);
            if matches!(operator.catalog(), Err(Error::Io { .. })) {
                return;
            }
        }
    }

    /// The operator with this id.
    pub fn operator_with_id(&self, id: OperatorId) -> Option<&Operator> {
        Some(&self.operators[*self.metadata.positions.get(&id)?])
    }

    /// Whether some header has a version that Flink reads only from 1.18 on.
    pub(crate) fn needs_flink_1_18(&self) -> bool {
        *self.needs_flink_1_18.get_or_init(|| {
            let catalogs = self.operators.iter().filter_map(|operator| operator.catalog().ok());
            catalogs
                .flat_map(|catalog| &catalog.sources)
                .any(|source| source.header.needs_flink_1_18)
        })
    }

    pub(crate) fn has_plan(&self) -> bool {
        self.has_plan
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The path or the URL of its `_metadata`.
    pub fn location(&self) -> &str {
        &self.metadata.location
    }

    /// Whether this checkpoint was picked as the latest in a job's folder, rather than named.
    pub fn was_chosen_as_latest(&self) -> bool {
        self.is_latest
    }

    /// How the savepoint or checkpoint was taken.
    pub fn kind(&self) -> SavepointKind {
        self.metadata.kind
    }

    /// Its number among the job's checkpoints.
    pub fn checkpoint_id(&self) -> i64 {
        self.metadata.checkpoint_id
    }

    /// The version of its `_metadata`.
    pub fn metadata_version(&self) -> u32 {
        self.metadata.version
    }

    /// 1 if Flink 1.x wrote it, and 2 if 2.x did.
    pub fn flink_major_version(&self) -> u32 {
        if self.metadata.version < FIRST_VERSION_OF_FLINK_2 { 1 } else { 2 }
    }

    /// The Kryo of the Flink version that wrote the savepoint. Add the job's classes to it as
    /// needed.
    pub fn kryo(&self) -> Kryo {
        if self.flink_major_version() == 1 { Kryo::v2() } else { Kryo::v5() }
    }

    /// The size of what the job's checkpoint hooks have stored, which belongs to no operator.
    pub fn master_state_bytes(&self) -> u64 {
        metadata::total(self.metadata.master_states.iter().map(File::len))
    }

    /// Its operators, with or without state.
    pub fn operators(&self) -> &[Operator] {
        &self.operators
    }

    /// Finds an operator by its uid, its id in hex, its name, or a unique prefix of its id, in that
    /// order. A uid is looked up by its hash, so this also works for a savepoint of Flink 1.x.
    ///
    /// # Errors
    ///
    /// No operator matches, or several have that name or id prefix.
    pub fn operator(&self, wanted: &str) -> Result<&Operator> {
        let ids = [Some(OperatorId::of_uid(wanted)), OperatorId::from_hex(wanted)];
        // Try the id index first. The linear search below would make many edits quadratic.
        if let Some(operator) = ids.into_iter().flatten().find_map(|id| self.operator_with_id(id))
            && (operator.uid() == Some(wanted) || !self.metadata.uids.contains(wanted))
        {
            return Ok(operator);
        }
        let digits = wanted.to_ascii_lowercase();
        let is_start_of_id =
            |own: &Operator| !digits.is_empty() && own.id().to_string().starts_with(&digits);
        let has_name = |own: &Operator| {
            let without_mark = own.name().map(|name| OperatorName::new(name).text);
            [own.name(), without_mark, own.sql_description()].contains(&Some(wanted))
        };
        // A job can set an operator's id independently of its uid, so compare stored uids too.
        let tests: [&dyn Fn(&Operator) -> bool; 3] =
            [&|own| own.uid() == Some(wanted), &has_name, &is_start_of_id];
        for test in tests {
            match Vec::from_iter(self.operators.iter().filter(|own| test(own)))[..] {
                [] => {}
                [operator] => return Ok(operator),
                ref several => {
                    let names = labels(several.iter().copied());
                    return Err(Error::not_found(format_args!(
                        "`{wanted}` fits several operators: [{names}]; give a uid or a whole id"
                    )));
                }
            }
        }
        let names = labels(self.operators.iter().filter(|operator| operator.has_state()));
        Err(Error::not_found(format_args!(
            "no operator has the uid, the id or the name `{wanted}`; those with state are [{names}]"
        )))
    }

    /// The path or the URL of each file that it needs, starting with `_metadata`. No folder is
    /// listed, so files that only other checkpoints use are not among them.
    pub fn files(&self) -> Vec<String> {
        let names = self.metadata.files.iter().map(File::to_string);
        let mut listed = HashSet::new();
        let all = [self.location().to_owned()].into_iter().chain(names);
        all.filter(|name| listed.insert(name.clone())).collect()
    }

    /// Returns an error for each file that is missing or has the wrong size. Files that have
    /// already been read are skipped.
    pub fn check_file_sizes(&self) -> Vec<Error> {
        let mut reported = HashSet::new();
        let files = Vec::from_iter(self.metadata.files.iter().filter(|file| !file.is_verified()));
        let read_ahead = ReadAhead::new(files.iter().map(|file| [file.first(1)]));
        let failures = files.iter().enumerate().filter_map(|(step, file)| {
            read_ahead.reach(step);
            Some((file, file.verify().err()?))
        });
        failures
            .filter(|(file, _)| reported.insert(file.to_string()))
            .map(|(_, error)| error)
            .collect()
    }

    /// Verifies all block checksums of the RocksDB and ForSt databases, and returns an error for
    /// each database that fails. A scan checks only the blocks that it needs.
    pub fn check_databases(&self) -> Vec<Error> {
        let subtasks = self.metadata.operators.iter().flat_map(|operator| &operator.subtasks);
        let failures = subtasks.filter_map(|subtask| {
            let KeyedHandle::RocksDb(handle) = subtask.keyed_state.as_ref()? else { return None };
            handle.open().and_then(|database| database.verify()).err()
        });
        failures.collect()
    }
}

/// Lists operators for an error message. An operator without a uid gets its name after its id.
fn labels<'a>(operators: impl Iterator<Item = &'a Operator>) -> String {
    let label = |operator: &Operator| match (operator.uid(), operator.name()) {
        (None, Some(name)) => format!("{operator} ({name})"),
        _ => operator.to_string(),
    };
    Vec::from_iter(operators.map(label)).join(", ")
}

impl fmt::Debug for Savepoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Savepoint")
            .field("location", &self.location())
            .field("kind", &self.kind())
            .field("operators", &self.operators)
            .finish_non_exhaustive()
    }
}

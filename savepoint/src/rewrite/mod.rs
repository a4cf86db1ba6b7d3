//! Writes a new canonical savepoint, with edits, from any readable savepoint or checkpoint.
//!
//! The conversions are planned from the headers, and rejected if necessary, before a byte is
//! written.

mod columns;
mod conversion;
mod edits;
mod equal_rows;
mod expiry;
mod key_groups;
mod keyed;
mod like;
mod operator_state;
mod plan;
mod renaming;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use typeloom::sql::RowField;

use crate::check::Doubt;
use crate::classes::StoredClasses;
use crate::connectors::KafkaOffset;
use crate::entry::EntryParts;
use crate::error::{Error, Result};
use crate::metadata::{self, MetadataWriter, NewSubtask, OperatorId};
use crate::savepoint::Savepoint;
use crate::schema::Part;
use crate::sql::ColumnSource;
use crate::storage::NewFolder;
use edits::OperatorEdits;
use plan::OperatorPlan;

/// A set of edits to a savepoint, which are written out as a new savepoint.
///
/// Each edit refers to operators, states and types by their names in the input, and an edit that
/// matches nothing is an error. Whatever is not edited is copied as bytes.
///
/// ```no_run
/// use typeloom_savepoint::Savepoint;
///
/// let old = Savepoint::open("checkpoints/4b1c/chk-812")?;
/// let summary = old.rewrite().rename_uid("counter", "counts")?.write("savepoints/repaired")?;
/// println!("{summary}");
/// # Ok::<(), typeloom_savepoint::Error>(())
/// ```
pub struct Rewrite {
    input: Savepoint,
    edits: HashMap<OperatorId, OperatorEdits>,
    pub(crate) replaces_lists: bool,
    max_parallelism: Option<u32>,
    like: Option<Savepoint>,
    renamed_fields: Vec<(String, String)>,
    renamed_classes: Vec<(String, String)>,
    accepted: HashSet<Doubt>,
    /// The time of last access for values that need a new one, in milliseconds since 1970.
    now: i64,
    report: Box<dyn Fn(u64) + Send + Sync>,
}

/// What a [`Rewrite`] has done. It prints as one line for each change, and a line of totals.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// A description of each change.
    pub changes: Vec<String>,
    /// The keys to delete that their operator does not have, each with that operator's id in the
    /// input.
    pub missing_keys: Vec<(OperatorId, Vec<u8>)>,
    /// How many operators the new savepoint has.
    pub operators: usize,
    /// How many entries the new savepoint has.
    pub entries: u64,
    /// The total size of the new savepoint's files, in bytes.
    pub bytes: u64,
}

impl Savepoint {
    /// Starts a rewrite, which writes this savepoint's state to a new canonical savepoint. The
    /// input is never changed.
    pub fn rewrite(&self) -> Rewrite {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        Rewrite {
            input: self.clone(),
            edits: HashMap::new(),
            replaces_lists: false,
            max_parallelism: None,
            like: None,
            renamed_fields: Vec::new(),
            renamed_classes: Vec::new(),
            accepted: HashSet::new(),
            now: now.as_millis() as i64,
            report: Box::new(drop),
        }
    }
}

impl Rewrite {
    /// Moves an operator's state to another uid.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator, if it already has that uid or has been moved to another
    /// one, or if the uid is empty.
    pub fn rename_uid(&mut self, operator: &str, uid: &str) -> Result<&mut Self> {
        if uid.is_empty() {
            return Err(Error::refused(format_args!("the new uid of `{operator}` is empty")));
        }
        self.move_to(operator, OperatorId::of_uid(uid), Some(uid.into()))
    }

    /// Moves an operator's state to another id, given in hex, as for a new operator that has no
    /// uid.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator, if it already has that id or has been moved to another
    /// one, or if the id is not 32 hex digits.
    pub fn move_to_id(&mut self, operator: &str, id: &str) -> Result<&mut Self> {
        let malformed = || Error::refused(format_args!("`{id}` is no id, which has 32 hex digits"));
        self.move_to(operator, OperatorId::from_hex(id).ok_or_else(malformed)?, None)
    }

    pub(crate) fn deletes_keys_of(&self, operator: OperatorId) -> bool {
        self.edits.get(&operator).is_some_and(|edits| !edits.deleted_keys.is_empty())
    }

    pub(crate) fn new_job(&self) -> Option<&Savepoint> {
        self.like.as_ref()
    }

    fn move_to(
        &mut self,
        operator: &str,
        id: OperatorId,
        uid: Option<String>,
    ) -> Result<&mut Self> {
        let label = |id: OperatorId, uid: Option<String>| uid.unwrap_or_else(|| id.to_string());
        let (new, kind) = (label(id, uid.clone()), if uid.is_some() { "uid" } else { "id" });
        if self.input.operator(operator)?.id() == id {
            return Err(Error::not_found(format_args!(
                "`{new}` is that operator's {kind} already"
            )));
        }
        let moved_to = &mut self.edits_of(operator)?.moved_to;
        if let Some((other, uid)) = moved_to.clone().filter(|(other, _)| *other != id) {
            return Err(Error::refused(format_args!(
                "operator `{operator}` cannot become both `{}` and `{new}`",
                label(other, uid)
            )));
        }
        *moved_to = Some((id, uid));
        Ok(self)
    }

    /// Renames a state.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator or state, if the state has already been renamed to
    /// something else, if the new name is empty or unchanged, or if a timer service would get a
    /// name that Flink does not look for.
    pub fn rename_state(&mut self, operator: &str, from: &str, to: &str) -> Result<&mut Self> {
        const TIMERS: [&str; 2] = ["_timer_state/event_", "_timer_state/processing_"];
        self.input.operator(operator)?.state(from)?;
        let clock = |name: &str| TIMERS.into_iter().find(|start| name.starts_with(start));
        if to.is_empty() || to == from || clock(from) != clock(to) {
            let rule = "the new name must be another, and start with `_timer_state/` only as the old one does";
            return Err(Error::refused(format_args!("`{from}` cannot become `{to}`; {rule}")));
        }
        let first = self.edits_of(operator)?.renamed_states.entry(from.into()).or_insert(to.into());
        if first != to {
            return Err(Error::refused(format_args!(
                "state `{from}` cannot become both `{first}` and `{to}`"
            )));
        }
        Ok(self)
    }

    /// Renames a Java class in all states. `from` and `to` are binary names, such as
    /// `shop.Order$Item`. Renaming a class inside Kryo requires [`like`](Self::like), with the
    /// classes of both jobs.
    pub fn rename_class(&mut self, from: impl Into<String>, to: impl Into<String>) -> &mut Self {
        self.renamed_classes.push((from.into(), to.into()));
        self
    }

    /// Drops the values of a state with TTL that were last accessed before `time`, in milliseconds
    /// since 1970. A savepoint does not store the time to live, so [`like`](Self::like) needs this
    /// edit to switch TTL off.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator or state, if the state has no TTL, or if it has already
    /// been given a different time.
    pub fn expire_before(&mut self, operator: &str, state: &str, time: i64) -> Result<&mut Self> {
        if !self.input.operator(operator)?.state(state)?.schema().has_ttl() {
            let reason = format!("state `{state}` has no TTL, and so no times of last access");
            return Err(Error::not_found(reason));
        }
        if *self.edits_of(operator)?.expiries.entry(state.into()).or_insert(time) != time {
            let reason = format!("state `{state}` has two times to expire before");
            return Err(Error::refused(reason));
        }
        Ok(self)
    }

    /// Makes a `KafkaSource` resume from `offset` in one of its partitions.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator, if it has stored no offset for that partition, or if the
    /// new offset is past its stopping offset.
    pub fn set_offset(
        &mut self,
        operator: &str,
        topic: &str,
        partition: u32,
        offset: KafkaOffset,
    ) -> Result<&mut Self> {
        let source = self.input.operator(operator)?.clone();
        self.edits_of(operator)?.offsets.set(&source, topic, partition, offset)?;
        Ok(self)
    }

    /// Drops an operator and all its state.
    ///
    /// # Errors
    ///
    /// Fails if no operator has this uid or id.
    pub fn drop_operator(&mut self, operator: &str) -> Result<&mut Self> {
        self.edits_of(operator)?.is_dropped = true;
        Ok(self)
    }

    /// Drops one state of an operator.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator or state.
    pub fn drop_state(&mut self, operator: &str, name: &str) -> Result<&mut Self> {
        self.input.operator(operator)?.state(name)?;
        self.edits_of(operator)?.dropped_states.insert(name.into());
        Ok(self)
    }

    /// Deletes all state and timers of one key, given as the bytes that its
    /// [serializer](crate::Schema::serializer) writes. Writing the savepoint fails if the operator
    /// has none of the keys to delete.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator, if it has no keyed state, or if the bytes are not a key
    /// of its type.
    pub fn delete_key(&mut self, operator: &str, key: &[u8]) -> Result<&mut Self> {
        let found = self.input.operator(operator)?.clone();
        self.edits_of(operator)?.delete_key(&found, key)?;
        Ok(self)
    }

    /// Adds or replaces an entry, which is held in memory until it is written.
    ///
    /// The elements that are put into an operator's list together replace the whole list of their
    /// subtask. To put fewer elements than the list has, call
    /// [`replace_lists`](Self::replace_lists).
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator or state, if the parts do not fit the state, or if the
    /// entry has already been put.
    pub fn put(&mut self, operator: &str, state: &str, entry: EntryParts) -> Result<&mut Self> {
        let found = self.input.operator(operator)?.clone();
        let now = self.now;
        self.edits_of(operator)?.put(&found, state, entry, now)?;
        Ok(self)
    }

    /// Lets [`put`](Self::put) shorten an operator's list, and so drop the elements that are not
    /// put.
    pub fn replace_lists(&mut self) -> &mut Self {
        self.replaces_lists = true;
        self
    }

    /// Changes the max parallelism, and moves each key to its new key group. Operators that cannot
    /// run in parallel keep their single key group.
    pub fn max_parallelism(&mut self, key_groups: u32) -> &mut Self {
        self.max_parallelism = Some(key_groups);
        self
    }

    /// Converts each state to the serializers in `new`, a savepoint of the new job, and writes the
    /// result for that job's version of Flink. Records are read with the input's config, and
    /// written with the config of `new`.
    pub fn like(&mut self, new: &Savepoint) -> &mut Self {
        self.like = Some(new.clone());
        self
    }

    /// Renames a field when [`like`](Self::like) converts the state. See
    /// [`typeloom::Migration::rename_field`].
    pub fn rename_field(&mut self, from: impl Into<String>, to: impl Into<String>) -> &mut Self {
        self.renamed_fields.push((from.into(), to.into()));
        self
    }

    /// Sets the source of each column of a SQL state's new row, for [`like`](Self::like). The row
    /// is the state's value or, if the value is not a row, its map key. This mapping overrides any
    /// plans.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operator or state, or if its columns have already been mapped.
    pub fn map_columns(
        &mut self,
        operator: &str,
        state: &str,
        sources: Vec<ColumnSource>,
    ) -> Result<&mut Self> {
        self.input.operator(operator)?.state(state)?;
        let column_maps = &mut self.edits_of(operator)?.column_maps;
        if column_maps.contains_key(state) {
            return Err(Error::refused(format_args!("the columns of `{state}` are mapped twice")));
        }
        column_maps.insert(state.into(), sources);
        Ok(self)
    }

    /// Returns the columns that [`map_columns`](Self::map_columns) must fill, given the edits so
    /// far.
    ///
    /// # Errors
    ///
    /// Fails if the state has no SQL row, in the input or in the savepoint given to
    /// [`like`](Self::like).
    pub fn new_columns(&self, operator: &str, state: &str) -> Result<Vec<RowField>> {
        let old = self.input.operator(operator)?;
        let no_row = |job| {
            Error::not_found(format_args!("in the {job} job, `{state}` has no SQL row to map"))
        };
        let part = old.state(state)?.schema().row_part().ok_or_else(|| no_row("old"))?;
        let edits = self.edits.get(&old.id());
        let id = edits.and_then(|edits| edits.moved_to.as_ref()).map_or(old.id(), |(id, _)| *id);
        let new = self.like.as_ref().and_then(|new| new.operator_with_id(id));
        let name = edits.map_or(state, |edits| edits.new_name(state));
        let new_state = new.ok_or_else(|| no_row("new"))?.state(name)?;
        new_state.schema().columns(part).ok_or_else(|| no_row("new"))
    }

    /// Accepts one kind of risk that the savepoints cannot rule out, so that [`like`](Self::like)
    /// converts the state anyway.
    pub fn accept(&mut self, doubt: Doubt) -> &mut Self {
        self.accepted.insert(doubt);
        self
    }

    /// Sets a callback that is periodically told roughly how many of the input's [stored
    /// bytes](crate::Operator::stored_bytes) have been read.
    pub fn on_progress(&mut self, report: impl Fn(u64) + Send + Sync + 'static) -> &mut Self {
        self.report = Box::new(report);
        self
    }

    /// Does a dry run: plans everything that [`write`](Self::write) does before it copies the first
    /// entry. It also reads the Kryo data that is to be converted, since no header shows whether
    /// the given classes are enough to read it.
    ///
    /// # Errors
    ///
    /// Fails if planning finds a problem that would make [`write`](Self::write) fail. Some
    /// problems, such as a bad entry, are found only while writing.
    pub fn plan(&self) -> Result<()> {
        for plan in plan::all(self, &mut Vec::new())? {
            key_groups::Placement::new(&plan)?;
            for conversion in plan.conversions() {
                let name = &conversion.old.name;
                if let Some(part) =
                    Part::ALL.into_iter().find(|&part| conversion.converts_kryo(part))
                {
                    StoredClasses::read(plan.operator, [&**name], part)
                        .map_err(|error| plan.bad_entry(name, error))?;
                }
            }
        }
        Ok(())
    }

    /// Writes the savepoint into a new folder, which is a path or a URL. `_metadata` is written
    /// last. A local folder is no more widely [readable](crate::Readers) than the input.
    ///
    /// # Errors
    ///
    /// Fails if the folder exists, a file cannot be read or written, an edit matches nothing, or
    /// Flink would lose or misread something. Anything already written is then removed.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Summary> {
        let mut changes = Vec::new();
        let plans = plan::all(self, &mut changes)?;
        let input = self.input.metadata();
        let version = self.like.as_ref().unwrap_or(&self.input).metadata_version();
        let mut run = RewriteRun {
            rewrite: self,
            folder: NewFolder::create(folder.as_ref(), &self.input.files())?,
            summary: Summary { changes, operators: plans.len(), ..Summary::default() },
            read_bytes: 0,
        };
        let mut metadata = MetadataWriter::new(
            &mut run.folder,
            version,
            input.checkpoint_id,
            &input.master_states,
            plans.len(),
        )?;
        for plan in &plans {
            metadata.operator(&plan.target, run.operator(plan)?.into_iter())?;
        }
        run.summary.bytes += metadata.finish()?;
        run.folder.keep();
        Ok(run.summary)
    }

    fn edits_of(&mut self, operator: &str) -> Result<&mut OperatorEdits> {
        let id = self.input.operator(operator)?.id();
        let edits = self.edits.entry(id).or_default();
        edits.label = Some(operator.into());
        Ok(edits)
    }
}

/// A rewrite that is being written.
struct RewriteRun<'a> {
    rewrite: &'a Rewrite,
    folder: NewFolder,
    summary: Summary,
    /// The stored size of the sources that are done.
    read_bytes: u64,
}

impl RewriteRun<'_> {
    fn operator(&mut self, plan: &OperatorPlan<'_>) -> Result<BTreeMap<u32, NewSubtask>> {
        let mut subtasks = BTreeMap::<_, NewSubtask>::new();
        let old = plan.operator.metadata().subtasks.iter();
        for subtask in old.filter(|subtask| subtask.index < plan.target.parallelism) {
            subtasks.entry(subtask.index).or_default().is_finished = subtask.is_finished;
        }
        for (index, file) in self.keyed_state(plan)? {
            self.summary.bytes += file.size;
            subtasks.entry(index).or_default().keyed_state = Some(file);
        }
        for (index, file) in self.operator_state(plan)? {
            self.summary.bytes += file.size;
            subtasks.entry(index).or_default().operator_state = Some(file);
        }
        let lost = subtasks.iter().find(|(_, subtask)| {
            subtask.is_finished
                && (subtask.keyed_state.is_some() || subtask.operator_state.is_some())
        });
        match lost {
            Some((index, _)) => Err(plan.refusal(format_args!(
                "state would go to subtask {index}, which has finished and so can have none"
            ))),
            None => Ok(subtasks),
        }
    }

    /// Reports progress. `share` is the fraction that has been read of the current source, which
    /// has `size` bytes.
    fn report(&self, share: f64, size: u64) {
        (self.rewrite.report)(metadata::total([self.read_bytes, (share * size as f64) as u64]));
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.changes.iter().try_for_each(|change| writeln!(f, "{change}"))?;
        let operators = counted(self.operators as u64, "operator", "operators");
        write!(f, "wrote {operators} with {}, in {} bytes", entries(self.entries), self.bytes)
    }
}

impl fmt::Debug for Rewrite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edited: HashSet<_> = self.edits.keys().collect();
        let mut debug = f.debug_struct("Rewrite");
        debug
            .field("input", &self.input.location())
            .field("edited", &edited)
            .finish_non_exhaustive()
    }
}

fn entries(count: u64) -> String {
    counted(count, "entry", "entries")
}

fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

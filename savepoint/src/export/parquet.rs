//! One state as a Parquet file, with a column for each field that its JSON lines have.

use std::io::Write;
use std::mem::take;

use typeloom::backend::Input;
use typeloom::{Rules, TypeInformation, Types, Value, Verdict};
use typeloom_arrow::{BatchBuilder, Cells, Columns, ParquetWriter, RecordBatch};

use super::losses::Losses;
use super::plan::{ExportOptions, OperatorExport};
use crate::entry::{RawEntry, Times};
use crate::error::{Error, Result};
use crate::parallel::Scans;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::scan::Scan;
use crate::schema::{Part, Schema, StateKind};
use crate::serializers::without_watermarks;
use crate::settings::{OPERATOR, STATE};
use crate::state::State;
use crate::threads::{CHUNK, Sender};

#[derive(Clone, Copy)]
enum ExportColumn {
    Subtask,
    Part(Part),
    Timestamp,
    KeyGroup,
    LastAccess,
}

pub fn write(
    savepoint: &Savepoint,
    jobs: &[OperatorExport],
    wanted: &ExportOptions,
    problems: &mut Problems,
    out: impl Write,
) -> Result<()> {
    if !problems.is_empty() {
        return Ok(());
    }
    let (job, state) = only_state(jobs)?;
    let in_state = |error| {
        Error::invalid_input(format!(
            "state `{}` of operator `{}`: {error}",
            state.name(),
            job.label
        ))
    };
    expect_one_type(state, savepoint).map_err(in_state)?;
    let columns = ExportColumn::all(state.schema(), wanted.details);
    let types = columns.iter().map(|column| Ok((column.name(), column.ty(state.schema())?)));
    let types = types.collect::<Result<Vec<_>>>();
    let mut types =
        Columns::new(savepoint.config(), types.map_err(|error| in_state(error.to_string()))?)?;
    for part in [Part::Key, Part::Namespace, Part::MapKey] {
        types.mark_as_key(part.name());
    }

    if wanted.is_for_spark {
        types.keep_to_spark();
    }
    let table = ExportTable::new(state, columns);

    // Some column types need a first pass over all values: for example to find the scale of a
    // decimal, or whether any value is a watermark.
    let needs_survey = types.needs_survey() || state.schema().has_stream_elements();
    let passes = if needs_survey { 2 } else { 1 };
    let mut scans = Scans::new(savepoint, vec![&job.operator; passes]);
    let selected = (&job.operator, &job.selection);
    let mut losses = Losses::default();
    if needs_survey {
        let unsurveyed = types.clone();
        let work = |scan, _: Sender<'_, ()>| table.survey(scan, unsurveyed.clone());
        scans.in_pieces(selected, work, Ok, |(surveyed, later)| {
            types.merge(&surveyed);
            losses.merge(later);
        })?;
        take(&mut losses).report(job, problems);
    }
    if !problems.is_empty() {
        return Ok(());
    }
    let mut writer = ParquetWriter::new(out, types.clone())?;
    let work = |scan, send: Sender<'_, _>| {
        table.build_batches(scan, BatchBuilder::new(types.clone()), send)
    };
    scans.in_pieces(
        selected,
        work,
        |batch| Ok(writer.write_batch(&batch)?),
        |later| losses.merge(later),
    )?;
    losses.report(job, problems);
    // Omit the footer after a problem, so that no tool mistakes output that has already gone into a
    // pipe for the whole state.
    if problems.is_empty() {
        writer.finish()?;
    }
    Ok(())
}

/// How the entries of one state become rows.
struct ExportTable<'a> {
    columns: Vec<ExportColumn>,
    /// The index of each part's column.
    indexes: [Option<usize>; Part::ALL.len()],
    /// The subtask schemas whose types exactly match the columns, which come from the schema of the
    /// state as a whole.
    exact: Vec<&'a Schema>,
}

impl<'a> ExportTable<'a> {
    fn new(state: &'a State, columns: Vec<ExportColumn>) -> Self {
        let has_same_types = |schema: &&Schema| {
            let info = |schema: &Schema, part| {
                schema.snapshot(part).ok().map(|own| own.type_information().clone())
            };
            !schema.has_stream_elements()
                && Part::ALL
                    .into_iter()
                    .all(|part| info(schema, part) == info(state.schema(), part))
        };
        let index_of = |part| {
            columns.iter().position(|own| matches!(own, ExportColumn::Part(own) if *own == part))
        };
        let exact = state.schemas().into_iter().filter(has_same_types).collect();
        Self { indexes: Part::ALL.map(index_of), columns, exact }
    }

    fn survey(&self, scan: Scan, mut types: Columns) -> Result<(Columns, Losses)> {
        let mut times = Times::default();
        let losses = Losses::of(scan, |raw| {
            let surveyed = types.survey_with(|cells| self.fill(raw, &mut times, cells));
            Ok(surveyed.map_err(|error| raw.blame(error)))
        })?;
        Ok((types, losses))
    }

    fn build_batches(
        &self,
        scan: Scan,
        mut batch: BatchBuilder,
        send: Sender<'_, RecordBatch>,
    ) -> Result<Losses> {
        let mut times = Times::default();
        let mut unchecked_bytes = 0;
        // A batch has a fixed cost per column, so a wide table gets larger batches.
        let full = CHUNK.max(batch.columns().schema().flattened_fields().len() << 10);
        let losses = Losses::of(scan, |raw| {
            let pushed = batch.push_with(|cells| self.fill(raw, &mut times, cells));
            // Measuring a batch visits each of its buffers, so it is not done after every entry.
            unchecked_bytes += raw.size() as usize;
            if unchecked_bytes > CHUNK / 8 {
                unchecked_bytes = 0;
                let bytes = batch.bytes();
                if bytes >= full {
                    send(batch.finish()?, bytes)?;
                }
            }
            Ok(pushed.map_err(|error| raw.blame(error)))
        })?;
        send(batch.finish()?, 0)?;
        Ok(losses)
    }

    #[inline]
    fn fill(
        &self,
        raw: &RawEntry<'_>,
        times: &mut Times,
        cells: &mut Cells<'_>,
    ) -> typeloom::Result<()> {
        let schema = raw.schema();
        let is_list = schema.kind() == StateKind::List;
        let is_exact = self.exact.iter().any(|&own| std::ptr::eq(own, schema));
        raw.read_parts(times, |part, input| {
            let serializer = schema.dynamic(part)?;
            let Some(index) = self.indexes[part as usize] else {
                return serializer.skip(input).map(drop);
            };
            let is_element = is_list && part == Part::Value;
            if is_exact {
                serializer.read_with(input, |record| put(cells, index, is_element, record))
            } else {
                // This subtask's types differ from the columns, so decode a `Value`, whose fields
                // are matched by name.
                put(cells, index, is_element, &serializer.deserialize_next(input)?)
            }
        })?;
        for (index, column) in self.columns.iter().enumerate() {
            match column {
                ExportColumn::Part(Part::Value) if is_list => cells.end_list(index)?,
                ExportColumn::Part(_) => {}
                ExportColumn::Subtask => cells.set(index, &Value::Int(raw.subtask() as i32))?,
                ExportColumn::Timestamp => cells.set(index, &Value::from(times.timer))?,
                ExportColumn::KeyGroup => {
                    cells.set(index, &Value::from(raw.key_group().map(|group| group as i32)))?
                }
                ExportColumn::LastAccess if is_list => {
                    for &time in &times.last_access {
                        cells.append(index, &Value::Long(time))?;
                    }
                    cells.end_list(index)?
                }
                ExportColumn::LastAccess => {
                    cells.set(index, &Value::from(times.last_access.first().copied()))?
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn put(
    cells: &mut Cells<'_>,
    index: usize,
    is_element: bool,
    input: impl Input,
) -> typeloom::Result<()> {
    if is_element { cells.append(index, input) } else { cells.set(index, input) }
}

fn only_state(jobs: &[OperatorExport]) -> Result<(&OperatorExport, &State)> {
    let selected = jobs.iter().flat_map(|job| job.selected_states().map(move |state| (job, state)));
    match Vec::from_iter(selected)[..] {
        [only] => Ok(only),
        ref all => Err(Error::invalid_request(format_args!(
            "a Parquet file holds one state, and {} are selected; choose with `{OPERATOR}` and `{STATE}`",
            all.len()
        ))),
    }
}

/// Fails if the subtasks disagree on the type of a column. They may know different subclasses.
fn expect_one_type(state: &State, savepoint: &Savepoint) -> std::result::Result<(), String> {
    let main = state.schema();
    for (other, part) in
        state.schemas().into_iter().flat_map(|other| Part::ALL.map(|part| (other, part)))
    {
        let (Ok(own), Ok(wanted)) = (other.snapshot(part), main.snapshot(part)) else { continue };
        let is_same = own.type_information() == wanted.type_information();
        if !is_same
            && savepoint.config().check_compatibility(own, wanted, Rules::Flink).verdict()
                != Verdict::AsIs
        {
            let name = part.name();
            return Err(format!(
                "its subtasks have different types of {name}; export it as JSON Lines"
            ));
        }
    }
    Ok(())
}

impl ExportColumn {
    fn all(schema: &Schema, details: bool) -> Vec<Self> {
        let kind = schema.kind();
        // The global window has no value, so it gets no column.
        let is_void =
            |part| schema.snapshot(part).is_ok_and(|own| *own.type_information() == Types::void());
        let has_column =
            |&part: &Part| schema.has(part) && !(part == Part::Namespace && is_void(part));
        let mut columns = Vec::from_iter((!kind.is_keyed()).then_some(Self::Subtask));
        columns.extend(Part::ALL.into_iter().filter(has_column).map(Self::Part));
        columns.extend((kind == StateKind::Timer).then_some(Self::Timestamp));
        columns.extend((details && kind.is_keyed()).then_some(Self::KeyGroup));
        columns.extend((details && schema.has_ttl()).then_some(Self::LastAccess));
        columns
    }

    fn name(self) -> &'static str {
        match self {
            Self::Subtask => "subtask",
            Self::Part(part) => part.name(),
            Self::Timestamp => "timestamp",
            Self::KeyGroup => "key_group",
            Self::LastAccess => "last_access",
        }
    }

    fn ty(self, schema: &Schema) -> Result<TypeInformation> {
        let ty = match self {
            Self::Subtask | Self::KeyGroup => Types::int(),
            // The type leaves out watermarks. If one does occur, the column falls back to JSON.
            Self::Part(part) => {
                without_watermarks(&schema.named_snapshot(part)?)?.type_information().clone()
            }
            Self::Timestamp | Self::LastAccess => Types::long(),
        };
        let is_per_element = matches!(self, Self::Part(Part::Value) | Self::LastAccess);
        Ok(if is_per_element && schema.kind() == StateKind::List { Types::list(ty) } else { ty })
    }
}

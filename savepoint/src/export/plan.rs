//! Decides which operators, states and keys an export reads.

use std::ops::Range;

use typeloom_json::Json;

use crate::error::{Error, Result};
use crate::json;
use crate::operator::Operator;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::scan::Selection;
use crate::schema::{Part, Schema};
use crate::settings::KEY;
use crate::state::State;

/// What an export reads from one operator.
pub struct OperatorExport {
    pub operator: Operator,
    pub label: String,
    /// All the operator's states, selected or not, since entries refer to them by index.
    pub states: Vec<State>,
    pub selection: Selection,
}

impl OperatorExport {
    pub fn selected_states(&self) -> impl Iterator<Item = &State> {
        self.states.iter().filter(|state| self.selection.includes(state.name(), state.schema()))
    }
}

/// What the user has asked for.
#[derive(Debug, Default)]
pub struct ExportOptions {
    pub operator: Option<String>,
    pub state: Option<String>,
    pub key: Option<String>,
    pub key_groups: Option<Range<u32>>,
    pub details: bool,
    pub raw: bool,
    pub is_for_spark: bool,
}

impl ExportOptions {
    pub fn has_whole_operators(&self) -> bool {
        self.state.is_none() && self.key.is_none() && self.key_groups.is_none()
    }

    pub fn nothing_found(&self) -> String {
        let place = if self.key_groups.is_some() { " in those key groups" } else { "" };
        match &self.key {
            Some(key) => format!("no entry{place} has the key {key}"),
            None => format!("there are no entries{place}"),
        }
    }
}

/// Returns what to read from each selected operator. A selection that matches nothing is an error,
/// since empty output would look like a valid answer.
pub fn jobs(
    savepoint: &Savepoint,
    wanted: &ExportOptions,
    problems: &mut Problems,
    notes: &mut Vec<String>,
) -> Result<Vec<OperatorExport>> {
    let operators = match &wanted.operator {
        Some(uid_or_id) => vec![savepoint.operator(uid_or_id)?.clone()],
        None => {
            savepoint.read_headers();
            savepoint.operators().to_vec()
        }
    };
    if let ([operator], Some(name)) = (&operators[..], &wanted.state) {
        operator.state(name)?;
    }
    let mut selection = wanted.state.iter().fold(Selection::default(), Selection::state);
    if let Some(key_groups) = &wanted.key_groups {
        selection = selection.key_groups(key_groups.clone());
    }

    let mut jobs = Vec::new();
    for operator in operators {
        let Some(states) = problems.states_of(&operator)? else { continue };
        let label = savepoint.label(&operator);
        let raw_bytes = operator.raw_bytes()?;
        if raw_bytes > 0 && wanted.has_whole_operators() {
            problems.add(format_args!(
                "operator `{label}` has {raw_bytes} bytes of raw state, which only its own code can read"
            ));
        }
        jobs.push(OperatorExport { operator, label, states, selection: selection.clone() });
    }
    if wanted.has_whole_operators() {
        return Ok(jobs);
    }

    let first_group = wanted.key_groups.as_ref().map_or(0, |key_groups| key_groups.start);
    let fits = |state: &State| wanted.key.is_none() || state.kind().is_keyed();
    jobs.retain(|job| {
        job.selected_states().any(fits) && first_group < job.operator.max_parallelism()
    });
    if jobs.is_empty() && problems.is_empty() {
        return Err(Error::invalid_request(no_match(wanted)));
    }
    match &wanted.key {
        Some(json) => with_key(jobs, json, problems, notes),
        None => Ok(jobs),
    }
}

fn no_match(wanted: &ExportOptions) -> String {
    let keyed = if wanted.key.is_some() || wanted.key_groups.is_some() { "keyed " } else { "" };
    let named = wanted.state.as_ref().map(|name| format!(" named `{name}`")).unwrap_or_default();
    let place = if wanted.key_groups.is_some() { " in those key groups" } else { "" };
    format!("there is no {keyed}state{named}{place}; inspecting the savepoint shows what there is")
}

/// Keeps the operators whose key type accepts `json`, and narrows each selection to that key.
fn with_key(
    jobs: Vec<OperatorExport>,
    json: &str,
    problems: &mut Problems,
    notes: &mut Vec<String>,
) -> Result<Vec<OperatorExport>> {
    let json = Json::parse(json).map_err(|error| {
        Error::invalid_request(format_args!(
            "{KEY}: {error}; a string needs its quotes, as in '\"alice\"'"
        ))
    })?;
    let mut narrowed = Vec::new();
    let mut misfits = Vec::new();
    for job in jobs {
        let Some(keyed) = job.states.iter().find(|state| state.kind().is_keyed()) else { continue };
        match encode_key(json, keyed.schema()) {
            Ok(Ok(key)) => {
                narrowed.push(OperatorExport { selection: job.selection.key(key), ..job })
            }
            Ok(Err(error)) => {
                misfits.push(format!("{KEY} is no key of operator `{}`: {error}", job.label))
            }
            Err(cause) => {
                problems.add_caused(format_args!("the keys of operator `{}`", job.label), cause)
            }
        }
    }
    if narrowed.is_empty() && problems.is_empty() {
        return Err(Error::invalid_request(misfits.join("\n  ")));
    }
    notes.extend(misfits);
    Ok(narrowed)
}

/// Serializes a key that is given as JSON. The outer error means that the key's serializer cannot
/// be used, and the inner error that the JSON does not fit the key's type.
fn encode_key(json: Json<'_>, schema: &Schema) -> Result<typeloom::Result<Vec<u8>>> {
    let serializer = schema.serializer(Part::Key)?;
    let parser = json::parser(schema, Part::Key)?;
    let mut key = Vec::new();
    Ok(parser.write(json, serializer, &mut key).map(|()| key))
}

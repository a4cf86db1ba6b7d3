//! The keys to delete.

use std::io::Read;

use super::codec::EntryCodec;
use super::file::for_each_value;
use super::keys::GivenKeys;
use crate::error::{Error, Result};
use crate::operator::Operator;
use crate::parallel::Scans;
use crate::rewrite::Summary;
use crate::savepoint::Savepoint;
use crate::scan::{Found, Selection};
use crate::schema::Part;
use crate::state::State;
use typeloom_json::Json;

struct Deletion {
    /// The file and the line of the key, as a prefix for messages.
    origin: String,
    is_stored: bool,
}

/// Reads the keys in `source`, and serializes them as keys of the operator `name`.
pub fn keys(
    savepoint: &Savepoint,
    name: &str,
    file: &str,
    source: impl Read,
) -> Result<Vec<Vec<u8>>> {
    let operator = savepoint.operator(name)?;
    let Some(keyed) = keyed_state(operator)? else {
        return Err(Error::invalid_request(format_args!("operator `{name}` has no keyed state")));
    };
    let codec = EntryCodec::new(keyed, &[Part::Key]);
    let mut doubtful = GivenKeys::default();
    let mut records = Vec::new();
    for_each_value(savepoint, (file, source), |origin, json| {
        records.push(codec.record(Part::Key, json, None)?);
        if json.leaves().any(may_be_damaged) {
            let printed = codec.reprint(Part::Key, json);
            if doubtful.get_mut(&printed).is_none() {
                let deletion = Deletion { origin: origin.into(), is_stored: false };
                doubtful.insert(json.text().into(), &printed, deletion);
            }
        }
        Ok(())
    })?;
    if doubtful.all.is_empty() {
        return Ok(records);
    }
    find_stored(savepoint, operator, &codec, &mut doubtful)?;
    for key in &doubtful.all {
        let origin = &key.data.origin;
        key.check_rounding().map_err(|error| Error::from(error).behind(origin))?;
        if let Some(stored) = key.near_misses.first()
            && !key.data.is_stored
            && key.given().leaves().any(has_outer_space)
        {
            return Err(Error::invalid_input(format!(
                "{origin}operator `{name}` has no key {}, but it has {stored}; remove the white \
                 space, such as the CR that `jq -R .` keeps from a Windows file",
                key.given().text()
            )));
        }
    }
    Ok(records)
}

/// Whether a part of a key may have been rounded, or may have stray white space such as a line
/// ending.
fn may_be_damaged(leaf: Json<'_>) -> bool {
    const EXACT_BELOW: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let is_large = leaf.text().parse().is_ok_and(|number: f64| number.abs() >= EXACT_BELOW);
    is_large || has_outer_space(leaf)
}

fn has_outer_space(leaf: Json<'_>) -> bool {
    leaf.is_string() && leaf.string().is_ok_and(|text| text.trim() != text)
}

fn find_stored(
    savepoint: &Savepoint,
    operator: &Operator,
    codec: &EntryCodec,
    keys: &mut GivenKeys<Deletion>,
) -> Result<()> {
    let keyed = Selection::default().key_groups(0..operator.max_parallelism());
    let mut scan = Scans::new(savepoint, [operator]).start(operator, &keyed)?;
    while let Some(found) = scan.advance()? {
        // Skip a key that `export` cannot print, since no given key can have been copied from it.
        if let Found::Entry(entry) = found
            && let Ok(printed) = codec.print_record(codec.state.schema(), Part::Key, entry.key()?)
            && let Some(deletion) = keys.match_stored(&printed)
        {
            deletion.is_stored = true;
        }
    }
    Ok(())
}

pub fn missing_keys(savepoint: &Savepoint, summary: &Summary) -> Result<Vec<String>> {
    let mut sentences = Vec::new();
    for keys in summary.missing_keys.chunk_by(|a, b| a.0 == b.0) {
        let operator = savepoint.operator(&keys[0].0.to_string())?;
        let Some(keyed) = keyed_state(operator)? else { continue };
        let codec = EntryCodec::new(keyed, &[Part::Key]);
        for (_, key) in keys {
            let key = codec.print_record(codec.state.schema(), Part::Key, key)?;
            let label = savepoint.label(operator);
            sentences.push(format!("operator `{label}` has no key {key}"));
        }
    }
    Ok(sentences)
}

/// Returns the first keyed state. All keyed states of an operator share one key type.
fn keyed_state(operator: &Operator) -> Result<Option<State>> {
    Ok(operator.states()?.into_iter().find(|state| state.kind().is_keyed()))
}

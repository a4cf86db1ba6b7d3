//! Checks whether a source or a sink is still the same connector.
//!
//! All connectors store plain bytes under the same state names, and nothing names the connector.
//! Only the version and the layout of the bytes tell connectors apart.

use typeloom::Value;

use super::{Doubt, Finding, Fix, Severity};
use crate::connectors::{SPLITS, WRITER_STATE, is_file_enumerator, is_kafka_enumerator};
use crate::entry::DynamicEntry;
use crate::error::Result;
use crate::operator::Operator;
use crate::scan::{Found, Selection};
use crate::schema::Part;

/// The states whose elements start with the version of a connector's serializer.
const VERSIONED_STATES: [&str; 2] = [SPLITS, WRITER_STATE];

/// The format of the state that a source's enumerator has stored.
#[derive(Clone, Copy, PartialEq)]
struct EnumeratorFormat {
    connector: &'static str,
    version: i32,
}

pub(super) fn compare(old: &Operator, new: &Operator) -> Result<Option<Finding>> {
    if old.coordinator_bytes() > Some(0) && new.coordinator_bytes().is_none() {
        let message = "its coordinator has state, such as a source's splits, and the new operator has no coordinator";
        let finding = Severity::Lost.saying(message, "give the new operator another uid");
        return Ok(Some(finding.fixed_by(Fix::DropOperator)));
    }
    let finding = |difference: String| {
        Doubt::Serializer
            .unknown(
                format!("{difference}. Another connector fails on these bytes, or runs and reads nothing"),
                "if it is another one, give it another uid, and drop this state",
            )
            .fixed_by(Fix::DropOperator)
    };
    if let Some((before, after)) = enumerator(old)?.zip(enumerator(new)?) {
        // Each version of the Kafka connector can read the state of earlier versions.
        let is_upgrade = before.connector == KAFKA && before.version < after.version;
        if before.connector != after.connector || (before != after && !is_upgrade) {
            return Ok(Some(finding(format!(
                "the source's state is that of {} in version {}, and the new job's that of {} in version {}",
                before.connector, before.version, after.connector, after.version
            ))));
        }
    }
    for state in VERSIONED_STATES {
        let versions = first_version(old, state)?.zip(first_version(new, state)?);
        if let Some((before, after)) = versions.filter(|(before, after)| before != after) {
            let difference = format!("`{state}` has version {before}, and in the new job {after}");
            return Ok(Some(finding(difference)));
        }
    }
    Ok(None)
}

const KAFKA: &str = "a Kafka source";

/// Identifies the format of the enumerator's state. Returns `None` unless the operator is a source
/// whose enumerator has stored something.
fn enumerator(operator: &Operator) -> Result<Option<EnumeratorFormat>> {
    let Some(stored) = operator.enumerator_state()? else { return Ok(None) };
    let connector = if is_file_enumerator(&stored) {
        "a file source"
    } else if is_kafka_enumerator(&stored) {
        KAFKA
    } else {
        "some connector"
    };
    Ok(Some(EnumeratorFormat { connector, version: stored.version }))
}

fn first_version(operator: &Operator, state: &str) -> Result<Option<i32>> {
    let mut scan = operator.scan(&Selection::default().state(state))?;
    let mut element = DynamicEntry::default();
    let Some(Found::Entry(entry)) = scan.advance()? else { return Ok(None) };
    Ok(match (entry.decode_into(&mut element), element.get(Part::Value)) {
        (Ok(()), Value::Bytes(bytes)) => bytes.first_chunk().copied().map(i32::from_be_bytes),
        _ => None,
    })
}

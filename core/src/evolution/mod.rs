//! Whether one snapshot's serializer can read another's records, and how a type reads and writes
//! a layout that is not its own.

mod adapters;
mod backends;
mod binding;
mod flink_rules;
mod foreign;
mod matching;
mod records;
mod report;
pub(crate) mod snapshot;
mod variants;

use binding::Matching;
pub use report::{Change, Compatibility, Rules, UncheckedPart, Verdict};

use crate::bytes::wire::Flag;
use crate::descriptor::TypeInformation;
use crate::error::{Error, ErrorKind, Result};
use crate::evolution::snapshot::Snapshot;
use crate::policy::{Plan, Policy};

/// Whether records that were written under `old` can be read under `new`.
pub fn check(old: &Snapshot, new: &Snapshot, rules: Rules, policy: &Policy) -> Compatibility {
    let changes = match rules {
        Rules::Flink => flink_rules::changes(old, new, policy),
        Rules::Default | Rules::Key => {
            let matching =
                Matching::new(old, Flag::None, new.type_information(), new.facts(), policy);
            let mut changes = matching.describing().changes();
            changes.extend(backends::lacking(old, new, &changes, policy));
            changes
        }
    };
    Compatibility::new(old.type_information(), changes, rules, policy)
}

/// What a type needs to do with the layout that it is bound to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// To read every record that the layout can have.
    Restore,
    /// To read the records that the type can hold. Any other record is an error when it is read.
    Read,
    /// To read as for `Read`, and to write with nothing lost or invented.
    ReadAndWrite,
}

/// Binds the layout of `old`, preceded by `flag`, to the values of `new`. Any format's codec can
/// read and write through the result.
pub(crate) fn adapt(
    old: &Snapshot,
    flag: Flag,
    new: &Plan,
    purpose: Purpose,
    policy: &Policy,
) -> Result<TypeInformation> {
    let new_snapshot = Snapshot::of_plan(new);
    let matching = Matching::new(old, flag, &new.info, new_snapshot.facts(), policy).describing();
    let obstacles = matching.obstacles(purpose);
    let Some(first) = obstacles.first() else { return Ok(matching.adapted(purpose)) };

    let verb = if purpose == Purpose::ReadAndWrite { "read and write" } else { "read" };
    let lines: String = obstacles.iter().map(|change| format!("\n  {change}")).collect();
    let message = format!("the type cannot {verb} the snapshot's records:{lines}");
    Err(Error::new(ErrorKind::Incompatible, message).in_field(&first.path))
}

//! Pairs up the states of the old and the new operator, and decides whether their records can be
//! compared as bytes.

use std::collections::BTreeMap;

use typeloom::kryo::Kryo;
use typeloom::{Rules, Verdict, backend};

use crate::header::StateDeclaration;
use crate::schema::{Part, StateKind};
use crate::serializers::kryo_paths;
use crate::state::State;

pub const OLD: usize = 0;
pub const NEW: usize = 1;

/// The old and the new version of one state. One of them may be missing.
pub struct StatePair {
    pub states: [Option<State>; 2],
    newest: State,
    /// For each part, whether equal values have equal bytes on both sides.
    has_same_bytes: [bool; Part::ALL.len()],
}

/// Pairs up the `[old, new]` states by name and kind, and returns the pairs in that order.
pub fn of(states: [Vec<State>; 2]) -> Vec<StatePair> {
    let mut by_name = BTreeMap::<_, [Option<State>; 2]>::new();
    for (side, states) in states.into_iter().enumerate() {
        for state in states {
            let name = (state.name().to_owned(), state.kind());
            by_name.entry(name).or_default()[side] = Some(state);
        }
    }
    by_name.into_values().filter_map(StatePair::new).collect()
}

impl StatePair {
    fn new(states: [Option<State>; 2]) -> Option<Self> {
        let newest = states.iter().flatten().next_back()?.clone();
        let reference = &newest.catalog.states[newest.index];
        let has_same_bytes = Part::ALL.map(|part| {
            let mut all =
                states.iter().flatten().flat_map(|own| own.catalog.declarations(own.index));
            all.all(|own| writes_alike(own, reference, part))
        });
        Some(Self { states, newest, has_same_bytes })
    }

    /// The new state, or else the old one.
    pub fn any(&self) -> &State {
        &self.newest
    }

    pub fn has_same_bytes(&self, part: Part) -> bool {
        self.has_same_bytes[part as usize]
    }

    /// The part of an entry that the diff treats as its key.
    pub fn key_part(&self) -> Part {
        match self.newest.kind() {
            StateKind::OperatorList | StateKind::Union => Part::Value,
            StateKind::Broadcast => Part::MapKey,
            _ => Part::Key,
        }
    }
}

/// Whether both declarations serialize equal values of `part` to equal bytes.
fn writes_alike(a: &StateDeclaration, b: &StateDeclaration, part: Part) -> bool {
    let kryo = |own: &StateDeclaration| {
        backend::find::<Kryo>(own.schema.config()).map(Kryo::major_version)
    };
    match (a.schema.snapshot(part), b.schema.snapshot(part)) {
        (Ok(own), Ok(_)) if kryo(a) != kryo(b) && !kryo_paths(own).is_empty() => false,
        (Ok(own), Ok(other)) => {
            let verdict =
                || a.schema.config().check_compatibility(own, other, Rules::Key).verdict();
            own == other || verdict() != Verdict::Incompatible
        }
        _ if !a.schema.has(part) && !b.schema.has(part) => true,
        _ => a.snapshots.role(part) == b.snapshots.role(part),
    }
}

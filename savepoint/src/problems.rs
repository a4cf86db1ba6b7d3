//! Collects what could not be read, so that the work can continue and list it in its result.

use crate::error::{Error, Result};
use crate::operator::Operator;
use crate::state::State;
use std::fmt::Display;

#[derive(Default)]
pub struct Problems {
    messages: Vec<String>,
    has_faulty_file: bool,
}

impl Problems {
    pub fn add(&mut self, message: impl Display) {
        self.messages.push(message.to_string());
    }

    /// Records that `what` could not be read because of `cause`.
    pub fn add_caused(&mut self, what: impl Display, cause: Error) {
        self.has_faulty_file |= matches!(cause, Error::Corrupt { .. });
        self.add(format_args!("{what}: {cause}"));
    }

    /// Returns the states of `operator`. If their format is not supported, it records a problem and
    /// returns `None`, so that the other operators can still be read.
    pub fn states_of(&mut self, operator: &Operator) -> Result<Option<Vec<State>>> {
        match operator.states() {
            Ok(states) => Ok(Some(states)),
            Err(error @ Error::Unsupported { .. }) => {
                self.add(error);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    /// Whether some file is corrupt, as opposed to merely unsupported.
    pub fn has_faulty_file(&self) -> bool {
        self.has_faulty_file
    }

    pub fn into_messages(self) -> Vec<String> {
        self.messages
    }
}

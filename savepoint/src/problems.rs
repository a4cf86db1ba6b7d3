//! What could not be read. The work goes on past it, and names it in its result.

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

    /// `what` is what `cause` has hidden.
    pub fn add_caused(&mut self, what: impl Display, cause: Error) {
        self.has_faulty_file |= matches!(cause, Error::Corrupt { .. });
        self.add(format_args!("{what}: {cause}"));
    }

    /// The states of an operator. One that is in a form which is not supported hides no other.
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

    /// Whether some bytes are wrong, and not just beyond this program.
    pub fn has_faulty_file(&self) -> bool {
        self.has_faulty_file
    }

    pub fn into_messages(self) -> Vec<String> {
        self.messages
    }
}

//! Finds numbers that a tool such as jq 1.6 has rounded to a double.

use std::collections::HashMap;

use typeloom::{Error, Result};

use crate::text::{Json, number};

/// The stored numbers that an edit has replaced with their rounded form. Each is keyed by the
/// canonical text of the rounded number.
#[derive(Debug)]
pub struct Roundings<'a>(HashMap<String, &'a str>);

impl<'a> Roundings<'a> {
    /// Finds the numbers of `stored` that appear rounded in `given`. Their positions are ignored,
    /// since an edit may have moved them.
    pub fn between<'g>(
        stored: impl IntoIterator<Item = Json<'a>>,
        given: impl IntoIterator<Item = Json<'g>>,
    ) -> Self {
        let stored = Vec::from_iter(stored.into_iter().flat_map(numbers));
        let mut gained = HashMap::<_, i64>::new();
        for text in given.into_iter().flat_map(numbers) {
            *gained.entry(number(text)).or_default() += 1;
        }
        for text in &stored {
            *gained.entry(number(text)).or_default() -= 1;
        }
        let mut roundings = HashMap::new();
        for text in stored.into_iter().filter(|text| gained[&number(text)] < 0) {
            let Ok(double) = text.parse::<f64>() else { continue };
            let is_whole = !text.contains(['.', 'e', 'E']);
            if !is_whole && number(text) == number(&format!("{double:e}")) {
                continue;
            }
            // Tools print the shortest digits of a double, 17 digits, or its exact value.
            for printed in [format!("{double:e}"), format!("{double:.16e}"), format!("{double:.0}")]
            {
                let rounded = number(&printed);
                if printed.parse() == Ok(double) && gained.get(&rounded).is_some_and(|&n| n > 0) {
                    roundings.insert(rounded, text);
                }
            }
        }
        Self(roundings)
    }

    /// Rejects JSON that contains one of the rounded numbers.
    pub fn check(&self, given: Json<'_>) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        for text in numbers(given) {
            if let Some(stored) = self.0.get(&number(text)) {
                return Err(Error::invalid_value(format_args!(
                    "{text} is the stored {stored}, rounded as jq 1.6 and JavaScript round it; edit \
                     with a tool that keeps all digits, or write the long that you mean in quotes"
                )));
            }
        }
        Ok(())
    }
}

/// All the numbers in a JSON value.
fn numbers(json: Json<'_>) -> impl Iterator<Item = &str> {
    json.leaves().filter(|leaf| leaf.is_number()).map(Json::text)
}

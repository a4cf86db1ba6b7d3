//! Matches the keys in a file with stored keys, by their JSON.
//!
//! A key's JSON does not always convert back to its stored bytes. A key that nearly matches a
//! stored one has often been damaged by a tool, for example by rounding.

use std::collections::HashMap;

use typeloom_json::edit::Roundings;
use typeloom_json::{Json, Precision};

/// The given keys, each with a `T`, in the order of the files.
pub struct GivenKeys<T> {
    pub all: Vec<GivenKey<T>>,
    /// Indexes into `all`, grouped by the canonical JSON of their keys at [`Precision::Loose`].
    alike: HashMap<String, Vec<usize>>,
}

pub struct GivenKey<T> {
    /// The JSON as it is given.
    given: String,
    /// The canonical JSON of the key as `export` would print it.
    exact: String,
    /// The stored keys that match this one loosely, and that no given key matches exactly.
    pub near_misses: Vec<String>,
    pub data: T,
}

impl<T> Default for GivenKeys<T> {
    fn default() -> Self {
        Self { all: Vec::new(), alike: HashMap::new() }
    }
}

impl<T> GivenKeys<T> {
    /// Returns the data of the given key that `export` would print as `printed`.
    pub fn get_mut(&mut self, printed: &str) -> Option<&mut T> {
        let printed = Json::of_valid(printed);
        let alike = self.alike.get(&printed.canonical(Precision::Loose))?;
        let exact = printed.canonical(Precision::Exact);
        let index = alike.iter().find(|&&index| self.all[index].exact == exact)?;
        Some(&mut self.all[*index].data)
    }

    pub fn insert(&mut self, given: String, printed: &str, data: T) {
        let printed = Json::of_valid(printed);
        self.alike.entry(printed.canonical(Precision::Loose)).or_default().push(self.all.len());
        let exact = printed.canonical(Precision::Exact);
        self.all.push(GivenKey { given, exact, near_misses: Vec::new(), data });
    }

    /// Returns the data of the given key that equals the stored key `printed`. If there is none,
    /// records a near miss on each given key that matches loosely.
    pub fn match_stored(&mut self, printed: &str) -> Option<&mut T> {
        let loose = Json::of_valid(printed).canonical(Precision::Loose);
        let alike = self.alike.get(&loose)?.clone();
        if self.get_mut(printed).is_some() {
            return self.get_mut(printed);
        }
        for index in alike {
            let near_misses = &mut self.all[index].near_misses;
            if !near_misses.iter().any(|known| known == printed) {
                near_misses.push(printed.into());
            }
        }
        None
    }
}

impl<T> GivenKey<T> {
    pub fn given(&self) -> Json<'_> {
        Json::of_valid(&self.given)
    }

    /// Rejects a key that may be a rounded copy of a different stored key.
    pub fn check_rounding(&self) -> typeloom::Result<()> {
        self.near_misses.iter().try_for_each(|stored| {
            Roundings::between([Json::of_valid(stored)], [self.given()]).check(self.given())
        })
    }
}

//! Matches the keys in a file with stored keys, by their JSON.
//!
//! The JSON of a key does not always give its bytes back, and a key that nearly matches is often one
//! that a tool has damaged.

use std::collections::HashMap;

use typeloom_json::edit::Roundings;
use typeloom_json::{Json, Precision};

/// The given keys, each with a `T`, in the order of the files.
pub struct GivenKeys<T> {
    pub all: Vec<GivenKey<T>>,
    /// The indexes of the keys that are alike at [`Precision::Loose`].
    alike: HashMap<String, Vec<usize>>,
}

pub struct GivenKey<T> {
    /// The JSON as it is given.
    given: String,
    /// The canonical JSON of what it stands for.
    exact: String,
    /// The stored keys that are like this one, and that no given key equals.
    pub near_misses: Vec<String>,
    pub data: T,
}

impl<T> Default for GivenKeys<T> {
    fn default() -> Self {
        Self { all: Vec::new(), alike: HashMap::new() }
    }
}

impl<T> GivenKeys<T> {
    /// The key that `export` would print as `printed`.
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

    /// The given key that equals a stored one. If there is none, those like it note the near miss.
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

    /// Refuses a key that may be another stored key, rounded.
    pub fn check_rounding(&self) -> typeloom::Result<()> {
        self.near_misses.iter().try_for_each(|stored| {
            Roundings::between([Json::of_valid(stored)], [self.given()]).check(self.given())
        })
    }
}

//! Rust identifiers for names from a snapshot. They are made of ASCII letters, digits and `_`
//! alone, and the name itself goes into a string literal.

use std::collections::HashSet;

use heck::{ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref \
    return self Self static struct super trait true try type typeof unsafe unsized use virtual where \
    while yield";

/// The identifiers of one scope.
#[derive(Default)]
pub struct Identifiers(HashSet<String>);

fn ascii(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

impl Identifiers {
    pub fn without(taken: &[&str]) -> Self {
        Self(taken.iter().map(|&name| name.into()).collect())
    }

    pub fn field(&mut self, name: &str) -> String {
        self.unique(ascii(name).to_snake_case(), "field", "_")
    }

    pub fn variant(&mut self, name: &str) -> String {
        self.unique(ascii(name).to_upper_camel_case(), "Variant", "")
    }

    /// Returns a type identifier for a class, without its package and its outer classes.
    pub fn class(&mut self, name: &str) -> String {
        let simple = name.rsplit(['.', '$']).find(|part| !part.is_empty()).unwrap_or_default();
        self.unique(ascii(simple).to_upper_camel_case(), "Type", "")
    }

    /// Turns `wish` into a valid, unused identifier. It adds `generic` to a name that is empty,
    /// starts with a digit or is a keyword, and a number to a name that is taken.
    fn unique(&mut self, wish: String, generic: &str, separator: &str) -> String {
        let stem = match wish.chars().next() {
            None => generic.into(),
            Some('0'..='9') => format!("{generic}{separator}{wish}"),
            _ if KEYWORDS.split_whitespace().any(|keyword| keyword == wish) => {
                format!("{wish}{separator}{generic}")
            }
            _ => wish,
        };
        let numbered = (2..).map(|number: u64| format!("{stem}{separator}{number}"));
        let name = [stem.clone()].into_iter().chain(numbered).find(|name| !self.0.contains(name));
        let name = name.unwrap_or_default();
        self.0.insert(name.clone());
        name
    }
}

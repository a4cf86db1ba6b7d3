//! Terminal output. Parts of it come from files, and must not be able to control the terminal.

use std::fmt::Display;
use std::io::{self, Write};

/// Escapes control characters, except line breaks, and bidirectional overrides as `\uXXXX`.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for c in text.chars() {
        let turns_text_around = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if (c.is_control() && c != '\n') || turns_text_around {
            printable += &format!("\\u{:04x}", u32::from(c))
        } else {
            printable.push(c)
        }
    }
    printable
}

/// Writes a message to standard error, and ignores any failure to do so.
pub fn say(label: &str, message: impl Display) {
    // Keep only the line breaks that start an indented list item. Others come from files.
    let message = printable(&message.to_string()).replace('\n', "\\n").replace("\\n  ", "\n  ");
    let _ = writeln!(io::stderr(), "{label}: {message}");
}

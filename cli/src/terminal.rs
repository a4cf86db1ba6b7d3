//! Text for people. Parts of it come from files, and must not steer the terminal.

use std::fmt::Display;
use std::io::{self, Write};

/// `text` with JSON's escape for each control character but the line break.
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

/// Writes a message to standard error. If nobody reads that, the run goes on without it.
pub fn say(label: &str, message: impl Display) {
    // A line break of ours starts an indented item of a list. Any other comes from a file.
    let message = printable(&message.to_string()).replace('\n', "\\n").replace("\\n  ", "\n  ");
    let _ = writeln!(io::stderr(), "{label}: {message}");
}

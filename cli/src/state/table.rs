//! Aligned text tables.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use crate::terminal;

const LONGEST_KEY: usize = 60;
const WIDEST_COLUMN: usize = 80;

/// Draws a table, or nothing if there are no rows. A leading `>` in a title right-aligns its
/// column.
pub fn table<const N: usize>(
    titles: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut lines = vec![titles.map(|title| title.trim_start_matches('>').to_owned())];
    lines.extend(rows.map(|row| row.map(|cell| one_line(&cell))));
    if lines.len() == 1 {
        return Ok(());
    }
    let width = |column: usize| lines.iter().map(|line| line[column].width()).max();
    // One very long name does not widen all the rows.
    let widths: [_; N] =
        std::array::from_fn(|column| width(column).unwrap_or(0).min(WIDEST_COLUMN));
    writeln!(out)?;
    for line in &lines {
        let cells = line.iter().zip(widths).zip(titles).map(|((cell, width), title)| {
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            if title.starts_with('>') {
                format!("  {padding}{cell}")
            } else {
                format!("  {cell}{padding}")
            }
        });
        writeln!(out, "{}", cells.collect::<String>().trim_end())?;
    }
    Ok(())
}

/// Escapes control characters and line breaks, so that a name from a file cannot fake a line.
pub fn one_line(text: &str) -> String {
    terminal::printable(text).replace('\n', "\\n")
}

pub fn shortened(key: &str) -> String {
    match key.char_indices().nth(LONGEST_KEY) {
        Some((cut, _)) => format!("{}...", &key[..cut]),
        None => key.into(),
    }
}

/// The text of a number that may not be known.
pub fn or_unknown(number: Option<impl ToString>) -> String {
    number.map_or("?".into(), |number| number.to_string())
}

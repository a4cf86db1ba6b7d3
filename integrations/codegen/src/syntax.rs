//! Pieces of Rust source that all items share.

pub const DERIVE: &str = "#[derive(Clone, Debug, PartialEq, TypeInfo)]\n";

/// Returns a `#[type_info(...)]` line with the attributes that are `Some`, or an empty string if
/// none is.
pub fn attributes<'a>(indent: &str, all: impl IntoIterator<Item = Option<&'a str>>) -> String {
    match &all.into_iter().flatten().collect::<Vec<_>>()[..] {
        [] => String::new(),
        given => format!("{indent}#[type_info({})]\n", given.join(", ")),
    }
}

/// Returns `key = "name"`, unless the identifier already equals the name. `Debug` escapes the
/// string as a Rust literal.
pub fn naming(key: &str, name: &str, identifier: &str) -> Option<String> {
    (name != identifier).then(|| format!("{key} = {name:?}"))
}

/// Turns `text` into a doc comment. It is escaped so that nothing becomes a list, a link, or a code
/// block that rustdoc would run as a test.
pub fn doc_comment(indent: &str, text: &str) -> String {
    let mut comment = String::new();
    for line in text.trim().lines() {
        let words = line
            .split(|c: char| c.is_whitespace() || is_invisible(c))
            .filter(|word| !word.is_empty());
        let line = escaped(&Vec::from_iter(words).join(" "));
        comment += format!("{indent}/// {line}").trim_end();
        comment.push('\n');
    }
    comment
}

/// Whether `c` is a control or invisible character. The compiler rejects comments that contain
/// characters that change the direction of text.
fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{200b}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

fn escaped(line: &str) -> String {
    let digits = line.len() - line.trim_start_matches(|c: char| c.is_ascii_digit()).len();
    let starts_block = |at: usize, c: char| match digits {
        0 => {
            at == 0
                && ("-+*>#=|_".contains(c) || line.starts_with("```") || line.starts_with("~~~"))
        }
        _ => at == digits && ".)".contains(c) && !line[at + 1..].starts_with(char::is_alphanumeric),
    };
    let mut escaped = String::new();
    for (at, c) in line.char_indices() {
        if "\\[]<".contains(c) || starts_block(at, c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

//! serde's `rename_all` rules.
//!
//! They differ from typeloom's on acronyms, digits and leading underscores: in `snake_case`, serde
//! spells `HTTPError` as `h_t_t_p_error`. A type that follows serde must get serde's spelling.

/// The name of a field under `rule`. serde assumes that it is declared in snake case.
pub fn field(rule: &str, name: &str) -> String {
    match rule {
        "PascalCase" => pascal_case(name),
        "camelCase" => first_in_lower_case(&pascal_case(name)),
        "UPPERCASE" | "SCREAMING_SNAKE_CASE" => name.to_ascii_uppercase(),
        "kebab-case" => name.replace('_', "-"),
        "SCREAMING-KEBAB-CASE" => name.replace('_', "-").to_ascii_uppercase(),
        _ => name.to_owned(),
    }
}

/// The name of a variant under `rule`. serde assumes that it is declared in Pascal case.
pub fn variant(rule: &str, name: &str) -> String {
    match rule {
        "PascalCase" => name.to_owned(),
        "camelCase" => first_in_lower_case(name),
        "lowercase" => name.to_ascii_lowercase(),
        "UPPERCASE" => name.to_ascii_uppercase(),
        _ => field(rule, &snake_case(name)),
    }
}

fn pascal_case(name: &str) -> String {
    name.split('_').map(|word| with_first(word, char::to_ascii_uppercase)).collect()
}

fn first_in_lower_case(name: &str) -> String {
    with_first(name, char::to_ascii_lowercase)
}

fn with_first(word: &str, change: fn(&char) -> char) -> String {
    let mut letters = word.chars();
    letters.next().iter().map(change).chain(letters).collect()
}

fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !snake.is_empty() {
            snake.push('_');
        }
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

//! SQL types: typeloom and Flink must both reject a text, or print it alike in both of Flink's
//! forms.

use serde::Deserialize;
use serde_json::json;
use typeloom::sql::LogicalType;

use crate::flink::Flink;
use crate::random::Random;
use crate::report::{Outcome, Report, same};

const TEXTS: usize = 3000;

/// `#` stands for a number.
const LEAVES: &str = "CHAR|CHAR ( # )|VARCHAR|VARCHAR ( # )|STRING|BINARY|BINARY ( # )|VARBINARY|\
    VARBINARY ( # )|BYTES|BOOLEAN|DECIMAL|DEC ( # )|NUMERIC ( # , # )|DECIMAL ( 38 , # )|TINYINT|\
    SMALLINT|INT|INTEGER|BIGINT|FLOAT|DOUBLE|DOUBLE PRECISION|DATE|TIME|TIME ( # )|\
    TIME ( # ) WITHOUT TIME ZONE|TIMESTAMP|TIMESTAMP ( # )|TIMESTAMP WITHOUT TIME ZONE|\
    TIMESTAMP ( # ) WITH TIME ZONE|TIMESTAMP WITH LOCAL TIME ZONE|TIMESTAMP_LTZ|\
    TIMESTAMP_LTZ ( # )|NULL";
const UNITS: &str = "YEAR|YEAR ( # )|MONTH|DAY|DAY ( # )|HOUR|MINUTE|SECOND|SECOND ( # )";
const NUMBERS: &str = "0|1|2|3|3|4|6|6|7|9|10|38|39|007|2147483647|2147483648";
const NAMES: &str = "a|B|é|f_1|`a b`|`x``y`|`int`|`<`|`a`|` `|``";
const STRAYS: &str = "NOT|NULL|,|<|>|(|)|INT|ARRAY|TO|WITH|ZONE|3|'x'";

/// Texts that the random ones leave out.
const CHOSEN: &[&str] = &[
    "",
    "VARIANT",
    "BITMAP",
    "DESCRIPTOR",
    "STRUCTURED<'a.B', x INT 'why', y STRING NOT NULL>",
    "STRUCTURED<'a.B'>",
    "STRUCTURED<'not a class', x INT>",
    "RAW('a.B', 'AAAA')",
    "ROW<date INT>",
    "ROW<1 INT>",
    "ROW<1a INT>",
    "ROW<a-b INT>",
    "ROW<a:b INT>",
    "ROW<a.b INT>",
    "ROW<a INT,>",
    "ROW<a INT 'open>",
    "INT ARRAY ARRAY",
    "CHAR(+1)",
    "CHAR(-1)",
    "ınt",
    "INT\u{a0}",
    "INT\u{2003}",
];

#[derive(Deserialize, Debug, PartialEq)]
struct Printed {
    summary: String,
    serializable: String,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    for text in CHOSEN {
        report.case(
            text.escape_default().to_string().replace("\\'", "'"),
            text,
            check(flink, text),
        );
    }
    for index in 0..TEXTS {
        let grammatical = sql_type(random, index % 4);
        let mut tokens: Vec<_> = grammatical.split(' ').collect();
        let at = random.below(tokens.len());
        match random.below(10) {
            0 => drop(tokens.remove(at)),
            1 => tokens.insert(at + 1, one_of(random, STRAYS)),
            _ => {}
        }
        let text = spell(random, &tokens);
        report.case(index, &text, check(flink, &text));
    }
    Ok(())
}

fn check(flink: &mut Flink, text: &str) -> Outcome {
    let print =
        |ty: LogicalType| Printed { summary: format!("{ty}"), serializable: format!("{ty:#}") };
    let theirs = flink.attempt::<Printed>(json!({"ask": "sql", "text": text}))?;
    match (text.parse().map(print), theirs) {
        (Ok(ours), Ok(theirs)) => same("text", ours, theirs),
        (Err(_), Err(_)) => Ok(()),
        (Ok(_), Err(thrown)) => Err(format!("only typeloom accepts it: {thrown}").into()),
        (Err(error), Ok(theirs)) => Err(format!("only Flink accepts {theirs:?}: {error}").into()),
    }
}

fn one_of(random: &mut Random, choices: &'static str) -> &'static str {
    random.pick(&choices.split('|').collect::<Vec<_>>())
}

/// Tokens with a space between each two. Inside quotes, `~` stands for a space.
fn sql_type(random: &mut Random, depth: usize) -> String {
    let part = |random: &mut Random| sql_type(random, depth - 1);
    let root = match random.below(if depth == 0 { 5 } else { 12 }) {
        0..4 => one_of(random, LEAVES).into(),
        4 if random.one_in(2) => format!("INTERVAL {}", one_of(random, UNITS)),
        4 => format!("INTERVAL {} TO {}", one_of(random, UNITS), one_of(random, UNITS)),
        5 | 6 => format!("{} < {} >", one_of(random, "ARRAY|MULTISET"), part(random)),
        7 => format!("{} {}", part(random), one_of(random, "ARRAY|MULTISET")),
        8 => format!("MAP < {} , {} >", part(random), part(random)),
        _ => {
            let fields = random.several(0..=3, |random| {
                let (name, ty) = (one_of(random, NAMES).replace(' ', "~"), part(random));
                format!("{name} {ty}{}", one_of(random, "||| 'it''s~>'| ''"))
            });
            let (open, close) = random.pick(&[('<', '>'), ('(', ')')]);
            format!("ROW {open} {} {close}", fields.join(" , "))
        }
    };
    root + one_of(random, "||| NULL| NOT NULL| NOT NULL")
}

/// Joins tokens, in any letter case and with any space that they need or allow.
fn spell(random: &mut Random, tokens: &[&str]) -> String {
    let mut text = String::new();
    for &token in tokens {
        let is_mark = |c| "<>(),".contains(c);
        let can_touch = token.starts_with(is_mark) || text.ends_with(is_mark);
        text += one_of(random, if can_touch { "||| " } else { " | | |  |\n|\t" });
        text += &match token {
            "#" => one_of(random, NUMBERS).into(),
            _ if random.one_in(5) => token.to_lowercase(),
            _ => token.into(),
        };
    }
    text.replace('~', " ")
}

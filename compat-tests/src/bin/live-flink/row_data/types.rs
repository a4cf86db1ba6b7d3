//! Random SQL types, as text.

use crate::random::Random;

/// `#` stands for a length, and `%` for the digits of a second.
const LEAVES: &str = "CHAR(#)|VARCHAR(#)|STRING|STRING|BINARY(#)|VARBINARY(#)|BYTES|BOOLEAN|TINYINT|SMALLINT|INT|\
    BIGINT|FLOAT|DOUBLE|DATE|TIME(%)|TIMESTAMP(%)|TIMESTAMP_LTZ(%)|INTERVAL YEAR(3)|INTERVAL YEAR TO MONTH|\
    INTERVAL MONTH|INTERVAL DAY(4) TO SECOND(%)|INTERVAL DAY TO HOUR|INTERVAL HOUR TO MINUTE|INTERVAL SECOND(%)";
const RAW_LONG: &str = "RAW('java.lang.Long', 'AFBvcmcuYXBhY2hlLmZsaW5rLmFwaS5jb21tb24udHlwZXV0aWxzLmJhc2UuTG9uZ1Nl\
    cmlhbGl6ZXIkTG9uZ1NlcmlhbGl6ZXJTbmFwc2hvdAAAAAM=')";

/// A random type for a whole record. It is never a lone number, for which Flink has only native
/// serializers, nor a lone `TIMESTAMP_LTZ`, since the snapshot of a lone timestamp omits its kind.
pub fn record(random: &mut Random, depth: usize) -> String {
    match random.below(12) {
        0 => random.pick(&["STRING".to_owned(), format!("TIMESTAMP({})", 3 * depth)]),
        1 => decimal(random),
        2..5 => nested(random, depth),
        _ if depth == 0 && random.one_in(4) => row(random, 50..=125, 0),
        _ => row(random, 0..=6, depth),
    }
}

/// Makes one random small change to a type. Returns it unchanged if the change does not apply.
pub fn changed(random: &mut Random, text: &str) -> String {
    let changes = [
        (" NOT NULL", ""),
        ("`c0`", "`renamed`"),
        (" 'why'", ""),
        ("BIGINT", "INT"),
        ("STRING", "VARCHAR(9)"),
    ];
    let (from, to) = random.pick(&changes);
    text.replacen(from, to, 1)
}

fn any(random: &mut Random, depth: usize) -> String {
    let root = match random.below(if depth == 0 { 20 } else { 40 }) {
        0..3 => decimal(random),
        3 if random.one_in(3) => RAW_LONG.into(),
        4 if random.is_flink_2 => random.pick(&["VARIANT", "BITMAP"]).into(),
        20.. => nested(random, depth - 1),
        _ => {
            let leaf = random.pick(&Vec::from_iter(LEAVES.split('|')));
            leaf.replace('#', &(1 + random.below(20)).to_string())
                .replace('%', &random.below(10).to_string())
        }
    };
    if random.one_in(4) { root + " NOT NULL" } else { root }
}

fn decimal(random: &mut Random) -> String {
    let precision =
        if random.one_in(2) { random.pick(&[1, 18, 19, 38]) } else { 1 + random.below(38) };
    format!("DECIMAL({precision}, {})", random.below(precision + 1))
}

fn nested(random: &mut Random, depth: usize) -> String {
    match random.below(8) {
        0..3 => format!("ARRAY<{}>", any(random, depth)),
        3 => format!("MULTISET<{}>", any(random, depth)),
        4 | 5 => format!("MAP<{}, {}>", any(random, depth), any(random, depth)),
        6 if random.is_flink_2 => {
            row(random, 1..=3, depth).replacen("ROW<", "STRUCTURED<'com.example.Absent', ", 1)
        }
        _ => row(random, 0..=4, depth),
    }
}

fn row(random: &mut Random, count: std::ops::RangeInclusive<usize>, depth: usize) -> String {
    let types =
        random.several(count, |random| any(random, depth) + random.pick(&["", "", "", " 'why'"]));
    let fields = types.iter().enumerate().map(|(index, ty)| format!("`c{index}` {ty}"));
    format!("ROW<{}>", Vec::from_iter(fields).join(", "))
}

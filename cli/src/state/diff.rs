//! Prints the changes between two savepoints as text.

use std::io::{self, Write};

use typeloom_savepoint::Diff;

use super::table::{one_line, or_unknown, shortened, table};

pub fn draw(diff: &Diff, out: &mut impl Write) -> io::Result<()> {
    let signed = |gain: i64| format!("{gain:+}");
    for (index, states) in diff.states.chunk_by(|a, b| a.operator == b.operator).enumerate() {
        let gap = if index > 0 { "\n" } else { "" };
        writeln!(out, "{gap}operator {}", one_line(&states[0].operator))?;
        let rows = states.iter().map(|own| {
            let [entries, bytes] =
                [own.entries, own.bytes].map(|gain| or_unknown(gain.map(signed)));
            let [added, removed, changed] =
                [own.keys.added, own.keys.removed, own.keys.changed].map(or_unknown);
            [own.state.clone(), entries, bytes, added, removed, changed]
        });
        table(["state", ">entries", ">bytes", ">keys added", ">removed", ">changed"], rows, out)?;
        let rows = states.iter().flat_map(|own| {
            own.keys.grown.iter().map(|key| {
                [
                    shortened(key.key.get()),
                    own.state.clone(),
                    signed(key.entries),
                    signed(key.bytes),
                ]
            })
        });
        table(["grown most", "state", ">entries", ">bytes"], rows, out)?;
    }
    Ok(())
}

//! A bar chart of how records are spread over subtasks.

use std::io::{self, Write};

const WIDEST_BAR: u64 = 40;

/// A bar for `count`, scaled so that `most` has the full width.
pub fn bar(count: u64, most: u64) -> String {
    "█".repeat(count.saturating_mul(WIDEST_BAR).div_ceil(most.max(1)) as usize)
}

pub fn draw(counts: &[u64], out: &mut impl Write) -> io::Result<()> {
    let total = counts.iter().sum::<u64>();
    let most = counts.iter().copied().max().unwrap_or(0);
    let share = |count: u64| count as f64 / total.max(1) as f64;
    writeln!(out, "operator     records   share")?;
    for (operator, &count) in counts.iter().enumerate() {
        let bar = bar(count, most);
        let line = format!("{operator:>8}  {count:>10}  {:>5.1}%  {bar}", 100.0 * share(count));
        writeln!(out, "{}", line.trim_end())?;
    }
    let skew = share(most) * counts.len() as f64;
    writeln!(out, "{total} records; the busiest operator has {skew:.2} times the mean")
}

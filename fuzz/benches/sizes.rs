//! The time that extreme input takes. With `--profile dev`, this is that of a debug build.

use std::time::Instant;

use typeloom_fuzz::sizes::{Case, excessive, large, many_short_lists, on_small_stack};

/// The seconds of the fastest of three runs.
fn time(case: &Case, is_valid: bool) -> f64 {
    let run = |_| {
        let start = Instant::now();
        assert_eq!((case.run)().is_ok(), is_valid, "{}", case.name);
        start.elapsed().as_secs_f64()
    };
    on_small_stack(|| (0..3).map(run).fold(f64::INFINITY, f64::min))
}

fn main() {
    println!("| Refusing | Seconds |\n|---|---|");
    for case in excessive().chain([many_short_lists("msgpack")]) {
        println!("| {} | {:.3} |", case.name, time(&case, false));
    }
    println!("\n| Ten times the size of | Times as long |\n|---|---|");
    for (usual, tenfold) in large(300).zip(large(3000)) {
        println!("| {} | {:.1} |", usual.name, time(&tenfold, true) / time(&usual, true));
    }
}

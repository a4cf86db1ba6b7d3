//! Times contestants against each other, and reports ratios beside their targets.

use std::time::{Duration, Instant};

/// Contestants that each make one pass over the same records.
pub struct Race<'a> {
    records: usize,
    entrants: Vec<(String, Box<dyn FnMut() + 'a>)>,
}

/// The median time of each contestant, in nanoseconds a record.
pub struct Times(pub Vec<(String, f64)>);

impl<'a> Race<'a> {
    pub fn new(records: usize) -> Self {
        Self { records, entrants: Vec::new() }
    }

    pub fn enter(&mut self, name: &str, pass: impl FnMut() + 'a) -> &mut Self {
        self.entrants.push((name.into(), Box::new(pass)));
        self
    }

    /// Times all contestants. They take turns, so that a slow spell of the machine hits them all.
    pub fn run(&mut self) -> Times {
        const ROUNDS: std::ops::RangeInclusive<usize> = 5..=301;
        const ENOUGH: Duration = Duration::from_millis(1200);
        self.entrants.iter_mut().for_each(|(_, warm_up)| warm_up());
        let (start, mut samples) = (Instant::now(), vec![Vec::new(); self.entrants.len()]);
        for round in (0..*ROUNDS.end())
            .take_while(|round| round < ROUNDS.start() || start.elapsed() < ENOUGH)
        {
            for turn in 0..samples.len() {
                let index = (round + turn) % samples.len();
                let begun = Instant::now();
                self.entrants[index].1();
                samples[index].push(begun.elapsed());
            }
        }
        Times::medians(self.entrants.iter().map(|(name, _)| &**name).zip(samples), self.records)
    }
}

impl Times {
    /// Returns the medians of three rounds, for contestants that time themselves because each pass
    /// needs fresh setup.
    pub fn of_rounds<const N: usize>(
        names: [&str; N],
        records: usize,
        mut round: impl FnMut() -> [Duration; N],
    ) -> Self {
        let rounds = [round(), round(), round()];
        let passes = |index: usize| rounds.map(|round| round[index]).to_vec();
        Self::medians(names.into_iter().zip((0..N).map(passes)), records)
    }

    fn medians<'a>(
        samples: impl Iterator<Item = (&'a str, Vec<Duration>)>,
        records: usize,
    ) -> Self {
        let median = |(name, mut passes): (&str, Vec<Duration>)| {
            passes.sort();
            (name.into(), passes[passes.len() / 2].as_secs_f64() * 1e9 / records as f64)
        };
        Self(samples.map(median).collect())
    }

    pub fn of(&self, name: &str) -> f64 {
        self.0.iter().find(|(own, _)| own == name).unwrap_or_else(|| panic!("{name} did not run")).1
    }

    /// The fastest contestant that is not typeloom.
    pub fn best_peer(&self) -> (&str, f64) {
        let peers = self.0.iter().filter(|(name, _)| !name.starts_with("typeloom"));
        let (name, time) = peers.min_by(|a, b| a.1.total_cmp(&b.1)).expect("no peer ran");
        (name, *time)
    }

    pub fn print(&self, title: &str) {
        let times: Vec<_> = self.0.iter().map(|(name, time)| format!("{name} {time:.1}")).collect();
        println!("{title} (ns): {}", times.join(", "));
    }
}

/// Measured ratios, printed as a Markdown table.
#[derive(Default)]
pub struct Report(pub Vec<Ratio>);

pub struct Ratio {
    pub what: String,
    pub against: String,
    pub ratio: f64,
    /// The most that the ratio should be.
    pub target: Option<f64>,
}

impl Report {
    pub fn add(
        &mut self,
        what: &str,
        ours: f64,
        (against, theirs): (&str, f64),
        target: impl Into<Option<f64>>,
    ) {
        self.0.push(Ratio {
            what: what.into(),
            against: against.into(),
            ratio: ours / theirs,
            target: target.into(),
        });
    }

    pub fn print(&self) {
        println!("\n| Measure | Against | Ratio | Target | |\n|---|---|---|---|---|");
        for Ratio { what, against, ratio, target } in &self.0 {
            let verdict =
                target.map_or("", |target| if *ratio <= target { "met" } else { "**missed**" });
            let target = target.map_or(String::new(), |target| format!("{target:.2}"));
            println!("| {what} | {against} | {ratio:.2} | {target} | {verdict} |");
        }
        println!();
    }
}

/// Whether to run the benchmark `name`: it contains one of the command line's filters, or there are
/// no filters.
pub fn is_selected(name: &str) -> bool {
    let filters: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    filters.is_empty() || filters.iter().any(|filter| name.contains(filter.as_str()))
}

//! Input that is extreme by its size: past a limit, or valid and large.
//!
//! The test `sizes` checks the memory that each case takes, and the benchmark its time.

mod excessive;
mod large;

pub use excessive::{excessive, many_short_lists};
pub use large::large;

/// One named input. It is built beforehand, so `run` measures only its processing.
pub struct Case {
    pub name: String,
    pub run: Box<dyn Fn() -> typeloom::Result<()> + Sync>,
}

fn case<T>(name: &str, run: impl Fn() -> typeloom::Result<T> + Sync + 'static) -> Case {
    Case { name: name.into(), run: Box::new(move || run().map(drop)) }
}

/// Runs `work` on a stack of 2 MiB, which is what a spawned thread has by default.
pub fn on_small_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(2 << 20).spawn_scoped(scope, work);
        thread.expect("a thread").join().expect("no panic")
    })
}

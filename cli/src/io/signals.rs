//! Removes unfinished outputs when the run is interrupted.

use std::io;

use typeloom_savepoint::remove_unfinished_outputs;

/// On SIGHUP, SIGINT or SIGTERM, removes unfinished outputs and then dies by that signal. A signal
/// that the parent has set to be ignored, as `nohup` does, stays ignored.
#[cfg(unix)]
pub fn clean_up_on_interrupt() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let ignored = ignored_signals();
    let is_ignored =
        |signal: i32| ignored.map_or(signal == SIGHUP, |mask| mask >> (signal - 1) & 1 == 1);
    let handled = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    let wait = move || {
        if let Some(signal) = signals.forever().next() {
            remove_unfinished_outputs();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// A bit mask of the ignored signals. Only Linux reveals it without a call that changes it.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

#[cfg(not(unix))]
pub fn clean_up_on_interrupt() -> io::Result<()> {
    /// What a shell reports for a run that Ctrl-C has ended.
    const INTERRUPTED: i32 = 130;
    let handler = || {
        remove_unfinished_outputs();
        std::process::exit(INTERRUPTED);
    };
    ctrlc::set_handler(handler).map_err(io::Error::other)
}

//! Runs pieces of work on all cores, and delivers their results in the order of the pieces.

use crate::error::{Error, Result};
use std::num::NonZero;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::{io, thread};

/// How many bytes of results are worth sending at once.
pub const CHUNK: usize = 256 << 10;

/// How many chunks a worker may queue before it must wait for them to be consumed.
const CHUNKS_AHEAD: usize = 24;

/// Configures a thread with enough stack for records nested `max_depth` deep.
fn with_stack_for(max_depth: usize) -> thread::Builder {
    const EACH_LEVEL: usize = 16 << 10;
    thread::Builder::new().stack_size((max_depth * EACH_LEVEL).max(4 << 20))
}

enum ThreadMessage<T, R> {
    Result(T),
    /// Takes up an extra slot in the channel, so that a result counts by its size in chunks.
    Filler,
    End(Result<R>),
}

/// Sends one result of a [parallel scan](crate::Savepoint::scan_in_parallel), with its size in
/// bytes. It blocks while too many bytes are waiting to be consumed.
pub type Sender<'a, T> = &'a mut dyn FnMut(T, usize) -> Result<()>;

/// Runs `work` on each piece, in parallel. `take` receives what `work` sends, and `finish` what it
/// returns, in the same order as on a single thread. The first failure in that order ends the work.
pub fn in_order<P: Send, T: Send, R: Send>(
    pieces: Vec<P>,
    max_depth: usize,
    work: impl Fn(P, Sender<'_, T>) -> Result<R> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
    mut finish: impl FnMut(R),
) -> Result<()> {
    let count = pieces.len();
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(count);
    if threads < 2 {
        let mut alone = |piece| work(piece, &mut |result, _| take(result)).map(&mut finish);
        return pieces.into_iter().try_for_each(&mut alone);
    }
    // Pieces are dealt out round-robin, so it is always known which channel has the next one.
    let mut shares: Vec<_> = (0..threads).map(|_| Vec::new()).collect();
    pieces.into_iter().enumerate().for_each(|(index, piece)| shares[index % threads].push(piece));
    thread::scope(|scope| {
        let mut receivers = Vec::new();
        for share in shares {
            let (sender, receiver) = sync_channel(CHUNKS_AHEAD);
            let work = &work;
            with_stack_for(max_depth)
                .spawn_scoped(scope, move || run(share, work, &sender))
                .map_err(thread_failure)?;
            receivers.push(receiver);
        }
        for receiver in receivers.iter().cycle().take(count) {
            loop {
                match receiver.recv().map_err(|error| thread_failure(io::Error::other(error)))? {
                    ThreadMessage::Result(result) => take(result)?,
                    ThreadMessage::Filler => {}
                    ThreadMessage::End(end) => break finish(end?),
                }
            }
        }
        Ok(())
    })
}

fn thread_failure(source: io::Error) -> Error {
    Error::Io { file: "the results of a thread".into(), source }
}

/// The body of a worker thread. It stops early if the receiver is dropped.
fn run<P, T, R>(
    pieces: Vec<P>,
    work: impl Fn(P, Sender<'_, T>) -> Result<R>,
    sender: &SyncSender<ThreadMessage<T, R>>,
) -> Result<()> {
    let send = |message| {
        sender.send(message).map_err(|_| thread_failure(io::ErrorKind::BrokenPipe.into()))
    };
    let mut sink = |result, bytes: usize| {
        send(ThreadMessage::Result(result))?;
        (1..bytes / CHUNK).take(CHUNKS_AHEAD).try_for_each(|_| send(ThreadMessage::Filler))
    };
    pieces.into_iter().try_for_each(|piece| send(ThreadMessage::End(work(piece, &mut sink))))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn taken(failing: usize) -> (Vec<(usize, usize)>, Vec<usize>, bool) {
        let work = |piece: usize, send: Sender<'_, _>| {
            (0..piece % 50).try_for_each(|nth| send((piece, nth), nth * CHUNK))?;
            if piece == failing { Err(Error::invalid_request("no")) } else { Ok(piece) }
        };
        let mut results = Vec::new();
        let mut ends = Vec::new();
        let take = |result| {
            results.push(result);
            Ok(())
        };
        let is_ok = in_order((0..200).collect(), 1, work, take, |end| ends.push(end)).is_ok();
        (results, ends, is_ok)
    }

    fn sent_by(pieces: usize) -> Vec<(usize, usize)> {
        (0..pieces).flat_map(|piece| (0..piece % 50).map(move |nth| (piece, nth))).collect()
    }

    #[test]
    fn results_come_in_order_up_to_the_first_failure() {
        assert_eq!(taken(200), (sent_by(200), (0..200).collect(), true));
        assert_eq!(taken(77), (sent_by(78), (0..77).collect(), false));
    }
}

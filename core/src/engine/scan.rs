//! Finding the end of a record that arrives in pieces.
//!
//! Decoding the record again after each piece would take quadratic time, and waiting for more bytes
//! than it needs would stall a live stream. So the scanner only skips values, and resumes where the
//! input ran out.

use std::sync::Arc;

use super::Program;
use super::structure::{self, ENTRY_FLAGS, NullMarking, RecordHeader};
use crate::bytes::wire::{Flag, Limits, Reader};
use crate::descriptor::{Id, Kind};
use crate::error::{ErrorKind, Result};

pub(crate) struct Scanner {
    program: Arc<Program>,
    limits: Limits,
    /// The number of bytes that have been skipped so far.
    offset: usize,
    /// The number of consecutive tasks that have consumed no bytes.
    empty_steps: usize,
    /// The stack of remaining tasks, each with its nesting depth. The next task is the last one.
    pending: Vec<(ScanTask, usize)>,
}

/// A stretch of the record that has yet to be skipped.
#[derive(Clone, Copy)]
enum ScanTask {
    Values { id: Id, flag: Flag, count: usize },
    Entries { key: Id, value: Id, count: usize },
    Bytes(usize),
}

fn one(id: Id, flag: Flag) -> ScanTask {
    ScanTask::Values { id, flag, count: 1 }
}

impl Scanner {
    pub(crate) fn new(program: Arc<Program>, limits: Limits) -> Self {
        let pending = vec![(one(program.root(), Flag::None), 0)];
        Self { program, limits, offset: 0, empty_steps: 0, pending }
    }

    /// Returns the minimum number of further bytes that the record at the start of `input` needs.
    /// Returns 0 if the record is complete, and also if it is invalid, because decoding it will
    /// then report the error.
    pub(crate) fn missing(&mut self, input: &[u8]) -> usize {
        let mut next = Vec::new();
        while let Some(&(task, depth)) = self.pending.last() {
            let mut r = Reader::new(&input[self.offset..], &self.limits);
            match self.step(task, depth, &mut r, &mut next) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEnd => {
                    return error.missing_bytes();
                }
                Ok(())
                    if depth <= self.limits.depth
                        && self.empty_steps <= self.limits.empty_elements => {}
                _ => return 0,
            }
            self.empty_steps = if r.offset() == 0 { self.empty_steps + 1 } else { 0 };
            self.offset += r.offset();
            self.pending.pop();
            self.pending.extend(next.drain(..).rev());
        }
        0
    }

    /// Skips the complete values at the start of `task`, or else the header of its first value.
    /// Adds the remaining work to `next` as new tasks.
    fn step(
        &self,
        task: ScanTask,
        depth: usize,
        r: &mut Reader<'_>,
        next: &mut Vec<(ScanTask, usize)>,
    ) -> Result<()> {
        match task {
            ScanTask::Values { count: 0, .. } | ScanTask::Entries { count: 0, .. } => {}
            ScanTask::Bytes(len) => drop(r.take(len)?),
            ScanTask::Entries { key, value, count } => {
                let rest = ScanTask::Entries { key, value, count: count - 1 };
                next.extend(
                    [one(key, ENTRY_FLAGS.0), one(value, ENTRY_FLAGS.1), rest]
                        .map(|task| (task, depth)),
                );
            }
            ScanTask::Values { id, flag, count } => {
                // A single value is likely to be where the input ends, so an attempt to skip all of
                // it would be wasted.
                let whole = if count > 1 { self.skip_whole(id, flag, count, r)? } else { 0 };
                if whole == 0 {
                    let inside = depth + usize::from(self.program.prepared[id].is_level);
                    self.open(id, flag, r, &mut |task| next.push((task, inside)))?;
                }
                next.push((ScanTask::Values { id, flag, count: count - whole.max(1) }, depth));
            }
        }
        Ok(())
    }

    /// Skips up to `count` values that have arrived completely, and returns how many it skipped. It
    /// stops at a value that takes no bytes, so that the caller counts it against the limit on
    /// empty elements.
    fn skip_whole(&self, id: Id, flag: Flag, count: usize, r: &mut Reader<'_>) -> Result<usize> {
        for whole in 0..count {
            let (start, offset) = (r.bookmark(), r.offset());
            match self.program.skip(id, flag, r) {
                Ok(()) if r.offset() > offset => {}
                Err(error) if error.kind() != ErrorKind::UnexpectedEnd => return Err(error),
                _ => {
                    r.rewind(start);
                    return Ok(whole);
                }
            }
        }
        Ok(count)
    }

    /// Reads the header of one value, and passes a task for each of its parts to `then`. A leaf or
    /// a foreign part is skipped whole.
    fn open(
        &self,
        id: Id,
        flag: Flag,
        r: &mut Reader<'_>,
        then: &mut dyn FnMut(ScanTask),
    ) -> Result<()> {
        let graph = self.program.graph();
        let kind = &graph[id].kind;
        if matches!(kind, Kind::Basic(_) | Kind::Foreign(_) | Kind::Missing(_)) {
            return self.program.skip(id, flag, r);
        } else if !NullMarking::of(graph, id, flag).read(r)? {
            return Ok(());
        }
        match *kind {
            Kind::Option(inner) => then(one(inner, Flag::None)),
            Kind::Nullable { inner, padding } => {
                let padding = structure::padding_ahead(padding, r)?;
                [one(inner, Flag::IsNull), ScanTask::Bytes(padding)].into_iter().for_each(then);
            }
            Kind::Record(ref record) => {
                let header = RecordHeader::read(record, r)?;
                let fields = record.fields.iter().enumerate();
                fields
                    .filter_map(|(index, field)| Some(one(field.ty, header.flag(index)?)))
                    .for_each(then);
            }
            Kind::Array { element, .. } | Kind::List(element) | Kind::Set(element) => {
                let count = structure::read_count(graph, id, r)?;
                let flag = structure::element_flag(kind);
                then(match (flag, graph.basic(element).and_then(|basic| basic.fixed_length())) {
                    (Flag::None, Some(width)) => ScanTask::Bytes(count * width),
                    _ => ScanTask::Values { id: element, flag, count },
                });
            }
            Kind::Map { key, value } => {
                then(ScanTask::Entries { key, value, count: structure::read_count(graph, id, r)? });
            }
            _ => {
                let variant = graph.variant(id, structure::read_variant(graph, id, r)?);
                let fields = variant.into_iter().flat_map(|(_, holds)| holds.iter());
                fields.map(|(_, ty)| one(ty, Flag::None)).for_each(then);
            }
        }
        Ok(())
    }
}

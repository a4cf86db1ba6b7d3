//! Rewrites a datum under another schema, or in another dialect, as its [`Resolution`] says.

use crate::mismatch;
use typeloom_core::backend::{Reader, Writer};
use typeloom_core::{Error, ErrorKind, Result};

use super::leaf::{natural_basic, to_scalar};
use super::resolve::{Resolution, ResolutionStep, WriterField, is_alike};
use super::skip::skip_within;
use super::{Dialect, schema_depth, to_datum};
use crate::schema::{Node, Type};

impl Resolution {
    pub fn transcode(
        &self,
        from: Dialect,
        to: Dialect,
        r: &mut Reader<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let depth = r.budget.depth;
        r.budget.depth = schema_depth(depth);
        Transcoder { resolution: self, from, to }.step(0, r, w)?;
        r.budget.depth = depth;
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Transcoder<'a> {
    resolution: &'a Resolution,
    from: Dialect,
    to: Dialect,
}

impl Transcoder<'_> {
    fn step(self, id: usize, r: &mut Reader<'_>, w: &mut Writer<'_>) -> Result<()> {
        let Resolution { writer, reader, steps, .. } = self.resolution;
        let incompatible = |reason: &String| Error::new(ErrorKind::Incompatible, reason);
        match &steps[id] {
            ResolutionStep::Leaf { from, to } => self.leaf(&writer[*from], &reader[*to], r, w),
            ResolutionStep::Symbols(targets) => Ok(self
                .to
                .put_index(*self.from.choose(targets, r)?.1.as_ref().map_err(incompatible)?, w)?),
            ResolutionStep::Branches(branches) => {
                self.step(*self.from.choose(branches, r)?.1, r, w)
            }
            ResolutionStep::IntoBranch { branch, value } => {
                self.to.put_index(*branch, w)?;
                self.step(*value, r, w)
            }
            ResolutionStep::Blocks { item, has_keys } => self.blocks(*item, *has_keys, r, w),
            ResolutionStep::Record { written, defaults } => self.record(written, defaults, r, w),
            ResolutionStep::Fail(reason) => Err(incompatible(reason)),
        }
    }

    fn leaf(self, old: &Node, new: &Node, r: &mut Reader<'_>, w: &mut Writer<'_>) -> Result<()> {
        let datum = self.from.take(old, r)?;
        let inexact = || {
            Error::new(ErrorKind::Incompatible, "the reader's type cannot hold this value exactly")
        };
        let basic = match (old.logical, new.logical, &new.ty) {
            _ if is_alike(old, new) => return Ok(self.to.put(new, &datum, w)?),
            (Some(_), Some(_), _) | (.., Type::Float | Type::Double) => {
                natural_basic(old).ok_or_else(mismatch)?
            }
            _ => return Ok(self.to.put(new, &datum, w)?),
        };
        let scalar = to_scalar(old, basic, datum).ok_or_else(inexact)?;
        Ok(self.to.put(new, &to_datum(new, &scalar).ok_or_else(inexact)?, w)?)
    }

    fn blocks(
        self,
        item: usize,
        has_keys: bool,
        r: &mut Reader<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        r.budget.enter()?;
        let mut index = 0;
        loop {
            let count = self.from.count(r)?;
            self.to.put_count(count, w)?;
            if count == 0 {
                r.budget.leave();
                return Ok(());
            }
            for _ in 0..count {
                let start = r.offset();
                if has_keys {
                    self.to.put_bytes(self.from.bytes(r)?, w)?;
                }
                self.step(item, r, w).map_err(|error| error.in_element(index).at(start))?;
                r.budget.element(start, r.offset())?;
                index += 1;
            }
        }
    }

    fn record(
        self,
        written: &[WriterField],
        defaults: &[(usize, [Vec<u8>; 2])],
        r: &mut Reader<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        r.budget.enter()?;
        let first = w.offset();
        let mut spans = Vec::with_capacity(written.len() + defaults.len());
        for field in written {
            let start = r.offset();
            let from = w.offset();
            let done = match field.kept {
                Some((place, step)) => {
                    self.step(step, r, w).map(|()| spans.push((place, from..w.offset())))
                }
                None => skip_within(&self.resolution.writer, self.from, field.ty, r),
            };
            done.map_err(|error| error.in_field(&field.name).at(start))?;
            r.budget.element(start, r.offset())?;
        }
        for (place, bytes) in defaults {
            let bytes = &bytes[self.to as usize];
            spans.push((*place, w.offset()..w.offset() + bytes.len()));
            w.put(bytes)?;
        }
        if !spans.is_sorted_by_key(|(place, _)| *place) {
            spans.sort_by_key(|(place, _)| *place);
            let all = w.written();
            let ordered: Vec<&[u8]> = spans.into_iter().map(|(_, span)| &all[span]).collect();
            let ordered = ordered.concat();
            all[first..].copy_from_slice(&ordered);
        }
        r.budget.leave();
        Ok(())
    }
}

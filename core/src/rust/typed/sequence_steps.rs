//! The steps that write and read an array, a list or a set in any format.

use std::slice;
use std::sync::Arc;

use super::sequences::{ByteElements, Sequence};
use crate::bytes::step::{Blocks, BorrowedBytes, Linked, Step};
use crate::bytes::wire::{Reader, Writer};
use crate::types::access::capacity;

/// The step of a collection of bytes, in a format that has a leaf for them.
pub(super) struct BytesStep(pub Arc<dyn BorrowedBytes>);

impl<C: Sequence> Step<C> for BytesStep {
    fn write(&self, value: &C, w: &mut Writer<'_>) -> Option<()> {
        let lend = ByteElements::of()?.lend;
        match value.as_slice() {
            Some(items) => self.0.write_bytes(lend(items), w),
            None => {
                let bytes = value.items().flat_map(|item| lend(slice::from_ref(item)));
                self.0.write_bytes(&Vec::from_iter(bytes.copied()), w)
            }
        }
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<C> {
        C::from_vec((ByteElements::of()?.copy)(self.0.read_bytes(r)?)).ok()
    }
}

pub(super) struct SequenceStep<T> {
    pub blocks: Arc<dyn Blocks>,
    pub element: Linked<T>,
}

impl<T: 'static> SequenceStep<T> {
    /// Reads the remaining blocks into a new `Vec`. The first of them has `count` elements.
    #[inline]
    fn read_vec(&self, count: usize, r: &mut Reader<'_>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        self.read_blocks(&mut items, count, r).map(|()| items)
    }

    /// Reads the blocks into `items`, reusing the old elements. The caller has already read the
    /// start of the first block, which has `count` elements.
    fn read_blocks(&self, items: &mut Vec<T>, mut count: usize, r: &mut Reader<'_>) -> Option<()> {
        let mut len = 0;
        while count > 0 {
            let reused = count.min(items.len() - len);
            for item in &mut items[len..len + reused] {
                let start = r.offset();
                self.element.read_into(item, r)?;
                r.budget.element(start, r.offset()).ok()?;
            }
            if reused < count {
                if items.capacity() == 0 {
                    *items = Vec::with_capacity(capacity::<T>(r.rest().len()).min(count));
                }
                self.element.read_all(items, count - reused, r)?;
            }
            len += count;
            count = self.blocks.read_next(r)?;
        }
        items.truncate(len);
        Some(())
    }
}

impl<C: Sequence> Step<C> for SequenceStep<C::Item> {
    #[inline]
    fn write(&self, value: &C, w: &mut Writer<'_>) -> Option<()> {
        let len = value.items().len();
        w.budget.enter().ok()?;
        self.blocks.write_start(len, w)?;
        match value.as_slice() {
            Some(items) => self.element.write_all(items, w)?,
            None => value
                .items()
                .try_for_each(|item| self.element.write_all(slice::from_ref(item), w))?,
        }
        w.budget.leave();
        self.blocks.write_end(len, w)
    }

    #[inline]
    fn read(&self, r: &mut Reader<'_>) -> Option<C> {
        r.budget.enter().ok()?;
        let count = self.blocks.read_start(r)?;
        let value = if C::is_inline(count) {
            let first = C::from_fn(count, || self.element.read(r))?;
            match if count == 0 { 0 } else { self.blocks.read_next(r)? } {
                0 => first,
                count => first.followed_by(self.read_vec(count, r)?)?,
            }
        } else {
            C::from_vec(self.read_vec(count, r)?).ok()?
        };
        r.budget.leave();
        Some(value)
    }

    fn read_into(&self, value: &mut C, r: &mut Reader<'_>) -> Option<()> {
        let Some(items) = value.as_vec() else { return self.read(r).map(|read| *value = read) };
        r.budget.enter().ok()?;
        self.read_blocks(items, self.blocks.read_start(r)?, r)?;
        r.budget.leave();
        Some(())
    }
}

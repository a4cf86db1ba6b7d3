//! The fast path for the class tag and the marker of an object of the class that the plan expects.

use typeloom_core::backend::Reader;

use super::{KryoReader, Tracked};
use crate::classes::{Hints, ValuePrefix};
use crate::plan::{Expected, Opening};
use crate::wire::{BY_NAME, FIRST_NUMBER, NEW, read_var};

impl<'c, 'r> KryoReader<'c, 'r> {
    /// Consumes the class tag and the marker if a new object of the expected class comes next, and
    /// returns whether it did.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn eat_start(
        &mut self,
        expected: &Expected<'c>,
        opening: &Opening<'c>,
        r: &mut Reader<'r>,
    ) -> bool {
        match (opening.start, opening.slot) {
            (Some(start), _) => start.eat(r),
            (None, ValuePrefix::Tagged) if !expected.must_settle => {
                self.len_of_tag(expected, *r).is_some_and(|len| {
                    let is_new = !expected.is_tracked || r.rest().get(len) == Some(&NEW);
                    is_new && r.take(len + usize::from(expected.is_tracked)).is_ok()
                })
            }
            _ => false,
        }
    }

    /// Returns the length of the next class tag if it is the expected class's. A new name is
    /// recorded just as [`class_by_name`](Self::class_by_name) would record it, and that function
    /// may then read it again.
    fn len_of_tag(&mut self, expected: &Expected<'c>, mut ahead: Reader<'r>) -> Option<usize> {
        let start = ahead.offset();
        let tag = read_var(&mut ahead).ok()? as usize;
        let class = if tag == usize::from(BY_NAME) {
            let number = read_var(&mut ahead).ok()? as usize;
            let offset = ahead.offset();
            if number == self.names.len() && ahead.eat(&expected.spelling) {
                self.names.push(expected.class);
                self.name_offsets.push(offset);
            }
            *self.names.get(number)?
        } else {
            self.classes.registered(tag.checked_sub(FIRST_NUMBER)?)?
        };
        (class == expected.class).then(|| ahead.offset() - start)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn track(
        &mut self,
        expected: &Expected<'c>,
        hints: Hints<'c>,
        is_open: bool,
        r: &Reader<'r>,
    ) {
        self.objects.push(Tracked { class: expected.class, hints, offset: r.offset(), is_open });
    }
}

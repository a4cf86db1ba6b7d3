//! Infers from the bytes whether Kryo 2 wrote a value with a class tag, when the types do not
//! decide it.

use std::cmp::Ordering;

use typeloom_core::Result;
use typeloom_core::backend::{Reader, Scalar};
use typeloom_core::descriptor::Basic;

use super::{KryoReader, Visit};
use crate::classes::{JavaClass, ValueContext, ValuePrefix, disputed};
use crate::wire::{FIRST_NUMBER, NEW, Raw, Scratch, read_var};

impl<'c, 'r> KryoReader<'c, 'r> {
    /// Does the work of [`begin`](Self::begin) for a non-null value in a
    /// [disputed](ValuePrefix::Disputed) slot. `rival` is the class that the slot may be fixed to.
    #[cold]
    pub(super) fn begin_disputed(
        &mut self,
        rival: Option<&'c JavaClass>,
        place: &ValueContext<'c>,
        r: &mut Reader<'r>,
    ) -> Result<Option<Visit<'c>>> {
        let slot = self.only_possible_slot(rival, *r)?.ok_or_else(disputed)?;
        self.begin(&place.decided(slot), r)
    }

    /// Returns the only kind of slot that fits the next bytes, or `None` if they do not decide it.
    /// The first number is a class tag in a tagged slot, and a marker in a fixed one.
    fn only_possible_slot(
        &self,
        rival: Option<&'c JavaClass>,
        mut ahead: Reader<'r>,
    ) -> Result<Option<ValuePrefix<'c>>> {
        let start = ahead.offset();
        let first = read_var(&mut ahead)? as usize;
        if first == usize::from(NEW) {
            // `NEW` equals `BY_NAME`, the tag that is followed by the number of a class name.
            let names = self.name_offsets.partition_point(|&offset| offset < start);
            return Ok(match read_var(&mut ahead).map(|number| (number as usize).cmp(&names)) {
                // Assume that a body never spells the name of a class by chance.
                Ok(Ordering::Equal) if self.is_at_class_name(ahead) => Some(ValuePrefix::Tagged),
                Ok(Ordering::Less | Ordering::Equal) => None,
                _ => rival.map(ValuePrefix::Fixed),
            });
        }
        let number = first.saturating_sub(FIRST_NUMBER);
        let registered = self.classes.registered(number);
        let earlier =
            self.objects.get(number).filter(|object| object.offset <= start && !object.is_open);
        Ok(match (registered, earlier) {
            // Kryo never refers back to a boxed primitive, and Flink's reader accepts its class tag
            // where it expects a marker.
            (Some(class), Some(_)) if Some(class) == rival && self.classes.is_box(class) => {
                Some(ValuePrefix::Tagged)
            }
            (Some(_), Some(_)) => None,
            (None, Some(object)) => Some(ValuePrefix::Fixed(object.class)),
            (_, None) => Some(ValuePrefix::Tagged),
        })
    }

    fn is_at_class_name(&self, mut ahead: Reader<'r>) -> bool {
        let mut scratch = Scratch::new();
        let name = Raw::Usual(Basic::String).read(self.version, &mut ahead, &mut scratch);
        matches!(name, Ok(Scalar::String(name)) if self.classes.find(&name).is_ok())
    }
}

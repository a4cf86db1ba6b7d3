//! The flags, tags and masks of Flink's composite types.

use super::{Fault, NativeBytes, Reader, Writer};

/// How the value's container marks a null. Flink's flags do not all mean the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flag {
    /// There is no flag: a record, a tuple's field, a list's element or a map's key.
    None,
    /// A byte that is set for null: a POJO's field, a set's element, a map's value, a Nullable.
    IsNull,
    /// A byte that is clear for null: an object array's element, or a Scala Option.
    IsPresent,
    /// A bit of the Row's mask, which the Row reads and writes.
    InMask,
}

impl Flag {
    /// The flag that marks `None` for an `Option` at a place whose container has the flag `self`.
    /// The Option uses the container's flag if there is one, and otherwise the null form of its
    /// value. Only if there is neither does it add a flag, as Flink's Nullable does.
    #[inline]
    pub const fn for_option(self, value_has_null_form: bool) -> Self {
        match self {
            Self::None if !value_has_null_form => Self::IsNull,
            flag => flag,
        }
    }

    /// The flag of an array's element. A packed array has none.
    #[inline]
    pub const fn for_array(packed: bool) -> Self {
        if packed { Self::None } else { Self::IsPresent }
    }

    /// The bytes that the flag takes in front of each value.
    #[inline]
    pub const fn width(self) -> usize {
        matches!(self, Self::IsNull | Self::IsPresent) as usize
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn write(self, present: bool, w: &mut Writer<'_>) -> Result<(), Fault> {
        match self {
            Self::IsNull => (!present).write(w),
            Self::IsPresent => present.write(w),
            Self::None | Self::InMask => Ok(()),
        }
    }

    /// Reads the flag, and returns whether a value follows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read(self, r: &mut Reader<'_>) -> Result<bool, Fault> {
        match self {
            Self::IsNull => Ok(!bool::read(r)?),
            Self::IsPresent => bool::read(r),
            Self::None | Self::InMask => Ok(true),
        }
    }
}

/// The properties of a value's position that affect its bytes in the native format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NativePosition {
    /// How the container marks a null.
    pub flag: Flag,
    /// A list, set or map here has the Nullable wrappers that Flink adds for a POJO's field.
    pub(crate) in_pojo: bool,
    /// A `Vec` here is Java's `List`, not an array.
    pub(crate) as_list: bool,
}

impl NativePosition {
    /// A whole record, or any other place with no flag.
    pub const PLAIN: Self = Self { flag: Flag::None, in_pojo: false, as_list: false };
    /// A field of a POJO.
    pub const POJO_FIELD: Self = Self { flag: Flag::IsNull, in_pojo: true, as_list: false };

    #[inline]
    pub(crate) const fn behind(self, flag: Flag) -> Self {
        Self { flag, ..self }
    }

    /// This position with `#[type_info(list)]` applied.
    #[inline]
    pub const fn list(self) -> Self {
        Self { as_list: true, ..self }
    }

    /// This position with `#[type_info(bare)]` applied.
    #[inline]
    pub const fn bare(self) -> Self {
        Self { in_pojo: false, ..self }
    }
}

/// The first byte of a POJO.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PojoTag {
    /// The fields of the declared class follow.
    Declared = 2,
    /// A class name follows, then a whole record of that subclass.
    Unregistered = 4,
    /// The index of a registered subclass follows, then a whole record of it.
    Registered = 8,
    /// A typeloom extension: an unregistered subtype follows, in the fallback format.
    Fallback = 16,
}

impl PojoTag {
    /// The complete bytes of a null POJO.
    pub(crate) const NULL: &'static [u8] = &[1];

    #[inline]
    pub(crate) fn write(self, w: &mut Writer<'_>) -> Result<(), Fault> {
        w.put(&[self as u8])
    }

    #[inline]
    pub(crate) fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        match r.byte()? {
            2 => Ok(Self::Declared),
            4 => Ok(Self::Unregistered),
            8 => Ok(Self::Registered),
            16 => Ok(Self::Fallback),
            1 => Err(Fault::Null),
            _ => Err(Fault::Invalid(&"the flag byte of a POJO")),
        }
    }
}

/// The bits in front of a Row: its kind, then one for each field that is null.
#[derive(Clone, Copy)]
pub(crate) struct RowMask<'a> {
    bytes: &'a [u8],
    kind_bits: usize,
}

impl<'a> RowMask<'a> {
    /// Rows from before Flink 1.11 have no kind.
    #[inline]
    fn kind_bits(has_kind: bool) -> usize {
        if has_kind { 2 } else { 0 }
    }

    #[inline]
    pub(crate) fn write(
        kind: Option<usize>,
        arity: usize,
        mut is_null: impl FnMut(usize) -> bool,
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        let kind_bits = Self::kind_bits(kind.is_some());
        // The kind's low bit comes first.
        let mut byte = (kind.unwrap_or(0) as u8).reverse_bits();
        for (field, bit) in (0..arity).zip(kind_bits..) {
            byte |= u8::from(is_null(field)) << (7 - bit % 8);
            if bit % 8 == 7 {
                w.put(&[std::mem::take(&mut byte)])?;
            }
        }
        if (kind_bits + arity).is_multiple_of(8) { Ok(()) } else { w.put(&[byte]) }
    }

    /// Marks a field as null in the mask that `written` starts with.
    #[inline]
    pub(crate) fn set_null(has_kind: bool, field: usize, written: &mut [u8]) {
        let bit = Self::kind_bits(has_kind) + field;
        written[bit / 8] |= 0x80 >> (bit % 8);
    }

    #[inline]
    pub(crate) fn read(has_kind: bool, arity: usize, r: &mut Reader<'a>) -> Result<Self, Fault> {
        let kind_bits = Self::kind_bits(has_kind);
        Ok(Self { bytes: r.take((kind_bits + arity).div_ceil(8))?, kind_bits })
    }

    #[inline]
    fn bit(self, index: usize) -> bool {
        self.bytes.get(index / 8).is_some_and(|byte| byte << (index % 8) & 0x80 != 0)
    }

    #[inline]
    pub(crate) fn kind(self) -> usize {
        (0..self.kind_bits).map(|bit| usize::from(self.bit(bit)) << bit).sum()
    }

    #[inline]
    pub(crate) fn is_null(self, field: usize) -> bool {
        self.bit(self.kind_bits + field)
    }
}

/// The byte in front of an Either, as the index of its side: 0 for left.
pub(crate) mod either {
    use super::*;

    #[inline]
    pub(crate) fn write(side: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        (side == 0).write(w)
    }

    #[inline]
    pub(crate) fn read(r: &mut Reader<'_>) -> Result<usize, Fault> {
        bool::read(r).map(|left| usize::from(!left))
    }
}

/// The one byte of a tuple without fields.
pub(crate) mod tuple0 {
    use super::*;

    const BYTE: u8 = 42;

    #[inline]
    pub(crate) fn write(w: &mut Writer<'_>) -> Result<(), Fault> {
        w.put(&[BYTE])
    }

    #[inline]
    pub(crate) fn read(r: &mut Reader<'_>) -> Result<(), Fault> {
        if r.byte()? == BYTE { Ok(()) } else { Err(Fault::Invalid(&"the byte of a Tuple0")) }
    }
}

/// The index in front of an enum's fields.
pub(crate) mod variant {
    use super::*;

    #[inline]
    pub(crate) fn write(index: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        (index as u32).write(w)
    }

    #[inline]
    pub(crate) fn read(r: &mut Reader<'_>) -> Result<usize, Fault> {
        u32::read(r).map(|index| index as usize)
    }
}

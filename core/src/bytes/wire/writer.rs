//! The cursor over one record's output.
//!
//! It writes into the spare capacity of a `Vec` and sets the length once, at the end. That keeps
//! the cursor in registers, and leaves the buffer as it was after an error or a panic.

#![allow(unsafe_code)]

use std::io;
use std::mem::MaybeUninit;

use super::limits::Budget;
use super::{Fault, Limits};

/// Appends one record to a buffer, once [`finish`](Self::finish) is called.
// Invariant: `cursor` points into `buffer`'s allocation, at or after its length, with `room`
// bytes from there to its capacity. The bytes between the length and `cursor` are initialized.
pub struct Writer<'a> {
    cursor: *mut u8,
    room: usize,
    buffer: &'a mut Vec<u8>,
    max_len: usize,
    /// What is left of the limits.
    pub budget: Budget,
    /// Scratch space for a format whose steps need to track their position. typeloom does not look
    /// at it.
    pub state: [usize; 2],
}

/// A place in the output to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    len: usize,
    budget: Budget,
}

impl<'a> Writer<'a> {
    /// Starts a record at the end of `buffer`.
    #[inline]
    pub fn new(buffer: &'a mut Vec<u8>, limits: &Limits) -> Self {
        let cursor = buffer.as_mut_ptr().wrapping_add(buffer.len());
        let room = buffer.capacity() - buffer.len();
        Self {
            cursor,
            room,
            buffer,
            max_len: limits.record_bytes,
            budget: Budget::new(limits),
            state: [0; 2],
        }
    }

    /// How many bytes of this record have been written.
    #[inline]
    pub fn offset(&self) -> usize {
        self.buffer.capacity() - self.room - self.buffer.len()
    }

    #[inline]
    pub(crate) fn check_size(&self) -> Result<(), Fault> {
        if self.offset() <= self.max_len { Ok(()) } else { Err(Fault::TooLarge) }
    }

    /// Adds the record to the buffer.
    #[inline]
    pub fn finish(self) -> Result<(), Fault> {
        self.check_size()?;
        // SAFETY: by the invariant, all bytes up to the cursor are initialized.
        unsafe { self.buffer.set_len(self.buffer.capacity() - self.room) };
        Ok(())
    }

    /// Makes room for `len` bytes. The compiler can then drop the checks of the writes that follow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reserve(&mut self, len: usize) -> Result<(), Fault> {
        if self.room < len {
            // SAFETY: by the invariant, `room` is what is not initialized yet.
            let cursor = unsafe { grow(self.buffer, self.room, len, self.max_len) };
            self.cursor = cursor.0;
            self.room = cursor.1;
            if self.room < len {
                return Err(Fault::TooLarge);
            }
        }
        Ok(())
    }

    /// The next `len` bytes, to fill before calling [`advance`](Self::advance).
    #[inline]
    pub(super) fn spare(&mut self, len: usize) -> Result<&mut [MaybeUninit<u8>], Fault> {
        self.reserve(len)?;
        Ok(&mut self.room()[..len])
    }

    /// All of the buffer's spare capacity, to fill before calling [`advance`](Self::advance).
    #[inline]
    pub(super) fn room(&mut self) -> &mut [MaybeUninit<u8>] {
        // SAFETY: by the invariant, that many bytes lie between cursor and capacity.
        unsafe { std::slice::from_raw_parts_mut(self.cursor.cast(), self.room) }
    }

    /// # Safety
    ///
    /// The first `len` bytes of the [`room`](Self::room) must have been written.
    #[inline]
    pub(super) unsafe fn advance(&mut self, len: usize) {
        // SAFETY: the room has at least `len` bytes, so this stays in the allocation.
        self.cursor = unsafe { self.cursor.add(len) };
        self.room -= len;
    }

    /// Appends `bytes`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.reserve(bytes.len())?;
        // SAFETY: the room is reserved.
        unsafe { self.put_unchecked(bytes) };
        Ok(())
    }

    /// # Safety
    ///
    /// There must be room for `bytes`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn put_unchecked(&mut self, bytes: &[u8]) {
        let cursor = self.cursor;
        // SAFETY: the caller vouches for the room, and `bytes` cannot borrow from our buffer.
        unsafe {
            self.advance(bytes.len());
            cursor.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        }
    }

    /// Appends the first `len` of `bytes`, with no branch on `len`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn put_first<const N: usize>(&mut self, len: usize, bytes: &[u8; N]) -> Result<(), Fault> {
        self.reserve(N)?;
        // SAFETY: the room is reserved, `bytes` cannot borrow from our buffer, and the cursor
        // advances by no more than the number of bytes copied.
        unsafe {
            let cursor = self.cursor;
            self.advance(len.min(N));
            cursor.copy_from_nonoverlapping(bytes.as_ptr(), N);
        }
        Ok(())
    }

    /// Appends `len` zeros and returns them.
    #[inline]
    pub fn zeros(&mut self, len: usize) -> Result<&mut [u8], Fault> {
        let start = self.offset();
        if len <= 64 && self.room >= 64 {
            // Copying a fixed size avoids a call to `memset`.
            self.put_first(len, &[0; 64])?;
        } else {
            self.many_zeros(len)?;
        }
        Ok(&mut self.written()[start..])
    }

    #[inline(never)]
    fn many_zeros(&mut self, len: usize) -> Result<(), Fault> {
        self.spare(len)?.fill(MaybeUninit::new(0));
        // SAFETY: the line above wrote them.
        unsafe { self.advance(len) };
        Ok(())
    }

    /// The bytes of this record so far, for patching in values that were not known earlier.
    #[inline]
    pub fn written(&mut self) -> &mut [u8] {
        let len = self.offset();
        // SAFETY: by the invariant, the `len` bytes before the cursor are initialized.
        unsafe { std::slice::from_raw_parts_mut(self.cursor.sub(len), len) }
    }

    #[inline]
    pub(crate) fn mark(&self) -> Mark {
        Mark { len: self.offset(), budget: self.budget }
    }

    /// All that was written since `mark`.
    pub(crate) fn since(&mut self, mark: Mark) -> &[u8] {
        self.written().get(mark.len..).unwrap_or_default()
    }

    /// Forgets all that was written since `mark`.
    pub(crate) fn rewind(&mut self, mark: Mark) {
        let excess = self.offset().saturating_sub(mark.len);
        self.cursor = self.cursor.wrapping_sub(excess);
        self.room += excess;
        self.budget = mark.budget;
    }

    /// Appends an unsigned number, seven bits a byte, lowest group first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn varint(&mut self, value: u64) -> Result<(), Fault> {
        const MORE: u64 = 0x8080_8080_8080_8080;
        if value < 0x4000 {
            let has_two = u64::from(value >= 0x80);
            let bytes = value & 0x7f | has_two << 7 | value >> 7 << 8;
            return self.put_first(1 + has_two as usize, &(bytes as u16).to_le_bytes());
        }
        // The first 56 bits are spread over eight bytes, with no branch on how many they need.
        let halves = value & 0x0fff_ffff | (value & 0x00ff_ffff_f000_0000) << 4;
        let quarters = halves & 0x0000_3fff_0000_3fff | (halves & 0x0fff_c000_0fff_c000) << 2;
        let groups = quarters & 0x007f_007f_007f_007f | (quarters & 0x3f80_3f80_3f80_3f80) << 1;
        match (value >> 56) as u8 {
            0 => {
                let unused_bits = groups.leading_zeros() & !7;
                let bytes = groups | MORE >> 8 >> unused_bits;
                self.put_first(8 - unused_bits as usize / 8, &bytes.to_le_bytes())
            }
            // The top bit of `last` is both the ninth byte's continuation bit and the whole value
            // of the tenth byte.
            last => {
                self.put(&(groups | MORE).to_le_bytes())?;
                self.put_first(1 + usize::from(last >> 7), &[last, 1])
            }
        }
    }

    /// Appends the big-endian `i32` in front of a collection.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn count(&mut self, count: usize) -> Result<(), Fault> {
        let count =
            i32::try_from(count).map_err(|_| Fault::Unwritable(&"2^31 elements or more"))?;
        self.put(&count.to_be_bytes())
    }

    /// Runs `payload`, then puts its size in front of it as a varint.
    #[inline(always)]
    pub(crate) fn with_length<E: From<Fault>>(
        &mut self,
        payload: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = self.start_length()?;
        payload(self)?;
        Ok(self.end_length(start)?)
    }

    /// Reserves one byte for the length of what follows. Returns the offset after that byte, to
    /// pass to [`end_length`](Self::end_length).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn start_length(&mut self) -> Result<usize, Fault> {
        self.put(&[0]).map(|()| self.offset())
    }

    /// Fills in the length that [`start_length`](Self::start_length) reserved, as a varint. The
    /// bytes written since `start` are moved only if the varint needs more than one byte.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn end_length(&mut self, start: usize) -> Result<(), Fault> {
        match self.written().get_mut(start.wrapping_sub(1)..) {
            Some([byte, payload @ ..]) if payload.len() < 0x80 => *byte = payload.len() as u8,
            Some([_, payload @ ..]) => {
                let len = payload.len();
                self.widen_length(start, len)?
            }
            _ => return Err(Fault::Unwritable(&"a length that was not started")),
        }
        Ok(())
    }

    #[inline(never)]
    fn widen_length(&mut self, start: usize, len: usize) -> Result<(), Fault> {
        let more = len.ilog2() as usize / 7;
        self.put_first(more, &[0; 16])?;
        let written = self.written();
        written.copy_within(start..start + len, start + more);
        for (nth, byte) in written[start - 1..start + more].iter_mut().enumerate() {
            *byte = (len >> (7 * nth)) as u8 & 0x7f | u8::from(nth < more) << 7;
        }
        Ok(())
    }
}

/// Grows `buffer` to hold `len` more bytes, and returns the new cursor and room. If the record
/// is too large for that, the room stays as it was.
///
/// # Safety
///
/// All of the buffer's capacity but the last `room` bytes must be initialized.
#[cold]
#[inline(never)]
unsafe fn grow(buffer: &mut Vec<u8>, room: usize, len: usize, max_len: usize) -> (*mut u8, usize) {
    const SLACK: usize = 256;
    let start = buffer.len();
    let end = buffer.capacity() - room;
    // Text reserves up to three times the bytes that it ends up writing, so this test must be
    // loose. `check_size` applies the exact limit.
    if (end - start).saturating_add(len / 3) <= max_len.saturating_add(SLACK) {
        // SAFETY: the caller vouches for the bytes up to `end`. They count as elements only
        // while the allocation moves, which cannot unwind.
        unsafe {
            buffer.set_len(end);
            let _ = buffer.try_reserve(len.max(64));
            buffer.set_len(start);
        }
    }
    (buffer.as_mut_ptr().wrapping_add(end), buffer.capacity() - end)
}

impl io::Write for Writer<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        // Some libraries write one byte at a time, and those calls are inlined only if `write_all`
        // stays tiny.
        #[cold]
        #[inline(never)]
        fn make_room(w: &mut Writer<'_>, len: usize) -> bool {
            let has_room = w.reserve(len).is_ok();
            // A library may replace our error with its own, so make every later `check_size` fail.
            w.max_len = if has_room { w.max_len } else { 0 };
            has_room
        }

        if self.room < bytes.len() && !make_room(self, bytes.len()) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        // SAFETY: the test above has made sure of the room.
        unsafe { self.put_unchecked(bytes) };
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

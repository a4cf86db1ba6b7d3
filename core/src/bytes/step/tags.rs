//! Constant bytes, and the tags that tell alternatives apart.

use crate::bytes::wire::{Limits, Reader, Writer};

const WORD: usize = size_of::<u128>();

/// Constant bytes, such as a field's name. Short ones are written and compared as one word.
#[derive(Clone, Default)]
pub(crate) struct ConstantBytes {
    word: [u8; WORD],
    /// The bits of `word` that `bytes` covers.
    mask: u128,
    bytes: Box<[u8]>,
}

impl From<Vec<u8>> for ConstantBytes {
    fn from(bytes: Vec<u8>) -> Self {
        let word = std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
        let mask = std::array::from_fn(|at| if at < bytes.len() { u8::MAX } else { 0 });
        Self { word, mask: u128::from_le_bytes(mask), bytes: bytes.into() }
    }
}

impl ConstantBytes {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline(always)]
    pub(crate) fn write(&self, w: &mut Writer<'_>) -> Option<()> {
        match self.bytes.len() {
            0 => Some(()),
            len @ ..=WORD => w.put_first(len, &self.word).ok(),
            _ => self.write_long(w),
        }
    }

    #[inline(never)]
    fn write_long(&self, w: &mut Writer<'_>) -> Option<()> {
        w.put(&self.bytes).ok()
    }

    /// Skips these bytes if they come next. Otherwise it returns `None` and does not move the
    /// reader.
    #[inline(always)]
    pub(crate) fn read(&self, r: &mut Reader<'_>) -> Option<()> {
        match (self.bytes.len(), r.rest().first_chunk()) {
            (0, _) => Some(()),
            (len @ ..=WORD, Some(&ahead)) => {
                let is_next =
                    u128::from_le_bytes(ahead) & self.mask == u128::from_le_bytes(self.word);
                is_next.then(|| r.take(len).ok().map(drop))?
            }
            (1, None) => r.eat(&self.word[..1]).then_some(()),
            _ => self.read_by_bytes(r),
        }
    }

    #[inline(never)]
    fn read_by_bytes(&self, r: &mut Reader<'_>) -> Option<()> {
        let ahead = r.rest().get(..self.bytes.len())?;
        let is_next = ahead.iter().zip(&self.bytes).all(|(found, own)| found == own);
        is_next.then(|| r.take(ahead.len()).ok().map(drop))?
    }
}

/// The tags that tell alternatives apart: the variants of an enum, or a null (index 0) and a value
/// (index 1).
pub struct Tags(TagForm);

#[repr(u8)] // A plain tag is quicker to match than a niche.
enum TagForm {
    /// Two alternatives, each marked by one byte or by none.
    Pair([Option<u8>; 2]),
    /// Two alternatives. The first has no mark, and the second is marked by these two bytes.
    Second([u8; 2]),
    Marks(Box<Marks>),
    Functions(Box<WriteTag>, Box<ReadTag>),
}

type WriteTag = dyn Fn(usize, &mut Writer<'_>) -> Option<()> + Send + Sync;
type ReadTag = dyn Fn(&mut Reader<'_>) -> Option<usize> + Send + Sync;

/// Any number of constant marks, indexed by their first byte.
struct Marks {
    marks: Box<[ConstantBytes]>,
    /// The indexes of the marks that are not empty, in the order of their bytes.
    sorted: Box<[usize]>,
    /// For each byte, the position in `sorted` of the first mark that begins with it. The last
    /// entry is the length of `sorted`.
    starts: [u32; 257],
    empty: Option<usize>,
}

impl Tags {
    /// Creates tags from one constant mark for each alternative. No mark may be a prefix of
    /// another, except that one may be empty. The empty mark is chosen whenever no other matches.
    pub fn marks(marks: impl IntoIterator<Item = Vec<u8>>) -> Self {
        let marks = Vec::from_iter(marks);
        if let [first, second] = &marks[..]
            && marks.iter().all(|mark| mark.len() <= 1)
        {
            return Self(TagForm::Pair([first, second].map(|mark| mark.first().copied())));
        }
        if let [[], &[first, second]] = Vec::from_iter(marks.iter().map(Vec::as_slice))[..] {
            return Self(TagForm::Second([first, second]));
        }
        let mut sorted = Vec::from_iter((0..marks.len()).filter(|&index| !marks[index].is_empty()));
        sorted.sort_by_key(|&index| &marks[index]);
        let start_of =
            |byte| sorted.partition_point(|&index| usize::from(marks[index][0]) < byte) as u32;
        let starts = std::array::from_fn(start_of);
        let empty = marks.iter().position(Vec::is_empty);
        let marks = marks.into_iter().map(ConstantBytes::from).collect();
        Self(TagForm::Marks(Box::new(Marks { marks, sorted: sorted.into(), starts, empty })))
    }

    /// Creates tags that are not constant bytes, such as a bit in a mask. `write` takes the index
    /// of the alternative, and `read` returns it.
    pub fn new(
        write: impl Fn(usize, &mut Writer<'_>) -> Option<()> + Send + Sync + 'static,
        read: impl Fn(&mut Reader<'_>) -> Option<usize> + Send + Sync + 'static,
    ) -> Self {
        Self(TagForm::Functions(Box::new(write), Box::new(read)))
    }

    /// Creates the tags of a place that has no bytes. It always reads as null, and only null can be
    /// written to it.
    pub fn always_null() -> Self {
        Self::new(|tag, _| (tag == 0).then_some(()), |_| Some(0))
    }

    /// The bytes of a tag, if they are constant and identify the alternative by themselves. An
    /// empty mark among others does not.
    pub(crate) fn constant(&self, index: usize) -> Option<Vec<u8>> {
        match &self.0 {
            TagForm::Pair(bytes) => Some(vec![(*bytes.get(index)?)?]),
            TagForm::Marks(all) => Some(all.marks.get(index)?.bytes().to_vec())
                .filter(|mark| all.marks.len() == 1 || !mark.is_empty()),
            TagForm::Second(bytes) => (index == 1).then(|| bytes.to_vec()),
            TagForm::Functions(..) => None,
        }
    }

    #[inline(always)]
    pub(crate) fn write(&self, index: usize, w: &mut Writer<'_>) -> Option<()> {
        match &self.0 {
            TagForm::Pair(bytes) => bytes.get(index)?.map_or(Some(()), |byte| w.put(&[byte]).ok()),
            TagForm::Second(bytes) => w.put_first(2 * index, bytes).ok().filter(|()| index < 2),
            TagForm::Marks(all) => all.write(index, w),
            TagForm::Functions(write, _) => write(index, w),
        }
    }

    /// Reads the next tag and returns its index.
    #[inline(always)]
    pub(crate) fn read(&self, r: &mut Reader<'_>) -> Option<usize> {
        match &self.0 {
            &TagForm::Pair([first, second]) => match r.rest().first().copied() {
                next @ Some(_) if next == second => r.byte().ok().map(|_| 1),
                next @ Some(_) if next == first => r.byte().ok().map(|_| 0),
                _ if second.is_none() => Some(1),
                _ => first.is_none().then_some(0),
            },
            TagForm::Second(bytes) => Some(r.eat(bytes).into()),
            TagForm::Marks(all) => all.read(r),
            TagForm::Functions(_, read) => read(r),
        }
    }
}

impl Marks {
    #[inline(never)]
    fn write(&self, index: usize, w: &mut Writer<'_>) -> Option<()> {
        self.marks.get(index)?.write(w)
    }

    #[inline(never)]
    fn read(&self, r: &mut Reader<'_>) -> Option<usize> {
        /// Up to this many candidates, a linear search is faster than a binary one.
        const FEW: usize = 8;
        let Some(&byte) = r.rest().first() else { return self.empty };
        let [start, end] = [0, 1].map(|next| self.starts[usize::from(byte) + next] as usize);
        let mut candidates = &self.sorted[start..end];
        if let &[only] = candidates
            && self.marks[only].bytes.len() == 1
        {
            return r.byte().ok().map(|_| only);
        } else if candidates.len() > FEW {
            // No mark is a prefix of another, so only the last mark that sorts at or before the
            // input can match.
            let after = candidates.partition_point(|&index| self.marks[index].bytes() <= r.rest());
            candidates = &candidates[after.saturating_sub(1)..after];
        }
        candidates.iter().copied().find(|&index| self.marks[index].read(r).is_some()).or(self.empty)
    }
}

/// Returns the bytes that `write` produces, to use as the constant bytes of a
/// [`Frame`](super::Frame).
pub fn bytes_of<E>(write: impl FnOnce(&mut Writer<'_>) -> Result<(), E>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut w = Writer::new(&mut bytes, &Limits::NONE);
    write(&mut w).ok()?;
    w.finish().ok()?;
    Some(bytes)
}

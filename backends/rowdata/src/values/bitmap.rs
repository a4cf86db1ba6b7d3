//! `BITMAP`: a set of unsigned 32-bit numbers, as a Roaring bitmap in its portable form.

use roaring::RoaringBitmap;
use typeloom_core::backend::{Contents, Fault, Parts, Reader, Scalar, Target, Writer};
use typeloom_core::{Error, Result};

pub(crate) fn read(mut bytes: &[u8], target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
    const MALFORMED: Fault = Fault::Invalid(&"a Roaring bitmap");
    // Allow one number for each bit of input. Only runs are denser than that, and the numbers
    // beyond the allowance count against the limit on empty elements.
    r.budget.allow_in_place(bytes.len().saturating_mul(8));
    let bitmap = RoaringBitmap::deserialize_from(&mut bytes).map_err(|_| MALFORMED)?;
    if !bytes.is_empty() {
        return Err(MALFORMED.into());
    }
    let mut numbers = bitmap.iter();
    let len = usize::try_from(bitmap.len()).unwrap_or(usize::MAX);
    target
        .items(len, r, |_, target, _| target.scalar(Scalar::U32(numbers.next().ok_or(MALFORMED)?)))
}

pub(crate) fn write(numbers: &Parts<'_>, w: &mut Writer<'_>) -> Result<()> {
    let mut bitmap = RoaringBitmap::new();
    w.budget.allow_in_place(numbers.count());
    numbers.write(w, |_, number, w| {
        number.open(w, |contents, _| match contents {
            Contents::Scalar(Scalar::U32(number)) if bitmap.insert(*number) => Ok(()),
            _ => Err(Error::invalid_value("a BITMAP holds each number once")),
        })
    })?;
    Ok(bitmap.serialize_into(w).map_err(|_| Fault::TooLarge)?)
}

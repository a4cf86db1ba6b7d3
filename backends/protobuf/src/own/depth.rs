//! The depth limit for messages.
//!
//! The wire format does not tell a message from a string that happens to parse as one. So a quick
//! scan finds the few payloads that may be too deep, and prost, which knows the fields, decides.

use prost::bytes::{Buf, BufMut};
use prost::encoding::{DecodeContext, WireType, decode_key, message};
use prost::{DecodeError, Message};
use typeloom_core::backend::{Fault, Limits, Reader};
use typeloom_core::{Error, ErrorKind, Result};

/// The most levels that prost reads. Deeper messages must therefore not be written either.
const PROST_DEPTH: usize = 101;

#[inline]
pub(crate) fn check_written<M: Message + Default>(payload: &[u8], depth: usize) -> Result<()> {
    // The scan does not count an empty message, which can only be the innermost level, so it is
    // given one level less.
    match looks_deeper(payload, depth.min(PROST_DEPTH).saturating_sub(1)) {
        Some(true) => confirm::<M>(payload, depth),
        _ => Ok(()),
    }
}

#[inline]
pub(crate) fn check_read<M: Message + Default>(payload: &[u8], depth: usize) -> Result<()> {
    match looks_deeper(payload, depth.min(PROST_DEPTH)) {
        Some(true) => confirm::<M>(payload, depth),
        _ => Ok(()),
    }
}

/// Fails unless prost can read `payload` within `depth` levels.
#[cold]
fn confirm<M: Message + Default>(payload: &[u8], depth: usize) -> Result<()> {
    // With its feature `no-recursion-limit` prost keeps no count, and could overflow the stack.
    let counts_levels = size_of::<DecodeContext>() > 0;
    let fits = if counts_levels {
        depth > 0 && decode_within::<M>(payload, depth).is_ok()
    } else {
        looks_deeper(payload, depth.min(PROST_DEPTH)) != Some(true)
    };
    if fits {
        Ok(())
    } else if depth < PROST_DEPTH {
        Err(Fault::TooDeep.into())
    } else {
        let message =
            format!("prost reads at most {PROST_DEPTH} levels of messages; nest them less deeply");
        Err(Error::new(ErrorKind::LimitExceeded, message))
    }
}

fn decode_within<M: Message + Default>(
    mut payload: &[u8],
    depth: usize,
) -> Result<(), DecodeError> {
    // prost's recursion budget cannot be set, so the excess is used up by entering dummy messages.
    const ONE_FIELD: &[u8] = &[1, 8];
    let mut probe = DepthProbe(DecodeContext::default());
    for _ in depth..PROST_DEPTH {
        let context = probe.0.clone();
        message::merge(WireType::LengthDelimited, &mut probe, &mut &*ONE_FIELD, context)?;
    }
    let mut message = M::default();
    while !payload.is_empty() {
        let (tag, wire_type) = decode_key(&mut payload)?;
        message.merge_field(tag, wire_type, &mut payload, probe.0.clone())?;
    }
    Ok(())
}

/// A message that keeps the context in which its field was read.
struct DepthProbe(DecodeContext);

impl Message for DepthProbe {
    fn merge_field(
        &mut self,
        _: u32,
        _: WireType,
        _: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        self.0 = context;
        Ok(())
    }

    fn encode_raw(&self, _: &mut impl BufMut) {}

    fn encoded_len(&self) -> usize {
        0
    }

    fn clear(&mut self) {}
}

/// Whether `message` has more than `depth` levels, assuming that every field that parses as a
/// message is one. Returns `None` if the scan finds that `message` itself does not parse.
#[inline]
fn looks_deeper(message: &[u8], depth: usize) -> Option<bool> {
    // Each further level takes a key and a length.
    if message.len() / 2 < depth { Some(false) } else { scan(message, depth) }
}

fn scan(message: &[u8], depth: usize) -> Option<bool> {
    let mut r = Reader::new(message, &Limits::NONE);
    let mut deeper = depth == 0;
    let mut groups = 0usize;
    while !r.rest().is_empty() {
        let key = r.varint().ok().filter(|key| key >> 3 > 0)?;
        match key & 7 {
            0 => drop(r.varint().ok()?),
            1 => drop(r.take(8).ok()?),
            2 => {
                let len = r.length().ok()?;
                let field = r.take(len).ok()?;
                deeper =
                    deeper || (len > 0 && looks_deeper(field, depth - groups - 1) == Some(true));
            }
            3 => {
                groups += 1;
                deeper |= groups >= depth;
            }
            4 => groups = groups.checked_sub(1)?,
            5 => drop(r.take(4).ok()?),
            _ => return None,
        }
    }
    (groups == 0).then_some(deeper)
}

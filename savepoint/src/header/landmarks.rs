//! Finds where a header continues after a snapshot of an unknown class, which stores no length.
//!
//! A snapshot is followed by a role name such as `VALUE_SERIALIZER`, by the next state, or by the
//! end of the header. The first two are landmarks: each has over twenty fixed bytes to search for.
//! If a snapshot happens to contain such bytes, the header has one landmark more than its counts
//! say. Parsing then does not end where the header does, and the header is rejected.

use typeloom::backend::{Limits, Reader};

use super::{ASYNC_KEYED, KEY, KEYED, NAMESPACE, PROXY, Preamble, USER_KEY, VALUE};

/// Returns the offset of the first role or state in `rest`, or `rest.len()` if there is none.
pub(super) fn next(rest: &[u8]) -> usize {
    let is_landmark = |&at: &usize| starts_with_role(&rest[at..]) || starts_with_state(&rest[at..]);
    (0..rest.len()).find(is_landmark).unwrap_or(rest.len())
}

/// Returns the offset of the `u16` count of states, which precedes the first state or, if there are
/// no states, ends the header.
pub(super) fn state_list(rest: &[u8]) -> Option<usize> {
    next(rest).checked_sub(size_of::<u16>())
}

fn starts_with_role(bytes: &[u8]) -> bool {
    let Some((name, rest)) = split_name(bytes) else { return false };
    [KEY, NAMESPACE, USER_KEY, VALUE].iter().any(|role| role.as_bytes() == name)
        && rest.starts_with(&PROXY)
}

fn starts_with_state(bytes: &[u8]) -> bool {
    let Some((name, rest)) = split_name(bytes) else { return false };
    // Nearly every offset fails at the type and the number of options, before anything is decoded.
    let &[0, 0, 0, state_type, 0, 0, 0, 0..=1, ..] = rest else { return false };
    // `writeUTF` never writes a zero byte into a name. Rejecting those rules out a false match that
    // starts earlier and spans the real name's length prefix.
    if !(KEYED..=ASYNC_KEYED).contains(&state_type.into()) || name.contains(&0) {
        return false;
    }
    let mut r = Reader::new(bytes, &Limits::NONE);
    Preamble::read(&mut r).is_ok_and(|preamble| preamble.kind().is_ok())
        && starts_with_role(r.rest())
}

fn split_name(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&len, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u16::from_be_bytes(len).into())
}

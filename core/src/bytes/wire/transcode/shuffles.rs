//! Compressing and expanding 32 bytes, eight at a time, for processors that can only shuffle
//! sixteen bytes by a table.

use super::vector::{VectorBuffer, WIDEST, store};

/// The shuffles for [`compress`]: for each 8-bit mask, the positions of its clear bits.
static KEPT: [[u8; 16]; 256] = table(false);

/// The shuffles for [`expand`]: for each 8-bit mask, the positions 0 to 7. Each position whose bit
/// is set is followed by that position plus eight.
static DOUBLED: [[u8; 16]; 256] = table(true);

const fn table(doubles: bool) -> [[u8; 16]; 256] {
    let mut rows = [[0; 16]; 256];
    let mut bits = 0;
    while bits < 256 {
        let mut len = 0;
        let mut place = 0;
        while place < 8 {
            let is_set = bits >> place & 1 == 1;
            if doubles || !is_set {
                rows[bits][len] = place;
                len += 1;
            }
            if doubles && is_set {
                rows[bits][len] = place + 8;
                len += 1;
            }
            place += 1;
        }
        bits += 1;
    }
    rows
}

/// Picks bytes by index out of two groups of eight.
pub(super) trait Shuffle: Fn([[u8; 8]; 2], &[u8; 16]) -> [u8; 16] {}

impl<F: Fn([[u8; 8]; 2], &[u8; 16]) -> [u8; 16]> Shuffle for F {}

#[inline(always)]
pub(super) fn compress(
    bytes: [u8; 32],
    dropped: u64,
    out: &mut VectorBuffer,
    shuffle: impl Shuffle,
) {
    if dropped == 0 {
        return store(bytes, out);
    }
    let mut len = 0;
    for (&group, dropped) in bytes.as_chunks().0.iter().zip(dropped.to_le_bytes()) {
        store(shuffle([group, [0; 8]], &KEPT[usize::from(dropped)]), &mut out[len..]);
        len += dropped.count_zeros() as usize;
    }
}

#[inline(always)]
pub(super) fn expand(
    [bytes, extra]: [[u8; 32]; 2],
    doubled: u64,
    out: &mut VectorBuffer<{ 2 * WIDEST }>,
    shuffle: impl Shuffle,
) {
    if doubled == 0 {
        return store(bytes, out);
    }
    let mut len = 0;
    let groups = bytes.as_chunks().0.iter().zip(extra.as_chunks().0);
    for ((&group, &extra), doubled) in groups.zip(doubled.to_le_bytes()) {
        store(shuffle([group, extra], &DOUBLED[usize::from(doubled)]), &mut out[len..]);
        len += 8 + doubled.count_ones() as usize;
    }
}

/// [`Vector::nth_set`](super::vector::Vector::nth_set) for 32 bits. It avoids x86's `pdep`
/// instruction, which takes hundreds of cycles on AMD's processors before Zen 3.
#[inline(always)]
pub(super) fn nth_set(bits: u64, mut n: usize) -> usize {
    let mut start = 0;
    for width in [16, 8] {
        let below = (bits >> start & ((1 << width) - 1)).count_ones() as usize;
        let is_above = usize::from(n >= below);
        n -= below * is_above;
        start += width * is_above;
    }
    start + usize::from(KEPT[usize::from(!(bits >> start) as u8)][n % 8])
}

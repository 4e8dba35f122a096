//! Between a little-endian stream of symbols and byte planes: one byte a symbol, or a low and a
//! high plane for symbols of more than eight bits.

use crate::error::{Result, ensure};

/// The fewest bytes that hold a whole number of symbols.
pub(crate) fn granule(bits: usize) -> usize {
    bits >> bits.trailing_zeros().min(3)
}

/// Refuses a length that ends inside a symbol.
#[inline]
pub(crate) fn check_granule(bits: usize, len: usize) -> Result<()> {
    let granule = granule(bits);
    ensure!(
        granule == 1 || len.is_multiple_of(granule),
        Length,
        "the length {len} is no multiple of this code's granule, {granule} bytes"
    );
    Ok(())
}

/// The two conversions for one symbol width.
///
/// The planes have room for the stream's symbols, rounded up to whole lines. What they hold past
/// the last symbol, or above a symbol's bits, is of no meaning. Narrow symbols ignore `high`.
///
/// # Safety
/// The functions need a CPU that runs the back end that they came from.
#[derive(Clone, Copy)]
pub(super) struct Packer {
    pub unpack: unsafe fn(packed: &[u8], low: &mut [u8], high: &mut [u8]),
    pub pack: unsafe fn(low: &[u8], high: &[u8], packed: &mut [u8]),
}

/// Whether whole symbols fill a byte, so that the buffers serve as planes as they are.
pub(super) fn fills_bytes(bits: usize) -> bool {
    matches!(bits, 1 | 2 | 4 | 8)
}

impl Packer {
    pub fn portable(bits: usize) -> Self {
        macro_rules! widths {
            ($($bits:literal)+) => {
                match bits {
                    $($bits => Self { unpack: unpack::<$bits>, pack: pack::<$bits> },)+
                    16 => Self { unpack: split_words, pack: join_words },
                    _ => unreachable!("symbols of {bits} bits need no planes"),
                }
            };
        }
        widths!(3 5 6 7 9 10 11 12 13 14 15)
    }
}

fn split_words(packed: &[u8], low: &mut [u8], high: &mut [u8]) {
    for ((word, low), high) in packed.chunks_exact(2).zip(low).zip(high) {
        let word = u16::from_le_bytes([word[0], word[1]]);
        (*low, *high) = (word as u8, (word >> 8) as u8);
    }
}

fn join_words(low: &[u8], high: &[u8], packed: &mut [u8]) {
    for ((word, &low), &high) in packed.chunks_exact_mut(2).zip(low).zip(high) {
        word.copy_from_slice(&(u16::from(low) | u16::from(high) << 8).to_le_bytes());
    }
}

/// The low `bits` bits of each `lane`-bit lane.
const fn low_bits(bits: usize, lane: usize) -> u64 {
    ((1 << bits) - 1) * (u64::MAX / (u64::MAX >> (64 - lane)))
}

/// Moves the second `bits` bits of each `lane`-bit lane to the lane's upper half.
#[inline(always)]
fn spread(word: u64, bits: usize, lane: usize) -> u64 {
    let mask = low_bits(bits, lane);
    (word & mask) | (word >> bits & mask) << (lane / 2)
}

/// The inverse of [`spread`].
#[inline(always)]
fn gather(word: u64, bits: usize, lane: usize) -> u64 {
    let mask = low_bits(bits, lane);
    (word & mask) | (word >> (lane / 2) & mask) << bits
}

/// Eight symbols at a time, which take `BITS` bytes.
fn unpack<const BITS: usize>(packed: &[u8], low: &mut [u8], high: &mut [u8]) {
    for at in 0..packed.len().div_ceil(BITS) {
        let rest = &packed[at * BITS..];
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 16];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        let eight = u128::from_le_bytes(bytes);
        let mut lows = 0;
        if BITS < 8 {
            lows = spread(
                spread(spread(eight as u64, 4 * BITS, 64), 2 * BITS, 32),
                BITS,
                16,
            );
        } else {
            let mut highs = 0;
            for half in 0..2 {
                let four = (eight >> (half * 4 * BITS)) as u64;
                let words = spread(spread(four, 2 * BITS, 64), BITS, 32);
                lows |= gather(gather(words, 8, 32), 16, 64) << (32 * half);
                highs |= gather(gather(words >> 8, 8, 32), 16, 64) << (32 * half);
            }
            high[8 * at..][..8].copy_from_slice(&highs.to_le_bytes());
        }
        low[8 * at..][..8].copy_from_slice(&lows.to_le_bytes());
    }
}

fn pack<const BITS: usize>(low: &[u8], high: &[u8], packed: &mut [u8]) {
    let word = |plane: &[u8], at: usize| {
        u64::from_le_bytes(
            *plane[8 * at..]
                .first_chunk()
                .expect("planes are whole lines"),
        )
    };
    for at in 0..packed.len().div_ceil(BITS) {
        let lows = word(low, at);
        let mut eight = 0_u128;
        if BITS < 8 {
            eight = gather(gather(gather(lows, BITS, 16), 2 * BITS, 32), 4 * BITS, 64).into();
        } else {
            let highs = word(high, at);
            for half in 0..2 {
                let widen = |bytes: u64| spread(spread(bytes >> (32 * half), 16, 64), 8, 32);
                let words = widen(lows) | widen(highs) << 8;
                let four = gather(gather(words, BITS, 32), 2 * BITS, 64);
                eight |= u128::from(four) << (half * 4 * BITS);
            }
        }
        // A whole store runs into the next symbols' bytes, which are written after it.
        let (rest, bytes) = (&mut packed[at * BITS..], eight.to_le_bytes());
        match rest.first_chunk_mut() {
            Some(chunk) => *chunk = bytes,
            None => rest.copy_from_slice(&bytes[..rest.len()]),
        }
    }
}

//! Multiplying by a constant, as a GF(2)-linear map on bytes, and its tables.

/// A linear map on symbols of up to 16 bits: entry `b` is the image of bit `b`.
pub(crate) type Images = [u16; 16];

/// A linear map on bytes: entry `b` is the image of bit `b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByteMap(pub [u8; 8]);

impl ByteMap {
    /// What a map on `bits`-bit symbols carries from one byte plane to another. Where whole
    /// symbols fill a byte, the map applies to each of them.
    #[inline(always)]
    pub fn between(images: &Images, bits: usize, from: usize, to: usize) -> Self {
        Self(match bits {
            1 | 2 | 4 => Self::repeated(images, bits),
            _ => images.as_chunks().0[from].map(|image: u16| (image >> (8 * to)) as u8),
        })
    }

    #[cold]
    fn repeated(images: &Images, bits: usize) -> [u8; 8] {
        std::array::from_fn(|b| (images[b % bits] << (b - b % bits)) as u8)
    }
}

/// How a back end wants a [`ByteMap`] laid out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Layout {
    /// The eight images as they are.
    Images,
    /// The images of the 16 low nibbles, then of the 16 high ones.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    Nibbles,
    /// The bit matrix of `gf2p8affineqb`: byte `7 - i` selects the input bits of output bit `i`.
    #[cfg(target_arch = "x86_64")]
    Affine,
}

/// The most words that one table takes in any layout.
pub(super) const MAX_WORDS: usize = 4;

impl Layout {
    /// Whether a product takes a single instruction.
    pub const fn is_one_instruction(self) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Affine => true,
            _ => false,
        }
    }

    /// The size of one table.
    pub const fn words(self) -> usize {
        match self {
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            Self::Nibbles => MAX_WORDS,
            _ => 1,
        }
    }

    /// Fills `table` with the maps of one coefficient on `bits`-bit symbols: one map, or for
    /// symbols of two bytes four, first those into the low plane.
    #[inline]
    pub fn write_all(self, images: &Images, bits: usize, table: &mut [u64]) {
        if bits <= 8 {
            return self.write(ByteMap::between(images, bits, 0, 0), table);
        }
        for (index, table) in table.chunks_exact_mut(self.words()).enumerate() {
            self.write(ByteMap::between(images, bits, index % 2, index / 2), table);
        }
    }

    /// Fills `table`, which has [`Layout::words`] entries.
    #[inline]
    pub fn write(self, map: ByteMap, table: &mut [u64]) {
        match self {
            Self::Images => table[0] = u64::from_le_bytes(map.0),
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            Self::Nibbles => {
                for (half, images) in table.chunks_exact_mut(2).zip(map.0.chunks_exact(4)) {
                    // Each constant has a 1 in those of the bytes 0..8 whose index has the bit.
                    let first = (u64::from(images[0]) * 0x0100_0100_0100_0100)
                        ^ (u64::from(images[1]) * 0x0101_0000_0101_0000)
                        ^ (u64::from(images[2]) * 0x0101_0101_0000_0000);
                    half[0] = first.to_le();
                    half[1] = (first ^ (u64::from(images[3]) * 0x0101_0101_0101_0101)).to_le();
                }
            }
            #[cfg(target_arch = "x86_64")]
            Self::Affine => table[0] = affine_matrix(map),
        }
    }
}

/// `map` in the layout [`Layout::Affine`]. That is the transpose of its images, which swaps the
/// off-diagonal blocks of size 1, 2 and 4, with the bytes reversed.
#[cfg(target_arch = "x86_64")]
pub(super) const fn affine_matrix(map: ByteMap) -> u64 {
    const fn swap(matrix: u64, distance: u32, blocks: u64) -> u64 {
        let difference = (matrix ^ (matrix >> distance)) & blocks;
        matrix ^ difference ^ (difference << distance)
    }
    let matrix = swap(u64::from_le_bytes(map.0), 7, 0x00AA_00AA_00AA_00AA);
    let matrix = swap(matrix, 14, 0x0000_CCCC_0000_CCCC);
    swap(matrix, 28, 0x0000_0000_F0F0_F0F0).swap_bytes()
}

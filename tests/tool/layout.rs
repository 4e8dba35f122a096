//! Shard files as `docs/shard-files.md` describes them, with no code of the tool's.

use std::ops::Range;

pub const VERSION: usize = 8;
pub const HEADER_LEN: usize = 12;
pub const ID: Range<usize> = 16..32;
pub const HASH: Range<usize> = 32..64;
pub const LENGTH: usize = 64;
pub const CREATED: Range<usize> = 72..80;
pub const INDEX: usize = 80;
pub const SHARDS: usize = 84;
pub const DATA_SHARDS: usize = 88;
pub const GRANULE: usize = 92;
pub const BLOCK_LEN: usize = 96;
pub const FOLDERS: usize = 100;
pub const SPEC_LEN: usize = 104;
pub const SPEC: usize = 108;

/// CRC-64/NVME, bit by bit.
pub fn crc(bytes: &[u8]) -> [u8; 8] {
    let step = |crc: u64, _| (crc >> 1) ^ ((crc & 1) * 0xAD93_D235_94C9_3659_u64.reverse_bits());
    let add = |crc, &byte: &u8| (0..8).fold(crc ^ u64::from(byte), step);
    (!bytes.iter().fold(!0, add)).to_le_bytes()
}

#[test]
fn the_crc_has_its_check_value() {
    assert_eq!(crc(b"123456789"), 0xAE8B_1486_0A79_9888_u64.to_le_bytes());
}

pub fn word(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize
}

/// A sound shard file, taken apart.
pub struct Parts {
    /// Without its closing length and checksum.
    pub header: Vec<u8>,
    /// Without their checksums.
    pub blocks: Vec<Vec<u8>>,
}

impl Parts {
    pub fn of(file: &[u8]) -> Self {
        let len = word(file, HEADER_LEN);
        let records = file[len..file.len() - len].chunks(word(file, BLOCK_LEN) + 8);
        Self {
            header: file[..len - 12].into(),
            blocks: records
                .map(|record| record[..record.len() - 8].into())
                .collect(),
        }
    }

    pub fn put(&mut self, at: usize, bytes: &[u8]) {
        self.header[at..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn set_name(&mut self, name: &[u8]) {
        self.header.truncate(SPEC + word(&self.header, SPEC_LEN));
        self.header.extend(name);
    }

    /// The file, with checksums that fit whatever the parts now hold.
    pub fn join(&self) -> Vec<u8> {
        let len = (self.header.len() as u32 + 12).to_le_bytes();
        let mut header = [&self.header[..], &len].concat();
        header[HEADER_LEN..][..4].copy_from_slice(&len);
        header.extend(crc(&header));

        let index = (word(&header, INDEX) as u64).to_le_bytes();
        let mut file = header.clone();
        for (stripe, block) in (0_u64..).zip(&self.blocks) {
            file.extend(block);
            file.extend(crc(
                &[&header[ID], &index, &stripe.to_le_bytes(), block].concat()
            ));
        }
        [file, header].concat()
    }
}

/// Where a stripe's block begins.
pub fn block_offset(file: &[u8], stripe: usize) -> usize {
    word(file, HEADER_LEN) + stripe * (word(file, BLOCK_LEN) + 8)
}

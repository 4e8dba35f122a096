//! What must hold of the shard-file reader for any bytes. `fuzz/` includes this file too.

#[allow(dead_code)]
#[path = "../../src/bin/curvelrc/model/format.rs"]
mod format;

use crc_fast::CrcAlgorithm::Crc64Nvme;
use format::{CHECKSUM_LEN, Header, MAX_HEADER_LEN, MAX_STRIPE_LEN, Place};

/// Reads the bytes as a file, and again with the first header's checksum put right, which chance
/// would never do. Tells whether the second reading found a header.
pub fn check(file: &[u8]) -> bool {
    read(file);
    let len = file
        .get(12..16)
        .map_or(0, |len| u32::from_le_bytes(len.try_into().unwrap()));
    let mut sealed = file.to_vec();
    if let Some(header) = sealed.get_mut(..len as usize).filter(|_| len >= 28) {
        let (body, checksum) = header.split_last_chunk_mut::<CHECKSUM_LEN>().unwrap();
        *body.last_chunk_mut().unwrap() = len.to_le_bytes();
        *checksum = crc_fast::checksum(Crc64Nvme, body).to_le_bytes();
    }
    read(&sealed)
}

fn read(file: &[u8]) -> bool {
    let found = Header::find(file.len() as u64, |offset, buffer| {
        assert!(buffer.len() <= MAX_HEADER_LEN);
        buffer.copy_from_slice(&file[offset as usize..][..buffer.len()]);
        true
    });
    let Ok(Header { set, index }) = found else {
        return false;
    };
    let header = set.header(index);
    assert!(file.starts_with(&header) || file.ends_with(&header));
    assert!(index < set.shards && set.shards * set.block_len <= MAX_STRIPE_LEN);
    assert_eq!(set.content_range(0..set.stripes()), 0..set.length);
    assert_eq!(set.blocks_within(set.file_len()), set.stripes());

    for stripe in 0..set.blocks_within(file.len() as u64) {
        let (len, content) = (
            set.block_len_at(stripe),
            set.content_range(stripe..stripe + 1),
        );
        assert!((1..=set.block_len).contains(&len) && len.is_multiple_of(set.granule));
        assert!((len * set.data_shards) as u64 >= content.end - content.start);
        let mut record =
            file[set.offset(stripe) as usize..set.offset(stripe + 1) as usize].to_vec();
        assert_eq!(record.len(), len + CHECKSUM_LEN);

        let place = Place {
            id: &set.id,
            index,
            stripe,
        };
        place.seal(&mut record);
        assert!(place.is_sealed(&record));
        record[0] ^= 1;
        assert!(!place.is_sealed(&record));
    }
    true
}

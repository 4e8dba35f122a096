//! The bytes of a shard file, as `docs/shard-files.md` gives them: a header, blocks with a
//! checksum each, and the header once more.
//!
//! This module uses nothing else of the tool, so that tests and fuzzers can include it by path.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fmt;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use crc_fast::{CrcAlgorithm, Digest};

const MAGIC: [u8; 8] = *b"\x89CLRC\r\n\x1a";
/// The version of a file whose name is UTF-8, which every release reads.
const TEXT_VERSION: u32 = 1;
/// The version of any other file. Nothing else differs.
const BYTES_VERSION: u32 = 2;
const CRC: CrcAlgorithm = CrcAlgorithm::Crc64Nvme;

pub const CHECKSUM_LEN: usize = 8;
/// How a header of any version begins: magic, version, length.
const OPENING_LEN: usize = 16;
/// How a header of any version ends: length, checksum.
const CLOSING_LEN: usize = 4 + CHECKSUM_LEN;
/// Where the id of the set ends.
pub const ID_END: usize = OPENING_LEN + 16;
/// Where the spec begins.
const FIXED_LEN: usize = 108;

pub const MAX_HEADER_LEN: usize = 16 << 10;
pub const MAX_NAME_LEN: usize = 1024;
/// The most that one block of every shard may come to.
pub const MAX_STRIPE_LEN: usize = 8 << 20;
pub const MAX_SPEC_LEN: usize = 4096;
const MAX_SHARDS: usize = 4096;
const MAX_GRANULE: usize = 16;
const MIN_BLOCK_LEN: usize = 64;
const MAX_LENGTH: u64 = 1 << 56;

/// The name of the file that a set holds, byte for byte.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(Box<[u8]>);

impl Name {
    pub fn new(name: &OsStr) -> Self {
        Self(name.as_bytes().into())
    }

    pub fn as_os_str(&self) -> &OsStr {
        OsStr::from_bytes(&self.0)
    }

    /// With U+FFFD for what is not UTF-8. Earlier releases stored names in this form.
    pub fn lossy(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.0)
    }

    fn version(&self) -> u32 {
        match str::from_utf8(&self.0) {
            Ok(_) => TEXT_VERSION,
            Err(_) => BYTES_VERSION,
        }
    }
}

/// Writes a byte that is not UTF-8 as `\xe9`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .utf8_chunks()
            .try_for_each(|chunk| write!(f, "{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
    }
}

/// What all the shard files of one set say alike.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetInfo {
    /// Nanoseconds since 1970.
    pub created: u64,
    pub id: [u8; 16],
    /// The length of the content.
    pub length: u64,
    /// The BLAKE3 hash of the content.
    pub hash: [u8; 32],
    pub block_len: usize,
    pub shards: usize,
    pub data_shards: usize,
    pub granule: usize,
    pub folders: usize,
    pub spec: String,
    pub name: Name,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub set: SetInfo,
    pub index: usize,
}

/// Why a file gives no header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// Nothing marks it as a shard file.
    Foreign,
    /// The header is cut, if only to nothing, or fails its checksum.
    Damaged,
    /// The header is intact, and of another version.
    Version(u32),
    /// The header is intact, and this field is out of bounds.
    Absurd(&'static str),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Foreign => write!(f, "not a shard file"),
            Self::Damaged => write!(f, "its header is cut or damaged"),
            Self::Version(version) => {
                write!(
                    f,
                    "it has format version {version}, and this curvelrc reads version {TEXT_VERSION}, \
                     and version {BYTES_VERSION} for names that are not UTF-8"
                )
            }
            Self::Absurd(field) => write!(f, "its header claims an impossible {field}"),
        }
    }
}

impl SetInfo {
    /// Without what differs between two runs of one `encode`. Where the rest agrees, so does every block.
    pub fn essence(&self) -> Self {
        Self {
            created: 0,
            id: [0; 16],
            ..self.clone()
        }
    }

    pub fn header_len(&self) -> usize {
        FIXED_LEN + self.spec.len() + self.name.0.len() + CLOSING_LEN
    }

    /// The bytes of content in a full stripe.
    pub fn stripe_len(&self) -> usize {
        self.data_shards * self.block_len
    }

    pub fn stripes(&self) -> u64 {
        self.length.div_ceil(self.stripe_len() as u64)
    }

    /// The part of the content that these stripes hold.
    pub fn content_range(&self, stripes: Range<u64>) -> Range<u64> {
        let start_of = |stripe: u64| self.length.min(stripe * self.stripe_len() as u64);
        start_of(stripes.start)..start_of(stripes.end)
    }

    /// The part of the content that one data block holds. It is empty for a block of padding.
    pub fn block_range(&self, stripe: u64, index: usize) -> Range<u64> {
        let content = self.content_range(stripe..stripe + 1);
        let start_of = |index: usize| {
            content
                .end
                .min(content.start + (index * self.block_len_at(stripe)) as u64)
        };
        start_of(index)..start_of(index + 1)
    }

    /// The length of each block of a stripe. Only the last stripe's can fall short of `block_len`.
    pub fn block_len_at(&self, stripe: u64) -> usize {
        let content = self.content_range(stripe..stripe + 1);
        let content_len = (content.end - content.start) as usize;
        content_len
            .div_ceil(self.data_shards)
            .next_multiple_of(self.granule)
    }

    /// Where a stripe's block begins in each file. After the last stripe comes the header's copy.
    pub fn offset(&self, stripe: u64) -> u64 {
        let blocks = match stripe.checked_sub(1) {
            None => 0,
            Some(previous) => {
                previous * (self.block_len + CHECKSUM_LEN) as u64
                    + (self.block_len_at(previous) + CHECKSUM_LEN) as u64
            }
        };
        self.header_len() as u64 + blocks
    }

    pub fn file_len(&self) -> u64 {
        self.offset(self.stripes()) + self.header_len() as u64
    }

    /// How many blocks a file holds in full if it is cut to this length.
    pub fn blocks_within(&self, file_len: u64) -> u64 {
        if file_len >= self.offset(self.stripes()) {
            return self.stripes();
        }
        file_len.saturating_sub(self.offset(0)) / (self.block_len + CHECKSUM_LEN) as u64
    }

    /// The header of one shard's file.
    pub fn header(&self, index: usize) -> Vec<u8> {
        let word = |value: usize| (value as u32).to_le_bytes();
        let mut bytes = [
            &MAGIC[..],
            &self.name.version().to_le_bytes(),
            &word(self.header_len()),
            &self.id,
            &self.hash,
            &self.length.to_le_bytes(),
            &self.created.to_le_bytes(),
            &word(index),
            &word(self.shards),
            &word(self.data_shards),
            &word(self.granule),
            &word(self.block_len),
            &word(self.folders),
            &word(self.spec.len()),
            self.spec.as_bytes(),
            &self.name.0,
            &word(self.header_len()),
        ]
        .concat();
        bytes.extend(crc_fast::checksum(CRC, &bytes).to_le_bytes());
        bytes
    }
}

/// Where a block belongs. Its checksum covers this as well as its bytes, so a block that is intact
/// but belongs elsewhere fails it.
pub struct Place<'a> {
    pub id: &'a [u8; 16],
    pub index: usize,
    pub stripe: u64,
}

impl Place<'_> {
    fn checksum(&self, block: &[u8]) -> [u8; CHECKSUM_LEN] {
        let mut place = [0; 32];
        place[..16].copy_from_slice(self.id);
        place[16..24].copy_from_slice(&(self.index as u64).to_le_bytes());
        place[24..].copy_from_slice(&self.stripe.to_le_bytes());
        let mut digest = Digest::new(CRC);
        digest.update(&place);
        digest.update(block);
        digest.finalize().to_le_bytes()
    }

    /// Fills in the checksum of a record: a block and the checksum after it.
    pub fn seal(&self, record: &mut [u8]) {
        let (block, checksum) = record.split_at_mut(record.len() - CHECKSUM_LEN);
        checksum.copy_from_slice(&self.checksum(block));
    }

    /// Whether a record passes its checksum.
    pub fn is_sealed(&self, record: &[u8]) -> bool {
        record
            .split_last_chunk()
            .is_some_and(|(block, checksum)| *checksum == self.checksum(block))
    }
}

impl Header {
    /// Reads a file's header, or else the copy at its end. `read_at` fills a buffer from an offset,
    /// and tells whether it could. It is never asked for more than [`MAX_HEADER_LEN`] bytes.
    pub fn find(
        file_len: u64,
        mut read_at: impl FnMut(u64, &mut [u8]) -> bool,
    ) -> Result<Self, Refusal> {
        let mut read = |offset: Option<u64>, len: usize| {
            let offset = offset.filter(|_| len <= MAX_HEADER_LEN)?;
            let mut bytes = vec![0; len];
            (offset + len as u64 <= file_len && read_at(offset, &mut bytes)).then_some(bytes)
        };
        let from_end = |len: usize| file_len.checked_sub(len as u64);

        let first = match read(Some(0), file_len.min(OPENING_LEN as u64) as usize) {
            Some(cut) if cut.len() < OPENING_LEN && cut.iter().zip(MAGIC).all(|(&a, b)| a == b) => {
                Err(Refusal::Damaged)
            }
            Some(opening) if opening.starts_with(&MAGIC) => Fields(&opening[OPENING_LEN - 4..])
                .word()
                .map(|len| read(Some(0), len).unwrap_or(opening))
                .and_then(|bytes| Self::parse(&bytes)),
            _ => Err(Refusal::Foreign),
        };
        if !matches!(first, Err(Refusal::Foreign | Refusal::Damaged)) {
            return first;
        }
        let copy = read(from_end(CLOSING_LEN), CLOSING_LEN)
            .and_then(|closing| Fields(&closing).word().ok())
            .and_then(|len| read(from_end(len), len));
        match copy.map(|bytes| Self::parse(&bytes)) {
            // With another length it is some other file that ends in a shard file: an archive, say.
            Some(Ok(header)) if header.set.file_len() != file_len => first,
            Some(Err(Refusal::Foreign)) | None => first,
            Some(parsed) => parsed,
        }
    }

    /// Parses exactly one header.
    pub fn parse(bytes: &[u8]) -> Result<Self, Refusal> {
        if !bytes.starts_with(&MAGIC) {
            return Err(Refusal::Foreign);
        }
        if !(OPENING_LEN + CLOSING_LEN..=MAX_HEADER_LEN).contains(&bytes.len()) {
            return Err(Refusal::Damaged);
        }
        let (body, closing) = bytes.split_at(bytes.len() - CLOSING_LEN);
        let (mut fields, mut closing) = (Fields(&body[MAGIC.len()..]), Fields(closing));
        let version = u32::from_le_bytes(fields.take()?);
        if fields.word()? != bytes.len()
            || closing.word()? != bytes.len()
            || closing.long()? != crc_fast::checksum(CRC, &bytes[..bytes.len() - CHECKSUM_LEN])
        {
            return Err(Refusal::Damaged);
        }
        if ![TEXT_VERSION, BYTES_VERSION].contains(&version) {
            return Err(Refusal::Version(version));
        }

        let (id, hash) = (fields.take()?, fields.take()?);
        let (length, created) = (fields.long()?, fields.long()?);
        let (index, shards, data_shards) = (fields.word()?, fields.word()?, fields.word()?);
        let (granule, block_len, folders) = (fields.word()?, fields.word()?, fields.word()?);
        let spec_len = fields.word()?;
        let (spec, name) = fields
            .0
            .split_at_checked(spec_len)
            .ok_or(Refusal::Absurd("spec"))?;

        let require = |holds: bool, field| holds.then_some(()).ok_or(Refusal::Absurd(field));
        require(length <= MAX_LENGTH, "content length")?;
        require((1..=MAX_SHARDS).contains(&shards), "number of shards")?;
        require((1..=shards).contains(&data_shards), "number of data shards")?;
        require(index < shards, "shard index")?;
        require((1..=shards).contains(&folders), "number of folders")?;
        require((1..=MAX_GRANULE).contains(&granule), "granule")?;
        require(
            (MIN_BLOCK_LEN..=MAX_STRIPE_LEN / shards).contains(&block_len),
            "block length",
        )?;
        require(block_len.is_multiple_of(granule), "block length")?;
        require(
            (1..=MAX_SPEC_LEN).contains(&spec_len) && spec.iter().all(u8::is_ascii_graphic),
            "spec",
        )?;
        require(name.len() <= MAX_NAME_LEN, "name")?;
        let (spec, name) = (String::from_utf8_lossy(spec).into(), Name(name.into()));
        if name.version() != version {
            require(version == BYTES_VERSION, "name")?;
            return Err(Refusal::Version(version));
        }

        let set = SetInfo {
            created,
            id,
            length,
            hash,
            block_len,
            shards,
            data_shards,
            granule,
            folders,
            spec,
            name,
        };
        Ok(Self { set, index })
    }
}

/// The little-endian fields that are still to be read.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        let (field, rest) = self
            .0
            .split_first_chunk()
            .ok_or(Refusal::Absurd("header length"))?;
        self.0 = rest;
        Ok(*field)
    }

    fn word(&mut self) -> Result<usize, Refusal> {
        self.take().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    fn long(&mut self) -> Result<u64, Refusal> {
        self.take().map(u64::from_le_bytes)
    }
}

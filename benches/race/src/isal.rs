//! ISA-L as a contender. Tables are expanded and matrices inverted before the clock starts.

use crate::{
    arena::{Layout, Shards},
    clrc::Code,
    race::Contender,
};
use erasure_isa_l_sys as sys;
use std::ffi::c_int;

// Exported by ISA-L, but left out of the crate's bindings.
unsafe extern "C" {
    fn xor_gen(vectors: c_int, len: c_int, array: *const *mut u8) -> c_int;
    fn xor_gen_avx(vectors: c_int, len: c_int, array: *const *mut u8) -> c_int;
    fn xor_check(vectors: c_int, len: c_int, array: *const *mut u8) -> c_int;
    fn pq_gen(vectors: c_int, len: c_int, array: *const *mut u8) -> c_int;
    fn crc32_iscsi(buffer: *const u8, len: c_int, seed: u32) -> u32;
    fn crc32_iscsi_01(buffer: *const u8, len: c_int, seed: u32) -> u32;
    fn crc32_iscsi_avx2(buffer: *const u8, len: c_int, seed: u32) -> u32;
    fn crc32_iscsi_by16_10(buffer: *const u8, len: c_int, seed: u32) -> u32;
}

const TABLE_BYTES: usize = 32;

/// Which of ISA-L's code runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Isa {
    /// What its dispatcher picks for this CPU.
    Best,
    /// What it would pick for a CPU with AVX2 and without GFNI.
    Avx2,
}

impl Isa {
    /// A code that is held to `avx2` stands for a CPU that has no more, and so does its peer.
    pub fn beside(code: &Code) -> Self {
        if code.backend() == "avx2" {
            Self::Avx2
        } else {
            Self::Best
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct CacheLine(#[expect(dead_code, reason = "read by ISA-L")] [u8; 64]);

/// One call of ISA-L, on `sources` pointers followed by `outputs` pointers.
pub struct Call {
    isa: Isa,
    sources: usize,
    outputs: usize,
    /// `None` for `xor_gen`.
    tables: Option<Vec<CacheLine>>,
}

impl Call {
    /// `ec_encode_data` with one row of coefficients for each output.
    pub fn multiply(isa: Isa, rows: &[Vec<u8>]) -> Self {
        assert!(isa == Isa::Best || is_x86_feature_detected!("avx2"));
        let (sources, outputs) = (rows[0].len(), rows.len());
        let mut matrix = rows.concat();
        assert_eq!(matrix.len(), sources * outputs);
        let lines = (matrix.len() * TABLE_BYTES).div_ceil(size_of::<CacheLine>());
        let mut tables = vec![CacheLine([0; 64]); lines];
        let expand = match isa {
            Isa::Best => sys::ec_init_tables,
            Isa::Avx2 => sys::ec_init_tables_base,
        };
        // SAFETY: there are `sources * outputs` coefficients, and 32 bytes of table for each.
        unsafe {
            expand(
                sources as c_int,
                outputs as c_int,
                matrix.as_mut_ptr(),
                tables.as_mut_ptr().cast(),
            );
        }
        Self {
            isa,
            sources,
            outputs,
            tables: Some(tables),
        }
    }

    /// `xor_gen` where the rows are one plain XOR and it can take the buffers, else `multiply`.
    pub fn cheapest(isa: Isa, rows: &[Vec<u8>], layout: Layout) -> Self {
        let mut call = Self::multiply(isa, rows);
        // Only the AVX-512 version of `xor_gen` survives buffers that are not aligned.
        let fits = matches!(layout, Layout::Paged | Layout::Spaced)
            || isa == Isa::Best && is_x86_feature_detected!("avx512bw");
        if fits && call.outputs == 1 && call.sources > 1 && rows[0].iter().all(|&c| c == 1) {
            call.tables = None;
        }
        call
    }

    fn width(&self) -> usize {
        self.sources + self.outputs
    }

    /// Runs on the pointers of `shards` from `first` on.
    #[inline]
    pub fn run(&self, shards: &mut Shards, first: usize) {
        let pointers = &shards.pointers()[first..first + self.width()];
        // SAFETY: `Shards` holds valid buffers.
        unsafe { self.run_raw(pointers, shards.shard_len()) }
    }

    /// # Safety
    /// `pointers` has a valid buffer of `len` bytes for each source and output.
    #[inline]
    unsafe fn run_raw(&self, pointers: &[*mut u8], len: usize) {
        let len = len as c_int;
        let Some(tables) = &self.tables else {
            let xor = match self.isa {
                Isa::Best => xor_gen,
                Isa::Avx2 => xor_gen_avx,
            };
            // SAFETY: the buffers are valid, and `cheapest` saw to the CPU and the alignment.
            let status = unsafe { xor(pointers.len() as c_int, len, pointers.as_ptr()) };
            return assert_eq!(status, 0, "xor_gen failed");
        };
        let encode = match self.isa {
            Isa::Best => sys::ec_encode_data,
            Isa::Avx2 => sys::ec_encode_data_avx2,
        };
        // SAFETY: the buffers are valid, `multiply` checked the CPU and made the tables
        // for these counts, and ISA-L writes neither to the tables nor to the arrays.
        unsafe {
            encode(
                len,
                self.sources as c_int,
                self.outputs as c_int,
                tables.as_ptr().cast_mut().cast(),
                pointers.as_ptr().cast_mut(),
                pointers[self.sources..].as_ptr().cast_mut(),
            );
        }
    }

    /// `ec_encode_data_update`, on the change to the source `index` and then the outputs.
    #[inline]
    pub fn update(&self, index: usize, slots: &mut Shards) {
        let (all, len) = (&slots.pointers()[..1 + self.outputs], slots.shard_len());
        // SAFETY: `Shards` holds valid buffers.
        unsafe { self.update_raw(index, all[0], &all[1..], len) }
    }

    /// # Safety
    /// `change` and a pointer for each output are valid for `len` bytes.
    #[inline]
    unsafe fn update_raw(&self, index: usize, change: *mut u8, outputs: &[*mut u8], len: usize) {
        let tables = self.tables.as_ref().expect("this call multiplies");
        assert!(index < self.sources);
        // SAFETY: as in `run_raw`.
        unsafe {
            sys::ec_encode_data_update(
                len as c_int,
                self.sources as c_int,
                self.outputs as c_int,
                index as c_int,
                tables.as_ptr().cast_mut().cast(),
                change,
                outputs.as_ptr().cast_mut(),
            );
        }
    }

    /// As [`Call::update`], after `xor_gen` on the old and the new bytes, in the tiles of `delta`.
    #[inline]
    pub fn update_from_both(&self, index: usize, slots: &mut Shards, delta: &mut Scratch) {
        let (tile, delta) = (delta.tile, delta.row(0));
        let mut all = [std::ptr::null_mut(); 8];
        for start in whole_tiles(slots, tile) {
            let all = moved(&slots.pointers()[..2 + self.outputs], start, &mut all);
            // SAFETY: each pointer has a tile.
            unsafe {
                xor_gen(3, tile as c_int, [all[0], all[1], delta].as_ptr());
                self.update_raw(index, delta, &all[2..], tile);
            }
        }
    }

    /// Encodes into the tiles of `parity`, and compares those with the stripe's.
    #[inline]
    pub fn verify(&self, stripe: &mut Shards, parity: &mut Scratch) -> bool {
        let (tile, mut all) = (parity.tile, [std::ptr::null_mut(); 20]);
        let (data, stored) = stripe.pointers().split_at(self.sources);
        (0..self.outputs).for_each(|row| all[self.sources + row] = parity.row(row));
        whole_tiles(stripe, tile).all(|start| {
            moved(data, start, &mut all);
            // SAFETY: each pointer has a tile.
            unsafe {
                self.run_raw(&all[..self.width()], tile);
                let mut pairs = all[self.sources..].iter().zip(stored);
                pairs.all(|(own, stored)| {
                    libc::memcmp(own.cast(), stored.add(start).cast(), tile) == 0
                })
            }
        })
    }

    pub fn contender(self, name: &'static str) -> Contender<'static> {
        Contender::new(name, self.width(), move |shards| self.run(shards, 0))
    }
}

#[inline]
fn whole_tiles(shards: &Shards, tile: usize) -> impl Iterator<Item = usize> + use<> {
    assert!(tile.is_power_of_two() && shards.shard_len() & (tile - 1) == 0);
    (0..shards.shard_len() >> tile.ilog2()).map(move |number| number * tile)
}

/// Fills the start of `room` with `pointers`, each moved on by `start`.
#[inline]
fn moved<'a>(pointers: &[*mut u8], start: usize, room: &'a mut [*mut u8]) -> &'a [*mut u8] {
    for (entry, pointer) in room.iter_mut().zip(pointers) {
        *entry = pointer.wrapping_add(start);
    }
    &room[..pointers.len()]
}

/// Aligned rows of one tile each, a line apart.
pub struct Scratch {
    lines: Vec<CacheLine>,
    tile: usize,
}

impl Scratch {
    pub fn new(rows: usize, tile: usize) -> Self {
        let lines = vec![CacheLine([0; 64]); rows * (tile / 64 + 1)];
        Self { lines, tile }
    }

    #[inline]
    fn row(&mut self, row: usize) -> *mut u8 {
        let stride = self.tile / 64 + 1;
        assert!((row + 1) * stride <= self.lines.len());
        self.lines.as_mut_ptr().wrapping_add(row * stride).cast()
    }
}

/// One factor, for `gf_vect_mad`.
pub struct MadTable(CacheLine);

impl MadTable {
    pub fn new(mut factor: u8) -> Self {
        let mut table = CacheLine([0; 64]);
        // SAFETY: there is one coefficient, and room for its 32 bytes.
        unsafe { sys::ec_init_tables(1, 1, &mut factor, (&raw mut table).cast()) };
        Self(table)
    }

    #[inline]
    pub fn add(&self, slots: &mut Shards) {
        let (pair, table) = (slots.pointers(), (&raw const self.0).cast_mut());
        // SAFETY: `Shards` holds valid buffers, and ISA-L does not write to the table.
        unsafe {
            sys::gf_vect_mad(
                slots.shard_len() as c_int,
                1,
                0,
                table.cast(),
                pair[0],
                pair[1],
            )
        }
    }
}

/// Whether up to 16 `members` of a stripe on whole lines add up to zero.
#[inline]
pub fn xors_to_zero(stripe: &mut Shards, members: &[usize]) -> bool {
    let mut own = [std::ptr::null_mut(); 16];
    let own = &mut own[..members.len()];
    own.iter_mut()
        .zip(members)
        .for_each(|(entry, &member)| *entry = stripe.pointers()[member]);
    // SAFETY: `Shards` holds valid buffers.
    unsafe {
        xor_check(
            own.len() as c_int,
            stripe.shard_len() as c_int,
            own.as_ptr(),
        ) == 0
    }
}

/// Fills the last two shards of a stripe on whole lines, as RAID-6 does.
#[inline]
pub fn p_and_q(stripe: &mut Shards) {
    let all = stripe.pointers();
    // SAFETY: `Shards` holds valid buffers.
    let status = unsafe {
        pq_gen(
            all.len() as c_int,
            stripe.shard_len() as c_int,
            all.as_ptr(),
        )
    };
    assert_eq!(status, 0, "pq_gen failed");
}

/// Rebuilds the first shard of Reed-Solomon with nothing kept but the generator, and no allocation.
pub struct Inverter {
    generator: Vec<u8>,
    matrices: [Vec<u8>; 2],
    call: Call,
}

impl Inverter {
    pub fn new(k: usize) -> Self {
        Self {
            generator: cauchy_rows(k + 1, k)[1..].concat(),
            matrices: [vec![0; k * k], vec![0; k * k]],
            call: Call::multiply(Isa::Best, &[vec![0; k]]),
        }
    }

    #[inline]
    pub fn rebuild_first(&mut self, slots: &mut Shards) {
        let ([survivors, inverse], k) = (&mut self.matrices, self.call.sources as c_int);
        let tables = self.call.tables.as_mut().expect("this call multiplies");
        survivors.copy_from_slice(&self.generator);
        // SAFETY: both matrices have `k * k` entries, and the tables have room for one row.
        unsafe {
            sys::gf_invert_matrix(survivors.as_mut_ptr(), inverse.as_mut_ptr(), k);
            sys::ec_init_tables(k, 1, inverse.as_mut_ptr(), tables.as_mut_ptr().cast());
        }
        self.call.run(slots, 0);
    }
}

/// A call, with the slot of the stripe behind each of its pointers.
pub struct Step {
    slots: Vec<usize>,
    call: Call,
}

impl Step {
    pub fn new(slots: Vec<usize>, call: Call) -> Self {
        Self { slots, call }
    }

    /// Runs on `len` bytes from `start` of a stripe of up to 16 shards.
    #[inline]
    pub fn run_on(&self, stripe: &Shards, start: usize, len: usize) {
        assert!(start + len <= stripe.shard_len());
        let mut pointers = [std::ptr::null_mut(); 16];
        let pointers = &mut pointers[..self.slots.len()];
        for (pointer, &slot) in pointers.iter_mut().zip(&self.slots) {
            *pointer = stripe.pointers()[slot].wrapping_add(start);
        }
        // SAFETY: `Shards` holds valid buffers, and the range lies inside them.
        unsafe { self.call.run_raw(pointers, len) }
    }
}

/// Encodes an LRC with one call for the global parities and then one for each group.
pub fn split_steps(code: &Code, local: usize, isa: Isa, layout: Layout) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut globals: Vec<usize> = (code.k..code.n).collect();
    for group in code.groups() {
        let (others, locals) = group.split_at(group.len() - local);
        assert!(locals[0] >= code.k, "a group lacks its local parities");
        globals.retain(|shard| !locals.contains(shard));
        let want: Vec<u32> = locals.iter().map(|&shard| shard as u32).collect();
        let missing: Vec<u32> = (0..code.n as u32)
            .filter(|&shard| !others.contains(&(shard as usize)))
            .collect();
        let plan = code.plan(&want, &missing);
        let call = Call::cheapest(isa, &plan.rows(local), layout);
        steps.push(Step::new([&plan.reads(), locals].concat(), call));
    }
    if !globals.is_empty() {
        let all_rows = code.parity_rows();
        let rows: Vec<_> = (globals.iter().map(|g| all_rows[g - code.k].clone())).collect();
        let slots = (0..code.k).chain(globals).collect();
        steps.insert(0, Step::new(slots, Call::multiply(isa, &rows)));
    }
    steps
}

/// The [`split_steps`] as a contender.
pub fn split_encoder(code: &Code, local: usize, isa: Isa, layout: Layout) -> Contender<'static> {
    let steps = split_steps(code, local, isa, layout).into_iter();
    let (slots, calls): (Vec<_>, Vec<_>) = steps.map(|step| (step.slots, step.call)).unzip();
    Contender::with_slots("ISA-L split", slots.concat(), move |shards| {
        let mut first = 0;
        for call in &calls {
            call.run(shards, first);
            first += call.width();
        }
    })
}

/// The `n` rows of ISA-L's Reed-Solomon generator: the identity, then a Cauchy matrix.
pub fn cauchy_rows(n: usize, k: usize) -> Vec<Vec<u8>> {
    let mut matrix = vec![0; n * k];
    // SAFETY: the matrix has `n * k` entries.
    unsafe { sys::gf_gen_cauchy1_matrix(matrix.as_mut_ptr(), n as c_int, k as c_int) };
    matrix.chunks(k).map(Vec::from).collect()
}

/// The rows that give the first `lost` data shards of Reed-Solomon from the next `k` shards.
pub fn decoding_rows(k: usize, lost: usize) -> Vec<Vec<u8>> {
    let mut survivors = cauchy_rows(k + lost, k)[lost..].concat();
    let mut inverse = vec![0; k * k];
    // SAFETY: both matrices have `k * k` entries.
    let status =
        unsafe { sys::gf_invert_matrix(survivors.as_mut_ptr(), inverse.as_mut_ptr(), k as c_int) };
    assert_eq!(status, 0, "a Cauchy matrix is invertible");
    inverse.chunks(k).take(lost).map(Vec::from).collect()
}

pub fn crc32c(bytes: &[u8]) -> u32 {
    // SAFETY: the length is the buffer's.
    !unsafe { crc32_iscsi(bytes.as_ptr(), bytes.len() as c_int, !0) }
}

/// One of ISA-L's CRC32C routines. It takes and gives the state, which is the CRC's complement.
pub type Crc = unsafe extern "C" fn(*const u8, c_int, u32) -> u32;

/// The state after `bytes`, by one of [`fastest_crcs`].
#[inline]
pub fn continue_crc(crc: Crc, state: u32, bytes: &[u8]) -> u32 {
    // SAFETY: the length is the slice's, and the CPU runs the routine.
    unsafe { crc(bytes.as_ptr(), bytes.len() as c_int, state) }
}

/// The routines of `isa` that may be the fastest on this CPU. In 2.32.0 the dispatcher never picks
/// the one for AVX-512, so that is named here.
pub fn fastest_crcs(isa: Isa) -> Vec<Crc> {
    let multiplies_wide = is_x86_feature_detected!("vpclmulqdq");
    if isa == Isa::Best && multiplies_wide && is_x86_feature_detected!("avx512vl") {
        vec![crc32_iscsi_by16_10]
    } else if multiplies_wide {
        vec![crc32_iscsi_01, crc32_iscsi_avx2]
    } else {
        vec![crc32_iscsi]
    }
}

//! The few calls of curvelrc's C ABI that the race makes. Any failure is a panic with the
//! library's message.

use crate::arena::Shards;
use std::{
    ffi::{CStr, CString, c_char},
    marker::PhantomData,
    ptr,
};

#[allow(non_camel_case_types, non_upper_case_globals, dead_code)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/curvelrc.rs"));
}

/// # Safety
/// `pointer` is a string from the library that is still valid.
unsafe fn text(pointer: *const c_char) -> String {
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
}

#[inline]
fn check(status: sys::clrc_status) {
    // SAFETY: the message is valid until this thread's next failure.
    assert!(status == 0, "{}", unsafe { text(sys::clrc_last_error()) });
}

pub fn version() -> String {
    // SAFETY: the version is a static string.
    unsafe { text(sys::clrc_version()) }
}

#[inline]
pub fn crc32c(bytes: &[u8]) -> u32 {
    // SAFETY: the length is the slice's.
    unsafe { sys::clrc_crc32c(0, bytes.as_ptr(), bytes.len()) }
}

/// The options of one call, which borrow their CRCs.
pub struct Options<'a>(sys::clrc_run_options, PhantomData<&'a mut [u32]>);

impl<'a> Options<'a> {
    /// Empty `crcs` ask for none.
    #[inline]
    pub fn new(crcs: &'a mut [u32], crc_block: usize, is_cold: bool) -> Self {
        let options = sys::clrc_run_options {
            size: size_of::<sys::clrc_run_options>(),
            crcs: if crcs.is_empty() {
                ptr::null_mut()
            } else {
                crcs.as_mut_ptr()
            },
            n_crcs: crcs.len(),
            crc_block,
            flags: if is_cold {
                sys::CLRC_RUN_COLD.into()
            } else {
                0
            },
        };
        Self(options, PhantomData)
    }
}

/// Owns a live `clrc_code`, which is what every call on it below relies on.
pub struct Code {
    handle: *mut sys::clrc_code,
    pub n: usize,
    pub k: usize,
}

// SAFETY: the header promises that handles may be shared between threads.
unsafe impl Sync for Code {}

impl Code {
    /// The code on the named back end, or on the one that the library chooses.
    pub fn new(spec: &str, backend: Option<&CStr>) -> Self {
        let spec = CString::new(spec).expect("an argument holds no NUL");
        // SAFETY: the header says to zero the options, and then to set what is needed.
        let mut options: sys::clrc_options = unsafe { std::mem::zeroed() };
        options.size = size_of::<sys::clrc_options>();
        options.backend = backend.map_or(ptr::null(), CStr::as_ptr);
        let mut handle = ptr::null_mut();
        // SAFETY: the strings and the options outlive the call, and `check` returns only when
        // the handle is live.
        unsafe {
            check(sys::clrc_code_new_with(
                spec.as_ptr(),
                &options,
                &mut handle,
            ));
            let n = sys::clrc_code_shards(handle);
            let k = sys::clrc_code_data_shards(handle);
            Self { handle, n, k }
        }
    }

    pub fn backend(&self) -> String {
        // SAFETY: the name lives as long as the code.
        unsafe { text(sys::clrc_code_backend(self.handle)) }
    }

    pub fn field_size(&self) -> u32 {
        // SAFETY: the handle is live.
        unsafe { sys::clrc_code_field_size(self.handle) }
    }

    /// The shards of each group, ascending.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        // SAFETY: the handle is live.
        let mut groups = vec![Vec::new(); unsafe { sys::clrc_code_groups(self.handle) }];
        for shard in 0..self.n {
            let mut group = 0;
            // SAFETY: the handle is live and `group` is writable.
            check(unsafe { sys::clrc_code_group_of(self.handle, shard as u32, &mut group) });
            groups[group as usize].push(shard);
        }
        groups
    }

    /// For each parity shard of a code over GF(256), its coefficient on each data shard.
    pub fn parity_rows(&self) -> Vec<Vec<u8>> {
        let mut matrix = vec![0; self.k * self.n];
        // SAFETY: the matrix has the entries that the call is told of.
        check(unsafe { sys::clrc_code_generator(self.handle, matrix.as_mut_ptr(), matrix.len()) });
        let row = |shard| matrix.chunks(self.n).map(|r| r[shard] as u8).collect();
        (self.k..self.n).map(row).collect()
    }

    #[inline]
    pub fn encode(&self, stripe: &mut Shards) {
        let (data, parity) = stripe.pointers().split_at(self.k);
        // SAFETY: `Shards` holds valid buffers, and the counts are those of the arrays.
        check(unsafe {
            sys::clrc_encode(
                self.handle,
                data.as_ptr().cast(),
                data.len(),
                parity.as_ptr(),
                parity.len(),
                stripe.shard_len(),
            )
        });
    }

    #[inline]
    pub fn encode_with(&self, stripe: &mut Shards, options: Options) {
        let ((data, parity), len) = (stripe.pointers().split_at(self.k), stripe.shard_len());
        // SAFETY: as in `encode`, and the options borrow their CRCs.
        check(unsafe {
            sys::clrc_encode_with(
                self.handle,
                data.as_ptr().cast(),
                data.len(),
                parity.as_ptr(),
                parity.len(),
                len,
                &options.0,
            )
        });
    }

    /// Fills the first n of `shards` from the object that lies in the k after them.
    #[inline]
    pub fn encode_object(&self, shards: &mut Shards, cell: usize, options: Options) {
        let ((stripe, object), len) = (shards.pointers().split_at(self.n), shards.shard_len());
        assert!(object[self.k - 1] == object[0].wrapping_add((self.k - 1) * len));
        // SAFETY: as in `encode_with`, and the object's buffers follow each other in the arena.
        check(unsafe {
            sys::clrc_encode_object(
                self.handle,
                object[0],
                self.k * len,
                cell,
                stripe.as_ptr(),
                self.n,
                len,
                &options.0,
            )
        });
    }

    #[inline]
    pub fn reconstruct(&self, stripe: &mut Shards, missing: &[u32]) {
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_reconstruct(
                self.handle,
                stripe.pointers().as_ptr(),
                stripe.pointers().len(),
                missing.as_ptr(),
                missing.len(),
                stripe.shard_len(),
            )
        });
    }

    #[inline]
    pub fn encode_crc32c(&self, stripe: &mut Shards, crcs: &mut [u32]) {
        let ((data, parity), len) = (stripe.pointers().split_at(self.k), stripe.shard_len());
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_encode_crc32c(
                self.handle,
                data.as_ptr().cast(),
                data.len(),
                parity.as_ptr(),
                parity.len(),
                len,
                crcs.as_mut_ptr(),
                crcs.len(),
            )
        });
    }

    /// `slots` has the new bytes, after the old ones if there are two `inputs`, and then the parities.
    #[inline]
    pub fn update(&self, index: usize, inputs: usize, slots: &mut Shards) {
        let ((data, parity), len) = (slots.pointers().split_at(inputs), slots.shard_len());
        let old = if inputs == 2 {
            data[0]
        } else {
            ptr::null_mut()
        };
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_update(
                self.handle,
                index as u32,
                old,
                data[inputs - 1],
                parity.as_ptr(),
                parity.len(),
                len,
            )
        });
    }

    #[inline]
    pub fn update_delta(&self, index: usize, slots: &mut Shards) {
        let ((delta, parity), len) = (slots.pointers().split_at(1), slots.shard_len());
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_update_delta(
                self.handle,
                index as u32,
                delta[0],
                parity.as_ptr(),
                parity.len(),
                len,
            )
        });
    }

    #[inline]
    pub fn mul_add(&self, factor: u8, slots: &mut Shards) {
        let (pair, len) = (slots.pointers(), slots.shard_len());
        // SAFETY: as in `encode`.
        check(unsafe { sys::clrc_mul_add(self.handle, factor.into(), pair[0], pair[1], len) });
    }

    #[inline]
    pub fn verify(&self, stripe: &mut Shards) -> bool {
        let (all, mut sound) = (stripe.pointers(), false);
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_verify(
                self.handle,
                all.as_ptr().cast(),
                all.len(),
                stripe.shard_len(),
                &mut sound,
            )
        });
        sound
    }

    #[inline]
    pub fn verify_group(&self, group: u32, stripe: &mut Shards) -> bool {
        let (all, mut sound) = (stripe.pointers(), false);
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_verify_group(
                self.handle,
                group,
                all.as_ptr().cast(),
                all.len(),
                stripe.shard_len(),
                &mut sound,
            )
        });
        sound
    }

    /// For a stripe of up to 16 shards, as are the two functions below.
    #[inline]
    pub fn locates_none(&self, stripe: &mut Shards) -> bool {
        let (all, mut bad, mut count) = (stripe.pointers(), [0; 16], 0);
        // SAFETY: as in `encode`, and `bad` has an entry for each shard.
        check(unsafe {
            sys::clrc_locate(
                self.handle,
                all.as_ptr().cast(),
                all.len(),
                stripe.shard_len(),
                bad[..all.len()].as_mut_ptr(),
                &mut count,
            )
        });
        count == 0
    }

    #[inline]
    fn without_first(&self, stripe: &Shards) -> [*mut u8; 16] {
        let mut left = [ptr::null_mut(); 16];
        left[1..self.n].copy_from_slice(&stripe.pointers()[1..self.n]);
        left
    }

    #[inline]
    pub fn reconstruct_first_into(&self, stripe: &mut Shards) {
        let left = self.without_first(stripe);
        // SAFETY: as in `encode`.
        check(unsafe {
            sys::clrc_reconstruct_into(
                self.handle,
                left.as_ptr().cast(),
                self.n,
                &0,
                stripe.pointers().as_ptr(),
                1,
                stripe.shard_len(),
            )
        });
    }

    /// Fills the object that lies in the k slots after the stripe.
    #[inline]
    pub fn decode_object_without_first(&self, slots: &mut Shards) {
        let (left, object, len) = (
            self.without_first(slots),
            &slots.pointers()[self.n..],
            slots.shard_len(),
        );
        assert!(object[self.k - 1] == object[0].wrapping_add((self.k - 1) * len));
        // SAFETY: as in `encode_object`.
        check(unsafe {
            sys::clrc_decode_object(
                self.handle,
                left.as_ptr().cast(),
                self.n,
                len,
                0,
                object[0],
                self.k * len,
            )
        });
    }

    pub fn plan(&self, want: &[u32], missing: &[u32]) -> Plan {
        let mut handle = ptr::null_mut();
        // SAFETY: the counts are those of the arrays, and `check` returns only when the plan is
        // live.
        unsafe {
            check(sys::clrc_plan_new(
                self.handle,
                want.as_ptr(),
                want.len(),
                missing.as_ptr(),
                missing.len(),
                ptr::null(),
                0,
                &mut handle,
            ));
            let read_count = sys::clrc_plan_read_count(handle);
            Plan { handle, read_count }
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the handle is live and is not used again.
        unsafe { sys::clrc_code_free(self.handle) }
    }
}

/// Owns a live `clrc_plan`.
pub struct Plan {
    handle: *mut sys::clrc_plan,
    read_count: usize,
}

impl Plan {
    pub fn part(&self, shards: &[u32]) -> Self {
        let mut handle = ptr::null_mut();
        // SAFETY: as in `Code::plan`.
        unsafe {
            check(sys::clrc_plan_part(
                self.handle,
                shards.as_ptr(),
                shards.len(),
                &mut handle,
            ));
            let read_count = sys::clrc_plan_read_count(handle);
            Self { handle, read_count }
        }
    }

    pub fn reads(&self) -> Vec<usize> {
        // SAFETY: a live plan has this many reads.
        let read = |i| unsafe { *sys::clrc_plan_reads(self.handle).add(i) } as usize;
        (0..self.read_count).map(read).collect()
    }

    /// Runs on the shards that the plan reads, followed by those that it fills.
    #[inline]
    pub fn run(&self, shards: &mut Shards) {
        let (reads, wanted) = shards.pointers().split_at(self.read_count);
        // SAFETY: `Shards` holds valid buffers, and the counts are those of the arrays.
        check(unsafe {
            sys::clrc_plan_run(
                self.handle,
                reads.as_ptr().cast(),
                reads.len(),
                wanted.as_ptr(),
                wanted.len(),
                shards.shard_len(),
            )
        });
    }

    #[inline]
    pub fn run_with(&self, shards: &mut Shards, options: Options) {
        let ((reads, wanted), len) = (
            shards.pointers().split_at(self.read_count),
            shards.shard_len(),
        );
        // SAFETY: as in `run`, and the options borrow their CRCs.
        check(unsafe {
            sys::clrc_plan_run_with(
                self.handle,
                reads.as_ptr().cast(),
                reads.len(),
                wanted.as_ptr(),
                wanted.len(),
                len,
                &options.0,
            )
        });
    }

    /// For each of the `wanted` outputs over GF(256), its coefficient on each read: what the
    /// plan makes of the unit vectors.
    pub fn rows(&self, wanted: usize) -> Vec<Vec<u8>> {
        let unit = |i| (0..self.read_count).map(|j| u8::from(i == j)).collect();
        let mut buffers: Vec<Vec<u8>> = (0..self.read_count + wanted).map(unit).collect();
        self.run(&mut Shards::of(&mut buffers));
        buffers.split_off(self.read_count)
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        // SAFETY: the handle is live and is not used again.
        unsafe { sys::clrc_plan_free(self.handle) }
    }
}

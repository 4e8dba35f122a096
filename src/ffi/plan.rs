//! Plans.

use std::ptr::{null, null_mut};

use super::arguments::{array, handle, numbers, place};
use super::call::Call;
use super::code::clrc_code;
use super::list::List;
use super::run_options::{self, clrc_run_options};
use super::status::{clrc_status, guard};
use crate::gather::Gather;
use crate::{Plan, Result, RunOptions};

/// A way to compute some shards from others. Make it once for a pattern of losses, and run it on
/// every stripe. It may outlive its code.
pub struct clrc_plan {
    plan: Plan,
    reads: Vec<u32>,
}

fn boxed(plan: Plan) -> *mut clrc_plan {
    let reads = plan.reads().iter().map(|&shard| shard as u32).gather();
    Box::into_raw(Box::new(clrc_plan { plan, reads }))
}

/// Plans how to get the shards `want` while the shards `missing` cannot be read. Free the plan
/// with `clrc_plan_free`. On failure `*out` is NULL.
///
/// It succeeds exactly when the readable shards determine the wanted ones, even if other missing
/// shards are lost for good, and otherwise fails with `CLRC_ERR_UNRECOVERABLE`. A wanted shard may
/// be readable. The reads are linearly independent and each is used, so there are at most k.
///
/// `costs` has a cost for reading each of the n shards, or is NULL with a count of 0. The plan is
/// the cheaper of two: each wanted shard's cheapest repair inside a group, and the cheapest shards
/// of the whole code. That is optimal when all data is wanted, and for one shard of Reed-Solomon.
/// Otherwise it is a heuristic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_new(
    code: *const clrc_code,
    want: *const u32,
    n_want: usize,
    missing: *const u32,
    n_missing: usize,
    costs: *const u32,
    n_costs: usize,
    out: *mut *mut clrc_plan,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (out, code) = (
            place("out", out)?.write(null_mut()),
            &handle("code", code)?.code,
        );
        let want = numbers("want", want, n_want, code.shards())?;
        let missing = numbers("missing", missing, n_missing, code.shards())?;
        *out = boxed(match array("costs", costs, n_costs)? {
            [] => code.plan(&want, &missing)?,
            costs => code.plan_with_costs(&want, &missing, costs)?,
        });
        Ok(())
    })
}

/// Frees a plan that no thread uses any more. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_free(plan: *mut clrc_plan) {
    if !plan.is_null() {
        // SAFETY: by the header's contract it is a box from `boxed`, now unused.
        drop(unsafe { Box::from_raw(plan) });
    }
}

/// The count of shards that the plan reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_read_count(plan: *const clrc_plan) -> usize {
    // SAFETY: the header's contract.
    unsafe { plan.as_ref() }.map_or(0, |handle| handle.reads.len())
}

/// The shards that the plan reads, in ascending order. The array lives as long as the plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_reads(plan: *const clrc_plan) -> *const u32 {
    // SAFETY: the header's contract.
    unsafe { plan.as_ref() }.map_or(null(), |handle| handle.reads.as_ptr())
}

/// Runs a plan. `reads[i]` holds the shard `clrc_plan_reads(plan)[i]`, and `wanted[i]` receives
/// the shard `want[i]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_run(
    plan: *const clrc_plan,
    reads: *const *const u8,
    n_reads: usize,
    wanted: *const *mut u8,
    n_wanted: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    unsafe {
        run(plan, (reads, n_reads), (wanted, n_wanted), len, |_| {
            Ok(RunOptions::new())
        })
    }
}

/// As `clrc_plan_run`, with CRCs or a hint. So a repair can check what it read, or with
/// `CLRC_RUN_CRC_OUTPUTS` just what it rebuilt. `options` may be NULL. Since 1.2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_run_with(
    plan: *const clrc_plan,
    reads: *const *const u8,
    n_reads: usize,
    wanted: *const *mut u8,
    n_wanted: usize,
    len: usize,
    options: *const clrc_run_options,
) -> clrc_status {
    // SAFETY: the header's contract.
    unsafe {
        let options = |lists: &[List<'_>]| run_options::read(options, lists, None);
        run(plan, (reads, n_reads), (wanted, n_wanted), len, options)
    }
}

/// The body of each call that runs a plan. `options` reads the call's own, given its buffers.
///
/// # Safety
/// The header's contract for `clrc_plan_run`.
#[inline(always)]
unsafe fn run<'a>(
    plan: *const clrc_plan,
    (reads, n_reads): (*const *const u8, usize),
    (wanted, n_wanted): (*const *mut u8, usize),
    len: usize,
    options: impl FnOnce(&[List<'_>]) -> Result<RunOptions<'a>>,
) -> clrc_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let plan = &handle("plan", plan)?.plan;
        plan.check_counts(n_reads, n_wanted)?;
        let reads = List::new("reads", reads, n_reads, len)?;
        let wanted = List::new("wanted", wanted.cast(), n_wanted, len)?;
        let options = options(&[reads, wanted])?;
        plan.run_from(Call::new(&[reads], wanted), options)
    })
}

/// Makes the share of `plan` that falls to a node or rack that holds `shards`. It is a plan of its
/// own: free it with `clrc_plan_free`. On failure `*out` is NULL.
///
/// The part reads those of `shards` that `plan` reads, and gives a partial sum for each wanted
/// shard. Over parts that hold each read once, the XOR of the sums is the shard.
///
/// **All parts must come from plans with the same reads.** If each machine plans by itself, with its
/// own costs or another release, every call succeeds and the shard is wrong. So let one machine plan,
/// and send `want` and `clrc_plan_reads`. Each machine then plans for `want` with every shard missing
/// but those reads, and takes its part. That gives the same sums on every CPU and in every release,
/// since independent reads express a shard in only one way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_plan_part(
    plan: *const clrc_plan,
    shards: *const u32,
    n_shards: usize,
    out: *mut *mut clrc_plan,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (out, plan) = (
            place("out", out)?.write(null_mut()),
            &handle("plan", plan)?.plan,
        );
        *out = boxed(plan.part(&numbers("shards", shards, n_shards, plan.shards)?)?);
        Ok(())
    })
}

/// Sets `*recoverable` to whether `clrc_plan_new` would succeed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_is_recoverable(
    code: *const clrc_code,
    want: *const u32,
    n_want: usize,
    missing: *const u32,
    n_missing: usize,
    recoverable: *mut bool,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, recoverable) = (
            &handle("code", code)?.code,
            place("recoverable", recoverable)?,
        );
        let want = numbers("want", want, n_want, code.shards())?;
        recoverable.write(code.is_recoverable(
            &want,
            &numbers("missing", missing, n_missing, code.shards())?,
        )?);
        Ok(())
    })
}

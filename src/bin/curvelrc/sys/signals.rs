//! Lets a signal such as Ctrl-C end a run only once its temporary files are gone, and never amid
//! renames.
//!
//! The handler just notes the signal. Long loops call [`heed`], which unwinds the stack, so that
//! each temporary file is removed as it is after an error. `main` then dies of the signal.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};

use super::os;

/// The signal that has come, or 0. It is unset while signals have their default effect.
static NOTED: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// Unwinds if a signal has come.
pub fn heed() {
    if os().caught_signal().is_some() {
        resume_unwind(Box::new(()));
    }
}

/// Ends the process as the signal would have, if one has come.
pub fn die_if_caught() {
    if let Some(signal) = caught() {
        let _ = low_level::emulate_default_handler(signal);
    }
}

pub(super) fn are_caught() -> bool {
    NOTED.get().is_some()
}

pub(super) fn caught() -> Option<i32> {
    let signal = NOTED.get()?.load(Relaxed);
    (signal != 0).then_some(signal as i32)
}

/// A second signal ends the run on the spot, in case it is stuck where nothing heeds the first.
pub(super) fn catch() {
    NOTED.get_or_init(|| {
        // Once SIGXFSZ is caught, the write that raised it fails like one to a full disk.
        let _ = flag::register(SIGXFSZ, Arc::default());
        let (noted, has_come) = (Arc::<AtomicUsize>::default(), Arc::<AtomicBool>::default());
        for signal in not_ignored() {
            // These fail only for a signal that cannot be caught.
            let _ = flag::register_conditional_default(signal, has_come.clone());
            let _ = flag::register(signal, has_come.clone());
            let _ = flag::register_usize(signal, noted.clone(), signal as usize);
        }
        noted
    });
}

/// A signal that the parent had ignored, as `nohup` does, stays ignored. Only Linux tells which.
fn not_ignored() -> impl Iterator<Item = i32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1));
    [SIGHUP, SIGINT, SIGTERM]
        .into_iter()
        .filter(move |signal| ignored >> (signal - 1) & 1 == 0)
}

//! Lets a signal such as Ctrl-C end the run only once its litter is gone, and never amid renames.
//!
//! A thread waits for signals, and so answers at once whatever the others do. A run that cannot
//! have that thread notes the signal instead, and acts on it in [`heed`], which long loops call.

use std::fs::{self, File};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock};
use std::thread;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

use crate::fs::litter;
use crate::fs::threads;
use crate::model::mutex::lock;

/// Held while files are renamed into place, which a signal must wait for.
static COMMITTING: Mutex<()> = Mutex::new(());
/// In a run without the thread: the signal that has come, or 0.
static NOTED: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// To be called before anything is written.
pub fn watch() {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(|| {
        // Once SIGXFSZ is caught, the write that raised it fails like one to a full disk.
        let _ = flag::register(SIGXFSZ, Arc::default());
        let signals = not_ignored();
        if threads::limit() == Some(1) || start_thread(&signals).is_none() {
            note(&signals);
        }
    });
}

/// Makes a signal wait until the guard is dropped.
pub fn hold() -> MutexGuard<'static, ()> {
    heed();
    lock(&COMMITTING)
}

/// Ends the run if a signal has been noted.
pub fn heed() {
    match NOTED.get().map(|noted| noted.load(Relaxed)) {
        None | Some(0) => {}
        Some(signal) => die_of(signal as i32),
    }
}

/// Heeds signals until there is something to read. A read from an idle pipe would not.
pub fn await_input(input: &File) {
    let pause = Timespec {
        tv_sec: 0,
        tv_nsec: 100_000_000,
    };
    while NOTED.get().is_some()
        && let Ok(0) | Err(Errno::INTR) =
            poll(&mut [PollFd::new(input, PollFlags::IN)], Some(&pause))
    {
        heed();
    }
}

/// A signal that the parent had ignored, as `nohup` does, stays ignored. Only Linux tells which.
fn not_ignored() -> Vec<i32> {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1));
    [SIGHUP, SIGINT, SIGTERM]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0)
        .collect()
}

fn start_thread(signals: &[i32]) -> Option<()> {
    let mut signals = Signals::new(signals).ok()?;
    let wait = move || signals.forever().for_each(die_of);
    thread::Builder::new().spawn(wait).ok().map(drop)
}

/// A second signal ends the run on the spot, in case it is stuck where nothing heeds the first.
fn note(signals: &[i32]) {
    let has_come = Arc::new(AtomicBool::new(false));
    let noted = NOTED.get_or_init(Arc::default);
    for &signal in signals {
        // These fail only for a signal that cannot be caught.
        let _ = flag::register_conditional_default(signal, has_come.clone());
        let _ = flag::register(signal, has_come.clone());
        let _ = flag::register_usize(signal, noted.clone(), signal as usize);
    }
}

fn die_of(signal: i32) {
    let _committing = lock(&COMMITTING);
    litter::remove_all_and(|| drop(low_level::emulate_default_handler(signal)));
}

//! What a run has created that must go again unless it succeeds, even if a signal ends it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once};
use std::{fs, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use crate::store::lock::lock;

/// What a signal must remove: partial files, and new folders if they are then empty.
static LITTER: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
/// Held while files are renamed into place, which a signal must wait for.
static COMMITTING: Mutex<()> = Mutex::new(());

/// Creates something that is to go again unless the command succeeds.
pub fn create<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut litter = lock(&LITTER);
    let created = create()?;
    litter.insert(path.into());
    Ok(created)
}

pub fn remove(path: &Path) {
    remove_from(&mut lock(&LITTER), path);
}

/// Makes a signal wait until the guard is dropped.
pub fn hold_signals() -> MutexGuard<'static, ()> {
    lock(&COMMITTING)
}

fn remove_from(litter: &mut BTreeSet<PathBuf>, path: &Path) {
    // It fails for a file that has its final name by now, and for a folder that holds one.
    if litter.remove(path) && fs::remove_file(path).is_err() {
        let _ = fs::remove_dir(path);
    }
}

/// To be called before anything is written.
pub fn watch_signals() {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(clean_up_on_signals);
}

fn clean_up_on_signals() {
    // A signal that the parent had ignored, as `nohup` does, stays ignored. Only Linux tells which.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1));
    let caught = [SIGHUP, SIGINT, SIGTERM, SIGXFSZ]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else {
        return;
    };
    thread::spawn(move || {
        // Once SIGXFSZ is caught, the write that raised it fails like one to a full disk.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let (_committing, mut litter) = (lock(&COMMITTING), lock(&LITTER));
            while let Some(path) = litter.last().cloned() {
                remove_from(&mut litter, &path);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

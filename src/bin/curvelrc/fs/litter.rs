//! What a run has created that must go again unless it succeeds, even if a signal ends it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, io};

use crate::model::mutex::lock;

/// Partial files, lock files, and new folders, which go if they are then empty.
static LITTER: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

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

/// Removes it all, and lets no thread create more before `end` has ended the process.
pub fn remove_all_and(end: impl FnOnce()) {
    let mut litter = lock(&LITTER);
    while let Some(path) = litter.last().cloned() {
        remove_from(&mut litter, &path);
    }
    end();
}

fn remove_from(litter: &mut BTreeSet<PathBuf>, path: &Path) {
    // It fails for a file that has its final name by now, and for a folder that holds one.
    if litter.remove(path) && fs::remove_file(path).is_err() {
        let _ = fs::remove_dir(path);
    }
}

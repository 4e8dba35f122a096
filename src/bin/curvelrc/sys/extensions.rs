//! The calls that not every Unix has, and what stands in for them elsewhere.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::io::Errno;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use portable::*;

/// Swaps two names, or else renames without replacing. This is `renameat2` on Linux, and
/// `renameatx_np` with `RENAME_SWAP` or `RENAME_EXCL` on macOS.
#[cfg(any(target_os = "linux", target_vendor = "apple"))]
pub fn rename(from: &Path, to: &Path, is_exchange: bool) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    let flags = match is_exchange {
        true => RenameFlags::EXCHANGE,
        false => RenameFlags::NOREPLACE,
    };
    Ok(renameat_with(CWD, from, CWD, to, flags)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
pub fn rename(_from: &Path, _to: &Path, _is_exchange: bool) -> io::Result<()> {
    Err(Errno::NOSYS.into())
}

/// On macOS, `fsync` leaves the data in the drive's cache, so the standard library uses
/// `F_FULLFSYNC`. A network share may refuse that, and then `fsync` is the most that can be had.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| {
        let is_refused = super::is_unsupported(&error) || super::is_any(&error, &[Errno::NOTTY]);
        match cfg!(target_vendor = "apple") && is_refused {
            true => Ok(rustix::fs::fsync(file)?),
            false => Err(error),
        }
    })
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;

    use rustix::fs::{Advice, AtFlags, CWD, Mode, OFlags, XattrFlags};

    use super::{Errno, File, Path, io};

    const ACL_ATTRIBUTE: &str = "system.posix_acl_access";
    const MAX_ATTRIBUTE_LEN: usize = 64 << 10;

    fn proc_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create_unnamed(folder: &Path, mode: u32) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode))?);
        // Without /proc it could never be given a name.
        std::fs::metadata(proc_path(&file)).map(|_| file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let follow = AtFlags::SYMLINK_FOLLOW;
        Ok(rustix::fs::linkat(CWD, proc_path(file), CWD, path, follow)?)
    }

    pub fn drop_cached(file: &File) {
        // The kernel keeps pages that are not written yet. A file system may refuse either call,
        // as one that is read-only does the first, and the reads then show whatever is wrong.
        let _ = file.sync_data();
        let _ = rustix::fs::fadvise(file, 0, None, Advice::DontNeed);
    }

    pub fn acl_of(file: &File) -> io::Result<Option<Vec<u8>>> {
        read_acl(|buffer| rustix::fs::fgetxattr(file, ACL_ATTRIBUTE, buffer))
    }

    pub fn acl_at(path: &Path) -> io::Result<Option<Vec<u8>>> {
        read_acl(|buffer| rustix::fs::getxattr(path, ACL_ATTRIBUTE, buffer))
    }

    fn read_acl(get: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
        let mut acl = vec![0; MAX_ATTRIBUTE_LEN];
        match get(&mut acl) {
            Err(Errno::NODATA | Errno::NOTSUP) => Ok(None),
            len => Ok(Some(acl[..len?].into())),
        }
    }

    pub fn set_acl(file: &File, acl: Option<&[u8]>) -> io::Result<()> {
        match acl {
            Some(acl) => rustix::fs::fsetxattr(file, ACL_ATTRIBUTE, acl, XattrFlags::empty())?,
            None if acl_of(file)?.is_some() => rustix::fs::fremovexattr(file, ACL_ATTRIBUTE)?,
            None => {}
        }
        Ok(())
    }
}

/// Every file has its hidden name from the start, the cache is left alone, and no ACL is seen.
#[cfg(not(target_os = "linux"))]
mod portable {
    use super::{Errno, File, Path, io};

    pub fn create_unnamed(_folder: &Path, _mode: u32) -> io::Result<File> {
        Err(Errno::NOSYS.into())
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(Errno::NOSYS.into())
    }

    pub fn drop_cached(_file: &File) {}

    pub fn acl_of(_file: &File) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn acl_at(_path: &Path) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn set_acl(_file: &File, _acl: Option<&[u8]>) -> io::Result<()> {
        Ok(())
    }
}

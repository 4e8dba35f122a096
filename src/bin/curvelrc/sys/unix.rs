//! The calls that only Linux has, and what stands in for them elsewhere.

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use portable::*;

/// Tells this running kernel from others that may have the same folder mounted.
pub fn kernel_id() -> String {
    std::fs::read_to_string("/proc/sys/kernel/random/boot_id")
        .unwrap_or_else(|_| rustix::system::uname().nodename().to_string_lossy().into())
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{Advice, AtFlags, CWD, Mode, OFlags, RenameFlags, XattrFlags};
    use rustix::io::Errno;

    const ACL_ATTRIBUTE: &str = "system.posix_acl_access";
    const MAX_ATTRIBUTE_LEN: usize = 64 << 10;

    fn proc_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create_unnamed(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        // Without /proc it could never be given a name.
        Path::new(&proc_path(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(
            CWD,
            proc_path(file),
            CWD,
            path,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }

    pub fn try_rename_new(from: &Path, to: &Path) -> bool {
        rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok()
    }

    /// Makes the next reads of the file come from the disk.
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
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create_unnamed(_folder: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn try_rename_new(_from: &Path, _to: &Path) -> bool {
        false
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

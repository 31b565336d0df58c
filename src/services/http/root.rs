//! Opens regular files beneath one directory, and nothing else.
//!
//! The kernel confines the lookup itself, so no renaming or relinking can race with a check.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::services::options::StartError;

/// Times to try a lookup that the kernel abandoned because something was renamed meanwhile.
const ATTEMPTS: usize = 8;

#[derive(Debug)]
pub(in crate::services) struct Root(File);

/// What a path names.
#[derive(Debug)]
pub(super) enum Entry {
    File(File, u64),
    Directory,
    /// A FIFO, socket or device.
    Special,
}

impl Root {
    pub fn new(path: &Path) -> Result<Root, StartError> {
        let unusable = |cause| StartError::Root {
            path: path.to_owned(),
            cause,
        };
        let directory = File::options()
            .read(true)
            .custom_flags(libc::O_DIRECTORY)
            .open(path);
        let root = Root(directory.map_err(unusable)?);
        match root.open_beneath(c".", libc::O_PATH) {
            Ok(_) => Ok(root),
            Err(error) if matches!(error.raw_os_error(), Some(libc::ENOSYS | libc::EPERM)) => {
                Err(StartError::NoOpenat2)
            }
            Err(error) => Err(unusable(error)),
        }
    }

    /// Looks up a path that begins with a slash. One that leads out of the root gives `EXDEV`.
    pub(super) fn open(&self, path: &[u8]) -> io::Result<Entry> {
        let path = CString::new([b".", path].concat())?;
        // Merely opening a device or a FIFO has effects, so look first.
        let kind = self
            .open_beneath(&path, libc::O_PATH)?
            .metadata()?
            .file_type();
        if !kind.is_file() {
            return Ok(if kind.is_dir() {
                Entry::Directory
            } else {
                Entry::Special
            });
        }
        // It may have been replaced since, so do not block, and look again.
        let file = self.open_beneath(&path, libc::O_RDONLY | libc::O_NONBLOCK | libc::O_NOCTTY)?;
        let metadata = file.metadata()?;
        Ok(if metadata.is_file() {
            Entry::File(file, metadata.len())
        } else {
            Entry::Special
        })
    }

    fn open_beneath(&self, path: &CStr, flags: libc::c_int) -> io::Result<File> {
        // `struct open_how`: the flags, the mode and the rules of resolution.
        let how: [u64; 3] = [
            (flags | libc::O_CLOEXEC) as u64,
            0,
            libc::RESOLVE_BENEATH | libc::RESOLVE_NO_MAGICLINKS,
        ];
        for _ in 0..ATTEMPTS {
            // SAFETY: the path ends in a NUL, `how` has the size given, and both outlive the call.
            let fd = unsafe {
                libc::syscall(
                    libc::SYS_openat2,
                    self.0.as_raw_fd(),
                    path.as_ptr(),
                    how.as_ptr(),
                    size_of_val(&how),
                )
            };
            if fd >= 0 {
                // SAFETY: the descriptor is new, so nothing else owns it.
                return Ok(unsafe { File::from_raw_fd(fd as RawFd) });
            }
            let error = io::Error::last_os_error();
            if !matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EINTR)) {
                return Err(error);
            }
        }
        Err(io::ErrorKind::ResourceBusy.into())
    }
}

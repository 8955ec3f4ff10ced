//! Keeps two runs out of one folder. The system lets go when a process ends, however it does.

use std::fs::File;
use std::path::Path;

/// Another process has the lock.
pub struct Taken;

/// The lock on `folder`, which lasts as long as the file is open. Some file systems, as on clusters, have none.
#[cfg(not(windows))]
pub fn lock(folder: &Path) -> Result<Option<File>, Taken> {
    let file = File::open(folder).ok();
    match file.as_ref().map(File::try_lock) {
        Some(Err(std::fs::TryLockError::WouldBlock)) => Err(Taken),
        _ => Ok(file),
    }
}

/// Windows cannot lock a folder. So this opens a file in it that is not shared, and that goes when it is closed.
#[cfg(windows)]
pub fn lock(folder: &Path) -> Result<Option<File>, Taken> {
    use std::os::windows::fs::OpenOptionsExt;

    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let mut options = File::options();
    options.create(true).write(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    match options.open(folder.join(".stablb-lock")) {
        Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Err(Taken),
        opened => Ok(opened.ok()),
    }
}

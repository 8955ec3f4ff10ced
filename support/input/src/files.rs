//! Writing files so that a failure leaves the earlier ones whole.

use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A file or folder that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {source}; check the path, the free space and the permissions", path.display())]
pub struct WriteError {
    /// The file or folder.
    pub path: PathBuf,
    /// What the system reported.
    pub source: std::io::Error,
}

/// The start of the name of every unfinished file.
pub const DRAFT_PREFIX: &str = ".stablb-draft-";

/// A hidden file beside `path`, which `persist` turns into it and dropping removes.
pub fn draft(path: &Path) -> std::io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    // The usual permissions, less the umask, rather than those of a private temporary file.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(DRAFT_PREFIX).tempfile_in(folder_of(path)).map_err(without_path)
}

/// The same error without the name of the draft, which tempfile adds and which would only confuse.
pub fn without_path(error: std::io::Error) -> std::io::Error {
    let text = error.to_string();
    std::io::Error::new(error.kind(), text.split(" at path ").next().unwrap_or_default())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Gives a whole `draft` its name, in a way that survives a loss of power.
pub fn persist(draft: NamedTempFile, path: &Path) -> std::io::Result<()> {
    draft.as_file().sync_all()?;
    draft.persist(path).map_err(|error| error.error)?;
    // Not every system can sync a folder. The file is whole either way, under one name or the other.
    let _ = std::fs::File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Refuses a `folder` that could not be written to, and leaves no trace. Call it before long work.
pub fn check_writable(folder: &Path) -> Result<(), WriteError> {
    let nearest =
        folder.ancestors().find(|above| above.symlink_metadata().is_ok()).unwrap_or(Path::new("."));
    draft(&nearest.join("trial"))
        .map(drop)
        .map_err(|source| WriteError { path: folder.into(), source })
}

/// Writes each named file into `folder`. None replaces an earlier one until all are on disk.
pub fn write_all<B: AsRef<[u8]>>(
    folder: &Path,
    files: &[(String, B)],
) -> Result<Vec<PathBuf>, WriteError> {
    let failed = |path: &Path, source| WriteError { path: path.into(), source };
    std::fs::create_dir_all(folder).map_err(|source| failed(folder, source))?;
    let mut drafts = Vec::new();
    let mut paths = Vec::new();
    for (name, bytes) in files {
        let path = folder.join(name);
        if path.is_dir() {
            return Err(failed(&path, std::io::ErrorKind::IsADirectory.into()));
        }
        paths.push(path.clone());
        // Leaving an unchanged file alone spares whatever is built from it.
        let size = bytes.as_ref().len() as u64;
        if path.metadata().is_ok_and(|old| old.len() == size)
            && std::fs::read(&path).is_ok_and(|old| old == bytes.as_ref())
        {
            continue;
        }
        let written = draft(&path).and_then(|file| {
            file.as_file().write_all(bytes.as_ref())?;
            file.as_file().sync_all().map(|()| file)
        });
        drafts.push((written.map_err(|source| failed(&path, source))?, path));
    }
    for (file, path) in drafts {
        persist(file, &path).map_err(|source| failed(&path, source))?;
    }
    Ok(paths)
}

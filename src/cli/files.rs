//! Writes output files whole or not at all.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use foada_import::Diagnostic;
use tempfile::NamedTempFile;

/// Each file is first written beside its target, and none is replaced until all have been.
pub(super) fn write_all(files: &[(PathBuf, String)]) -> Result<(), Diagnostic> {
    let failed = |path: &Path, error: io::Error| Diagnostic::new(format!("cannot write {}: {error}", path.display()));
    let staged = files.iter().map(|(path, contents)| stage(path, contents).map_err(|error| failed(path, error)));
    for (temporary, target) in staged.collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
        temporary.persist(&target).map_err(|error| failed(&target, error.error))?;
    }
    Ok(())
}

/// The temporary file and the name that it is to get. A device or a pipe cannot be replaced, so it is written at once.
fn stage(path: &Path, contents: &str) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = std::fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, contents).map(|()| None);
    }
    // Going through a symbolic link keeps the link.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    // Unlike a temporary file's own, these permissions are those of any new file.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut temporary = tempfile::Builder::new().make_in(target.parent().unwrap_or(&target), create)?;
    if let Some(metadata) = existing {
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    temporary.as_file_mut().write_all(contents.as_bytes())?;
    temporary.as_file().sync_all()?;
    Ok(Some((temporary, target)))
}

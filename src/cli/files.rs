//! Writes output files whole or not at all, and adds to streams without disturbing what they hold.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use foada_import::Diagnostic;
use tempfile::NamedTempFile;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

enum Destination {
    /// A regular file, which need not exist yet. The path has no symbolic links, so replacing the file keeps them.
    File(PathBuf),
    /// Standard output or standard error, under any name. Writing through it keeps its position.
    Standard(File),
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Stream,
}

/// Each file is first written beside its target, and none is replaced until all files and streams have been written.
pub(super) fn write_all(files: &[(PathBuf, String)]) -> Result<(), Diagnostic> {
    let failed = |path: &Path, error: io::Error| Diagnostic::new(format!("cannot write {}: {error}", path.display()));
    let (mut staged, mut streams) = (Vec::new(), Vec::new());
    for (path, contents) in files {
        match destination(path).map_err(|error| failed(path, error))? {
            Destination::File(target) if staged.iter().any(|(_, other)| *other == target) => {
                return Err(failed(path, io::Error::other("another output goes to the same file")));
            }
            Destination::File(target) => {
                staged.push((stage(&target, contents).map_err(|error| failed(path, error))?, target));
            }
            Destination::Standard(stream) => streams.push((path, Some(stream), contents)),
            Destination::Stream => streams.push((path, None, contents)),
        }
    }
    for (path, open, contents) in streams {
        let stream = open.map_or_else(|| File::options().append(true).open(path), Ok);
        match stream.and_then(|mut stream| stream.write_all(contents.as_bytes())) {
            // A reader that has stopped listening changes nothing about the verdict.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => return Err(failed(path, error)),
            _ => {}
        }
    }
    for (temporary, target) in staged {
        temporary.persist(&target).map_err(|error| failed(&target, error.error))?;
    }
    Ok(())
}

fn destination(path: &Path) -> io::Result<Destination> {
    let existing = fs::metadata(path).ok();
    if let Some(stream) = existing.as_ref().and_then(standard_stream) {
        return Ok(Destination::Standard(stream));
    }
    match existing {
        Some(metadata) if metadata.is_dir() => Err(ErrorKind::IsADirectory.into()),
        Some(metadata) if !metadata.is_file() => Ok(Destination::Stream),
        _ => follow_links(std::path::absolute(path)?),
    }
}

/// One link at a time, since the last may lead to a file that does not exist, and any may be a descriptor.
fn follow_links(mut path: PathBuf) -> io::Result<Destination> {
    for _ in 0..MAX_LINKS {
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), names_folder) else {
            return Err(ErrorKind::IsADirectory.into());
        };
        let folder = folder.canonicalize()?;
        if folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd") {
            // Opening it anew would succeed even if the descriptor is only for reading.
            if fs::symlink_metadata(&path)?.permissions().readonly() {
                return Err(io::Error::other("the descriptor is not open for writing"));
            }
            return Ok(Destination::Stream);
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(Destination::File(folder.join(name))),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

#[cfg(unix)]
fn standard_stream(file: &fs::Metadata) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_same = |other: fs::Metadata| (other.dev(), other.ino()) == (file.dev(), file.ino());
    streams.into_iter().flatten().map(File::from).find(|stream| stream.metadata().is_ok_and(is_same))
}

#[cfg(not(unix))]
fn standard_stream(_: &fs::Metadata) -> Option<File> {
    None
}

fn stage(target: &Path, contents: &str) -> io::Result<NamedTempFile> {
    // Unlike a temporary file's own, these permissions are those of any new file.
    let create = |path: &Path| File::create_new(path);
    let mut temporary = tempfile::Builder::new().make_in(target.parent().unwrap_or(target), create)?;
    if let Ok(metadata) = fs::metadata(target) {
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    temporary.as_file_mut().write_all(contents.as_bytes())?;
    temporary.as_file().sync_all()?;
    Ok(temporary)
}

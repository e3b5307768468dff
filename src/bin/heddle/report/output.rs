//! A file that was asked for: examined before the run, and left alone until there is something to
//! put in it.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use nix::errno::Errno;
use nix::sys::statfs::{PROC_SUPER_MAGIC, SYSFS_MAGIC, statfs};
use nix::unistd::{AccessFlags, eaccess};
use tempfile::NamedTempFile;

use super::place::{Identity, Place};
use super::spared::Spared;

pub struct Output {
    path: PathBuf,
    state: State,
}

enum State {
    /// A regular file, or none yet.
    Untouched(Spared),
    Replaced(File),
    /// A device, a pipe or a standard stream, which is only added to.
    Stream(File),
}

impl Output {
    /// Call this before the program runs, so that a bad path does not cost a run. Later outputs
    /// spare this one, and name it by its `flag`.
    pub fn reserve(path: &Path, flag: &'static str, spared: &mut Spared) -> Result<Self> {
        let state = examine(path, spared).with_context(|| cannot_write(path))?;
        spared.add_output(path, flag);
        Ok(Self {
            path: path.into(),
            state,
        })
    }

    pub(super) fn is_standard_error(&self) -> bool {
        matches!(&self.state, State::Stream(file)
            if Identity::of_stream(file) == Identity::of_stream(io::stderr()))
    }

    /// The first call replaces what the file held, and each further one adds to it.
    pub fn write(&mut self, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let written = self.file().and_then(|file| Ok(fill(file)?));
        written.with_context(|| cannot_write(&self.path))
    }

    /// Writes all of something that is too long for standard error. A temporary file is the fallback.
    pub fn export(mut self, render: impl Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &mut File| {
            let mut stream = BufWriter::new(file);
            render(&mut stream).and_then(|()| stream.flush())
        };
        let rescue = || -> Result<PathBuf> {
            let mut spare = NamedTempFile::with_prefix("heddle-")?;
            fill(spare.as_file_mut())?;
            Ok(spare.into_temp_path().keep()?)
        };
        self.write(fill).map_err(|failure| match rescue() {
            Ok(path) => anyhow!("{failure:#}; wrote {path:?} instead"),
            Err(_) => failure,
        })
    }

    fn file(&mut self) -> Result<&mut File> {
        if let State::Untouched(spared) = &self.state {
            // The program may have put something there.
            spared.ensure_excludes(&self.path)?;
            // If that is a FIFO, waiting for a reader could not be interrupted.
            let mut options = File::options();
            options.write(true).custom_flags(libc::O_NONBLOCK);
            self.state = State::Replaced(options.create(true).truncate(true).open(&self.path)?);
        }
        match &mut self.state {
            State::Untouched(_) => unreachable!("it has just been opened"),
            State::Replaced(file) => {
                let found = fs::metadata(&self.path)?;
                let is_as_left = Identity::of_stream(&file) == Some(Identity::of(&found))
                    && file.stream_position()? == found.len();
                ensure!(is_as_left, "something else has written to it");
                Ok(file)
            }
            State::Stream(file) => {
                // The program may have written further, through a descriptor of its own.
                if file.metadata()?.is_file() {
                    file.seek(SeekFrom::End(0))?;
                }
                Ok(file)
            }
        }
    }
}

fn examine(path: &Path, spared: &Spared) -> Result<State> {
    if let Place::Vacant { folder, .. } = Place::of(path)? {
        spared.ensure_excludes(path)?;
        ensure_takes_files(&folder)?;
        return Ok(State::Untouched(spared.clone()));
    }
    let found = fs::metadata(path)?;
    let kind = found.file_type();
    match standard_stream(&found)? {
        // A pipe is opened anew, since the program may make the shared descriptor non-blocking.
        Some(_) if kind.is_fifo() => {}
        Some(stream) => return Ok(State::Stream(stream)),
        None if kind.is_char_device() || kind.is_dir() => {}
        None => spared.ensure_excludes(path)?,
    }
    if kind.is_file() {
        eaccess(path, AccessFlags::W_OK).map_err(io::Error::from)?;
        return Ok(State::Untouched(spared.clone()));
    }
    // Opening it destroys nothing, and the reader of a FIFO waits for that.
    Ok(State::Stream(File::options().write(true).open(path)?))
}

/// A copy of standard output or error, if one of them is this file.
fn standard_stream(file: &Metadata) -> io::Result<Option<File>> {
    let (output, error) = (io::stdout(), io::stderr());
    let mut streams = [output.as_fd(), error.as_fd()].into_iter();
    let same = streams.find(|stream| Identity::of_stream(stream) == Some(Identity::of(file)));
    same.map(|it| it.try_clone_to_owned().map(File::from))
        .transpose()
}

fn ensure_takes_files(folder: &Path) -> io::Result<()> {
    // These take none, whatever their permissions say. `/dev/fd` is such a folder.
    if [PROC_SUPER_MAGIC, SYSFS_MAGIC].contains(&statfs(folder)?.filesystem_type()) {
        return Err(Errno::ENOENT.into());
    }
    Ok(eaccess(folder, AccessFlags::W_OK | AccessFlags::X_OK)?)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {path:?}")
}

//! Replays a pipe or a socket, through a fresh pipe for each run.
//!
//! The source may be endless, or stay open and silent. So a thread copies it to a temporary file
//! only as fast as the runs read it, and nothing waits for that thread.

use std::fs::File;
use std::io::{self, ErrorKind, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, SigmaskHow};
use nix::unistd::dup2_stdin;

const CHUNK_BYTES: usize = 16 << 10;

pub struct Feeder {
    spool: File,
    pipes: Sender<PipeWriter>,
    failures: Receiver<io::Error>,
}

impl Feeder {
    pub fn start(source: File) -> io::Result<Self> {
        let spool = tempfile::tempfile()?;
        let mut tape = Tape {
            source: Some(source),
            spool: spool.try_clone()?,
        };
        let (pipes, to_feed) = mpsc::channel();
        let (failed, failures) = mpsc::channel();
        spawn_without_signals(move || {
            for pipe in to_feed {
                // The failure is sent before the pipe closes, and so before the run can end of it.
                if let Err(failure) = tape.play(&pipe) {
                    let _ = failed.send(failure);
                }
            }
        })?;
        Ok(Self {
            spool,
            pipes,
            failures,
        })
    }

    /// Puts a new pipe on standard input. That closes the last one, which ends its feeding.
    pub fn restart(&self) -> io::Result<()> {
        let (reader, writer) = io::pipe()?;
        dup2_stdin(reader)?;
        self.pipes.send(writer).map_err(io::Error::other)
    }

    pub fn ensure_sound(&self) -> io::Result<()> {
        self.failures.try_recv().map_or(Ok(()), Err)
    }

    pub fn has_fed(&self) -> bool {
        self.spool.metadata().is_ok_and(|spool| spool.len() > 0)
    }
}

/// The supervisor reads signals from a descriptor, and would miss any that another thread took.
fn spawn_without_signals(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
    let spawned = thread::Builder::new().spawn(work);
    mask.thread_set_mask()?;
    spawned.map(drop)
}

struct Tape {
    /// What is still to come, until its end has been read.
    source: Option<File>,
    /// What has come so far.
    spool: File,
}

impl Tape {
    /// Returns at the end of the input, or when the pipe has lost its readers.
    fn play(&mut self, mut pipe: &PipeWriter) -> io::Result<()> {
        let mut chunk = [0; CHUNK_BYTES];
        let mut position = 0;
        loop {
            let length = self.spool.read_at(&mut chunk, position)?;
            if length > 0 {
                if pipe.write_all(&chunk[..length]).is_err() {
                    return Ok(());
                }
                position += length as u64;
                continue;
            }
            let Some(source) = &mut self.source else {
                return Ok(());
            };
            if !await_input(source, pipe)? {
                return Ok(());
            }
            match source.read(&mut chunk) {
                Ok(0) => self.source = None,
                Ok(length) => self.spool.write_all(&chunk[..length])?,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error),
            }
        }
    }
}

/// Waits until `source` can be read, or returns false once nobody reads `pipe`.
fn await_input(source: &File, pipe: &PipeWriter) -> io::Result<bool> {
    let mut both = [
        PollFd::new(source.as_fd(), PollFlags::POLLIN),
        PollFd::new(pipe.as_fd(), PollFlags::empty()),
    ];
    poll(&mut both, PollTimeout::NONE)?;
    Ok(both[1].any() == Some(false))
}

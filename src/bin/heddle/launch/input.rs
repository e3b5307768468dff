//! Gives every run the same standard input.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;

use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, poll};

use super::feeder::Feeder;

const CANNOT_REPEAT: &str = "cannot give every run the same standard input";

pub enum Input {
    File {
        file: File,
        start: u64,
    },
    /// A pipe or a socket, which can be read only once.
    Stream(Feeder),
    /// A terminal or another device, which the runs share as it is.
    Device,
}

impl Input {
    pub fn take_over() -> Result<Self> {
        let take = || -> io::Result<Self> {
            let mut file = File::from(io::stdin().as_fd().try_clone_to_owned()?);
            let kind = file.metadata()?.file_type();
            if kind.is_fifo() || kind.is_socket() {
                return Feeder::start(file).map(Self::Stream);
            }
            Ok(match file.stream_position() {
                Ok(start) if !kind.is_char_device() => Self::File { file, start },
                _ => Self::Device,
            })
        };
        take().context(CANNOT_REPEAT)
    }

    /// Call this before each run.
    pub fn rewind(&mut self) -> Result<()> {
        match self {
            Self::File { file, start } => file.seek(SeekFrom::Start(*start)).map(drop),
            Self::Stream(feeder) => feeder.restart(),
            Self::Device => Ok(()),
        }
        .context(CANNOT_REPEAT)
    }

    /// Rewinds it for a process that has the descriptor of an earlier run, and says whether it could.
    pub fn rewind_in_place(&mut self) -> Result<bool> {
        match self {
            Self::Stream(feeder) => Ok(!feeder.has_fed()),
            _ => self.rewind().map(|()| true),
        }
    }

    /// Spares a program that polls its input a race with the thread that feeds it.
    pub fn await_first_bytes(&self) {
        /// In milliseconds: for bytes that are known to come, and for a source that may be silent.
        const PATIENCE: [u16; 2] = [1000, 20];
        if let Self::Stream(feeder) = self {
            let (stdin, patience) = (io::stdin(), PATIENCE[usize::from(!feeder.has_fed())]);
            let _ = poll(
                &mut [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)],
                patience,
            );
        }
    }

    /// Call this after each run: a run whose input was cut short proves nothing.
    pub fn ensure_sound(&mut self) -> Result<()> {
        match self {
            Self::Stream(feeder) => feeder.ensure_sound().context(CANNOT_REPEAT),
            _ => Ok(()),
        }
    }

    /// Whether the runs were given any.
    pub fn has_content(&self) -> bool {
        match self {
            Self::File { file, start } => file.metadata().is_ok_and(|it| it.len() > *start),
            Self::Stream(feeder) => feeder.has_fed(),
            Self::Device => false,
        }
    }
}

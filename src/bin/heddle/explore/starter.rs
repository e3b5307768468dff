//! Starts the process for each run, and gives it its input and somewhere to write.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::os::fd::AsRawFd;

use anyhow::{Context, Result};
use libc::{STDERR_FILENO, STDIN_FILENO, STDOUT_FILENO};
use nix::sys::personality::{self, Persona};
use nix::unistd::Pid;

use super::child::Child;
use super::mould::Mould;
use super::plan::PlanFile;
use crate::launch::{Input, Launch, Spawner};
use crate::layout::VARIABLE;
use crate::supervise::{Folder, Mode};

/// How much of a hidden run's output is kept.
const OUTPUT_BYTES: u64 = 4096;

pub struct Starter<'a> {
    launch: &'a Launch<'a>,
    spawner: Spawner,
    pub input: Input,
    /// Takes the place of a terminal: what is typed could not be given to the next run.
    nothing: Option<File>,
    output: File,
    pub mould: Option<Mould>,
    has_asked_for_mould: bool,
}

impl<'a> Starter<'a> {
    pub fn new(launch: &'a Launch, folder: &Folder, input: Input) -> Result<Self> {
        // Programs order things by their addresses. A sandbox may refuse, and most never notice.
        let _ = personality::get().and_then(|it| personality::set(it | Persona::ADDR_NO_RANDOMIZE));
        let nothing = io::stdin().is_terminal().then(|| File::open("/dev/null"));
        Ok(Self {
            launch,
            spawner: launch.spawner((VARIABLE, Mode::Explore.request(folder)))?,
            input,
            nothing: nothing.transpose()?,
            output: tempfile::tempfile().context("cannot make a file for the program's output")?,
            mould: None,
            has_asked_for_mould: false,
        })
    }

    /// A run whose output is hidden is a copy of the mould. The first such is asked to become that.
    pub fn start(&mut self, plan: &PlanFile, is_hidden: bool) -> Result<Child> {
        if is_hidden && self.output.stream_position()? > 0 {
            self.output.set_len(0)?;
            self.output.rewind()?;
        }
        if let Some(mould) = self.mould.as_mut().filter(|_| is_hidden)
            && self.input.rewind_in_place()?
            && let Some(child) = mould.cast(plan)
        {
            return Ok(child);
        }
        self.mould = None;
        plan.ask_for_mould(is_hidden && !std::mem::replace(&mut self.has_asked_for_mould, true));
        let input = self.nothing.iter().map(|it| (it.as_raw_fd(), STDIN_FILENO));
        let outputs = [STDOUT_FILENO, STDERR_FILENO].map(|it| (self.output.as_raw_fd(), it));
        let streams = Vec::from_iter(input.chain(outputs.into_iter().filter(|_| is_hidden)));
        self.input.rewind()?;
        self.input.await_first_bytes();
        let pid = self.spawner.spawn(&streams);
        Ok(Child::new(
            pid.map_err(|it| self.launch.failure(&it.into()))?,
        ))
    }

    /// gdb keeps the standard streams, for itself and for the program.
    pub fn start_gdb(&self, folder: &Folder) -> Result<Child> {
        let mut command = self
            .launch
            .under_gdb((VARIABLE, Mode::Explore.request(folder)));
        let gdb = command.spawn().context("cannot run gdb")?;
        Ok(Child::new(Pid::from_raw(gdb.id().cast_signed())))
    }

    /// The end of what the latest hidden run wrote.
    pub fn output(&mut self) -> io::Result<String> {
        let start = self.output.metadata()?.len().saturating_sub(OUTPUT_BYTES);
        self.output.seek(SeekFrom::Start(start))?;
        let mut bytes = Vec::new();
        self.output.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

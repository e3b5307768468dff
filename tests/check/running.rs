//! A process that a test talks to while it runs.

use std::io::{self, BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;

use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{SigHandler, Signal, kill, killpg, signal};
use nix::unistd::Pid;

use crate::fixture::LIMIT;

/// It has a process group of its own, which is killed when this is dropped.
pub struct Running {
    child: Child,
    lines: Receiver<String>,
    /// Both of its streams, as far as they have been awaited.
    pub output: String,
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        let (reader, writer) = io::pipe().unwrap();
        command.stdin(Stdio::piped()).process_group(0);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        // SAFETY: the closure makes two system calls, which are safe between `fork` and `exec`.
        unsafe {
            command.pre_exec(|| {
                // A shell's background jobs inherit it ignored.
                signal(Signal::SIGINT, SigHandler::SigDfl)?;
                Ok(set_pdeathsig(Signal::SIGKILL)?)
            })
        };
        let (sender, lines) = mpsc::channel();
        let mut read = BufReader::new(reader).lines().map_while(Result::ok);
        thread::spawn(move || read.try_for_each(|line| sender.send(line)));
        Self {
            child: command.spawn().unwrap(),
            lines,
            output: String::new(),
        }
    }

    /// Returns once the program has said "ready".
    pub fn ready(command: Command) -> Self {
        let mut running = Self::start(command);
        running.await_text("ready");
        running
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().cast_signed())
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    /// As a terminal would.
    pub fn signal_group(&self, signal: Signal) {
        killpg(self.pid(), signal).unwrap();
    }

    pub fn close_input(&mut self) {
        self.child.stdin = None;
    }

    #[track_caller]
    pub fn await_text(&mut self, text: &str) {
        while !self.output.contains(text) {
            assert!(self.read_line(), "no {text:?} in:\n{}", self.output);
        }
    }

    /// Reads the rest of its output, and returns its exit code.
    #[track_caller]
    pub fn finish(&mut self) -> Option<i32> {
        while self.read_line() {}
        self.child.wait().unwrap().code()
    }

    #[track_caller]
    fn read_line(&mut self) -> bool {
        match self.lines.recv_timeout(LIMIT) {
            Ok(line) => self.output += &(line + "\n"),
            Err(RecvTimeoutError::Disconnected) => return false,
            Err(RecvTimeoutError::Timeout) => panic!("it fell silent after:\n{}", self.output),
        }
        true
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Once it has been reaped, the number may be another's.
        if let Ok(None) = self.child.try_wait() {
            let _ = killpg(self.pid(), Signal::SIGKILL);
            let _ = self.child.wait();
        }
    }
}

//! Runs a program under a time limit, and leaves none of its processes behind.

use std::fmt;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{Signal, killpg};
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

/// How a program ended and what it printed. `Display` shows all of it, for a failure message.
#[derive(Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    /// The limit, if the program reached it and was killed.
    pub hung_after: Option<Duration>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn success(&self) -> bool {
        self.status.success()
    }

    /// The exit code, unless the program hung or a signal ended it.
    pub fn code(&self) -> Option<i32> {
        self.status.code()
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.hung_after {
            Some(limit) => write!(f, "hung: killed after {limit:?}")?,
            None => write!(f, "{}", self.status)?,
        }
        for (name, text) in [("stdout", &self.stdout), ("stderr", &self.stderr)] {
            if !text.is_empty() {
                write!(f, "\n--- {name}\n{}", text.trim_end())?;
            }
        }
        Ok(())
    }
}

/// Runs `command` with empty input, in a process group of its own that is killed at the end.
pub fn run(command: &mut Command, limit: Duration) -> Outcome {
    run_with_input(command, b"", limit)
}

/// As [`run`], with `input` on standard input.
pub fn run_with_input(command: &mut Command, input: &[u8], limit: Duration) -> Outcome {
    // Files rather than pipes, which a stray grandchild could hold open.
    let [mut stdin, stdout, stderr] =
        [(); 3].map(|()| tempfile::tempfile().expect("a temporary file can be made"));
    stdin.write_all(input).expect("the input can be stored");
    stdin.rewind().expect("a file can be rewound");
    command
        .stdin(stdin)
        .stdout(stdout.try_clone().expect("a descriptor is free"))
        .stderr(stderr.try_clone().expect("a descriptor is free"))
        .process_group(0);
    // Ctrl-C does not reach the new group, so the program has to die with the test.
    // SAFETY: the closure makes one system call, which is safe between `fork` and `exec`.
    unsafe { command.pre_exec(|| Ok(set_pdeathsig(Signal::SIGKILL)?)) };
    let mut child = command
        .spawn()
        .unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
    let leader = Pid::from_raw(child.id().cast_signed());

    let hung = thread::scope(|scope| {
        let (ended, has_ended) = mpsc::channel();
        scope.spawn(move || {
            // Left unreaped, the leader keeps the group's number from being used again.
            let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT;
            while waitid(Id::Pid(leader), flags) == Err(Errno::EINTR) {}
            ended.send(())
        });
        let hung = has_ended.recv_timeout(limit).is_err();
        let _ = killpg(leader, Signal::SIGKILL);
        // The leader may have moved to another group.
        let _ = child.kill();
        hung
    });
    Outcome {
        status: child.wait().expect("the child can be reaped"),
        hung_after: hung.then_some(limit),
        stdout: contents(stdout),
        stderr: contents(stderr),
    }
}

fn contents(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().expect("a file can be rewound");
    file.read_to_end(&mut bytes)
        .expect("the output can be read");
    String::from_utf8_lossy(&bytes).into_owned()
}

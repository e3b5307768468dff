//! Child processes that are bounded in time, and end when the benchmark does.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, bail, ensure};
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::signal::{Signal, killpg};
use nix::sys::time::TimeValLike;
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

/// How much of a failed program's standard error is quoted.
const QUOTED_LINES: usize = 5;

/// A command that inherits nothing which would change whose locks it uses.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"HEDDLE_") {
            command.env_remove(name);
        }
    }
    // Cargo sets the search path, and it would slow every start.
    command.env_remove("LD_LIBRARY_PATH");
    command.env_remove("LD_PRELOAD");
    command.env("LC_ALL", "C");
    command
}

pub fn find_program(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(name))
        .find(|path| path.is_file())
}

pub fn c_compiler() -> String {
    env::var("CC").unwrap_or_else(|_| "cc".to_owned())
}

pub fn has_header(compiler: &str, header: &str) -> bool {
    run(command(compiler).args(["-E", "-include", header, "-xc", "/dev/null"])).is_ok()
}

/// The CPUs that this process may use.
pub fn cpus() -> Result<Vec<usize>> {
    let set = sched_getaffinity(Pid::from_raw(0))?;
    Ok((0..CpuSet::count())
        .filter(|&cpu| set.is_set(cpu) == Ok(true))
        .collect())
}

pub fn confine(command: &mut Command, cpu: usize) -> Result<()> {
    let mut set = CpuSet::new();
    set.set(cpu)?;
    // SAFETY: the closure makes one system call, and allocates nothing.
    unsafe { command.pre_exec(move || Ok(sched_setaffinity(Pid::from_raw(0), &set)?)) };
    Ok(())
}

pub struct Finished {
    pub stdout: Vec<u8>,
    pub stderr: String,
    pub elapsed: Duration,
    pub cpu: Duration,
}

impl Finished {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }
}

/// A child and its process group, killed on drop.
pub struct Running {
    child: Child,
    began: Instant,
    stdout: File,
    stderr: File,
}

impl Running {
    pub fn start(command: &mut Command) -> Result<Self> {
        // Files, because draining a pipe would compete with the child for a CPU.
        let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
        command
            .stdin(Stdio::null())
            .stdout(stdout.try_clone()?)
            .stderr(stderr.try_clone()?)
            .process_group(0);
        // SAFETY: the closure makes one system call, and allocates nothing.
        unsafe { command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?)) };
        let child = command
            .spawn()
            .with_context(|| format!("cannot run {}", command.get_program().display()))?;
        Ok(Self {
            child,
            began: Instant::now(),
            stdout,
            stderr,
        })
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().cast_signed())
    }

    /// Waits for the child to succeed.
    pub fn finish(mut self, limit: Duration) -> Result<Finished> {
        let pid = self.pid();
        let (done, watched) = mpsc::channel::<()>();
        let watchdog = thread::spawn(move || {
            watched.recv_timeout(limit) == Err(RecvTimeoutError::Timeout)
                && killpg(pid, Signal::SIGKILL).is_ok()
        });
        // The child stays unreaped, and its id ours, until the watchdog is gone.
        waitid(Id::Pid(pid), WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT)?;
        let elapsed = self.began.elapsed();
        drop(done);
        if watchdog.join().expect("the watchdog does not panic") {
            bail!("still running after {} s", limit.as_secs());
        }

        let cpu_before = cpu_of_reaped_children()?;
        let status = self.child.wait()?;
        let stderr = String::from_utf8_lossy(&contents(&mut self.stderr)?).into_owned();
        ensure!(status.success(), describe_failure(status, &stderr));
        Ok(Finished {
            stdout: contents(&mut self.stdout)?,
            stderr,
            elapsed,
            cpu: cpu_of_reaped_children()? - cpu_before,
        })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            // Both fail only if it has just ended.
            let _ = killpg(self.pid(), Signal::SIGKILL);
            let _ = self.child.wait();
        }
    }
}

/// Runs a command that is not being measured.
pub fn run(command: &mut Command) -> Result<Finished> {
    Running::start(command)?.finish(Duration::from_secs(600))
}

fn contents(file: &mut File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn cpu_of_reaped_children() -> Result<Duration> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let total = usage.user_time() + usage.system_time();
    Ok(Duration::from_micros(total.num_microseconds().try_into()?))
}

fn describe_failure(status: ExitStatus, stderr: &str) -> String {
    let lines = stderr.split(['\n', '\r']).map(str::trim);
    let lines: Vec<_> = lines.filter(|line| !line.is_empty()).collect();
    let last = &lines[lines.len().saturating_sub(QUOTED_LINES)..];
    format!("{} ({status})", last.join("; "))
}

/// One busy process on each CPU, for as long as the result is kept.
pub fn occupy_cpus() -> Result<Vec<Running>> {
    let occupy = |cpu| {
        let mut busy = command(env::current_exe()?);
        confine(busy.arg("busy"), cpu)?;
        Running::start(&mut busy)
    };
    cpus()?.into_iter().map(occupy).collect()
}

pub fn stay_busy() -> ! {
    // Not `spin_loop`: a hypervisor takes that as a hint to run something else.
    loop {
        std::hint::black_box(());
    }
}

//! A folder of its own for each test, and ways to run the command in it.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, thread};

use nix::unistd::geteuid;
use tempfile::TempDir;

use crate::support::{self, Build, Mode, Outcome};

pub const HEDDLE: &str = env!("CARGO_BIN_EXE_heddle");
pub const LIMIT: Duration = Duration::from_secs(120);
/// A user and group that own nothing else.
pub const STRANGER: u32 = 65534;

pub struct Sandbox {
    pub root: PathBuf,
    _folder: TempDir,
}

impl Sandbox {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        set_mode(folder.path(), 0o755);
        Self {
            root: folder.path().canonicalize().unwrap(),
            _folder: folder,
        }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.join(name)
    }

    pub fn folder(&self, name: &str, mode: u32) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(&path).unwrap();
        set_mode(&path, mode);
        path
    }

    pub fn file(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>, mode: u32) -> PathBuf {
        // Written here, the file could still be open in another test's forked child when this
        // test executes it, which fails with ETXTBSY.
        let path = self.path(name);
        let mut install = Command::new("install");
        install.args(["-D", "-m", &format!("{mode:o}"), "/dev/stdin"]);
        let outcome = support::run_with_input(install.arg(&path), contents.as_ref(), LIMIT);
        assert!(outcome.success(), "{outcome}");
        path
    }

    pub fn copy(&self, name: impl AsRef<Path>, source: impl AsRef<Path>) -> PathBuf {
        self.file(name, fs::read(source).unwrap(), 0o755)
    }

    /// `program`, started in the sandbox, with every place to unpack the library inside it.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.root)
            .env_clear()
            .envs(env::var_os("PATH").map(|path| ("PATH", path)))
            .env("XDG_CACHE_HOME", self.path("cache"))
            .env("TMPDIR", &self.root);
        command
    }

    pub fn heddle(&self, args: &[&str]) -> Command {
        let mut command = self.command(HEDDLE);
        command.args(args);
        command
    }

    /// As [`Self::heddle`], but never as root: root hands the sandbox to [`STRANGER`].
    pub fn unprivileged(&self, args: &[&str]) -> Command {
        if !geteuid().is_root() {
            return self.heddle(args);
        }
        chown(&self.root, Some(STRANGER), Some(STRANGER)).unwrap();
        let mut command = self.command(self.copy("heddle", HEDDLE));
        command.uid(STRANGER).gid(STRANGER).args(args);
        command
    }

    /// `heddle run -- PROGRAM`.
    pub fn run(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = self.heddle(&["run", "--"]);
        command.arg(program);
        command
    }

    /// A shell script, in which `$HEDDLE` is the command and `$PROVIDER` is [`provider`].
    pub fn shell(&self, script: &str) -> Command {
        let mut command = self.command("sh");
        command.args(["-ec", script]);
        command.env("HEDDLE", HEDDLE).env("PROVIDER", provider());
        command
    }
}

pub trait Finish {
    fn outcome(&mut self) -> Outcome;

    /// Expects success and an empty standard error, and returns the output less its last newline.
    #[track_caller]
    fn succeeds(&mut self) -> String {
        let outcome = self.outcome();
        assert!(outcome.success() && outcome.stderr.is_empty(), "{outcome}");
        outcome.stdout.trim_end_matches('\n').to_owned()
    }

    /// Expects `code`, no output, and `message` on standard error.
    #[track_caller]
    fn fails(&mut self, code: i32, message: &str) {
        let outcome = self.outcome();
        assert_eq!(outcome.code(), Some(code), "{outcome}");
        assert!(outcome.stderr.contains(message), "{outcome}");
        assert!(outcome.stdout.is_empty(), "{outcome}");
    }
}

impl Finish for Command {
    fn outcome(&mut self) -> Outcome {
        support::run(self, LIMIT)
    }
}

pub fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

pub fn subject(name: &str) -> PathBuf {
    support::repository("tests/command/subjects").join(name)
}

/// Builds a subject against glibc alone.
pub fn compile(name: &str, flags: &[&str]) -> PathBuf {
    let build = Build::new(subject(name), Mode::Glibc).flags(flags);
    build.compile().unwrap_or_else(|error| panic!("{error}"))
}

/// A threaded program that prints which file its mutexes come from.
pub fn provider() -> PathBuf {
    compile("provider.c", &[])
}

/// Checks that `library` is this build's, and lies in `folder`.
#[track_caller]
pub fn assert_library_in(library: &str, folder: &Path) {
    assert!(
        Path::new(library).starts_with(folder),
        "{library} is not in {folder:?}"
    );
    assert!(fs::read(library).unwrap() == fs::read(env!("LEAN_LIBRARY")).unwrap());
}

/// Passes `met` through, and if it is false says why the test is skipped.
pub fn needs(met: bool, what: &str) -> bool {
    if !met {
        let thread = thread::current();
        let test = thread.name().unwrap_or("test");
        // Unlike `eprintln!`, this is not captured.
        let _ = writeln!(io::stderr(), "{test}: skipped: needs {what}");
    }
    met
}

pub fn needs_root() -> bool {
    needs(geteuid().is_root(), "root")
}

/// As [`needs`], but in CI a missing package is a failure.
pub fn needs_package(installed: bool, package: &str) -> bool {
    assert!(
        installed || env::var_os("CI").is_none(),
        "{package} is not installed"
    );
    needs(installed, &format!("the package {package}"))
}

pub fn needs_program(program: &str, package: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&path).any(|folder| folder.join(program).is_file());
    needs_package(found, package)
}

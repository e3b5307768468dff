//! What the integration tests share: the library under test, a C compiler and a time limit.

// Each test crate uses its own part of this module.
#![allow(dead_code, unused_imports)]

mod bindings;
mod build;
mod process;

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

pub use bindings::prove_served;
pub use build::Build;
pub use process::{Outcome, run, run_with_input};

/// glibc's dynamic loader.
pub fn loader() -> &'static Path {
    Path::new(match env::consts::ARCH {
        "aarch64" => "/lib/ld-linux-aarch64.so.1",
        _ => "/lib64/ld-linux-x86-64.so.2",
    })
}

/// A statically linked qemu-user, if programs cannot be run without one.
pub fn emulator() -> Option<OsString> {
    env::var_os("TEST_EMULATOR")
}

/// How a program meets the library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Compiled against `include/heddle.h` and linked to the library.
    Linked,
    /// Compiled against the system's headers, and run with the library in `LD_PRELOAD`.
    Preloaded,
    /// Compiled against the system's headers, and run without the library.
    Glibc,
}

impl Mode {
    pub fn name(self) -> &'static str {
        match self {
            Self::Linked => "linked",
            Self::Preloaded => "preloaded",
            Self::Glibc => "glibc",
        }
    }
}

/// The full path of a file in the repository.
pub fn repository(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The library under test: the file that `TEST_LIBRARY` names, or else the optimised build.
pub fn library() -> &'static Path {
    static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
        let path = env::var_os("TEST_LIBRARY").unwrap_or_else(|| env!("LEAN_LIBRARY").into());
        fs::canonicalize(&path)
            .unwrap_or_else(|error| panic!("no library at {}: {error}", path.display()))
    });
    &LIBRARY
}

/// The build that `heddle check` loads.
pub fn observing_library() -> &'static Path {
    static LIBRARY: LazyLock<PathBuf> =
        LazyLock::new(|| fs::canonicalize(env!("OBSERVING_LIBRARY")).expect("it has been built"));
    &LIBRARY
}

/// A folder where the loader finds `library` by its SONAME.
fn folder_with(library: &Path) -> PathBuf {
    let folder = cache_folder("library", library);
    // An existing link is already right: the folder is named after its target.
    let _ = symlink(library, folder.join(env!("LIBRARY_SONAME")));
    folder
}

/// A command that runs `program` in `mode`, on the glibc in the folder `TEST_GLIBC` if that is set.
pub fn command(program: &Path, mode: Mode) -> Command {
    command_on(library(), program, mode)
}

/// As [`command`], with another build than the one under test.
pub fn command_on(library: &Path, program: &Path, mode: Mode) -> Command {
    let library_folder = folder_with(library);
    let mut command = match env::var_os("TEST_GLIBC") {
        None => start(program),
        Some(glibc) => {
            let glibc = fs::canonicalize(&glibc)
                .unwrap_or_else(|error| panic!("TEST_GLIBC={}: {error}", glibc.display()));
            let path = env::join_paths([&glibc, &library_folder]).expect("no colon in a path");
            let mut loader = start(&glibc.join(loader().file_name().expect("it has a name")));
            loader.arg("--library-path").arg(path).arg(program);
            loader
        }
    };
    // Cargo's own search path may lead to a different build of the library.
    command.env("LD_LIBRARY_PATH", library_folder);
    command.env("TEST_LIBRARY", library);
    match mode {
        // By name, because `LD_PRELOAD` cannot hold a path with a space in it.
        Mode::Preloaded if library.to_string_lossy().contains(' ') => {
            command.env("LD_PRELOAD", env!("LIBRARY_SONAME"))
        }
        Mode::Preloaded => command.env("LD_PRELOAD", library),
        Mode::Linked | Mode::Glibc => command.env_remove("LD_PRELOAD"),
    };
    command
}

fn start(program: &Path) -> Command {
    let Some(emulator) = emulator() else {
        return Command::new(program);
    };
    let mut command = Command::new(emulator);
    command.arg(program);
    command
}

/// A folder under `target/tmp` that is the same for the same `name` and `key`.
fn cache_folder(name: &str, key: impl Hash) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("c/{name}-{}", digest(key)));
    fs::create_dir_all(&folder).expect("the target folder can be written");
    folder
}

fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

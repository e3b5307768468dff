//! The programs in `benches/applications`, which stand on unmodified libraries and runtimes. Each
//! puts the numbers below a count through its library, and prints the sum of those that came out.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::job::sample;
use super::workspace::Workspace;
use crate::peers::Launcher;
use crate::process;
use crate::sample::Sample;

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/applications");
const C_FLAGS: &str = "-O2 -g -Wall -Wextra -Werror -pthread";

#[derive(Clone, Copy)]
pub enum Source {
    C {
        name: &'static str,
        libraries: &'static str,
        header: &'static str,
        package: &'static str,
    },
    Java,
    Node,
    Python,
}

impl Source {
    pub const FFTW: Self = Self::C {
        name: "fftw",
        libraries: "-lfftw3_threads -lfftw3 -lm",
        header: "fftw3.h",
        package: "libfftw3-dev",
    };
    pub const SQLITE: Self = Self::C {
        name: "sqlite",
        libraries: "-lsqlite3",
        header: "sqlite3.h",
        package: "libsqlite3-dev",
    };
    pub const OPENSSL: Self = Self::C {
        name: "openssl",
        libraries: "-lcrypto",
        header: "openssl/evp.h",
        package: "libssl-dev",
    };

    /// The Debian package of the library that it is built on, if that is not installed.
    pub fn missing_library(self) -> Option<&'static str> {
        let Self::C {
            header, package, ..
        } = self
        else {
            return None;
        };
        (!process::has_header(&process::c_compiler(), header)).then_some(package)
    }

    /// Builds the program in `folder` if need be. Returns the executable, and its first arguments.
    fn prepare(self, folder: &Path) -> Result<(PathBuf, Vec<String>)> {
        let source = |file: &str| format!("{SOURCES}/{file}");
        Ok(match self {
            Self::C {
                name, libraries, ..
            } => {
                let program = folder.join(name);
                if !program.exists() {
                    process::run(
                        process::command(process::c_compiler())
                            .args(C_FLAGS.split(' '))
                            .arg(source(&format!("{name}.c")))
                            .args(libraries.split(' '))
                            .arg("-o")
                            .arg(&program),
                    )?;
                }
                (program, vec![])
            }
            Self::Java => {
                if !folder.join("Executor.class").exists() {
                    let arguments = ["-Xlint:all", "-Werror", &source("Executor.java"), "-d"];
                    process::run(process::command("javac").args(arguments).arg(folder))?;
                }
                (
                    "java".into(),
                    ["-cp", ".", "Executor"].map(String::from).into(),
                )
            }
            Self::Node => ("node".into(), vec![source("files.mjs")]),
            Self::Python => {
                // What is on the path may be a version manager's script.
                let ask = ["-c", "import sys; print(sys.executable, end='')"];
                let python = process::run(process::command("python3").args(ask))?.text();
                (python.into(), vec!["-I".to_owned(), source("threads.py")])
            }
        })
    }
}

pub fn run(
    launcher: &Launcher,
    workspace: &Workspace,
    source: Source,
    mode: &str,
    items: u64,
) -> Result<Sample> {
    let folder = workspace.built.path();
    let (program, arguments) = source.prepare(folder)?;
    let command = |items: u64| {
        let mut command = launcher.command(&program)?;
        command.current_dir(folder).args(&arguments);
        command.args([mode, &items.to_string()]);
        anyhow::Ok(command)
    };
    // Really run, since a runtime may load the part that locks by itself.
    launcher.check_bindings_in(&mut command(1)?)?;

    let items = workspace.scaled(items);
    let finished = launcher.run(&mut command(items)?)?;
    let (sum, expected) = (finished.text(), items * (items - 1) / 2);
    ensure!(
        sum.trim().parse() == Ok(expected),
        "the items add up to {}, not {expected}",
        sum.trim()
    );
    Ok(sample(items, finished.elapsed, finished.cpu))
}

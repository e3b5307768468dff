//! Builds, runs and judges one variant of one program in one mode.

use std::path::PathBuf;
use std::{env, fs};

use libtest_mimic::{Completion, Failed};

use crate::directives::Directives;
use crate::support::{self, Build, Mode};

const EXIT_SKIPPED: i32 = 77;

pub struct Case {
    pub source: PathBuf,
    pub directives: Directives,
    pub mode: Mode,
    /// Run with the observing build preloaded, and recording as under `heddle check`.
    pub observed: bool,
}

/// How many times slower than a real machine this one is.
pub fn slowdown() -> Result<u32, String> {
    let factor = env::var("TEST_SLOWDOWN").unwrap_or_else(|_| "1".into());
    let parsed = factor.parse().ok().filter(|&factor| factor > 0);
    parsed.ok_or_else(|| format!("TEST_SLOWDOWN takes a positive whole number, not `{factor}`"))
}

impl Case {
    pub fn run(&self) -> Result<Completion, Failed> {
        let program = self.compile()?;
        let companions = self.compile_companions()?;
        if env::var_os("TEST_BUILD_ONLY").is_some() {
            return Ok(Completion::ignored_with("built"));
        }
        let folder = tempfile::tempdir()?;
        let recordings = tempfile::tempdir()?;
        let records = self.observed && !self.directives.unrecorded;
        let (library, mode) = match self.observed {
            true => (support::observing_library(), Mode::Preloaded),
            false => (support::library(), self.mode),
        };
        let command = || {
            let mut command = support::command_on(library, &program, mode);
            if records {
                let request = format!("check:{}", recordings.path().display());
                command.env("HEDDLE_RECORD", request);
            }
            command
                .current_dir(&folder)
                .envs(companions.clone())
                .envs(self.directives.environment.clone());
            command
        };

        support::prove_served(library, command())?;
        let outcome = support::run(&mut command(), self.directives.limit * slowdown()?);
        match outcome.code() {
            Some(0) if records && fs::read_dir(&recordings)?.next().is_none() => {
                Err("the observing build left no recording".into())
            }
            Some(0) => Ok(Completion::Completed),
            Some(EXIT_SKIPPED) => {
                let reason = outcome.stderr.lines().chain(outcome.stdout.lines()).next();
                Ok(Completion::ignored_with(reason.unwrap_or("skipped")))
            }
            _ => Err(format!("{}: {outcome}", program.display()).into()),
        }
    }

    fn compile(&self) -> Result<PathBuf, String> {
        let mut build = Build::new(&self.source, self.mode).flags(&self.directives.flags);
        for name in &self.directives.sources {
            build = build.source(self.source.with_file_name(name));
        }
        if let Some(name) = &self.directives.shared {
            let object = self.companion(name, self.mode).shared().compile()?;
            build = build.flags(["-Wl,--no-as-needed"]).flags([object]);
        }
        build.compile()
    }

    /// Builds the files that the program opens itself, and returns the variables that name them.
    fn compile_companions(&self) -> Result<Vec<(&'static str, PathBuf)>, String> {
        let mut variables = Vec::new();
        if let Some(name) = &self.directives.plugin {
            let plugin = self.companion(name, self.mode).shared();
            variables.push(("TEST_PLUGIN", plugin.compile()?));
        }
        if let Some(name) = &self.directives.program {
            let program = self.companion(name, Mode::Glibc);
            variables.push(("TEST_PROGRAM", program.compile()?));
        }
        Ok(variables)
    }

    fn companion(&self, name: &str, mode: Mode) -> Build {
        Build::new(self.source.with_file_name(name), mode).flags(&self.directives.flags)
    }
}

//! Runs the command on a subject, and reads its JSON report.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use crate::support::{self, Build, Mode, Outcome};

pub const FINDINGS: i32 = 66;
pub const FAILED: i32 = 125;
pub const LIMIT: Duration = Duration::from_secs(120);

pub fn heddle(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_heddle"));
    command.args(arguments).current_dir(support::repository(""));
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    for colour in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
        command.env_remove(colour);
    }
    command
}

pub fn source(name: &str) -> PathBuf {
    support::repository("tests/check/subjects").join(name)
}

pub fn build(source: &Path, flags: &[&str]) -> PathBuf {
    let built = Build::new(source, Mode::Preloaded).flags(flags).compile();
    built.unwrap_or_else(|messages| panic!("{messages}"))
}

pub fn subject(name: &str) -> PathBuf {
    build(&source(name), &[])
}

/// A subject that is linked to another, which is bound as it is loaded.
pub fn with_library(program: &str, library: &str) -> PathBuf {
    let library = build(&source(library), &["-shared", "-fPIC", "-Wl,-z,now"]);
    build(
        &source(program),
        &["-Wl,--no-as-needed", library.to_str().unwrap()],
    )
}

/// The lines of `source` whose comment has the words `mark`.
pub fn marked(source: &Path, mark: &str) -> BTreeSet<u64> {
    let text = fs::read_to_string(source).expect("the source can be read");
    let lines = (1..).zip(text.lines());
    let marked = lines.filter(|(_, line)| line.contains(&format!(" {mark} ")));
    marked.map(|(number, _)| number).collect()
}

pub struct Report {
    pub outcome: Outcome,
    pub json: Value,
}

impl Report {
    /// `arguments` are a subcommand and its options; `program` adds what is to be run.
    pub fn of(arguments: &[&str], program: impl FnOnce(&mut Command) -> &mut Command) -> Self {
        let file = tempfile::NamedTempFile::new().expect("a file can be made");
        let mut command = heddle(arguments);
        command.args(["--format", "json", "--output"]);
        let outcome = support::run(program(command.arg(file.path()).arg("--")), LIMIT);
        let text = fs::read_to_string(file.path()).expect("the report can be read");
        let json = serde_json::from_str(&text).unwrap_or_else(|error| panic!("{error}\n{outcome}"));
        Self { outcome, json }
    }

    pub fn check(program: &Path, scenario: &str) -> Self {
        Self::of(&["check"], |it| it.arg(program).arg(scenario))
    }

    pub fn list(&self, field: &str) -> &[Value] {
        self.json[field].as_array().expect("the field is a list")
    }

    pub fn kinds(&self) -> Vec<&str> {
        let findings = self.list("findings").iter();
        findings.filter_map(|it| it["kind"].as_str()).collect()
    }

    pub fn steps(&self) -> impl Iterator<Item = &Value> {
        let findings = self.list("findings").iter();
        findings.flat_map(|it| it["steps"].as_array().expect("a finding has steps"))
    }

    /// The lines of `source` at which the steps were taken.
    pub fn lines(&self, source: &Path) -> BTreeSet<u64> {
        let sites = self.steps().map(|step| &step["site"]);
        let sites = sites.filter(|site| site["file"].as_str().is_some_and(|it| source == it));
        sites.filter_map(|site| site["line"].as_u64()).collect()
    }

    pub fn names(&self) -> BTreeSet<&str> {
        let names = self.steps().map(|step| step["object"]["name"].as_str());
        names.flatten().collect()
    }

    /// The findings must be of exactly these kinds, at exactly the lines that have `mark`.
    #[track_caller]
    pub fn assert_found(&self, kinds: &[&str], source: &Path, mark: &str) {
        assert_eq!(self.kinds(), kinds, "{self}");
        assert_eq!(
            self.lines(source),
            marked(source, &format!("@{mark}")),
            "{self}"
        );
        assert_eq!(self.outcome.code(), Some(FINDINGS), "{self}");
    }

    #[track_caller]
    pub fn assert_clean(&self) {
        assert!(self.kinds().is_empty() && self.outcome.success(), "{self}");
        assert_ne!(self.json["threads"], 0, "nothing was observed: {self}");
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}\n{:#}", self.outcome, self.json)
    }
}

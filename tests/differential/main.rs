//! Runs seeded random sequences of legal calls on glibc and on heddle, and compares every result.
//!
//! `SEED=N` chooses the first seed and `SEEDS=N` how many follow, for each family of functions.

#[path = "../support/mod.rs"]
mod support;

use std::env;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use support::{Build, Mode, Outcome};

const DEFAULT_SEEDS: u32 = 200;
const SEEDS_PER_RUN: u32 = 100;
const LIMIT: Duration = Duration::from_secs(60);

macro_rules! families {
    ($($family:ident),*) => {
        const FAMILIES: &[&str] = &[$(stringify!($family)),*];

        $(
            #[test]
            fn $family() {
                compare(stringify!($family), &[]);
            }
        )*
    };
}

families!(
    attribute,
    barrier,
    c11,
    cancel_state,
    cond,
    mutex,
    once,
    rwlock,
    semaphore,
    spin
);

#[test]
fn native_process_shared() {
    for family in ["barrier", "cond", "rwlock"] {
        compare(family, &[("HEDDLE_PSHARED", "native")]);
    }
}

#[test]
fn a_difference_is_reported_with_its_seed_and_sequence() {
    let glibc = "seed 1\nlock = 0\nseed 2\nlock = 0\nunlock = 0\nlock = 0\n";
    assert_eq!(first_difference(glibc, glibc), None);
    assert_eq!(
        first_difference(glibc, &glibc.replace("unlock = 0", "unlock = 1")).as_deref(),
        Some("seed 2\nlock = 0\n  glibc: unlock = 0\n heddle: unlock = 1")
    );
    assert!(first_difference(glibc, "seed 1\nlock = 0\n").is_some());
}

fn program() -> &'static Path {
    static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
        let main = Build::new("tests/differential/sequence.c", Mode::Preloaded);
        let build = FAMILIES.iter().fold(main, |build, family| {
            build.source(format!("tests/differential/{family}.c"))
        });
        build.compile().unwrap_or_else(|error| panic!("{error}"))
    });
    &PROGRAM
}

fn number(variable: &str) -> Option<u32> {
    let text = env::var(variable).ok()?;
    Some(
        text.parse()
            .unwrap_or_else(|error| panic!("{variable}={text}: {error}")),
    )
}

fn compare(family: &str, variables: &[(&str, &str)]) {
    let first = number("SEED").unwrap_or(0);
    let end = first.saturating_add(number("SEEDS").unwrap_or(DEFAULT_SEEDS));
    for start in (first..end).step_by(SEEDS_PER_RUN as usize) {
        let count = SEEDS_PER_RUN.min(end - start);
        let [glibc, heddle] = [Mode::Glibc, Mode::Preloaded].map(|mode| {
            let mut command = support::command(program(), mode);
            command.args([family, &start.to_string(), &count.to_string()]);
            support::run(command.envs(variables.iter().copied()), LIMIT)
        });
        let expected = trace(&glibc, "libc.so");
        assert!(glibc.success(), "on glibc: {glibc}");
        assert_eq!(expected.matches("seed ").count(), count as usize);
        if let Some(report) = first_difference(expected, trace(&heddle, "libheddle")) {
            panic!(
                "{family} differs; repeat it with SEED=N SEEDS=1\n{report}\n{}",
                heddle.stderr
            );
        }
        assert!(heddle.success(), "{heddle}");
    }
}

/// The output after its first line, which shows that `library` served the calls.
fn trace<'a>(outcome: &'a Outcome, library: &str) -> &'a str {
    match outcome.stdout.split_once('\n') {
        Some((server, trace)) if server.contains(library) => trace,
        _ => panic!("not served by {library}: {outcome}"),
    }
}

/// The sequence from its seed up to the first line that differs.
fn first_difference(glibc: &str, heddle: &str) -> Option<String> {
    let mut sequence = Vec::new();
    let mut actual_lines = heddle.lines();
    for expected in glibc.lines() {
        let actual = actual_lines.next().unwrap_or("(hung or crashed)");
        if actual != expected {
            let sequence = sequence.join("\n");
            return Some(format!(
                "{sequence}\n  glibc: {expected}\n heddle: {actual}"
            ));
        }
        if expected.starts_with("seed ") {
            sequence.clear();
        }
        sequence.push(expected);
    }
    None
}

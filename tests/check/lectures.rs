//! The lecture programs under `check`, `shake` and `explore`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, thread};

use crate::fixture::{FINDINGS, Report, build, marked};
use crate::support;

/// It unlocks a mutex that it does not hold, on purpose, to see the error.
const MISUSES_ON_PURPOSE: &str = "locks2/mutex_attributes.c";

fn lecture(name: &str) -> PathBuf {
    support::repository("c-tests/lectures").join(name)
}

fn lectures(flawed: bool) -> Vec<PathBuf> {
    let entries = |folder| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|it| it.path())
    };
    let mut sources = Vec::from_iter(entries(lecture("")).flat_map(entries));
    sources.retain(|source| source.extension().is_some_and(|it| it == "c"));
    sources.retain(|source| fs::read_to_string(source).unwrap().contains("Flawed:") == flawed);
    sources
}

fn correct_lectures() -> Vec<PathBuf> {
    let sources = lectures(false);
    assert!(sources.len() > 30, "the lectures were not found");
    sources
}

#[test]
fn each_hang_is_diagnosed_at_its_line() {
    for (name, kinds) in [
        ("cs33/barrier_no_reset.c", &["stall"][..]),
        ("cs33/barrier_early_reset.c", &["stall"]),
        ("cs33/signal_handler_lock.c", &["deadlock"]),
        ("cs33/start_stop.c", &["cancelled-holding", "deadlock"]),
        ("composite/mylib_rwlock.c", &["stall"]),
        ("locks2/producer_reordered.c", &["stall"]),
        ("multicore/lost_wakeup.c", &["stall"]),
    ] {
        let source = lecture(name);
        let report = Report::of(&["check"], |it| {
            it.arg(build(&source, &[])).env("FLAW", "force")
        });
        assert_eq!(report.kinds(), kinds, "{name}: {report}");
        assert_eq!(report.outcome.code(), Some(FINDINGS));
        let stuck = marked(&source, "stuck here");
        let expected = &stuck | &marked(&source, "cancelled here");
        assert!(
            !stuck.is_empty() && report.lines(&source).is_superset(&expected),
            "{name}: {report}"
        );
    }
}

#[test]
fn a_deliberate_misuse_is_found() {
    let report = Report::of(&["check"], |it| {
        it.arg(build(&lecture(MISUSES_ON_PURPOSE), &[]))
    });
    assert_eq!(report.kinds(), ["unlock-not-held"; 2], "{report}");
}

#[test]
fn shaking_brings_out_the_rare_flaws() {
    for name in [
        "cs33/barrier_no_loop.c",
        "monitors/buffer_if_on_pthreads.c",
        "composite/find_min_rw.c",
        "multicore/lost_wakeup.c",
    ] {
        let program = build(&lecture(name), &[]);
        let report = Report::of(&["shake", "--seed", "1"], |it| {
            it.arg(program).env("FLAW", "natural")
        });
        assert_eq!(report.json["result"], "failed", "{name}: {report}");
    }
}

/// Shaking includes checking, so this also shows that they are clean.
fn shake_correct_lectures(batches: u32, runs: &str) {
    let folder = tempfile::tempdir().unwrap();
    let rules = folder.path().join("suppressions");
    fs::write(&rules, format!("unlock-not-held:{MISUSES_ON_PURPOSE}")).unwrap();
    let rules = rules.to_str().unwrap();
    let arguments = [
        "shake",
        "--runs",
        runs,
        "--timeout",
        "60",
        "--suppressions",
        rules,
    ];
    let waiting = Mutex::new(correct_lectures());
    let next = || waiting.lock().unwrap().pop();
    let work = || {
        while let Some(source) = next() {
            let program = build(&source, &[]);
            for _ in 0..batches {
                let report = Report::of(&arguments, |it| it.arg(&program));
                assert_eq!(report.json["result"], "passed", "{source:?}: {report}");
            }
        }
    };
    // A shaken program mostly sleeps.
    thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(work)));
}

#[test]
fn the_correct_ones_survive_a_shake() {
    shake_correct_lectures(1, "1");
}

#[test]
#[ignore = "takes many minutes"]
fn the_correct_ones_survive_a_hundred() {
    shake_correct_lectures(10, "10");
}

/// Its flaw lies between two memory accesses.
const NEEDS_ACCESSES: &str = "multicore/peterson_flag_only.c";
/// The first two start a second process, and the third has a loop with nothing in it.
const UNCONTROLLED: [&str; 3] = [
    "cs33/cancel_points.c",
    MISUSES_ON_PURPOSE,
    "cs33/cancel_states.c",
];
/// These spin on a variable.
const SPINNING: [&str; 2] = ["cs33/cancel_search.c", "locks2/spinlock.c"];

fn is_among(source: &Path, names: &[&str]) -> bool {
    names.iter().any(|name| source.ends_with(name))
}

fn to_explore(source: &Path) -> PathBuf {
    let is_instrumented = source.ends_with(NEEDS_ACCESSES) || is_among(source, &SPINNING);
    build(
        source,
        if is_instrumented {
            &["-fsanitize=thread"]
        } else {
            &[]
        },
    )
}

#[test]
fn exploring_brings_out_every_flaw_and_replays_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let file = file.path().to_str().unwrap();
    let flawed = lectures(true);
    assert!(flawed.len() > 10, "the lectures were not found");
    for source in flawed {
        let program = to_explore(&source);
        let run = |options: &[&str]| {
            let arguments = [&["explore", "--timeout=3"], options].concat();
            Report::of(&arguments, |it| it.arg(&program).env("FLAW", "natural"))
        };
        let found = run(&["--seed=1", "--runs=200", "--save", file]);
        assert_eq!(found.json["repeats"], true, "{source:?}: {found}");
        let again = run(&["--replay", file]);
        assert_eq!(
            again.json["result"], found.json["result"],
            "{source:?}: {again}"
        );
    }
}

fn explore_correct_lectures(runs: &str) {
    for source in correct_lectures() {
        let (expected, limit) = match is_among(&source, &UNCONTROLLED) {
            true => ("uncontrolled", "--timeout=1"),
            false => ("passed", "--timeout=60"),
        };
        let report = Report::of(&["explore", limit, "--runs", runs], |it| {
            it.arg(to_explore(&source))
        });
        assert_eq!(report.json["result"], expected, "{source:?}: {report}");
    }
}

#[test]
fn the_correct_ones_survive_exploring() {
    explore_correct_lectures("3");
}

#[test]
#[ignore = "takes many minutes"]
fn the_correct_ones_survive_a_thousand_schedules() {
    explore_correct_lectures("1000");
}

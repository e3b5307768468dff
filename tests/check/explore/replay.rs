//! Saved schedules.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::{explore, instrumented, plain};
use crate::fixture::{FAILED, LIMIT, Report, build, heddle, marked, source};
use crate::support::{self, Outcome};

struct Saved {
    folder: TempDir,
    report: Report,
}

impl Saved {
    fn of(program: &Path, scenario: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let save = format!("--save={}/it's saved", folder.path().display());
        let report = explore(program, scenario, &["--seed=1", &save]);
        Self { folder, report }
    }

    fn file(&self) -> PathBuf {
        self.folder.path().join("it's saved")
    }

    fn replay(&self, program: &Path, scenario: &str) -> Report {
        explore(
            program,
            scenario,
            &["--replay", self.file().to_str().unwrap()],
        )
    }

    fn run(&self, options: &[&str], program: &Path, scenario: &str, input: &str) -> Outcome {
        let mut command = heddle(&["explore", "--replay"]);
        command
            .arg(self.file())
            .args(options)
            .arg(program)
            .arg(scenario);
        support::run_with_input(&mut command, input.as_bytes(), LIMIT)
    }
}

#[test]
fn a_failure_comes_again_every_time() {
    let (calls, accesses) = (plain("rare.c"), instrumented("races.c"));
    for (program, scenario, times) in [
        (&calls, "check_then_act", 100),
        (&calls, "deadlock", 5),
        (&calls, "timeout", 5),
        (&calls, "cancellation", 5),
        (&accesses, "lost_update", 5),
    ] {
        let saved = Saved::of(program, scenario);
        for _ in 0..times {
            let again = saved.replay(program, scenario);
            assert_eq!(again.outline(), saved.report.outline(), "{again}");
            assert_eq!(again.outcome.code(), saved.report.outcome.code());
        }
    }
}

#[test]
fn the_clocks_start_where_they_did() {
    let program = plain("rare.c");
    let saved = Saved::of(&program, "by_the_clock");
    let text = fs::read_to_string(saved.file()).unwrap();
    let mut json: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!(
        saved.replay(&program, "by_the_clock").json["result"],
        "failed"
    );
    let start = json["clocks"]["realtime"].as_u64().unwrap();
    let diverges = |later: u64| {
        json["clocks"]["realtime"] = (start + later).into();
        fs::write(saved.file(), json.to_string()).unwrap();
        saved.replay(&program, "by_the_clock").json["result"] == "diverged"
    };
    assert!((1..10).any(diverges));
}

#[test]
fn a_larger_environment_moves_nothing() {
    let program = plain("rare.c");
    let saved = Saved::of(&program, "by_an_address");
    let report = Report::of(
        &["explore", "--replay", saved.file().to_str().unwrap()],
        |it| {
            it.arg(program)
                .arg("by_an_address")
                .env("MORE", "x".repeat(100))
        },
    );
    assert_eq!(report.json["result"], "failed", "{report}");
}

#[test]
fn the_printed_command_replays() {
    let saved = Saved::of(&plain("rare.c"), "deadlock");
    let line = saved.report.json["replay"].as_str().unwrap();
    let script = format!("heddle() {{ \"$HEDDLE\" \"$@\"; }}; {line}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script])
        .env("HEDDLE", env!("CARGO_BIN_EXE_heddle"));
    let outcome = support::run(
        shell.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")),
        LIMIT,
    );
    assert!(
        outcome
            .stderr
            .contains("the replay failed as saved: deadlock"),
        "{outcome}"
    );
}

#[test]
fn a_rebuild_that_only_moves_things_replays() {
    let saved = Saved::of(&plain("rare.c"), "deadlock");
    let moved = build(
        &source("rare.c"),
        &["-O0", "-falign-functions=256", "-no-pie"],
    );
    assert_eq!(saved.replay(&moved, "deadlock").kinds(), ["deadlock"]);
}

#[test]
fn another_program_or_input_diverges_where_it_differs() {
    let program = plain("rare.c");
    let saved = Saved::of(&program, "spurious");
    let report = saved.replay(&program, "timeout");
    report.assert_result("diverged", FAILED);
    let divergence = &report.json["divergence"];
    assert_eq!(divergence["step"], 2);
    assert!(
        divergence["expected"]
            .as_str()
            .unwrap()
            .contains("creates thread 1")
    );
    assert!(
        divergence["found"]
            .as_str()
            .unwrap()
            .contains("initialises token")
    );

    let outcome = saved.run(&[], &program, "after_input", "");
    assert!(outcome.stderr.contains("failed as saved"), "{outcome}");
    let outcome = saved.run(&[], &program, "after_input", "x");
    assert!(
        outcome
            .stderr
            .contains("Now: main thread locks mutex, in withdraw"),
        "{outcome}"
    );
}

#[test]
fn every_run_gets_the_same_input() {
    let mut command = heddle(&["explore", "--seed=1"]);
    let outcome = support::run_with_input(
        command.arg(plain("rare.c")).arg("after_input"),
        b"xx",
        LIMIT,
    );
    assert!(
        outcome
            .stderr
            .contains("to see it again, give the same standard input"),
        "{outcome}"
    );
    assert!(!outcome.stderr.contains("did not fail again"), "{outcome}");
}

#[test]
fn gdb_stops_at_breakpoints_and_at_the_failure_in_each_run() {
    if Command::new("gdb").arg("--version").output().is_err() {
        assert!(std::env::var_os("CI").is_none(), "gdb is missing");
        return eprintln!("skipped: needs gdb");
    }
    let program = plain("rare.c");
    let saved = Saved::of(&program, "check_then_act");
    let session = "break look_and_take\nrun\ncontinue\ncontinue\nbacktrace\n";
    let outcome = saved.run(&["--gdb"], &program, "check_then_act", &session.repeat(2));
    let line = marked(&source("rare.c"), "@check_then_act")
        .pop_first()
        .unwrap();
    assert_eq!(
        outcome.stdout.matches("hit Breakpoint").count(),
        4,
        "{outcome}"
    );
    assert_eq!(
        outcome.stdout.matches("signal SIGABRT").count(),
        2,
        "{outcome}"
    );
    assert!(
        outcome.stdout.contains(&format!("rare.c:{line}")),
        "{outcome}"
    );
    assert!(!outcome.stderr.contains("diverged"), "{outcome}");

    let saved = Saved::of(&program, "deadlock");
    let outcome = saved.run(
        &["--gdb"],
        &program,
        "deadlock",
        "run\nthread apply all backtrace\n",
    );
    assert!(outcome.stdout.contains("signal SIGTRAP"), "{outcome}");
    assert_eq!(
        outcome.stdout.matches(" in transfer (").count(),
        2,
        "{outcome}"
    );
    let outcome = saved.run(&["--gdb"], &program, "timeout", "run\n");
    assert!(outcome.stderr.contains("diverged at step 2"), "{outcome}");
}

#[test]
fn a_failure_that_does_not_come_again_is_said_not_to() {
    let folder = tempfile::tempdir().unwrap();
    let report = Report::of(&["explore"], |it| {
        it.arg(plain("rare.c"))
            .arg("once_only")
            .env("MARK", folder.path().join("mark"))
    });
    report.assert_result("failed", 1);
    assert_eq!(report.json["repeats"], false);
    assert!(
        report.json["output"]
            .as_str()
            .unwrap()
            .contains("may be the first")
    );
}

#[test]
fn a_pass_leaves_the_file_alone() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "earlier").unwrap();
    let save = format!("--save={}", file.path().display());
    explore(&plain("sound.c"), "alone", &[&save]).assert_result("passed", 0);
    assert_eq!(fs::read_to_string(&file).unwrap(), "earlier");
}

#[test]
fn no_output_replaces_the_schedule_or_the_program() {
    let program = plain("rare.c");
    let saved = Saved::of(&program, "deadlock");
    let file = saved.file();
    let outcome = saved.run(
        &["--html", file.to_str().unwrap()],
        &program,
        "deadlock",
        "",
    );
    assert!(outcome.stderr.contains("the schedule"), "{outcome}");
    let mut command = heddle(&["explore", "--save"]);
    let outcome = support::run(command.args([&program, &program]).arg("deadlock"), LIMIT);
    assert_eq!(outcome.code(), Some(FAILED), "{outcome}");
    assert_eq!(saved.replay(&program, "deadlock").kinds(), ["deadlock"]);
}

#[test]
fn a_bad_file_is_refused_with_its_fault() {
    let program = plain("rare.c");
    let saved = Saved::of(&program, "check_then_act");
    let good = fs::read_to_string(saved.file()).unwrap();
    for (text, fault) in [
        (String::new(), "not a schedule"),
        (saved.report.json.to_string(), "not a schedule"),
        (
            good.replace("\"version\": 1", "\"version\": 2"),
            "version 2",
        ),
        (
            good.replace("\"run\"", "\"walk\""),
            "unknown kind of choice",
        ),
        (good.replace("\"target\"", "\"goal\""), "damaged"),
    ] {
        fs::write(saved.file(), text).unwrap();
        let outcome = saved.run(&[], &program, "check_then_act", "");
        assert!(outcome.stderr.contains(fault), "{outcome}");
        assert_eq!(outcome.code(), Some(FAILED));
    }
}

/// These files must replay in every later release.
#[test]
fn schedules_of_version_1_replay() {
    let mut count = 0;
    for entry in fs::read_dir(support::repository("tests/check/explore/version-1")).unwrap() {
        let file = entry.unwrap().path();
        let scenario = file.file_stem().unwrap().to_str().unwrap();
        let report = explore(
            &plain("rare.c"),
            scenario,
            &["--replay", file.to_str().unwrap()],
        );
        assert_eq!(report.json["result"], "failed", "{report}");
        count += 1;
    }
    assert_eq!(count, 4);
}

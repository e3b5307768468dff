//! What the scheduler can control passes, and what it cannot does not.

use std::process::Command;

use nix::sched::{CpuSet, sched_getaffinity};
use nix::sys::signal::Signal;
use nix::unistd::Pid;

use super::{explore, instrumented, plain};
use crate::fixture::{FAILED, LIMIT, Report, build, heddle, marked, source, with_library};
use crate::running::Running;
use crate::support;

const RUNS: &[&str] = &["--runs=60", "--seed=1"];

#[track_caller]
fn assert_all_passed(report: &Report) {
    report.assert_result("passed", 0);
    assert_eq!(report.json["runs"], 60, "{report}");
}

macro_rules! sound {
    ($($scenario:ident)*) => {$(
        #[test]
        fn $scenario() {
            assert_all_passed(&explore(&plain("sound.c"), stringify!($scenario), RUNS));
        }
    )*};
}

sound! {
    long_waits sleeper_beside_a_worker pipes sockets blocks_inside_libc stdio_locks cancellations
    cancelled_join signals signal_beside_a_poller alarms signal_descriptor robust_mutex every_primitive c11 main_ends_first
}

#[test]
fn the_futex_waits_of_cxx() {
    let program = build(&source("futures.cc"), &["-O0", "-std=c++20"]);
    assert_all_passed(&explore(&program, "waits", RUNS));
}

#[test]
fn the_constructors_of_libraries_run_for_each_schedule() {
    assert_all_passed(&explore(
        &with_library("sound.c", "constructor.c"),
        "c11",
        RUNS,
    ));
}

#[test]
fn atomics_keep_their_meaning() {
    let report = explore(&instrumented("races.c"), "atomics", RUNS);
    assert_all_passed(&report);
    assert_eq!(report.json["instrumented"], true);
}

#[test]
fn a_program_is_told_of_the_cpus_that_it_would_have_had() {
    let cpus = sched_getaffinity(Pid::from_raw(0)).unwrap();
    let count = (0..CpuSet::count())
        .filter(|&it| cpus.is_set(it).unwrap())
        .count();
    assert_all_passed(&Report::of(&[&["explore"], RUNS].concat(), |it| {
        it.arg(plain("sound.c"))
            .arg("counts_its_cpus")
            .env("CPUS", count.to_string())
    }));
}

#[test]
fn an_alarm_rings_for_a_thread_that_sleeps_in_the_kernel() {
    explore(&plain("sound.c"), "alarm_inside_libc", &[]).assert_result("passed", 0);
}

#[test]
fn a_program_with_one_schedule_is_run_once() {
    let report = explore(&plain("sound.c"), "alone", &[]);
    report.assert_result("passed", 0);
    assert_eq!(report.json["runs"], 1);
}

#[test]
fn children_that_a_shell_left_are_no_part_of_the_program() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    nix::unistd::mkfifo(&log, nix::sys::stat::Mode::S_IRWXU).unwrap();
    for subcommand in ["explore", "check"] {
        let mut shell = Command::new("sh");
        let script =
            format!(r#"(cat "$2"; echo survived) & exec "$0" {subcommand} "$1" alone 2>"$2""#);
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_heddle")])
            .args([&plain("sound.c"), &log]);
        shell.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        let mut running = Running::start(shell);
        running.await_text("survived");
        assert_eq!(running.finish(), Some(0), "{}", running.output);
    }
}

#[test]
fn a_wrapper_that_replaces_itself_is_followed() {
    let report = Report::of(&["explore", "--seed=1"], |it| {
        it.arg("env").arg(plain("rare.c")).arg("deadlock")
    });
    assert_eq!(report.kinds(), ["deadlock"], "{report}");
}

#[track_caller]
fn assert_refused(report: &Report, why: &str) {
    report.assert_result("uncontrolled", FAILED);
    assert!(
        report.json["message"].as_str().unwrap().contains(why),
        "{report}"
    );
}

#[test]
fn what_cannot_be_controlled_does_not_pass() {
    let program = plain("rare.c");
    for (scenario, why) in [
        ("forks", "second process"),
        ("runs_a_command", "second process"),
        ("runs_a_command_without_heddle", "second process"),
        ("has_a_timer_thread", "did not start"),
        ("sets_a_kernel_timer", "real time"),
        ("awaits_a_handler", "handler of SIGTERM"),
    ] {
        assert_refused(&explore(&program, scenario, &[]), why);
    }
    let report = Report::of(&["explore"], |it| {
        it.arg(&program)
            .arg("deadlock")
            .env("HEDDLE_SERVE", "mutex")
    });
    assert_refused(&report, "as HEDDLE_SERVE asks");
    let report = Report::of(&["explore"], |it| {
        it.args(["env", "-i"]).arg(&program).arg("inversion")
    });
    assert_refused(&report, "out of heddle's sight");
}

#[test]
fn a_spin_with_no_point_is_named_and_shake_is_suggested() {
    let mut command = heddle(&["explore", "--preemptions=0"]);
    let outcome = support::run(command.arg(plain("rare.c")).arg("spins"), LIMIT);
    let line = marked(&source("rare.c"), "@spins").pop_first().unwrap();
    for words in [
        &format!("rare.c:{line} "),
        "-fsanitize=thread",
        "`heddle shake`",
    ] {
        assert!(outcome.stderr.contains(words), "{outcome}");
    }
    assert_eq!(outcome.code(), Some(FAILED));
}

#[test]
fn a_wait_for_input_ends_at_the_time_limit() {
    let mut command = heddle(&["explore", "--timeout=1"]);
    command.arg(plain("rare.c")).arg("after_input");
    let mut running = Running::start(command);
    running.await_text("blocked in read, on descriptor 0");
    assert_eq!(running.finish(), Some(124));
}

#[test]
fn an_interrupt_ends_the_search() {
    let folder = tempfile::tempdir().unwrap();
    let orders = folder.path().join("orders");
    nix::unistd::mkfifo(&orders, nix::sys::stat::Mode::S_IRWXU).unwrap();
    let mut command = heddle(&["explore", "--runs=1000000", "--timeout=100"]);
    command
        .arg(plain("sound.c"))
        .arg("orders")
        .env("ORDERS", &orders);
    let mut running = Running::start(command);
    // The first run has begun when this returns. The reader stays, so no write fails.
    let _reader = std::fs::File::open(&orders).unwrap();
    running.signal(Signal::SIGINT);
    running.await_text("interrupted in run");
    assert_eq!(running.finish(), Some(130));
}

#[test]
fn clangs_runtime_is_replaced_only_if_it_is_shared() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("races");
    let compile = |flags: &[&str]| {
        let mut clang = Command::new("clang");
        clang
            .args([
                "-g",
                "-D_GNU_SOURCE",
                "-fsanitize=thread",
                "-Iinclude",
                "-Ic-tests",
            ])
            .args(flags);
        clang
            .current_dir(support::repository(""))
            .arg(source("races.c"))
            .arg("-o")
            .arg(&program);
        clang.output().is_ok_and(|it| it.status.success())
    };
    if !compile(&["-shared-libsan"]) {
        assert!(
            std::env::var_os("CI").is_none(),
            "clang or its runtimes are missing"
        );
        return eprintln!("skipped: needs clang and its sanitizer runtimes");
    }
    explore(&program, "lost_update", &[]).assert_result("failed", 1);
    assert_all_passed(&explore(&program, "atomics", RUNS));
    assert!(compile(&[]));
    let outcome = support::run(heddle(&["explore"]).arg(&program), LIMIT);
    assert_eq!(outcome.code(), Some(FAILED));
    assert!(outcome.stderr.contains("-shared-libsan"), "{outcome}");
}

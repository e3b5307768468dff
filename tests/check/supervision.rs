//! The program's status, streams and children, and programs that bypass the library.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use crate::fixture::{FAILED, LIMIT, Report, build, heddle, source, subject};
use crate::support::{self, Outcome};

fn shell(script: &str) -> Outcome {
    support::run(&mut heddle(&["check", "--", "sh", "-c", script]), LIMIT)
}

#[test]
fn the_status_and_streams_are_the_programs() {
    let mut command = heddle(&["check", "--", "sh", "-c", "cat; exit 7"]);
    let outcome = support::run_with_input(&mut command, b"through\n", LIMIT);
    assert_eq!(
        (outcome.code(), &*outcome.stdout),
        (Some(7), "through\n"),
        "{outcome}"
    );
    assert_eq!(shell("kill -TERM $$").code(), Some(128 + libc::SIGTERM));
}

#[test]
fn one_mistake_in_many_children_is_one_finding() {
    let script = r#"for i in 1 2 3; do "$0" both_orders & done; wait"#;
    let report = Report::of(&["check"], |it| {
        it.args(["sh", "-c", script]).arg(subject("orders.c"))
    });
    report.assert_found(&["inversion"], &source("orders.c"), "both_orders");
    assert_eq!(report.json["processes"], 3);
}

#[test]
fn a_deadlock_ends_every_process() {
    let script = r#"setsid sleep 1000 & echo $!; exec "$0" relock"#;
    let report = Report::of(&["check"], |it| {
        it.args(["sh", "-c", script]).arg(subject("deadlocks.c"))
    });
    assert_eq!(report.kinds(), ["deadlock"]);
    let sleeper: u32 = report.outcome.stdout.trim().parse().unwrap();
    assert!(!Path::new(&format!("/proc/{sleeper}")).exists());
}

/// The name is in the process's `stat`, `status` and `maps`, all of which a stall is judged by.
#[test]
fn a_program_whose_name_is_not_text_can_still_stall() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join(OsStr::from_bytes(b"a) \xff: (b"));
    let copied = support::run(
        Command::new("cp").arg(subject("stalls.c")).arg(&program),
        LIMIT,
    );
    assert!(copied.success(), "{copied}");
    assert_eq!(Report::check(&program, "lost_signal").kinds(), ["stall"]);
}

#[test]
fn recordings_are_private_and_removed() {
    let outcome = shell(r#"umask 0; cd "${HEDDLE_RECORD#*:}" && pwd && stat -c %a . *"#);
    let lines = Vec::from_iter(outcome.stdout.lines());
    let [folder, "700", files @ ..] = &lines[..] else {
        panic!("{outcome}");
    };
    assert!(
        !files.is_empty() && files.iter().all(|mode| *mode == "600"),
        "{outcome}"
    );
    assert!(!Path::new(folder).exists());
}

#[test]
fn a_wait_that_only_a_signal_can_end_gets_a_warning_and_the_signal() {
    let script = r#"
        "$0" check -- "$1" waiting_for_a_signal 2>report &
        until grep -qs 'may post a semaphore' report; do sleep 0.1; done
        kill $! && wait $! && cat report"#;
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("sh");
    command
        .args(["-c", script, env!("CARGO_BIN_EXE_heddle")])
        .arg(subject("stalls.c"));
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    let outcome = support::run(command.current_dir(&folder), LIMIT);
    assert!(outcome.success(), "{outcome}");
    for expected in ["warning[stall]", "handles SIGTERM", "no findings"] {
        assert!(
            outcome.stdout.contains(expected),
            "no {expected:?} in {outcome}"
        );
    }
}

#[track_caller]
fn assert_bypassed(outcome: &Outcome, name: &str) {
    assert_eq!(outcome.code(), Some(FAILED), "{outcome}");
    assert!(
        outcome
            .stderr
            .contains(&format!("error: \"{name}\" (process ")),
        "{outcome}"
    );
    assert!(!outcome.stderr.contains("no findings"), "{outcome}");
}

#[test]
fn a_program_that_loses_the_library_is_an_error() {
    assert_bypassed(&shell("exec env -u LD_PRELOAD true"), "true");
    assert_bypassed(&shell("exec env -u HEDDLE_RECORD true"), "true");
}

#[test]
fn so_is_a_child() {
    assert_bypassed(&shell("env -u LD_PRELOAD sleep 1.5; exit 0"), "sleep");
}

#[test]
fn a_static_program_is_refused() {
    let program = build(&source("orders.c"), &["-static"]);
    let outcome = support::run(
        heddle(&["check", "--"]).arg(program).arg("both_orders"),
        LIMIT,
    );
    assert_eq!(outcome.code(), Some(FAILED), "{outcome}");
    assert!(outcome.stderr.contains("static"), "{outcome}");
}

#[test]
fn a_limit_on_file_size_does_not_kill_the_program() {
    let outcome = shell("ulimit -f 100; exec /bin/echo alive");
    assert_eq!(outcome.stdout, "alive\n");
    assert_bypassed(&outcome, "echo");
}

#[test]
fn a_report_that_cannot_be_written_stops_the_run() {
    let arguments = [
        "check",
        "--output",
        "no/such/folder/report",
        "--",
        "echo",
        "ran",
    ];
    let outcome = support::run(&mut heddle(&arguments), LIMIT);
    assert_eq!(
        (outcome.code(), &*outcome.stdout),
        (Some(FAILED), ""),
        "{outcome}"
    );
    assert!(
        outcome.stderr.contains("no/such/folder/report"),
        "{outcome}"
    );
}

/// Compressors and Python have thread pools, and Python has signal handlers and forks as well.
#[test]
fn real_programs_are_clean() {
    let python = "from concurrent.futures import ThreadPoolExecutor as Pool\n\
                  print(sum(Pool(4).map(abs, range(2000))))";
    let numbers = "seq 300000 |";
    for (tool, script) in [
        (
            "sort",
            format!("{numbers} sort --parallel=4 -S 100M >/dev/null"),
        ),
        (
            "xz",
            format!("{numbers} xz -1 -T4 --block-size=200k >/dev/null"),
        ),
        ("zstd", format!("{numbers} zstd -T4 -B600K >/dev/null")),
        ("python3", format!("python3 -c '{python}'")),
    ] {
        if shell(&format!("command -v {tool}")).success() {
            let report = Report::of(&["check"], |it| it.args(["sh", "-c", &script]));
            report.assert_clean();
            assert!(
                report.json["threads"].as_u64() > Some(1),
                "{tool}: {report}"
            );
        } else {
            assert!(std::env::var_os("CI").is_none(), "{tool} is not installed");
            eprintln!("skipped: {tool} is not installed");
        }
    }
}

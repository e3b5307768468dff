//! Shows that the harness notices what it claims to notice.

use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use libtest_mimic::{Completion, Failed, Trial};
use procfs::process::Process;

use crate::case::{Case, slowdown};
use crate::support::{self, Build, Mode};
use crate::{directives, take_turn};

const PROBE: &str = "tests/c_suite/probe.c";

pub fn trials() -> Vec<Trial> {
    let tests: [(&str, fn()); 6] = [
        ("the_proof_fails_on_glibc", the_proof_fails_on_glibc),
        ("a_failure_shows_its_output", a_failure_shows_its_output),
        ("a_skip_shows_its_reason", a_skip_shows_its_reason),
        ("a_hang_is_reported", a_hang_is_reported),
        ("no_process_is_left", no_process_is_left),
        ("a_bad_directive_is_refused", a_bad_directive_is_refused),
    ];
    let trial = |(name, test)| {
        Trial::test(format!("harness::{name}"), move || {
            take_turn(false, test);
            Ok(())
        })
    };
    tests.map(trial).into()
}

fn run_probe(directives: &str) -> Result<Completion, Failed> {
    let case = Case {
        source: support::repository(PROBE),
        directives: directives::parse(directives).unwrap().remove(0),
        mode: Mode::Preloaded,
        observed: false,
    };
    case.run()
}

fn assert_probe_fails(directives: &str, expected: &str) {
    let Err(failure) = run_probe(directives) else {
        panic!("the probe should fail");
    };
    let message = failure.message().unwrap_or_default();
    assert!(message.contains(expected), "{message}");
}

fn the_proof_fails_on_glibc() {
    let program = Build::new(PROBE, Mode::Glibc).compile().unwrap();
    let prove = |mode| support::prove_served(support::library(), support::command(&program, mode));
    prove(Mode::Preloaded).unwrap();
    prove(Mode::Glibc).unwrap_err();
    assert_probe_fails(
        "// test-env: LD_PRELOAD=",
        "bound to glibc, not to heddle: pthread_mutex_lock",
    );
}

fn a_failure_shows_its_output() {
    assert_probe_fails("// test-variant: failing PROBE=fail", "1 + 1 is 2, not 3");
}

fn a_skip_shows_its_reason() {
    let Completion::Ignored { reason } = run_probe("// test-env: PROBE=skip").unwrap() else {
        panic!("the probe should be skipped");
    };
    assert_eq!(reason.as_deref(), Some("skipped: asked to"));
}

fn a_hang_is_reported() {
    let expected = format!("hung: killed after {}s", slowdown().unwrap());
    assert_probe_fails("// test-timeout: 1", &expected);
}

fn no_process_is_left() {
    let limit = Duration::from_secs(30);
    let outcome = support::run(
        Command::new("sh").args(["-c", "sleep 600 & echo $!"]),
        limit,
    );
    let orphan: i32 = outcome.stdout.trim().parse().unwrap();
    let start = Instant::now();
    // A killed orphan stays a zombie until some ancestor reaps it.
    while (Process::new(orphan).and_then(|it| it.stat())).is_ok_and(|stat| stat.state != 'Z') {
        assert!(start.elapsed() < limit, "process {orphan} is still running");
        thread::sleep(Duration::from_millis(1));
    }
}

fn a_bad_directive_is_refused() {
    for bad in ["flag: -O2", "mode: both", "timeout: soon", "env: A"] {
        assert!(directives::parse(&format!("// test-{bad}")).is_err());
    }
}

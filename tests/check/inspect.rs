//! `heddle inspect`, on processes that were started without the command.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use serde_json::{Value, json};

use crate::fixture::{FAILED, FINDINGS, LIMIT, Report, build, heddle, marked, source, subject};
use crate::running::Running;
use crate::support::{self, Mode, Outcome};

const SLEEPERS: &str = "sleepers.c";

fn start(program: &Path, mode: Mode, scenario: &str) -> Running {
    let mut command = support::command(program, mode);
    command.arg(scenario);
    Running::ready(command)
}

fn inspect(pid: impl ToString, options: &[&str]) -> Outcome {
    support::run(heddle(&["inspect", &pid.to_string()]).args(options), LIMIT)
}

fn report(process: &Running) -> Report {
    let outcome = inspect(process.pid(), &["--format=json"]);
    let json = serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome}"));
    Report { outcome, json }
}

fn threads(report: &Report) -> &[Value] {
    report.json["accounts"][0]["threads"].as_array().unwrap()
}

#[track_caller]
fn assert_refused(outcome: &Outcome, reason: &str) {
    assert_eq!(outcome.code(), Some(FAILED), "{outcome}");
    assert!(outcome.stderr.contains(reason), "{outcome}");
}

/// Each thread's name, and how its sentence goes on. `MAIN` stands for the main thread.
const WAITS: [(&str, &str); 18] = [
    ("plain", "for mutex `the.plain`, held by MAIN"),
    ("recursive", "for mutex `the.recursive`, held by MAIN"),
    ("robust", "for mutex `the.robust`, held by MAIN"),
    ("inheriting", "for mutex `the.inheriting`, held by MAIN"),
    (
        "timed",
        "for mutex `the.timed` with a time limit, held by MAIN",
    ),
    ("cond", "on condition `the.cond`"),
    ("shared_cond", "on condition `the.shared_cond`"),
    (
        "reader",
        "for rwlock `the.written` for reading, held by MAIN",
    ),
    (
        "writer",
        "for rwlock `the.written` for writing, held by MAIN",
    ),
    (
        "late_writer",
        "for rwlock `the.read` for writing, held by readers, which it does not name",
    ),
    (
        "shared_reader",
        "for rwlock `the.shared_written` for reading, held by MAIN",
    ),
    ("barrier", "at barrier `the.barrier`: 1 of 3 arrived"),
    (
        "shared_barrier",
        "at barrier `the.shared_barrier`: 1 of 3 arrived",
    ),
    ("semaphore", "on semaphore `the.semaphore`"),
    ("join", "to join MAIN"),
    ("stream", "for stdio lock `stderr`, held by MAIN"),
    ("futex", "on futex `the.word`"),
    ("once", "for once `the.once`, whose holder is not known"),
];

fn assert_every_wait(mut command: Command, is_on_heddle: bool) {
    command.arg("every_wait");
    let process = Running::ready(command);
    let maps = fs::read_to_string(format!("/proc/{}/maps", process.pid())).unwrap();
    assert_eq!(maps.contains("libheddle"), is_on_heddle);
    let report = report(&process);
    assert!(
        report.outcome.success() && report.kinds().is_empty(),
        "{report}"
    );
    let main = format!("main thread {}", process.pid());
    for (name, words) in WAITS {
        let thread = threads(&report).iter().find(|it| it["name"] == name);
        let thread = thread.unwrap_or_else(|| panic!("no thread {name} in {report}"));
        let words = words.replace("MAIN", &main);
        let expected = format!("thread {} {name:?} waits {words}", thread["id"]);
        assert_eq!(thread["message"], expected, "{thread:#}");
        let line = BTreeSet::from_iter(thread["site"]["line"].as_u64());
        assert_eq!(
            line,
            marked(&source(SLEEPERS), &format!("@{name}")),
            "{thread:#}"
        );
    }
}

#[test]
fn it_names_every_wait_on_glibc() {
    for flags in [&["-O0"][..], &["-O2", "-no-pie"], &["-O2", "-static"]] {
        let program = build(&source(SLEEPERS), flags);
        assert_every_wait(support::command(&program, Mode::Glibc), false);
    }
}

#[test]
fn it_names_every_wait_on_heddle() {
    for library in [
        Path::new(env!("LEAN_LIBRARY")),
        support::observing_library(),
    ] {
        for shared in ["glibc", "native"] {
            let mut command = support::command_on(library, &subject(SLEEPERS), Mode::Preloaded);
            command.env("HEDDLE_PSHARED", shared);
            assert_every_wait(command, true);
        }
    }
}

#[test]
fn it_wakes_no_thread() {
    let process = start(&subject(SLEEPERS), Mode::Glibc, "every_wait");
    let switches = || {
        let tasks = fs::read_dir(format!("/proc/{}/task", process.pid())).unwrap();
        // The main thread may still be on its way to sleep.
        let statuses = tasks
            .skip(1)
            .map(|it| fs::read_to_string(it.unwrap().path().join("status")));
        let counts = |status: String| Some(status.split_once("voluntary_ctxt")?.1.to_owned());
        Vec::from_iter(statuses.map(|status| counts(status.unwrap()).unwrap()))
    };
    assert!(inspect(process.pid(), &[]).success());
    let before = switches();
    assert!(inspect(process.pid(), &[]).success());
    assert_eq!(switches(), before);
}

#[test]
fn a_cycle_is_a_deadlock() {
    for mode in [Mode::Glibc, Mode::Preloaded] {
        for (scenario, processes) in [("cycle", 1), ("cycle_of_processes", 2)] {
            let report = report(&start(&subject(SLEEPERS), mode, scenario));
            report.assert_found(&["deadlock"], &source(SLEEPERS), "cycle");
            assert_eq!(report.list("accounts").len(), processes, "{report}");
        }
    }
}

#[test]
fn contention_is_no_deadlock() {
    let process = start(&subject(SLEEPERS), Mode::Glibc, "busy");
    for _ in 0..10 {
        let outcome = inspect(process.pid(), &[]);
        assert!(outcome.success(), "{outcome}");
    }
}

#[test]
fn a_chain_of_a_thousand_is_one_group_behind_its_root() {
    let process = start(&subject(SLEEPERS), Mode::Glibc, "long_chain");
    let report = report(&process);
    let root = json!(process.pid().as_raw());
    let led_to_root = threads(&report)
        .iter()
        .filter(|it| it["root"]["id"] == root);
    assert_eq!(led_to_root.count(), 999);
    let groups = report.json["accounts"][0]["groups"].as_array().unwrap();
    assert_eq!(groups.len(), 2);
    assert_eq!(groups[0]["threads"], json!([root]));

    let text = inspect(process.pid(), &[]).stdout;
    assert!(
        text.contains("root of the waits of 999 other threads"),
        "{text}"
    );
    assert!(
        text.contains("pthread_mutex_lock((pthread_mutex_t *)link - 1);"),
        "{text}"
    );
    assert!(text.lines().count() < 30, "{text}");
}

#[test]
fn a_stack_is_followed_through_frame_pointers_and_a_signal() {
    let program = build(&source(SLEEPERS), &["-O0"]);
    let report = report(&start(&program, Mode::Glibc, "in_a_handler"));
    let thread = threads(&report).iter().find(|it| it["state"] == "waiting");
    let frames = thread.unwrap()["stack"].as_array().unwrap().iter();
    let own = frames.filter(|it| it["file"].is_string());
    let functions = Vec::from_iter(own.filter_map(|it| it["function"].as_str()));
    let expected = ["wait_among_litter", "handle", "signal_self"];
    // There, the kernel's return from a handler has no unwind table.
    let lost = usize::from(std::env::consts::ARCH == "aarch64");
    assert_eq!(functions, expected[..expected.len() - lost], "{report}");
}

#[test]
fn a_program_whose_file_has_gone_still_has_names() {
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("copy");
    assert!(support::run(Command::new("cp").arg(subject(SLEEPERS)).arg(&copy), LIMIT).success());
    let process = start(&copy, Mode::Glibc, "cycle");
    fs::remove_file(copy).unwrap();
    assert_eq!(
        Vec::from_iter(report(&process).names()),
        ["links[0]", "links[1]"]
    );
}

#[test]
fn any_thread_stands_for_its_process_and_a_stopped_one_is_said_to_be() {
    let process = start(&subject(SLEEPERS), Mode::Glibc, "cycle");
    let thread = threads(&report(&process))[0]["id"].clone();
    assert_eq!(inspect(thread, &[]).code(), Some(FINDINGS));
    process.signal(Signal::SIGSTOP);
    waitid(Id::Pid(process.pid()), WaitPidFlag::WSTOPPED).unwrap();
    let outcome = inspect(process.pid(), &[]);
    assert!(
        outcome.stdout.contains("the process is stopped"),
        "{outcome}"
    );
    // There, the kernel forgets a thread's system call before it stops it.
    let shows_calls = std::env::consts::ARCH != "aarch64";
    assert_eq!(outcome.code() == Some(FINDINGS), shows_calls, "{outcome}");
}

#[test]
fn a_timed_wait_is_still_known_after_a_stop() {
    let process = start(&subject(SLEEPERS), Mode::Glibc, "every_wait");
    process.signal(Signal::SIGSTOP);
    waitid(Id::Pid(process.pid()), WaitPidFlag::WSTOPPED).unwrap();
    process.signal(Signal::SIGCONT);
    let text = inspect(process.pid(), &[]).stdout;
    assert!(
        text.contains("`the.timed` with a time limit, held by"),
        "{text}"
    );
    assert!(!text.contains("restart_syscall"), "{text}");
}

#[test]
fn it_says_when_the_process_has_gone() {
    assert_refused(&inspect(i32::MAX, &[]), "there is no process");
    let process = start(&subject(SLEEPERS), Mode::Glibc, "busy");
    process.signal(Signal::SIGKILL);
    waitid(
        Id::Pid(process.pid()),
        WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT,
    )
    .unwrap();
    assert_refused(&inspect(process.pid(), &[]), "it has ended");
}

#[test]
fn it_says_what_permission_it_lacks() {
    const CAP_SYS_PTRACE: libc::c_ulong = 19;
    let process = start(&subject(SLEEPERS), Mode::Glibc, "secretive");
    let mut command = heddle(&["inspect", &process.pid().to_string()]);
    // SAFETY: one system call. It fails for any user but root, who alone has the capability.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_SYS_PTRACE);
            Ok(())
        })
    };
    assert_refused(&support::run(&mut command, LIMIT), "CAP_SYS_PTRACE");
}

#[test]
fn it_gives_up_when_a_read_does_not_return() {
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join(SLEEPERS);
    fs::copy(source(SLEEPERS), &copy).unwrap();
    let subjects = source("");
    let subjects = subjects.to_str().unwrap();
    let program = build(&copy, &["-I", subjects]);
    let mut command = support::command(&program, Mode::Glibc);
    command.arg("leasing_its_source").env("SOURCE", copy);
    assert_refused(
        &inspect(Running::ready(command).pid(), &[]),
        "does not return",
    );
}

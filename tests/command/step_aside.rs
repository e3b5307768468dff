//! Which calls heddle passes on, for a later library's sake or because `HEDDLE_SERVE` says so.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::fixture::{Finish, Sandbox, compile, subject};
use crate::support::{self, Build, Mode};

/// Each family, the starts of its names, and one that does no harm to a zeroed object.
const FAMILIES: [(&str, &str, &str); 8] = [
    ("mutex", "pthread_mutex mtx_", "pthread_mutex_trylock"),
    ("cond", "pthread_cond cnd_", "pthread_cond_signal"),
    ("rwlock", "pthread_rwlock", "pthread_rwlock_tryrdlock"),
    ("barrier", "pthread_barrier", "pthread_barrier_wait"),
    ("spin", "pthread_spin", "pthread_spin_trylock"),
    ("once", "pthread_once call_once", "pthread_once"),
    ("sem", "sem_", "sem_trywait"),
    (
        "cancel",
        "pthread_cancel pthread_setcancel pthread_testcancel",
        "pthread_testcancel",
    ),
];

/// The exports that have libc's names, less the jumps, which need a real buffer.
fn exports() -> Vec<String> {
    let all = fs::read_to_string(support::repository("tests/exports.txt")).unwrap();
    let is_special = |name: &&str| {
        ["heddle_", "asan_", "longjmp"]
            .iter()
            .any(|it| name.contains(it))
    };
    Vec::from_iter(
        all.lines()
            .filter(|name| !is_special(name))
            .map(String::from),
    )
}

fn members(starts: &str) -> Vec<String> {
    let is_member = |name: &String| {
        let plain = name.trim_start_matches('_');
        starts.split(' ').any(|start| plain.starts_with(start))
    };
    exports().into_iter().filter(is_member).collect()
}

fn spy(names: &[impl AsRef<str>], flags: &[&str]) -> PathBuf {
    let list = String::from_iter(names.iter().map(|name| format!("F({})", name.as_ref())));
    let build = Build::new(subject("spy.c"), Mode::Glibc).shared();
    let build = build.flags([format!("-DNAMES={list}")]).flags(flags);
    build.compile().unwrap_or_else(|error| panic!("{error}"))
}

/// It passes for a second copy of heddle, so it is no reason to step aside, yet is next in line.
fn witness() -> PathBuf {
    spy(&[exports(), vec!["heddle_version".into()]].concat(), &[])
}

/// Calls `names`, with `libraries` preloaded after heddle.
fn caller(libraries: &[PathBuf], names: &[impl AsRef<str>]) -> Command {
    let mut preload = OsString::from(support::library());
    for library in libraries {
        preload.extend([":".as_ref(), library.as_os_str()]);
    }
    let mut command = Command::new(compile("caller.c", &["-rdynamic"]));
    command.env("LD_PRELOAD", preload);
    command.args(names.iter().map(AsRef::as_ref));
    command
}

/// The families whose calls get past heddle.
fn passed_on(libraries: &[PathBuf], serve: &str) -> String {
    let mut command = caller(libraries, &FAMILIES.map(|(_, _, harmless)| harmless));
    let reached = command.env("HEDDLE_SERVE", serve).succeeds();
    let families = FAMILIES
        .iter()
        .filter(|(_, _, harmless)| reached.contains(harmless));
    Vec::from_iter(families.map(|(family, _, _)| *family)).join(",")
}

#[test]
fn a_library_that_defines_everything_gets_every_call() {
    let names = exports();
    let reached = caller(&[spy(&names, &[])], &names).succeeds();
    assert_eq!(reached, names.join("\n"));
}

#[test]
fn one_definition_takes_its_family_and_those_that_depend_on_it() {
    assert_eq!(passed_on(&[witness()], ""), "");
    for (family, starts, _) in FAMILIES {
        let members = members(starts);
        let libraries = [spy(&members[..1], &[]), witness()];
        let expected = match family {
            "mutex" => "mutex,cond",
            "cancel" => "cond,sem,cancel",
            _ => family,
        };
        assert_eq!(passed_on(&libraries, ""), expected);
        assert_eq!(caller(&libraries, &members).succeeds(), members.join("\n"));
    }
}

#[test]
fn a_point_goes_alone_unless_cancellation_goes() {
    let points = ["fsync", "fdatasync"];
    let reached = |name| caller(&[spy(&[name], &[]), witness()], &points).succeeds();
    assert_eq!(reached("fsync"), "fsync");
    assert_eq!(reached("pthread_cancel"), "fsync\nfdatasync");
}

/// The program imports glibc's `sem_trywait`, and nothing imports `sem_close`.
#[test]
fn a_version_counts_if_a_caller_would_have_been_bound_to_it() {
    let scripts = Path::new(env!("CARGO_TARGET_TMPDIR"));
    for (name, version, expected) in [
        ("sem_trywait", "GLIBC_2.34", "sem"),
        ("sem_trywait", "OWN_1", ""),
        ("sem_close", "OWN_1", ""),
    ] {
        let script = scripts.join(version);
        fs::write(&script, format!("{version} {{ global: *; }};")).unwrap();
        let flag = format!("-Wl,--version-script={}", script.display());
        let libraries = [spy(&[name], &[&flag]), witness()];
        assert_eq!(passed_on(&libraries, ""), expected, "{name}@{version}");
    }
}

#[test]
fn a_second_copy_passes_on_what_the_first_has_left() {
    let sandbox = Sandbox::new();
    let copy = sandbox.copy("copy.so", support::library());
    let libraries = [spy(&["sem_close"], &[]), copy, witness()];
    assert_eq!(passed_on(&libraries, ""), "sem");
}

#[test]
fn the_user_chooses_the_families() {
    let all = FAMILIES.map(|(family, _, _)| family);
    assert_eq!(passed_on(&[witness()], "none"), all.join(","));
    assert_eq!(passed_on(&[witness()], &all.join(",")), "");
    for family in all {
        let is_served =
            |other| other == family || other == "cancel" && ["cond", "sem"].contains(&family);
        let others = Vec::from_iter(all.into_iter().filter(|&other| !is_served(other)));
        assert_eq!(passed_on(&[witness()], family), others.join(","));
    }
}

/// A program that is linked to a library that defines a mutex function.
fn wrapped_program() -> (PathBuf, String) {
    let library = spy(&["pthread_mutex_consistent"], &[])
        .display()
        .to_string();
    let program = compile("caller.c", &["-Wl,--no-as-needed", &library]);
    (program, library)
}

#[test]
fn verbose_says_what_was_left_to_whom() {
    let (program, library) = wrapped_program();
    let sandbox = Sandbox::new();
    let mut command = sandbox.heddle(&["run", "--verbose"]);
    command.env("HEDDLE_SERVE", "mutex,cond,rwlock,barrier,sem,cancel");
    let outcome = command.arg(program).outcome();
    let expected = [
        &format!("heddle: left mutex, cond to {library}"),
        "heddle: left spin, once to glibc, as HEDDLE_SERVE asks",
    ];
    assert_eq!(Vec::from_iter(outcome.stderr.lines().skip(1)), expected);
}

#[test]
fn it_is_an_error_while_observing() {
    let (sandbox, (program, library)) = (Sandbox::new(), wrapped_program());
    let left = format!("left mutex, cond to {library}");
    for command in ["check", "profile", "shake"] {
        sandbox.heddle(&[command]).arg(&program).fails(125, &left);
    }
    let json = format!(r#""stepped_aside": "{left}""#);
    (sandbox.heddle(&["check", "--format", "json"]).arg(&program)).fails(125, &json);

    // The advice that the error gives.
    let mut advised = sandbox.heddle(&["check"]);
    let outcome = advised.arg(&program).env("LD_PRELOAD", library).outcome();
    assert!(outcome.success(), "{outcome}");
}

//! `heddle run` adds the library to a program and changes nothing else.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use nix::sys::signal::{SigHandler, SigSet, Signal, signal};

use crate::fixture::{Finish, HEDDLE, LIMIT, Sandbox, assert_library_in, provider};
use crate::support;

#[test]
fn the_program_and_its_descendants_are_served() {
    let sandbox = Sandbox::new();
    let cache = sandbox.path("cache");
    assert_library_in(&sandbox.run(provider()).succeeds(), &cache);
    let script = r#""$HEDDLE" run sh -c 'cd / && sh -c "\"\$PROVIDER\"; true"; true'"#;
    assert_library_in(&sandbox.shell(script).succeeds(), &cache);
}

#[test]
fn verbose_names_the_process() {
    let sandbox = Sandbox::new();
    let outcome = sandbox
        .heddle(&["run", "--verbose", "sh", "-c", "printf $$"])
        .outcome();
    let (version, pid) = (env!("CARGO_PKG_VERSION"), &outcome.stdout);
    assert_eq!(
        outcome.stderr,
        format!("heddle {version}: serving sh (pid {pid})\n")
    );
}

#[test]
fn a_mistyped_value_gets_one_line() {
    let outcome = Sandbox::new()
        .run("true")
        .env("HEDDLE_SPIN", "maybe")
        .outcome();
    assert!(outcome.success(), "{outcome}");
    assert_eq!(outcome.stderr.lines().count(), 1, "{outcome}");
    assert!(outcome.stderr.contains("HEDDLE_SPIN=maybe"), "{outcome}");
}

#[test]
fn streams_and_exit_status_are_the_programs() {
    let sandbox = Sandbox::new();
    let outcome = support::run_with_input(
        sandbox
            .run("sh")
            .args(["-c", "cat; echo error >&2; exit 42"]),
        b"input",
        LIMIT,
    );
    assert_eq!(outcome.code(), Some(42));
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("input", "error\n"));
}

#[test]
fn death_by_signal_is_the_programs() {
    let outcome = Sandbox::new()
        .run("sh")
        .args(["-c", "kill -TERM $$"])
        .outcome();
    assert_eq!(outcome.status.signal(), Some(libc::SIGTERM), "{outcome}");
}

#[test]
fn signal_mask_and_dispositions_are_kept() {
    let sandbox = Sandbox::new();
    let state = |mut command: Command, pipe| {
        let prepare = move || {
            // SAFETY: ignoring a signal, or restoring its default, runs no code.
            unsafe {
                signal(Signal::SIGPIPE, pipe).and(signal(Signal::SIGHUP, SigHandler::SigIgn))
            }?;
            Ok(SigSet::from(Signal::SIGUSR1).thread_block()?)
        };
        // SAFETY: `prepare` makes only system calls.
        unsafe { command.pre_exec(prepare) };
        command
            .args(["-E", "^Sig(Blk|Ign)", "/proc/self/status"])
            .succeeds()
    };
    let [default, ignored] = [SigHandler::SigDfl, SigHandler::SigIgn].map(|pipe| {
        let expected = state(sandbox.command("grep"), pipe);
        assert_eq!(state(sandbox.run("grep"), pipe), expected);
        expected
    });
    assert_ne!(default, ignored);
}

#[test]
fn closed_streams_stay_closed_and_no_descriptor_is_added() {
    let sandbox = Sandbox::new();
    let list = r#"sh -c 'for n in 0 1 2 3 4 5; do [ ! -e /proc/$$/fd/$n ] || open=$open$n; done
                         echo $open >&3' 3>&1 4>&- 5>&- <&- >&- 2>&-"#;
    assert_eq!(
        sandbox
            .shell(&format!(r#""$HEDDLE" run {list}"#))
            .succeeds(),
        "3"
    );
}

#[test]
fn the_environment_gains_only_ld_preload() {
    let sandbox = Sandbox::new();
    let variables = |mut command: Command| {
        let text = command.env("ODD", OsStr::from_bytes(b"\xff")).succeeds();
        let mut lines: Vec<_> = text.lines().map(String::from).collect();
        lines.retain(|line| !line.starts_with("LD_PRELOAD="));
        lines.sort();
        lines
    };
    assert_eq!(
        variables(sandbox.run("env")),
        variables(sandbox.command("env"))
    );
}

#[test]
fn arguments_arrive_byte_for_byte() {
    let sandbox = Sandbox::new();
    let name = OsStr::from_bytes(b"a b\xff");
    sandbox.copy(name, "/bin/sh");
    let script = b"cat /proc/$$/cmdline >seen; true";
    let words: [&[u8]; 8] = [
        name.as_bytes(),
        b"-c",
        script,
        b"",
        b"--",
        b"--help",
        b"-v",
        b"\xfe *",
    ];
    for start in [&["run"][..], &["run", "--"]] {
        let mut command = sandbox.heddle(start);
        command
            .env("PATH", ":/bin:/usr/bin")
            .args(words.map(OsStr::from_bytes))
            .succeeds();
        let expected = [words.join(&0), vec![0]].concat();
        assert_eq!(fs::read(sandbox.path("seen")).unwrap(), expected);
    }
    assert_eq!(
        sandbox.heddle(&["run", "echo", "--", "-v"]).succeeds(),
        "-- -v"
    );
}

#[test]
fn path_is_searched_as_a_shell_would() {
    let sandbox = Sandbox::new();
    sandbox.folder("folder/tool", 0o755);
    sandbox.file("plain/tool", "#!/bin/sh\necho plain", 0o644);
    sandbox.file("first/tool", "#!/bin/sh\necho first", 0o755);
    sandbox.file("second/tool", "#!/bin/sh\necho second", 0o755);
    sandbox.file("tool", "#!/bin/sh\necho current", 0o755);
    let with_path = |path| {
        let mut command = sandbox.run("tool");
        command.env("PATH", path);
        command
    };
    assert_eq!(
        with_path("none:folder:plain:first:second").succeeds(),
        "first"
    );
    with_path("folder:plain").fails(126, "permission denied");
    with_path("none:folder").fails(127, r#"cannot run "tool": not found"#);
    sandbox.run("true").env_remove("PATH").succeeds();
}

#[test]
fn scripts_are_served() {
    let sandbox = Sandbox::new();
    let body = format!("'{}'\n", provider().display());
    for first_line in [
        "#!/bin/sh",
        "#! /bin/sh -e",
        "#!/usr/bin/env sh",
        "# no interpreter",
    ] {
        let script = sandbox.file("a script", format!("{first_line}\n{body}"), 0o755);
        assert_library_in(&sandbox.run(script).succeeds(), &sandbox.root);
    }
}

#[test]
fn the_loader_can_be_the_program() {
    let sandbox = Sandbox::new();
    let library = sandbox.run(support::loader()).arg(provider()).succeeds();
    assert_library_in(&library, &sandbox.root);
}

#[test]
fn heddle_goes_last_and_only_once() {
    let sandbox = Sandbox::new();
    let library = sandbox.run("printenv").arg("LD_PRELOAD").succeeds();
    let other_copy = sandbox.copy("old/libheddle.so", &library);
    let preload = sandbox
        .run(HEDDLE)
        .args(["run", "printenv", "LD_PRELOAD"])
        .env(
            "LD_PRELOAD",
            format!("libm.so.6 {}::libdl.so.2", other_copy.display()),
        )
        .succeeds();
    assert_eq!(preload, format!("libm.so.6:libdl.so.2:{library}"));
}

#[test]
fn help_version_and_usage() {
    let sandbox = Sandbox::new();
    let version = sandbox.heddle(&["--version"]).succeeds();
    assert_eq!(version, concat!("heddle ", env!("CARGO_PKG_VERSION")));
    sandbox.heddle(&["run"]).fails(2, "<PROGRAM>");
    sandbox
        .heddle(&["run", "--verbos", "true"])
        .fails(2, "--verbose");
}

#[test]
fn the_reference_covers_every_flag_and_variable() {
    let sandbox = Sandbox::new();
    let reference = fs::read_to_string(support::repository("docs/reference.md")).unwrap();
    for subcommand in [
        "--help", "run", "check", "profile", "shake", "explore", "install",
    ] {
        let help = sandbox.heddle(&[subcommand, "--help"]).succeeds();
        let names: Vec<_> = help
            .split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c))
            .filter(|word| word.starts_with("--") || word.starts_with("HEDDLE_"))
            .collect();
        assert!(!names.is_empty());
        for name in names {
            assert!(reference.contains(name), "docs/reference.md lacks {name}");
        }
    }
}

//! Every run of `heddle shake` reads the same input, wherever it comes from.

use std::io::{self, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;

use nix::unistd::dup2_stdin;

use crate::fixture::{Finish, Sandbox};

const SHAKE: &str = r#""$HEDDLE" shake --runs=3 --output=/dev/null"#;

/// What three runs of `program` print.
fn shake_reading(input: OwnedFd, program: &[&str]) -> String {
    let sandbox = Sandbox::new();
    let mut command = sandbox.heddle(&["shake", "--runs=3", "--output=/dev/null"]);
    // SAFETY: the closure makes one system call, which is safe between `fork` and `exec`.
    unsafe { command.pre_exec(move || Ok(dup2_stdin(&input)?)) };
    command.args(program).succeeds()
}

#[test]
fn a_pipe_is_replayed() {
    let sandbox = Sandbox::new();
    let once = sandbox.shell("seq 200000 | cksum").succeeds();
    let thrice = sandbox
        .shell(&format!("seq 200000 | {SHAKE} cksum"))
        .succeeds();
    assert_eq!(Vec::from_iter(thrice.lines()), [&once; 3]);
}

#[test]
fn a_socket_is_replayed() {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    ours.write_all(b"again ").unwrap();
    ours.shutdown(Shutdown::Write).unwrap();
    assert_eq!(shake_reading(theirs.into(), &["cat"]), "again ".repeat(3));
}

#[test]
fn a_later_run_may_read_further() {
    let program = "echo >>runs; head -n $(wc -l <runs)00000 | tail -n 1";
    let script = format!("seq inf | {SHAKE} sh -c '{program}'");
    let output = Sandbox::new().shell(&script).succeeds();
    assert_eq!(output, "100000\n200000\n300000");
}

#[test]
fn a_pipe_that_stays_open_is_not_waited_for() {
    let (reader, mut writer) = io::pipe().unwrap();
    let silent = reader.try_clone().unwrap();
    assert_eq!(shake_reading(silent.into(), &["printf", "x"]), "xxx");
    writer.write_all(b"y").unwrap();
    assert_eq!(shake_reading(reader.into(), &["head", "-c1"]), "yyy");
}

#[test]
fn input_that_is_not_read_is_not_stored() {
    let script = format!("seq 1000000 | {{ {SHAKE} true; tail -n 1; }}");
    assert_eq!(Sandbox::new().shell(&script).succeeds(), "1000000");
}

#[test]
fn input_that_cannot_be_stored_fails_the_command() {
    let script = format!("{SHAKE} true; ulimit -f 8192; yes | {SHAKE} wc -c >/dev/null");
    let sandbox = Sandbox::new();
    sandbox
        .shell(&script)
        .fails(125, "cannot give every run the same standard input");
}

#[test]
fn signals_still_reach_the_program() {
    let program = "kill -TERM $PPID; exec sleep 1000";
    let script = format!(r#"yes | "$HEDDLE" shake sh -c '{program}'"#);
    let sandbox = Sandbox::new();
    sandbox
        .shell(&script)
        .fails(128 + libc::SIGTERM, "was interrupted");
}

#[test]
fn the_command_to_repeat_asks_for_input_if_there_was_any() {
    let sandbox = Sandbox::new();
    sandbox.file("input", "text", 0o644);
    let needed = "choices, give the same standard input to: heddle shake --seed";
    let needless = "choices: heddle shake --seed";
    for (supply, expected) in [
        ("cat input |", needed),
        ("<input", needed),
        ("true |", needless),
        ("</dev/null", needless),
    ] {
        let script = format!(r#"{supply} "$HEDDLE" shake grep absent"#);
        sandbox.shell(&script).fails(1, expected);
    }
}

//! What `heddle shake` and `explore` show on a terminal while they run, and what they leave there.

use crate::fixture::{Finish, Sandbox, needs_program};

const ROWS: usize = 10;
/// A tmux server of the test's own.
const TMUX: &str = "tmux -S socket -f /dev/null";

/// Runs `script` in a terminal, and returns every line that is then on it or has scrolled off.
fn in_terminal(sandbox: &Sandbox, script: &str) -> String {
    // Asking where the cursor is makes sure that tmux has read all that went before.
    let look = format!(
        "stty -echo -icanon; printf '\\033[6n' >/dev/tty; read -rd R\n{TMUX} capture-pane -p \"$@\""
    );
    sandbox.file("look", format!("#!/bin/bash\n{look}"), 0o755);
    sandbox.file("script", format!("{script}\n./look -S- >screen"), 0o644);
    let session = format!(
        "new-session -d -x 100 -y {ROWS} 'timeout --foreground 100 sh script; {TMUX} wait-for -S end'"
    );
    let script = format!("{TMUX} {session} ';' wait-for end; cat screen");
    sandbox.shell(&script).succeeds()
}

#[test]
fn progress_keeps_out_of_the_way_and_leaves_nothing() {
    if !needs_program("tmux", "tmux") {
        return;
    }
    let sandbox = Sandbox::new();
    let program = "seq 12; printf unfinished; ./look >during";
    let script = format!(r#""$HEDDLE" shake --runs=3 -o report sh -c '{program}'; seq 20"#);
    let screen = in_terminal(&sandbox, &script);
    let unshaken = "for run in 1 2 3; do seq 12; printf unfinished; done; seq 20";
    assert_eq!(screen, sandbox.shell(unshaken).succeeds());

    let during = sandbox.shell("cat during").succeeds();
    let last_row = during.lines().nth(ROWS - 1).unwrap_or_default();
    assert!(last_row.contains("2 of 3 runs passed"), "{during}");
}

#[test]
fn exploring_shows_progress_too() {
    if !needs_program("tmux", "tmux") {
        return;
    }
    let sandbox = Sandbox::new();
    let start = r#"mkfifo gate; "$HEDDLE" explore --runs=7 --timeout=90 -o report cat gate &"#;
    let script = format!("{start} exec 3>gate; ./look >during; exec 3>&-; wait; seq 20");
    assert_eq!(
        in_terminal(&sandbox, &script),
        sandbox.shell("seq 20").succeeds()
    );
    let during = sandbox.shell("cat during").succeeds();
    assert!(
        during.contains("heddle explore: 0 of 7 runs passed"),
        "{during}"
    );
}

#[test]
fn no_progress_is_shown_elsewhere() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.heddle(&["shake", "--runs=2", "-o", "report", "true"]);
    assert_eq!(command.env("TERM", "xterm").succeeds(), "");
}

//! The last row of the terminal on standard error, for `indicatif` to draw in.
//!
//! The program writes to that terminal whenever it likes, and would write over a bar at the cursor.
//! So the row is taken out of the region that scrolls, and the cursor is put back where it was.

use std::io::{self, Write};
use std::mem;
use std::sync::Mutex;

use console::Term;
use indicatif::TermLike;
use libc::c_int;
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};
use nix::unistd::{getpgrp, tcgetpgrp, write};

const SAVE_CURSOR: &str = "\x1b7";
const RESTORE_CURSOR: &str = "\x1b8";
/// Gives the row back, and leaves at least one blank row below the cursor.
const RELEASE: &str = concat!(
    "\x1b7\x1b[r\x1b8",      // Let every row scroll.
    "\x1bD\x1b[A",           // Go down, which scrolls on the last row, and up again.
    "\x1b7\x1bE\x1b[J\x1b8", // Erase the rows below: resizing may have moved the line.
);
/// The row itself, and the smallest region that can scroll.
const FEWEST_ROWS: u16 = 3;

#[derive(Debug)]
pub struct StatusLine {
    terminal: Term,
    /// What the next flush shows. Nothing releases the row.
    draft: Mutex<String>,
}

impl StatusLine {
    pub fn new() -> Self {
        Self {
            terminal: Term::stderr(),
            draft: Mutex::default(),
        }
    }
}

impl TermLike for StatusLine {
    fn width(&self) -> u16 {
        self.terminal.size().1
    }

    fn height(&self) -> u16 {
        1
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.draft.lock().expect("panics abort").push_str(text);
        Ok(())
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        self.write_str(text)
    }

    fn flush(&self) -> io::Result<()> {
        let line = mem::take(&mut *self.draft.lock().expect("panics abort"));
        if is_in_background() {
            return Ok(());
        }
        let mut codes = RELEASE.to_owned();
        if let Some((rows @ FEWEST_ROWS.., _)) = self.terminal.size_checked()
            && !line.is_empty()
        {
            release_when_suspended()?;
            let (above, line) = (rows - 1, line.trim_end());
            codes += &format!("{SAVE_CURSOR}\x1b[1;{above}r\x1b[{rows}H{line}{RESTORE_CURSOR}");
        }
        // In one write, so that nobody else's can come between.
        io::stderr().write_all(codes.as_bytes())
    }

    // Each flush draws the one row afresh, which leaves these nothing to do.

    fn clear_line(&self) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }
}

fn is_in_background() -> bool {
    tcgetpgrp(io::stderr()).is_ok_and(|foreground| foreground != getpgrp())
}

/// Lets the next Ctrl-Z give the shell a whole terminal.
fn release_when_suspended() -> nix::Result<()> {
    extern "C" fn release(_: c_int) {
        if !is_in_background() {
            let _ = write(io::stderr(), RELEASE.as_bytes());
        }
        let _ = raise(Signal::SIGTSTP);
    }
    let once = SaFlags::SA_RESETHAND | SaFlags::SA_RESTART;
    let action = SigAction::new(SigHandler::Handler(release), once, SigSet::empty());
    // SAFETY: `release` neither allocates nor locks, and its calls are async-signal-safe. To ignore
    // the signal again runs no code.
    unsafe {
        let before = sigaction(Signal::SIGTSTP, &action)?;
        if matches!(before.handler(), SigHandler::SigIgn) {
            sigaction(Signal::SIGTSTP, &before)?;
        }
    }
    Ok(())
}

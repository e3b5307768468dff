//! Tells a program that replaces itself, as `env` does, from one that starts a second process.

use anyhow::Result;

use crate::recording::Process;
use crate::supervise::Folder;

/// The images of the process that was started. Only the last may have had threads.
pub struct Images {
    pid: u32,
    pub latest: Option<Process>,
    pub has_second: bool,
}

impl Images {
    pub fn new(pid: u32) -> Self {
        Self {
            pid,
            latest: None,
            has_second: false,
        }
    }

    pub fn update(&mut self, folder: &mut Folder) -> Result<()> {
        folder.collect(|process| self.add(process))?;
        folder.running.iter().for_each(|process| self.add(process));
        Ok(())
    }

    fn add(&mut self, process: &Process) {
        let replaced =
            (self.latest.replace(process.clone())).filter(|it| it.file() != process.file());
        self.has_second |=
            process.pid != self.pid || replaced.is_some_and(|it| it.threads_created() > 1);
    }
}

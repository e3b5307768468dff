//! Starts one program again and again, without the `fork` that `Command` would need each time.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{CString, OsStr, OsString};
use std::os::fd::RawFd;
use std::path::{Path, PathBuf};

use anyhow::Result;
use nix::spawn::{PosixSpawnAttr, PosixSpawnFileActions, posix_spawn};
use nix::unistd::Pid;

use super::inherited;

pub struct Spawner {
    path: PathBuf,
    words: Vec<CString>,
    environment: Vec<CString>,
    attributes: PosixSpawnAttr,
}

impl Spawner {
    /// The `variables` are added to this process's own.
    pub(super) fn new<'a>(
        path: &Path,
        words: &[OsString],
        variables: impl Iterator<Item = &'a (&'static str, OsString)>,
    ) -> Result<Self> {
        let in_c = |text: &OsStr| CString::new(text.as_encoded_bytes());
        let mut all = BTreeMap::from_iter(env::vars_os());
        all.extend(variables.map(|(name, value)| (name.into(), value.clone())));
        let entries =
            (all.into_iter()).map(|(name, value)| in_c(&[name, value].join("=".as_ref())));
        Ok(Self {
            path: path.to_owned(),
            words: words.iter().map(|it| in_c(it)).collect::<Result<_, _>>()?,
            environment: entries.collect::<Result<_, _>>()?,
            attributes: inherited::as_attributes()?,
        })
    }

    /// Each of the `streams` is a descriptor, and the one that it is to be in the program.
    pub fn spawn(&self, streams: &[(RawFd, RawFd)]) -> nix::Result<Pid> {
        let mut actions = PosixSpawnFileActions::init()?;
        for &(ours, theirs) in streams {
            actions.add_dup2(ours, theirs)?;
        }
        let (words, environment) = (&self.words, &self.environment);
        posix_spawn(&self.path, &actions, &self.attributes, words, environment)
    }
}

//! Tells the scheduler what to do, through a file that it maps.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::atomic::Ordering::{Relaxed, Release};

use anyhow::{Context, Result};
use memmap2::MmapRaw;
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::time::ClockId;
use nix::unistd::Pid;
use serde::{Deserialize, Serialize};

use super::futex;
use crate::layout::{self, PLAN_FILE, Strategy};
use crate::recording::Choice;

const NANOS_IN_A_SECOND: i64 = 1_000_000_000;

/// Where virtual time starts, in seconds. A program may seed its random numbers from it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Clocks {
    pub realtime: u32,
    pub monotonic: u32,
}

impl Clocks {
    pub fn now() -> Result<Self> {
        Ok(Self {
            realtime: ClockId::CLOCK_REALTIME.now()?.tv_sec() as u32,
            monotonic: ClockId::CLOCK_MONOTONIC.now()?.tv_sec() as u32,
        })
    }
}

/// All that it takes to repeat a run.
#[derive(Clone, Default)]
pub struct Schedule {
    pub choices: Vec<Choice>,
    /// A run that takes this many steps counts as endless.
    pub step_limit: Option<u64>,
}

/// How to make the choices that a schedule does not.
#[derive(Clone, Copy)]
pub struct Randomness {
    pub strategy: Strategy,
    pub seed: u64,
    pub expected_decisions: u64,
    pub site: u64,
}

impl Randomness {
    pub const NONE: Self = Self {
        strategy: Strategy::Following,
        seed: 0,
        expected_decisions: 0,
        site: 0,
    };
}

pub struct PlanFile(MmapRaw);

impl PlanFile {
    pub fn create(folder: &Path, clocks: Clocks) -> Result<Self> {
        let create = || {
            let mut options = File::options();
            options.read(true).write(true).create_new(true).mode(0o600);
            let file = options.open(folder.join(OsStr::from_bytes(PLAN_FILE.to_bytes())))?;
            file.set_len(size_of::<layout::Plan>() as u64)?;
            MmapRaw::map_raw(&file)
        };
        let file = Self(create().with_context(|| format!("cannot write in {folder:?}"))?);
        let plan = file.plan();
        (plan.realtime).store(i64::from(clocks.realtime) * NANOS_IN_A_SECOND, Relaxed);
        (plan.monotonic).store(i64::from(clocks.monotonic) * NANOS_IN_A_SECOND, Relaxed);
        // SAFETY: the call only asks for a descriptor's flags, of which the one is close-on-exec.
        let is_inherited = |&it: &libc::c_int| unsafe { libc::fcntl(it, libc::F_GETFD) } == 0;
        let inherited = (0..u64::BITS as libc::c_int).filter(is_inherited);
        plan.descriptors
            .store(inherited.map(|it| 1 << it).sum(), Relaxed);
        Ok(file)
    }

    /// For this process and those that it starts: handing the turn to a thread on another CPU takes
    /// many times as long.
    pub fn keep_to_one_cpu(&self) {
        const BITS: usize = u64::BITS as usize;
        let (own, mut one) = (Pid::from_raw(0), CpuSet::new());
        let (Ok(all), Ok(cpu)) = (sched_getaffinity(own), sched_getcpu()) else {
            return;
        };
        let _ = one.set(cpu).and_then(|()| sched_setaffinity(own, &one));
        self.plan().cpu.store(cpu as u32, Relaxed);
        for (index, word) in self.plan().cpus.iter().enumerate() {
            let bits = (0..BITS).filter(|bit| all.is_set(index * BITS + bit) == Ok(true));
            word.store(bits.map(|bit| 1 << bit).sum(), Relaxed);
        }
    }

    fn plan(&self) -> &layout::Plan {
        // SAFETY: the mapping is page-aligned and long enough, and any bytes are valid atomics.
        unsafe { &*self.0.as_ptr().cast() }
    }

    /// Relaxed: the process that reads it has yet to be started.
    pub fn write(&self, schedule: &Schedule, randomness: Randomness, flags: u32) {
        let plan = self.plan();
        plan.strategy.store(randomness.strategy as u8, Relaxed);
        plan.seed.store(randomness.seed, Relaxed);
        (plan.expected_decisions).store(randomness.expected_decisions, Relaxed);
        plan.site.store(randomness.site, Relaxed);
        plan.flags.store(flags, Relaxed);
        (plan.step_limit).store(schedule.step_limit.unwrap_or(u64::MAX), Relaxed);
        self.set_forfeit(None);
        let count = schedule.choices.len().min(plan.choices.len());
        plan.choice_count.store(count as u32, Relaxed);
        for (row, choice) in plan.choices.iter().zip(&schedule.choices) {
            row.thread.store(choice.thread, Relaxed);
            row.decision.store(choice.decision, Relaxed);
            row.target.store(choice.target, Relaxed);
            row.how.store(choice.how as u8, Relaxed);
        }
    }

    /// For the next process that is started.
    pub fn ask_for_mould(&self, is_wanted: bool) {
        let (flags, mould) = (&self.plan().flags, layout::Plan::MOULD);
        flags.store(
            flags.load(Relaxed) & !mould | if is_wanted { mould } else { 0 },
            Relaxed,
        );
    }

    pub fn ask_for_copy(&self) {
        // A copy may go on to execute another program.
        self.ask_for_mould(false);
        // Release: the copy reads the plan.
        self.plan().copies_wanted.fetch_add(1, Release);
        futex::wake(&self.plan().copies_wanted);
    }

    pub fn ask_for_halt(&self) {
        self.plan().step_limit.store(0, Relaxed);
    }

    /// Lets a parked thread take the turn, for as long as that has this value.
    pub fn set_forfeit(&self, turn: Option<u64>) {
        self.plan().forfeit.store(turn.unwrap_or(0), Relaxed);
    }
}

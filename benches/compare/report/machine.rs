//! The hardware and system that the figures belong to.

use std::ffi::CStr;
use std::fmt;

use anyhow::Result;
use procfs::{CpuInfo, Current, KernelVersion, Meminfo};
use serde::{Deserialize, Serialize};

use crate::process;

#[derive(Serialize, Deserialize)]
pub struct Machine {
    processor: String,
    /// Those that the benchmark may use.
    cpus: usize,
    is_virtual: bool,
    memory_kib: Option<u64>,
    kernel: String,
    glibc: String,
}

impl Machine {
    pub fn describe() -> Result<Self> {
        let cpus = CpuInfo::current()?;
        let kernel = KernelVersion::current()?;
        // SAFETY: glibc returns a static C string.
        let glibc = unsafe { CStr::from_ptr(libc::gnu_get_libc_version()) };
        Ok(Self {
            processor: cpus.model_name(0).unwrap_or("unknown").to_owned(),
            cpus: process::cpus()?.len(),
            is_virtual: (cpus.flags(0)).is_some_and(|flags| flags.contains(&"hypervisor")),
            memory_kib: Meminfo::current().ok().map(|it| it.mem_total / 1024),
            kernel: format!("{}.{}.{}", kernel.major, kernel.minor, kernel.patch),
            glibc: glibc.to_string_lossy().into_owned(),
        })
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = if self.is_virtual { "virtual " } else { "" };
        let plural = if self.cpus == 1 { "" } else { "s" };
        write!(
            f,
            "{}, {} {kind}CPU{plural}, Linux {}, glibc {}",
            self.processor, self.cpus, self.kernel, self.glibc
        )
    }
}

//! The hardware and system that the figures belong to.

use std::ffi::CStr;
use std::{fmt, fs};

use anyhow::Result;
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

/// The value on the first line of the form `name : value`.
fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    Some(fields.find(|(key, _)| key.trim() == name)?.1.trim())
}

impl Machine {
    pub fn describe() -> Result<Self> {
        let cpus = fs::read_to_string("/proc/cpuinfo")?;
        let memory = fs::read_to_string("/proc/meminfo")?;
        let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
        // SAFETY: glibc returns a static C string.
        let glibc = unsafe { CStr::from_ptr(libc::gnu_get_libc_version()) };
        Ok(Self {
            processor: field(&cpus, "model name").unwrap_or("unknown").to_owned(),
            cpus: process::cpus()?.len(),
            is_virtual: field(&cpus, "flags").is_some_and(|flags| flags.contains("hypervisor")),
            memory_kib: field(&memory, "MemTotal")
                .and_then(|total| total.strip_suffix(" kB")?.parse().ok()),
            // What follows the version may name a host.
            kernel: kernel.trim().split('-').take(1).collect(),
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

//! Keeps the findings and warnings of one run, each once, and tells the user as they come.

use std::collections::HashSet;

use super::bulletin::Bulletin;
use crate::findings::{Finding, Fingerprint, Suppressions, text};

pub struct Ledger<'a> {
    pub suppressions: &'a Suppressions,
    pub bulletin: Bulletin<'a>,
    pub findings: Vec<Finding>,
    pub warnings: Vec<Finding>,
    counted: HashSet<Fingerprint>,
    shown: HashSet<Fingerprint>,
    warned: HashSet<Fingerprint>,
    suppressed: HashSet<Fingerprint>,
}

impl<'a> Ledger<'a> {
    pub fn new(suppressions: &'a Suppressions, bulletin: Bulletin<'a>) -> Self {
        Self {
            suppressions,
            bulletin,
            findings: Vec::new(),
            warnings: Vec::new(),
            counted: HashSet::new(),
            shown: HashSet::new(),
            warned: HashSet::new(),
            suppressed: HashSet::new(),
        }
    }

    pub fn add(&mut self, finding: Finding) {
        if self.suppressions.hide(&finding) {
            self.suppressed.insert(finding.fingerprint());
        } else if self.counted.insert(finding.fingerprint()) {
            self.post(&finding);
            self.findings.push(finding);
        }
    }

    /// Tells of a finding that will be added in the end, unless another explains it better.
    pub fn show(&mut self, finding: &Finding) {
        if !self.suppressions.hide(finding) {
            self.post(finding);
        }
    }

    fn post(&mut self, finding: &Finding) {
        if self.shown.insert(finding.fingerprint()) {
            self.bulletin.post(&text::error(finding));
        }
    }

    pub fn warn(&mut self, warning: Finding) {
        if !self.suppressions.hide(&warning) && self.warned.insert(warning.fingerprint()) {
            self.bulletin.post_urgently(&text::warning(&warning));
            self.warnings.push(warning);
        }
    }

    pub fn suppressed(&self) -> u64 {
        self.suppressed.len() as u64
    }
}

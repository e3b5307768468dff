//! The suppression file: a `KIND:PATTERN` on each line.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use wildmatch::WildMatch;

use super::finding::{Category, Finding};
use crate::supervise::Bypass;
use crate::symbols::Frame;

const EVERY_FINDING: &str = "*";
const EVERY_MISUSE: &str = "misuse";
const BYPASS: &str = "bypass";
/// An optional line, `version:1`, so that a later form of the file is refused and not misread.
const VERSION: (&str, &str) = ("version", "1");

#[derive(Default)]
pub struct Suppressions(Vec<Rule>);

struct Rule {
    kind: String,
    pattern: WildMatch,
}

impl Suppressions {
    pub fn read(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let bytes = fs::read(path).with_context(|| format!("cannot read {path:?}"))?;
        let text = decode(&bytes).replace("\r\n", "\n");
        let mut rules = Vec::new();
        for (index, line) in text.split(['\n', '\r']).enumerate() {
            rules.extend(parse(line).with_context(|| format!("{}:{}", path.display(), index + 1))?);
        }
        Ok(Self(rules))
    }

    pub fn hide(&self, finding: &Finding) -> bool {
        let kind = finding.kind;
        let applies = |rule: &&Rule| {
            [EVERY_FINDING, kind.name()].contains(&&*rule.kind)
                || finding.also.is_some_and(|also| rule.kind == also.name())
                || (rule.kind == EVERY_MISUSE && kind.is_misuse())
        };
        let mut names = vec![String::new()];
        for step in &finding.steps {
            names.extend(step.object.iter().filter_map(|object| object.name.clone()));
            names.extend(step.stack.0.iter().flat_map(names_of));
        }
        let mut rules = self.0.iter().filter(applies);
        rules.any(|rule| names.iter().any(|name| rule.pattern.matches(name)))
    }

    pub fn allow(&self, bypass: &Bypass) -> bool {
        (self.0.iter()).any(|rule| rule.kind == BYPASS && rule.pattern.matches(&bypass.name))
    }
}

/// The function with and without its parameters, and every tail of the file's and module's path.
fn names_of(frame: &Frame) -> Vec<String> {
    let mut names = Vec::new();
    if let Some(function) = &frame.function {
        names.push(function.clone());
        names.extend(function.split_once('(').map(|(name, _)| name.to_owned()));
    }
    let line = frame.file.as_ref().zip(frame.line);
    let line = line.map(|(file, line)| format!("{file}:{line}"));
    for path in [&frame.file, &line, &frame.module].into_iter().flatten() {
        names.push(path.clone());
        names.extend(
            path.match_indices('/')
                .map(|(at, _)| path[at + 1..].to_owned()),
        );
    }
    names
}

/// UTF-8, or UTF-16 with a byte-order mark. What is neither becomes U+FFFD.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(
            bytes.as_chunks().0.iter().copied().map(unit),
        ))
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

fn parse(line: &str) -> Result<Option<Rule>> {
    // Files joined with `cat` have a byte-order mark in the middle too.
    let line = line.trim_start_matches('\u{feff}');
    // Within a word, `#` is part of a name such as `{lambda()#1}`.
    let starts_word = |&at: &usize| {
        line[..at]
            .chars()
            .next_back()
            .is_none_or(char::is_whitespace)
    };
    let comment = line.match_indices('#').map(|(at, _)| at).find(starts_word);
    let line = line[..comment.unwrap_or(line.len())].trim();
    if line.is_empty() {
        return Ok(None);
    }
    ensure!(
        !line.contains(['\0', char::REPLACEMENT_CHARACTER]),
        "this line is not UTF-8 text; save the file as UTF-8"
    );
    let Some((kind, pattern)) = line.split_once(':') else {
        bail!("expected KIND:PATTERN, such as inversion:cache_lock, but found {line:?}");
    };
    let (kind, pattern) = (kind.trim().to_lowercase(), pattern.trim());
    if kind == VERSION.0 {
        ensure!(
            pattern == VERSION.1,
            "this heddle reads version {}, not {pattern:?}",
            VERSION.1
        );
        return Ok(None);
    }
    let kinds = Category::ALL.map(Category::name);
    let kinds = [&kinds[..], &[EVERY_MISUSE, EVERY_FINDING, BYPASS]].concat();
    ensure!(
        kinds.contains(&&*kind),
        "unknown kind {kind:?}; expected one of {}",
        kinds.join(", ")
    );
    ensure!(
        !pattern.is_empty(),
        "the pattern is missing; `{kind}:*` matches everything"
    );
    Ok(Some(Rule {
        kind,
        pattern: WildMatch::new(pattern),
    }))
}

//! Reads the `// test-NAME: VALUE` comments that c-tests/README.md describes.

use std::time::Duration;

use crate::support::Mode;

const DEFAULT_LIMIT: Duration = Duration::from_secs(30);

/// How one variant of a source file is built and run. File names are relative to that file.
#[derive(Clone)]
pub struct Directives {
    pub variant: Option<String>,
    pub flags: Vec<String>,
    pub environment: Vec<(String, String)>,
    pub sources: Vec<String>,
    pub shared: Option<String>,
    pub plugin: Option<String>,
    pub program: Option<String>,
    pub modes: Vec<Mode>,
    pub limit: Duration,
    pub alone: bool,
    pub unrecorded: bool,
}

/// Returns each variant that `source` declares, or the single unnamed one.
pub fn parse(source: &str) -> Result<Vec<Directives>, String> {
    let mut common = Directives {
        variant: None,
        flags: Vec::new(),
        environment: Vec::new(),
        sources: Vec::new(),
        shared: None,
        plugin: None,
        program: None,
        modes: vec![Mode::Linked, Mode::Preloaded],
        limit: DEFAULT_LIMIT,
        alone: false,
        unrecorded: false,
    };
    let mut variants = Vec::new();
    for directive in source.lines().filter_map(|l| l.strip_prefix("// test-")) {
        let (name, value) = directive.split_once(':').unwrap_or((directive, ""));
        match (name, value.trim()) {
            ("variant", value) => variants.push(value),
            (name, value) => common.apply(name, value)?,
        }
    }
    if variants.is_empty() {
        return Ok(vec![common]);
    }
    variants.iter().map(|line| common.vary(line)).collect()
}

impl Directives {
    fn apply(&mut self, name: &str, value: &str) -> Result<(), String> {
        let words = value.split_whitespace().map(String::from);
        match (name, value) {
            ("flags", _) => self.flags.extend(words),
            ("source", _) => self.sources.extend(words),
            ("shared", _) if self.shared.is_none() => self.shared = Some(value.into()),
            ("plugin", _) if self.plugin.is_none() => self.plugin = Some(value.into()),
            ("program", _) if self.program.is_none() => self.program = Some(value.into()),
            ("env", _) => self.environment.push(assignment(value)?),
            ("mode", "linked") => self.modes = vec![Mode::Linked],
            ("mode", "preloaded") => self.modes = vec![Mode::Preloaded],
            ("alone", "") => self.alone = true,
            ("unrecorded", why) if !why.is_empty() => self.unrecorded = true,
            ("timeout", _) => {
                let seconds = value
                    .parse()
                    .map_err(|_| format!("test-timeout takes whole seconds, not `{value}`"))?;
                self.limit = Duration::from_secs(seconds);
            }
            _ => return Err(format!("unknown or repeated: `test-{name}: {value}`")),
        }
        Ok(())
    }

    /// Adds a variant's name, then its flags and variables.
    fn vary(&self, line: &str) -> Result<Self, String> {
        let mut words = line.split_whitespace();
        let mut varied = self.clone();
        varied.variant = Some(words.next().ok_or("test-variant needs a name")?.into());
        for word in words {
            if word.starts_with('-') {
                varied.flags.push(word.into());
            } else {
                varied.environment.push(assignment(word)?);
            }
        }
        Ok(varied)
    }
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or_else(|| format!("expected NAME=VALUE, not `{text}`"))?;
    Ok((name.into(), value.into()))
}

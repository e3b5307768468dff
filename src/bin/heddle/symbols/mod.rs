//! Turns addresses into functions, source lines and the names of variables.

mod binary;
mod members;
mod names;
mod table;
mod unwinding;

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use self::binary::Binary;
pub use self::names::{Frame, Object, Stack, file_name, hint, noun};
pub use self::unwinding::{Rule, Value};
use crate::recording::{Claim, Kind, Place, Process, Return};

/// Keeps each module's debugging information open from one question to the next.
#[derive(Default)]
pub struct Symbols {
    binaries: HashMap<PathBuf, Option<Binary>>,
    calls: HashMap<Place, Vec<Frame>>,
    rules: HashMap<Place, Option<Rule>>,
}

impl Symbols {
    /// Forgets the files that have changed. A program may build and run `a.out` again and again.
    pub fn refresh(&mut self) {
        let known = self.binaries.values().flatten().count();
        (self.binaries).retain(|_, binary| binary.as_ref().is_some_and(Binary::is_current));
        if self.binaries.len() < known {
            self.calls.clear();
            self.rules.clear();
        }
    }

    /// Reads `module` from the file that `locate` gives, and returns the addresses that it has.
    pub fn open(&mut self, module: &Path, locate: impl FnOnce() -> PathBuf) -> Option<Range<u64>> {
        if !self.binaries.contains_key(module) {
            (self.binaries).insert(module.to_owned(), Binary::open(&locate()));
        }
        Some(self.binary(module)?.extent.clone())
    }

    pub fn stack(&mut self, process: &Process, stack: u32) -> Stack {
        self.calls(&process.stack(stack))
    }

    pub fn calls(&mut self, returns: &[Return]) -> Stack {
        let mut frames = Vec::new();
        for step in returns {
            match step {
                Return::To(place) => frames.extend(self.call_before(place)),
                Return::FromSignal => frames.push(Frame {
                    function: Some(Frame::SIGNAL.to_owned()),
                    ..Frame::default()
                }),
            }
        }
        Stack(frames)
    }

    pub fn object(&mut self, process: &Process, kind: Kind, address: u64) -> Object {
        self.object_at(&process.place(address, 0), kind, address)
    }

    /// Like [`Self::object`], but right even for a plug-in whose place another has taken.
    pub fn claimed_object(&mut self, process: &Process, claim: Claim) -> Object {
        let place = process.place(claim.address, claim.stack);
        self.object_at(&place, claim.kind(), claim.address)
    }

    pub fn object_at(&mut self, place: &Place, kind: Kind, address: u64) -> Object {
        let name = place.module.as_ref().map(|module| {
            let variable = self.binary(module);
            let variable = variable.and_then(|binary| binary.variable(place.address));
            variable.unwrap_or_else(|| format!("{}+{:#x}", file_name(module), place.address))
        });
        Object {
            kind: noun(kind),
            name,
            address,
        }
    }

    /// The symbol that covers `place`, as the linker has it.
    pub fn symbol(&mut self, place: &Place) -> Option<&str> {
        let binary = self.binary(place.module.as_ref()?)?;
        Some(&binary.table().at(place.address)?.name)
    }

    pub fn start_of_symbol(&mut self, place: &Place) -> Option<Place> {
        let symbol = self
            .binary(place.module.as_ref()?)?
            .table()
            .at(place.address)?;
        Some(Place {
            address: symbol.addresses.start,
            ..place.clone()
        })
    }

    /// Where a symbol lies in the module's file.
    pub fn address_of(&mut self, module: &Path, name: &str) -> Option<u64> {
        Some(self.binary(module)?.table().named(name)?.addresses.start)
    }

    pub fn rule(&mut self, place: &Place) -> Option<Rule> {
        if let Some(&rule) = self.rules.get(place) {
            return rule;
        }
        let rule = self.binary(place.module.as_ref()?)?.rule(place.address);
        self.rules.insert(place.clone(), rule);
        rule
    }

    fn call_before(&mut self, place: &Place) -> Vec<Frame> {
        if let Some(frames) = self.calls.get(place) {
            return frames.clone();
        }
        // A return address can belong to the next line, or even the next function.
        let call = Frame {
            module: (place.module.as_ref()).map(|path| path.to_string_lossy().into_owned()),
            offset: place.address.saturating_sub(1),
            ..Frame::default()
        };
        let frames = match place.module.as_ref().and_then(|path| self.binary(path)) {
            Some(binary) => binary.frames(&call),
            None => vec![call],
        };
        self.calls.entry(place.clone()).or_insert(frames).clone()
    }

    fn binary(&mut self, path: &Path) -> Option<&Binary> {
        let binary = self.binaries.entry(path.to_owned());
        binary.or_insert_with(|| Binary::open(path)).as_ref()
    }
}

//! Turns recorded addresses into functions, source lines and the names of variables.

mod binary;
mod members;
mod names;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use self::binary::Binary;
pub use self::names::{Frame, Object, Stack};
use self::names::{file_name, noun};
use crate::recording::{Claim, Kind, Place, Process, Return};

/// Keeps each module's debugging information open from one question to the next.
#[derive(Default)]
pub struct Symbols {
    binaries: HashMap<PathBuf, Option<Binary>>,
    calls: HashMap<Place, Vec<Frame>>,
}

impl Symbols {
    pub fn stack(&mut self, process: &Process, stack: u32) -> Stack {
        let mut frames = Vec::new();
        for step in process.stack(stack) {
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
        self.object_at(process.place(address, 0), kind, address)
    }

    /// Like [`Self::object`], but right even for a plug-in whose place another has taken.
    pub fn claimed_object(&mut self, process: &Process, claim: Claim) -> Object {
        let place = process.place(claim.address, claim.stack);
        self.object_at(place, claim.kind(), claim.address)
    }

    fn object_at(&mut self, place: Place, kind: Kind, address: u64) -> Object {
        let name = place.module.map(|module| {
            let variable = self.binary(&module);
            let variable = variable.and_then(|binary| binary.variable(place.address));
            variable.unwrap_or_else(|| format!("{}+{:#x}", file_name(&module), place.address))
        });
        Object {
            kind: noun(kind),
            name,
            address,
        }
    }

    fn call_before(&mut self, place: Place) -> Vec<Frame> {
        if let Some(frames) = self.calls.get(&place) {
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
        self.calls.entry(place).or_insert(frames).clone()
    }

    fn binary(&mut self, path: &Path) -> Option<&Binary> {
        let binary = self.binaries.entry(path.to_owned());
        binary.or_insert_with(|| Binary::open(path)).as_ref()
    }
}

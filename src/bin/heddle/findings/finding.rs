//! A finding: what went wrong, told as steps that threads took.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use crate::symbols::{Frame, Object, Stack};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Category {
    Deadlock,
    Stall,
    Inversion,
    UnlockNotHeld,
    DestroyInUse,
    WaitWithoutMutex,
    WaitWithTwoMutexes,
    EndedHolding,
    CancelledHolding,
    PrivateInSharedMemory,
    /// Only ever a warning.
    LongWait,
}

impl Category {
    pub const ALL: [Self; 11] = [
        Self::Deadlock,
        Self::Stall,
        Self::Inversion,
        Self::UnlockNotHeld,
        Self::DestroyInUse,
        Self::WaitWithoutMutex,
        Self::WaitWithTwoMutexes,
        Self::EndedHolding,
        Self::CancelledHolding,
        Self::PrivateInSharedMemory,
        Self::LongWait,
    ];

    /// As reports and suppression files spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Deadlock => "deadlock",
            Self::Stall => "stall",
            Self::Inversion => "inversion",
            Self::UnlockNotHeld => "unlock-not-held",
            Self::DestroyInUse => "destroy-in-use",
            Self::WaitWithoutMutex => "wait-without-mutex",
            Self::WaitWithTwoMutexes => "wait-with-two-mutexes",
            Self::EndedHolding => "ended-holding",
            Self::CancelledHolding => "cancelled-holding",
            Self::PrivateInSharedMemory => "private-in-shared-memory",
            Self::LongWait => "long-wait",
        }
    }

    pub fn is_misuse(self) -> bool {
        !matches!(
            self,
            Self::Deadlock | Self::Stall | Self::Inversion | Self::LongWait
        )
    }
}

impl Serialize for Category {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[derive(Serialize)]
pub struct Finding {
    pub kind: Category,
    /// Another kind whose suppressions hide it.
    #[serde(skip)]
    pub also: Option<Category>,
    pub message: String,
    pub pid: u32,
    pub program: String,
    pub steps: Vec<Step>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Step {
    pub role: Role,
    pub message: String,
    /// More than one if they all did the same thing at the same place.
    pub threads: Vec<ThreadName>,
    pub object: Option<Object>,
    /// The program's own frame of the stack.
    pub site: Option<Frame>,
    pub stack: Stack,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// The call that blocks, could have blocked, or is wrong.
    Fault,
    /// An earlier call that explains it.
    Context,
}

#[derive(Clone, Serialize)]
pub struct ThreadName {
    pub pid: u32,
    pub id: u32,
    /// Under the scheduler, its place in the order of creation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<u32>,
    pub name: Option<String>,
}

impl fmt::Display for ThreadName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let main = if self.id == self.pid { "main " } else { "" };
        match self.number {
            Some(0) => f.write_str("main thread")?,
            number => write!(f, "{main}thread {}", number.unwrap_or(self.id))?,
        }
        self.name.iter().try_for_each(|name| write!(f, " {name:?}"))
    }
}

/// Equal for findings that are one mistake in the source, however many threads, processes or
/// elements of an array it was made on.
#[derive(PartialEq, Eq, Hash)]
pub struct Fingerprint(Category, BTreeSet<(String, String)>);

impl Finding {
    pub fn fingerprint(&self) -> Fingerprint {
        // Where every step goes through the same wrapper, its callers tell findings apart.
        let stacks = Vec::from_iter(self.steps.iter().map(|step| step.stack.own_frames()));
        let differs = |&depth: &usize| {
            stacks
                .iter()
                .any(|it| it.get(depth) != stacks[0].get(depth))
        };
        let deepest = stacks.iter().map(|stack| stack.len()).max().unwrap_or(0);
        let one_kind_of_call = !self.kind.is_misuse();
        let depth = (0..deepest).find(differs).filter(|_| one_kind_of_call);
        let mark = |step: &Step| {
            let frame = step.stack.own_frames().get(depth.unwrap_or(0));
            let name = step.object.as_ref().and_then(|it| it.name.as_deref());
            let variable = name.and_then(|name| name.split(['[', '+']).next());
            let place = frame.map(|frame| frame.location());
            (
                place.unwrap_or_default(),
                variable.unwrap_or_default().to_owned(),
            )
        };
        let telling = |step: &&Step| one_kind_of_call || step.role == Role::Fault;
        let marks = self.steps.iter().filter(telling).map(mark);
        Fingerprint(self.kind, marks.collect())
    }
}

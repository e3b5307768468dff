//! The arguments of a system call, which are six words on every processor.

pub type Arguments = [usize; 6];

#[inline(always)]
pub fn padded<const N: usize>(given: [usize; N]) -> Arguments {
    let at = |index: usize| if index < N { given[index] } else { 0 };
    [at(0), at(1), at(2), at(3), at(4), at(5)]
}

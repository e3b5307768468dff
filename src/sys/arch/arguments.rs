//! The arguments of a system call, which are six words on every processor.

pub type Arguments = [usize; 6];

#[inline(always)]
pub fn padded<const N: usize>(given: [usize; N]) -> Arguments {
    let mut all = [0; 6];
    all[..N].copy_from_slice(&given);
    all
}

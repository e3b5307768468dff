//! Names, and the two kinds of hash table that lead from one to its symbols.

use core::iter;

#[derive(Clone, Copy)]
pub struct Name {
    pub text: &'static [u8],
    /// As in a GNU hash table.
    pub hash: u32,
}

impl Name {
    pub const fn new(text: &'static [u8]) -> Self {
        let (mut hash, mut rest) = (5381u32, text);
        while let [byte, others @ ..] = rest {
            hash = hash.wrapping_mul(33).wrapping_add(*byte as u32);
            rest = others;
        }
        Self { text, hash }
    }

    pub(super) fn sysv_hash(self) -> u32 {
        self.text.iter().fold(0, |hash: u32, &byte| {
            let hash = (hash << 4).wrapping_add(byte.into());
            (hash ^ (hash >> 24 & 0xf0)) & 0x0fff_ffff
        })
    }
}

/// The indices of the symbols that have this hash, but for its low bit.
///
/// # Safety
/// `table` must be a `DT_GNU_HASH`.
pub(super) unsafe fn gnu_chain(table: *const u32, hash: u32) -> Option<impl Iterator<Item = u32>> {
    // SAFETY: read as the format prescribes: a header, a Bloom filter, the buckets and the links.
    unsafe {
        let [bucket_count, first_hashed, filter_words, shift] = *table.cast::<[u32; 4]>();
        let filter = table.add(4).cast::<u64>();
        let word = *filter.add(((hash / u64::BITS) & filter_words.checked_sub(1)?) as usize);
        if word.wrapping_shr(hash) & word.wrapping_shr(hash.wrapping_shr(shift)) & 1 == 0 {
            return None;
        }
        let buckets = filter.add(filter_words as usize).cast::<u32>();
        let first = *buckets.add(hash.checked_rem(bucket_count)? as usize);
        // The low bit of a link marks the end of its chain; the others repeat the hash.
        let link = move |index: u32| *buckets.add((bucket_count + index - first_hashed) as usize);
        let next = move |&index: &u32| (link(index) & 1 == 0).then_some(index + 1);
        let chain = iter::successors((first != 0).then_some(first), next);
        Some(chain.filter(move |&index| link(index) | 1 == hash | 1))
    }
}

/// The indices of the symbols in this hash's bucket.
///
/// # Safety
/// `table` must be a `DT_HASH`.
pub(super) unsafe fn sysv_chain(table: *const u32, hash: u32) -> Option<impl Iterator<Item = u32>> {
    // SAFETY: read as the format prescribes: two counts, the buckets and the links.
    unsafe {
        let (bucket_count, buckets) = (*table, table.add(2));
        let follow = move |at: u32| Some(*buckets.add(at as usize)).filter(|&index| index != 0);
        let first = follow(hash.checked_rem(bucket_count)?);
        Some(iter::successors(first, move |index| {
            follow(bucket_count + index)
        }))
    }
}

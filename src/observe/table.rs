//! Adds rows to the recording, from any thread or signal handler, without a lock.

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crate::layout::{Log, Row, Table};

/// Folds `word` into `hash`. Distinct rows are taken never to have the same 64-bit key.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let product = u128::from(hash ^ word ^ GOLDEN_RATIO.rotate_left(17)) * u128::from(GOLDEN_RATIO);
    (product >> u64::BITS) as u64 ^ product as u64
}

/// Stores as much of `bytes` as fits before a final zero.
pub fn write_text(text: &[AtomicU8], bytes: impl IntoIterator<Item = u8>) {
    let mut cells = text.iter();
    for byte in bytes
        .into_iter()
        .take(text.len().saturating_sub(1))
        .chain([0])
    {
        if let Some(cell) = cells.next() {
            cell.store(byte, Relaxed);
        }
    }
}

impl<T, const N: usize> Log<T, N> {
    /// Hands out adjacent rows, with the position of the first, or counts a loss.
    pub fn reserve(&self, count: usize) -> Option<(u32, &[Row<T>])> {
        let grow = |len: u64| Some(len + count as u64).filter(|&len| len <= N as u64);
        let Ok(first) = self.len.fetch_update(Relaxed, Relaxed, grow) else {
            self.dropped.fetch_add(1, Relaxed);
            return None;
        };
        Some((first as u32, self.rows.get(first as usize..)?.get(..count)?))
    }

    /// Returns the new row's id. `key` must not be zero.
    pub fn push(&self, key: u64, fill: impl FnOnce(&T)) -> Option<u32> {
        let (position, rows) = self.reserve(1)?;
        let row = rows.first()?;
        fill(&row.value);
        // Release: whoever sees the key sees the value.
        row.key.store(key, Release);
        Some(position + 1)
    }

    #[inline(always)]
    fn row(&self, id: u32) -> Option<&Row<T>> {
        self.rows.get((id as usize).wrapping_sub(1))
    }
}

impl<T, const N: usize> Table<T, N> {
    #[inline(always)]
    pub fn get(&self, id: u32) -> Option<&T> {
        Some(&self.log.row(id)?.value)
    }

    pub fn key(&self, id: u32) -> Option<u64> {
        Some(self.log.row(id)?.key.load(Relaxed))
    }

    /// The row with this key, or else the position in the index where it would go.
    #[inline(always)]
    fn probe(&self, key: u64) -> Result<(u32, &T), usize> {
        let index = self.index.as_flattened();
        let mut position = mix(0, key) as usize;
        loop {
            position %= index.len();
            // Acquire: pairs with the exchange in `insert`.
            let id = index[position].load(Acquire);
            match self.log.row(id) {
                None => return Err(position),
                Some(row) if row.key.load(Relaxed) == key => return Ok((id, &row.value)),
                Some(_) => position += 1,
            }
        }
    }

    #[inline(always)]
    pub fn find(&self, key: u64) -> Option<&T> {
        self.probe(key).ok().map(|(_, value)| value)
    }

    /// The row with this key and its id. `fill` completes a new one. `None` if the table is full.
    #[inline(always)]
    pub fn intern(&self, key: u64, fill: impl FnOnce(&T)) -> Option<(u32, &T)> {
        self.probe(key).ok().or_else(|| self.insert(key, fill))
    }

    /// Two threads may both add a row for one key. The loser's stays in the log, and is not used.
    #[cold]
    #[inline(never)]
    fn insert(&self, key: u64, fill: impl FnOnce(&T)) -> Option<(u32, &T)> {
        let id = self.log.push(key, fill)?;
        loop {
            match self.probe(key) {
                Ok(found) => return Some(found),
                Err(free) => {
                    let entry = self.index.as_flattened().get(free)?;
                    // No second search: if a signal handler has forked meanwhile, the child's table
                    // is a new one, and the row would never be found.
                    if entry.compare_exchange(0, id, AcqRel, Acquire).is_ok() {
                        return Some((id, self.get(id)?));
                    }
                }
            }
        }
    }
}

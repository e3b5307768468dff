//! Puts together the objects that the program treats alike, such as the stripes of one lock.
//!
//! Two are of one family if they lie in the same variable, or both in none, and are often taken
//! through the very same stack. A wrapper that every lock goes through therefore joins nothing.

use std::collections::HashMap;
use std::hash::Hash;

use crate::recording::Usage;

/// A stack is left out if an object's busiest has this many times its acquisitions, as with a loop
/// that takes every lock before `fork`.
const RARE: u64 = 10;

/// `objects` has the usages of each. Returns their indices, by family.
pub fn of<V: Clone + Eq + Hash>(
    objects: &[&[Usage]],
    mut variable: impl FnMut(u64) -> V,
) -> Vec<Vec<usize>> {
    // Each object points to an earlier one of its family, or to itself.
    let mut elders = Vec::from_iter(0..objects.len());
    let mut first_users = HashMap::new();
    for (object, usages) in objects.iter().enumerate() {
        let variable = variable(usages[0].address);
        let busiest = usages.iter().map(|it| it.acquisitions).max().unwrap_or(0);
        let is_telling = |it: &&Usage| it.stack != 0 && it.acquisitions >= busiest / RARE;
        for usage in usages.iter().filter(is_telling) {
            let key = (usage.kind, usage.stack, variable.clone());
            let other = *first_users.entry(key).or_insert(object);
            let (a, b) = (eldest(&mut elders, object), eldest(&mut elders, other));
            elders[a.max(b)] = a.min(b);
        }
    }
    let mut families = vec![Vec::new(); objects.len()];
    for object in 0..objects.len() {
        families[eldest(&mut elders, object)].push(object);
    }
    families.retain(|members| !members.is_empty());
    families
}

fn eldest(elders: &mut [usize], mut object: usize) -> usize {
    while elders[object] != object {
        elders[object] = elders[elders[object]];
        object = elders[object];
    }
    object
}

//! Memory that a thread has just done with, for its next front: that is still in cache, as the
//! allocator's would not be.

use super::pack::Pack;
use std::cell::RefCell;

const MOST_SPARES: usize = 24;
/// In packs. Larger ones would not stay in cache.
const LARGEST: usize = 1 << 15;

thread_local! {
    static SPARES: RefCell<Vec<Vec<Pack>>> = const { RefCell::new(Vec::new()) };
}

/// At least `length` packs, with any contents.
pub fn take(length: usize) -> Vec<Pack> {
    let suits = |spare: &Vec<Pack>| (length..=length + length / 2 + 64).contains(&spare.len());
    let spare =
        SPARES.with_borrow_mut(|spares| spares.iter().rposition(suits).map(|k| spares.remove(k)));
    spare.unwrap_or_else(|| bytemuck::zeroed_vec(length))
}

pub fn give_back(packs: Vec<Pack>) {
    if (1..=LARGEST).contains(&packs.len()) {
        SPARES.with_borrow_mut(|spares| {
            if spares.len() == MOST_SPARES {
                spares.remove(0);
            }
            spares.push(packs);
        });
    }
}

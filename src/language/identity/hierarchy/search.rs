//! Searches a large hierarchy downwards, from the authorities that a caller holds.
//!
//! One depth-first walk numbers each authority after all that it implies. In a chain or a tree the
//! numbers answer at once. Where an authority has several above it, they cut the search short.

use hashbrown::HashSet;

use super::{Rank, Ranks};

#[derive(Clone, Copy, Default)]
pub(super) struct Numbers {
    own: usize,
    /// The authority implies every one from this number up to its own.
    surely_from: usize,
    /// It implies none with a smaller number.
    at_most_from: usize,
}

impl Numbers {
    /// Whether it implies the authority with this number, if the numbers can tell.
    fn implies(self, number: usize) -> Option<bool> {
        let is_possible = (self.at_most_from..=self.own).contains(&number);
        (!is_possible || number >= self.surely_from).then_some(is_possible)
    }
}

/// The hierarchy must have no cycle.
pub(super) fn number(ranks: &mut Ranks) {
    let (mut numbers, mut next) = (vec![None::<Numbers>; ranks.len()], 0);
    let numbers_of = |all: &[Option<Numbers>], at: &usize| all.get(*at).copied().flatten();
    for (top, rank) in ranks.values().enumerate().filter(|(_, rank)| rank.above.is_empty()) {
        // Not by recursion, which a long chain would overflow.
        let mut path = vec![(top, rank, rank.below.iter(), next)];
        while let Some((position, rank, mut rest, surely_from)) = path.pop() {
            if let Some(&lower) = rest.find(|at| numbers_of(&numbers, at).is_none()) {
                path.push((position, rank, rest, surely_from));
                path.extend(
                    ranks.get_index(lower).map(|(_, it)| (lower, it, it.below.iter(), next)),
                );
            } else {
                let below = rank.below.iter().filter_map(|at| numbers_of(&numbers, at));
                let at_most_from = below.map(|it| it.at_most_from).min().unwrap_or(next);
                if let Some(slot) = numbers.get_mut(position) {
                    *slot = Some(Numbers { own: next, surely_from, at_most_from });
                }
                next += 1;
            }
        }
    }
    for (rank, numbers) in ranks.values_mut().zip(numbers) {
        rank.numbers = numbers.unwrap_or_default();
    }
}

/// Whether one of `held` is `asked`, or implies it. It allocates only to look two levels down.
pub(super) fn implies<'h>(ranks: &Ranks, held: impl Iterator<Item = &'h str>, asked: &str) -> bool {
    let Some(asked) = ranks.get(asked).map(|rank| rank.numbers.own) else { return false };
    let mut held = held.filter_map(|name| ranks.get(name));
    let (mut waiting, mut seen) = (Vec::<&Rank>::new(), HashSet::new());
    while let Some(rank) = held.next().or_else(|| waiting.pop()) {
        match rank.numbers.implies(asked) {
            Some(true) => return true,
            Some(false) => continue,
            None => {}
        }
        for (_, lower) in rank.below.iter().filter_map(|at| ranks.get_index(*at)) {
            match lower.numbers.implies(asked) {
                Some(true) => return true,
                None if seen.insert(lower.numbers.own) => waiting.push(lower),
                _ => {}
            }
        }
    }
    false
}

//! Sorts all texts by the regular expressions that they match.

use hashbrown::HashMap;
use indexmap::IndexMap;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};

use super::{Result, Stop, Work};

const MEMORY: usize = 64 << 20;

/// All other bytes, those that read best first.
pub(crate) fn bytes_without(refused: &[u8]) -> Vec<u8> {
    let pretty = (b'a'..=b'z').chain(b'1'..=b'9').chain([b'0']).chain(b'A'..=b'Z');
    let all: indexmap::IndexSet<u8> = pretty.chain(b'!'..=b'~').chain(0..=u8::MAX).collect();
    all.into_iter().filter(|it| !refused.contains(it)).collect()
}

fn too_hard<E>(_: E) -> Stop {
    Stop("the patterns' regular expressions are too large, or have a word boundary".into())
}

struct Automaton {
    dfa: DFA,
    cache: Cache,
}

impl Automaton {
    /// With its first state.
    fn new(patterns: &[String]) -> Result<(Self, LazyStateID)> {
        let whole = Vec::from_iter(patterns.iter().map(|it| format!(r"(?:{it})\z")));
        let config = DFA::config().match_kind(MatchKind::All).cache_capacity(MEMORY);
        let nfa = thompson::Config::new().nfa_size_limit(Some(MEMORY / 4));
        let dfa = DFA::builder()
            .configure(config.minimum_cache_clear_count(Some(0)))
            .thompson(nfa.which_captures(thompson::WhichCaptures::None))
            .build_many(&whole)
            .map_err(too_hard)?;
        let mut cache = dfa.create_cache();
        let first = dfa.start_state(&mut cache, &start::Config::new().anchored(Anchored::Yes));
        Ok((Self { dfa, cache }, first.map_err(too_hard)?))
    }

    fn next(&mut self, state: LazyStateID, byte: u8) -> Result<LazyStateID> {
        self.dfa.next_state(&mut self.cache, state, byte).map_err(too_hard)
    }

    /// The patterns that match if the text ends here.
    fn matched(&mut self, state: LazyStateID) -> Result<impl Iterator<Item = usize>> {
        let end = self.dfa.next_eoi_state(&mut self.cache, state).map_err(too_hard)?;
        let count = if end.is_match() { self.dfa.match_len(&self.cache, end) } else { 0 };
        Ok((0..count).map(move |it| self.dfa.match_pattern(&self.cache, end, it).as_usize()))
    }
}

/// For each set of patterns that some text of these bytes matches, and no others, the shortest
/// such texts. A set that has fewer than `count` has no more. Only texts that match the first
/// pattern are looked at.
///
/// The patterns are numbered through both groups. Each group has its own automaton, since
/// patterns that have nothing to do with each other would multiply the states of one.
pub(crate) fn partition(
    groups: [&[String]; 2],
    bytes: &[u8],
    count: usize,
    work: &Work,
) -> Result<IndexMap<Vec<usize>, Vec<String>>> {
    let ((mut one, first), (mut other, second)) =
        (Automaton::new(groups[0])?, Automaton::new(groups[1])?);
    // Each with the position of the text that is one byte shorter, and that byte.
    let (mut texts, mut visits) = (vec![([first, second], 0, 0)], HashMap::<_, usize>::new());
    let (mut found, mut at, mut memory) = (IndexMap::<_, Vec<String>>::new(), 0, 0);
    while let Some(([first, second], ..)) = texts.get(at).copied() {
        let others = other.matched(second)?.map(|it| it + groups[0].len());
        let mut matched = Vec::from_iter(one.matched(first)?.chain(others));
        matched.sort_unstable();
        let own = (matched.first() == Some(&0)).then(|| found.entry(matched).or_default());
        if let Some(own) = own.filter(|it| it.len() < count) {
            let back = std::iter::successors(Some(at), |it| Some(texts.get(*it)?.1))
                .take_while(|it| *it > 0);
            let mut text = Vec::from_iter(back.filter_map(|it| Some(texts.get(it)?.2)));
            text.reverse();
            own.extend(String::from_utf8(text));
        }
        let mut full = None;
        for byte in bytes {
            let next = [one.next(first, *byte)?, other.next(second, *byte)?];
            if next[0].is_dead() || full == Some(next) {
                continue;
            }
            match visits.entry(next).or_default() {
                seen if *seen < count => {
                    *seen += 1;
                    texts.push((next, at, *byte));
                }
                _ => full = Some(next),
            }
        }
        let used = one.cache.memory_usage() + other.cache.memory_usage();
        work.spend(bytes.len() / 4 + 4 * used.saturating_sub(memory))?;
        (memory, at) = (used, at + 1);
    }
    Ok(found)
}

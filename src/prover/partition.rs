//! Sorts all texts by the regular expressions that they match.

use std::collections::HashMap;

use indexmap::IndexMap;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};

use super::{Stop, Work};

const MEMORY: usize = 64 << 20;

/// All other bytes, those that read best first.
pub(crate) fn bytes_without(refused: &[u8]) -> Vec<u8> {
    let pretty = (b'a'..=b'z').chain(b'1'..=b'9').chain([b'0']).chain(b'A'..=b'Z');
    let all: indexmap::IndexSet<u8> = pretty.chain(b'!'..=b'~').chain(0..=u8::MAX).collect();
    all.into_iter().filter(|it| !refused.contains(it)).collect()
}

/// For each set of patterns that some text of these bytes matches, and no others, the shortest
/// such texts. A set that has fewer than `count` has no more. Only texts that match the first
/// pattern are looked at.
pub(crate) fn partition(
    patterns: &[String],
    bytes: &[u8],
    count: usize,
    work: &Work,
) -> Result<IndexMap<Vec<usize>, Vec<String>>, Stop> {
    fn too_hard<E>(_: E) -> Stop {
        Stop("the patterns' regular expressions are too large, or have a word boundary".into())
    }
    let whole = Vec::from_iter(patterns.iter().map(|it| format!(r"(?:{it})\z")));
    let config = DFA::config().match_kind(MatchKind::All).cache_capacity(MEMORY);
    let automaton = DFA::builder()
        .configure(config.minimum_cache_clear_count(Some(0)))
        .thompson(
            thompson::Config::new()
                .nfa_size_limit(Some(MEMORY / 4))
                .which_captures(thompson::WhichCaptures::None),
        )
        .build_many(&whole)
        .map_err(too_hard)?;
    let cache = &mut automaton.create_cache();
    let first = automaton
        .start_state(cache, &start::Config::new().anchored(Anchored::Yes))
        .map_err(too_hard)?;
    // Each with the position of the text that is one byte shorter, and that byte.
    let (mut texts, mut visits) = (vec![(first, 0, 0)], HashMap::new());
    let (mut found, mut at) = (IndexMap::<_, Vec<String>>::new(), 0);
    while let Some((state, ..)) = texts.get(at).copied() {
        let memory = cache.memory_usage();
        let end = automaton.next_eoi_state(cache, state).map_err(too_hard)?;
        let matches = if end.is_match() { automaton.match_len(cache, end) } else { 0 };
        let mut matched = Vec::from_iter(
            (0..matches).map(|it| automaton.match_pattern(cache, end, it).as_usize()),
        );
        matched.sort_unstable();
        if let Some(own) = (matched.first() == Some(&0))
            .then(|| found.entry(matched).or_default())
            .filter(|it| it.len() < count)
        {
            let back = std::iter::successors(Some(at), |it| Some(texts.get(*it)?.1))
                .take_while(|it| *it > 0);
            let mut text = Vec::from_iter(back.filter_map(|it| Some(texts.get(it)?.2)));
            text.reverse();
            own.extend(String::from_utf8(text));
        }
        for byte in bytes {
            let next = automaton.next_state(cache, state, *byte).map_err(too_hard)?;
            let seen: &mut usize = visits.entry(next).or_default();
            if !next.is_dead() && *seen < count {
                *seen += 1;
                texts.push((next, at, *byte));
            }
        }
        work.spend(bytes.len() + 4 * cache.memory_usage().saturating_sub(memory))?;
        at += 1;
    }
    Ok(found)
}

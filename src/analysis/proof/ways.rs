//! The least sets of demands that make a formula true.

use indexmap::IndexMap;
use spelguard_grammar::builtins::LevelTest;

use super::who_can::{Way, WhoCan};
use crate::analysis::prover::{Lit, Session, Stop, Truth, Word, World};
use crate::language::RoleHierarchy;

const MOST_WAYS: usize = 64;

/// In the order in which a way tries to do without them, so that it keeps the weakest.
fn demands(world: &mut World<'_>, words: Vec<(Word, Truth)>) -> IndexMap<Lit, Word> {
    let (mut negative, mut positive) = (Vec::new(), Vec::new());
    for (word, truth) in words {
        let no = match &word {
            Word::Authority(name) => format!("lacks {name}"),
            Word::Authorities(names, true) => format!("lacks one of {}", names.join(", ")),
            Word::Authorities(names, false) => format!("lacks all of {}", names.join(", ")),
            Word::Clause(text) => format!("not {text}"),
        };
        negative.push((truth.no, Word::Clause(no)));
        positive.push((truth.yes, word));
    }
    let tests =
        [LevelTest::Remembered, LevelTest::Full, LevelTest::Anonymous, LevelTest::Authenticated];
    let [remembered, full, anonymous, logged_in] = tests.map(|it| world.level(it));
    let levels = [
        (!remembered, "is not remembered"),
        (!full, "is not fully logged in"),
        (remembered, "is remembered"),
        (full, "is fully logged in"),
        (anonymous, "is anonymous"),
        (logged_in, "is logged in"),
    ];
    let levels = levels.map(|(lit, text)| (lit, Word::Clause(text.into())));
    let mut all = IndexMap::new();
    for (lit, demand) in negative.into_iter().chain(levels).chain(positive) {
        all.entry(lit).or_insert(demand);
    }
    all
}

type Sets = Vec<Vec<Lit>>;

/// Each round takes a request that gets in by no way so far, and drops what it can of its demands.
fn least_sets(
    session: &mut Session,
    granted: Truth,
    has_caller: Lit,
    all: &[Lit],
) -> Result<(Sets, bool), Stop> {
    let mut found = Sets::new();
    while found.len() < MOST_WAYS
        && session.allows_apart_from(&[granted.yes, has_caller], &found)?
    {
        let mut kept = Vec::from_iter(all.iter().copied().filter(|it| session.was_true(*it)));
        for lit in kept.clone() {
            let others = Vec::from_iter(kept.iter().copied().filter(|it| *it != lit));
            if !session.allows(&[others.as_slice(), &[granted.no, has_caller]].concat())? {
                kept = others;
            }
        }
        found.push(kept);
    }
    let is_complete = found.len() < MOST_WAYS;
    for way in found.clone() {
        let (mut is_narrower, needs) = (false, [way.as_slice(), &[has_caller]].concat());
        for other in found.iter().filter(|it| **it != way) {
            is_narrower |= !session.allows_apart_from(&needs, std::slice::from_ref(other))?;
        }
        found.retain(|it| !is_narrower || *it != way);
    }
    Ok((found, is_complete))
}

fn with_authorities(mut way: Way, names: &[String], hierarchy: &RoleHierarchy) -> Way {
    for name in names {
        way.authorities.push(name.clone());
        way.implied_by.extend(hierarchy.implying(name).into_iter().skip(1).map(str::to_owned));
    }
    way
}

/// One way or, if the set asks for any of many authorities, one for each.
fn spelt_out<'w>(set: impl Iterator<Item = &'w Word>, hierarchy: &RoleHierarchy) -> Vec<Way> {
    let (mut way, mut choice) = (Way::default(), None);
    for demand in set {
        match demand {
            Word::Authority(name) => {
                way = with_authorities(way, std::slice::from_ref(name), hierarchy)
            }
            Word::Authorities(names, true) => way = with_authorities(way, names, hierarchy),
            Word::Authorities(names, false) if choice.is_none() => choice = Some(names),
            Word::Authorities(names, false) => {
                way.conditions.push(format!("has one of {}", names.join(", ")))
            }
            Word::Clause(text) => way.conditions.push(text.clone()),
        }
    }
    match choice {
        Some(names) => {
            names.chunks(1).map(|it| with_authorities(way.clone(), it, hierarchy)).collect()
        }
        None => vec![way],
    }
}

/// `words` are the conditions that were met in making `granted`.
pub(super) fn find(
    world: &mut World<'_>,
    granted: Truth,
    words: Vec<(Word, Truth)>,
    hierarchy: &RoleHierarchy,
) -> Result<WhoCan, Stop> {
    let truths = Vec::from_iter(words.iter().map(|it| it.1).chain([granted]));
    let (demands, has_caller, anonymous) =
        (demands(world, words), world.has_caller(), world.level(LevelTest::Anonymous));
    let all = Vec::from_iter(demands.keys().copied());
    let mut session = Session::new(
        world,
        &[&all[..], &[granted.yes, granted.no, has_caller, anonymous]].concat(),
    )?;
    truths.iter().for_each(|it| session.insist(&[!it.yes, !it.no]));
    let (sets, is_complete) = least_sets(&mut session, granted, has_caller, &all)?;
    let each = sets
        .iter()
        .flat_map(|set| spelt_out(set.iter().filter_map(|it| demands.get(it)), hierarchy));
    let mut ways = Vec::from_iter(each);
    ways.sort_by_cached_key(|it| {
        (it.conditions.len(), it.authorities.clone(), it.conditions.clone())
    });
    ways.dedup();
    let mut may = |level: Lit, end: Lit| session.allows(&[has_caller, level, end]);
    Ok(WhoCan {
        ways,
        is_complete,
        notes: Vec::new(),
        admits_anonymous: may(anonymous, granted.yes)?,
        refuses: [may(anonymous, !granted.yes)?, may(!anonymous, !granted.yes)?],
    })
}

//! Sorts all paths in normal form into regions, in each of which the same rules match.
//!
//! It follows the patterns of one or two tables together, a segment at a time. The segments that
//! may come next fall into a few [classes](classes), and one of each stands for the rest.

mod captures;
mod classes;

use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

pub(crate) use self::captures::parameter;
use self::classes::{Alphabet, Class};
use super::firewall::Methods;
use super::pattern::Segment;
use super::table::{UrlRule, UrlTable};
use crate::analysis::prover::{Stop, Work};

/// So that the work limit bounds memory too.
const STEPS_PER_KEPT_THREAD: usize = 16;

/// A rule that is followed.
struct Entry<'t> {
    table: usize,
    position: usize,
    rule: &'t UrlRule,
    /// The number of each segment's test, and none for `**`.
    tests: Vec<Option<usize>>,
    /// The positions of the whole segments that its expression reads.
    read: Vec<usize>,
    /// Those of them whose class can matter. The others are taken for any text, unless literal.
    pinned: Vec<usize>,
}

/// How far a pattern has come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Thread {
    entry: usize,
    at: usize,
    is_respelled: bool,
}

struct State {
    threads: Vec<Thread>,
    path: Vec<Rc<Class>>,
}

/// The threads, with all of the path that can still matter to them.
fn identity(
    threads: &[Thread],
    path: &[Rc<Class>],
    entries: &[Entry<'_>],
) -> (Vec<Thread>, Vec<(usize, usize)>, u8) {
    let alive = || threads.iter().filter_map(|it| entries.get(it.entry));
    let history = path.iter().enumerate().filter(|(at, class)| {
        alive().any(|it| if class.is_literal { &it.read } else { &it.pinned }.contains(at))
    });
    let marks = path.iter().fold(0, |all, it| all | it.marks());
    (threads.to_vec(), history.map(|(at, class)| (at, class.number)).collect(), marks)
}

/// A rule that matches in a region, and how the path must be read for that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Match {
    pub position: usize,
    is_respelled: bool,
    drops_final_slash: bool,
}

pub(crate) struct Region<'r> {
    tables: &'r [&'r UrlTable],
    path: &'r [Rc<Class>],
    has_final_slash: bool,
    /// For each table, in the order of its rules.
    matches: Vec<Vec<Match>>,
    /// The positions whose class is that of all its paths.
    pinned: Vec<usize>,
}

impl Region<'_> {
    /// Those of a short path in it.
    pub fn segments(&self) -> Vec<String> {
        let last = self.has_final_slash.then(String::new);
        self.path.iter().map(|class| class.sample.clone()).chain(last).collect()
    }

    /// Whether it may have no paths at all. Its segments are then those of a neighbour.
    pub fn is_doubtful(&self) -> bool {
        self.path.iter().any(|class| class.is_doubtful)
    }

    /// The rules that match the path as it was sent.
    pub fn matching(&self, table: usize) -> impl Iterator<Item = usize> {
        let all = self.matches.get(table).into_iter().flatten();
        all.filter(|it| !it.is_respelled && !it.drops_final_slash).map(|it| it.position)
    }

    /// As [`UrlTable::gates`] has them, but with no gate if the request is rejected or unmatched.
    pub fn gates(&self, table: usize, method: &str) -> Vec<Vec<Match>> {
        let Some((own, matches)) = self.tables.get(table).zip(self.matches.get(table)) else {
            return Vec::new();
        };
        let is_refused = |byte: &u8| {
            own.firewall.refuses_escaped(*byte)
                && self.path.iter().any(|it| it.sample.as_bytes().contains(byte))
        };
        let method = own.firewall.method(method).filter(|_| !b"%/".iter().any(is_refused));
        let Some(method) = method else { return Vec::new() };
        let rule = |it: &Match| own.rules.get(it.position);
        let group = |it: &Match| rule(it).map(|it| it.group);
        let groups = |drops_final_slash: bool, may_respell: bool| {
            let fits = |it: &&Match| {
                it.drops_final_slash == drops_final_slash
                    && (may_respell || !it.is_respelled)
                    && rule(it).is_some_and(|rule| rule.methods.includes(method))
            };
            let all = Vec::from_iter(matches.iter().filter(fits).copied());
            Vec::from_iter(all.chunk_by(|one, next| group(one) == group(next)).map(<[_]>::to_vec))
        };
        let Some(last) = groups(false, false).into_iter().next() else { return Vec::new() };
        let counts = |gate: &Vec<Match>| {
            gate.first().and_then(group) <= last.first().and_then(group)
                && gate.iter().any(|it| last.iter().all(|own| own.position != it.position))
        };
        let others = [groups(false, true), groups(true, false), groups(true, true)];
        let mut gates = Vec::from_iter(others.into_iter().flatten().filter(counts));
        gates.push(last);
        gates
    }
}

/// A rule that may still match.
pub(crate) struct Alive {
    pub table: usize,
    pub position: usize,
    /// How far its pattern has come, and whether that took another spelling.
    pub progress: (usize, bool),
}

pub(crate) struct Walk<'w> {
    pub tables: &'w [&'w UrlTable],
    pub work: &'w Work,
    /// Whether a rule's expression reads a variable.
    pub reads: &'w dyn Fn(&UrlRule, &str) -> bool,
    /// Whether anything can come of these rules, which are all that may still match.
    pub matters: &'w dyn Fn(&[Alive]) -> bool,
    /// Whether to find all the rules that match as sent, and not the gates.
    pub wants_all: bool,
    /// For each table, the positions of the only rules that can matter, if that is known.
    pub followed: &'w [Vec<usize>],
}

impl Walk<'_> {
    pub fn run(&self, visit: &mut dyn FnMut(&Region<'_>) -> Result<(), Stop>) -> Result<(), Stop> {
        let allowed = |byte: &u8| self.tables.iter().any(|it| !it.firewall.refuses_escaped(*byte));
        let escapes = b"%/".iter().copied().filter(allowed).collect();
        let (mut alphabet, mut entries) =
            (Alphabet::new(escapes, !self.wants_all, self.work), Vec::new());
        for (table, own) in self.tables.iter().enumerate() {
            let all =
                self.followed.get(table).cloned().unwrap_or_else(|| (0..own.rules.len()).collect());
            for (position, rule) in all.into_iter().filter_map(|at| Some((at, own.rules.get(at)?)))
            {
                let tests = rule.pattern.segments.iter().map(|it| alphabet.test(it)).collect();
                let read =
                    captures::whole_segments(rule).filter(|(_, name)| (self.reads)(rule, name));
                let read = Vec::from_iter(read.map(|it| it.0));
                let is_plain =
                    |at| matches!(rule.pattern.segments.get(at), Some(Segment::Variable(_)));
                let is_loose = matches!(*read, [only] if is_plain(only))
                    && !rule.has_node(|it| it.as_constant().is_some());
                let pinned = if is_loose { Vec::new() } else { read.clone() };
                entries.push(Entry { table, position, rule, tests, read, pinned });
            }
        }
        let first = (0..entries.len()).map(|entry| Thread { entry, at: 0, is_respelled: false });
        let first = State { threads: self.settled(first.collect(), &entries), path: Vec::new() };
        let (mut waiting, mut seen) = (VecDeque::from([first]), HashSet::new());
        let mut followed = HashSet::new();
        while let Some(State { threads, path }) = waiting.pop_front() {
            let alive = threads.iter().filter_map(|it| {
                let entry = entries.get(it.entry)?;
                let progress = (it.at, it.is_respelled);
                Some(Alive { table: entry.table, position: entry.position, progress })
            });
            if !(self.matters)(&Vec::from_iter(alive)) {
                continue;
            }
            let mut by_test = HashMap::<Option<usize>, Vec<Thread>>::new();
            for thread in &threads {
                if let Some(test) = entries.get(thread.entry).and_then(|it| it.tests.get(thread.at))
                {
                    let at = thread.at + usize::from(test.is_some());
                    by_test.entry(*test).or_default().push(Thread { at, ..*thread });
                }
            }
            let after = |passed: &[(usize, bool)]| {
                let tests = passed.iter().map(|it| (Some(it.0), it.1)).chain([(None, false)]);
                let moved = tests.flat_map(|(test, respells)| {
                    let own = by_test.get(&test).into_iter().flatten();
                    own.map(move |it| Thread { is_respelled: it.is_respelled || respells, ..*it })
                });
                let next = self.settled(moved.collect(), &entries);
                self.work.spend(20 + 2 * next.len()).map(|()| next)
            };
            let mut show = |has_final_slash, readings: &[(&[Thread], bool)]| {
                let matches = self.matches(readings, &entries);
                let alive = threads.iter().filter_map(|it| entries.get(it.entry));
                let pinned = alive.flat_map(|it| it.pinned.iter().copied()).collect();
                let (tables, path) = (self.tables, &path);
                visit(&Region { tables, path, has_final_slash, matches, pinned })
            };
            let with_slash = after(&alphabet.passed_by_nothing())?;
            if path.is_empty() {
                show(true, &[(&with_slash, false)])?;
            } else {
                show(false, &[(&threads, false)])?;
                show(true, &[(&with_slash, false), (&threads, true)])?;
            }
            // States that differ only in patterns that have ended lead to the same ones.
            let mut open = threads.clone();
            open.retain(|it| entries.get(it.entry).is_some_and(|own| it.at < own.tests.len()));
            if !followed.insert(identity(&open, &path, &entries)) {
                continue;
            }
            for class in alphabet.classes(by_test.keys().flatten().copied().collect())?.iter() {
                let threads = after(&class.passed)?;
                let path = [path.as_slice(), std::slice::from_ref(class)].concat();
                if !threads.is_empty() && seen.insert(identity(&threads, &path, &entries)) {
                    self.work.spend(STEPS_PER_KEPT_THREAD * threads.len())?;
                    waiting.push_back(State { threads, path });
                }
            }
        }
        Ok(())
    }

    /// With the threads that skip a `**`, and without those that a sure match leaves no say.
    fn settled(&self, mut threads: Vec<Thread>, entries: &[Entry<'_>]) -> Vec<Thread> {
        let rest = |it: &Thread| {
            entries.get(it.entry).and_then(|own| own.rule.pattern.segments.get(it.at..))
        };
        let mut at = 0;
        while let Some(thread) = threads.get(at).copied() {
            if let Some([Segment::Deep(_), ..]) = rest(&thread) {
                threads.push(Thread { at: thread.at + 1, ..thread });
            }
            at += 1;
        }
        threads.sort_unstable();
        threads.dedup_by_key(|it| (it.entry, it.at));
        // The methods that earlier groups surely take, and those that the present one does.
        let (mut place, mut taken, mut taking) = (None, Methods::default(), Methods::default());
        threads.retain(|thread| {
            let Some(Entry { table, rule, .. }) = entries.get(thread.entry) else { return false };
            match place.replace((*table, rule.group)) {
                Some((own, _)) if own != *table => (taken, taking) = Default::default(),
                Some((_, group)) if group != rule.group => taken = taken.with(taking),
                _ => {}
            }
            if !thread.is_respelled && matches!(rest(thread), Some([Segment::Deep(_)])) {
                taking = taking.with(rule.methods);
            }
            self.wants_all || !taken.includes(rule.methods)
        });
        threads
    }

    fn matches(&self, readings: &[(&[Thread], bool)], entries: &[Entry<'_>]) -> Vec<Vec<Match>> {
        let mut all = vec![Vec::new(); self.tables.len()];
        for (threads, drops_final_slash) in readings.iter().copied() {
            for Thread { entry, at, is_respelled } in threads.iter().copied() {
                let Some(entry) = entries.get(entry).filter(|it| it.tests.len() == at) else {
                    continue;
                };
                let found = Match { position: entry.position, is_respelled, drops_final_slash };
                all.get_mut(entry.table).into_iter().for_each(|own| own.push(found));
            }
        }
        all
    }
}

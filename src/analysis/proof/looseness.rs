//! How the URL rules of one policy stand to each other.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;

use indexmap::IndexMap;
use spelguard_grammar::builtins::LevelTest;

use super::decisions::Decider;
use super::side::Side;
use crate::analysis::prover::{Scope, Session, Stop, Work, World};
use crate::analysis::routes::{Judge, Openness};
use crate::analysis::schema::Schema;
use crate::language::Authentication;
use crate::method::access::Stage;
use crate::policy::Draft;
use crate::policy::url::{Alive, UrlRule, Walk};

/// For each question that a finding asks of a whole policy.
pub(crate) const FINDING_LIMIT: usize = Work::LIMIT / 20;

/// Each set of rules that all match some path, with such a path.
pub(crate) type Meetings = IndexMap<Vec<usize>, String>;

/// Compares rules, which it knows by their positions. Several rules are one gate.
pub(crate) struct Looseness<'d> {
    draft: &'d Draft,
    side: OnceCell<Option<Side>>,
    work: Work,
    known: RefCell<HashMap<[Vec<&'d str>; 2], bool>>,
}

impl<'d> Looseness<'d> {
    pub fn new(draft: &'d Draft) -> Self {
        let (side, known) = Default::default();
        Self { draft, side, work: Work::new(FINDING_LIMIT), known }
    }

    fn anonymous(&self, gate: &[usize]) -> Openness {
        Judge::new(self.draft.engine(), Authentication::anonymous()).gate(&rules(self.draft, gate))
    }

    pub fn admits_anonymous(&self, rule: usize) -> bool {
        self.anonymous(&[rule]) == Openness::Open
    }

    /// False only if it is proved that whoever passes `wide` passes `narrow`.
    pub fn may_grant_more(&self, wide: &[usize], narrow: &[usize]) -> bool {
        let gates = [wide, narrow].map(|it| rules(self.draft, it));
        // In two patterns, one name may stand for different segments.
        let [one, other] =
            gates.each_ref().map(|all| all.first().map(|it| up_to_last_variable(it)));
        if one != other && gates.iter().all(|all| all.iter().any(|it| it.reads_path())) {
            return true;
        }
        let texts = |all: &Vec<&'d UrlRule>| {
            Vec::from_iter(all.iter().flat_map(|it| &it.checks.before).map(|it| &*it.text))
        };
        let key = gates.each_ref().map(texts);
        // The command lacks the voters for the application's own attributes.
        let is_known = |it: &&UrlRule| {
            self.draft.engine().require_known(Stage::Url, &it.checks.secured).is_ok()
        };
        let find = || {
            !gates.iter().flatten().all(is_known)
                || self.anonymous(wide) != Openness::Closed
                    && self.anonymous(narrow) != Openness::Open
                || self.admits_more_who_logged_in(wide, narrow).unwrap_or(true)
        };
        key[0] != key[1] && *self.known.borrow_mut().entry(key).or_insert_with(find)
    }

    fn admits_more_who_logged_in(&self, wide: &[usize], narrow: &[usize]) -> Result<bool, Stop> {
        self.work.spend(0)?;
        let side = self.side.get_or_init(|| Side::new(self.draft, Schema::new()).ok());
        let (side, schema) = (side.as_ref().ok_or_else(Work::stop)?, Schema::new());
        let mut world = World::new(&schema, &self.work);
        let [wide, narrow] = [wide, narrow].map(|gate| {
            Decider::new(side, &mut world, Scope::default()).gate(&rules(side.policy(), gate)).yes
        });
        let goal = [wide, !narrow, world.has_caller(), !world.level(LevelTest::Anonymous)];
        Session::new(&mut world, &goal)?.allows(&goal)
    }

    /// Whether it can matter which rule decides.
    pub fn may_differ(&self) -> bool {
        let (rules, texts) = (&self.draft.urls().rules, |it: &'d UrlRule| {
            it.checks.before.iter().map(|it| &it.text)
        });
        rules
            .iter()
            .zip(rules.iter().skip(1))
            .any(|(one, next)| one.reads_path() || texts(one).ne(texts(next)))
    }

    /// `None` if that takes too much work.
    pub fn meetings(&self) -> Option<Meetings> {
        let for_size = if self.may_differ() { 20_000 * self.draft.urls().rules.len() } else { 0 };
        let (work, all) = (Work::new(FINDING_LIMIT + for_size), RefCell::new(Meetings::new()));
        let (table, entries) = (self.draft.urls(), &self.draft.document().urls);
        let is_fallback = |it: &UrlRule| {
            it.pattern.matches_all() && entries.get(it.entry).is_some_and(|it| it.overlap.is_none())
        };
        // Rules that start differently each decide something, however costly they are to follow.
        let matters = &|alive: &[Alive]| {
            let mut left = Vec::from_iter(
                alive.iter().filter_map(|it| Some((it.position, table.rules.get(it.position)?))),
            );
            left.dedup_by_key(|it| it.0);
            while left.len() > 1 && left.pop_if(|it| is_fallback(it.1)).is_some() {}
            let mut starts = Vec::from_iter(
                left.iter().filter_map(|it| it.1.written.value.split(['*', '?', '{']).next()),
            );
            starts.sort_unstable();
            let may_meet =
                starts.iter().zip(starts.iter().skip(1)).any(|(one, next)| next.starts_with(one));
            let apart = left.iter().filter(|_| !may_meet).map(|it| (vec![it.0], String::new()));
            all.borrow_mut().extend(apart);
            may_meet
        };
        let walk = Walk {
            tables: &[table],
            work: &work,
            reads: &|_, _| false,
            matters,
            wants_all: true,
            followed: &[],
        };
        let walked = walk.run(&mut |region| {
            let matching = Vec::from_iter(region.matching(0));
            work.spend(10 * matching.len())?;
            let path = || format!("/{}", region.segments().join("/"));
            all.borrow_mut().entry(matching).or_insert_with(path);
            Ok(())
        });
        walked.ok().map(|()| all.take())
    }
}

fn rules<'d>(draft: &'d Draft, positions: &[usize]) -> Vec<&'d UrlRule> {
    positions.iter().filter_map(|at| draft.urls().rules.get(*at)).collect()
}

/// The part of a pattern that fixes where its variables stand.
fn up_to_last_variable(rule: &UrlRule) -> &str {
    let whole = rule.written.value.as_str();
    let end = whole.rfind('}').and_then(|at| Some(at + whole.get(at..)?.find('/')?));
    end.and_then(|at| whole.get(..at)).filter(|it| !it.contains("**")).unwrap_or(whole)
}

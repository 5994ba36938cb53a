//! Finds the rules that a request must pass.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::firewall::{Firewall, Methods};
use super::index::{Index, Positions};
use super::path::{Division, NormalPath, segments};
use super::pattern::Fit;
use super::{RoutePaths, UrlPattern};
use crate::analysis::schema::Part;
use crate::diagnostic::Placed;
use crate::error::Error;
use crate::language::{Input, Kind, Node};
use crate::method::access::checks::Checks;

/// One pattern of a `[[url]]` table, or one line of a `.properties` file.
pub(crate) struct UrlRule {
    pub pattern: UrlPattern,
    pub written: Placed,
    /// The position of its table or line among the policy's.
    pub entry: usize,
    pub methods: Methods,
    /// Rules of one group have no order among themselves, and pool their attributes.
    pub group: usize,
    pub checks: Arc<Checks>,
}

impl UrlRule {
    /// Whether any node of its rule passes the test.
    pub(super) fn has_node(&self, test: impl Fn(&Node<'_>) -> bool) -> bool {
        let mut found = false;
        for own in self.checks.rules_before() {
            own.root().visit(&mut |node, _| found |= test(node));
        }
        found
    }

    /// Whether its rule reads a variable of its pattern.
    pub fn reads_path(&self) -> bool {
        let is_own = |name: &str| self.pattern.names().any(|it| it == name);
        self.has_node(
            |it| matches!(&it.kind, Kind::Input(Input::Variable(name, _)) if is_own(name)),
        )
    }
}

pub(crate) struct UrlTable {
    pub firewall: Firewall,
    pub rules: Vec<UrlRule>,
    index: Index,
    pub(super) unmatched: Checks,
    /// Whether any rule reads `request`.
    #[cfg_attr(not(feature = "tower"), expect(dead_code, reason = "only the layer gathers it"))]
    pub reads_request: bool,
    /// Only the rule of an invariant does.
    pub sees_results: bool,
}

/// The rules of one group that match a request, and how its path was read for that.
pub(crate) struct Gate {
    pub rules: Positions,
    pub(super) division: Division,
    pub(super) fit: Fit,
}

/// All that a request must pass, in order. A gate without rules denies.
pub(crate) type Gates = SmallVec<[Gate; 1]>;

impl UrlTable {
    pub fn new(
        firewall: Firewall,
        rules: Vec<UrlRule>,
        unmatched: Checks,
        reads_request: bool,
    ) -> Self {
        let index = Index::new(rules.iter().map(|rule| &rule.pattern));
        Self { firewall, rules, index, unmatched, reads_request, sees_results: false }
    }

    /// The positions, in order, of the rules that may cover this pattern.
    pub fn wider_than(&self, pattern: &UrlPattern) -> Positions {
        self.index.wider_than(pattern)
    }

    /// The positions of the rules that may match a path which the pattern does.
    pub fn beside(&self, pattern: &UrlPattern) -> Positions {
        let start = pattern
            .literals()
            .zip(0..)
            .take_while(|((at, text), next)| at == next && !text.is_empty());
        let start = start.map(|((_, text), _)| Part::Literal(text.into()));
        self.index.meeting(&Vec::from_iter(start.chain([Part::More])))
    }

    /// The positions of the first rules that match the path as it is, and its segments.
    pub fn as_sent(&self, path: &NormalPath<'_>) -> (Positions, Vec<String>) {
        let segments =
            path.segments(Division::default()).iter().map(|it| (*it).to_owned()).collect();
        (self.gates(path).pop().map(|it| it.rules).unwrap_or_default(), segments)
    }

    /// In order, the rules that may match one of a route's paths in some spelling.
    pub fn meeting(&self, paths: &RoutePaths) -> impl Iterator<Item = &UrlRule> + use<'_> {
        self.index.meeting(&paths.0).into_iter().filter_map(|at| self.rules.get(at))
    }

    /// The positions of the rules that an entry has become.
    pub fn positions_of(&self, entry: usize) -> Range<usize> {
        let start_of = |entry| self.rules.partition_point(|rule| rule.entry < entry);
        start_of(entry)..start_of(entry + 1)
    }

    pub fn rules_of<'t>(&'t self, gate: &Gate) -> impl Iterator<Item = &'t UrlRule> {
        gate.rules.iter().filter_map(|at| self.rules.get(*at))
    }

    /// The first pattern with such a variable that matches the path, for whichever method.
    pub fn capturing(
        &self,
        path: &NormalPath<'_>,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Option<&str> {
        let mut divisions = [Division::default()].into_iter().chain(path.other_divisions());
        divisions.find_map(|division| {
            let segments = path.segments(division);
            let mut rules =
                self.index.candidates(&segments).into_iter().filter_map(|at| self.rules.get(at));
            let fits = |it: &UrlRule| {
                [Fit::Exact, Fit::Respelled]
                    .into_iter()
                    .any(|fit| it.pattern.matches(&segments, fit))
            };
            rules
                .find(|it| it.pattern.names().any(&is_wanted) && fits(it))
                .map(|it| &*it.written.value)
        })
    }

    /// The first rule of the gate that refused or, if none did, of the last.
    pub fn deciding(&self, gates: &Gates, refusing: Option<usize>) -> Option<&UrlRule> {
        self.rules_of(refusing.map_or(gates.last(), |at| gates.get(at))?).next()
    }

    fn group_of(&self, position: usize) -> Option<usize> {
        self.rules.get(position).map(|rule| rule.group)
    }

    /// The candidates that match, by group and in order.
    fn matching<'t>(
        &'t self,
        candidates: &'t [usize],
        method: Methods,
        (path, fit): (&'t [&str], Fit),
    ) -> impl Iterator<Item = Positions> + 't {
        let applies = move |position: &usize| {
            let rule = self.rules.get(*position);
            rule.is_some_and(|it| it.methods.includes(method) && it.pattern.matches(path, fit))
        };
        let groups = candidates.chunk_by(|one, next| self.group_of(*one) == self.group_of(*next));
        groups
            .map(move |group| group.iter().copied().filter(applies).collect::<Positions>())
            .filter(|rules| !rules.is_empty())
    }

    /// The last gate has the first rules that match the path as it is. Before it stand all the
    /// earlier rules that match it as a handler might read it: divided in another way, or with its
    /// numbers and UUIDs in another spelling. With an escaped slash as a real one it is another path,
    /// whose own rules count wherever they stand. So another reading can only refuse.
    pub fn gates(&self, path: &NormalPath<'_>) -> Gates {
        let (as_sent, mut gates) = (Division::default(), Gates::new());
        let segments = path.segments(as_sent);
        let candidates = self.index.candidates(&segments);
        let own = self.matching(&candidates, path.method, (&segments, Fit::Exact)).next();
        let own = own.unwrap_or_default();
        let own_group = own.first().and_then(|first| self.group_of(*first));

        let mut add = |division: Division, segments: &[&str], candidates: &[usize], fit| {
            let is_split = division.splits_escapes() && own_group.is_some();
            let deciding = is_split
                .then(|| self.matching(candidates, path.method, (segments, Fit::Exact)).next());
            let last_group =
                own_group.max(deciding.flatten().and_then(|it| self.group_of(*it.first()?)));
            let count = candidates.partition_point(|it| self.group_of(*it) <= last_group);
            let earlier = candidates.get(..count).unwrap_or_default();
            let is_other = |rule: &usize| {
                own.binary_search(rule).is_err()
                    || is_split && self.rules.get(*rule).is_some_and(UrlRule::reads_path)
            };
            if !earlier.iter().any(is_other) {
                return;
            }
            for rules in self.matching(earlier, path.method, (segments, fit)) {
                let is_known = |gate: &Gate| gate.division == division && gate.rules == rules;
                if rules.iter().any(is_other) && !gates.iter().any(is_known) {
                    gates.push(Gate { rules, division, fit });
                }
            }
        };
        add(as_sent, &segments, &candidates, Fit::Respelled);
        if path.has_other_divisions() {
            for division in path.other_divisions() {
                let segments = path.segments(division);
                let candidates = self.index.candidates(&segments);
                add(division, &segments, &candidates, Fit::Exact);
                add(division, &segments, &candidates, Fit::Respelled);
            }
        }
        gates.push(Gate { rules: own, division: as_sent, fit: Fit::Exact });
        gates
    }

    /// Whether a rule stands before `other` that does not match `path`.
    #[cfg(feature = "actix")]
    pub fn has_own_rule(&self, other: &NormalPath<'_>, path: &NormalPath<'_>) -> bool {
        let (segments, gates) = (path.segments(Division::default()), self.gates(other));
        let of_other = gates.iter().filter(|gate| gate.division == Division::default());
        let mut rules = of_other.flat_map(|gate| self.rules_of(gate));
        rules.any(|rule| !rule.pattern.matches(&segments, Fit::Respelled))
    }

    /// Refuses a path that a router which does not decode would send elsewhere than the policy.
    pub fn check_spelling(&self, gates: &Gates, path: &NormalPath<'_>) -> Result<(), Error> {
        if !path.has_escapes() {
            return Ok(());
        }
        let is_read_alike = path.as_routed().is_none_or(|routed| {
            let is_routed =
                |gate: &&Gate| gate.fit == Fit::Exact && !gate.division.splits_escapes();
            gates.iter().filter(is_routed).all(|gate| {
                let routed = gate.division.shorten(segments(&routed));
                self.rules_of(gate).all(|rule| rule.pattern.matches(&routed, Fit::LiteralsOnly))
            })
        });
        let sent = path.segments(Division::default());
        let mut deciding = gates.last().into_iter().flat_map(|gate| self.rules_of(gate));
        if !path.decoded.is_ascii()
            && !deciding.all(|it| it.pattern.matches(&sent, Fit::AlsoInUnicode))
        {
            return Err(Error::input(
                "the request's path matches its rule only in ASCII, and a route may not",
            ));
        }
        if is_read_alike && !path.escapes_plain_characters() {
            return Ok(());
        }
        Err(Error::input("the request's path escapes characters that a route would not"))
    }
}

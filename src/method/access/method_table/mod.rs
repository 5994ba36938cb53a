//! A policy's method rules, found by a function's name.

mod index;

use spelguard_grammar::names::fits_pattern as fits;

pub(crate) use self::index::PatternIndex;
use super::checks::Written;
use crate::error::{Error, Result};

/// `Type.method`, where `*` stands for any text in either part.
#[derive(Clone, Debug, Default)]
pub(crate) struct MethodPattern {
    parts: [Box<str>; 2],
}

/// Whether some text fits both.
fn overlap(one: &str, other: &str) -> bool {
    let ends = |pattern| Some((str::split_once(pattern, '*')?.0, pattern.rsplit_once('*')?.1));
    match (ends(one), ends(other)) {
        (Some((start, end)), Some((other_start, other_end))) => {
            (start.starts_with(other_start) || other_start.starts_with(start))
                && (end.ends_with(other_end) || other_end.ends_with(end))
        }
        _ => fits(one, other) || fits(other, one),
    }
}

#[cfg_attr(not(feature = "policy"), expect(dead_code, reason = "only policies have method rules"))]
impl MethodPattern {
    pub fn new(text: &str) -> Result<Self> {
        let is_usable = |c: char| c.is_alphanumeric() || "_.*$:-".contains(c);
        match text.rsplit_once('.') {
            Some((owner, method))
                if !owner.is_empty() && !method.is_empty() && text.chars().all(is_usable) =>
            {
                Ok(Self { parts: [owner.into(), method.into()] })
            }
            _ => Err(Error::input(format!("`{text}` is no method pattern")).advise(
                "write `Type.method`, with `*` for any text; a URL pattern starts with `/`",
            )),
        }
    }

    /// Whether some name matches both.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.parts.iter().zip(&other.parts).all(|(a, b)| overlap(a, b))
    }
}

impl MethodPattern {
    /// The type and the method.
    pub fn parts(&self) -> [&str; 2] {
        self.parts.each_ref().map(|part| &**part)
    }

    pub fn matches(&self, name: &str) -> bool {
        let [owner, method] = &self.parts;
        name.rsplit_once('.').is_some_and(|(a, b)| fits(owner, a) && fits(method, b))
    }

    /// An exact name beats any wildcard, and then the longer pattern wins.
    pub fn rank(&self) -> (bool, usize) {
        let is_exact = self.parts.iter().all(|part| !part.contains('*'));
        (is_exact, self.parts.iter().map(|part| part.chars().count()).sum())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct MethodTable {
    /// In the order in which they were written.
    pub rules: Vec<(MethodPattern, Written)>,
    /// For each rule.
    pub waivers: Vec<Vec<crate::Code>>,
    index: PatternIndex,
}

impl MethodTable {
    #[cfg_attr(not(feature = "policy"), allow(dead_code, reason = "only policies have them"))]
    pub fn new(rules: Vec<(MethodPattern, Written)>, waivers: Vec<Vec<crate::Code>>) -> Self {
        let mut index = PatternIndex::default();
        for (position, (pattern, _)) in rules.iter().enumerate() {
            index.add(pattern.parts(), position);
        }
        Self { rules, waivers, index }
    }

    /// The patterns that match some name which this one does. They may repeat.
    #[cfg(feature = "policy")]
    pub fn overlapping(&self, pattern: &MethodPattern) -> Vec<&MethodPattern> {
        let all =
            self.index.candidates(pattern.parts()).filter_map(|at| Some(&self.rules.get(at)?.0));
        all.filter(|it| it.overlaps(pattern)).collect()
    }

    /// The most specific rule and its position. A tie goes to the later.
    pub fn find(&self, name: &str) -> Option<(usize, &Written)> {
        let candidates = self.index.candidates(name.rsplit_once('.')?.into());
        candidates
            .filter_map(|at| Some((at, self.rules.get(at)?)))
            .filter(|(_, (pattern, _))| pattern.matches(name))
            .max_by_key(|(at, (pattern, _))| (pattern.rank(), *at))
            .map(|(at, (_, written))| (at, written))
    }
}

//! The regular expressions of a policy's patterns, in little memory.
//!
//! With all its matchers, one such as `[^.]{1,255}` takes most of a megabyte. So each is compiled
//! once for the policy, and once they have taken their share, a large one gets only the slow matcher.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;
use regex_automata::Input;
use regex_automata::meta::{self, Regex};
use regex_automata::nfa::thompson;

use super::syntax::bad;
use crate::error::Result;

const LARGEST: usize = 1 << 20;
const MODEST: usize = 96 << 10;
const SMALL: usize = 4 << 10;
/// The bytes that large expressions may take for their fast matchers.
const SHARE: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct Regexes {
    by_source: HashMap<String, Arc<SharedRegex>>,
    spent: usize,
}

/// Matches whole texts.
pub(super) struct SharedRegex {
    regex: Regex,
    /// A slow one keeps no working memory between searches either.
    is_fast: bool,
    /// The same source has the same number.
    pub number: usize,
    pub source: Box<str>,
    /// Whether it has an anchor or a word boundary.
    pub looks_around: bool,
}

impl Regexes {
    pub(super) fn get(&mut self, source: &str) -> Result<Arc<SharedRegex>> {
        if let Some(known) = self.by_source.get(source) {
            return Ok(Arc::clone(known));
        }
        let compiled = self.compile(source);
        let shared = Arc::new(compiled.ok_or_else(|| bad("its regular expression is too large"))?);
        self.by_source.insert(source.to_owned(), Arc::clone(&shared));
        Ok(shared)
    }

    /// Fails on one that would be dear to prove anything about, such as `\w{1,64}` in Unicode.
    pub(super) fn require_modest(&self, source: &str) -> Result<()> {
        let config = thompson::Config::new().nfa_size_limit(Some(MODEST));
        let is_modest = self.by_source.contains_key(source)
            || thompson::Compiler::new().configure(config).build(source).is_ok();
        is_modest.then_some(()).ok_or_else(|| bad("its regular expression is too large"))
    }

    fn compile(&mut self, source: &str) -> Option<SharedRegex> {
        use regex_syntax::hir::{Hir, Look};

        let tree = regex_syntax::parse(source).ok()?;
        let looks_around = !tree.properties().look_set().is_empty();
        let whole = Hir::concat(vec![Hir::look(Look::Start), tree, Hir::look(Look::End)]);
        let build = |config: meta::Config| {
            let config = config.nfa_size_limit(Some(LARGEST));
            Regex::builder().configure(config).build_from_hir(&whole).ok()
        };
        let slow = build(Regex::config().onepass(false).hybrid(false).dfa(false).backtrack(false))?;
        let is_small = slow.memory_usage() <= SMALL;
        let fast = (is_small || self.spent < SHARE).then(|| build(Regex::config().dfa(false)));
        let fast = fast.flatten();
        self.spent += fast.as_ref().filter(|_| !is_small).map_or(0, Regex::memory_usage);
        Some(SharedRegex {
            is_fast: fast.is_some(),
            regex: fast.unwrap_or(slow),
            number: self.by_source.len(),
            source: source.into(),
            looks_around,
        })
    }
}

impl SharedRegex {
    pub fn is_match(&self, text: &str) -> bool {
        if self.is_fast {
            return self.regex.is_match(text);
        }
        self.regex.search_half_with(&mut self.regex.create_cache(), &Input::new(text)).is_some()
    }

    /// Where each group stands in a text that matches.
    pub fn groups(&self, text: &str) -> impl Iterator<Item = Option<Range<usize>>> + use<> {
        let (input, mut found) = (Input::new(text), self.regex.create_captures());
        if self.is_fast {
            self.regex.search_captures(&input, &mut found);
        } else {
            self.regex.search_captures_with(&mut self.regex.create_cache(), &input, &mut found);
        }
        (1..self.regex.captures_len()).map(move |at| Some(found.get_group(at)?.range()))
    }
}

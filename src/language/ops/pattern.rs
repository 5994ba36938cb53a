//! Regular expressions, in Java's syntax and in linear time.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use quick_cache::Weighter;
use regex::{Regex, RegexBuilder};
use regex_syntax::hir::{Hir, HirKind};
use spelguard_grammar::java_regex;

use super::Tools;
use crate::error::{Error, ErrorKind, Result};
use crate::language::limits::{Budget, text_steps};

/// Sizes to try in turn, which tells roughly what a compiled pattern weighs.
const SIZES: [usize; 3] = [16 << 10, 128 << 10, 2 << 20];

/// What the cache may weigh, however few patterns that is.
const CACHE_BYTES: usize = 32 << 20;

/// With so low an estimate, the cache does not split its capacity into shards, each of which
/// might be too small for a pattern.
const EXPECTED_PATTERNS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    /// The whole text must match.
    Match,
    /// It finds separators.
    Split,
}

pub(crate) struct Pattern {
    regex: Regex,
    /// The most characters that it can be in the middle of at once: the work for each byte.
    width: usize,
    /// Whether its matches are so short that a search barely looks past the one that it finds.
    is_short: bool,
    pub bytes: usize,
}

impl Pattern {
    /// A bad pattern is an error of the given `kind`.
    pub fn new(java: &str, purpose: Purpose, longest: usize, kind: ErrorKind) -> Result<Self> {
        if java.chars().nth(longest).is_some() {
            let message = format!("a regular expression is longer than {longest} characters");
            return Err(Error::limit(message));
        }
        let invalid =
            |reason: String| Error::new(kind, format!("invalid regular expression: {reason}"));
        let translated = match purpose {
            Purpose::Match => java_regex::translate(java),
            Purpose::Split => java_regex::translate_for_search(java),
        };
        let translated = translated.map_err(|error| invalid(error.reason))?.pattern;
        let tree =
            regex_syntax::parse(&translated).map_err(|_| invalid("it nests too deeply".into()))?;
        let source = match purpose {
            Purpose::Match => format!(r"\A(?:{translated})\z"),
            Purpose::Split => translated,
        };
        let (regex, bytes) = build(&source)?;
        let is_short = tree.properties().maximum_len().is_some_and(|longest| longest <= 16);
        Ok(Self { regex, width: width(&tree), is_short, bytes })
    }

    fn charge(&self, text: &str, budget: &mut Budget<'_>) -> Result<()> {
        budget.work(text_steps(text.len().saturating_mul(self.width + 1)))
    }

    pub fn matches(&self, text: &str, budget: &mut Budget<'_>) -> Result<bool> {
        self.charge(text, budget)?;
        Ok(self.regex.is_match(text))
    }

    /// Java's `split`: a positive `limit` is the most parts, and 0 drops empty parts at the end.
    pub fn split<'t>(
        &self,
        text: &'t str,
        limit: i64,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<&'t str>> {
        self.charge(text, budget)?;
        let most = usize::try_from(limit).ok().filter(|most| *most > 0).unwrap_or(usize::MAX);
        let (mut parts, mut part_start, mut from) = (Vec::new(), 0, 0);
        while parts.len() + 1 < most && from <= text.len() {
            // Each search may read to the end, which makes splitting quadratic at worst.
            let unread = if self.is_short { 0 } else { text.len() - from };
            budget.work(1 + text_steps(unread.saturating_mul(self.width)) / 16)?;
            let Some(found) = self.regex.find_at(text, from) else { break };
            if found.end() > 0 {
                parts.push(text.get(part_start..found.start()).unwrap_or_default());
                part_start = found.end();
            }
            from = found.end();
            if found.is_empty() {
                from +=
                    text.get(from..).and_then(|rest| rest.chars().next()).map_or(1, char::len_utf8);
            }
        }
        let was_split = !parts.is_empty();
        parts.push(text.get(part_start..).unwrap_or_default());
        while was_split && limit == 0 && parts.pop_if(|part| part.is_empty()).is_some() {}
        Ok(parts)
    }
}

/// Compiles a pattern in the `regex` crate's syntax, and gives a bound on its size.
pub(crate) fn build(source: &str) -> Result<(Regex, usize)> {
    let within =
        |size| RegexBuilder::new(source).size_limit(size).dfa_size_limit(size.max(1 << 18)).build();
    SIZES.into_iter().find_map(|size| Some((within(size).ok()?, size))).ok_or_else(|| {
        Error::limit("a regular expression is too large to compile")
            .advise("lower its counts, or test the length with `length()`")
    })
}

fn width(tree: &Hir) -> usize {
    match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => 0,
        HirKind::Literal(literal) => literal.0.len(),
        HirKind::Class(_) => 1,
        HirKind::Capture(group) => width(&group.sub),
        HirKind::Repetition(repeated) => {
            let copies = repeated.max.unwrap_or(repeated.min).max(1);
            width(&repeated.sub).saturating_mul(copies as usize)
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            parts.iter().map(width).fold(0, usize::saturating_add)
        }
    }
}

type Key = (Purpose, String);

/// Compiled forms of the patterns that are not literals. Most engines have none, so it is made
/// on first use.
#[derive(Default)]
pub(crate) struct Cache(OnceLock<quick_cache::sync::Cache<Key, Arc<Pattern>, AtLeast>>);

/// Weighs a pattern by its bytes, but at least this much, so that one capacity bounds both the
/// size of the cache and the number of its patterns.
#[derive(Clone)]
struct AtLeast(usize);

impl Weighter<Key, Arc<Pattern>> for AtLeast {
    fn weight(&self, _: &Key, pattern: &Arc<Pattern>) -> u64 {
        pattern.bytes.max(self.0) as u64
    }
}

/// The compiled form of a pattern that a rule computed.
pub(super) fn cached(java: &str, purpose: Purpose, tools: &mut Tools<'_>) -> Result<Arc<Pattern>> {
    let limits = &tools.settings.limits;
    let cache = tools.settings.patterns.0.get_or_init(|| {
        // One pattern more than the limit must not fit.
        let least = AtLeast(CACHE_BYTES / limits.regex_cache.saturating_add(1) + 1);
        quick_cache::sync::Cache::with_weighter(EXPECTED_PATTERNS, CACHE_BYTES as u64, least)
    });
    tools.budget.read_text(java)?;
    let key = (purpose, java.to_owned());
    if let Some(pattern) = cache.get(&key) {
        return Ok(pattern);
    }
    let pattern = Arc::new(Pattern::new(java, purpose, limits.regex_length, ErrorKind::Eval)?);
    tools.budget.work(pattern.bytes / 32)?;
    cache.insert(key, Arc::clone(&pattern));
    Ok(pattern)
}

/// The pattern that was compiled with the rule, or else the one that `java` holds.
pub(super) fn resolve<'p>(
    literal: Option<&'p Arc<Pattern>>,
    java: &crate::Value<'_>,
    purpose: Purpose,
    tools: &mut Tools<'_>,
) -> Result<Cow<'p, Arc<Pattern>>> {
    match literal {
        // Counting references would make threads wait for each other.
        Some(pattern) => Ok(Cow::Borrowed(pattern)),
        None => cached(super::text_argument(java)?, purpose, tools).map(Cow::Owned),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::ops::Settings;

    #[test]
    fn the_cache_keeps_as_many_patterns_as_its_limit() {
        for limit in [0, 1, 2, 40, usize::MAX] {
            let mut settings = Settings::default();
            settings.limits.regex_cache = limit;
            for number in 0..50 {
                cached(&number.to_string(), Purpose::Match, &mut Tools::new(&settings)).unwrap();
            }
            assert_eq!(settings.patterns.0.get().unwrap().len(), limit.min(50));
        }
    }
}

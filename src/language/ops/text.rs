//! The methods of text. Positions count Unicode scalar values.

use spelguard_grammar::builtins::Method;

use super::pattern::{self, Purpose};
use super::{
    Found, MethodCall, Tools, compare, integer_argument, position_value, text_argument, text_order,
};
use crate::error::{Error, Result};
use crate::language::{Budget, Built, Repr, Spare, Text, Value, View, same_text, text_steps};

pub(super) fn call<'a>(call: MethodCall<'_, 'a>, tools: &mut Tools<'_>) -> Found<'a> {
    let MethodCall { receiver, member, args } = call;
    let (View::Text(origin, text), Some(method)) = (receiver.view(), member.method) else {
        return Ok(None);
    };
    if method != Method::IsEmpty {
        tools.budget.read_text(text)?;
    }
    let budget = &mut tools.budget;
    args.iter().filter_map(Value::as_str).try_for_each(|argument| budget.read_text(argument))?;
    // The second argument of the methods that may have one.
    let second = || args.get(1).map(integer_argument).transpose();
    Ok(Some(match (method, args) {
        (Method::Length, []) => text.chars().count().into(),
        (Method::IsEmpty, []) => text.is_empty().into(),
        (Method::IsBlank, []) => text.chars().all(is_java_whitespace).into(),
        (Method::GetAuthority, []) if origin == Text::Authority => {
            part(receiver, budget, |text| Ok(text))?
        }
        (Method::Name, []) if matches!(origin, Text::Variant(_)) => {
            part(receiver, budget, |text| Ok(text))?
        }
        (Method::Trim | Method::Strip, []) if receiver.view().is_anonymous() => receiver.clone(),
        (Method::Trim, []) => part(receiver, budget, |text| Ok(text.trim_matches(|c| c <= ' ')))?,
        (Method::Strip, []) => {
            part(receiver, budget, |text| Ok(text.trim_matches(is_java_whitespace)))?
        }
        (Method::ToLowerCase, []) => recased(origin, text, str::to_lowercase, budget)?,
        (Method::ToUpperCase, []) => recased(origin, text, str::to_uppercase, budget)?,
        (Method::Contains, [other]) if origin == Text::Words => {
            has_word(text, text_argument(other)?)?.into()
        }
        (Method::Contains | Method::StartsWith | Method::EndsWith, [other]) => {
            has_part(method, text, text_argument(other)?).into()
        }
        (Method::StartsWith, [prefix, from]) => {
            let (prefix, rest) = (text_argument(prefix)?, skip(text, integer_argument(from)?));
            rest.is_some_and(|rest| rest.starts_with(prefix)).into()
        }
        (Method::EqualsIgnoreCase, [other]) if other.is_null() => false.into(),
        (Method::EqualsIgnoreCase, [other]) => {
            let is_same =
                text.chars().map(fold_case).eq(text_argument(other)?.chars().map(fold_case));
            (is_same && matches!(other.view(), View::Text(own, _) if origin.may_equal(own))).into()
        }
        (Method::CompareTo, [argument]) => {
            let other = text_argument(argument)?;
            match compare::distance(receiver.view(), argument.view())? {
                Some(distance) => distance.into(),
                None => text_order::order(text, other).map(|_| difference(text, other))?.into(),
            }
        }
        (Method::CharAt, [position]) => character(receiver, position, budget)?,
        (Method::Substring, [start] | [start, _]) => {
            substring(receiver, integer_argument(start)?, second()?, budget)?
        }
        (Method::IndexOf, [needle] | [needle, _]) => {
            index_of(text, text_argument(needle)?, second()?.unwrap_or(0))
        }
        (Method::LastIndexOf, [needle] | [needle, _]) => {
            last_index_of(text, text_argument(needle)?, second()?.unwrap_or(i64::MAX))
        }
        (Method::Concat, [other]) => {
            let other = text_argument(other)?;
            budget.allocate(text.len() + other.len())?;
            [text, other].concat().into()
        }
        (Method::Replace, [old, new]) => {
            replace(text, text_argument(old)?, text_argument(new)?, budget)?
        }
        (Method::Matches, [java]) => {
            let pattern = pattern::resolve(member.pattern.as_ref(), java, Purpose::Match, tools)?;
            pattern.matches(text, &mut tools.budget)?.into()
        }
        (Method::Split, [java] | [java, _]) => {
            let limit = second()?.unwrap_or(0);
            let pattern = pattern::resolve(member.pattern.as_ref(), java, Purpose::Split, tools)?;
            let parts = pattern.split(text, limit, &mut tools.budget)?;
            tools.budget.allocate(text.len() + parts.len() * super::collection::BUILT_SIZE)?;
            parts.into_iter().map(str::to_owned).collect()
        }
        _ => return Ok(None),
    }))
}

/// What [`call`] or `equals` gives for two plain texts, and the steps that it took.
#[inline]
pub(super) fn test_simple(method: Method, text: &str, other: &str) -> Option<(bool, usize)> {
    let holds = match method {
        Method::Equals => return Some((same_text(text, other), text_steps(text.len()))),
        Method::EqualsIgnoreCase if !(text.is_ascii() && other.is_ascii()) => return None,
        Method::EqualsIgnoreCase => text.eq_ignore_ascii_case(other),
        _ => has_part(method, text, other),
    };
    Some((holds, text_steps(text.len()) + text_steps(other.len())))
}

/// What [`call`] gives for a method without arguments that takes no steps.
#[inline]
pub(super) fn measure(method: Method, text: &str) -> Option<Value<'static>> {
    match method {
        Method::IsEmpty => Some(text.is_empty().into()),
        Method::Length if text_steps(text.len()) > 0 => None,
        Method::Length => {
            Some(if text.is_ascii() { text.len() } else { text.chars().count() }.into())
        }
        _ => None,
    }
}

/// `toLowerCase()` or `toUpperCase()` of ASCII, as [`call`] gives it.
pub(super) fn recased_ascii<'a>(
    method: Method,
    text: &str,
    budget: &mut Budget<'_>,
    spare: &mut Spare<'a>,
) -> Result<Value<'a>> {
    budget.read_text(text)?;
    budget.allocate(text.len())?;
    let mut recased = spare.text();
    recased.push(text);
    if method == Method::ToLowerCase {
        recased.text().make_ascii_lowercase()
    } else {
        recased.text().make_ascii_uppercase()
    }
    Ok(recased.finish())
}

/// `startsWith`, `endsWith` or else `contains`.
#[inline]
pub(crate) fn has_part(method: Method, text: &str, part: &str) -> bool {
    match method {
        Method::StartsWith => text.get(..part.len()).is_some_and(|it| same_text(it, part)),
        Method::EndsWith => text
            .len()
            .checked_sub(part.len())
            .and_then(|at| text.get(at..))
            .is_some_and(|it| same_text(it, part)),
        // Setting up the library's search takes longer than this does on short text.
        _ if text.len() < 32 && !part.is_empty() => {
            let part = part.as_bytes();
            text.as_bytes()
                .windows(part.len())
                .any(|it| it.first() == part.first() && it.last() == part.last() && it == part)
        }
        _ => text.contains(part),
    }
}

/// Either answer could grant where `admin` is only a part of `admin_view`.
fn has_word(words: &str, word: &str) -> Result<bool> {
    let is_whole = words.split(' ').any(|it| it == word);
    if !is_whole && words.contains(word) {
        return Err(Error::eval("`contains` finds only a part of a scope or an audience")
            .advise("write `hasAuthority('SCOPE_…')`, or `principal.audience.contains(…)`"));
    }
    Ok(is_whole)
}

/// A part of the receiver, borrowed if the receiver is.
fn part<'a>(
    receiver: &Value<'a>,
    budget: &mut Budget<'_>,
    choose: impl FnOnce(&str) -> Result<&str>,
) -> Result<Value<'a>> {
    if let Repr::Plain(View::Text(_, text)) = receiver.0 {
        return choose(text).map(Value::from);
    }
    let chosen = choose(text_argument(receiver)?)?;
    budget.allocate(chosen.len())?;
    Ok(chosen.to_owned().into())
}

/// The text after `count` characters, if it has that many.
fn skip(text: &str, count: i64) -> Option<&str> {
    let mut rest = text.chars();
    match usize::try_from(count).ok()?.checked_sub(1) {
        Some(last) => rest.nth(last).map(|_| rest.as_str()),
        None => Some(text),
    }
}

fn substring<'a>(
    receiver: &Value<'a>,
    start: i64,
    end: Option<i64>,
    budget: &mut Budget<'_>,
) -> Result<Value<'a>> {
    part(receiver, budget, |text| {
        let chosen = skip(text, start).and_then(|rest| match end {
            Some(end) => rest.get(..rest.len() - skip(rest, end.checked_sub(start)?)?.len()),
            None => Some(rest),
        });
        chosen.ok_or_else(|| Error::eval("the position is outside the text"))
    })
}

pub(super) fn character<'a>(
    receiver: &Value<'a>,
    position: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<Value<'a>> {
    let position = integer_argument(position)?;
    substring(receiver, position, Some(position.saturating_add(1)), budget)
}

fn position_in(text: &str, byte: Option<usize>) -> Value<'static> {
    position_value(byte.and_then(|byte| text.get(..byte)).map(|before| before.chars().count()))
}

fn index_of(text: &str, needle: &str, from: i64) -> Value<'static> {
    let rest = skip(text, from.max(0)).unwrap_or_default();
    position_in(text, rest.find(needle).map(|byte| byte + text.len() - rest.len()))
}

fn last_index_of(text: &str, needle: &str, from: i64) -> Value<'static> {
    let reach = from.saturating_add(count(needle));
    let end = text.len() - skip(text, reach).map_or(0, str::len);
    position_in(text, text.get(..end).filter(|_| from >= 0).and_then(|head| head.rfind(needle)))
}

fn count(text: &str) -> i64 {
    text.chars().count().try_into().unwrap_or(i64::MAX)
}

/// Java's `compareTo`: the first difference between characters, or else between lengths.
fn difference(left: &str, right: &str) -> i64 {
    match left.chars().zip(right.chars()).find(|(left, right)| left != right) {
        Some((left, right)) => i64::from(u32::from(left)) - i64::from(u32::from(right)),
        None => count(left) - count(right),
    }
}

/// The anonymous caller's name stays that, so that it equals no data in any case.
fn recased(
    origin: Text,
    text: &str,
    recase: fn(&str) -> String,
    budget: &mut Budget<'_>,
) -> Result<Value<'static>> {
    budget.allocate(text.len())?;
    let recased = recase(text);
    budget.allocate(recased.len().saturating_sub(text.len()))?;
    Ok(Value::built(Built::Text(if origin.is_anonymous() { origin } else { Text::Plain }, recased)))
}

/// Java compares one character with one, through upper and then lower case.
pub(crate) fn fold_case(character: char) -> char {
    let mut upper = character.to_uppercase();
    let upper = if upper.len() == 1 { upper.next() } else { None }.unwrap_or(character);
    upper.to_lowercase().next().unwrap_or(upper)
}

/// `Character.isWhitespace`, which leaves out no-break spaces.
pub(crate) fn is_java_whitespace(character: char) -> bool {
    match character {
        '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}' => false,
        '\u{1c}'..='\u{1f}' => true,
        other => other.is_whitespace(),
    }
}

fn replace(text: &str, old: &str, new: &str, budget: &mut Budget<'_>) -> Result<Value<'static>> {
    let places = text.matches(old).count();
    budget.work(places / 8)?;
    let kept = text.len() - places * old.len();
    budget.allocate(kept.saturating_add(places.saturating_mul(new.len())))?;
    Ok(text.replace(old, new).into())
}

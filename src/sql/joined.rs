//! A column with text around it, and a column as the key of a known map.
//!
//! What they are tested against is known, so only a few values of the column can make a difference.
//! The evaluator is asked about each of those, and about one other. An index can serve the result.

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::builtins::Method;

use super::compare::Relation;
use super::{Cases, Field, Kind, Leaf, Predicate, Translator, Truth, untranslatable};
use crate::error::Result;
use crate::language::value::uuid;
use crate::language::{Action, Step, Text, Value, View};

/// Of a known text whose parts are sought. It has half the square of that many.
const LONGEST_WHOLE: usize = 256;

/// `before + column + after`
#[derive(Clone)]
pub(super) struct Joined<'a> {
    before: String,
    field: Field<'a>,
    after: String,
}

type Ask<'t, 'a> = dyn FnMut(&mut Translator<'a>, Value<'a>) -> Result<Value<'a>> + 't;

impl<'a> Field<'a> {
    /// The value of this column that is written so.
    fn spelt(&self, text: &str) -> Option<Value<'a>> {
        match self.column.kind {
            Kind::Integer => {
                text.parse::<i64>().ok().filter(|it| it.to_string() == text).map(Value::from)
            }
            Kind::Uuid => Some(Value::plain(View::Uuid(
                uuid::parse(text).filter(|it| uuid::format(*it) == text)?,
            ))),
            _ => Some(text.to_owned().into()),
        }
    }

    /// Different ones for different numbers.
    fn example(&self, number: u64) -> String {
        if matches!(self.column.kind, Kind::Uuid) {
            uuid::format([1, number])
        } else {
            number.to_string()
        }
    }

    fn has_plain_text(&self) -> bool {
        self.count.is_none()
            && (self.is_text() || matches!(self.column.kind, Kind::Integer | Kind::Uuid))
    }
}

impl<'a> Joined<'a> {
    /// `left + right`, where one is known text.
    pub fn of(left: &Leaf<'a>, right: &Leaf<'a>) -> Option<Leaf<'a>> {
        let text = |leaf: &Leaf<'a>| Some(leaf.as_constant()?.as_str()?.to_owned());
        let open = |leaf: &Leaf<'a>| match leaf {
            Leaf::Joined(it) => Some((**it).clone()),
            Leaf::Field(it) if it.has_plain_text() => Some(Self::bare(it)),
            _ => None,
        };
        let joined = match (text(left), text(right)) {
            (Some(text), _) => open(right).map(|it| Self { before: text + &it.before, ..it }),
            (_, Some(text)) => open(left).map(|it| Self { after: it.after.clone() + &text, ..it }),
            _ => None,
        }?;
        Some(match joined.before.is_empty() && joined.after.is_empty() && joined.field.is_text() {
            true => Leaf::Field(joined.field),
            false => Leaf::Joined(joined.into()),
        })
    }

    fn bare(field: &Field<'a>) -> Self {
        Self {
            before: String::new(),
            field: Field { is_variant: false, ..field.clone() },
            after: String::new(),
        }
    }

    fn around(&self, inner: &str) -> Value<'a> {
        [&self.before, inner, &self.after].concat().into()
    }

    fn inside<'t>(&self, whole: &'t str) -> Option<&'t str> {
        whole.strip_prefix(&self.before)?.strip_suffix(&self.after)
    }

    /// Whether its known parts alone keep it from being blank.
    pub fn is_filled(&self, is_space: fn(char) -> bool) -> bool {
        !self.field.is_text() || !self.before.chars().chain(self.after.chars()).all(is_space)
    }

    pub fn starts_with(&self, start: &str) -> Result<Truth> {
        let Some(rest) = start.strip_prefix(&self.before).filter(|it| !it.is_empty()) else {
            return Ok(Truth::constant(self.before.starts_with(start)));
        };
        if !self.field.is_text() {
            return match rest.starts_with(|it: char| it.is_ascii_digit() || "abcdef-".contains(it))
            {
                true => Err(untranslatable("a test of how a number or a UUID starts")),
                false => Ok(Truth::constant(false)),
            };
        }
        // The column may be shorter than the rest, if what follows it makes up for that.
        let splits = rest.char_indices().filter_map(|it| rest.split_at_checked(it.0));
        let short =
            splits.filter(|it| self.after.starts_with(it.1)).map(|it| self.field.equals_text(it.0));
        let long = self.field.syntax.can_hold(rest).then(|| self.field.starts_with(rest));
        Ok(Truth::any(short.chain(long)))
    }
}

impl<'a> Translator<'a> {
    /// `ask` must give one answer on all the column's values that are not written as one of `texts`.
    fn by_values(
        &mut self,
        field: &Field<'a>,
        texts: IndexSet<&str>,
        ask: &mut dyn FnMut(&mut Self, &str) -> Result<Value<'a>>,
    ) -> Result<Cases<'a>> {
        self.spend(texts.len() / 16)?;
        let other =
            (0..).map(|it| field.example(it)).find(|it| !texts.contains(&**it)).unwrap_or_default();
        // Values with one answer share a test.
        let identity =
            |outcome: &Result<Value<'a>>, text: &str| match outcome.as_ref().map(Value::view) {
                Ok(View::Text(origin, own)) => format!("{origin:?} {own}"),
                Ok(View::Null | View::Bool(_) | View::Int(_)) => format!("{outcome:?}"),
                _ => format!("of {text}"),
            };
        let usual = ask(self, &other);
        let (usual_identity, mut groups) = (identity(&usual, &other), IndexMap::new());
        for (text, value) in texts.iter().filter_map(|it| Some((it, field.spelt(it)?))) {
            let outcome = ask(self, text);
            groups.entry(identity(&outcome, text)).or_insert((outcome, Vec::new())).1.push(value);
        }
        groups.shift_remove(&usual_identity);
        let (mut cases, mut rest) = (Cases { each: Vec::new(), is_total: true }, Vec::new());
        for (outcome, values) in groups.values_mut().map(|it| (it.0.clone(), &it.1)) {
            let Truth { yes, no } = field.among(values.iter().cloned()).0;
            self.spend(1 + yes.weight() / 1024)?;
            cases.add_within(&yes, self.known(outcome, false)?);
            rest.push(no);
        }
        cases.add_within(&Predicate::all(rest), self.known(usual, groups.is_empty())?);
        Ok(cases.merged())
    }

    /// `ask` must give one answer on all texts but `wholes`.
    pub fn by_wholes<'t>(
        &mut self,
        joined: &Joined<'a>,
        wholes: impl IntoIterator<Item = &'t str>,
        ask: &mut Ask<'_, 'a>,
    ) -> Result<Cases<'a>> {
        let texts = wholes.into_iter().filter_map(|it| joined.inside(it)).collect();
        self.by_values(&joined.field, texts, &mut |this, inner| ask(this, joined.around(inner)))
    }

    /// `joined == other`, or the like.
    pub fn relate_joined(
        &mut self,
        relation: Relation,
        joined: &Joined<'a>,
        other: &Leaf<'a>,
    ) -> Result<Cases<'a>> {
        let other = other.as_constant().filter(|it| !relation.is_order() && is_plain(it));
        let other = other
            .ok_or_else(|| untranslatable("this comparison of text that is joined to a column"))?;
        self.by_wholes(joined, other.as_str(), &mut |this, own| {
            relation.holds(&own, other, &mut this.tools.budget).map(Value::from)
        })
    }

    /// A step on joined text, or one that takes it or a column to a known text, list or map.
    /// `None` if it is none of those.
    pub fn step_with_text(
        &mut self,
        step: &Step<'a>,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Option<Cases<'a>>> {
        let method =
            if let Action::Method(member, _) = &step.action { member.method } else { None };
        if let (Leaf::Joined(joined), [other]) = (receiver, args) {
            return match (method, other.as_constant().and_then(Value::as_str)) {
                (Some(Method::Equals), _) => self
                    .relate_joined(Relation::equals(crate::language::Nulls::Fail), joined, other)
                    .map(Some),
                (Some(Method::StartsWith), Some(start)) => {
                    self.paid_for(joined.starts_with(start)?, true).map(Some)
                }
                _ => Ok(None),
            };
        }
        let (Some(known), Some(path_step), [sought, more @ ..]) =
            (receiver.as_constant(), step.path_step(), args)
        else {
            return Ok(None);
        };
        let Some(more) = super::translate::constants(more) else { return Ok(None) };
        let take = &mut |this: &mut Self, own: Value<'a>| {
            path_step.take(known, &[&[own], &more[..]].concat(), &mut this.tools)
        };
        let looks_up = matches!(step.action, Action::Index(..))
            || matches!(method, Some(Method::Get | Method::GetOrDefault | Method::ContainsKey));
        let among: Vec<Value<'a>> = match (known.view(), sought, method) {
            // A token also answers to names that are none of its keys.
            (View::Map(map), ..) if looks_up && map.as_token().is_none() => {
                known.map().into_iter().flat_map(|it| it.iter()).map(|it| it.0).collect()
            }
            (View::List(_), Leaf::Joined(_), Some(Method::Contains)) => {
                known.items().into_iter().flatten().collect()
            }
            (View::Text(origin, whole), Leaf::Joined(joined), Some(method))
                if origin != Text::Words =>
            {
                let Some(parts) = parts_of(whole, method)? else { return Ok(None) };
                return self.by_wholes(joined, parts, take).map(Some);
            }
            _ => return Ok(None),
        };
        let is_uuid = |it: &Value<'_>| matches!(it.view(), View::Uuid(_));
        let seeks_uuid = matches!(sought, Leaf::Field(it) if matches!(it.column.kind, Kind::Uuid));
        if !among.iter().all(|it| {
            is_plain(it) || it.view().enumeration().is_some() || seeks_uuid && is_uuid(it)
        }) {
            return Err(untranslatable("a search for a column among values of this kind"));
        }
        let written = Vec::from_iter(among.iter().filter_map(|it| match it.view() {
            View::Text(_, text) if seeks_uuid => uuid::parse(text).map(uuid::format),
            View::Text(_, text) => Some(text.to_owned()),
            View::Uuid(id) => Some(uuid::format(id)),
            other => other.integer().map(|it| it.to_string()),
        }));
        let written = written.iter().map(String::as_str);
        match sought {
            Leaf::Joined(joined) => self.by_wholes(joined, written, take).map(Some),
            Leaf::Field(field) if field.has_plain_text() && !field.is_variant => self
                .by_values(field, written.collect(), &mut |this, it| {
                    take(this, field.spelt(it).unwrap_or_default())
                })
                .map(Some),
            _ => Ok(None),
        }
    }
}

/// Whether all texts and integers but one compare alike with it.
fn is_plain(value: &Value<'_>) -> bool {
    let view = value.view();
    view.ordinary_text().is_some() || matches!(view, View::Null | View::Bool(_) | View::Int(_))
}

/// The texts on which `whole.method(text)` is true. `None` for another method.
fn parts_of(whole: &str, method: Method) -> Result<Option<Vec<&str>>> {
    let cuts = || whole.char_indices().map(|it| it.0).chain([whole.len()]);
    let ranges: Vec<_> = match method {
        Method::Equals => return Ok(Some(vec![whole])),
        Method::StartsWith | Method::EndsWith | Method::Contains
            if cuts().count() > LONGEST_WHOLE * if method == Method::Contains { 1 } else { 8 } =>
        {
            return Err(untranslatable("a search for joined text in so long a text"));
        }
        Method::StartsWith => cuts().map(|end| 0..end).collect(),
        Method::EndsWith => cuts().map(|start| start..whole.len()).collect(),
        Method::Contains => cuts().flat_map(|start| cuts().map(move |end| start..end)).collect(),
        _ => return Ok(None),
    };
    Ok(Some(ranges.into_iter().filter_map(|it| whole.get(it)).collect()))
}

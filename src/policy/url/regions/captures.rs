//! What a pattern's variables may be in a region.

use std::rc::Rc;

use super::classes::Class;
use super::{Match, Region};
use crate::analysis::prover::{Admits, Capture, Origin, Placement, Shape, Term, World};
use crate::language::value::{Type, Value};
use crate::policy::url::mixed;
use crate::policy::url::path::NormalPath;
use crate::policy::url::pattern::{Fit, Segment};
use crate::policy::url::table::{UrlRule, UrlTable};

type Variables = Vec<(String, Value<'static>)>;

/// The variables that are one whole segment at a fixed position.
pub(super) fn whole_segments(rule: &UrlRule) -> impl Iterator<Item = (usize, &str)> {
    let fixed = rule.pattern.segments.iter().take_while(|it| !matches!(it, Segment::Deep(_)));
    fixed.enumerate().filter_map(|(at, segment)| match segment {
        Segment::Variable(name) => Some((at, &**name)),
        Segment::Mixed(mixed) if mixed.is_one_variable => Some((at, &**mixed.names.first()?)),
        _ => None,
    })
}

fn values(rule: &UrlRule, segments: &[&str], fit: Fit) -> Variables {
    let mut all = Vec::new();
    rule.pattern
        .capture(segments, fit, |name, value| all.push((name.to_owned(), value.detached())));
    all
}

impl Region<'_> {
    pub fn captures(
        &self,
        rule: &UrlRule,
        found: Match,
        world: &mut World<'_>,
    ) -> Vec<(String, Term)> {
        let owned = self.segments();
        let count = owned.len() - usize::from(found.drops_final_slash);
        let segments = Vec::from_iter(owned.iter().take(count).map(String::as_str));
        let fit = if found.is_respelled { Fit::Respelled } else { Fit::Exact };
        let (samples, types) = (values(rule, &segments, fit), rule.pattern.types());
        let each = rule.pattern.names().enumerate().map(|(number, name)| {
            let sample =
                samples.iter().find(|it| it.0 == name).map_or(Value::NULL, |it| it.1.clone());
            let kind = types.iter().find(|it| it.0 == name).map_or(mixed::Type::Text, |it| it.1);
            let of_type = match kind {
                mixed::Type::Text => Type::Text,
                mixed::Type::Int => Type::Integer,
                mixed::Type::Uuid => Type::Uuid,
            };
            let whole = whole_segments(rule)
                .find(|it| it.1 == name)
                .and_then(|(at, _)| Some((at, self.path.get(at)?, rule.pattern.segments.get(at)?)));
            if let Some((_, class, Segment::Mixed(mixed))) = whole
                && (kind == mixed::Type::Int || !mixed.matches(&class.sample))
                && let Some(plain) = class.only_plain_form().filter(|it| mixed.matches(it))
                && let Some(value) = mixed.owned_values(plain).next()
            {
                return (name.to_owned(), world.constant(value));
            }
            let (key, admits, placement) = match whole {
                Some((_, class, _)) if class.is_literal && !sample.is_null() => {
                    return (name.to_owned(), world.constant(sample));
                }
                Some((at, class, Segment::Mixed(mixed))) if !mixed.matches(&class.sample) => {
                    // Another value is put in with the same padding.
                    let plain = mixed.respelled(&class.sample);
                    let ends = plain.and_then(|plain| {
                        let (before, after) = class.sample.split_once(&plain)?;
                        Some([format!("/{before}"), after.to_owned()])
                    });
                    let key = format!("{at} {} {of_type} {}", class.number, mixed.whole_regex());
                    let mixed = mixed.clone();
                    let admits: Admits =
                        Rc::new(move |text| kind != mixed::Type::Text || mixed.matches(text));
                    (key, Some(admits), ends.map(|ends| Placement { segments: at..at + 1, ends }))
                }
                Some((at, class, _)) => self.whole_segment(at, class, &of_type),
                None => {
                    let is_named =
                        |it: &Segment| matches!(it, Segment::Variable(_) | Segment::Deep(Some(_)));
                    let keys = Vec::from_iter(
                        rule.pattern.segments.iter().map(|it| (it.key(), is_named(it))),
                    );
                    let reading = (found.is_respelled, found.drops_final_slash);
                    let key = format!("{keys:?} {number} {of_type} {reading:?} {owned:?}");
                    (key, None, placement(rule, name, &segments))
                }
            };
            (name.to_owned(), term(world, key, of_type, Capture { sample, admits, placement }))
        });
        each.collect()
    }

    /// What makes two variables one, what they may be, and where they stand.
    fn whole_segment(
        &self,
        at: usize,
        class: &Rc<Class>,
        of_type: &Type,
    ) -> (String, Option<Admits>, Option<Placement>) {
        let placement = Some(Placement { segments: at..at + 1, ends: ["/".into(), String::new()] });
        if !self.pinned.contains(&at) {
            return (format!("{at} {of_type} {:?}", class.sample), None, placement);
        }
        let (key, class) = (format!("{at} {} {of_type}", class.number), Rc::clone(class));
        (key, Some(Rc::new(move |text| class.admits(text))), placement)
    }

    /// A segment that a handler takes as this type, if the class has one.
    pub fn sample(&self, at: usize, of_type: &Type) -> Option<String> {
        let class = self.path.get(at)?;
        let all = [class.sample.as_str(), "1", "00000000-0000-0000-0000-000000000001"].into_iter();
        let fits = |it: &&str| {
            parameter(it, of_type).is_some() && (*it == class.sample || class.admits(it))
        };
        all.take(if class.is_literal { 1 } else { 3 }).find(fits).map(String::from)
    }

    /// The argument that a handler takes from a segment, which its route must read.
    pub fn argument(&self, at: usize, of_type: &Type, world: &mut World<'_>) -> Option<Term> {
        let (class, sample) = (self.path.get(at)?, parameter(&self.sample(at, of_type)?, of_type)?);
        if class.is_literal {
            return Some(world.constant(sample));
        }
        let (key, admits, placement) = self.whole_segment(at, class, of_type);
        Some(term(world, key, of_type.clone(), Capture { sample, admits, placement }))
    }
}

fn term(world: &mut World<'_>, key: String, of_type: Type, capture: Capture) -> Term {
    let may_be_unusable = of_type == Type::Integer;
    world.term(Origin::Capture(key), || Shape {
        capture: Some(capture),
        may_be_unusable,
        ..Shape::of(of_type)
    })
}

/// A segment as an argument of this type. `None` if it is not one, or the type is not a plain one.
pub(crate) fn parameter(text: &str, of_type: &Type) -> Option<Value<'static>> {
    let parsed = match of_type {
        Type::Text => return Some(text.to_owned().into()),
        Type::Integer => mixed::Type::Int.parse(text),
        Type::Uuid => mixed::Type::Uuid.parse(text),
        _ => None,
    };
    parsed.filter(|it| it.view().usable().is_ok())
}

/// Where another value could be put in, if the variable is all that varies there.
fn placement(rule: &UrlRule, name: &str, path: &[&str]) -> Option<Placement> {
    let starts = rule.pattern.align(path, |segment, text| segment.matches(text, Fit::Exact))?;
    rule.pattern.segments.iter().zip(&starts).enumerate().find_map(|(at, (segment, start))| {
        let ends = match segment {
            Segment::Variable(own) if **own == *name => ["/".into(), String::new()],
            Segment::Deep(Some(own)) if **own == *name => Default::default(),
            Segment::Mixed(mixed) if matches!(&*mixed.names, [own] if **own == *name) => {
                [format!("/{}", mixed.ends[0]), mixed.ends[1].clone()]
            }
            _ => return None,
        };
        let end = starts.get(at + 1).copied().unwrap_or(path.len());
        Some(Placement { segments: *start..end, ends })
    })
}

impl UrlTable {
    /// The rules of each gate of one path, with the values of their variables.
    pub fn gates_with_captures(&self, path: &NormalPath<'_>) -> Vec<(Vec<&UrlRule>, Variables)> {
        let each = self.gates(path).into_iter().map(|gate| {
            let rules = Vec::from_iter(self.rules_of(&gate));
            let segments = path.segments(gate.division);
            let values = rules.iter().flat_map(|rule| values(rule, &segments, gate.fit)).collect();
            (rules, values)
        });
        each.collect()
    }
}

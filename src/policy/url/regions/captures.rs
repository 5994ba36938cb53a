//! What a pattern's variables may be in a region.

use std::rc::Rc;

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
            let alone = |at: usize| {
                Some(Placement { segments: at..at + 1, ends: ["/".into(), String::new()] })
            };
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
                Some((at, _, _)) if !self.pinned.contains(&at) => {
                    (format!("{at} {of_type} {:?}", segments.get(at)), None, alone(at))
                }
                Some((at, class, _)) => {
                    let (key, class) =
                        (format!("{at} {} {of_type}", class.number), Rc::clone(class));
                    let admits: Admits = Rc::new(move |text| class.admits(text));
                    (key, Some(admits), alone(at))
                }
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
            let capture = Some(Capture { sample, admits, placement });
            let shape =
                Shape { capture, may_be_unusable: of_type == Type::Integer, ..Shape::of(of_type) };
            (name.to_owned(), world.term(Origin::Capture(key), || shape))
        });
        each.collect()
    }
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

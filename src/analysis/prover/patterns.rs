//! Tests of a text against a constant. Each is a regular language, by which a domain is split.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::LazyLock;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::java_regex;

use super::circuit::{Atom, Lit, Outcome, Truth};
use super::derived::{Function, function};
use super::encode::Encoder;
use super::steps::Access;
use super::terms::{Kind, Origin, Shape, Term, World};
use crate::language::ops::text::{fold_case, has_part};
use crate::language::value::Type;
use crate::language::{Operator, Value};

pub(super) const CONCATENATION: &str = "arithmetic +";

pub(super) struct TextTest {
    pub regex: String,
    /// The real operator, which has the last word.
    apply: Function,
}

impl TextTest {
    pub fn passes(&self, value: &Value<'static>) -> bool {
        value.as_str().is_some() && (self.apply)(value).and_then(|it| it.as_bool()) == Some(true)
    }
}

/// A class of all the characters that `equalsIgnoreCase` takes for this one.
fn in_any_case(character: char) -> String {
    /// No later character has a case.
    const LAST: char = '\u{1e943}';
    static OTHERS: LazyLock<HashMap<char, Vec<char>>> = LazyLock::new(|| {
        let mut all = HashMap::<_, Vec<_>>::new();
        for character in ('\0'..=LAST).filter(|it| fold_case(*it) != *it) {
            all.entry(fold_case(character)).or_default().push(character);
        }
        all
    });
    let folded = fold_case(character);
    let all = OTHERS.get(&folded).into_iter().flatten().chain([&folded]);
    format!("[{}]", String::from_iter(all.map(|it| format!(r"\x{{{:x}}}", u32::from(*it)))))
}

impl World<'_> {
    fn passes(&mut self, text: &Term, key: String, test: impl FnOnce() -> TextTest) -> Lit {
        let entry = self.tests.entry(key);
        let (number, test) = (entry.index(), entry.or_insert_with(test));
        match text.value() {
            Some(value) => Lit::of(test.passes(value)),
            None if !text.may_be(Kind::Text, &self.schema.types) => Lit::FALSE,
            None => self.circuit.atom(Atom::Passes(text.clone(), number)),
        }
    }

    /// `startsWith`, `endsWith` or `contains`
    pub(super) fn has_part(&mut self, text: &Term, method: Method, part: &str) -> Lit {
        let open = |is_closed: bool| if is_closed { "" } else { "(?s:.*)" };
        let [start, end] = [Method::StartsWith, Method::EndsWith].map(|it| open(method == it));
        let (regex, part) = ([start, &regex::escape(part), end].concat(), part.to_owned());
        let apply: Function = Rc::new(move |it| Some(has_part(method, it.as_str()?, &part).into()));
        self.passes(text, format!("part {regex}"), || TextTest { regex, apply })
    }

    pub(super) fn is_empty_text(&mut self, text: &Term) -> Lit {
        let apply: Function = Rc::new(|it| Some(it.as_str()?.is_empty().into()));
        self.passes(text, "empty".into(), || TextTest { regex: String::new(), apply })
    }

    /// `None` if the pattern is no constant, or is malformed.
    pub(super) fn matches(
        &mut self,
        text: &Term,
        operator: Operator,
        java: &Term,
    ) -> Option<Truth> {
        let java = java.value()?;
        let regex = java_regex::translate(java.as_str()?).ok()?.pattern;
        let apply = function(operator, vec![java.clone()], 0);
        apply(&"".into())?;
        let passes = self.passes(text, format!("matches {regex}"), || TextTest { regex, apply });
        let is_text = self.is(text, Kind::Text);
        Some(self.circuit.only_if(is_text, Truth::total(passes)))
    }
}

impl Encoder<'_, '_> {
    /// `startsWith`, `endsWith` or `equalsIgnoreCase`
    pub(super) fn text_test(&mut self, access: Access<'_>, method: Method, arg: &Term) -> Truth {
        let passes = self.passes_on(access, method, arg);
        let world = &mut *self.world;
        let (is_text, takes_text) =
            (world.is(access.receiver, Kind::Text), world.is(arg, Kind::Text));
        let Truth { yes, no } = world.circuit.only_if(takes_text, Truth::total(passes));
        let takes_null =
            if method == Method::EqualsIgnoreCase { world.is(arg, Kind::Null) } else { Lit::FALSE };
        let no = world.circuit.any([no, takes_null]);
        world.circuit.only_if(is_text, Truth { yes, no })
    }

    fn passes_on(&mut self, access: Access<'_>, method: Method, arg: &Term) -> Lit {
        let (text, operator) = (access.receiver, Operator::PathStep(access.step.clone()));
        match arg.value().and_then(|it| Some((it, it.as_str()?))) {
            Some((value, constant)) if method == Method::EqualsIgnoreCase => {
                self.world.passes(text, format!("case {}", arg.id), || TextTest {
                    regex: constant.chars().map(in_any_case).collect(),
                    apply: function(operator, vec![value.clone()], 0),
                })
            }
            Some((_, constant)) => self.world.has_part(text, method, constant),
            None => {
                let (key, operands) = (self.key_of(access.step), [text.clone(), arg.clone()]);
                let free = self.unknown(Shape::of(Type::Boolean), key, &operands, access.span);
                let ways =
                    [self.world.truth(&free).yes, self.world.relation(text, arg, Outcome::Same)];
                let needs = [self.world.circuit.any(ways), self.passes_on_end(access, method, arg)];
                self.world.circuit.all(needs)
            }
        }
    }

    /// What starts with `a + b` starts with `a`.
    fn passes_on_end(&mut self, access: Access<'_>, method: Method, arg: &Term) -> Lit {
        let end = match (&arg.origin, arg.origin.parts().as_slice(), method) {
            (Origin::Unknown(key, _), [end, _], Method::StartsWith)
            | (Origin::Unknown(key, _), [_, end], Method::EndsWith)
                if key.starts_with(CONCATENATION) =>
            {
                Term::clone(end)
            }
            _ => return Lit::TRUE,
        };
        let ways = [!self.world.is(&end, Kind::Text), self.passes_on(access, method, &end)];
        self.world.circuit.any(ways)
    }
}

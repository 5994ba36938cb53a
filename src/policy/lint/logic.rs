//! Finds rules whose answer depends on nothing, by trying every answer to their tests.

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::tree::{CompareOp, LogicOp};

use crate::compile::{Kind, Node};
use crate::identity::{Authentication, Level};
use crate::ops::compare::holds;
use crate::ops::operator::Operator;

/// A rule with more cases than this is left alone.
const MOST_CASES: usize = 4_096;

const LEVELS: [Level; 3] = [Level::Anonymous, Level::Remembered, Level::Full];

enum Formula {
    Constant(bool),
    /// Whether an unknown has this one of its values.
    Is(usize, usize),
    Not(Box<Self>),
    /// The answer that ends it, and its terms.
    Logic(bool, Vec<Self>),
    Conditional(Box<[Self; 3]>),
}

/// Each unknown by its text, with the values that it is tested for. It may also have another.
struct Unknowns<'t> {
    text: &'t str,
    values: IndexMap<String, IndexSet<String>>,
}

impl Unknowns<'_> {
    fn key(&self, node: &Node<'_>) -> String {
        let written = node.span.of(self.text);
        // Spaces count inside text, and so in any part that has some.
        if written.contains(['\'', '"']) {
            written.to_owned()
        } else {
            written.split_whitespace().collect()
        }
    }

    fn is(&mut self, key: String, value: String) -> Formula {
        let entry = self.values.entry(key);
        Formula::Is(entry.index(), entry.or_default().insert_full(value).0)
    }

    /// `None` if it has a constant that is no boolean.
    fn formula(&mut self, node: &Node<'_>) -> Option<Formula> {
        Some(match &node.kind {
            Kind::Constant(value) => Formula::Constant(value.as_bool()?),
            Kind::Not(inner) => Formula::Not(Box::new(self.formula(inner)?)),
            Kind::Logic(op, terms) => Formula::Logic(
                *op == LogicOp::Or,
                terms.iter().map(|term| self.formula(term)).collect::<Option<_>>()?,
            ),
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                Formula::Conditional(Box::new([
                    self.formula(condition)?,
                    self.formula(then)?,
                    self.formula(otherwise)?,
                ]))
            }
            Kind::Apply(Operator::Level(test), _) => {
                let passes =
                    |level: &Level| Authentication::new("").with_level(*level).passes(*test);
                let [anonymous, remembered] =
                    ["anonymous", "remembered"].map(|it| self.is(String::new(), it.into()));
                let [if_anonymous, if_remembered, if_full] =
                    LEVELS.map(|level| Formula::Constant(passes(&level)));
                let logged_in =
                    Formula::Conditional(Box::new([remembered, if_remembered, if_full]));
                Formula::Conditional(Box::new([anonymous, if_anonymous, logged_in]))
            }
            Kind::Apply(Operator::Compare(op), sides) => self
                .comparison(*op, sides)
                .unwrap_or_else(|| self.is(self.key(node), "true".into())),
            _ => self.is(self.key(node), "true".into()),
        })
    }

    fn comparison(&mut self, op: CompareOp, sides: &[Node<'_>]) -> Option<Formula> {
        let [left, right] = sides else { return None };
        if self.key(left) == self.key(right) {
            return Some(Formula::Constant(holds(op, std::cmp::Ordering::Equal)));
        }
        let (unknown, constant) = right
            .as_constant()
            .map(|it| (left, it))
            .or(left.as_constant().map(|it| (right, it)))?;
        let is_equal = matches!(op, CompareOp::Eq | CompareOp::Ne)
            .then(|| self.is(self.key(unknown), format!("{constant:?}")))?;
        Some(if op == CompareOp::Eq { is_equal } else { Formula::Not(Box::new(is_equal)) })
    }
}

impl Formula {
    fn holds(&self, case: &[usize]) -> bool {
        match self {
            Self::Constant(answer) => *answer,
            Self::Is(unknown, value) => case.get(*unknown) == Some(value),
            Self::Not(inner) => !inner.holds(case),
            Self::Logic(decisive, terms) => {
                terms.iter().any(|term| term.holds(case) == *decisive) == *decisive
            }
            Self::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                if condition.holds(case) { then } else { otherwise }.holds(case)
            }
        }
    }
}

/// The only answer that the rule can give, if there is just one.
pub(super) fn constant_answer(root: &Node<'_>, text: &str) -> Option<bool> {
    let mut unknowns = Unknowns { text, values: IndexMap::new() };
    let formula = unknowns.formula(root)?;
    let sizes: Vec<usize> = unknowns.values.values().map(|values| values.len() + 1).collect();
    let count = sizes
        .iter()
        .try_fold(1_usize, |count, size| count.checked_mul(*size).filter(|it| *it <= MOST_CASES));
    let mut answers = (0..count.unwrap_or(0)).map(|mut number| {
        let digit = |size: &usize| {
            let digit = number % size;
            number /= size;
            digit
        };
        formula.holds(&sizes.iter().map(digit).collect::<Vec<_>>())
    });
    let first = answers.next();
    first.filter(|first| answers.all(|answer| answer == *first))
}

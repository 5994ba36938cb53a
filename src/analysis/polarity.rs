//! Finds the tests in a rule, each with which of its answers helps to grant.
//!
//! It goes by the rule's form, so it is quick. Only for `c ? a : b` does it take a proof, if given one.

use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::tree::{CompareOp, EachOp};

use crate::error::Error;
use crate::language::{Action, Definition, Input, Kind, Node, Operator, Step};

/// Which answers of a test are known to help its rule grant.
#[derive(Clone, Copy, Default)]
pub(crate) struct Grants {
    pub if_true: bool,
    pub if_false: bool,
}

impl Grants {
    fn negated_if(self, negates: bool) -> Self {
        if negates { Self { if_true: self.if_false, if_false: self.if_true } } else { self }
    }
}

/// A part of a rule, or of a definition that the rule uses.
pub(super) struct Test<'t, 'n> {
    pub node: &'n Node<'static>,
    pub grants: Grants,
    frame: &'t Frame<'n>,
}

impl<'n> Test<'_, 'n> {
    /// For a parameter of a definition, what this use gives it.
    pub fn resolve<'r>(&self, node: &'r Node<'static>) -> &'r Node<'static>
    where
        'n: 'r,
    {
        self.frame.resolve(node)
    }

    /// Whether it stands in the rule's own text, and not in a definition's.
    #[cfg(feature = "policy")]
    pub fn is_own(&self) -> bool {
        self.frame.usages.is_empty()
    }

    /// Places an error about this test in the rule's own text.
    pub fn blame(&self, error: Error) -> Error {
        let usages = self.frame.usages.iter().rev();
        usages.fold(error.at(self.node.span), |error, (name, usage)| error.within(name, *usage))
    }
}

/// One use of a definition, or the rule itself.
#[derive(Default)]
struct Frame<'n> {
    /// The definitions that lead here, outermost first.
    usages: Vec<(Arc<str>, Span)>,
    /// Each argument, and what the body makes of it. It is walked once, however often it is read.
    args: Vec<(&'n Node<'static>, Grants)>,
    choices: &'n [Choice],
}

/// The condition of a `? :`, and which of its answers are proved to help.
pub(crate) type Choice = (Span, Grants);

type Visit<'v, 'n> = dyn FnMut(&Test<'_, 'n>) + 'v;

pub(super) fn walk<'n>(root: &'n Node<'static>, choices: &'n [Choice], visit: &mut Visit<'_, 'n>) {
    Frame { choices, ..Frame::default() }.walk(
        root,
        Grants { if_true: true, if_false: false },
        visit,
    );
}

/// The name of the property or method that a step reads.
pub(super) fn member<'s>(step: &'s Step<'_>) -> &'s str {
    match &step.action {
        Action::Property(member) | Action::Method(member, _) => &member.name,
        _ => "",
    }
}

pub(super) fn tests_emptiness(steps: &[Step<'_>]) -> bool {
    steps.last().is_some_and(|it| matches!(member(it), "isEmpty" | "empty"))
}

/// Whether `other op limit` says that `other` found nothing, or else that it found something.
fn finds_nothing(op: CompareOp, limit: &Node<'_>) -> Option<bool> {
    let limit = limit.as_constant()?;
    let is_nothing = limit.is_null() || limit.as_i64() == Some(0);
    match (op, limit.as_bool()) {
        (CompareOp::Eq | CompareOp::Ne, Some(wanted)) => Some(wanted != (op == CompareOp::Eq)),
        (CompareOp::Eq | CompareOp::Le, _) if is_nothing => Some(true),
        (CompareOp::Ne | CompareOp::Gt, _) if is_nothing => Some(false),
        (CompareOp::Lt | CompareOp::Ge, _) if limit.as_i64() == Some(1) => {
            Some(op == CompareOp::Lt)
        }
        _ => None,
    }
}

impl<'n> Frame<'n> {
    fn resolve<'r>(&self, node: &'r Node<'static>) -> &'r Node<'static>
    where
        'n: 'r,
    {
        match node.kind {
            Kind::Input(Input::Parameter(at)) => self.args.get(at).map_or(node, |it| it.0),
            _ => node,
        }
    }

    fn walk(&mut self, node: &'n Node<'static>, grants: Grants, visit: &mut Visit<'_, 'n>) {
        visit(&Test { node, grants, frame: self });
        let mut all = |this: &mut Self, nodes: &'n [Node<'static>], grants| {
            nodes.iter().for_each(|node| this.walk(node, grants, visit));
        };
        let one = std::slice::from_ref;
        match &node.kind {
            Kind::Logic(_, terms) | Kind::Elvis(terms) => all(self, terms, grants),
            Kind::Not(inner) => all(self, one(inner), grants.negated_if(true)),
            Kind::Conditional(parts) => {
                let [condition, branches @ ..] = &**parts;
                let own = match branches.each_ref().map(|it| it.as_constant()?.as_bool()) {
                    [Some(then), _] => grants.negated_if(!then),
                    [_, Some(otherwise)] => grants.negated_if(otherwise),
                    _ => Grants::default(),
                };
                let proved = self.choices.iter().find(|it| it.0 == condition.span);
                all(self, one(condition), proved.map_or(own, |it| it.1));
                all(self, branches, grants);
            }
            Kind::Apply(Operator::Compare(op, _), sides) => {
                let [left, right] = sides.as_slice() else { return };
                let mirrored = match op {
                    CompareOp::Lt => CompareOp::Gt,
                    CompareOp::Le => CompareOp::Ge,
                    CompareOp::Gt => CompareOp::Lt,
                    CompareOp::Ge => CompareOp::Le,
                    symmetric => *symmetric,
                };
                let negates = finds_nothing(*op, right).or_else(|| finds_nothing(mirrored, left));
                all(self, sides, negates.map(|it| grants.negated_if(it)).unwrap_or_default());
            }
            Kind::Chain(start, steps) => {
                all(self, one(start), Grants::default());
                for step in steps {
                    let selects =
                        matches!(step.action, Action::Each(op, _) if op != EachOp::Project);
                    let own = selects.then(|| grants.negated_if(tests_emptiness(steps)));
                    all(self, step.operands(), own.unwrap_or_default());
                }
            }
            Kind::Apply(_, operands) | Kind::Call(_, operands) => {
                all(self, operands, Grants::default());
            }
            Kind::Defined(definition, args) => {
                self.follow(definition, args, node.span, grants, visit)
            }
            Kind::Input(Input::Parameter(at)) => {
                if let Some((_, own)) = self.args.get_mut(*at) {
                    own.if_true |= grants.if_true;
                    own.if_false |= grants.if_false;
                }
            }
            Kind::Constant(_) | Kind::Failure(_) | Kind::Input(_) => {}
        }
    }

    fn follow(
        &mut self,
        definition: &'n Definition<'static>,
        args: &'n [Node<'static>],
        usage: Span,
        grants: Grants,
        visit: &mut Visit<'_, 'n>,
    ) {
        let mut inner = Frame {
            usages: [&*self.usages, &[(Arc::clone(&definition.name), usage)]].concat(),
            args: args.iter().map(|arg| (self.resolve(arg), Grants::default())).collect(),
            choices: &[],
        };
        inner.walk(&definition.body, grants, visit);
        for (arg, (_, grants)) in args.iter().zip(inner.args) {
            self.walk(arg, grants, visit);
        }
    }
}

//! Replaces every part whose inputs are known by its value or its error.
//!
//! The result gives the same answer and the same error as the original: a failure stays a node
//! that fails only when reached, and nothing is dropped that could have failed first.

use std::sync::Arc;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::LogicOp;

use super::{Action, Definition, Kind, Node, Part, Step, Uses};
use crate::error::Result;
use crate::language::{Items, Value, ops};

/// Evaluates a part, given the parameters of the definition around it. It may instead stop the
/// fold with an `S`, to await the answer.
pub(crate) type Oracle<'o, 'a, S> =
    dyn FnMut(Part<'a, 'static>, &[Value<'a>]) -> Result<Result<Value<'a>>, S> + 'o;

/// Folds all of `root` that depends on nothing in `unknown`.
pub(crate) fn fold<'a, S>(
    root: &'a Node<'static>,
    unknown: Uses,
    oracle: &mut Oracle<'_, 'a, S>,
) -> Result<Node<'a>, S> {
    let unknown = unknown | Uses::CURRENT;
    Folder { oracle, unknown, parameters: Vec::new(), keeps_branches: false }.node(root)
}

/// [`fold`] for a filter, which keeps even the branches that these answers rule out.
#[cfg(feature = "sql")]
pub(crate) fn fold_every_branch<'a, S>(
    root: &'a Node<'static>,
    oracle: &mut Oracle<'_, 'a, S>,
) -> Result<Node<'a>, S> {
    let unknown = Uses::ELEMENT | Uses::CURRENT;
    Folder { oracle, unknown, parameters: Vec::new(), keeps_branches: true }.node(root)
}

type Folded<'a, S> = Result<Kind<'a>, S>;

struct Folder<'f, 'o, 'a, S> {
    oracle: &'f mut Oracle<'o, 'a, S>,
    unknown: Uses,
    /// An unknown parameter holds null here, and is in `unknown`.
    parameters: Vec<Value<'a>>,
    keeps_branches: bool,
}

fn is_failure(node: &Node<'_>) -> bool {
    matches!(node.kind, Kind::Failure(_))
}

fn is_known(node: &Node<'_>) -> bool {
    matches!(node.kind, Kind::Constant(_) | Kind::Failure(_))
}

fn as_bool(node: &Node<'_>) -> Option<bool> {
    node.as_constant()?.as_bool()
}

impl<'a, S> Folder<'_, '_, 'a, S> {
    fn ask(&mut self, start: &'a Node<'static>, steps: &'a [Step<'static>]) -> Result<Node<'a>, S> {
        let part = Part { start, steps };
        (self.oracle)(part, &self.parameters).map(|result| Node::known(result, part.span()))
    }

    fn node(&mut self, node: &'a Node<'static>) -> Result<Node<'a>, S> {
        if !node.uses.any_of(self.unknown) {
            return self.ask(node, &[]);
        }
        self.kind(&node.kind).map(|kind| Node::new(kind, node.span))
    }

    fn kind(&mut self, kind: &'a Kind<'static>) -> Folded<'a, S> {
        match kind {
            Kind::Constant(_) | Kind::Failure(_) | Kind::Input(_) => Ok(kind.clone()),
            Kind::Logic(op, terms) => self.logic(*op, terms),
            Kind::Not(inner) => self.boxed(inner).map(|inner| match as_bool(&inner) {
                Some(boolean) => Kind::Constant((!boolean).into()),
                None => Kind::Not(inner),
            }),
            Kind::Conditional(parts) => self.conditional(parts),
            Kind::Elvis(choices) => self.elvis(choices),
            Kind::Chain(start, steps) => self.chain(start, steps),
            Kind::Apply(operator, operands) => {
                self.nodes(operands).map(|operands| Kind::Apply(operator.clone(), operands))
            }
            Kind::Call(callee, args) => {
                self.nodes(args).map(|args| Kind::Call(callee.clone(), args))
            }
            Kind::Defined(definition, args) => self.defined(definition, args),
        }
    }

    fn boxed(&mut self, node: &'a Node<'static>) -> Result<Box<Node<'a>>, S> {
        self.node(node).map(Box::new)
    }

    fn nodes(&mut self, nodes: &'a [Node<'static>]) -> Result<Vec<Node<'a>>, S> {
        let mut folded = Vec::with_capacity(nodes.len());
        for node in nodes {
            folded.push(self.node(node)?);
        }
        Ok(folded)
    }

    fn logic(&mut self, op: LogicOp, terms: &'a [Node<'static>]) -> Folded<'a, S> {
        let neutral = op == LogicOp::And;
        let mut kept = Vec::new();
        for term in terms {
            let term = self.node(term)?;
            if as_bool(&term) == Some(neutral) {
                continue;
            }
            let ends_it = is_known(&term);
            kept.push(term);
            if ends_it && !self.keeps_branches {
                break;
            }
        }
        // A single term stays wrapped, since it must still be a boolean.
        Ok(match kept.as_slice() {
            [] => Kind::Constant(neutral.into()),
            [only] if as_bool(only).is_some() || is_failure(only) => only.kind.clone(),
            _ => Kind::Logic(op, kept),
        })
    }

    fn conditional(&mut self, parts: &'a [Node<'static>; 3]) -> Folded<'a, S> {
        let [condition, then, otherwise] = parts;
        let condition = self.node(condition)?;
        match as_bool(&condition).filter(|_| !self.keeps_branches) {
            Some(holds) => self.node(if holds { then } else { otherwise }).map(only_choice),
            None if is_failure(&condition) => Ok(condition.kind),
            None => {
                Ok(Kind::Conditional([condition, self.node(then)?, self.node(otherwise)?].into()))
            }
        }
    }

    fn elvis(&mut self, choices: &'a [Node<'static>]) -> Folded<'a, S> {
        let mut kept: Vec<Node<'a>> = Vec::new();
        for choice in choices {
            kept.pop_if(|earlier| earlier.as_constant().is_some_and(ops::is_absent));
            if !self.keeps_branches && kept.last().is_some_and(is_known) {
                break;
            }
            kept.push(self.node(choice)?);
        }
        Ok(<[_; 1]>::try_from(kept).map_or_else(Kind::Elvis, |[only]| only_choice(only)))
    }

    fn chain(&mut self, start: &'a Node<'static>, steps: &'a [Step<'static>]) -> Folded<'a, S> {
        let is_open = |step: &Step<'_>| (start.uses | step.uses()).any_of(self.unknown);
        let known = steps.iter().position(is_open).unwrap_or(steps.len());
        let (known, rest) = steps.split_at(known);
        let mut start = if known.is_empty() { self.node(start)? } else { self.ask(start, known)? };
        if is_failure(&start) {
            return Ok(start.kind);
        }
        index_if_searched(&mut start, rest.first());
        let mut folded = Vec::with_capacity(rest.len());
        for step in rest {
            folded.push(Step { action: self.action(&step.action)?, ..*step });
        }
        Ok(Kind::Chain(Box::new(start), folded))
    }

    fn action(&mut self, action: &'a Action<'static>) -> Result<Action<'a>, S> {
        Ok(match action {
            // A word is a map's key, so evaluating it could make a call that nobody wrote.
            Action::Index(Some(_), index) if index.uses.any_of(Uses::HOST) => action.clone(),
            Action::Property(_) => action.clone(),
            Action::Method(member, args) => Action::Method(member.clone(), self.nodes(args)?),
            Action::Index(word, index) => Action::Index(word.clone(), self.boxed(index)?),
            Action::Each(op, body) => Action::Each(*op, self.boxed(body)?),
            Action::Arithmetic(op, operand) => Action::Arithmetic(*op, self.boxed(operand)?),
        })
    }

    fn defined(
        &mut self,
        definition: &'a Definition<'static>,
        args: &'a [Node<'static>],
    ) -> Folded<'a, S> {
        let args = self.nodes(args)?;
        let open = (0..args.len()).zip(&args).filter(|(_, arg)| arg.as_constant().is_none());
        let unknown =
            open.fold(self.unknown - Uses::PARAMETERS, |uses, (at, _)| uses | Uses::parameter(at));
        let parameters =
            args.iter().map(|arg| arg.as_constant().cloned().unwrap_or_default()).collect();
        let (oracle, keeps_branches) = (&mut *self.oracle, self.keeps_branches);
        let body = Folder { oracle, unknown, parameters, keeps_branches }.node(&definition.body)?;
        if body.as_constant().is_some() && args.iter().all(|arg| arg.as_constant().is_some()) {
            return Ok(body.kind);
        }
        let (name, source) = (Arc::clone(&definition.name), Arc::clone(&definition.source));
        Ok(Kind::Defined(Arc::new(Definition { name, source, body }), args))
    }
}

/// The only branch left. It stays a node of its own, so that its errors keep their place.
fn only_choice(branch: Node<'_>) -> Kind<'_> {
    if is_known(&branch) { branch.kind } else { Kind::Elvis(vec![branch]) }
}

/// Gives a long list an index, where each element of a filter will search it.
fn index_if_searched(list: &mut Node<'_>, next: Option<&Step<'_>>) {
    const WORTH_IT: usize = 32;
    if let (Kind::Constant(value), Some(Action::Method(member, _))) =
        (&mut list.kind, next.map(|step| &step.action))
        && member.method == Some(Method::Contains)
        && let Some(items) =
            value.list().filter(|items| items.len() >= WORTH_IT && !items.sequence().is_set())
    {
        *value = Items::list(items.iter().collect()).indexed().into_value();
    }
}

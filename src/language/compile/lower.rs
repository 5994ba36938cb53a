//! Syntax tree to resolved form: literals and operators. Paths and calls have their own files.

use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::builtins::{self, Surroundings};
use spelguard_grammar::resolve::OwnNames;
use spelguard_grammar::tree::{ArithmeticOp, Expr, ExprKind, PrefixOp, RelationOp};

use super::{Action, Definitions, Kind, Node, Step};
use crate::error::{Error, ErrorKind, Result};
use crate::language::ops::arithmetic;
use crate::language::ops::pattern::{Pattern, Purpose};
use crate::language::{Nulls, Operator, Registry, Settings, Tools, Value};

/// One level of brackets can hold an operator of each precedence, but no real rule does that
/// throughout. Bounding the tree too keeps the stack small.
const HEIGHT_PER_NESTING: usize = 3;

/// Definitions that each use another twice would double a rule's size with every level.
const NODES_PER_CHARACTER: usize = 4;

/// All that a rule's names can refer to.
#[derive(Clone, Copy)]
pub(crate) struct Names<'e> {
    pub settings: &'e Settings,
    pub registry: &'e Registry,
    pub definitions: &'e Definitions,
    pub own: OwnNames<'e>,
    /// The rule's text.
    pub text: &'e str,
}

pub(crate) struct Lowered {
    pub root: Node<'static>,
    /// The first call of application code that is not registered. It fails only when reached.
    pub unresolved: Option<Error>,
}

/// What an expression becomes.
pub(super) type Lowering = Result<Kind<'static>>;

pub(super) type Scope = spelguard_grammar::resolve::Scope<()>;

pub(super) struct Lowerer<'e> {
    pub names: Names<'e>,
    pub parameters: &'e [String],
    /// Bounds the work done on constants.
    pub tools: Tools<'e>,
    pub unresolved: Option<Error>,
    /// Each has become a part that always fails, so that the other parts are looked at too.
    pub faults: Vec<Error>,
    /// A definition that was needed before it was compiled.
    pub awaited: Option<usize>,
    depth: usize,
}

/// With any fault, the result is only for looking at.
pub(crate) fn lower(expr: &Expr, names: Names<'_>) -> (Option<Lowered>, Vec<Error>) {
    let mut lowerer = Lowerer::new(names, &[]);
    let lowered = lowerer.whole(expr).map_err(|error| lowerer.faults.push(error));
    (lowered.ok(), lowerer.faults)
}

impl<'e> Lowerer<'e> {
    pub fn new(names: Names<'e>, parameters: &'e [String]) -> Self {
        let tools = Tools::new(names.settings);
        let (unresolved, faults, awaited, depth) = Default::default();
        Self { names, parameters, tools, unresolved, faults, awaited, depth }
    }

    pub fn whole(&mut self, expr: &Expr) -> Result<Lowered> {
        let root = self.node(expr, Scope::ROOT)?;
        self.check_height(root.height.into(), expr.span)?;
        if root.size as usize / NODES_PER_CHARACTER > self.names.settings.limits.length {
            let message = "with its definitions written out, the rule is too long";
            return Err(Error::limit(message).at(expr.span));
        }
        Ok(Lowered { root, unresolved: self.unresolved.take() })
    }

    fn check_height(&self, height: usize, span: Span) -> Result<()> {
        let limits = &self.names.settings.limits;
        if height > HEIGHT_PER_NESTING * (limits.nesting + 4) {
            return Err(Error::from_fault(limits.syntax().too_deep(span)));
        }
        Ok(())
    }

    pub fn node(&mut self, expr: &Expr, scope: Scope) -> Result<Node<'static>> {
        self.depth += 1;
        self.check_height(self.depth, expr.span)?;
        let kind = self.kind(expr, scope);
        self.depth -= 1;
        kind.map(|kind| Node::new(kind, expr.span)).or_else(|it| self.recover(it, expr.span))
    }

    #[cold]
    fn recover(&mut self, error: Error, span: Span) -> Result<Node<'static>> {
        /// Each suggestion takes a pass over all the names.
        const MOST: usize = 64;
        if error.kind() != ErrorKind::Compile || self.awaited.is_some() || self.faults.len() >= MOST
        {
            return Err(error);
        }
        let error = error.at(span);
        self.faults.push(error.clone());
        Ok(Node::failure(error, span))
    }

    pub fn nodes(&mut self, exprs: &[Expr], scope: Scope) -> Result<Vec<Node<'static>>> {
        let mut nodes = Vec::with_capacity(exprs.len());
        for expr in exprs {
            nodes.push(self.node(expr, scope)?);
        }
        Ok(nodes)
    }

    pub fn boxed(&mut self, expr: &Expr, scope: Scope) -> Result<Box<Node<'static>>> {
        self.node(expr, scope).map(Box::new)
    }

    fn kind(&mut self, expr: &Expr, scope: Scope) -> Lowering {
        match &expr.kind {
            ExprKind::Null => Ok(Kind::Constant(Value::NULL)),
            ExprKind::Bool(boolean) => Ok(Kind::Constant((*boolean).into())),
            ExprKind::Int(integer) => Ok(Kind::Constant((*integer).into())),
            ExprKind::Float(float) => Ok(Kind::Constant(self.float_literal(*float, expr.span))),
            ExprKind::Text(text) => Ok(Kind::Constant(Value::literal(text))),
            ExprKind::List(items) => self.applied(Operator::List, items, scope),
            ExprKind::Map(entries) => self.map(entries, scope),
            ExprKind::Variable(_) | ExprKind::Service(_) | ExprKind::Type(_) => {
                self.path(Some(expr), &[], scope)
            }
            ExprKind::Function(name, args) => {
                builtins::check_not_built_in(name, expr.span).map_err(Error::from_fault)?;
                self.root_member(name, Some(args), expr.span, scope, false)
            }
            ExprKind::Path(start, steps) => self.path(start.as_deref(), steps, scope),
            ExprKind::Prefix(PrefixOp::Not, inner) => self.boxed(inner, scope).map(Kind::Not),
            ExprKind::Prefix(sign, inner) => {
                let operator =
                    if *sign == PrefixOp::Minus { Operator::Negate } else { Operator::Plus };
                self.applied(operator, std::slice::from_ref(inner), scope)
            }
            ExprKind::Logic(op, terms) => {
                self.nodes(terms, scope).map(|terms| Kind::Logic(*op, terms))
            }
            ExprKind::Relation(op, sides) => self.relation(*op, sides, scope),
            ExprKind::Arithmetic(first, rest) => self.arithmetic(first, rest, scope),
            ExprKind::Elvis(choices) => self.nodes(choices, scope).map(Kind::Elvis),
            ExprKind::Conditional(parts) => self.conditional(parts, scope),
        }
    }

    fn conditional(&mut self, parts: &[Expr; 3], scope: Scope) -> Lowering {
        let parts = self.nodes(parts, scope)?.try_into();
        parts.map(Kind::Conditional).map_err(|_| Error::compile("`? :` has three parts"))
    }

    fn applied(&mut self, operator: Operator, operands: &[Expr], scope: Scope) -> Lowering {
        self.nodes(operands, scope).map(|operands| self.apply(operator, operands))
    }

    /// The operator's result if that is known now, or else its application.
    pub fn apply(&mut self, operator: Operator, operands: Vec<Node<'static>>) -> Kind<'static> {
        match constants(&operands).map(|values| operator.apply(&values, None, &mut self.tools)) {
            Some(Ok(value)) => Kind::Constant(value),
            _ => Kind::Apply(operator, operands),
        }
    }

    fn map(&mut self, entries: &[(Expr, Expr)], scope: Scope) -> Lowering {
        let mut flat = Vec::with_capacity(2 * entries.len());
        for (key, value) in entries {
            flat.push(match key.bare_word() {
                Some(word) => Node::constant(Value::literal(word), key.span),
                None => self.node(key, scope)?,
            });
            flat.push(self.node(value, scope)?);
        }
        Ok(self.apply(Operator::Map, flat))
    }

    fn relation(&mut self, op: RelationOp, sides: &[Expr; 2], scope: Scope) -> Lowering {
        let [left, right] = sides;
        match op {
            RelationOp::Compare(op) => {
                let nulls = if sides.iter().any(is_null) { Nulls::Equal } else { Nulls::Fail };
                self.applied(Operator::Compare(op, nulls), sides, scope)
            }
            RelationOp::Between => self.applied(Operator::Between, sides, scope),
            RelationOp::InstanceOf => self.instance_of(left, right, scope),
            RelationOp::Matches => {
                let sides = self.nodes(sides, scope)?;
                let pattern = self.literal_pattern(sides.last(), Purpose::Match)?;
                Ok(Kind::Apply(Operator::Matches(pattern), sides))
            }
        }
    }

    pub fn literal_pattern(
        &mut self,
        node: Option<&Node<'_>>,
        purpose: Purpose,
    ) -> Result<Option<Arc<Pattern>>> {
        let literal = node.and_then(|node| Some((node.as_constant()?.as_str()?, node.span)));
        let Some((java, span)) = literal else { return Ok(None) };
        let longest = self.names.settings.limits.regex_length;
        let pattern =
            Pattern::new(java, purpose, longest, ErrorKind::Compile).map_err(|it| it.at(span))?;
        self.tools.budget.allocate(pattern.bytes).map_err(|it| it.at(span))?;
        Ok(Some(Arc::new(pattern)))
    }

    fn arithmetic(
        &mut self,
        first: &Expr,
        rest: &[(ArithmeticOp, Expr)],
        scope: Scope,
    ) -> Lowering {
        let mut start = self.boxed(first, scope)?;
        let mut steps = Vec::new();
        for (op, term) in rest {
            let (operand, span) = (self.boxed(term, scope)?, first.span.to(term.span));
            if let ([], Some(left), Some(right)) =
                (&*steps, start.as_constant(), operand.as_constant())
                && let Ok(value) = arithmetic::apply(*op, left, right, &mut self.tools.budget)
            {
                *start = Node::constant(value, span);
            } else {
                let action = Action::Arithmetic(*op, operand);
                steps.push(Step { action, null_safe: false, span });
            }
        }
        Ok(if steps.is_empty() { start.kind } else { Kind::Chain(start, steps) })
    }

    /// Builds a fault with the names that advice may suggest.
    pub fn with_surroundings(
        &self,
        before_call: bool,
        fault: impl FnOnce(Surroundings<'_>) -> Box<spelguard_grammar::Fault>,
    ) -> Error {
        let Names { registry, definitions, .. } = self.names;
        let mut functions = sorted(registry.functions.keys().chain(definitions.names()));
        functions.extend(registry.request_names());
        let (functions, services) = (&functions, &sorted(registry.services.keys()));
        let variables = &sorted(registry.service_variables.keys().chain(self.parameters));
        Error::from_fault(fault(Surroundings { functions, services, variables, before_call }))
    }
}

fn is_null(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Null)
}

/// Whether it is `null`, or a list or a map that is written with one.
pub(super) fn writes_null(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::List(items) => items.iter().any(is_null),
        ExprKind::Map(entries) => entries.iter().any(|(key, value)| is_null(key) || is_null(value)),
        _ => is_null(expr),
    }
}

/// Sorted, so that a tie between suggestions always falls the same way.
pub(super) fn sorted<'n, S: AsRef<str> + ?Sized + 'n>(
    names: impl Iterator<Item = &'n S>,
) -> Vec<&'n str> {
    let mut names: Vec<&str> = names.map(S::as_ref).collect();
    names.sort_unstable();
    names
}

pub(super) fn constants(nodes: &[Node<'static>]) -> Option<Vec<Value<'static>>> {
    nodes.iter().map(|node| node.as_constant().cloned()).collect()
}

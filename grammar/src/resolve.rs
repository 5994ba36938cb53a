//! What the names in a rule stand for. The compiler and the macros both ask here.

use crate::names::{argument_position, may_respell, respells};
use crate::tree::{Action, Expr, ExprKind, Step};
use crate::{Fault, FaultKind, Span};

/// The elements that names read at one place in a rule. Without one, a name reads the root.
///
/// As in Spring, an index is evaluated against the root, and a method's arguments against the
/// element of the innermost selection or projection.
#[derive(Clone, Copy)]
pub struct Scope<Element> {
    subject: Option<Element>,
    innermost: Option<Element>,
}

/// What a path starts from.
pub enum Head<'e, Element> {
    /// `#this`, or a bare name inside a selection or projection.
    Element(Element),
    /// `#root` as a value.
    WholeRoot,
    /// A name at the root, which takes the path's first step.
    Member {
        /// As it was written.
        name: &'e str,
        /// If it is called.
        args: Option<&'e [Expr]>,
        /// Of that step.
        span: Span,
        /// Whether a method call follows, as it would follow a service.
        before_call: bool,
    },
    /// `#name`
    Variable(&'e str),
    /// `@name`
    Service(&'e str),
    /// `T(name)`
    Type(&'e str),
    /// Anything else.
    Value(&'e Expr),
}

/// The name of a property or method, and a method's arguments.
pub fn member_of(step: &Step) -> Option<(&str, Option<&[Expr]>)> {
    match &step.kind.action {
        Action::Property(name) => Some((name, None)),
        Action::Method(name, args) => Some((name, Some(args))),
        _ => None,
    }
}

/// [`member_of`], or the name in `['name']`.
pub fn member_or_key(step: &Step) -> Option<(&str, Option<&[Expr]>)> {
    match &step.kind.action {
        Action::Index(index) => match &index.kind {
            ExprKind::Text(name) => Some((name, None)),
            _ => None,
        },
        _ => member_of(step),
    }
}

impl<Element: Copy> Scope<Element> {
    /// Outside any selection or projection.
    pub const ROOT: Self = Self { subject: None, innermost: None };

    /// For the body of a selection or projection.
    pub const fn of(element: Element) -> Self {
        Self { subject: Some(element), innermost: Some(element) }
    }

    /// For a call's arguments.
    pub fn for_arguments(self) -> Self {
        Self { subject: self.innermost, ..self }
    }

    /// For what stands in `[…]`.
    pub fn for_index(self) -> Self {
        Self { subject: None, ..self }
    }

    /// What a path starts from, and the place of that.
    pub fn head<'e>(
        self,
        start: Option<&'e Expr>,
        steps: &'e [Step],
    ) -> Result<(Head<'e, Element>, Span), Box<Fault>> {
        let span = start
            .map(|start| start.span)
            .or(steps.first().map(|step| step.span))
            .unwrap_or_default();
        let subject = match start.map(|start| (start, &start.kind)) {
            None => self.subject,
            Some((_, ExprKind::Variable(name))) if name == "this" => self.subject,
            Some((_, ExprKind::Variable(name))) if name == "root" => None,
            Some((_, ExprKind::Variable(name))) => return Ok((Head::Variable(name), span)),
            Some((_, ExprKind::Service(name))) => return Ok((Head::Service(name), span)),
            Some((_, ExprKind::Type(name))) => return Ok((Head::Type(name), span)),
            Some((start, _)) => return Ok((Head::Value(start), span)),
        };
        let head = match (subject, steps.first().map(|step| (step, member_or_key(step)))) {
            (Some(element), _) => Head::Element(element),
            (_, Some((step, Some((name, args))))) => {
                let before_call = matches!(steps.get(1).and_then(member_of), Some((_, Some(_))));
                Head::Member { name, args, span: step.span, before_call }
            }
            (_, Some((step, _)))
                if start.is_none() && matches!(step.kind.action, Action::Index(_)) =>
            {
                let fault =
                    Fault::new(FaultKind::Name, span, "there is nothing to index".to_owned());
                return Err(fault.advise("a list is `{1, 2}`"));
            }
            _ => Head::WholeRoot,
        };
        Ok((head, span))
    }
}

/// The names that an attribute's function has.
#[derive(Clone, Copy, Default)]
pub struct OwnNames<'n> {
    /// Those that its `uses` declare.
    pub variables: &'n [&'n str],
    /// Its parameters.
    pub parameters: &'n [&'n str],
}

/// What `#name` reads.
pub enum Variable<'n> {
    /// Only what has this name.
    Named(&'n str),
    /// What has the name, or else the argument at this position.
    Position(usize),
    /// What has the name, or else what has it in snake case.
    Respelt,
}

impl<'n> OwnNames<'n> {
    /// A variable that is not set must fail, and not read an argument instead. Nor may a variable
    /// stand in for the parameter that an attribute was checked against.
    pub fn variable(self, name: &'n str, rule: &str) -> Variable<'n> {
        let is_own = self.variables.contains(&name) || self.parameters.contains(&name);
        match argument_position(name) {
            Some(position) => Variable::Position(position),
            None if is_own || !may_respell(name, rule) => Variable::Named(name),
            None => {
                let parameter = self.parameters.iter().find(|parameter| respells(name, parameter));
                parameter.map_or(Variable::Respelt, |parameter| Variable::Named(parameter))
            }
        }
    }
}

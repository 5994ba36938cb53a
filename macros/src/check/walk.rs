//! Finds the mistakes in a rule that need no types, and the paths that do.

use std::collections::HashSet;

use spelguard_grammar::builtins::{
    self, AUTHENTICATION_PROPERTIES, RootMember, RootValue, Surroundings, TOKEN_PROPERTIES,
};
use spelguard_grammar::names::{did_you_mean, getter};
use spelguard_grammar::resolve::{self, Head, OwnNames, Variable, member_or_key};
use spelguard_grammar::tree::{Action, EachOp, Expr, ExprKind, RelationOp, Step};
use spelguard_grammar::{Fault, FaultKind, Span, java_regex};

use super::path::{Origin, Segment, ValuePath};
use super::{Declared, Request};

type Walked<T = Option<ValuePath>> = Result<T, Box<Fault>>;

pub struct Walker<'w> {
    request: &'w Request,
    /// `None` while the declarations are out of sight, when any name may be one of them.
    declared: Option<&'w Declared>,
    pub paths: Vec<ValuePath>,
    /// Those of the definition that is being walked.
    parameters: Option<Vec<(&'w str, Option<ValuePath>)>>,
    /// The definitions that are being walked, and those that have been with these arguments.
    open: Vec<&'w str>,
    done: HashSet<(&'w str, Vec<Option<ValuePath>>)>,
}

type Scope<'s> = resolve::Scope<&'s Option<ValuePath>>;

fn fault(span: Span, message: String) -> Box<Fault> {
    Fault::new(FaultKind::Name, span, message)
}

impl<'w> Walker<'w> {
    pub fn new(request: &'w Request, declared: Option<&'w Declared>) -> Self {
        Self {
            request,
            declared,
            paths: Vec::new(),
            parameters: None,
            open: Vec::new(),
            done: HashSet::new(),
        }
    }

    pub fn rule(&mut self, rule: &Expr) -> Walked<()> {
        self.expr(rule, Scope::ROOT).map(drop)
    }

    /// A definition by itself, whose arguments may be anything.
    pub fn definition(
        &mut self,
        name: &'w str,
        parameters: &'w [String],
        body: &Expr,
    ) -> Walked<()> {
        self.parameters = Some(parameters.iter().map(|name| (name.as_str(), None)).collect());
        self.open = vec![name];
        self.rule(body)
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, scope: Scope<'_>) -> Walked {
        exprs.into_iter().try_for_each(|expr| self.expr(expr, scope).map(drop)).map(|()| None)
    }

    fn arguments(&mut self, args: &[Expr], scope: Scope<'_>) -> Walked<Vec<Option<ValuePath>>> {
        args.iter().map(|arg| self.expr(arg, scope.for_arguments())).collect()
    }

    /// The path that the expression's value is, if that is known.
    fn expr(&mut self, expr: &Expr, scope: Scope<'_>) -> Walked {
        match &expr.kind {
            ExprKind::Variable(_) => self.path(Some(expr), &[], scope),
            ExprKind::Path(start, steps) => self.path(start.as_deref(), steps, scope),
            ExprKind::Function(name, args) => {
                builtins::check_not_built_in(name, expr.span)?;
                self.root_member(name, Some(args), expr.span, scope, false)
            }
            ExprKind::List(parts) | ExprKind::Logic(_, parts) | ExprKind::Elvis(parts) => {
                self.all(parts, scope)
            }
            ExprKind::Map(entries) => {
                let keys =
                    entries.iter().map(|(key, _)| key).filter(|key| key.bare_word().is_none());
                self.all(keys.chain(entries.iter().map(|(_, value)| value)), scope)
            }
            ExprKind::Prefix(_, inner) => self.all([&**inner], scope),
            ExprKind::Relation(op, sides) => {
                if *op == RelationOp::Matches {
                    check_pattern(sides.last(), java_regex::translate)?;
                }
                self.all(&**sides, scope)
            }
            ExprKind::Arithmetic(first, rest) => {
                self.all([&**first].into_iter().chain(rest.iter().map(|(_, term)| term)), scope)
            }
            ExprKind::Conditional(parts) => self.all(&**parts, scope),
            ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::Text(_)
            | ExprKind::Service(_)
            | ExprKind::Type(_) => Ok(None),
        }
    }

    fn path(&mut self, start: Option<&Expr>, steps: &[Step], scope: Scope<'_>) -> Walked {
        let (mut path, taken) = self.start(start, steps, scope)?;
        for step in steps.iter().skip(taken) {
            self.paths.extend(path.clone());
            path = self.step(path, step, scope)?;
        }
        self.paths.extend(path.clone());
        Ok(path)
    }

    /// What a path starts from, and how many of its steps that took.
    fn start(
        &mut self,
        start: Option<&Expr>,
        steps: &[Step],
        scope: Scope<'_>,
    ) -> Walked<(Option<ValuePath>, usize)> {
        let (head, span) = scope.head(start, steps)?;
        let path = match head {
            Head::Element(element) => return Ok((element.clone(), 0)),
            Head::WholeRoot => return Ok((None, 0)),
            Head::Value(start) => return self.expr(start, scope).map(|path| (path, 0)),
            Head::Member { name, args, span, before_call } => {
                return self.root_member(name, args, span, scope, before_call).map(|it| (it, 1));
            }
            Head::Variable(name) => self.variable(name, span)?,
            Head::Service(_) | Head::Type(_) => None,
        };
        // A service's methods may have any name.
        match (path, steps.first().and_then(member_or_key)) {
            (None, Some((_, Some(args)))) => self.arguments(args, scope).map(|_| (None, 1)),
            (path, _) => Ok((path, 0)),
        }
    }

    fn variable(&self, name: &str, span: Span) -> Walked {
        if let Some((_, path)) = self.parameters.iter().flatten().find(|(own, _)| *own == name) {
            return Ok(path.clone());
        }
        let slots: Vec<&str> = self.request.slots.iter().map(|slot| slot.name.as_str()).collect();
        let variables = Vec::from_iter(
            self.declared.iter().flat_map(|it| it.variables.iter().map(|(name, _)| name.as_str())),
        );
        let own = OwnNames { variables: &variables, parameters: &slots };
        let (meant, position) = match own.variable(name, &self.request.rule.value()) {
            // Out of sight, the declarations may have a variable of the very name.
            Variable::Named(other) if other != name && self.declared.is_none() => return Ok(None),
            Variable::Named(meant) => (meant, None),
            Variable::Position(position) => (name, Some(position)),
            Variable::Respelt => (name, None),
        };
        match (self.request.slot_of(meant, position), &self.parameters) {
            (Some(slot), None) => return Ok(Some(ValuePath::at(Origin::Slot(slot)))),
            _ if self.declared.is_none() || variables.contains(&name) => return Ok(None),
            _ => {}
        }
        let own: Vec<&str> = match &self.parameters {
            Some(parameters) => parameters.iter().map(|(own, _)| *own).collect(),
            None => self.request.argument_names().collect(),
        };
        let advice = if RootMember::named(name, false).is_some() {
            format!("write `{name}` without `#`")
        } else if self.request.kind == "redact" && self.parameters.is_none() {
            let advice = did_you_mean("#", name, &variables).unwrap_or_else(|| {
                format!("read a field as `this.{name}`, or declare a variable in `rules!`")
            });
            return Err(fault(span, format!("`#{name}` is no variable")).advise(advice));
        } else {
            did_you_mean("#", name, own.iter().chain(&variables))
                .unwrap_or_else(|| format!("declare a variable in `rules!` as `let {name};`"))
        };
        Err(fault(span, format!("`#{name}` is no parameter")).advise(advice))
    }

    fn root_member(
        &mut self,
        name: &str,
        args: Option<&[Expr]>,
        span: Span,
        scope: Scope<'_>,
        before_call: bool,
    ) -> Walked {
        let given = self.arguments(args.unwrap_or_default(), scope)?;
        if let Some(member) = RootMember::named(name, args.is_some()) {
            builtins::check_arity(name, member.arity(), given.len(), span)?;
            self.declared
                .iter()
                .try_for_each(|it| it.check_names(member, args.unwrap_or_default()))?;
            return if let RootMember::Value(value) = member {
                self.root_value(value, span)
            } else {
                Ok(None)
            };
        }
        let Some(declared) = self.declared else { return Ok(None) };
        if let Some((_, arity)) = declared.functions.iter().find(|(own, _)| own == name) {
            return builtins::check_arity(name, *arity, given.len(), span).map(|()| None);
        }
        if let Some(definition) = declared.definitions.iter().find(|it| it.name == name) {
            let arity = definition.parameters.len();
            builtins::check_arity(name, (arity, arity), given.len(), span)?;
            return self.used(definition, given, span);
        }
        let functions: Vec<&str> = declared.function_names().collect();
        let variables = declared.variables.iter().map(|(name, _)| name.as_str());
        let variables: Vec<&str> = self.request.argument_names().chain(variables).collect();
        let around = Surroundings {
            functions: &functions,
            services: &[],
            variables: &variables,
            before_call,
        };
        let mut unknown =
            if args.is_some() { builtins::unknown_function } else { builtins::unknown_name }(
                name, span, around,
            );
        unknown.advice.get_or_insert_with(|| {
            "declare it in `rules!`, and add `uses = …` to the attribute".into()
        });
        Err(unknown)
    }

    fn used(
        &mut self,
        definition: &'w super::Definition,
        given: Vec<Option<ValuePath>>,
        span: Span,
    ) -> Walked {
        let name = definition.name.as_str();
        if self.open.contains(&name) {
            return Err(fault(span, format!("`{name}` is defined in terms of itself")));
        }
        if !self.done.insert((name, given.clone())) {
            return Ok(None);
        }
        let parameters = definition.parameters.iter().map(String::as_str).zip(given).collect();
        let outer = self.parameters.replace(parameters);
        self.open.push(name);
        let path = self.expr(&definition.body, Scope::ROOT);
        self.open.pop();
        self.parameters = outer;
        path.map_err(|inner| {
            fault(span, format!("in `{name}`: {}", inner.message)).maybe_advise(inner.advice)
        })
    }

    fn root_value(&self, value: RootValue, span: Span) -> Walked {
        let kind = self.request.kind.as_str();
        let only_in = |name: &str, fits: bool, kinds: &str, origin| match fits || kind.is_empty() {
            true => Ok(Some(origin)),
            false => Err(fault(span, format!("`{name}` has no meaning in `{kind}`"))
                .advise(format!("it exists only in {kinds}"))),
        };
        let origin = match value {
            RootValue::Authentication => Some(Origin::Authentication),
            RootValue::Principal => Some(Origin::Principal),
            RootValue::ReturnObject => only_in(
                "returnObject",
                kind == "post_authorize",
                "`post_authorize`",
                Origin::Subject,
            )?,
            RootValue::FilterObject => only_in(
                "filterObject",
                kind.ends_with("filter"),
                "`pre_filter` and `post_filter`",
                Origin::Subject,
            )?,
            RootValue::This => match self.request.slot_of("this", None) {
                None if !kind.is_empty() => {
                    return Err(fault(span, "`this` is `self`, and this function has none".into()));
                }
                slot => slot.map(Origin::Slot),
            },
        };
        let path = origin.map(ValuePath::at);
        Ok(if value == RootValue::FilterObject {
            path.map(|path| path.then(Segment::Each))
        } else {
            path
        })
    }

    fn step(&mut self, path: Option<ValuePath>, step: &Step, scope: Scope<'_>) -> Walked {
        let element = path.clone().map(|path| path.then(Segment::Each));
        match (&step.kind.action, member_or_key(step)) {
            (_, Some((name, args))) => {
                if let Some(args) = args {
                    builtins::check_call(name, args, step.span)?;
                    match name {
                        "matches" => check_pattern(args.first(), java_regex::translate)?,
                        "split" => check_pattern(args.first(), java_regex::translate_for_search)?,
                        _ => {}
                    }
                    self.arguments(args, scope)?;
                }
                if args.is_some_and(|it| !it.is_empty()) && !matches!(name, "equals" | "orElse") {
                    let owner = path.clone().filter(|it| it.origin != Origin::Authentication);
                    self.paths.extend(owner.map(|it| it.then(Segment::Called(name.to_owned()))));
                }
                let is_whole = |path: &ValuePath| {
                    path.segments.is_empty()
                        && matches!(path.origin, Origin::Subject | Origin::Slot(_))
                };
                match path.filter(|_| name != "toString" && args.is_none_or(<[_]>::is_empty)) {
                    // Java's `Optional` gives its content. For its tests, see `ValuePath::check`.
                    Some(path) if args.is_some() && matches!(name, "get" | "orElseThrow") => {
                        Ok(Some(path))
                    }
                    Some(path) if args.is_some() && name == "isPresent" && !is_whole(&path) => {
                        Ok(None)
                    }
                    Some(path) if path == ValuePath::at(Origin::Authentication) => {
                        check_authentication(name, step.span)
                    }
                    path => Ok(path.map(|path| path.then(Segment::Named(name.to_owned())))),
                }
            }
            (Action::Each(op, body), _) => {
                self.expr(body, Scope::of(&element))?;
                Ok(match op {
                    EachOp::Select => path,
                    EachOp::First | EachOp::Last => element,
                    EachOp::Project => None,
                })
            }
            (Action::Index(index), _) if index.bare_word().is_none() => {
                self.expr(index, scope.for_index()).map(|_| element)
            }
            _ => Ok(None),
        }
    }
}

fn check_authentication(name: &str, span: Span) -> Walked {
    let property = getter(name).map_or(name.to_owned(), |getter| getter.property);
    let mut known = AUTHENTICATION_PROPERTIES.iter().chain(TOKEN_PROPERTIES);
    if known.clone().any(|own| *own == property) {
        return Ok((property == "principal").then(|| ValuePath::at(Origin::Principal)));
    }
    let advice = did_you_mean("", &property, &mut known)
        .unwrap_or_else(|| format!("it has `{}`", AUTHENTICATION_PROPERTIES.join("`, `")));
    Err(fault(span, format!("`authentication` has no property `{name}`")).advise(advice))
}

fn check_pattern<T>(
    pattern: Option<&Expr>,
    translate: fn(&str) -> Result<T, java_regex::RegexError>,
) -> Walked<()> {
    let Some(Expr { kind: ExprKind::Text(java), span }) = pattern else { return Ok(()) };
    translate(java)
        .map(drop)
        .map_err(|error| fault(*span, format!("invalid regular expression: {}", error.reason)))
}

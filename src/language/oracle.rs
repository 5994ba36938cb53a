//! A plain walk of a rule's tree, to which tests hold the evaluator. It is in no ordinary build.

use std::convert::Infallible;

use spelguard_grammar::tree::{EachOp, LogicOp};

use crate::error::{Error, Result};
use crate::language::compile::fold::fold;
use crate::language::ops;
use crate::language::ops::collection::{BUILT_SIZE, SLOT_SIZE};
use crate::language::{
    Action, Authentication, Callee, Context, Entries, Expose, Input, Items, Kind, Node, Operator,
    PermissionRequest, Record, Root, Rule, Step, Tools, Uses, Value,
};

/// What [`Rule::allows`] must give.
pub fn allows(rule: &Rule, context: &Context<'_>) -> Result<bool> {
    Walk::new(rule, &rule.at_one_time(context)).test(rule.root(), &Scope::default())
}

/// What [`Rule::evaluate`] must give.
pub fn evaluate<'a>(rule: &'a Rule, context: &Context<'a>) -> Result<Value<'a>> {
    Walk::new(rule, &rule.at_one_time(context)).value(rule.root(), &Scope::default())
}

/// What [`Rule::filter`] must give: it folds the rule, and then tests each item in turn.
pub fn filter<'i, T: Expose>(
    rule: &Rule,
    context: &Context<'_>,
    items: &'i [T],
) -> Result<Vec<&'i T>> {
    let context = &*rule.at_one_time(context);
    let mut walk = Walk::new(rule, context);
    let Ok(folded) = fold::<Infallible>(rule.root(), Uses::ELEMENT, &mut |part, parameters| {
        let scope = Scope { parameters: parameters.to_vec(), ..Scope::default() };
        Ok(walk.chain(part.start, part.steps, &scope))
    });
    let mut kept = Vec::new();
    for (position, item) in items.iter().enumerate() {
        let context = &context.clone().filter_object(item);
        let verdict = Walk::new(rule, context).test(&folded, &Scope::default());
        kept.extend(verdict.map_err(|error| error.on_element(position))?.then_some(item));
    }
    Ok(kept)
}

struct Walk<'w, 'a> {
    tools: Tools<'w>,
    context: &'w Context<'a>,
}

type Outcome<'a> = Result<Value<'a>>;

#[derive(Clone, Default)]
struct Scope<'a> {
    current: Value<'a>,
    parameters: Vec<Value<'a>>,
}

impl<'w, 'a> Walk<'w, 'a> {
    fn new(rule: &'w Rule, context: &'w Context<'a>) -> Self {
        let tools = Tools { has_result: context.has_result, ..Tools::new(rule.settings()) };
        Self { tools, context }
    }

    fn test(&mut self, node: &'a Node<'a>, scope: &Scope<'a>) -> Result<bool> {
        ops::truth(&self.value(node, scope)?).map_err(|error| error.at(node.span))
    }

    fn value(&mut self, node: &'a Node<'a>, scope: &Scope<'a>) -> Outcome<'a> {
        self.unplaced(node, scope).map_err(|error| error.at(node.span))
    }

    fn values(&mut self, nodes: &'a [Node<'a>], scope: &Scope<'a>) -> Result<Vec<Value<'a>>> {
        nodes.iter().map(|node| self.value(node, scope)).collect()
    }

    fn unplaced(&mut self, node: &'a Node<'a>, scope: &Scope<'a>) -> Outcome<'a> {
        let (caller, settings) = (self.context.caller, self.tools.settings);
        match &node.kind {
            Kind::Constant(value) => Ok(value.into()),
            Kind::Failure(error) => Err(error.clone()),
            Kind::Input(input) => self.input(input, scope),
            Kind::Logic(op, terms) => {
                let decisive = *op == LogicOp::Or;
                for term in terms {
                    if self.test(term, scope)? == decisive {
                        return Ok(decisive.into());
                    }
                }
                Ok((!decisive).into())
            }
            Kind::Not(inner) => Ok((!self.test(inner, scope)?).into()),
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let branch = if self.test(condition, scope)? { then } else { otherwise };
                self.value(branch, scope)
            }
            Kind::Elvis(choices) => choices.iter().try_fold(Value::NULL, |value, choice| {
                if ops::is_absent(&value) { self.value(choice, scope) } else { Ok(value) }
            }),
            Kind::Chain(start, steps) => self.chain(start, steps, scope),
            Kind::Apply(Operator::Now, _) => {
                let shared =
                    self.context.shared_reading().ok_or_else(|| Error::eval("no reading"))?;
                Ok(shared.get_or_init(|| settings.clock.read()).clone()?.value())
            }
            Kind::Apply(operator, operands) => {
                let operands = self.values(operands, scope)?;
                operator.apply(&operands, caller, &mut self.tools)
            }
            Kind::Call(Callee::Code(code), args) => {
                code.call(caller, &settings.roles, &Vec::from_iter(&self.values(args, scope)?))
            }
            Kind::Call(Callee::Permission(evaluator), args) => {
                let args = self.values(args, scope)?;
                let request = PermissionRequest::new(caller, &Vec::from_iter(&args), settings)?;
                evaluator.ask(&request).map(Value::from)
            }
            Kind::Defined(definition, args) => {
                let scope = Scope { parameters: self.values(args, scope)?, ..scope.clone() };
                self.value(&definition.body, &scope)
                    .map_err(|error| error.within(&definition.name, node.span))
            }
        }
    }

    fn chain(
        &mut self,
        start: &'a Node<'a>,
        steps: &'a [Step<'a>],
        scope: &Scope<'a>,
    ) -> Outcome<'a> {
        steps.iter().try_fold(self.value(start, scope)?, |value, step| {
            self.step(&value, step, scope).map_err(|error| error.at(step.span))
        })
    }

    fn input(&self, input: &Input, scope: &Scope<'a>) -> Outcome<'a> {
        let (context, caller) = (self.context, Authentication::required(self.context.caller));
        match input {
            Input::Authentication => Ok(caller?.into()),
            Input::Principal => self.tools.settings.principals.read(caller?),
            Input::ReturnObject => Ok(context.root(Root::ReturnObject).clone()),
            Input::FilterObject => Ok(context.root(Root::FilterObject).clone()),
            Input::This => Ok(context.root(Root::This).clone()),
            Input::Current => Ok(scope.current.clone()),
            Input::Variable(name, fallback) => context
                .look_up(name, *fallback)
                .cloned()
                .ok_or_else(|| context.unknown_variable(name)),
            Input::Parameter(at) => {
                scope.parameters.get(*at).cloned().ok_or_else(|| Error::eval("no such parameter"))
            }
        }
    }

    fn step(&mut self, receiver: &Value<'a>, step: &'a Step<'a>, scope: &Scope<'a>) -> Outcome<'a> {
        let principals = &self.tools.settings.principals;
        match (&step.action, step.path_step().map(|it| it.requiring(principals))) {
            (_, Some(path_step)) => {
                let operands =
                    if path_step.needs_operands(receiver) { step.operands() } else { &[] };
                let operands = self.values(operands, scope)?;
                path_step.take(receiver, &operands, &mut self.tools)
            }
            (Action::Each(op, body), _) if !(step.null_safe && receiver.is_null()) => {
                self.each(*op, receiver, body, scope)
            }
            _ => Ok(Value::NULL),
        }
    }

    /// It always builds the result, and shares no code with the evaluator's loops.
    fn each(
        &mut self,
        op: EachOp,
        source: &Value<'a>,
        body: &'a Node<'a>,
        scope: &Scope<'a>,
    ) -> Outcome<'a> {
        ops::each::check_source(source, false)?;
        let entries = source.map().into_iter().flat_map(|map| map.iter());
        let entries = entries.map(|(key, value)| Record::entry(key, value));
        let (is_map, mut kept) = (source.map().is_some(), Vec::new());
        for current in source.items().into_iter().flatten().chain(entries) {
            self.tools.budget.work(body.steps_per_pass())?;
            let outcome = self.value(body, &Scope { current: current.clone(), ..scope.clone() })?;
            let value = match op {
                EachOp::Project => outcome,
                _ if ops::truth(&outcome)? => current,
                _ => continue,
            };
            match op {
                EachOp::Last => kept.clear(),
                _ => self.tools.budget.allocate(if is_map { BUILT_SIZE } else { SLOT_SIZE })?,
            }
            kept.push(value);
            if op == EachOp::First {
                break;
            }
        }
        if matches!(op, EachOp::First | EachOp::Last) && (!is_map || kept.is_empty()) {
            return Ok(kept.pop().unwrap_or_default());
        }
        self.tools.budget.allocate(BUILT_SIZE)?;
        if is_map && op != EachOp::Project {
            let pairs = kept.iter().filter_map(|entry| entry.get("key").zip(entry.get("value")));
            return Ok(Entries::into_value(pairs.collect()));
        }
        Items::list(kept).into_value().shallow()
    }
}

//! Turns a folded rule into cases, node by node.

use spelguard_grammar::Span;
use spelguard_grammar::tree::{CompareOp, LogicOp};

use super::cases::{Cases, Leaf};
use super::compare::{self, Relation, untranslatable};
use super::predicate::{Predicate, Truth};
use super::snippet::{Part, Sql};
use super::{Columns, Condition, Dialect};
use crate::compile::{Action, Input, Kind, Node, Step};
use crate::error::{Error, ErrorKind, Result};
use crate::eval::{Context, Rule, Run};
use crate::identity::Authentication;
use crate::ops::operator::Operator;
use crate::ops::{self, compare as in_memory};
use crate::value::Value;

/// The most combinations of cases that one translation looks at.
const MOST_CASES: usize = 50_000;
const LARGEST_CONDITION: usize = 8 << 20;
/// SQLite's limit, less some for the rest of the query.
const MOST_PARAMS: usize = 32_000;

pub(super) struct Translator<'a> {
    pub columns: &'a Columns,
    pub dialect: Dialect,
    pub caller: Option<&'a Authentication>,
    pub run: Run<'a>,
    parameters: Vec<Leaf<'a>>,
    cases_left: usize,
    /// The node being translated, or the use of the definition that it is in.
    place: Span,
    is_in_definition: bool,
    failure: Option<Error>,
}

type Combine<'c, 'a> = dyn FnMut(&mut Translator<'a>, &[Leaf<'a>]) -> Result<Cases<'a>> + 'c;

pub(super) fn condition(
    rule: &Rule,
    folded: &Node<'_>,
    context: &Context<'_>,
    columns: &Columns,
    dialect: Dialect,
) -> Result<Condition> {
    if let Kind::Failure(error) = &folded.kind {
        return Err(error.clone());
    }
    if let Some(value) = folded.as_constant() {
        ops::truth(value).map_err(|error| error.at(folded.span))?;
    }
    let mut translator = Translator {
        columns,
        dialect,
        caller: context.caller,
        run: Run::new(rule.settings()),
        parameters: Vec::new(),
        cases_left: MOST_CASES,
        place: folded.span,
        is_in_definition: false,
        failure: None,
    };
    let rows = translator.condition(folded)?.truth().0.yes;
    let constant = if let Predicate::Constant(answer) = rows { Some(answer) } else { None };
    Ok(Condition { sql: translator.render(&rows)?, constant, dialect, failure: translator.failure })
}

fn too_large() -> Error {
    Error::limit("the rule is too large as SQL")
        .advise("simplify it, or give part of it a fragment")
}

impl<'a> Translator<'a> {
    pub fn render(&self, rows: &Predicate) -> Result<Sql> {
        let sql = (rows.weight() <= LARGEST_CONDITION).then(|| rows.to_sql());
        sql.filter(|sql| {
            sql.0.iter().filter(|it| matches!(it, Part::Param(_))).count() <= MOST_PARAMS
        })
        .ok_or_else(too_large)
    }

    /// `is_certain` says that no row could have got past it, which is worth a word.
    pub fn known(&mut self, outcome: Result<Value<'a>>, is_certain: bool) -> Result<Cases<'a>> {
        match outcome {
            Ok(value) => Ok(Cases::of(Leaf::Constant(value))),
            // A failed service or a passed limit says nothing about the rows.
            Err(error)
                if error.kind() == ErrorKind::Limit
                    || std::error::Error::source(&error).is_some() =>
            {
                Err(error)
            }
            Err(error) => {
                self.failure = self.failure.take().or(is_certain.then(|| error.at(self.place)));
                Ok(Cases::FAILS)
            }
        }
    }

    fn condition(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        let cases = self.node(node)?;
        if let Some(value) = cases
            .each
            .iter()
            .find_map(|(_, leaf)| leaf.sample().filter(|_| leaf.as_constant().is_none()))
        {
            self.known(ops::truth(&value).map(Value::from), true)?;
        }
        let (truth, is_total) = cases.truth();
        Ok(Cases::of_truth(truth, is_total))
    }

    fn node(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        self.spend(1)?;
        let outer = self.place;
        self.place = if self.is_in_definition { outer } else { node.span };
        let cases = self.kind(node).map_err(|error| error.at(node.span));
        self.place = outer;
        cases
    }

    fn nodes(&mut self, nodes: &'a [Node<'a>]) -> Result<Vec<Cases<'a>>> {
        nodes.iter().map(|node| self.node(node)).collect()
    }

    fn kind(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        match &node.kind {
            Kind::Constant(value) => Ok(Cases::of(Leaf::Constant(value.clone()))),
            Kind::Failure(error) => self.known(Err(error.clone()), true),
            Kind::Input(Input::FilterObject) => Ok(Cases::of(Leaf::Row(String::new()))),
            Kind::Input(Input::Parameter(at)) => self
                .parameters
                .get(*at)
                .cloned()
                .map(Cases::of)
                .ok_or_else(|| untranslatable("this")),
            Kind::Input(_) => Err(untranslatable("this")),
            Kind::Logic(op, terms) => {
                let terms =
                    terms.iter().map(|term| self.condition(term)).collect::<Result<Vec<_>>>()?;
                Ok(Self::logic(*op == LogicOp::Or, &terms))
            }
            Kind::Not(inner) => {
                let (truth, is_total) = self.condition(inner)?.truth();
                Ok(Cases::of_truth(truth.inverted_if(true), is_total))
            }
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let (Truth { yes, no }, is_total) = self.condition(condition)?.truth();
                let mut cases = Cases { each: Vec::new(), is_total };
                cases.add_within(&yes, self.node(then)?);
                cases.add_within(&no, self.node(otherwise)?);
                Ok(cases.merged())
            }
            Kind::Elvis(choices) => self.elvis(choices),
            Kind::Chain(start, steps) => {
                let start = self.node(start)?;
                steps.iter().try_fold(start, |receiver, step| {
                    self.step(receiver, step).map_err(|error| error.at(step.span))
                })
            }
            Kind::Apply(operator, operands) => {
                let operands = self.nodes(operands)?;
                self.each_case(&operands, &mut |this, leaves| this.apply(operator, leaves))
            }
            Kind::Call(callee, args) => {
                let args = self.nodes(args)?;
                self.each_case(&args, &mut |this, leaves| this.call(callee, leaves))
            }
            Kind::Defined(definition, args) => {
                let args = self.nodes(args)?;
                self.each_case(&args, &mut |this, leaves| {
                    let outer = (
                        std::mem::replace(&mut this.parameters, leaves.to_vec()),
                        this.is_in_definition,
                    );
                    this.is_in_definition = true;
                    let cases = this.node(&definition.body);
                    (this.parameters, this.is_in_definition) = outer;
                    cases.map_err(|error| error.within(&definition.name, node.span))
                })
            }
        }
    }

    /// `or` if the `decisive` answer is true, and else `and`. A term counts only where those
    /// before it have neither decided nor failed. Halving keeps a long chain shallow.
    pub fn logic(decisive: bool, terms: &[Cases<'a>]) -> Cases<'a> {
        let (left, right) = match terms {
            [] => return Cases::of_truth(Truth::constant(!decisive), true),
            [only] => return only.clone(),
            _ => terms.split_at(terms.len() / 2),
        };
        let [(left, left_is_total), (right, right_is_total)] =
            [left, right].map(|half| Self::logic(decisive, half).truth());
        let (left, right) = (left.inverted_if(!decisive), right.inverted_if(!decisive));
        let reached = if left_is_total { right.yes } else { left.no.and(&right.yes) };
        let either = Truth { yes: Predicate::any([left.yes, reached]), no: left.no.and(&right.no) };
        Cases::of_truth(either.inverted_if(!decisive), left_is_total && right_is_total)
    }

    fn elvis(&mut self, choices: &'a [Node<'a>]) -> Result<Cases<'a>> {
        let (mut cases, mut open) =
            (Cases { each: Vec::new(), is_total: true }, Predicate::Constant(true));
        for (position, choice) in choices.iter().enumerate() {
            let (mut own, mut absent) = (self.node(choice)?, Vec::new());
            for (rows, leaf) in own.each.iter_mut().filter(|_| position + 1 < choices.len()) {
                if let Leaf::Row(path) = leaf {
                    self.require_nulls_mapped(path)?;
                }
                let is_absent = match leaf {
                    Leaf::Field(field) if field.is_text() => field.equals_text(""),
                    _ => Truth::constant(leaf.as_constant().is_some_and(ops::is_absent)),
                };
                absent.push(rows.and(&is_absent.yes));
                *rows = rows.and(&is_absent.no);
            }
            self.spend(own.each.len() * (position + 1))?;
            cases.add_within(&open, own);
            open = open.and(&Predicate::any(absent));
        }
        Ok(cases.merged())
    }

    fn spend(&mut self, cases: usize) -> Result<()> {
        self.cases_left.checked_sub(cases).map(|left| self.cases_left = left).ok_or_else(too_large)
    }

    /// Each case has its own copy of a long text or list.
    pub fn paid_for(&mut self, truth: Truth) -> Result<Cases<'a>> {
        self.spend(truth.yes.weight() / 1024).map(|()| Cases::of_truth(truth, true))
    }

    /// Combines one case of each operand, in every way. If any operand fails, so does the whole.
    pub fn each_case(
        &mut self,
        operands: &[Cases<'a>],
        combine: &mut Combine<'_, 'a>,
    ) -> Result<Cases<'a>> {
        let count = operands.iter().fold(1_usize, |count, it| count.saturating_mul(it.each.len()));
        self.spend(count.saturating_mul(1 + operands.len() / 4))?;
        let mut cases = Cases { each: Vec::new(), is_total: operands.iter().all(|it| it.is_total) };
        for mut number in 0..count {
            let pick = |operand: &Cases<'a>| {
                let at = number % operand.each.len();
                number /= operand.each.len();
                operand.each.get(at).cloned()
            };
            let (rows, leaves): (Vec<_>, Vec<_>) = operands.iter().filter_map(pick).unzip();
            let rows = Predicate::all(rows);
            if !rows.is_never() {
                cases.add_within(&rows, combine(self, &leaves)?);
            }
        }
        Ok(cases.merged())
    }

    fn apply(&mut self, operator: &Operator, leaves: &[Leaf<'a>]) -> Result<Cases<'a>> {
        if let Some(values) = constants(leaves) {
            let outcome = operator.apply(&values, self.caller, &mut self.run.tools);
            return self.known(outcome, false);
        }
        match (operator, leaves) {
            (Operator::Compare(op), [left, right]) => {
                self.relate(Relation::Operator(*op), left, right)
            }
            (Operator::List, _) => Ok(Cases::of(Leaf::List(leaves.to_vec()))),
            (Operator::Between, [value, range]) => {
                let no_bounds = || untranslatable("`between` without two bounds");
                let (low, high) = match range {
                    Leaf::List(bounds) => match bounds.as_slice() {
                        [low, high] => (low.clone(), high.clone()),
                        _ => return Err(no_bounds()),
                    },
                    Leaf::Constant(range) => match in_memory::bounds(range) {
                        Ok((low, high)) => (Leaf::Constant(low), Leaf::Constant(high)),
                        Err(error) => return self.known(Err(error), true),
                    },
                    _ => return Err(no_bounds()),
                };
                let sides = [(CompareOp::Ge, low), (CompareOp::Le, high)]
                    .map(|(op, bound)| self.relate(Relation::Operator(op), value, &bound));
                Ok(Self::logic(false, &sides.into_iter().collect::<Result<Vec<_>>>()?))
            }
            _ => Err(untranslatable("this operator on a column")),
        }
    }

    pub fn relate(
        &mut self,
        relation: Relation,
        left: &Leaf<'a>,
        right: &Leaf<'a>,
    ) -> Result<Cases<'a>> {
        if let (Leaf::Row(path), Leaf::Constant(value)) | (Leaf::Constant(value), Leaf::Row(path)) =
            (left, right)
            && value.is_null()
        {
            self.require_nulls_mapped(path)?;
        }
        if let Some(truth) = compare::compare(relation, left, right, !self.columns.has_no_blobs)? {
            return self.paid_for(truth);
        }
        let (left, right) =
            left.sample().zip(right.sample()).ok_or_else(|| untranslatable("this comparison"))?;
        let budget = &mut self.run.tools.budget;
        let outcome = match relation {
            Relation::Operator(op) => in_memory::compare(op, &left, &right, budget),
            Relation::Equals => in_memory::equals(&left, &right, budget),
        };
        self.known(outcome.map(Value::from), are_ordinary(&[left, right]))
    }

    /// Takes a step whose outcome depends on no column's value.
    pub fn by_samples(
        &mut self,
        step: &Step<'a>,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        let values: Option<Vec<_>> = [receiver].into_iter().chain(args).map(Leaf::sample).collect();
        let Some((first, rest)) = values.as_deref().and_then(<[_]>::split_first) else {
            return Err(untranslatable("this call"));
        };
        let outcome = self.run.finish_step(first, step, rest);
        self.known(outcome, values.as_deref().is_some_and(are_ordinary))
    }

    fn step(&mut self, receiver: Cases<'a>, step: &'a Step<'a>) -> Result<Cases<'a>> {
        match &step.action {
            Action::Each(..) => {
                return Err(untranslatable("a selection or projection")
                    .advise("use `contains`, or a service with a fragment"));
            }
            Action::Index(Some(_), _) => {
                return Err(
                    untranslatable("an index that is a bare word").advise("put it in quotes")
                );
            }
            _ => {}
        }
        let operands = self.nodes(step.operands())?;
        self.each_case(&[receiver], &mut |this, receiver| {
            let [receiver] = receiver else { return Ok(Cases::FAILS) };
            // As in memory, `?.` skips an index, but not a method's arguments.
            if step.null_safe
                && matches!(step.action, Action::Index(..))
                && receiver.as_constant().is_some_and(Value::is_null)
            {
                return Ok(Cases::of(receiver.clone()));
            }
            this.each_case(&operands, &mut |this, args| match (receiver, &step.action, args) {
                (Leaf::Constant(_), ..) if constants(args).is_some() => {
                    this.by_samples(step, receiver, args)
                }
                (Leaf::Row(path), Action::Property(member) | Action::Method(member, _), _) => {
                    let cases = this.of_row(path, member, args)?;
                    this.stepped_from(path, step, cases)
                }
                (Leaf::Row(path), Action::Index(..), [Leaf::Constant(key)]) => {
                    let name = key.as_str().ok_or_else(|| untranslatable("this index"))?;
                    // The name may be data, so the message leaves it out.
                    let cases = this
                        .property(path, name)?
                        .ok_or_else(|| Error::compile("no column is mapped for this index"))?;
                    this.stepped_from(path, step, cases)
                }
                (_, Action::Property(member) | Action::Method(member, _), _) => {
                    this.method(step, member, receiver, args)
                }
                (_, Action::Arithmetic(op, _), _) => {
                    Err(untranslatable(format_args!("`{}` on a column", op.symbol())))
                }
                _ => Err(untranslatable("this index")),
            })
        })
    }
}

fn constants<'a>(leaves: &[Leaf<'a>]) -> Option<Vec<Value<'a>>> {
    leaves.iter().map(|leaf| leaf.as_constant().cloned()).collect()
}

/// Whether a failure on these values comes from their types, and not from one odd row.
fn are_ordinary(values: &[Value<'_>]) -> bool {
    values.iter().all(|value| !value.is_null() && value.view().usable().is_ok())
}

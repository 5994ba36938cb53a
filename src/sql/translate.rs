//! Turns a rule into [`Cases`], node by node. The rule has been folded: what does not depend on the
//! row is already a constant.

use spelguard_grammar::Span;
use spelguard_grammar::tree::{CompareOp, LogicOp};

use super::compare::Relation;
use super::dialect::SQLITE_WITHOUT_BLOBS;
use super::joins::Opened;
use super::mistakes::{Mistakes, is_ordinary};
use super::paths::RowPath;
use super::snippet::Part;
use super::{
    Cases, Columns, Condition, Dialect, Leaf, Predicate, Sql, Syntax, Truth, untranslatable,
};
use crate::error::{Error, Result};
use crate::language::ops::{self, compare as in_memory};
use crate::language::{Authentication, Input, Kind, Node, Operator, Rule, Tools, Value};

/// The most combinations of cases that one translation looks at.
const MOST_CASES: usize = 50_000;
const LARGEST_CONDITION: usize = 8 << 20;
/// SQLite takes 32,766 parameters. Some are left for the rest of the query.
const MOST_PARAMS: usize = 32_000;

pub(super) struct Translator<'a> {
    pub columns: &'a Columns,
    pub dialect: Dialect,
    pub syntax: &'static Syntax,
    pub opened: Opened<'a>,
    pub caller: Option<&'a Authentication>,
    pub tools: Tools<'a>,
    /// The arguments of the definition that is being translated, if one is.
    pub parameters: Option<Vec<Leaf<'a>>>,
    cases_left: usize,
    /// The step whose result is being compared with 0, so that only its sign counts.
    pub signed: Option<Span>,
    /// Where in the rule a mistake is reported: at the current node, or inside a definition at
    /// the call of it.
    pub place: Span,
    pub mistakes: Mistakes<'a>,
    /// Why the current clause fails on some rows, if it does.
    pub row_failure: Option<Error>,
}

type Combine<'c, 'a> = dyn FnMut(&mut Translator<'a>, &[Leaf<'a>]) -> Result<Cases<'a>> + 'c;

pub(super) type Test<'t, 'a> = dyn FnMut(&mut Translator<'a>, &Leaf<'a>) -> Result<Cases<'a>> + 't;

fn compared_with_zero(operator: &Operator, operands: &[Node<'_>]) -> Option<Span> {
    let (Operator::Compare(..), [left, right]) = (operator, operands) else { return None };
    let is_zero = |node: &Node<'_>| node.as_constant().and_then(Value::as_i64) == Some(0);
    let other = [(left, right), (right, left)].into_iter().find(|it| is_zero(it.0))?.1;
    if let Kind::Chain(_, steps) = &other.kind { steps.last().map(|it| it.span) } else { None }
}

fn too_large() -> Error {
    Error::limit("the rule is too large as SQL")
        .advise("simplify it, or give part of it a fragment")
}

impl<'a> Translator<'a> {
    pub fn new(
        rule: &'a Rule,
        caller: Option<&'a Authentication>,
        columns: &'a Columns,
        dialect: Dialect,
    ) -> Self {
        Self {
            columns,
            dialect,
            syntax: match dialect {
                Dialect::Sqlite if columns.has_no_blobs => &SQLITE_WITHOUT_BLOBS,
                _ => dialect.syntax(),
            },
            opened: Opened::default(),
            caller,
            tools: Tools::new(rule.settings()),
            parameters: None,
            cases_left: MOST_CASES,
            signed: None,
            place: rule.root().span,
            mistakes: Mistakes::Count,
            row_failure: None,
        }
    }

    /// Translates the whole rule.
    pub fn finish(mut self, folded: &'a Node<'a>) -> Result<Condition> {
        let rows = self.condition(folded)?.truth().0.yes;
        let constant = if let Predicate::Constant(answer) = rows { Some(answer) } else { None };
        Ok(Condition { parts: self.render(&rows)?.parts, constant, dialect: self.dialect })
    }

    pub fn render(&self, rows: &Predicate) -> Result<Sql> {
        if rows.weight() > LARGEST_CONDITION {
            return Err(too_large());
        }
        let joined = self.opened.has_parents().then(|| rows.with_parents_joined());
        let sql = joined.as_ref().unwrap_or(rows).to_sql();
        let params = sql.parts.iter().filter(|it| matches!(it, Part::Param(_))).count();
        if params <= MOST_PARAMS { Ok(sql) } else { Err(too_large()) }
    }

    /// Translates a node that must give a boolean.
    pub fn condition(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        let cases = self.node(node)?;
        for (_, leaf) in &cases.each {
            let error = match leaf.sample() {
                Some(odd) if !is_ordinary(&odd) && node.as_constant().is_none() => None,
                Some(value) => ops::truth(&value).err(),
                None => Some(Error::mismatch("expected a boolean, found an object or a list")),
            };
            if let Some(error) = error {
                self.at(node, |this| this.mistake(error))?;
            }
        }
        let (truth, is_total) = cases.truth();
        Ok(Cases::of_truth(truth, is_total))
    }

    fn at<T>(&mut self, node: &Node<'_>, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.place;
        self.place = if self.parameters.is_some() { outer } else { node.span };
        let outcome = work(self);
        self.place = outer;
        outcome.map_err(|error| error.at(node.span))
    }

    pub fn node(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        self.spend(1)?;
        self.at(
            node,
            |it| if it.parameters.is_some() { it.kind(node) } else { it.whole_clause(node) },
        )
    }

    /// If a clause leaves no row at all, as `column < null` does, what looked like the failure of
    /// an odd row is a mistake. A definition's body cannot tell: it is translated once for each
    /// case of its arguments, and may be looking at the nulls alone.
    fn whole_clause(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        let outer = self.row_failure.take();
        let cases = self.kind(node)?;
        match std::mem::replace(&mut self.row_failure, outer) {
            Some(error) if cases.each.is_empty() => self.mistake(error),
            _ => Ok(cases),
        }
    }

    pub fn nodes(&mut self, nodes: &'a [Node<'a>]) -> Result<Vec<Cases<'a>>> {
        nodes.iter().map(|node| self.node(node)).collect()
    }

    fn kind(&mut self, node: &'a Node<'a>) -> Result<Cases<'a>> {
        match &node.kind {
            Kind::Constant(value) => Ok(Cases::of(Leaf::Constant(value.clone()))),
            Kind::Failure(error) => self.mistake(error.clone()),
            Kind::Input(Input::FilterObject) => {
                let alias = self.columns.alias.clone();
                Ok(Cases::of(Leaf::Row(RowPath::row_of(self.columns, alias, String::new()))))
            }
            Kind::Input(input) => match input {
                Input::Current => self.opened.element(),
                Input::Parameter(at) => {
                    self.parameters.iter().flatten().nth(*at).cloned().map(Cases::of)
                }
                _ => None,
            }
            .ok_or_else(|| untranslatable("this")),
            Kind::Logic(op, terms) => {
                let (is_or, mut is_reached) = (*op == LogicOp::Or, true);
                let terms = terms.iter().map(|term| {
                    let cases = self.if_reached(is_reached, |this| this.condition(term))?;
                    is_reached &= cases.each.iter().any(|(_, leaf)| leaf.as_bool() != Some(is_or));
                    Ok(cases)
                });
                Ok(Self::logic(is_or, &terms.collect::<Result<Vec<_>>>()?))
            }
            Kind::Not(inner) => {
                let (truth, is_total) = self.condition(inner)?.truth();
                Ok(Cases::of_truth(truth.inverted_if(true), is_total))
            }
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let (Truth { yes, no }, is_total) = self.condition(condition)?.truth();
                let mut cases = Cases { each: Vec::new(), is_total };
                for (rows, branch) in [(yes, then), (no, otherwise)] {
                    let own = self.if_reached(!rows.is_never(), |this| this.node(branch))?;
                    cases.add_within(&rows, own);
                }
                Ok(cases.merged())
            }
            Kind::Elvis(choices) => self.elvis(choices),
            Kind::Chain(start, steps) => self.chain(start, steps),
            Kind::Apply(operator, operands) => {
                let operands = match self.choice_against_null(operator, operands)? {
                    Some(operands) => operands,
                    None => {
                        let outer = std::mem::replace(
                            &mut self.signed,
                            compared_with_zero(operator, operands),
                        );
                        let operands = self.nodes(operands);
                        self.signed = outer;
                        operands?
                    }
                };
                self.each_case(&operands, &mut |this, leaves| this.apply(operator, leaves))
            }
            Kind::Call(callee, args) => {
                let args = self.nodes(args)?;
                self.each_case(&args, &mut |this, leaves| this.call(callee, leaves))
            }
            Kind::Defined(definition, args) => {
                let args = self.nodes(args)?;
                self.each_case(&args, &mut |this, leaves| {
                    let outer = this.parameters.replace(leaves.to_vec());
                    let cases = this.node(&definition.body);
                    this.parameters = outer;
                    cases.map_err(|error| error.within(&definition.name, node.span))
                })
            }
        }
    }

    /// Joins terms by `or` if `decisive` is true, and by `and` if it is false: that is the answer
    /// at which the evaluator stops. A term counts only on the rows where those before it have
    /// neither given that answer nor failed. Splitting in halves keeps a long chain shallow.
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

    /// `a ?: b ?: c`. `open` holds on the rows where all earlier choices are null or empty.
    fn elvis(&mut self, choices: &'a [Node<'a>]) -> Result<Cases<'a>> {
        let (mut cases, mut open) =
            (Cases { each: Vec::new(), is_total: true }, Predicate::Constant(true));
        for (position, choice) in choices.iter().enumerate() {
            let (mut own, mut absent) =
                (self.if_reached(!open.is_never(), |this| this.node(choice))?, Vec::new());
            for (rows, leaf) in own.each.iter_mut().filter(|_| position + 1 < choices.len()) {
                leaf.require_nulls_mapped()?;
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

    pub fn spend(&mut self, cases: usize) -> Result<()> {
        self.cases_left.checked_sub(cases).map(|left| self.cases_left = left).ok_or_else(too_large)
    }

    /// The cases of a test. Its size counts towards the limit, since a long text or list is copied
    /// into every case that tests it.
    pub fn paid_for(&mut self, truth: Truth, is_total: bool) -> Result<Cases<'a>> {
        self.spend(truth.yes.weight() / 1024).map(|()| Cases::of_truth(truth, is_total))
    }

    /// [`each_case`](Self::each_case), for one operand.
    pub fn each_leaf(&mut self, operand: Cases<'a>, test: &mut Test<'_, 'a>) -> Result<Cases<'a>> {
        self.each_case(&[operand], &mut |this, leaves| {
            leaves.first().map_or(Ok(Cases::FAILS), |it| test(this, it))
        })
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
        match (operator, leaves) {
            (Operator::Compare(op, nulls), [left, right]) => {
                self.relate(Relation::operator(*op, *nulls), left, right)
            }
            (Operator::Between, [value, range]) => {
                if let Some(Err(error)) = range.as_constant().map(in_memory::bounds) {
                    return self.mistake(error);
                }
                let Some(Ok([low, high])) = range.items().map(<[_; 2]>::try_from) else {
                    return Err(untranslatable("`between` without two bounds"));
                };
                let sides = [(CompareOp::Ge, low), (CompareOp::Le, high)]
                    .map(|(op, bound)| self.relate(Relation::order(op), value, &bound));
                Ok(Self::logic(false, &sides.into_iter().collect::<Result<Vec<_>>>()?))
            }
            _ => match (constants(leaves), operator) {
                // An enum or a boolean arrives here as constants, one for each of its values.
                (Some(values), _) => {
                    let outcome = operator.apply(&values, self.caller, &mut self.tools);
                    self.known(outcome, false)
                }
                (_, Operator::HoldsNamed(function)) => self.holds_named(*function, leaves),
                (_, Operator::List) => Ok(Cases::of(Leaf::List(leaves.to_vec()))),
                _ => Err(untranslatable("this operator on a column")),
            },
        }
    }
}

pub(super) fn constants<'a>(leaves: &[Leaf<'a>]) -> Option<Vec<Value<'a>>> {
    leaves.iter().map(|leaf| leaf.as_constant().cloned()).collect()
}

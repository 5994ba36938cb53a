//! Selections and projections on the rows of a child table or the elements of an array.

use std::rc::Rc;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::EachOp;

use super::cases::Count;
use super::column::INTEGER;
use super::compare::is_equality;
use super::snippet::Source;
use super::{Cases, Field, Leaf, Predicate, Sql, Translator, Truth, untranslatable};
use crate::error::Result;
use crate::language::ops::each::check_source;
use crate::language::{Action, Input, Kind, Node, Operator, Part, Step, Value};

/// `SELECT element FROM source WHERE rows`
#[derive(Clone)]
pub(super) struct Collection<'a> {
    pub source: Source,
    rows: Predicate,
    pub element: Cases<'a>,
    /// The column, while the elements are an array's own.
    pub array: Option<Field<'a>>,
    pub is_set: bool,
    /// What follows from there being any element, and an index can serve.
    implied: Predicate,
}

impl<'a> Collection<'a> {
    pub fn new(source: Source, rows: Predicate, element: Cases<'a>) -> Self {
        let implied = Predicate::Constant(true);
        Self { source, rows, element, array: None, is_set: false, implied }
    }

    /// The elements for which `test` holds. If it is known that they equal one of some values,
    /// those are `among`.
    pub fn narrowed(&self, test: &Predicate, among: Option<&[Value<'a>]>) -> Self {
        let overlap =
            self.array.as_ref().zip(among).and_then(|(array, among)| array.overlaps(among));
        let implied = Predicate::all([self.implied.clone()].into_iter().chain(overlap));
        Self { rows: self.rows.and(test), implied, ..self.clone() }
    }
}

/// The list of `list.contains(#this)`, if it is known.
fn searched_list<'a>(body: &'a Node<'a>) -> Option<Vec<Value<'a>>> {
    let Part { start, steps: [step] } = Part::of(body).flat() else { return None };
    let Action::Method(member, args) = &step.action else { return None };
    let is_of_element = matches!(**args, [Node { kind: Kind::Input(Input::Current), .. }]);
    (member.method == Some(Method::Contains) && is_of_element)
        .then(|| Some(start.as_constant()?.items()?.collect()))?
}

impl<'a> Translator<'a> {
    pub fn has_any(&mut self, all: &Collection<'a>) -> Result<Truth> {
        if all.rows.is_never() {
            return Ok(Truth::constant(false));
        }
        self.spend(all.rows.weight() / 1024)?;
        let Truth { yes, no } = Predicate::exists(&all.source, &self.render(&all.rows)?);
        Ok(Truth { yes: all.implied.and(&yes), no })
    }

    pub fn size(&mut self, all: &Collection<'a>) -> Result<Cases<'a>> {
        if all.is_set {
            return Err(untranslatable("the size of a set, whose table may have a row twice,")
                .advise("use `isEmpty()`, or load the rows into a `Vec`"));
        }
        let subquery = all.source.count(&self.render(&all.rows)?);
        let count = Some(Rc::new(Count { subquery, has_any: self.has_any(all)? }));
        Ok(Cases::of(Leaf::Field(Field { count, ..Field::plain("", &INTEGER, self.syntax) })))
    }

    /// The rows on which each element is in one of the cases of `outcomes`.
    pub fn none_fails(&mut self, all: &Collection<'a>, outcomes: &Cases<'a>) -> Result<Predicate> {
        if outcomes.is_total {
            return Ok(Predicate::Constant(true));
        }
        let answered = self.render(&Predicate::any(outcomes.each.iter().map(|it| it.0.clone())))?;
        let fails = Sql::of("#0 IS NOT TRUE", &[&answered]).into();
        Ok(self.has_any(&all.narrowed(&fails, None))?.no)
    }

    /// A selection visits all elements, so whether it fails does not depend on their order.
    pub fn unless_one_fails(
        &mut self,
        all: &Collection<'a>,
        outcomes: &Cases<'a>,
        result: Cases<'a>,
    ) -> Result<Cases<'a>> {
        let mut cases = Cases { each: Vec::new(), is_total: outcomes.is_total };
        cases.add_within(&self.none_fails(all, outcomes)?, result);
        Ok(cases.merged())
    }

    /// For `.^[…]` and `.$[…]` it gives null, or `true` in place of the element.
    pub fn each(
        &mut self,
        receiver: Cases<'a>,
        step: &Step<'a>,
        op: EachOp,
        body: &'a Node<'a>,
    ) -> Result<Cases<'a>> {
        self.each_leaf(receiver, &mut |this, receiver| {
            if let Some(all) = this.collection(receiver)? {
                return this.pass(&all, op, body);
            }
            match receiver.sample().map(|it| (check_source(&it, step.null_safe), it.is_null())) {
                Some((Err(error), is_null)) => this.known(Err(error), !is_null),
                Some((_, true)) => Ok(Cases::of(receiver.clone())),
                _ => {
                    let what = "a selection or projection on anything but a child table or an array";
                    let advice = "start from the row, as in `filterObject.groups.?[#groups.contains(#this)]`";
                    Err(untranslatable(what).advise(advice))
                }
            }
        })
    }

    fn pass(
        &mut self,
        all: &Rc<Collection<'a>>,
        op: EachOp,
        body: &'a Node<'a>,
    ) -> Result<Cases<'a>> {
        let of = |collection| Cases::of(Leaf::Elements(Rc::new(collection)));
        if op == EachOp::Project {
            let values = self.within(all, |this| this.node(body))?;
            let element = Cases { is_total: true, ..values.clone() };
            let projected = Collection { element, array: None, ..(**all).clone() };
            return self.unless_one_fails(all, &values, of(projected));
        }
        let answers = self.within(all, |this| this.condition(body))?;
        let holds = answers.truth().0.yes;
        let chosen = all.narrowed(&holds, searched_list(body).as_deref());
        if op == EachOp::Select {
            return self.unless_one_fails(all, &answers, of(chosen));
        }
        let may_be_chosen_and_odd = |(rows, leaf): &(Predicate, Leaf<'_>)| {
            (leaf.is_null() || leaf.is_unusable()) && !rows.and(&holds).is_never()
        };
        // `.^[…]` stops at the first match, and so before a later element could fail.
        if op == EachOp::First && !answers.is_total
            || all.element.each.iter().any(may_be_chosen_and_odd)
        {
            return Err(untranslatable("a search whose test can fail, or that can find null,")
                .advise("rows have no order, so use `.?[…].isEmpty()`"));
        }
        let Truth { yes, no } = self.has_any(&chosen)?;
        let each = vec![(yes, Leaf::Constant(true.into())), (no, Leaf::Constant(Value::NULL))];
        self.unless_one_fails(all, &answers, Cases { each, is_total: true }.merged())
    }

    /// The operands of `a.^[…] != null`, the only use of a search that ignores the rows' order.
    pub fn choice_against_null(
        &mut self,
        operator: &Operator,
        operands: &'a [Node<'a>],
    ) -> Result<Option<Vec<Cases<'a>>>> {
        let (Operator::Compare(op, _), [left, right]) = (operator, operands) else {
            return Ok(None);
        };
        let is_null = |node: &Node<'_>| node.as_constant().is_some_and(Value::is_null);
        let Part { start, steps } = Part::of(if is_null(left) { right } else { left }).flat();
        if let Some((last, steps)) = steps.split_last()
            && let Action::Each(each @ (EachOp::First | EachOp::Last), body) = &last.action
            && is_equality(*op)
            && (is_null(left) || is_null(right))
        {
            let receiver = self.chain(start, steps)?;
            let choice = self.each(receiver, last, *each, body).map_err(|it| it.at(last.span))?;
            return Ok(Some(vec![choice, Cases::constant(Value::NULL)]));
        }
        Ok(None)
    }
}

//! Selection and projection. The caller evaluates the body, so that it may await it.

use std::ops::ControlFlow;

use futures_util::future::Either;
use spelguard_grammar::tree::EachOp;

use super::collection::{BUILT_SIZE, SLOT_SIZE};
use super::{truth, wrong_type};
use crate::error::Result;
use crate::limits::Budget;
use crate::value::{Entries, Items, Record, Value};

/// The elements of a list, or the entries of a map.
pub(crate) fn elements<'v, 'a>(
    source: &'v Value<'a>,
) -> Result<impl Iterator<Item = Value<'a>> + 'v> {
    let mut walk = match (source.list(), source.map()) {
        (Some(list), _) => Either::Left(list.iter()),
        (_, Some(map)) => Either::Right(map.iter()),
        _ if source.is_null() => {
            return Err(wrong_type("a list or a map", source).advise("put `?.` before the bracket"));
        }
        _ => return Err(wrong_type("a list or a map", source)),
    };
    Ok(std::iter::from_fn(move || match &mut walk {
        Either::Left(items) => items.next(),
        Either::Right(entries) => entries.next().map(|(key, value)| Record::entry(key, value)),
    }))
}

/// The result so far.
pub(crate) struct Gathering<'a> {
    op: EachOp,
    from_map: bool,
    kept: Vec<Value<'a>>,
}

impl<'a> Gathering<'a> {
    pub fn new(op: EachOp, source: &Value<'_>) -> Self {
        Self { op, from_map: source.map().is_some(), kept: Vec::new() }
    }

    /// Takes an element and what the body gave for it.
    pub fn take(
        &mut self,
        element: Value<'a>,
        outcome: Value<'a>,
        budget: &mut Budget<'_>,
    ) -> Result<ControlFlow<()>> {
        let kept = match self.op {
            EachOp::Project => outcome,
            _ if truth(&outcome)? => element,
            _ => return Ok(ControlFlow::Continue(())),
        };
        if self.op == EachOp::Last {
            self.kept.clear();
        } else {
            budget.allocate(if self.from_map { BUILT_SIZE } else { SLOT_SIZE })?;
        }
        self.kept.push(kept);
        Ok(if self.op == EachOp::First {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }

    pub fn finish(mut self, budget: &mut Budget<'_>) -> Result<Value<'a>> {
        let wants_one = matches!(self.op, EachOp::First | EachOp::Last);
        if wants_one && (!self.from_map || self.kept.is_empty()) {
            return Ok(self.kept.pop().unwrap_or_default());
        }
        budget.allocate(BUILT_SIZE)?;
        if self.from_map && self.op != EachOp::Project {
            let pairs =
                self.kept.iter().filter_map(|entry| entry.get("key").zip(entry.get("value")));
            Ok(Entries::into_value(pairs.collect()))
        } else {
            Items::list(self.kept).into_value().shallow()
        }
    }
}

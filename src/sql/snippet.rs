//! SQL text in the making, with its parameters kept apart.

use std::sync::Arc;

use super::dialect::Subqueries;
use super::{Param, Syntax};

#[derive(Clone)]
pub(super) enum Part {
    Text(String),
    Param(Param),
}

/// SQL text with parameters in it. Values have no way into the text.
#[derive(Clone, Default)]
pub(super) struct Sql {
    pub parts: Vec<Part>,
    /// The quoted aliases of the tables outside it whose text it reads.
    texts: Vec<Arc<str>>,
    /// Whether every subquery around it needs the form for outer text.
    pins_subqueries: bool,
}

/// A table that a subquery reads.
#[derive(Clone)]
pub(super) struct Source {
    /// Quoted.
    pub alias: Arc<str>,
    /// The table, with that alias.
    pub from: Sql,
    pub syntax: &'static Syntax,
}

impl Source {
    /// Its join may be on text. Unlike `EXISTS`, a count loses nothing by assuming so.
    pub fn count(&self, rows: &Sql) -> Sql {
        self.select(|it| it.count, &Sql { pins_subqueries: true, ..rows.clone() })
    }

    pub fn select(&self, form: fn(&Subqueries) -> &'static str, rows: &Sql) -> Sql {
        let mut rest = Sql::of("#0 WHERE #1", &[&self.from, rows]);
        rest.texts.retain(|it| *it != self.alias);
        let pins_subqueries = rest.pins_subqueries || !rest.texts.is_empty();
        let forms = if pins_subqueries {
            &self.syntax.subqueries_on_outer_text
        } else {
            &Subqueries::USUAL
        };
        // No subquery around it may be rewritten as a join either.
        Sql { pins_subqueries, ..Sql::of(form(forms), &[&rest]) }
    }
}

impl Sql {
    /// Only for quoted names and fixed SQL, never for a value.
    pub fn raw(text: impl Into<String>) -> Self {
        Self { parts: vec![Part::Text(text.into())], ..Self::default() }
    }

    pub fn param(param: impl Into<Param>) -> Self {
        Self { parts: vec![Part::Param(param.into())], ..Self::default() }
    }

    /// `#0` to `#9` in the template stand for the arguments.
    pub fn of(template: &'static str, args: &[&Self]) -> Self {
        let mut pieces = template.split('#');
        let mut sql = Self::raw(pieces.next().unwrap_or_default());
        for (digit, rest) in pieces.filter_map(|piece| piece.split_at_checked(1)) {
            if let Some(arg) = digit.parse().ok().and_then(|at: usize| args.get(at)) {
                sql.append(arg);
            }
            sql.push(rest);
        }
        sql
    }

    pub fn joined(items: impl IntoIterator<Item = Self>) -> Self {
        let mut sql = Self::default();
        for item in items {
            sql.push(if sql.parts.is_empty() { "" } else { ", " });
            sql.append(&item);
        }
        sql
    }

    pub fn push(&mut self, text: &str) {
        match self.parts.last_mut() {
            Some(Part::Text(last)) => last.push_str(text),
            _ => self.parts.push(Part::Text(text.into())),
        }
    }

    pub fn followed_by(mut self, text: &str) -> Self {
        self.push(text);
        self
    }

    /// For a fragment, which may read any text.
    pub fn pinning_subqueries(self) -> Self {
        Self { pins_subqueries: true, ..self }
    }

    pub fn reading_text_of(mut self, alias: Option<&Arc<str>>) -> Self {
        self.texts.extend(alias.cloned());
        self
    }

    pub fn append(&mut self, other: &Self) {
        self.pins_subqueries |= other.pins_subqueries;
        for alias in &other.texts {
            if !self.texts.contains(alias) {
                self.texts.push(Arc::clone(alias));
            }
        }
        for part in &other.parts {
            match part {
                Part::Text(text) => self.push(text),
                Part::Param(_) => self.parts.push(part.clone()),
            }
        }
    }

    /// Roughly the bytes that it takes.
    pub fn weight(&self) -> usize {
        let weight = |part: &Part| match part {
            Part::Text(text) | Part::Param(Param::Text(text)) => text.len() + 1,
            Part::Param(_) => 8,
        };
        self.parts.iter().map(weight).sum()
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Text(text) if text.contains(name)))
    }
}

//! Text, compared by code point whatever the column's collation, and never with `LIKE`.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::compare::{is_equality, relate, relate_above};
use super::postgres_type::PostgresType;
use super::{Field, Kind, Leaf, Sql, Syntax, Truth, untranslatable};
use crate::error::Result;

/// The least text above all that start with `prefix`, if there is one.
fn successor(prefix: &str) -> Option<String> {
    let mut rest = prefix.trim_end_matches(char::MAX).chars();
    let next = (rest.next_back()?..=char::MAX).nth(1)?;
    Some(rest.chain([next]).collect())
}

impl Field<'_> {
    /// The column, to be compared byte by byte.
    pub fn exact(&self) -> Sql {
        Sql::of(self.syntax.exact, &[&self.sql()])
    }

    fn is_case_sensitive(&self) -> bool {
        self.column.is_case_sensitive && self.syntax.trusts_collations
    }

    /// Makes a test for equality exact, in a way that an index can serve. An index serves only the
    /// column's own type and collation, so `test` is made twice: in those to find the rows, and byte
    /// by byte to check them. It gets the column, and the cast that must follow each parameter.
    pub fn exactly(&self, test: impl Fn(&Sql, &str) -> Truth) -> Truth {
        let (own, cast) = match (&self.postgres_type, &self.column.kind) {
            // Given a parameter of type `text`, PostgreSQL would convert the column instead.
            (Some(PostgresType::Citext(cast)), _) => ("#0", format!("::text{cast}")),
            (_, Kind::Text) => ("#0", String::new()),
            _ => (self.syntax.variant_as_text, String::new()),
        };
        let indexed = test(&Sql::of(own, &[&self.sql()]), &cast);
        if self.is_case_sensitive() && cast.is_empty() {
            return indexed;
        }
        let Truth { yes, no } = test(&self.exact(), "");
        Truth { yes: indexed.yes.and(&(self.syntax.recheck)(yes)), no }
    }

    pub fn equals_text(&self, text: &str) -> Truth {
        if !self.syntax.can_hold(text) {
            return Truth::constant(false);
        }
        let text = Sql::param(text);
        let equals = |column: &Sql, cast: &str| {
            relate(CompareOp::Eq, column, &text.clone().followed_by(cast), &[self])
        };
        let Some(recheck) = self.syntax.quick_recheck.filter(|_| !self.is_case_sensitive()) else {
            return self.exactly(equals);
        };
        let recheck = self.test(recheck, &[&text]);
        Truth { yes: equals(&self.sql(), "").yes.and(&recheck), no: equals(&self.exact(), "").no }
    }

    pub fn with_text(&self, op: CompareOp, text: &str) -> Truth {
        let column = Sql::of(self.syntax.ordered, &[&self.sql()]);
        let ordered = |op, text: &str| relate(op, &column, &Sql::param(text), &[self]);
        match text.split_once('\0').filter(|_| !self.syntax.can_hold(text)) {
            _ if is_equality(op) => self.equals_text(text).inverted_if(op == CompareOp::Ne),
            Some((before, _)) => relate_above(op, |op| ordered(op, before)),
            None => ordered(op, text),
        }
    }

    /// As the range from `prefix` up to its successor, which an index can serve.
    pub fn starts_with(&self, prefix: &str) -> Truth {
        let beyond = successor(prefix).map(|next| self.with_text(CompareOp::Ge, &next));
        Truth::any([self.with_text(CompareOp::Lt, prefix)].into_iter().chain(beyond))
            .inverted_if(true)
    }
}

/// `contains`, `startsWith` or `endsWith`, of two texts of which one or both are columns.
pub(super) fn has_part(
    method: Method,
    whole: &Leaf<'_>,
    part: &Leaf<'_>,
    syntax: &'static Syntax,
) -> Result<Truth> {
    if let (Leaf::Field(field), Some(text)) = (whole, part.as_constant().and_then(|it| it.as_str()))
    {
        match method {
            _ if text.is_empty() || !syntax.can_hold(text) => {
                return Ok(Truth::constant(text.is_empty()));
            }
            Method::StartsWith => return Ok(field.starts_with(text)),
            _ => {}
        }
    }
    let mut fields = Vec::new();
    let [whole, part] =
        [whole, part].map(|side| match (side, side.as_constant().and_then(|it| it.as_str())) {
            (Leaf::Field(field), _) => {
                fields.push(field);
                Ok(Sql::of("(#0)", &[&field.exact()]))
            }
            (_, Some(text)) if syntax.can_hold(text) => Ok(syntax.typed(text)),
            _ => Err(untranslatable("text with a NUL")),
        });
    let template = match method {
        Method::StartsWith => syntax.starts_with,
        Method::EndsWith => syntax.ends_with,
        _ => syntax.contains,
    };
    Ok(Truth::of(["#0", "NOT (#0)"], &[&Sql::of(template, &[&whole?, &part?])], &fields))
}

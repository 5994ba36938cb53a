//! Comparing UUIDs, however they are stored or spelt.

use uuid::Uuid;

use super::lists::MOST_PLACEHOLDERS;
use super::{Field, Param, Predicate, Sql, Syntax, Truth};
use crate::language::value::uuid::format;

/// In lower case, each text that equals it in a rule.
fn spellings([high, low]: [u64; 2]) -> [String; 4] {
    let id = Uuid::from_u64_pair(high, low);
    [id.to_string(), id.simple().to_string(), id.braced().to_string(), id.urn().to_string()]
}

pub(super) fn as_texts(ids: &[[u64; 2]]) -> Vec<Param> {
    ids.iter().map(|id| Param::Text(format(*id))).collect()
}

impl Field<'_> {
    /// The column as text in lower case. A UUID has hyphens.
    pub fn lowered(&self) -> Sql {
        let Syntax { lowered_text, lowered_uuid, .. } = self.syntax;
        Sql::of(if self.is_text() { lowered_text } else { lowered_uuid }, &[&self.sql()])
    }

    /// Whether a column of UUIDs, or of text, equals any of `ids`.
    pub fn among_uuids(&self, ids: &[[u64; 2]]) -> Truth {
        if ids.is_empty() {
            return Truth::constant(false);
        }
        if self.is_text() {
            let texts: Vec<_> = ids.iter().flat_map(|id| spellings(*id)).map(Param::Text).collect();
            return self.within(&self.lowered(), &texts, "");
        }
        (self.syntax.among_uuids)(self, ids)
    }

    /// For a database that stores UUIDs in several forms. An index serves only the bare column, so
    /// `by_form` compares that with each. A long list travels as JSON, which has no blobs.
    pub fn among_stored_uuids(&self, ids: &[[u64; 2]], by_form: impl Fn() -> Predicate) -> Truth {
        let Truth { yes, no } = self.within(&self.lowered(), &as_texts(ids), "");
        Truth { yes: if ids.len() * 3 > MOST_PLACEHOLDERS { yes } else { by_form() }, no }
    }

    /// Whether this column of text spells the UUID in the column `id`.
    pub fn spells(&self, id: &Self) -> Truth {
        let spellings = Sql::of(self.syntax.uuid_spellings, &[&id.lowered()]);
        Truth::of(["#0 IN (#1)", "#0 NOT IN (#1)"], &[&self.lowered(), &spellings], &[self, id])
    }
}

//! Comparing UUIDs, however they are stored or spelt.

use uuid::Uuid;

use super::Param;
use super::cases::Field;
use super::columns::Kind;
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use crate::language::value::uuid::format;

/// In lower case, each text that equals it in a rule.
fn spellings([high, low]: [u64; 2]) -> [String; 4] {
    let id = Uuid::from_u64_pair(high, low);
    [id.to_string(), id.simple().to_string(), id.braced().to_string(), id.urn().to_string()]
}

impl Field<'_> {
    /// The column as text in lower case. A UUID has hyphens.
    pub fn lowered(&self) -> Sql {
        Sql::of(self.syntax.lowered(self.column.kind == Kind::Uuid), &[&self.sql()])
    }

    /// Whether a column of UUIDs, or of text, equals any of `ids`.
    pub fn among_uuids(&self, ids: &[[u64; 2]], has_blobs: bool) -> Truth {
        if ids.is_empty() {
            return Truth::constant(false);
        }
        if self.is_text() {
            let texts: Vec<_> = ids.iter().flat_map(|id| spellings(*id)).map(Param::Text).collect();
            return self.within(&self.lowered(), &texts, "");
        }
        self.syntax.among_uuids(self, ids, has_blobs)
    }

    /// The same for a column of UUIDs, whatever their stored form, but without an index.
    pub fn among_lowered_uuids(&self, ids: &[[u64; 2]]) -> Truth {
        let texts = Vec::from_iter(ids.iter().map(|id| Param::Text(format(*id))));
        self.within(&self.lowered(), &texts, "")
    }

    /// Whether this column of text spells the UUID in the column `id`.
    pub fn spells(&self, id: &Self) -> Truth {
        let (text, spellings) =
            (self.lowered(), Sql::of(self.syntax.uuid_spellings(), &[&id.lowered()]));
        let [yes, no] = ["#0 IN (#1)", "#0 NOT IN (#1)"].map(|template| {
            Predicate::test(Sql::of(template, &[&text, &spellings]), &[&self.name, &id.name])
        });
        Truth { yes, no }
    }
}

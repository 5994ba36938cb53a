//! The objects of one class on which a caller has a permission, and those on which asking fails.
//!
//! The first are found from the caller's entries downwards, so the work grows with what the caller
//! may see, and not with the table. Neither subquery reads the filtered row: MariaDB does not allow
//! that in a recursive one.

use crate::language::{DEEPEST_ACL, Value};
use crate::sql::column::TEXT;
use crate::sql::{Field, Predicate, Sql, Syntax};

pub(super) struct Sets {
    syntax: &'static Syntax,
    /// The caller's rows of `acl_sid`, each with the place in which it is tried.
    sids: Sql,
    masks: Sql,
    is_of_class: Sql,
}

impl Sets {
    pub fn new(
        syntax: &'static Syntax,
        (name, authorities): (&str, &[String]),
        class: &str,
        masks: &[u32],
    ) -> Self {
        let sid = Field::plain("sid", &TEXT, syntax);
        let [is_name, is_authority] = syntax.is("principal");
        let mut place = Sql::of("CASE WHEN #0 THEN 0", &[&is_name]);
        for (at, authority) in authorities.iter().filter(|it| syntax.can_hold(it)).enumerate() {
            let parts =
                [sid.exact(), syntax.typed(authority.as_str()), Sql::raw((at + 1).to_string())];
            place.append(&Sql::of(" WHEN #0 = #1 THEN #2", &parts.each_ref()));
        }
        let (held, _) = sid.among(authorities.iter().map(Value::from));
        let own = [(is_name, sid.equals_text(name)), (is_authority, held)]
            .map(|(kind, is_own)| is_own.yes.and(&kind.into()));
        // Java stores the highest bit as a sign.
        let masks = masks.iter().flat_map(|it| [i64::from(*it), it.cast_signed().into()]);
        let masks: indexmap::IndexSet<i64> = masks.collect();
        Self {
            syntax,
            sids: Sql::of(
                "spelguard_sids AS (SELECT id, #0 END AS place FROM acl_sid WHERE #1)",
                &[&place, &Predicate::any(own).to_sql()],
            ),
            masks: Sql::joined(masks.into_iter().map(|it| syntax.typed(it))),
            is_of_class: Field::plain("c.class", &TEXT, syntax).equals_text(class).yes.to_sql(),
        }
    }

    /// Whether the object `o` leaves the answer to its parent.
    fn asks_parent(&self) -> Sql {
        let [inherits, _] = self.syntax.is("o.entries_inheriting");
        // Given a bare comparison, SQLite would index the whole table by it, for each query.
        Sql::of(
            "(#0) IS TRUE AND NOT EXISTS (SELECT 1 FROM acl_entry e WHERE e.acl_object_identity = o.id \
             AND e.mask IN (#1) AND e.sid IN (SELECT id FROM spelguard_sids))",
            &[&inherits, &self.masks],
        )
    }

    /// Their ids, each as `read` makes it of its text.
    pub fn granted(&self, read: &'static str) -> Sql {
        let id = Sql::of(read, &[&Sql::of(self.syntax.exact, &[&Sql::raw("g.object_id")])]);
        let ([grants, _], [other_grants, _]) =
            (self.syntax.is("e.granting"), self.syntax.is("d.granting"));
        Sql::of(
            "WITH RECURSIVE #0, spelguard_granted (id, class_id, object_id, depth) AS (\
             SELECT o.id, o.object_id_class, o.object_id_identity, 0 FROM spelguard_sids s \
             JOIN acl_entry e ON e.sid = s.id JOIN acl_object_identity o ON o.id = e.acl_object_identity \
             WHERE e.mask IN (#1) AND #2 AND NOT EXISTS (\
             SELECT 1 FROM acl_entry d JOIN spelguard_sids t ON t.id = d.sid \
             WHERE d.acl_object_identity = e.acl_object_identity AND d.mask = e.mask AND (#3) IS NOT TRUE \
             AND (t.place < s.place OR t.place = s.place AND d.ace_order < e.ace_order)) \
             UNION ALL SELECT o.id, o.object_id_class, o.object_id_identity, g.depth + 1 \
             FROM spelguard_granted g JOIN acl_object_identity o ON o.parent_object = g.id \
             WHERE g.depth < #4 AND #5) \
             SELECT #6 FROM spelguard_granted g JOIN acl_class c ON c.id = g.class_id WHERE #7",
            &[
                &self.sids,
                &self.masks,
                &grants,
                &other_grants,
                &deepest(),
                &self.asks_parent(),
                &id,
                &self.is_of_class,
            ],
        )
    }

    /// The ids, as text, of those whose answer would come from too far up, or from a lost parent.
    pub fn broken(&self) -> Sql {
        let id = Sql::of(self.syntax.exact, &[&Sql::raw("o.object_id_identity")]);
        Sql::of(
            "WITH RECURSIVE #0, spelguard_climb (origin, ancestor, depth) AS (\
             SELECT parent_object, parent_object, 1 FROM acl_object_identity \
             WHERE parent_object IS NOT NULL GROUP BY parent_object \
             UNION ALL SELECT up.origin, o.parent_object, up.depth + 1 \
             FROM spelguard_climb up JOIN acl_object_identity o ON o.id = up.ancestor \
             WHERE up.depth <= #1 AND o.parent_object IS NOT NULL AND #2) \
             SELECT #3 FROM spelguard_climb up JOIN acl_object_identity o ON o.parent_object = up.origin \
             JOIN acl_class c ON c.id = o.object_id_class WHERE #4 AND #2 AND (up.depth > #1 \
             OR NOT EXISTS (SELECT 1 FROM acl_object_identity p WHERE p.id = up.ancestor))",
            &[&self.sids, &deepest(), &self.asks_parent(), &id, &self.is_of_class],
        )
    }
}

fn deepest() -> Sql {
    Sql::raw(DEEPEST_ACL.to_string())
}

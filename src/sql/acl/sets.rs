//! The objects of one class on which a caller has a permission, and those on which asking fails.
//!
//! The first are found from the caller's entries downwards, so the work grows with what the caller
//! may see, and not with the table. Neither subquery reads the filtered row: MariaDB does not allow
//! that in a recursive one.

use indexmap::IndexMap;

use crate::language::{DEEPEST_ACL, Rank, Value};
use crate::sql::column::TEXT;
use crate::sql::{Field, Predicate, Sql, Syntax};

pub(super) struct Sets {
    syntax: &'static Syntax,
    /// The caller's rows of `acl_sid`, each with the two places of its rank.
    sids: Sql,
    /// Those of which one is enough.
    masks: Vec<u32>,
    splits_grants: bool,
    is_of_class: Sql,
}

impl Sets {
    pub fn new(
        syntax: &'static Syntax,
        (name, authorities): (&str, &IndexMap<String, Rank>),
        class: &str,
        (masks, splits_grants): (&[u32], bool),
    ) -> Self {
        let sid = Field::plain("sid", &TEXT, syntax);
        let [is_name, is_authority] = syntax.is("principal");
        // One number holds both places, so that each authority is bound only once for them.
        let (mut places, base) =
            (Sql::of("CASE WHEN #0 THEN 0", &[&is_name]), authorities.len() + 1);
        for (authority, [first, second]) in authorities.iter().filter(|it| syntax.can_hold(it.0)) {
            let both = Sql::raw((first * base + second).to_string());
            let parts = [sid.exact(), syntax.typed(authority.as_str()), both];
            places.append(&Sql::of(" WHEN #0 = #1 THEN #2", &parts.each_ref()));
        }
        let (held, _) = sid.among(authorities.keys().map(Value::from));
        let own = [(is_name, sid.equals_text(name)), (is_authority, held)]
            .map(|(kind, is_own)| is_own.yes.and(&kind.into()));
        Self {
            syntax,
            sids: Sql::of(
                "spelguard_sids AS (SELECT id, place, place % #2 AS other_place FROM \
                 (SELECT id, #0 END AS place FROM acl_sid WHERE #1) placed)",
                &[&places, &Predicate::any(own).to_sql(), &Sql::raw(base.to_string())],
            ),
            masks: Vec::from_iter(indexmap::IndexSet::<u32>::from_iter(masks.iter().copied())),
            splits_grants,
            is_of_class: Field::plain("c.class", &TEXT, syntax).equals_text(class).yes.to_sql(),
        }
    }

    /// Whether the entry of that alias grants the mask, and whether it denies it.
    fn verdicts(&self, entry: &str, wanted: u32) -> [Predicate; 2] {
        let (mask, bits) =
            (Sql::raw(format!("{entry}.mask")), self.syntax.typed(i64::from(wanted)));
        // Java stores the highest bit as a sign.
        let signed = self.syntax.typed(i64::from(wanted.cast_signed()));
        let test = |template| Sql::of(template, &[&mask, &bits, &signed]);
        let is_equal = "#0 IN (#1, #2)";
        let granted =
            test(if wanted != 0 && self.splits_grants { "(#0 & #1) = #1" } else { is_equal });
        let denied = test(if wanted != 0 { "(#0 & #1) <> 0" } else { is_equal });
        let [grants, _] = self.syntax.is(&format!("{entry}.granting"));
        let denies = Sql::of("(#0) IS NOT TRUE", &[&grants]);
        [[granted, grants], [denied, denies]].map(|it| Predicate::all(it.map(Predicate::from)))
    }

    /// Whether the object `o` leaves the answer to its parent.
    fn asks_parent(&self) -> Sql {
        let [inherits, _] = self.syntax.is("o.entries_inheriting");
        let decides = Predicate::any(self.masks.iter().flat_map(|it| self.verdicts("e", *it)));
        // Given a bare comparison, SQLite would index the whole table by it, for each query.
        Sql::of(
            "(#0) IS TRUE AND NOT EXISTS (SELECT 1 FROM acl_entry e WHERE e.acl_object_identity = o.id \
             AND #1 AND e.sid IN (SELECT id FROM spelguard_sids))",
            &[&inherits, &decides.to_sql()],
        )
    }

    /// Whether the entry `e`, for the sid `s`, grants the mask ahead of all denials.
    fn prevails(&self, wanted: u32) -> Predicate {
        let ([grants, _], [_, denies]) = (self.verdicts("e", wanted), self.verdicts("d", wanted));
        let leads = Sql::of(
            "NOT EXISTS (SELECT 1 FROM acl_entry d JOIN spelguard_sids t ON t.id = d.sid \
             WHERE d.acl_object_identity = e.acl_object_identity AND #0 AND (t.place < s.place \
             OR t.other_place < s.other_place OR t.place = s.place AND d.ace_order < e.ace_order))",
            &[&denies.to_sql()],
        );
        grants.and(&leads.into())
    }

    /// Their ids, each as `read` makes it of its text.
    pub fn granted(&self, read: &'static str) -> Sql {
        let id = Sql::of(read, &[&Sql::of(self.syntax.exact, &[&Sql::raw("g.object_id")])]);
        let prevails = Predicate::any(self.masks.iter().map(|it| self.prevails(*it)));
        Sql::of(
            "WITH RECURSIVE #0, spelguard_granted (id, class_id, object_id, depth) AS (\
             SELECT o.id, o.object_id_class, o.object_id_identity, 0 FROM spelguard_sids s \
             JOIN acl_entry e ON e.sid = s.id JOIN acl_object_identity o ON o.id = e.acl_object_identity \
             WHERE #1 \
             UNION ALL SELECT o.id, o.object_id_class, o.object_id_identity, g.depth + 1 \
             FROM spelguard_granted g JOIN acl_object_identity o ON o.parent_object = g.id \
             WHERE g.depth < #2 AND #3) \
             SELECT #4 FROM spelguard_granted g JOIN acl_class c ON c.id = g.class_id WHERE #5",
            &[
                &self.sids,
                &prevails.to_sql(),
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

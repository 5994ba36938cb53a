//! Spring's four ACL tables: `hasPermission` as a condition, and the statements of their store.

mod sets;
#[cfg(feature = "sqlx")]
pub(crate) mod statements;

use self::sets::Sets;
use super::derived::AclName;
use super::{Cases, Field, Kind, Leaf, Predicate, Sql, Translator, Truth, untranslatable};
use crate::error::{Error, Result};
use crate::language::value::uuid;
use crate::language::{Authentication, StoredAcls, View, ranked_authorities};

impl Field<'_> {
    /// As `ObjectId` has it. `None` if it can be no id.
    fn as_id(&self) -> Option<Sql> {
        Some(match self.column.kind {
            Kind::Integer => self.exact(),
            Kind::Uuid => self.lowered(),
            Kind::Text | Kind::Enum(_) => {
                let (lowered, exact) = (self.lowered(), self.exact());
                let is_uuid = (self.syntax.is_usual_uuid)(&lowered);
                Sql::of("CASE WHEN #0 THEN #1 ELSE #2 END", &[&is_uuid, &lowered, &exact])
            }
            _ => return None,
        })
    }
}

impl<'a> Translator<'a> {
    pub fn has_permission(
        &mut self,
        lists: &StoredAcls<'_>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        let unknown = |what| {
            untranslatable(format_args!("`hasPermission` {what}")).advise("give it a fragment")
        };
        let (target, type_name, permission) = match args {
            [target, Leaf::Constant(permission)] => (target, None, permission),
            [id, Leaf::Constant(name), Leaf::Constant(permission)] => {
                (id, name.as_str(), permission)
            }
            _ => return Err(unknown("with a type or a permission from the row")),
        };
        let masks = match (lists.masks)(permission) {
            Ok(masks) => masks,
            Err(error) => return self.known(Err(error), !permission.is_null()),
        };
        let (type_name, ids) = match (target, type_name) {
            _ if target.is_null() => return Ok(Cases::constant(false)),
            (_, Some(name)) => (name, Cases::of(target.clone())),
            _ if lists.has_own_identities => {
                return Err(unknown("on an object that `identify` knows"));
            }
            (Leaf::Row(place), _) if place.path.is_empty() => {
                let lacks = |what| {
                    untranslatable(format_args!("the ACL of a row whose {what} is not mapped"))
                };
                let name = match place.table.columns.acl_name {
                    Some(AclName::Given(name)) => Some(name),
                    Some(AclName::OfType(rust)) => Some(self.tools.settings.acl_names.claim(rust)?),
                    None => place.table.columns.type_name.as_deref(),
                };
                let name =
                    name.ok_or_else(|| lacks("type").advise("give the mapping a `type_name`"))?;
                (name, self.property(place, "id")?.ok_or_else(|| lacks("`id`"))?)
            }
            _ => return Err(unknown("on anything but a row, or an id with its type")),
        };
        let (caller, roles) = (Authentication::required(self.caller)?, &self.tools.settings.roles);
        let authorities = ranked_authorities(roles, caller);
        // In the other form, the name may be data.
        let class = lists.tables.class_of(type_name).map_err(|error| match args {
            [_, _] => error.during(format_args!("the ACL of `{type_name}`")),
            _ => error,
        })?;
        let sets = Sets::new(
            self.syntax,
            (caller.name(), &authorities),
            class,
            (&masks, lists.splits_grants),
        );
        self.each_leaf(ids, &mut |this, id| this.is_granted(&sets, id))
    }

    fn is_granted(&mut self, sets: &Sets, id: &Leaf<'a>) -> Result<Cases<'a>> {
        let text = match (id, id.as_constant().map(|it| it.view())) {
            (Leaf::Field(field), _) => field.as_id(),
            (_, Some(View::Int(id))) => Some(self.syntax.typed(id.to_string())),
            (_, Some(View::Uuid(id))) => Some(self.syntax.typed(uuid::format(id))),
            (_, Some(View::Text(_, id))) if !id.contains('\0') => {
                let usual =
                    uuid::parse(id).map(uuid::format).filter(|it| it.eq_ignore_ascii_case(id));
                Some(self.syntax.typed(usual.as_deref().unwrap_or(id)))
            }
            (_, Some(View::Null)) => {
                return self.known(Err(Error::eval("an object's id is null")), false);
            }
            _ => None,
        };
        let text = text.ok_or_else(|| untranslatable("an id that is no integer, text or UUID"))?;
        let (own, read) = match (id, self.syntax.uuid_from_text) {
            (Leaf::Field(id), _) if id.column.kind == Kind::Integer => {
                (id.sql(), id.syntax.integer_from_text)
            }
            (Leaf::Field(id), Some(read)) if id.column.kind == Kind::Uuid => (id.sql(), read),
            _ => (text.clone(), "#0"),
        };
        let yes = Sql::of("#0 IN (#1)", &[&own, &sets.granted(read)]);
        let no =
            [sets.granted("#0"), sets.broken()].map(|it| Sql::of("#0 NOT IN (#1)", &[&text, &it]));
        self.spend(yes.weight() / 256)?;
        let no = Predicate::all(no.map(Predicate::from));
        Ok(Cases::of_truth(Truth { yes: yes.into(), no }, false))
    }
}

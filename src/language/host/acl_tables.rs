//! What an evaluator tells the translation to SQL, if its lists are in Spring's tables.

use crate::error::{Error, Result};
use crate::language::Value;

/// More generations of parents than this are surely a cycle.
pub(crate) const DEEPEST_ACL: usize = 64;

/// How an application uses Spring's four tables.
#[derive(Clone, Debug, Default)]
pub struct AclTables {
    /// Each type's name in rules, and its Java class.
    pub(crate) classes: Vec<(String, String)>,
    #[cfg(feature = "sqlx")]
    pub(crate) has_numeric_ids: bool,
}

impl AclTables {
    /// A name with a dot stands for itself, and one that starts with a dot for the rest.
    pub(crate) fn class_of<'n>(&'n self, type_name: &'n str) -> Result<&'n str> {
        match self.classes.iter().find(|(own, _)| own == type_name) {
            Some((_, class)) => Ok(class),
            None if type_name.contains('.') => Ok(type_name.strip_prefix('.').unwrap_or(type_name)),
            // Finding no list would be an answer, and `!hasPermission(…)` would grant.
            None => Err(Error::input("the ACL store has no class for this type")
                .advise("add it with `.class(\"Doc\", \"com.example.Document\")`")),
        }
    }

    /// The reverse.
    #[cfg(feature = "sqlx")]
    pub(crate) fn type_of(&self, class: &str) -> String {
        match self.classes.iter().find(|(_, own)| own == class) {
            Some((type_name, _)) => type_name.clone(),
            None if self.class_of(class).is_ok_and(|it| it == class) => class.to_owned(),
            None => format!(".{class}"),
        }
    }
}

type Masks<'e> = dyn Fn(&Value<'_>) -> Result<Vec<u32>> + 'e;

/// The tables, and how an evaluator reads the arguments of `hasPermission`.
pub struct StoredAcls<'e> {
    pub(crate) tables: &'e AclTables,
    /// The masks of which one is enough.
    pub(crate) masks: Box<Masks<'e>>,
    /// Whether code of the application's says what an object's type and id are.
    pub(crate) has_own_identities: bool,
    /// Whether a grant counts for each part of its mask.
    pub(crate) splits_grants: bool,
}

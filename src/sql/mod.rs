//! Filters that run in the database: a rule as a `WHERE` condition.
//!
//! The condition selects exactly the rows on which the rule is true in memory. A row on which
//! the rule would fail is left out.
//!
//! ```
//! use spelguard::sql::{Column, Columns, Dialect, Param};
//! use spelguard::{Authentication, Context, Engine};
//!
//! let rule = Engine::new().compile("hasRole('ADMIN') or filterObject.level <= #most")?;
//! let columns = Columns::new().column("level", Column::integer());
//! let bob = Authentication::new("bob");
//! let context = Context::new(&bob).arg("most", 3);
//! let condition = rule.to_sql(&context, &columns, Dialect::Postgres)?;
//! assert_eq!(condition.sql(), r#"("level" <= $1::bigint)"#);
//! assert!(condition.params().eq([&Param::Integer(3)]));
//! # Ok::<(), spelguard::Error>(())
//! ```

pub(crate) mod acl;
mod calls;
mod cases;
mod collections;
mod column;
mod columns;
mod compare;
mod condition;
pub(crate) mod derived;
mod dialect;
#[cfg(feature = "diesel")]
mod diesel;
#[cfg(feature = "policy")]
mod file;
mod fragment;
mod instants;
mod joined;
mod joins;
mod lists;
mod methods;
mod mistakes;
mod numbers;
mod param;
mod paths;
mod postgres_type;
mod predicate;
mod properties;
mod relations;
mod roles;
mod row_type;
#[cfg(feature = "sea-query")]
mod sea_query;
mod searches;
mod snippet;
#[cfg(feature = "sqlx")]
mod sqlx;
mod steps;
mod template;
mod text;
mod translate;
mod uncached;
mod uuids;
mod variants;

pub use spelguard_macros::Columns;

use self::cases::{Cases, Field, Leaf};
pub use self::column::Column;
use self::column::Kind;
pub use self::columns::Columns;
pub use self::condition::Condition;
pub use self::derived::HasColumns;
pub use self::dialect::Dialect;
use self::dialect::Syntax;
pub use self::fragment::{Argument, Clause, Fragment};
pub(crate) use self::mistakes::check;
use self::mistakes::{misfit, untranslatable};
pub use self::param::Param;
use self::paths::ByPath;
use self::predicate::{Predicate, Truth};
pub use self::relations::{Children, Parent};
use self::snippet::Sql;
#[cfg(feature = "sqlx")]
pub use self::sqlx::SqlxDatabase;
use self::translate::Translator;
use crate::error::Result;
use crate::language::{Context, Rule, Uses};

impl Rule {
    /// The rule as a condition on the rows that `filterObject` stands for. All that does not
    /// depend on the row is evaluated now, once.
    ///
    /// # Errors
    ///
    /// A clause has no translation, a clause fails on every row that reaches it, a column does not
    /// suit its use, application code fails or is missing, or the rule
    /// [is async](Self::is_async).
    pub fn to_sql(
        &self,
        context: &Context<'_>,
        columns: &Columns,
        dialect: Dialect,
    ) -> Result<Condition> {
        self.require_sync()?;
        self.verify()?;
        let folded = self.fold(context, Uses::ELEMENT);
        Translator::new(self, context.caller, columns, dialect).finish(&folded)
    }

    /// [`to_sql`](Self::to_sql), for any rule.
    pub async fn to_sql_async(
        &self,
        context: &Context<'_>,
        columns: &Columns,
        dialect: Dialect,
    ) -> Result<Condition> {
        self.verify()?;
        let folded = self.fold_async(context).await;
        Translator::new(self, context.caller, columns, dialect).finish(&folded)
    }
}

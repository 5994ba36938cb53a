//! SQL that the application gives for a call that depends on the row.

use super::template::{before_in, before_word, between_placeholders, widen};
use super::{Cases, Columns, Dialect, Kind, Leaf, Param, Sql, Syntax, Truth, misfit, uncached};
use crate::error::{Error, Result};
use crate::language::value::uuid;
use crate::language::{Authentication, Callable, Roles, Value, View};

/// A call that depends on the row, as [`Columns::fragment`](super::Columns::fragment) sees it.
///
/// Every call of that name comes here, so check or bind each argument: a fragment that ignores
/// the permission answers `'write'` as it does `'read'`.
pub struct Clause<'c> {
    pub(super) caller: Option<&'c Authentication>,
    /// The caller with its roles under the engine's prefix.
    pub(super) prefixed: Option<&'c Authentication>,
    pub(super) roles: &'c Roles,
    pub(super) args: &'c [Leaf<'c>],
    /// The function or service method, if the call is to one.
    pub(super) code: Option<&'c Callable>,
    pub(super) dialect: Dialect,
}

impl<'c> Clause<'c> {
    /// Who asks. Without a caller it fails.
    pub fn caller(&self) -> Result<&'c Authentication> {
        Authentication::required(self.caller)
    }

    /// The caller's authorities, and those that they imply. Without a caller it fails.
    pub fn authorities(&self) -> Result<Vec<&'c str>> {
        Ok(self.roles.hierarchy.reachable(Authentication::required(self.prefixed)?.held()))
    }

    /// The argument at that position, not counting a service's `authentication`. It fails if there
    /// are fewer.
    pub fn arg(&self, position: usize) -> Result<Argument<'c>> {
        let missing = || Error::eval(format!("the call has no argument {position}"));
        let leaf = self.args.get(position).ok_or_else(missing)?.clone();
        let as_uuids = self.code.and_then(|it| read_as_uuids(it, position, leaf.as_constant()?));
        Ok(Argument { leaf, as_uuids })
    }

    /// How many arguments there are.
    pub fn arg_count(&self) -> usize {
        self.args.len()
    }

    /// The database.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }
}

debug_only!(Clause<'_>, |it| dialect: it.dialect);

/// An argument of a [`Clause`]: a value, a column, or the row itself. Any value converts to one.
///
/// A column's null, and each value of a boolean or of an enum with variants, arrives as a value,
/// in a call of its own.
#[derive(Clone)]
pub struct Argument<'c> {
    leaf: Leaf<'c>,
    /// What is bound in its place, if it is text that the parameter reads as UUIDs.
    as_uuids: Option<Value<'c>>,
}

/// The UUID or list of UUIDs that `code` receives for `value`, if its parameter is of such a type.
fn read_as_uuids<'c>(code: &Callable, position: usize, value: &Value<'c>) -> Option<Value<'c>> {
    let read = |item: &Value<'c>| match item.view() {
        View::Uuid(_) => Some(item.clone()),
        other => uuid::parse(other.text()?).map(|id| Value::plain(View::Uuid(id))),
    };
    let (uuids, other_text) = match value.items() {
        Some(items) => {
            (items.map(|item| read(&item)).collect::<Option<Value<'c>>>()?, vec![""].into())
        }
        None => (read(value)?, "".into()),
    };
    (code.takes(position, &uuids) && !code.takes(position, &other_text)).then_some(uuids)
}

impl<'c> Argument<'c> {
    /// Its value, if that is known.
    pub fn value(&self) -> Option<&Value<'c>> {
        self.leaf.as_constant()
    }

    /// The property as it was mapped, if it is a column.
    pub fn property(&self) -> Option<&str> {
        if let Leaf::Field(field) = &self.leaf { Some(&field.property) } else { None }
    }

    /// Whether it is `filterObject`.
    pub fn is_row(&self) -> bool {
        matches!(&self.leaf, Leaf::Row(place) if place.label().is_empty())
    }
}

impl<'c, T: Into<Value<'c>>> From<T> for Argument<'c> {
    fn from(value: T) -> Self {
        Self { leaf: Leaf::Constant(value.into()), as_uuids: None }
    }
}

debug_only!(Argument<'_>, |it| property: it.property());

/// A condition in SQL that is true, false or null just where the call gives true, gives false or
/// fails. Each `?` in it takes one [`bind`](Self::bind); write `??` for a question mark.
#[derive(Clone)]
#[must_use]
pub struct Fragment {
    template: &'static str,
    is_subquery: bool,
    /// For each column that it binds, whether that holds text.
    columns: Vec<bool>,
    bound: Vec<Result<Bound>>,
}

/// What fills one placeholder.
#[derive(Clone)]
struct Bound {
    is_list: bool,
    items: Vec<Item>,
}

#[derive(Clone)]
enum Item {
    Sql(Sql),
    Param(Param),
    Text(String),
    TextColumn(Sql),
    Uuid([u64; 2]),
}

impl Item {
    fn new(value: &Value<'_>) -> Result<Self> {
        Ok(Self::Param(match value.view() {
            View::Null => return Ok(Self::Sql(Sql::raw("NULL"))),
            View::Uuid(id) => return Ok(Self::Uuid(id)),
            View::Bool(boolean) => Param::Boolean(boolean),
            View::Int(integer) => Param::Integer(integer),
            View::Float(float, _) => Param::Float(float),
            View::Text(_, text) => return Ok(Self::Text(text.into())),
            View::Decimal(decimal) => Param::Text(decimal.to_string()),
            other => {
                let unbound =
                    || Error::input(format!("a fragment cannot bind {}", other.describe()));
                other.time().map(|(kind, at)| Param::Text(kind.text(at))).ok_or_else(unbound)?
            }
        }))
    }

    /// A UUID gives each form in which the database may store it.
    fn into_sql(self, syntax: &Syntax) -> Sql {
        match (self, syntax.stored_uuids) {
            (Self::Sql(sql), _) => sql,
            (Self::Param(param), _) => syntax.typed(param),
            (Self::Text(text), _) => Sql::of(syntax.bound_text, &[&syntax.typed(text)]),
            (Self::TextColumn(column), _) => Sql::of(syntax.bound_text, &[&column]),
            (Self::Uuid(id), Some(forms)) => Sql::joined(forms(id)),
            (Self::Uuid(id), None) => syntax.typed(uuid::format(id)),
        }
    }
}

impl Bound {
    fn new(leaf: &Leaf<'_>) -> Result<Self> {
        let list = leaf.as_constant().and_then(Value::list);
        let items = match (leaf, list) {
            // With a null in it, `NOT IN` is never true.
            (_, Some(list)) if list.iter().any(|item| item.is_null()) => {
                return Err(Error::input("a fragment cannot bind a list with null in it"));
            }
            (_, Some(list)) => list.iter().map(|item| Item::new(&item)).collect::<Result<_>>()?,
            (Leaf::Constant(value), _) => vec![Item::new(value)?],
            (Leaf::Field(field), _) if field.column.kind == Kind::Text => {
                vec![Item::TextColumn(field.sql())]
            }
            (Leaf::Field(field), _) => vec![Item::Sql(field.sql())],
            _ => return Err(Error::input("a fragment cannot bind a whole row; name its columns")),
        };
        Ok(Self { is_list: list.is_some(), items })
    }
}

impl Fragment {
    /// Any condition. It is a literal, so that no value can get into it.
    pub fn new(condition: &'static str) -> Self {
        Self { template: condition, is_subquery: false, columns: Vec::new(), bound: Vec::new() }
    }

    /// `EXISTS (select)`. As that is never null, it gives plainer SQL than [`new`](Self::new).
    pub fn exists(select: &'static str) -> Self {
        Self { is_subquery: true, ..Self::new(select) }
    }

    /// For arguments on which the call fails, so that the rows that reach it are left out.
    pub fn fails() -> Self {
        Self::new("NULL")
    }

    /// Fills the next `?` with a parameter or a column. A list, which may be empty but may not
    /// hold null, fills only `IN (?)`. A column in a subquery needs an
    /// [`alias`](super::Columns::alias).
    ///
    /// In MySQL and MariaDB, text is compared exactly, whatever the collation of the other side.
    ///
    /// A time, a decimal or a UUID is bound as text. In SQLite and MySQL, a UUID in `column = ?`,
    /// `column <> ?` or `column IN (?)` matches whether the column stores text or 16 bytes.
    pub fn bind<'c>(mut self, value: impl Into<Argument<'c>>) -> Self {
        let Argument { leaf, as_uuids } = value.into();
        if let Leaf::Field(field) = &leaf {
            self.columns.push(field.column.kind.is_text());
        }
        self.bound.push(Bound::new(&as_uuids.map_or(leaf, Leaf::Constant)));
        self
    }

    pub(super) fn cases(self, syntax: &'static Syntax, row: &Columns) -> Result<Cases<'static>> {
        // Without the alias, a column of the same name in the subquery's tables would be read instead.
        let has_subquery = self.template.to_ascii_lowercase().contains("select");
        if has_subquery && !self.columns.is_empty() && row.alias.is_none() {
            return Err(misfit(
                "a fragment that binds a column in a subquery needs the table's alias",
            ));
        }
        let mut texts = between_placeholders(self.template)?;
        if texts.len() != self.bound.len() + 1 {
            return Err(Error::input("the fragment's `?` and its bound values differ in number"));
        }
        if let Some(test) = syntax.against_caching
            && uncached::may_read_text(self.template, &self.columns, row)
        {
            uncached::add_to_subqueries(&mut texts, test);
        }

        let mut sql = Sql::default().pinning_subqueries();
        for (at, bound) in self.bound.into_iter().enumerate() {
            let Bound { is_list, items } = bound?;
            if !is_list && matches!(*items, [Item::Uuid(_)]) && syntax.stored_uuids.is_some() {
                let unequal = || {
                    misfit("a fragment binds a UUID as text, which never equals a blob").advise(
                        "write `column = ?` or `column IN (?)`, or bind text if you mean it",
                    )
                };
                let around = widen(&texts, at).ok_or_else(unequal)?;
                texts.splice(at..=at + 1, around);
            }
            let text = texts.get(at).map_or("", String::as_str);
            match before_in(text) {
                None if is_list => {
                    return Err(Error::input("a fragment takes a list only as `IN (?)`"));
                }
                Some(head) if items.is_empty() => {
                    let [is_in, is_not_in] = syntax.empty_list;
                    let parts =
                        before_word(head, "not").map_or([head, is_in], |it| [it, is_not_in]);
                    sql.push(&parts.concat());
                }
                _ => sql.push(text),
            }
            sql.append(&Sql::joined(items.into_iter().map(|it| it.into_sql(syntax))));
        }
        sql.push(texts.last().map_or("", String::as_str));
        if self.template == "NULL" {
            return Ok(Cases::FAILS);
        }
        // A comment at its end must not swallow what follows.
        if self.template.contains("--") || self.template.contains('#') {
            sql.push("\n");
        }
        let templates = if self.is_subquery {
            ["EXISTS (#0)", "NOT EXISTS (#0)"]
        } else {
            ["(#0)", "NOT (#0)"]
        };
        Ok(Cases::of_truth(Truth::of(templates, &[&sql], &[]), self.is_subquery))
    }
}

debug_only!(Fragment, |it| template: it.template);

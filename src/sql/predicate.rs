//! SQL conditions joined by `AND` and `OR`.
//!
//! There is no `NOT`. A predicate is true where it holds, and false or null elsewhere, so SQL's
//! nulls can never turn a row in.

use std::rc::Rc;

use super::dialect::Template;
use super::snippet::Source;
use super::{Field, Sql};

/// SQLite parses `a OR b OR c` as `(a OR b) OR c`, and refuses a tree that is over 1,000 deep. A
/// chain of more terms than this is therefore split into groups.
const LONGEST_CHAIN: usize = 50;

/// Before version 3.46, SQLite's parser overflows at about 30 levels of parentheses, and a single
/// test can take a third of that. A predicate of more levels than this is written as a flat `CASE`.
const MOST_LEVELS: usize = 4;

/// The outermost levels always stay `AND` and `OR`, since no index serves a test inside `CASE`.
const INDEXED_LEVELS: usize = 3;

#[derive(Clone)]
pub(super) enum Predicate {
    Constant(bool),
    Test(Rc<Test>),
    /// `AND` if `needs_all`, and else `OR`. `levels` counts itself and the joins nested in it.
    Joined {
        needs_all: bool,
        terms: Rc<[Self]>,
        weight: usize,
        levels: usize,
    },
}

#[derive(Default)]
pub(super) struct Test {
    sql: Sql,
    /// The quoted names of columns that cannot be null on a row that passes it.
    needs: Vec<Rc<str>>,
    /// If it is a test for null: the column, and whether it asks for null.
    null: Option<(Rc<str>, bool)>,
    /// If it says that a parent's row exists, `sql` is that row's join.
    parent: Option<ParentRow>,
}

/// The one row of another table that tests may read wherever they are joined to its test by `AND`.
pub(super) struct ParentRow {
    /// A parent has a lower one than its own parents.
    pub number: usize,
    pub source: Source,
}

/// Where something is true and where it is false. Elsewhere it fails.
#[derive(Clone)]
pub(super) struct Truth {
    pub yes: Predicate,
    pub no: Predicate,
}

impl Truth {
    pub fn constant(answer: bool) -> Self {
        Self { yes: Predicate::Constant(answer), no: Predicate::Constant(!answer) }
    }

    /// `needs` are the columns on whose nulls neither of the two tests holds.
    pub fn of(templates: [Template; 2], args: &[&Sql], needs: &[&Field<'_>]) -> Self {
        let [yes, no] = templates.map(|it| Predicate::test(Sql::of(it, args), needs));
        Self { yes, no }
    }

    pub fn inverted_if(self, inverts: bool) -> Self {
        if inverts { Self { yes: self.no, no: self.yes } } else { self }
    }

    /// `and`, of truths that never fail.
    pub fn all(truths: impl IntoIterator<Item = Self>) -> Self {
        Self::any(truths.into_iter().map(|it| it.inverted_if(true))).inverted_if(true)
    }

    /// `or`, in which a term that fails counts only where none holds.
    pub fn any(truths: impl IntoIterator<Item = Self>) -> Self {
        let (yes, no): (Vec<_>, Vec<_>) = truths.into_iter().map(|it| (it.yes, it.no)).unzip();
        Self { yes: Predicate::any(yes), no: Predicate::all(no) }
    }
}

impl From<Sql> for Predicate {
    fn from(test: Sql) -> Self {
        Self::test(test, &[])
    }
}

impl Predicate {
    pub fn test(sql: Sql, needs: &[&Field<'_>]) -> Self {
        let needs = needs.iter().map(|field| Rc::clone(&field.name)).collect();
        Self::Test(Rc::new(Test { sql, needs, ..Test::default() }))
    }

    fn null_test(sql: Sql, name: &Rc<str>, is_null: bool, parent: Option<ParentRow>) -> Self {
        let null = Some((Rc::clone(name), is_null));
        Self::Test(Rc::new(Test { sql, null, parent, ..Test::default() }))
    }

    pub fn null(column: &Rc<str>, is_null: bool) -> Self {
        let sql = Sql::raw(format!("{column} IS {}NULL", if is_null { "" } else { "NOT " }));
        Self::null_test(sql, column, is_null, None)
    }

    /// Where the parent's row exists, and where it does not.
    pub fn has_parent(parent: ParentRow, join: &Self) -> Truth {
        let (alias, join) = (Rc::from(&*parent.source.alias), join.to_sql());
        let no =
            Self::null_test(Self::exists(&parent.source, &join).no.to_sql(), &alias, true, None);
        Truth { yes: Self::null_test(join, &alias, false, Some(parent)), no }
    }

    pub fn exists(source: &Source, rows: &Sql) -> Truth {
        let test = |form| source.select(form, rows).into();
        Truth { yes: test(|it| it.exists), no: test(|it| it.is_missing) }
    }

    /// Moves the tests that read a parent into a subquery for its row. As there is just one such
    /// row, it makes no difference whether two tests share a subquery.
    pub fn with_parents_joined(&self) -> Self {
        let terms = match self {
            Self::Joined { needs_all: false, terms, .. } => {
                return Self::any(terms.iter().map(Self::with_parents_joined));
            }
            Self::Joined { terms, .. } => terms,
            _ => std::slice::from_ref(self),
        };
        let (mut parents, mut others) = (Vec::new(), Vec::new());
        for term in terms {
            match (term.as_test().and_then(|it| Some((it.parent.as_ref()?, &it.sql))), term) {
                (Some(parent), _) => parents.push(parent),
                (_, Self::Joined { .. }) => others.push(term.with_parents_joined()),
                _ => others.push(term.clone()),
            }
        }
        parents.sort_by_key(|(parent, _)| std::cmp::Reverse(parent.number));
        for (parent, join) in parents {
            let inside =
                Vec::from_iter(others.extract_if(.., |it| it.mentions(&parent.source.alias)));
            let rows = Self::all([join.clone().into()].into_iter().chain(inside));
            others.push(Self::exists(&parent.source, &rows.to_sql()).yes);
        }
        Self::all(others)
    }

    fn mentions(&self, alias: &str) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Test(test) => test.sql.mentions(alias),
            Self::Joined { terms, .. } => terms.iter().any(|it| it.mentions(alias)),
        }
    }

    pub fn all(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::join(true, terms)
    }

    pub fn any(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::join(false, terms)
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::all([self.clone(), other.clone()])
    }

    pub fn is_never(&self) -> bool {
        matches!(self, Self::Constant(false))
    }

    /// Whether it is `c IS NULL OR c IS NOT NULL`.
    pub fn is_null_or_not(&self) -> bool {
        let Self::Joined { needs_all: false, terms, .. } = self else { return false };
        let [one, other] = &**terms else { return false };
        let nulls = [one, other].map(|term| term.as_test()?.null.as_ref());
        matches!(nulls, [Some(one), Some(other)] if one.0 == other.0 && one.1 != other.1)
    }

    fn join(needs_all: bool, terms: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for term in terms {
            match term {
                Self::Constant(answer) if answer == needs_all => {}
                Self::Constant(_) => return term,
                Self::Joined { needs_all: all, terms, .. } if all == needs_all => {
                    flat.extend_from_slice(&terms)
                }
                _ => flat.push(term),
            }
        }
        if needs_all && !drop_null_tests(&mut flat) {
            return Self::Constant(false);
        }
        match flat.as_slice() {
            [] => Self::Constant(needs_all),
            [only] => only.clone(),
            _ => {
                let weight = flat.iter().map(Self::weight).fold(0, usize::saturating_add);
                let levels = 1 + flat.iter().map(Self::levels).max().unwrap_or(0);
                Self::Joined { needs_all, terms: flat.into(), weight, levels }
            }
        }
    }

    /// Roughly its bytes as SQL. A shared part counts each time that it is written.
    pub fn weight(&self) -> usize {
        match self {
            Self::Constant(_) => 1,
            Self::Test(test) => test.sql.weight(),
            Self::Joined { weight, .. } => *weight,
        }
    }

    fn levels(&self) -> usize {
        if let Self::Joined { levels, .. } = self { *levels } else { 0 }
    }

    fn as_test(&self) -> Option<&Test> {
        if let Self::Test(test) = self { Some(test) } else { None }
    }

    /// Its SQL, in parentheses.
    pub fn to_sql(&self) -> Sql {
        let mut sql = Sql::default();
        match self {
            Self::Joined { .. } => self.write(0, &mut sql),
            _ => write_chain(std::slice::from_ref(self), true, 0, &mut sql),
        }
        sql
    }

    /// `depth` counts the joins around it.
    fn write(&self, depth: usize, sql: &mut Sql) {
        match self {
            Self::Constant(answer) => sql.push(if *answer { "1 = 1" } else { "1 = 0" }),
            Self::Test(test) => sql.append(&test.sql),
            _ if depth >= INDEXED_LEVELS && self.levels() > MOST_LEVELS => {
                self.write_flat(depth, sql)
            }
            Self::Joined { needs_all, terms, .. } => write_chain(terms, *needs_all, depth, sql),
        }
    }

    /// Writes `a AND (b OR c)` as `CASE WHEN (a) IS NOT TRUE THEN 1 = 0 WHEN (b) THEN 1 = 1 ELSE c
    /// END`. At each level the deepest term carries on, and the others may decide the answer first.
    fn write_flat(&self, depth: usize, sql: &mut Sql) {
        sql.push("CASE");
        let mut rest = self;
        while let Self::Joined { needs_all, terms, .. } = rest
            && let Some(deepest) = terms.iter().max_by_key(|term| term.levels())
        {
            let others: Vec<_> =
                terms.iter().filter(|it| !std::ptr::eq(*it, deepest)).cloned().collect();
            sql.push(" WHEN ");
            write_chain(&others, *needs_all, depth, sql);
            sql.push(if *needs_all { " IS NOT TRUE THEN 1 = 0" } else { " THEN 1 = 1" });
            rest = deepest;
        }
        sql.push(" ELSE ");
        rest.write(depth, sql);
        sql.push(" END");
    }
}

fn write_chain(terms: &[Predicate], needs_all: bool, depth: usize, sql: &mut Sql) {
    let word = if needs_all { " AND " } else { " OR " };
    sql.push("(");
    for (position, run) in terms.chunks(terms.len().div_ceil(LONGEST_CHAIN).max(1)).enumerate() {
        sql.push(if position == 0 { "" } else { word });
        match run {
            [only] => only.write(depth + 1, sql),
            _ => write_chain(run, needs_all, depth, sql),
        }
    }
    sql.push(")");
}

/// Drops the `IS NOT NULL` that other terms imply. False if the terms contradict each other.
fn drop_null_tests(terms: &mut Vec<Predicate>) -> bool {
    let tests = || terms.iter().filter_map(Predicate::as_test);
    let mut known: std::collections::HashMap<Rc<str>, bool> =
        tests().flat_map(|test| &test.needs).map(|column| (Rc::clone(column), false)).collect();
    let mut is_possible = true;
    terms.retain(|term| {
        let Some((column, is_null)) = term.as_test().and_then(|test| test.null.clone()) else {
            return true;
        };
        let earlier = known.insert(column, is_null);
        is_possible &= earlier != Some(!is_null);
        earlier.is_none()
    });
    is_possible
}

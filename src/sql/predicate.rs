//! SQL conditions joined by `AND` and `OR`.
//!
//! There is no `NOT`. A predicate is true where it holds, and false or null elsewhere, so SQL's
//! nulls can never turn a row in.

use std::rc::Rc;

use super::snippet::Sql;

/// SQLite nests a chain of `OR`, and allows a thousand levels.
const LONGEST_CHAIN: usize = 50;

#[derive(Clone)]
pub(super) enum Predicate {
    Constant(bool),
    Test(Rc<Test>),
    /// Whether all must hold, the terms, and their weight.
    Joined(bool, Rc<[Self]>, usize),
}

pub(super) struct Test {
    sql: Sql,
    /// The columns, by their quoted names, that it holds for only if they are not null.
    needs: Vec<Rc<str>>,
    /// If it is a test for null: the column, and whether it asks for null.
    null: Option<(Rc<str>, bool)>,
}

/// Where something is true and where it is false. Elsewhere it fails.
pub(super) struct Truth {
    pub yes: Predicate,
    pub no: Predicate,
}

impl Truth {
    pub fn constant(answer: bool) -> Self {
        Self { yes: Predicate::Constant(answer), no: Predicate::Constant(!answer) }
    }

    pub fn inverted_if(self, inverts: bool) -> Self {
        if inverts { Self { yes: self.no, no: self.yes } } else { self }
    }

    /// Whether any is true, of truths that never fail.
    pub fn any(truths: impl IntoIterator<Item = Self>) -> Self {
        let (yes, no): (Vec<_>, Vec<_>) = truths.into_iter().map(|it| (it.yes, it.no)).unzip();
        Self { yes: Predicate::any(yes), no: Predicate::all(no) }
    }
}

impl Predicate {
    pub fn test(sql: Sql, needs: &[&Rc<str>]) -> Self {
        Self::Test(Rc::new(Test {
            sql,
            needs: needs.iter().copied().cloned().collect(),
            null: None,
        }))
    }

    pub fn null(column: &Rc<str>, is_null: bool) -> Self {
        let sql = Sql::raw(format!("{column} IS {}NULL", if is_null { "" } else { "NOT " }));
        Self::Test(Rc::new(Test {
            sql,
            needs: Vec::new(),
            null: Some((Rc::clone(column), is_null)),
        }))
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
        let Self::Joined(false, terms, _) = self else { return false };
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
                Self::Joined(all, inner, _) if all == needs_all => flat.extend_from_slice(&inner),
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
                Self::Joined(needs_all, flat.into(), weight)
            }
        }
    }

    /// Parts are shared, so this can be far more than the memory that it takes.
    pub fn weight(&self) -> usize {
        match self {
            Self::Constant(_) => 1,
            Self::Test(test) => test.sql.weight(),
            Self::Joined(.., weight) => *weight,
        }
    }

    fn as_test(&self) -> Option<&Test> {
        if let Self::Test(test) = self { Some(test) } else { None }
    }

    /// It always has parentheses.
    pub fn to_sql(&self) -> Sql {
        let mut sql = Sql::default();
        match self {
            Self::Joined(..) => self.write(&mut sql),
            _ => write_chain(std::slice::from_ref(self), "", &mut sql),
        }
        sql
    }

    fn write(&self, sql: &mut Sql) {
        match self {
            Self::Constant(answer) => sql.push(if *answer { "1 = 1" } else { "1 = 0" }),
            Self::Test(test) => sql.append(&test.sql),
            Self::Joined(all, terms, _) => {
                write_chain(terms, if *all { " AND " } else { " OR " }, sql)
            }
        }
    }
}

fn write_chain(terms: &[Predicate], word: &str, sql: &mut Sql) {
    sql.push("(");
    for (position, run) in terms.chunks(terms.len().div_ceil(LONGEST_CHAIN).max(1)).enumerate() {
        sql.push(if position == 0 { "" } else { word });
        match run {
            [only] => only.write(sql),
            _ => write_chain(run, word, sql),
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

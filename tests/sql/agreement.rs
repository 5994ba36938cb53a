//! A condition selects just the rows that its rule allows in memory, through every driver.

use std::fmt::Debug;

use fastrand::Rng;
use spelguard::__tooling::compile_unchecked;
use spelguard::sql::{Column, Columns};
use spelguard::{Authentication, Code, Context, Engine, Expose, Value};

use crate::builders::Builders;
use crate::database::{Database, on_all};
use crate::{item_rules, items, rows, rules};

const ROWS: i64 = 80;

/// The errors of a clause that fails on every row that reaches it. Many random rules have one.
const MISTAKES: [Code; 7] = [
    Code::TypeMismatch,
    Code::UnknownProperty,
    Code::NeverEqual,
    Code::BothNull,
    Code::TextOrder,
    Code::EvaluationFailed,
    Code::ColumnMismatch,
];

on_all!(random_rules_select_what_they_allow, random_rules_on_other_tables_select_what_they_allow);

/// `SQL_SEED` gives other rules and rows.
fn seeded(usual: u64) -> Rng {
    Rng::with_seed(std::env::var("SQL_SEED").map_or(usual, |it| it.parse().unwrap()))
}

/// Rules, and the table `docs`, whose rows have the ids 0, 1, …
struct Trial<Row> {
    rows: Vec<Row>,
    /// What stores them.
    script: String,
    columns: Columns,
    engine: Engine,
    caller: Authentication,
    random_rule: fn(&mut Rng) -> (String, Vec<Value<'static>>),
    rules: usize,
    /// One rule in so many also goes through SeaORM and Diesel.
    builders_take_one_in: usize,
}

async fn random_rules_select_what_they_allow(database: Database) {
    let mut rng = seeded(2013);
    let (rows, script) = rows::script(database.dialect(), &mut rng, ROWS);
    let millis = Column::duration_milliseconds;
    let span = database.pick(Column::interval(), millis(), millis());
    let trial = Trial {
        rows,
        script,
        columns: rows::columns().column("span", span.clone()).column("maybe_span", span.nullable()),
        engine: rules::engine(),
        caller: Authentication::new("a").with_authorities(["ROLE_USER"]),
        random_rule: rules::random,
        rules: 5000,
        builders_take_one_in: 5,
    };
    trial.run(database, &mut rng).await;
}

async fn random_rules_on_other_tables_select_what_they_allow(database: Database) {
    let mut rng = seeded(13);
    let (rows, script) = items::script(database.dialect(), &mut rng, ROWS / 2);
    let trial = Trial {
        rows,
        script,
        columns: items::columns(database.dialect()),
        engine: item_rules::engine(),
        caller: item_rules::caller(),
        random_rule: item_rules::random,
        rules: 2000,
        builders_take_one_in: 1,
    };
    trial.run(database, &mut rng).await;
}

impl<Row: Expose + Debug> Trial<Row> {
    async fn run(self, mut database: Database, rng: &mut Rng) {
        database.run(&self.script).await;
        let mut builders = Builders::beside(&database, &self.script).await;
        let (rows, columns) = (&self.rows, self.columns.alias("docs"));
        let names: Vec<_> = (0..500).map(|at| format!("v{at}")).collect();
        let (mut untranslatable, mut partial, mut failing, mut faults) = (0, 0, 0, Vec::new());
        let (mut mistaken, mut unfounded) = (0, 0);
        for number in 0..self.rules {
            let (text, values) = (self.random_rule)(rng);
            let rule = compile_unchecked(&self.engine, &text).expect(&text);
            let context = || {
                let args = names.iter().zip(&values);
                args.fold(Context::new(&self.caller), |it, (name, value)| {
                    it.arg(name, value.clone())
                })
            };
            let answers: Vec<_> =
                rows.iter().map(|row| rule.allows(&context().filter_object(row)).ok()).collect();
            let allowed =
                Vec::from_iter((0..).zip(&answers).filter(|it| *it.1 == Some(true)).map(|it| it.0));
            let condition = match rule.to_sql(&context(), &columns, database.dialect()) {
                Ok(condition) => condition,
                Err(error) if error.code() == Code::Untranslatable => {
                    untranslatable += 1;
                    continue;
                }
                Err(error) if MISTAKES.contains(&error.code()) && error.span().is_some() => {
                    mistaken += 1;
                    unfounded += usize::from(!answers.contains(&None));
                    continue;
                }
                Err(error) => {
                    faults.push(format!("{text} with {values:?}: {error:?}"));
                    continue;
                }
            };
            partial += usize::from(!allowed.is_empty() && allowed.len() < rows.len());
            failing += usize::from(answers.contains(&None));
            let mut results =
                vec![("sqlx", database.ids("docs", &condition).await.map_err(Into::into))];
            if number % self.builders_take_one_in == 0 {
                results.push(("SeaORM", builders.by_sea_orm(&condition).await));
                results.push(("Diesel", builders.by_diesel(&condition).await));
            }
            faults.extend(results.into_iter().find_map(|(driver, ids)| {
                let fault = match ids {
                    Ok(ids) => {
                        let differs = |id: &i64| ids.contains(id) != allowed.contains(id);
                        let at = (0..ROWS).find(differs)? as usize;
                        format!("is {:?} on {:?}", answers[at], rows[at])
                    }
                    Err(error) => error.to_string(),
                };
                Some(format!("{driver}: {text} with {values:?}\n{condition:?}\n{fault}"))
            }));
        }
        faults.sort_by_key(String::len);
        assert!(
            faults.is_empty(),
            "{} faults:\n{}",
            faults.len(),
            faults[..faults.len().min(5)].join("\n\n")
        );
        let (tally, all) = (
            format!(
                "{untranslatable} untranslatable, {mistaken} mistaken ({unfounded} on no row here), {partial} partial, {failing} failing"
            ),
            self.rules,
        );
        println!("{tally}");
        assert!(untranslatable < all / 8 && partial > all / 2 && failing > all / 5, "{tally}");
    }
}

//! A condition selects just the rows that its rule allows in memory.

use spelguard::sql::Column;
use spelguard::{Authentication, Context, ErrorKind};

use crate::database::{Database, on_both};
use crate::{rows, rules};

const RULES: usize = 5000;
const ROWS: i64 = 80;

on_both!(random_rules_select_what_they_allow);

async fn random_rules_select_what_they_allow(mut database: Database) {
    let mut rng = fastrand::Rng::with_seed(2013);
    let rows = rows::fill(&mut database, &mut rng, ROWS).await;
    let (engine, columns) = (rules::engine(), rows::columns());
    let span = database.pick(Column::interval(), Column::duration_milliseconds());
    let columns = columns.column("span", span.clone()).column("maybe_span", span.nullable());
    let caller = Authentication::new("a").with_authorities(["ROLE_USER"]);
    let names: Vec<_> = (0..500).map(|at| format!("v{at}")).collect();
    let (mut untranslatable, mut partial, mut failing, mut faults) = (0, 0, 0, Vec::new());
    for _ in 0..RULES {
        let (text, values) = rules::random(&mut rng);
        let rule = engine.compile(&text).expect(&text);
        let context = || {
            let args = names.iter().zip(&values);
            args.fold(Context::new(&caller), |it, (name, value)| it.arg(name, value.clone()))
        };
        let answers: Vec<_> =
            rows.iter().map(|row| rule.allows(&context().filter_object(row)).ok()).collect();
        let allowed: Vec<_> = (0..ROWS).filter(|id| answers[*id as usize] == Some(true)).collect();
        let condition = match rule.to_sql(&context(), &columns, database.dialect()) {
            Ok(condition) => condition,
            Err(error)
                if error.kind() == ErrorKind::Compile
                    && error.message().contains("no translation") =>
            {
                untranslatable += 1;
                continue;
            }
            Err(error) => {
                if answers.iter().any(Option::is_some) {
                    faults.push(format!("{text} with {values:?}: {error}"));
                }
                continue;
            }
        };
        // Many random rules have mistakes. Asking for them keeps them out of the log.
        drop(condition.clone().strict());
        partial += usize::from(!allowed.is_empty() && allowed.len() < rows.len());
        failing += usize::from(answers.contains(&None));
        match database.ids("docs d", &condition).await {
            Ok(ids) if ids == allowed => {}
            Ok(ids) => {
                let row = rows
                    .iter()
                    .find(|it| ids.contains(&it.id) != allowed.contains(&it.id))
                    .unwrap();
                let answer = answers[row.id as usize];
                faults.push(format!(
                    "{text} with {values:?}\n{condition:?}\nis {answer:?} on {row:?}"
                ));
            }
            Err(error) => faults.push(format!("{text} with {values:?}\n{condition:?}\n{error}")),
        }
    }
    faults.sort_by_key(String::len);
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults[..faults.len().min(5)].join("\n\n")
    );
    let tally = format!("{untranslatable} untranslatable, {partial} partial, {failing} failing");
    println!("{tally}");
    assert!(untranslatable < RULES / 8 && partial > RULES / 2 && failing > RULES / 5, "{tally}");
}

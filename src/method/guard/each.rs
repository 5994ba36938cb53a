//! "May I?" for several guards and many rows at once.

use super::Guard;
use super::call::without_results;
use crate::language::eval::{Context, Objection, Rule, without_waiting};
use crate::method::access::Refusal;
use crate::method::access::checks::Check;

/// One check of one guard on one row.
struct Cell<'c> {
    row: usize,
    guard: &'c Guard,
    check: &'c Check,
    context: &'c Context<'c>,
    is_allowed: &'c mut bool,
}

impl Guard {
    /// [`allows`](Self::allows) of each guard on each row, such as for the buttons of a list.
    /// The rules' questions to `hasPermission` and to batch methods go out together.
    ///
    /// # Errors
    ///
    /// A check failed on some row, and so there are no answers. For a rule, the refusal's error
    /// has the [row's position](crate::Error::element).
    pub fn allows_each<'a, const N: usize>(
        guards: [&Self; N],
        rows: impl IntoIterator<Item = Context<'a>>,
    ) -> Result<Vec<[bool; N]>, Refusal> {
        let rows: Vec<_> = rows.into_iter().map(|row| without_results(&row)).collect();
        for guard in guards {
            guard.require_sync_before(rows.first().unwrap_or(&Context::default()))?;
        }
        without_waiting(answer(guards, rows))
    }

    /// [`allows_each`](Self::allows_each), for any rules and voters.
    pub fn allows_each_async<'g, 'a, const N: usize, R: IntoIterator<Item = Context<'a>>>(
        guards: [&'g Self; N],
        rows: R,
    ) -> impl Future<Output = Result<Vec<[bool; N]>, Refusal>> + Send + use<'g, 'a, N, R> {
        answer(guards, rows.into_iter().map(|row| without_results(&row)).collect())
    }
}

async fn answer<const N: usize>(
    guards: [&Guard; N],
    rows: Vec<Context<'_>>,
) -> Result<Vec<[bool; N]>, Refusal> {
    let mut table = vec![[true; N]; rows.len()];
    let most_checks = guards.iter().map(|guard| guard.checks.before.len()).max().unwrap_or(0);
    // As in a call, a check is made only where those before it have passed.
    for position in 0..most_checks {
        let mut cells = Vec::new();
        for (row, (context, answers)) in rows.iter().zip(&mut table).enumerate() {
            for (guard, is_allowed) in guards.into_iter().zip(answers) {
                if let (Some(check), true) = (guard.checks.before.get(position), *is_allowed) {
                    cells.push(Cell { row, guard, check, context, is_allowed });
                }
            }
        }
        decide(cells).await?;
    }
    Ok(table)
}

async fn decide(cells: Vec<Cell<'_>>) -> Result<(), Refusal> {
    let ruled = cells.iter().filter_map(|it| Some(((it.check.rule.as_ref()?, it.context), it)));
    let (cases, owners): (Vec<_>, Vec<_>) = ruled.unzip();
    let mut verdicts = match Rule::allow_each(&cases).await {
        Ok(verdicts) => verdicts.into_iter(),
        Err((position, error)) => {
            let Some(Cell { row, guard, check, context, .. }) = owners.get(position) else {
                return Err(Refusal::setup("allows_each", error).logged());
            };
            let error = Some(error.on_element(*row));
            return Err(guard
                .invocation()
                .refuse(check.stage, &check.text, context.caller, error)
                .logged());
        }
    };
    for Cell { guard, check, context, is_allowed, .. } in cells {
        let objects = check.rule.is_some() && verdicts.next() != Some(true);
        *is_allowed =
            guard.invocation().passes(check, context, objects.then(Objection::default)).await?;
    }
    Ok(())
}

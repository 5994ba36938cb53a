//! `hasFactor(name)` and `hasFactor(name, within)`.

use std::time::Duration;

use spelguard_grammar::builtins::FACTOR_PREFIX;

use super::wrong_type;
use crate::error::{Error, Result};
use crate::language::{Authentication, Instant, RequiredFactor, Time, Value, with_prefix};

/// What a call with these arguments asks of the caller.
pub(crate) fn required(name: &Value<'_>, within: Option<&Value<'_>>) -> Result<RequiredFactor> {
    let name = name.as_str().ok_or_else(|| wrong_type("the name of a factor", name))?;
    let max_age = within.map(max_age).transpose()?;
    let authority = with_prefix(FACTOR_PREFIX, name);
    if authority.trim_end() == FACTOR_PREFIX {
        return Err(Error::eval("the name of a factor is blank"));
    }
    Ok(RequiredFactor { authority, max_age })
}

fn max_age(within: &Value<'_>) -> Result<Duration> {
    let length = Time::Duration.read(within.view()).ok_or_else(|| {
        let unreadable = |_| Error::eval("the text is no duration");
        let error = within.as_str().map_or_else(|| wrong_type("a duration", within), unreadable);
        error.advise(Time::Duration.advice())
    })?;
    // No log-in could ever be that recent.
    let age =
        u64::try_from(length.seconds).ok().map(|seconds| Duration::new(seconds, length.nanos));
    age.filter(|age| !age.is_zero())
        .ok_or_else(|| Error::eval("a factor's duration must be longer than zero"))
}

/// The operands are the name and perhaps the duration and the time of the decision.
///
/// Only a factor counts, and no authority of its name, which any claim could have given.
pub(super) fn is_given<'c>(
    operands: &[Value<'_>],
    caller: impl Fn() -> Result<&'c Authentication>,
) -> Result<bool> {
    let wanted = required(operands.first().unwrap_or(&Value::default()), operands.get(1))?;
    let mut factors = caller()?.factors();
    let Some((_, time)) = factors.find(|(name, _)| *name == wanted.authority) else {
        return Ok(false);
    };
    let Some((max_age, time)) = wanted.max_age.zip(time) else {
        return Ok(wanted.max_age.is_none());
    };
    let now = operands.get(2).and_then(|now| Instant::of(now.view())?.to_system_time());
    let now = now.ok_or_else(|| Error::eval("the time is out of range"))?;
    // A time in the future has no age.
    Ok(now.duration_since(time).is_ok_and(|age| age < max_age))
}

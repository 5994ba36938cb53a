//! A voter of the application's own: users get in on even minutes, and admins always.
//!
//! Run it with `cargo run --example custom_voter`.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use spelguard::access::{Attribute, Ballot, Vote, Voter, Voting};
use spelguard::{Authentication, BoxError, Engine, Refusal, SecurityContext, secured};

const USER_ON_EVEN_MINUTE: &str = "USER_ON_EVEN_MINUTE";

struct EvenMinuteVoter<C> {
    clock: C,
}

impl<C: Fn() -> SystemTime + Send + Sync + 'static> Voter for EvenMinuteVoter<C> {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        if !ballot.asks_for(USER_ON_EVEN_MINUTE) {
            return Ok(Vote::Abstain);
        }
        let minute = (self.clock)().duration_since(UNIX_EPOCH)?.as_secs() / 60;
        Ok((ballot.has_authority("ROLE_USER") && minute.is_multiple_of(2)).into())
    }

    /// Lets `verify_sites` find a misspelt attribute.
    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_str() == Some(USER_ON_EVEN_MINUTE)
    }
}

// One grant is enough: the role voter's for an admin, or ours for a user.
#[secured("ROLE_ADMIN", "USER_ON_EVEN_MINUTE")]
fn open_door() -> Result<(), Refusal> {
    Ok(())
}

/// An engine whose clock stands still. A server would pass `SystemTime::now` as the clock.
fn engine_at(minute: u64) -> Result<Engine, spelguard::Error> {
    let clock = move || UNIX_EPOCH + Duration::from_secs(minute * 60);
    let voting = Voting::affirmative().standard_voters().voter(EvenMinuteVoter { clock });
    let engine = Engine::builder().decision_manager(voting).build()?;
    engine.verify_sites()?;
    Ok(engine)
}

fn main() -> Result<(), BoxError> {
    for minute in [10, 11] {
        let engine = engine_at(minute)?;
        for (name, role) in [("root", "ADMIN"), ("bob", "USER")] {
            let caller = Authentication::new(name).with_roles([role]);
            match SecurityContext::new(&engine, caller).run(open_door) {
                Ok(()) => println!("minute {minute}: {name} gets in"),
                Err(refusal) => {
                    println!("minute {minute}: {name} gets {}\n", refusal.status());
                    println!("{}", refusal.explanation());
                }
            }
        }
    }
    Ok(())
}

#[test]
fn users_get_in_on_even_minutes_and_admins_always() {
    let statuses = |minute| {
        let engine = engine_at(minute).unwrap();
        ["ADMIN", "USER", "GUEST"].map(|role| {
            let result = spelguard::testing::user_of(&engine, "someone", &[role]).run(open_door);
            result.map_or_else(|refusal| refusal.status(), |()| 200)
        })
    };
    assert_eq!(statuses(10), [200, 200, 403]);
    assert_eq!(statuses(11), [200, 403, 403]);
}

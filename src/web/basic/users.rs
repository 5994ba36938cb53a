//! The users of a `users.properties` file.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZero;
use std::sync::{Arc, LazyLock};

use async_lock::Semaphore;
use indexmap::IndexMap;

use super::password::{self, Password};
use crate::diagnostic::{LoadError, Placed};
use crate::error::Error;
use crate::language::Authentication;
use crate::language::value::ANONYMOUS;
use crate::policy::files::{Source, properties};

/// Users with passwords, from lines `name={bcrypt}hash,ROLE_A,ROLE_B[,disabled]`. An `{argon2}`
/// hash is read whole, commas and all. Cloning it is cheap.
#[derive(Clone)]
pub struct Users {
    by_name: Arc<IndexMap<String, User>>,
    /// If case is ignored, each name in lower case, and its position in `by_name`.
    by_lower_case: Option<Arc<HashMap<String, usize>>>,
    /// A hash takes a core, and argon2 much memory, so only a few run at once.
    permits: Arc<Semaphore>,
}

struct User {
    password: Password,
    /// `None` if the user is disabled.
    caller: Option<Authentication>,
}

/// One line's value, as Spring's `UserAttributeEditor` reads it.
#[derive(Debug, serde::Serialize)]
struct Entry<'e> {
    password: &'e str,
    authorities: Vec<String>,
    enabled: bool,
}

impl<'e> Entry<'e> {
    /// `None` without a password or an authority.
    fn read(line: &'e Placed) -> Option<Self> {
        let end = password::end_in(&line.value);
        let password = line.value.get(..end)?.trim();
        let mut entry = Self { password, authorities: Vec::new(), enabled: true };
        for Placed { value, .. } in properties::items(line, end) {
            match value.to_ascii_lowercase().as_str() {
                "enabled" => entry.enabled = true,
                "disabled" => entry.enabled = false,
                _ => entry.authorities.push(value),
            }
        }
        (!entry.password.is_empty() && !entry.authorities.is_empty()).then_some(entry)
    }
}

fn user(name: &str, line: &Placed, allows_plain: bool) -> Result<User, &'static str> {
    if name.is_empty() || name.contains(':') {
        return Err("a user's name can be neither empty nor have a `:`");
    }
    let entry = Entry::read(line).ok_or("a user needs a password and at least one authority")?;
    // `disabled # left in May` or `A;disabled` would be an authority, and the user would stay
    // enabled. A stray `\` would make authorities of the next user's `{id}hash` and roles.
    if entry.authorities.iter().any(|authority| {
        authority.contains(|it: char| it.is_whitespace() || "#;\"'{=".contains(it))
    }) {
        return Err(
            "an authority has a space, a quote, `#`, `;`, `=` or `{`; put commas between authorities, and each user or comment on its own line, with no `\\` at its end",
        );
    }
    let caller =
        entry.enabled.then(|| Authentication::new(name).with_authorities(entry.authorities));
    Ok(User { password: Password::read(entry.password, allows_plain)?, caller })
}

impl Users {
    /// Reads a file or a [`Source`], in which every password is hashed.
    ///
    /// # Errors
    ///
    /// A line is malformed, a password is not hashed, or a name is given twice.
    pub fn load(source: impl Into<Source>) -> Result<Self, LoadError> {
        Self::read(&source.into(), false).map_err(LoadError::without_excerpts)
    }

    /// [`load`](Self::load), also with passwords that are plain or marked `{noop}`.
    pub fn load_allowing_plain_passwords(source: impl Into<Source>) -> Result<Self, LoadError> {
        Self::read(&source.into(), true).map_err(LoadError::without_excerpts)
    }

    fn read(source: &Source, allows_plain: bool) -> Result<Self, LoadError> {
        let (mut by_name, mut faults) = (IndexMap::new(), Vec::new());
        for (name, line) in properties::pairs(&source.read(true)?)? {
            let user = user(&name.value, &line, allows_plain);
            match user.map(|user| by_name.insert(name.value, user)) {
                Ok(None) => {}
                Ok(Some(_)) => faults.push(name.place.error("this user is given twice")),
                Err(message) => faults.push(line.place.error(message)),
            }
        }
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        LoadError::unless_none(faults).map(|()| Self {
            by_name: Arc::new(by_name),
            by_lower_case: None,
            permits: Arc::new(Semaphore::new(cores)),
        })
    }

    /// Finds a user by a name in any case, as Spring does. The caller's name stays as the file
    /// spells it, so rules see one name for one user.
    ///
    /// # Errors
    ///
    /// Two names differ only in case.
    pub fn ignoring_case(self) -> Result<Self, Error> {
        let mut by_lower_case = HashMap::new();
        for (position, name) in self.by_name.keys().enumerate() {
            let earlier = by_lower_case.insert(name.to_lowercase(), position);
            if let Some((other, _)) = earlier.and_then(|at| self.by_name.get_index(at)) {
                return Err(Error::input(format!(
                    "the users `{other}` and `{name}` differ only in case"
                )));
            }
        }
        Ok(Self { by_lower_case: Some(Arc::new(by_lower_case)), ..self })
    }

    fn find(&self, name: &str) -> Option<&User> {
        let Some(positions) = &self.by_lower_case else { return self.by_name.get(name) };
        self.by_name.get_index(*positions.get(&name.to_lowercase())?).map(|(_, user)| user)
    }

    /// Whose hash is checked for an unknown name, so that the time does not tell who exists. Each
    /// name keeps its stand-in, since the users' hashes may differ in cost.
    fn stand_in_for(&self, name: &str) -> Option<&User> {
        static CHOOSER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let name = if self.by_lower_case.is_some() { &name.to_lowercase() } else { name };
        let position = (CHOOSER.hash_one(name) as usize).checked_rem(self.by_name.len())?;
        self.by_name.get_index(position).map(|(_, user)| user)
    }

    /// The enabled user of that name, as for a session that has logged in before.
    pub fn get(&self, name: &str) -> Option<Authentication> {
        self.find(name)?.caller.clone().filter(|it| it.name() != ANONYMOUS)
    }

    /// The enabled user with that name and password. The hash is computed on a thread of its own.
    pub async fn verify(&self, name: &str, password: &str) -> Option<Authentication> {
        let stored = self.find(name).or_else(|| self.stand_in_for(name))?.password.clone();
        let (permit, given) = (self.permits.acquire_arc().await, password.to_owned());
        let matches = blocking::unblock(move || {
            let _held = permit;
            stored.matches(&given)
        });
        if matches.await { self.get(name) } else { None }
    }
}

debug_only!(Users, |it| count: it.by_name.len());

#[cfg(test)]
mod tests {
    use serde_json::{Value as Json, json};

    use super::*;
    use crate::diagnostic::Place;

    #[test]
    fn the_recorded_lines_give_springs_users() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/decisions/properties.jsonl");
        let table = std::fs::read_to_string(path).unwrap();
        let cases = table.lines().map(|line| serde_json::from_str::<Json>(line).unwrap());
        let cases: Vec<_> = cases.filter(|case| case["kind"] == "user").collect();
        assert_eq!(cases.len(), 19);
        for case in cases {
            let value = case["text"].as_str().unwrap().to_owned();
            let place = Place {
                text: Source::properties("", &value).read(false).unwrap(),
                span: 0..value.len(),
            };
            assert_eq!(json!(Entry::read(&Placed { value, place })), case["user"], "{case}");
        }
    }
}

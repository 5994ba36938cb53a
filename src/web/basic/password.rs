//! A stored password, in Spring's `{id}hash` form.

use argon2::password_hash::PasswordVerifier;
use argon2::password_hash::phc::PasswordHash;
use subtle::ConstantTimeEq;

#[derive(Clone)]
pub(super) enum Password {
    Bcrypt(String),
    Argon2(Box<PasswordHash>),
    Plain(String),
}

/// The scheme's id and the rest. Spring may add a version to the id, after `@`.
fn split(stored: &str) -> (Option<&str>, &str) {
    let parts = stored.strip_prefix('{').and_then(|rest| rest.split_once('}'));
    parts.map_or((None, stored), |(id, rest)| (id.split('@').next(), rest))
}

/// Where the password ends in `password,AUTHORITY,…`. An argon2 hash has commas in `$m=…,t=…$`.
pub(super) fn end_in(entry: &str) -> usize {
    let is_argon2 = split(entry.trim_start()).1.starts_with("$argon2");
    let parameters = entry.find("$m=").filter(|_| is_argon2).map(|start| start + 1);
    let from =
        parameters.and_then(|start| Some(start + entry.get(start..)?.find('$')?)).unwrap_or(0);
    entry.get(from..).and_then(|rest| rest.find(',')).map_or(entry.len(), |comma| from + comma)
}

impl Password {
    /// An error never repeats the password.
    pub fn read(stored: &str, allows_plain: bool) -> Result<Self, &'static str> {
        match split(stored) {
            (_, "") => Err("the password is empty"),
            (Some("bcrypt"), hash) => match hash.parse::<bcrypt::HashParts>() {
                Ok(parts) if (4..=31).contains(&parts.get_cost()) => Ok(Self::Bcrypt(hash.into())),
                _ => Err("this is no whole bcrypt hash"),
            },
            (Some("argon2"), hash) => match PasswordHash::new(hash) {
                Ok(hash) if hash.hash.is_some() && argon2::Params::try_from(&hash).is_ok() => {
                    Ok(Self::Argon2(Box::new(hash)))
                }
                _ => Err("this is no whole argon2 hash"),
            },
            // Taken for a plain password, the hash itself would let its reader in.
            (None, hash)
                if hash.starts_with("$2") && hash.len() == 60 || hash.starts_with("$argon2") =>
            {
                Err("a hash needs `{bcrypt}` or `{argon2}` before it")
            }
            (Some("noop") | None, plain) if allows_plain => Ok(Self::Plain(plain.into())),
            (Some("noop") | None, _) => Err(
                "the password is not hashed; use `{bcrypt}` or `{argon2}`, or load with `Users::load_allowing_plain_passwords`",
            ),
            (Some(_), _) => Err("the password's scheme is unknown; use `{bcrypt}` or `{argon2}`"),
        }
    }

    /// It takes long, on purpose.
    pub fn matches(&self, given: &str) -> bool {
        match self {
            // bcrypt would ignore all after 72 bytes, and takes `a\0a` for `a`.
            Self::Bcrypt(hash) => {
                bcrypt::verify(given, hash).unwrap_or(false)
                    && given.len() <= 72
                    && !given.contains('\0')
            }
            Self::Argon2(hash) => {
                argon2::Argon2::default().verify_password(given.as_bytes(), &**hash).is_ok()
            }
            Self::Plain(plain) => plain.as_bytes().ct_eq(given.as_bytes()).into(),
        }
    }
}

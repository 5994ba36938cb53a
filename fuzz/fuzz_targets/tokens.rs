//! The cache of tokens changes no answer, and only a valid token is accepted.
//!
//! Each line is a step: a letter, and then its arguments. See `Run::step`. The keys are fetched if
//! the input starts with `f`, and are otherwise replaced in place.

#![no_main]

use std::error::Error;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, AlgorithmFamily, EncodingKey};
use serde_json::{Value as Json, json};
use spelguard::Authentication;
use spelguard::web::{AuthenticationError, Authenticator, BearerJwt, Jwks};
use spelguard_fuzz::at_once;

const START: i64 = 1_000_000;
const MAX_AGE: i64 = 300;
const ALGORITHMS: [&str; 7] = ["HS256", "HS384", "HS512", "RS256", "PS256", "ES256", "EdDSA"];
const FIRST_KEYS: &str = r#"{"keys": [{"kty": "oct", "kid": "a", "k": "YWFh"}]}"#;

static NOW: AtomicI64 = AtomicI64::new(START);
static UPTIME: AtomicI64 = AtomicI64::new(0);
static IS_REVOKED: AtomicBool = AtomicBool::new(false);

/// Time passes only by a step, so tokens expire without waiting, and each finding can be replayed.
/// `build.rs` puts this in the place of the system's clock.
#[unsafe(no_mangle)]
extern "C" fn __wrap_clock_gettime(
    clock: libc::clockid_t,
    time: &mut std::mem::MaybeUninit<libc::timespec>,
) -> libc::c_int {
    let seconds = if clock == libc::CLOCK_REALTIME { &NOW } else { &UPTIME };
    time.write(libc::timespec { tv_sec: seconds.load(Relaxed), tv_nsec: 0 });
    0
}

fn decoded(part: &str) -> Option<Json> {
    serde_json::from_slice(&BASE64.decode(part).ok()?).ok()
}

/// For another family of algorithms it has the length of a signature, so that the key is tried.
fn signature(message: &str, secret: &[u8]) -> Option<String> {
    let header = message.split('.').next().and_then(decoded).unwrap_or_default();
    let algorithm = header["alg"].as_str().and_then(|it| it.parse::<Algorithm>().ok());
    let algorithm = algorithm.filter(|it| it.family() == AlgorithmFamily::Hmac);
    let key = EncodingKey::from_secret(secret).ok()?;
    jsonwebtoken::crypto::sign(message.as_bytes(), &key, algorithm.unwrap_or(Algorithm::HS512)).ok()
}

fn secrets(json: &Json) -> Vec<Vec<u8>> {
    let own = json["k"].as_str().and_then(|it| {
        BASE64.decode(it.trim_end_matches('=').replace('+', "-").replace('/', "_")).ok()
    });
    let items = json.as_array().into_iter().flatten();
    items.chain(json.get("keys")).flat_map(secrets).chain(own).collect()
}

/// What the issuer publishes, and what has last been read of it.
#[derive(Default)]
struct Issuer {
    published: String,
    in_force: Vec<Vec<u8>>,
    fetched_at: Option<i64>,
}

impl Issuer {
    fn put_in_force(&mut self) {
        let scratch = Jwks::from_json(FIRST_KEYS).expect("a key set");
        if scratch.replace(&self.published).is_ok() {
            let json = serde_json::from_str(self.published.trim_start_matches('\u{feff}'));
            self.in_force = secrets(&json.unwrap_or_default());
            self.fetched_at = self.fetched_at.map(|_| UPTIME.load(Relaxed));
        }
    }
}

/// Two authenticators with the same settings, of which only the first has a cache.
#[derive(Clone)]
struct Pair {
    both: [BearerJwt; 2],
    leeway: u16,
    audiences: Vec<String>,
    needs_audience: bool,
    name_claim: &'static str,
    has_validator: bool,
}

impl Pair {
    fn set(&mut self, name: &str, value: &str) {
        let number = value.parse::<u16>().unwrap_or_default();
        let change = |bearer: BearerJwt| match name {
            "size" => bearer.cache_size(number.into()),
            "leeway" => bearer.leeway(Duration::from_secs(number.into())),
            "audience" => bearer.also_audience(value),
            "anyone" => bearer.allow_missing_audience(),
            "name" => bearer.name_claim("email"),
            "id" => bearer.allow_id_tokens(),
            "bound" => bearer.allow_bound_tokens(),
            "type" => bearer.token_types([value]),
            "require" => bearer.require_claim(value),
            "value" => bearer.require_claim_value(value, "a"),
            "roles" => bearer.authorities_claim(value, "ROLE_"),
            "list" => bearer.delimited_authorities_claim(value, "", ','),
            "acr" => bearer.clone().acr_factor(value, "MFA").unwrap_or(bearer),
            "validator" => bearer.validator(|_| match IS_REVOKED.load(Relaxed) {
                true => Err(AuthenticationError::rejected("it is revoked")),
                false => Ok(()),
            }),
            _ => bearer,
        };
        let [cached, plain] = self.both.clone().map(change);
        self.both = [cached, plain.cache_size(0)];
        match name {
            "leeway" => self.leeway = number,
            "audience" => self.audiences.push(value.into()),
            "anyone" => self.needs_audience = false,
            "name" => self.name_claim = "email",
            "validator" => self.has_validator = true,
            _ => {}
        }
    }

    fn assert_valid(&self, header: &str, caller: &Authentication, issuer: &Issuer) {
        let (scheme, token) = header.split_once(' ').expect("a scheme");
        assert!(scheme.eq_ignore_ascii_case("bearer"));
        let (message, signed) = token.trim_ascii().rsplit_once('.').expect("a signature");
        let has_signed = |it: &Vec<u8>| signature(message, it).is_some_and(|it| it == signed);
        assert!(issuer.in_force.iter().any(has_signed), "no key in force signed it");
        let is_fresh = issuer.fetched_at.is_none_or(|at| UPTIME.load(Relaxed) - at < MAX_AGE);
        assert!(is_fresh, "the keys are too old");

        let claims = message.split_once('.').and_then(|it| decoded(it.1)).expect("claims");
        let (now, leeway) = (NOW.load(Relaxed) as f64, f64::from(self.leeway));
        assert!(claims["exp"].as_f64().is_some_and(|it| it >= now - leeway), "it has expired");
        let has_begun = claims["nbf"].as_f64().is_some_and(|it| it.round() <= now + leeway);
        assert!(has_begun || claims["nbf"].is_null(), "it is not valid yet");
        assert_eq!(claims["iss"], "i");
        let named = claims["aud"].as_array().cloned().unwrap_or(vec![claims["aud"].clone()]);
        let is_ours = self.audiences.iter().any(|it| named.contains(&json!(it)));
        assert!(is_ours || !self.needs_audience && claims["aud"].is_null(), "it is for another");
        assert_eq!(claims[self.name_claim], caller.name());
        assert!(!(self.has_validator && IS_REVOKED.load(Relaxed)), "it is revoked");
    }
}

fn described(answer: &Result<Option<Authentication>, AuthenticationError>) -> String {
    match answer {
        Ok(Some(it)) => {
            let (authorities, factors) =
                (Vec::from_iter(it.authorities()), Vec::from_iter(it.factors()));
            format!("{:?}", (it.name(), it.level(), authorities, factors, it.claims()))
        }
        Ok(None) => "nobody".into(),
        Err(error) => format!("{error}: {:?}", error.source().map(ToString::to_string)),
    }
}

struct Run {
    issuer: Arc<Mutex<Issuer>>,
    /// Each authenticator has its own, so that neither fetches for the other.
    keys: [Jwks; 2],
    pair: Pair,
    /// From before the last setting, which must not have changed it.
    former: Pair,
    sent: Vec<String>,
}

impl Run {
    fn new(fetches: bool) -> Self {
        NOW.store(START, Relaxed);
        UPTIME.store(0, Relaxed);
        IS_REVOKED.store(false, Relaxed);
        assert_eq!(jsonwebtoken::get_current_timestamp(), START as u64, "the clock is not ours");
        let fetched_at = fetches.then_some(0);
        let mut issuer = Issuer { published: FIRST_KEYS.into(), fetched_at, ..Issuer::default() };
        issuer.put_in_force();
        let issuer = Arc::new(Mutex::new(issuer));
        let keys = [(); 2].map(|()| {
            let issuer = Arc::clone(&issuer);
            let fetch = move || {
                let mut issuer = issuer.lock().expect("no panic");
                issuer.put_in_force();
                let text = Some(issuer.published.clone()).filter(|it| !it.is_empty());
                std::future::ready(text.ok_or("down"))
            };
            if fetches { Jwks::fetched(fetch) } else { Jwks::from_json(FIRST_KEYS).expect("keys") }
        });
        let [cached, plain] = keys.clone().map(|keys| {
            let keys = keys.max_age(Duration::from_secs(MAX_AGE as u64));
            BearerJwt::new(keys, "i", "a").algorithms(ALGORITHMS).expect("known algorithms")
        });
        let pair = Pair {
            both: [cached.cache_size(8), plain.cache_size(0)],
            leeway: 60,
            audiences: vec!["a".into()],
            needs_audience: true,
            name_claim: "sub",
            has_validator: false,
        };
        Self { issuer, keys, former: pair.clone(), pair, sent: Vec::new() }
    }

    fn ask(&self, header: &str) {
        let Ok(request) = http::Request::get("/").header("authorization", header).body(()) else {
            return;
        };
        let request = request.into_parts().0;
        let [cached, plain] =
            self.pair.both.each_ref().map(|it| at_once(it.authenticate(&request)));
        assert_eq!(described(&cached), described(&plain), "the cache changed the answer");
        match cached {
            Ok(Some(caller)) => {
                self.pair.assert_valid(header, &caller, &self.issuer.lock().expect("no panic"));
            }
            Ok(None) => assert!(!header.starts_with("Bearer "), "it passed as anonymous"),
            Err(_) => {}
        }
    }

    fn send(&mut self, header: String) {
        self.ask(&header);
        self.sent.push(header);
    }

    fn step(&mut self, line: &str) -> Option<()> {
        let (letter, rest) = line.split_at_checked(1)?;
        let (first, second) = rest.split_once(' ').unwrap_or((rest, ""));
        match letter {
            // A token: the secret, the header, `|` and the claims.
            "t" => {
                let (header, claims) = second.split_once('|')?;
                let message = [header, claims].map(|it| BASE64.encode(it)).join(".");
                self.send(format!("Bearer {message}.{}", signature(&message, first.as_bytes())?));
            }
            // Any header.
            "h" => self.send(rest.into()),
            // The last header, with other text for the byte so far from its end.
            "m" => {
                let last = self.sent.last()?;
                let at = last.len().checked_sub(first.parse().ok()?)?;
                let after = last.get(at + 1..).unwrap_or_default();
                self.send(format!("{}{second}{after}", last.get(..at)?));
            }
            // The last token, with the signature of the one before it.
            "x" => {
                let [other, last] = self.sent.last_chunk()?;
                self.send(format!("{}.{}", last.rsplit_once('.')?.0, other.rsplit_once('.')?.1));
            }
            // The last headers again.
            "r" => self.sent.iter().rev().take(10).for_each(|it| self.ask(it)),
            // Seconds pass, or the clock is set back.
            "w" => {
                let seconds = i64::from(first.parse::<i16>().ok()?);
                NOW.store((NOW.load(Relaxed) + seconds).max(0), Relaxed);
                UPTIME.fetch_add(seconds.max(0), Relaxed);
            }
            // Other keys.
            "k" => {
                let mut issuer = self.issuer.lock().expect("no panic");
                issuer.published = rest.into();
                if issuer.fetched_at.is_none() {
                    issuer.put_in_force();
                    self.keys.iter().for_each(|it| drop(it.replace(rest)));
                }
            }
            // A setting, and back to the authenticators from before it.
            "s" => {
                self.former = self.pair.clone();
                self.pair.set(first, second);
            }
            "b" => std::mem::swap(&mut self.pair, &mut self.former),
            // The validator changes its mind.
            "v" => _ = IS_REVOKED.fetch_not(Relaxed),
            _ => {}
        }
        Some(())
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut run = Run::new(text.starts_with('f'));
    for line in text.lines().take(40) {
        run.step(line);
    }
});

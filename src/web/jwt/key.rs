//! Reads one JSON Web Key. No message repeats a part of it, as it may be a secret.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, DecodingKeyKind};
use serde_json::Value as Json;

use super::Algorithm;

/// RFC 7518, 3.3.
const LEAST_RSA_BITS: usize = 2048;

pub(super) struct Key {
    pub id: Option<String>,
    algorithm: Option<Algorithm>,
    pub material: DecodingKey,
}

/// Some serialisers write a null for each member that is not set.
fn member<'j>(json: &'j Json, name: &str) -> Option<&'j Json> {
    json.get(name).filter(|it| !it.is_null())
}

fn text<'j>(json: &'j Json, name: &str) -> Result<Option<&'j str>, String> {
    member(json, name).map(|it| it.as_str().ok_or(format!("its `{name}` is not text"))).transpose()
}

/// Some issuers write padding, or the other base64 alphabet.
fn bytes(json: &Json, name: &str) -> Result<Vec<u8>, String> {
    let encoded = text(json, name)?.ok_or(format!("it has no `{name}`"))?;
    let encoded = encoded.trim_end_matches('=').replace('+', "-").replace('/', "_");
    URL_SAFE_NO_PAD.decode(encoded).map_err(|_| format!("its `{name}` is not base64"))
}

/// Without leading zeros, of which Java writes one for the sign.
fn number(json: &Json, name: &str) -> Result<Vec<u8>, String> {
    let digits: Vec<u8> = bytes(json, name)?.into_iter().skip_while(|byte| *byte == 0).collect();
    if digits.is_empty() { Err(format!("its `{name}` is zero")) } else { Ok(digits) }
}

/// A point in SEC 1's uncompressed form, where each coordinate has `size` bytes.
fn point(json: &Json, size: usize) -> Result<DecodingKey, String> {
    let mut point = vec![4];
    for name in ["x", "y"] {
        let digits = number(json, name)?;
        let zeros = size.checked_sub(digits.len()).ok_or(format!("its `{name}` is too long"))?;
        point.extend(std::iter::repeat_n(0, zeros).chain(digits));
    }
    Ok(DecodingKey::from_ec_der(&point))
}

/// As long as the hash (RFC 7518, 3.2).
fn least_secret_bits(algorithm: Option<Algorithm>) -> usize {
    match algorithm {
        Some(Algorithm::HS512) => 512,
        Some(Algorithm::HS384) => 384,
        _ => 256,
    }
}

fn material(json: &Json, algorithm: Option<Algorithm>) -> Result<DecodingKey, String> {
    let require = |bits: usize, least: usize| {
        (bits >= least)
            .then_some(())
            .ok_or_else(|| format!("it has {bits} bits, and needs at least {least}"))
    };
    match (text(json, "kty")?.ok_or("it has no `kty`")?, text(json, "crv")?) {
        ("RSA", _) => {
            let (modulus, exponent) = (number(json, "n")?, number(json, "e")?);
            let unused = modulus.first().map_or(0, |byte| byte.leading_zeros() as usize);
            require(modulus.len() * 8 - unused, LEAST_RSA_BITS)?;
            Ok(DecodingKey::from_rsa_raw_components(&modulus, &exponent))
        }
        ("EC", Some("P-256")) => point(json, 32),
        ("EC", Some("P-384")) => point(json, 48),
        ("EC", Some("P-521")) => point(json, 66),
        // `jsonwebtoken` panics on a shorter one.
        ("OKP", Some("Ed25519")) => match bytes(json, "x")? {
            point if point.len() == 32 => Ok(DecodingKey::from_ed_der(&point)),
            point => Err(format!("its `x` has {} bytes, and needs 32", point.len())),
        },
        ("oct", _) => {
            let secret = bytes(json, "k")?;
            require(secret.len() * 8, least_secret_bits(algorithm))?;
            DecodingKey::from_secret(&secret).map_err(|_| "its `k` is empty".into())
        }
        _ => Err("its `kty` or `crv` is not supported".into()),
    }
}

impl Key {
    pub fn unnamed(material: DecodingKey) -> Self {
        Self { id: None, algorithm: None, material }
    }

    pub fn has_unknown_use(json: &Json) -> bool {
        member(json, "use").is_some_and(|it| it != "sig" && it != "enc")
    }

    /// `None` for a key that has another purpose. An error says why it cannot be used.
    pub fn read(json: &Json) -> Result<Option<Self>, String> {
        if Self::has_unknown_use(json) {
            return Err("its `use` is neither `sig` nor `enc`".into());
        }
        let verifies = |operations: &Json| {
            operations.as_array().is_some_and(|all| all.iter().any(|it| it == "verify"))
        };
        let encrypts =
            |name: &str| ["RSA-OAEP", "RSA1_5", "ECDH-"].iter().any(|it| name.starts_with(it));
        if text(json, "use")? == Some("enc")
            || !member(json, "key_ops").is_none_or(verifies)
            || text(json, "alg")?.is_some_and(encrypts)
        {
            return Ok(None);
        }
        let algorithm = text(json, "alg")?
            .map(|it| Algorithm::named(it).ok_or("its `alg` is not supported"))
            .transpose()?;
        let material = material(json, algorithm)?;
        if algorithm.is_some_and(|it| it.family() != material.family()) {
            return Err("its `alg` does not go with its `kty`".into());
        }
        Ok(Some(Self { id: text(json, "kid")?.map(Into::into), algorithm, material }))
    }

    /// Whether it verifies the same tokens.
    pub fn is_same_as(&self, other: &Self) -> bool {
        fn numbers(key: &DecodingKey) -> [&[u8]; 2] {
            match key.kind() {
                DecodingKeyKind::SecretOrDer(bytes) => [bytes, &[]],
                DecodingKeyKind::RsaModulusExponent { n, e } => [n, e],
            }
        }
        self.id == other.id
            && self.algorithm == other.algorithm
            && self.material.family() == other.material.family()
            && numbers(&self.material) == numbers(&other.material)
    }

    /// Whether it may have signed a token with this header. An id counts only if both have one.
    pub fn fits(&self, id: Option<&str>, algorithm: Algorithm) -> bool {
        self.id.as_deref().zip(id).is_none_or(|(own, named)| own == named)
            && self.algorithm.is_none_or(|own| own == algorithm)
            && self.material.family() == algorithm.family()
            && match (algorithm.family(), self.material.kind()) {
                (AlgorithmFamily::Hmac, DecodingKeyKind::SecretOrDer(secret)) => {
                    secret.len() * 8 >= least_secret_bits(Some(algorithm))
                }
                _ => true,
            }
    }
}

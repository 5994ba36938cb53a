//! Turns public keys in PEM into JSON Web Keys, so that they pass the same checks.

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::{Value as Json, json};
use spki::SubjectPublicKeyInfoRef;
use spki::der::Decode;
use spki::der::asn1::UintRef;

use crate::encoding::without_mark;
use crate::error::{Error, Result};

const RSA: &str = "1.2.840.113549.1.1.1";
const ED25519: &str = "1.3.101.112";
const CURVES: [(&str, &str); 3] =
    [("1.2.840.10045.3.1.7", "P-256"), ("1.3.132.0.34", "P-384"), ("1.3.132.0.35", "P-521")];

fn rsa(der: &[u8]) -> Option<Json> {
    let numbers: [UintRef<'_>; 2] = Vec::from_der(der).ok()?.try_into().ok()?;
    let [modulus, exponent] = numbers.map(|it| URL_SAFE_NO_PAD.encode(it.as_bytes()));
    Some(json!({ "kty": "RSA", "n": modulus, "e": exponent }))
}

fn public_key(der: &[u8]) -> Option<Json> {
    let info = SubjectPublicKeyInfoRef::from_der(der).ok()?;
    let (bytes, encoded) =
        (info.subject_public_key.as_bytes()?, |it: &[u8]| URL_SAFE_NO_PAD.encode(it));
    match &*info.algorithm.oid.to_string() {
        RSA => rsa(bytes),
        ED25519 => Some(json!({ "kty": "OKP", "crv": "Ed25519", "x": encoded(bytes) })),
        _ => {
            let curve = info.algorithm.parameters_oid().ok()?.to_string();
            let (name, point) =
                (CURVES.iter().find(|it| it.0 == curve)?.1, bytes.strip_prefix(&[4])?);
            let (x, y) = point.split_at_checked(point.len() / 2)?;
            Some(json!({ "kty": "EC", "crv": name, "x": encoded(x), "y": encoded(y) }))
        }
    }
}

fn read(label: &str, body: &str) -> Result<Json> {
    // An environment variable often has `\n` for its line breaks.
    let der = STANDARD
        .decode(String::from_iter(body.replace("\\n", "").replace("\\r", "").split_whitespace()))
        .ok();
    let (key, advice) = match label {
        "PUBLIC KEY" => (
            der.as_deref().and_then(public_key),
            "it must be whole, and for RSA, Ed25519 or an uncompressed point on P-256, P-384 or P-521",
        ),
        "RSA PUBLIC KEY" => (der.as_deref().and_then(rsa), "it must be whole"),
        "CERTIFICATE" => {
            (None, "take the key out of the certificate with `openssl x509 -pubkey -noout`")
        }
        _ => (None, "if it is a private key, make the public one with `openssl pkey -pubout`"),
    };
    key.ok_or_else(|| Error::input("it is no public key").advise(advice))
}

/// Text without any `BEGIN` line is one key, as Keycloak shows it.
pub(super) fn key_set(text: &str) -> Result<Json> {
    let mut blocks = Vec::from_iter(text.split("-----BEGIN ").skip(1).map(|block| {
        let (label, rest) = block.split_once("-----").unwrap_or_default();
        (label, rest.split("-----END ").next().unwrap_or_default())
    }));
    blocks.extend(blocks.is_empty().then_some(("PUBLIC KEY", without_mark(text))));
    let keys = (1_usize..).zip(blocks).map(|(number, (label, body))| {
        read(label, body).map_err(|it| it.during(format_args!("key {number}")))
    });
    Ok(json!({ "keys": keys.collect::<Result<Vec<_>>>()? }))
}

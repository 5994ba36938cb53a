//! The signature algorithms: those of `jsonwebtoken`, and the one that it lacks.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, DecodingKeyKind, crypto};
use p521::ecdsa::signature::Verifier as _;
use p521::ecdsa::{Signature, VerifyingKey};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Algorithm {
    Usual(jsonwebtoken::Algorithm),
    Es512,
}

impl Algorithm {
    pub const RS256: Self = Self::Usual(jsonwebtoken::Algorithm::RS256);
    pub const HS256: Self = Self::Usual(jsonwebtoken::Algorithm::HS256);
    pub const HS384: Self = Self::Usual(jsonwebtoken::Algorithm::HS384);
    pub const HS512: Self = Self::Usual(jsonwebtoken::Algorithm::HS512);

    pub fn named(name: &str) -> Option<Self> {
        if name == "ES512" { Some(Self::Es512) } else { name.parse().ok().map(Self::Usual) }
    }

    #[cfg(feature = "oidc")]
    pub fn with_public_keys() -> Vec<Self> {
        let families = [AlgorithmFamily::Rsa, AlgorithmFamily::Ec, AlgorithmFamily::Ed];
        let usual = families.iter().flat_map(|it| it.algorithms()).copied().map(Self::Usual);
        usual.chain([Self::Es512]).collect()
    }

    pub fn family(self) -> AlgorithmFamily {
        if let Self::Usual(own) = self { own.family() } else { AlgorithmFamily::Ec }
    }

    pub fn has_signed(self, key: &DecodingKey, message: &str, signature: &str) -> bool {
        let on_p521 = |point: &[u8]| {
            let signature = Signature::from_slice(&URL_SAFE_NO_PAD.decode(signature).ok()?).ok()?;
            VerifyingKey::from_sec1_bytes(point).ok()?.verify(message.as_bytes(), &signature).ok()
        };
        match (self, key.kind()) {
            (Self::Usual(own), _) => {
                crypto::verify(signature, message.as_bytes(), key, own).unwrap_or(false)
            }
            (Self::Es512, DecodingKeyKind::SecretOrDer(point)) => on_p521(point).is_some(),
            (Self::Es512, _) => false,
        }
    }
}

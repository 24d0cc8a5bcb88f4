//! Password login, and the cipher that protects passwords during user administration.
//!
//! ```
//! use readout_proto::auth::{HashAlgorithm, Secret};
//! let time = "2022-04-15T05:20:00Z".parse()?;
//! let proof = Secret::from_password("test_user", "test_pass").authenticator(HashAlgorithm::Sha1, "test_user", time);
//! assert_eq!(proof, "C91F758CDED80910C0C4FC11CBEB31395AABB9B4");
//! # Ok::<(), jiff::Error>(())
//! ```

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockModeDecrypt, BlockModeEncrypt, KeyIvInit};
use jiff::Timestamp;
use md5::Md5;
use sha1::{Digest, Sha1};
use sha2::Sha256;
use subtle::ConstantTimeEq;

/// The hash behind a login.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum HashAlgorithm {
    /// Understood by every server from version 3 on.
    Sha1,
    /// From version 14 on.
    Sha256,
}

/// What a server stores for a password. It is enough to log in with, so guard it like one.
#[derive(Clone, Eq)]
pub struct Secret([u8; 20]);

impl Secret {
    /// The secret for this user's password.
    pub fn from_password(user: &str, password: &str) -> Self {
        Self(Sha1::digest([user, password, user, password].concat()).into())
    }

    /// Reads 40 hex digits. All zeros is OpenDCS's mark for "no password" and gives `None`.
    pub fn from_hex(text: &str) -> Option<Self> {
        let mut bytes = [0; 20];
        hex::decode_to_slice(text, &mut bytes).ok()?;
        (bytes != [0; 20]).then_some(Self(bytes))
    }

    /// 40 upper-case hex digits.
    pub fn to_hex(&self) -> String {
        hex::encode_upper(self.0)
    }

    /// The proof that a client sends to log in at `time`.
    pub fn authenticator(&self, algorithm: HashAlgorithm, user: &str, time: Timestamp) -> String {
        // The protocol has only four bytes for the time, so it wraps.
        let once = [user.as_bytes(), &self.0, &(time.as_second() as u32).to_be_bytes()].concat();
        match algorithm {
            HashAlgorithm::Sha1 => hex::encode_upper(Sha1::digest(once.repeat(2))),
            HashAlgorithm::Sha256 => hex::encode_upper(Sha256::digest(once.repeat(2))),
        }
    }

    /// Checks a client's proof in constant time, and says which hash it was made with.
    pub fn verify(
        &self,
        user: &str,
        time: Timestamp,
        authenticator: &str,
    ) -> Option<HashAlgorithm> {
        let algorithm =
            if authenticator.len() == 64 { HashAlgorithm::Sha256 } else { HashAlgorithm::Sha1 };
        let expected = self.authenticator(algorithm, user, time);
        bool::from(expected.as_bytes().ct_eq(authenticator.to_ascii_uppercase().as_bytes()))
            .then_some(algorithm)
    }

    /// The key that both ends share after the login at `time`.
    pub fn session_key(&self, algorithm: HashAlgorithm, user: &str, time: Timestamp) -> SessionKey {
        const SALT: [u8; 8] = [0xA9, 0x9B, 0xC8, 0x32, 0x56, 0x35, 0xE3, 0x03];
        const ROUNDS: usize = 19;
        let passphrase =
            self.authenticator(algorithm, &self.authenticator(algorithm, user, time), time);
        let first = Md5::digest([passphrase.as_bytes(), &SALT].concat());
        let derived = (1..ROUNDS).fold(first, |digest, _| Md5::digest(digest));
        SessionKey {
            key: std::array::from_fn(|index| derived[index]),
            iv: std::array::from_fn(|index| derived[index + 8]),
        }
    }
}

impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// The protocol's DES key for one connection. DES is weak: administer users over TLS.
#[derive(Clone)]
pub struct SessionKey {
    key: [u8; 8],
    iv: [u8; 8],
}

impl SessionKey {
    /// Encrypts to base64.
    pub fn encrypt(&self, plain: &str) -> String {
        let cipher = cbc::Encryptor::<des::Des>::new(&self.key.into(), &self.iv.into());
        STANDARD.encode(cipher.encrypt_padded_vec::<Pkcs7>(plain.as_bytes()))
    }

    /// Decrypts base64; `None` if it was not made with this key.
    pub fn decrypt(&self, encrypted: &str) -> Option<String> {
        let cipher = cbc::Decryptor::<des::Des>::new(&self.key.into(), &self.iv.into());
        String::from_utf8(
            cipher.decrypt_padded_vec::<Pkcs7>(&STANDARD.decode(encrypted).ok()?).ok()?,
        )
        .ok()
    }
}

impl fmt::Debug for SessionKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SessionKey(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_and_cipher_match_the_published_vectors() {
        let secret = Secret::from_password("test_user", "test_pass");
        let time = Timestamp::from_second(1_650_000_000).unwrap();
        assert_eq!(secret.to_hex(), "78F0C690F6438D41BAE4F56436C7A957AA976F69");
        let proof = "850d6d0ba8d5c00bff01d507e9c50b3e639c9c0ec93b1e2a84be2673581439df";
        assert_eq!(secret.verify("test_user", time, proof), Some(HashAlgorithm::Sha256));
        assert_eq!(secret.verify("Test_user", time, proof), None);
        for (algorithm, encrypted) in [
            (HashAlgorithm::Sha1, "bhbGnRZin+3MlDLSkowaHA=="),
            (HashAlgorithm::Sha256, "Nj1xYkl2cjeKfSuFQ2xcUA=="),
        ] {
            let key = secret.session_key(algorithm, "test_user", time);
            assert_eq!(key.encrypt("new_pass"), encrypted);
            assert_eq!(key.decrypt(encrypted).unwrap(), "new_pass");
            assert_eq!(key.decrypt("AAAA"), None);
        }
    }

    #[test]
    fn an_all_zero_secret_is_no_password() {
        assert_eq!(Secret::from_hex(&"0".repeat(40)), None);
    }
}

//! How far the server's certificate is checked, as `sslmode` asks.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, SignatureScheme};

use crate::tls;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scrutiny {
    Nothing,
    /// Who signed it, and not whom it names.
    Authority,
    Everything,
}

impl Scrutiny {
    pub fn client_config(self, ca_file: Option<&Path>) -> io::Result<ClientConfig> {
        let algorithms = tls::provider().signature_verification_algorithms;
        tls::client_config_with(match self {
            Self::Nothing => Arc::new(AnyName { authority: None, algorithms }),
            Self::Authority => {
                Arc::new(AnyName { authority: Some(tls::verifier(ca_file)?), algorithms })
            }
            Self::Everything => tls::verifier(ca_file)?,
        })
    }
}

#[derive(Debug)]
struct AnyName {
    authority: Option<Arc<dyn ServerCertVerifier>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for AnyName {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let authority = self.authority.as_ref();
        match authority.map(|it| it.verify_server_cert(certificate, intermediates, name, ocsp, now))
        {
            // The name is checked last, so all else was in order.
            None
            | Some(Err(Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            ))) => Ok(ServerCertVerified::assertion()),
            Some(outcome) => outcome,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

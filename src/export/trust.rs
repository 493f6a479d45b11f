//! Which certificates are trusted, and which is presented. What Node's `fetch` would trust, we do.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// Certificates, as a PEM file gives them.
pub type Certificates = Vec<CertificateDer<'static>>;

/// The TLS settings of one destination. They may hold a private key, so they have no `Debug`.
#[derive(Clone, Default)]
pub struct Trust {
    /// Trusted instead of all others.
    pub roots: Option<Certificates>,
    /// Trusted beside the public authorities.
    pub extra_roots: Certificates,
    /// Where the system's authorities are trusted too.
    pub system: Option<SystemStore>,
    /// For a collector that asks for one: the chain and its key.
    pub identity: Option<Arc<(Certificates, PrivateKeyDer<'static>)>>,
}

/// With neither, it is the platform's own.
#[derive(Clone)]
pub struct SystemStore {
    /// From `SSL_CERT_FILE`.
    pub file: Option<PathBuf>,
    /// From `SSL_CERT_DIR`.
    pub folders: Vec<PathBuf>,
}

impl SystemStore {
    fn load(&self) -> Certificates {
        if self.file.is_none() && self.folders.is_empty() {
            return rustls_native_certs::load_native_certs().certs;
        }
        let folders = self.folders.iter().map(|folder| rustls_native_certs::load_certs_from_paths(None, Some(folder)));
        let file = rustls_native_certs::load_certs_from_paths(self.file.as_deref(), None);
        folders.chain([file]).flat_map(|found| found.certs).collect()
    }
}

impl Trust {
    /// It may read the system's store, so it waits for the first connection that needs it.
    pub fn configure(&self) -> Result<ClientConfig, Error> {
        // ring has no post-quantum key exchange, but unlike aws-lc it is small and needs only a C compiler.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let chosen = self.roots.clone().unwrap_or_else(|| {
            self.extra_roots.iter().cloned().chain(self.system.iter().flat_map(SystemStore::load)).collect()
        });
        let public = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().filter(|_| self.roots.is_none());
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(chosen.iter().chain(public).cloned());
        let usual = WebPkiServerVerifier::builder_with_provider(Arc::new(store), Arc::clone(&provider)).build();
        let verifier = Verifier { usual: usual.map_err(|error| Error::General(error.to_string()))?, chosen };
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        match self.identity.as_deref() {
            Some((chain, key)) => builder.with_client_auth_cert(chain.clone(), key.clone_key()),
            None => Ok(builder.with_no_client_auth()),
        }
    }
}

/// The web's rules, and one more: a server may present the very certificate that the user trusts. `openssl req -x509` marks
/// such a one as an authority, and may give its name only in the subject.
#[derive(Debug)]
struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    chosen: Certificates,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let error = match self.usual.verify_server_cert(own, intermediates, name, ocsp, now) {
            Err(Error::InvalidCertificate(error)) if self.chosen.contains(own) => error,
            verdict => return verdict,
        };
        // The dates are checked before either of these.
        let is_excusable = match &error {
            CertificateError::Other(other) => other.0.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity),
            CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => true,
            _ => false,
        };
        if !is_excusable {
            return Err(error.into());
        }
        if !is_named_in_subject(own, name) {
            verify_server_name(&ParsedCertificate::try_from(own)?, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

/// The common name counts only for a host's name, and only where the certificate lists no other.
fn is_named_in_subject(certificate: &CertificateDer<'_>, name: &ServerName<'_>) -> bool {
    const COMMON_NAME: [u8; 5] = [0x06, 0x03, 0x55, 0x04, 0x03];
    let (ServerName::DnsName(name), Ok(parsed)) = (name, webpki::EndEntityCert::try_from(certificate)) else {
        return false;
    };
    let (subject, name) = (parsed.subject(), name.as_ref().as_bytes());
    let is_it = |at: usize| match &subject[at + COMMON_NAME.len()..] {
        [_string_type, length @ 0..128, rest @ ..] => {
            rest.get(..usize::from(*length)).is_some_and(|text| text.eq_ignore_ascii_case(name))
        }
        _ => false,
    };
    parsed.valid_dns_names().next().is_none() && memchr::memmem::find_iter(subject, &COMMON_NAME).any(is_it)
}

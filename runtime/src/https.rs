//! The one way in which the runtime calls other servers.

use std::error::Error;
use std::sync::LazyLock;
use std::time::Duration;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

/// Mozilla's authorities, for a container that has none, and the system's. `SSL_CERT_FILE` and
/// `SSL_CERT_DIR` name others in place of the system's.
static ROOTS: LazyLock<RootCertStore> = LazyLock::new(|| {
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
});

pub(crate) fn client() -> Result<reqwest::Client, String> {
    client_with(ROOTS.clone())
}

/// A client that trusts the certificates in `pem` beside the usual ones.
pub(crate) fn client_trusting(pem: &[u8]) -> Result<reqwest::Client, String> {
    let unreadable = |cause: &dyn Error| format!("a certificate cannot be read: {cause}");
    let mut roots = ROOTS.clone();
    for certificate in CertificateDer::pem_slice_iter(pem) {
        let certificate = certificate.map_err(|error| unreadable(&error))?;
        roots.add(certificate).map_err(|error| unreadable(&error))?;
    }
    if roots.len() == ROOTS.len() {
        return Err(
            "certificates must be in PEM, which starts `-----BEGIN CERTIFICATE-----`".to_owned()
        );
    }
    client_with(roots)
}

/// The error with its causes, since reqwest's own text says only that a request was not sent.
pub(crate) fn explain(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn Error), |error| (*error).source());
    let text = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
    if text.contains("UnknownIssuer") {
        format!(
            "{text}; to trust the authority of its certificate, name that one's PEM file in `SSL_CERT_FILE`"
        )
    } else {
        text
    }
}

fn client_with(roots: RootCertStore) -> Result<reqwest::Client, String> {
    // Given whole, so that the process needs no default provider of cryptography.
    #[allow(deprecated, reason = "sqlx brings in ring too, and `with_http` takes any other")]
    let tls = rustls::ClientConfig::builder_with_provider(
        rustls::crypto::ring::default_provider().into(),
    );
    let tls = tls
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots)
        .with_no_client_auth();
    // Longer than a heartbeat, so that only a dead event stream trips it.
    let builder = reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .connect_timeout(TIMEOUT)
        .read_timeout(TIMEOUT * 4);
    builder.build().map_err(|error| error.to_string())
}

/// `url`, if it is one of HTTP.
pub(crate) fn parse(url: &str) -> Option<reqwest::Url> {
    reqwest::Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

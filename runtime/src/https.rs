//! The one way in which the runtime calls other servers.

use std::time::Duration;

pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) fn client() -> Result<reqwest::Client, String> {
    // Given whole, so that the process needs no default provider of cryptography.
    #[allow(deprecated, reason = "sqlx brings in ring too, and `with_http` takes any other")]
    let tls = rustls::ClientConfig::builder_with_provider(
        rustls::crypto::ring::default_provider().into(),
    );
    let roots = rustls::RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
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

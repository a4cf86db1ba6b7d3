//! A registry's URLs, and the credentials that are kept apart from them.

use base64::prelude::{BASE64_STANDARD, Engine};
use http::Uri;
use percent_encoding::percent_decode_str;

use crate::{Error, Result};

/// The credentials for a server. They do not implement `Debug`, so they cannot be printed by
/// mistake.
#[derive(Clone)]
pub(super) struct Credentials {
    scheme: &'static str,
    token: String,
    password: String,
}

impl Credentials {
    pub(super) fn basic(user: &str, password: &str) -> Self {
        let token = BASE64_STANDARD.encode(format!("{user}:{password}"));
        Self { scheme: "Basic", token, password: password.into() }
    }

    pub(super) fn bearer(token: &str) -> Self {
        Self { scheme: "Bearer", token: token.trim().into(), password: String::new() }
    }

    pub(super) fn authorization(&self) -> String {
        format!("{} {}", self.scheme, self.token)
    }

    /// Masks the secrets in `text`, in case a server or a gateway echoes what it was sent.
    pub(super) fn redact(&self, text: String) -> String {
        let secrets = [&self.token, &self.password].into_iter().filter(|secret| !secret.is_empty());
        secrets.fold(text, |text, secret| text.replace(secret, "***"))
    }
}

/// One server of a registry.
#[derive(Clone)]
pub(super) struct ServerAddress {
    /// The URL without credentials, so it is safe to print, and without a trailing slash.
    pub(super) base: String,
    pub(super) credentials: Option<Credentials>,
}

/// Parses comma-separated URLs. A comma that is not followed by a scheme is part of a URL, as in a
/// password.
pub(super) fn parse_all(urls: &str) -> Result<Vec<ServerAddress>> {
    let mut rest = urls;
    let mut addresses = Vec::new();
    while let Some((comma, _)) =
        rest.match_indices(',').find(|(comma, _)| has_scheme(rest[comma + 1..].trim_start()))
    {
        addresses.push(parse(rest[..comma].trim_end())?);
        rest = rest[comma + 1..].trim_start();
    }
    addresses.push(parse(rest)?);
    Ok(addresses)
}

fn has_scheme(url: &str) -> bool {
    let (scheme, _) = url.split_once("://").unwrap_or_default();
    ["http", "https"].iter().any(|known| known.eq_ignore_ascii_case(scheme))
}

/// Parses one URL. Errors never quote it, since any part of a malformed URL may be the password.
fn parse(url: &str) -> Result<ServerAddress> {
    let invalid = |problem| Error::InvalidConfig(format!("the registry's URL {problem}"));
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    if !has_scheme(url) {
        return Err(invalid("must start with http:// or https://"));
    }
    let (user_info, location) = rest.rsplit_once('@').unwrap_or(("", rest));
    if user_info.contains(['/', '?', '#']) {
        return Err(invalid("has a `/`, `?` or `#` before an `@`; percent-encode it"));
    }
    let base = format!("{scheme}://{}", location.trim_end_matches('/'));
    if location.contains(['?', '#']) || !has_host_and_valid_port(&base) {
        return Err(invalid("must have a host, and after it at most a port and a path"));
    }

    let (user, password) = user_info.split_once(':').unwrap_or((user_info, ""));
    let decode = |part| {
        let decoded = percent_decode_str(part).decode_utf8();
        decoded.map_err(|_| invalid("has credentials that are not UTF-8"))
    };
    let credentials = Credentials::basic(&decode(user)?, &decode(password)?);
    Ok(ServerAddress { base, credentials: (!user_info.is_empty()).then_some(credentials) })
}

fn has_host_and_valid_port(url: &str) -> bool {
    let uri = url.parse::<Uri>().unwrap_or_default();
    uri.authority().is_some_and(|authority| {
        let has_only_host = authority.as_str() == authority.host();
        let is_one_host = !authority.host().is_empty() && !authority.host().contains(',');
        is_one_host && (has_only_host || authority.port_u16().is_some())
    })
}

//! Clients for Confluent's Schema Registry, and for others that have its API.
//!
//! All of their logic is written once, as async functions over a [`Transport`].

mod address;
#[cfg(feature = "client")]
mod blocking;
mod contexts;
mod http;
#[cfg(feature = "async-client")]
mod non_blocking;
mod replies;
mod requests;
mod transport;

use std::fmt;
use std::time::Duration;

use self::address::Credentials;
#[cfg(feature = "client")]
pub use self::blocking::Client;
use self::contexts::IssuedIds;
use self::http::Http;
#[cfg(feature = "async-client")]
pub use self::non_blocking::AsyncClient;
use self::transport::Transport;
use crate::{Result, SchemaId};

/// The upper limit on a timeout. ureq panics on a deadline that overflows the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// A client for a schema registry: `Client`, which blocks, or `AsyncClient`. Clones share their connections.
///
/// It follows no redirect and uses no proxy. Neither its errors nor its `Debug` form show a password
/// or a token.
///
/// Each context of a registry has its own ids. A writer gets the schema from the context in which
/// `register` or `latest` found its id. For a reader, name the context with
/// [`with_subject`](Self::with_subject).
#[derive(Clone)]
pub struct RegistryClient<T> {
    http: Http<T>,
    /// The subject whose context is used to look up ids.
    subject: Option<String>,
    issued: IssuedIds,
}

/// A registered schema that a new one takes types from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference<'a> {
    /// The full name of the Avro type, or the name in the Protobuf `import`.
    pub name: &'a str,
    /// The subject that it is registered under.
    pub subject: &'a str,
    /// Its [`Version::number`] in that subject.
    pub version: u32,
}

/// One version of a subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Version {
    /// The version number within the subject, counted from 1.
    pub number: u32,
    /// The id of its schema, as a [`SchemaId::Number`].
    pub id: SchemaId,
    /// The id of its schema as a [`SchemaId::Guid`], if the registry supports GUIDs.
    pub guid: Option<SchemaId>,
}

impl<T: Transport> RegistryClient<T> {
    /// Creates a client for the registry at `urls`, without connecting yet. Each URL may have a
    /// path and `user:password@`. Commas separate the servers of one registry, and a request moves
    /// on to the next server if one fails.
    ///
    /// # Errors
    ///
    /// A URL is malformed, or is neither `http` nor `https`.
    pub fn new(urls: &str) -> Result<Self> {
        Ok(Self { http: Http::new(urls)?, subject: None, issued: IssuedIds::default() })
    }

    /// Sends these credentials, in place of any others.
    #[must_use]
    pub fn with_basic_auth(self, user: &str, password: &str) -> Self {
        self.with_credentials(&Credentials::basic(user, password))
    }

    /// Sends this token, in place of any other credentials.
    #[must_use]
    pub fn with_bearer_token(self, token: &str) -> Self {
        self.with_credentials(&Credentials::bearer(token))
    }

    fn with_credentials(mut self, credentials: &Credentials) -> Self {
        for address in &mut self.http.addresses {
            address.credentials = Some(credentials.clone());
        }
        self
    }

    /// Looks up each id in the context of this subject, such as `:.staging:orders-value`.
    #[must_use]
    pub fn with_subject(mut self, subject: &str) -> Self {
        self.subject = Some(subject.to_owned());
        self
    }

    /// Trusts the certificates in `pem`, in place of Mozilla's roots.
    ///
    /// # Errors
    ///
    /// `pem` is malformed, or holds no certificate.
    pub fn with_root_certificates(mut self, pem: &[u8]) -> Result<Self> {
        self.http.trust_only(pem)?;
        Ok(self)
    }

    /// Sets how long one request may take, from connecting to the reply's last byte. The default
    /// is 10 seconds.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.http.limits.timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    /// Sets the largest size of a reply, and of all references of a schema together. The default
    /// is 16 MiB.
    #[must_use]
    pub fn with_max_reply_bytes(mut self, bytes: usize) -> Self {
        self.http.limits.max_reply_bytes = bytes;
        self
    }

    /// Sets how many times a request is retried after the status 408, 429 or 5xx, and the longest
    /// first wait. The wait doubles with each retry. The default is 3 retries and 200 ms.
    #[must_use]
    pub fn with_retries(mut self, retries: u32, first_wait: Duration) -> Self {
        self.http.retries = retries;
        self.http.first_wait = first_wait;
        self
    }
}

impl<T> fmt::Debug for RegistryClient<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let urls = Vec::from_iter(self.http.addresses.iter().map(|address| &address.base));
        f.debug_struct("RegistryClient").field("urls", &urls).finish_non_exhaustive()
    }
}

//! One request and its JSON reply, from whichever server answers.

use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER};
use http::{Request, Response};
use rustls_pki_types::CertificateDer;
use rustls_pki_types::pem::PemObject;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::address::{self, ServerAddress};
use super::transport::{RequestLimits, Transport, TransportFault};
use crate::{Error, Result};

const MEDIA_TYPE: &str = "application/vnd.schemaregistry.v1+json";

/// How many characters of a server's message an error may quote.
const LONGEST_QUOTE: usize = 1000;

/// The longest wait between two tries, whatever the server asks for.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub(super) struct Http<T> {
    pub(super) addresses: Vec<ServerAddress>,
    /// The index of the address that answered most recently, which is tried first.
    preferred: Arc<AtomicUsize>,
    pub(super) limits: RequestLimits,
    pub(super) retries: u32,
    pub(super) first_wait: Duration,
    pub(super) transport: T,
}

/// A request that has failed.
pub(super) struct FailedRequest {
    /// The registry's `error_code`, if it has given one.
    pub(super) code: Option<u32>,
    pub(super) error: Error,
    /// Set if the server is busy: the wait that it asks for before a retry, or zero if it names
    /// none.
    retry_after: Option<Duration>,
}

impl From<Error> for FailedRequest {
    fn from(error: Error) -> Self {
        Self { code: None, error, retry_after: None }
    }
}

impl From<FailedRequest> for Error {
    fn from(failure: FailedRequest) -> Self {
        failure.error
    }
}

#[derive(Default, Deserialize)]
struct ErrorReply {
    error_code: Option<u32>,
    message: Option<String>,
}

impl<T: Transport> Http<T> {
    pub(super) fn new(urls: &str) -> Result<Self> {
        Ok(Self {
            addresses: address::parse_all(urls)?,
            preferred: Arc::default(),
            limits: RequestLimits { timeout: Duration::from_secs(10), max_reply_bytes: 16 << 20 },
            retries: 3,
            first_wait: Duration::from_millis(200),
            transport: T::new(None)?,
        })
    }

    pub(super) fn trust_only(&mut self, pem: &[u8]) -> Result<()> {
        let roots: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem).collect();
        let roots = roots.ok().filter(|roots| !roots.is_empty());
        let invalid = || Error::InvalidConfig("the root certificates are not in PEM form".into());
        self.transport = T::new(Some(&roots.ok_or_else(invalid)?))?;
        Ok(())
    }

    pub(super) async fn get<R: DeserializeOwned>(&self, path: &str) -> Result<R, FailedRequest> {
        self.request(path, None).await
    }

    /// Sends a `POST` if there is a body and a `GET` otherwise, and retries while the servers are
    /// busy. A `POST` is retried too, since registering a schema twice is harmless.
    pub(super) async fn request<R: DeserializeOwned>(
        &self,
        path: &str,
        body: Option<&str>,
    ) -> Result<R, FailedRequest> {
        let mut wait = self.first_wait.min(LONGEST_WAIT);
        for _ in 0..self.retries {
            let asked = match self.ask_each_server(path, body).await {
                Err(FailedRequest { retry_after: Some(asked), .. }) => asked,
                settled => return settled,
            };
            T::sleep(with_jitter(wait).max(asked).min(LONGEST_WAIT)).await;
            wait = LONGEST_WAIT.min(2 * wait);
        }
        self.ask_each_server(path, body).await
    }

    /// Asks one server after another, until one can be reached and is not busy.
    async fn ask_each_server<R: DeserializeOwned>(
        &self,
        path: &str,
        body: Option<&str>,
    ) -> Result<R, FailedRequest> {
        let first = self.preferred.load(Ordering::Relaxed);
        let mut reasons = Vec::new();
        let mut retry_after = None;
        for index in (first..self.addresses.len()).chain(0..first) {
            match self.ask(&self.addresses[index], path, body).await {
                Err(FailedRequest {
                    error: Error::Unreachable(reason),
                    retry_after: asked,
                    ..
                }) => {
                    reasons.push(reason);
                    retry_after = retry_after.max(asked);
                }
                answer => {
                    self.preferred.store(index, Ordering::Relaxed);
                    return answer;
                }
            }
        }
        Err(FailedRequest {
            code: None,
            error: Error::Unreachable(reasons.join("; ")),
            retry_after,
        })
    }

    async fn ask<R: DeserializeOwned>(
        &self,
        address: &ServerAddress,
        path: &str,
        body: Option<&str>,
    ) -> Result<R, FailedRequest> {
        let url = format!("{}{path}", address.base);
        let mut request = match body {
            Some(_) => Request::post(&url).header(CONTENT_TYPE, MEDIA_TYPE),
            None => Request::get(&url),
        };
        request = request.header(ACCEPT, format!("{MEDIA_TYPE}, application/json"));
        if let Some(credentials) = &address.credentials {
            request = request.header(AUTHORIZATION, credentials.authorization());
        }
        let request = request.body(body.unwrap_or_default().into()).map_err(|error| {
            Error::InvalidConfig(format!("{url}: the request or its token is malformed: {error}"))
        })?;
        let response = self.transport.send(request, self.limits).await;
        self.read_reply(&url, &response.map_err(|fault| self.explain(&url, fault))?)
    }

    fn read_reply<R: DeserializeOwned>(
        &self,
        url: &str,
        response: &Response<Vec<u8>>,
    ) -> Result<R, FailedRequest> {
        let status = response.status();
        if status.is_success() {
            // serde's own message would quote the reply.
            let unexpected = format!("{url}: the reply is not that of a schema registry");
            return serde_json::from_slice(response.body())
                .map_err(|_| Error::Registry(unexpected).into());
        }

        let reply: ErrorReply = serde_json::from_slice(response.body()).unwrap_or_default();
        let reason = match reply.message {
            Some(message) => format!("{url}: {status}: {}", self.quote(message)),
            None => format!("{url}: {status}"),
        };
        let is_busy = status.is_server_error() || matches!(status.as_u16(), 408 | 429);
        let seconds =
            response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        Err(FailedRequest {
            code: reply.error_code,
            error: if is_busy { Error::Unreachable(reason) } else { Error::Registry(reason) },
            retry_after: is_busy.then(|| Duration::from_secs(seconds.unwrap_or(0))),
        })
    }

    fn explain(&self, url: &str, fault: TransportFault) -> Error {
        match fault {
            TransportFault::TooLarge => self.too_large(url),
            TransportFault::TimedOut => {
                Error::Unreachable(format!("{url}: no answer within {:?}", self.limits.timeout))
            }
            TransportFault::Other(reason) => {
                Error::Unreachable(format!("{url}: {}", self.quote(reason)))
            }
        }
    }

    pub(super) fn too_large(&self, what: impl Display) -> Error {
        let limit = self.limits.max_reply_bytes;
        Error::Registry(format!("{what}: the reply is larger than the limit of {limit} bytes"))
    }

    /// Makes text from a server or a library safe to print: masks secrets, replaces control
    /// characters, and limits the length.
    pub(super) fn quote(&self, words: impl Display) -> String {
        let credentials = self.addresses.iter().filter_map(|address| address.credentials.as_ref());
        let words = credentials.fold(words.to_string(), |words, own| own.redact(words));
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        words.chars().take(LONGEST_QUOTE).map(printable).collect()
    }
}

/// Returns a random duration from half of `wait` to all of it, so that clients do not retry at
/// once.
fn with_jitter(wait: Duration) -> Duration {
    let random = RandomState::new().hash_one(()) as u32;
    wait / 2 + (wait / 2).mul_f64(f64::from(random) / f64::from(u32::MAX))
}

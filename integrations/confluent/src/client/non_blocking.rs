//! The client for tokio, on reqwest.

use std::collections::HashMap;
use std::error::Error as _;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use reqwest::Certificate;
use rustls_pki_types::CertificateDer;
use tokio::sync::OnceCell;

use super::transport::{RequestLimits, Transport, TransportFault};
use super::{Reference, RegistryClient, Version};
use crate::{Error, Format, Registry, Result, Schema, SchemaId};

/// A client for a schema registry, for tokio. All clones share one cache, so a schema is fetched
/// once, however many tasks ask for it. A failure is not kept.
pub type AsyncClient = RegistryClient<NonBlocking>;

/// The transport of an [`AsyncClient`], and its cache.
#[derive(Clone, Debug)]
pub struct NonBlocking {
    client: reqwest::Client,
    fetches: Arc<Mutex<Fetches>>,
}

/// The fetches that are under way or have succeeded, keyed by the schema id and the subjects that
/// it is looked up under.
type Fetches = HashMap<(SchemaId, Vec<Option<String>>), Arc<OnceCell<Result<Schema>>>>;

impl Transport for NonBlocking {
    fn new(roots: Option<&[CertificateDer<'static>]>) -> Result<Self> {
        let roots = roots.unwrap_or(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
        let roots: reqwest::Result<Vec<_>> =
            roots.iter().map(|root| Certificate::from_der(root)).collect();
        let builder =
            reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
        let client = roots.and_then(|roots| builder.tls_certs_only(roots).build());
        let client = client.map_err(|error| Error::InvalidConfig(with_causes(&error)))?;
        Ok(Self { client, fetches: Arc::default() })
    }

    async fn send(
        &self,
        request: http::Request<String>,
        limits: RequestLimits,
    ) -> Result<http::Response<Vec<u8>>, TransportFault> {
        let mut request = reqwest::Request::try_from(request)?;
        *request.timeout_mut() = Some(limits.timeout);
        let mut response = self.client.execute(request).await?;
        let mut reply = http::Response::new(Vec::new());
        *reply.status_mut() = response.status();
        *reply.headers_mut() = std::mem::take(response.headers_mut());
        while let Some(chunk) = response.chunk().await? {
            if chunk.len() > limits.max_reply_bytes - reply.body().len() {
                return Err(TransportFault::TooLarge);
            }
            reply.body_mut().extend_from_slice(&chunk);
        }
        Ok(reply)
    }

    async fn sleep(duration: Duration) {
        tokio::time::sleep(duration).await;
    }
}

impl From<reqwest::Error> for TransportFault {
    fn from(error: reqwest::Error) -> Self {
        if error.is_timeout() {
            Self::TimedOut
        } else {
            Self::Other(with_causes(&error.without_url()))
        }
    }
}

/// Formats an error with all its causes, since reqwest's message says only that a request failed.
fn with_causes(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(error.source(), |&cause| cause.source());
    causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"))
}

impl AsyncClient {
    /// Adds a schema to `subject` unless it is there already, and returns its id.
    ///
    /// # Errors
    ///
    /// The registry cannot be reached, or refuses the schema as invalid or incompatible.
    pub async fn register(
        &self,
        subject: &str,
        format: Format,
        text: &str,
        references: &[Reference<'_>],
    ) -> Result<SchemaId> {
        self.post_schema(subject, format, text, references).await
    }

    /// The latest version of `subject`.
    ///
    /// # Errors
    ///
    /// The registry cannot be reached, or has no such subject.
    pub async fn latest(&self, subject: &str) -> Result<Version> {
        self.fetch_latest(subject).await
    }

    /// The schema of the messages with this id. A reader's `read_async` calls it.
    ///
    /// # Errors
    ///
    /// As for [`Registry::schema`].
    pub async fn schema(&self, id: SchemaId) -> Result<Schema> {
        self.fetch_once(id, self.subjects_for_reading(id)).await
    }

    /// Fetches the schema with this id, and returns a registry that contains it, for creating a
    /// writer.
    ///
    /// # Errors
    ///
    /// As for [`Registry::schema`].
    pub async fn for_writing(&self, id: SchemaId) -> Result<impl Registry + use<>> {
        let schema = self.fetch_once(id, self.subjects_for_writing(id)).await?;
        Ok(HashMap::from([(id, schema)]))
    }

    /// Fetches a schema once for all tasks. The first task sends the request, and the others wait
    /// for its result. If that task is cancelled, one of the others takes over.
    async fn fetch_once(&self, id: SchemaId, subjects: Vec<Option<String>>) -> Result<Schema> {
        let key = (id, subjects);
        let fetch = self.fetches().entry(key.clone()).or_default().clone();
        let fetched = fetch.get_or_init(async || {
            let fetched = self.fetch_from_any(id, &key.1).await;
            if fetched.is_err() {
                self.fetches().remove(&key);
            }
            fetched
        });
        fetched.await.as_ref().map_err(copy_of).cloned()
    }

    fn fetches(&self) -> MutexGuard<'_, Fetches> {
        self.http.transport.fetches.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Copies the error of a fetch for a task that waited for it, since `Error` is not `Clone`.
fn copy_of(error: &Error) -> Error {
    match error {
        Error::UnknownId(id) => Error::UnknownId(*id),
        Error::UnusableSchema(id, reason) => Error::UnusableSchema(*id, reason.clone()),
        Error::Unreachable(reason) => Error::Unreachable(reason.clone()),
        Error::InvalidConfig(reason) => Error::InvalidConfig(reason.clone()),
        Error::Registry(reason) => Error::Registry(reason.clone()),
        other => Error::Registry(other.to_string()),
    }
}

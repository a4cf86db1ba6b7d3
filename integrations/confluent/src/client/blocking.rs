//! The client that blocks, on ureq.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use rustls_pki_types::CertificateDer;
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::transport::{RequestLimits, Transport, TransportFault};
use super::{Reference, RegistryClient, Version};
use crate::{Format, Registry, Result, Schema, SchemaId};

/// A blocking client for a schema registry. It does not cache schemas, since readers and writers
/// do.
pub type Client = RegistryClient<Blocking>;

/// The transport of a [`Client`].
#[derive(Clone, Debug)]
pub struct Blocking(Agent);

impl Transport for Blocking {
    fn new(roots: Option<&[CertificateDer<'static>]>) -> Result<Self> {
        let roots = roots.map_or(RootCerts::WebPki, |roots| {
            roots.iter().map(|root| Certificate::from_der(root).to_owned()).into()
        });
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .tls_config(TlsConfig::builder().root_certs(roots).build());
        Ok(Self(config.build().new_agent()))
    }

    async fn send(
        &self,
        request: http::Request<String>,
        limits: RequestLimits,
    ) -> Result<http::Response<Vec<u8>>, TransportFault> {
        let request =
            self.0.configure_request(request).timeout_global(Some(limits.timeout)).build();
        let response = if request.body().is_empty() {
            self.0.run(request.map(drop))
        } else {
            self.0.run(request)
        };
        let (head, body) = response?.into_parts();
        let body = body.into_with_config().limit(limits.max_reply_bytes as u64).read_to_vec()?;
        Ok(http::Response::from_parts(head, body))
    }

    async fn sleep(duration: Duration) {
        std::thread::sleep(duration);
    }
}

impl From<ureq::Error> for TransportFault {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::BodyExceedsLimit(_) => Self::TooLarge,
            ureq::Error::Timeout(_) => Self::TimedOut,
            error => Self::Other(error.to_string()),
        }
    }
}

/// Runs a future to completion. This transport blocks instead of yielding, so one poll is enough.
fn block_on<T>(call: impl Future<Output = T>) -> T {
    let mut call = pin!(call);
    loop {
        if let Poll::Ready(output) = call.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

impl Client {
    /// Adds a schema to `subject` unless it is there already, and returns its id.
    ///
    /// # Errors
    ///
    /// The registry cannot be reached, or refuses the schema as invalid or incompatible.
    pub fn register(
        &self,
        subject: &str,
        format: Format,
        text: &str,
        references: &[Reference<'_>],
    ) -> Result<SchemaId> {
        block_on(self.post_schema(subject, format, text, references))
    }

    /// The latest version of `subject`.
    ///
    /// # Errors
    ///
    /// The registry cannot be reached, or has no such subject.
    pub fn latest(&self, subject: &str) -> Result<Version> {
        block_on(self.fetch_latest(subject))
    }
}

impl Registry for Client {
    fn schema(&self, id: SchemaId) -> Result<Schema> {
        block_on(self.fetch_from_any(id, &self.subjects_for_reading(id)))
    }

    fn schema_for_writing(&self, id: SchemaId) -> Result<Schema> {
        block_on(self.fetch_from_any(id, &self.subjects_for_writing(id)))
    }
}

//! Sends the HTTP requests of an object store's client, and retries them on transient failures.
//!
//! The client's own retries cannot tell an overloaded store from a wrong address, and do not cover
//! a listing that is cut off. Its timeout applies to a whole request, however large.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use tokio::time::{sleep, timeout};

/// How long requests may keep failing before retries stop.
const PATIENCE: Duration = Duration::from_secs(100);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

/// How long to wait for a response, or for the next chunk of its body.
const SILENCE: Duration = Duration::from_secs(40);
/// An upload's timeout grows by one second for this many bytes. That allows eight concurrent
/// uploads over a 1 Mbit/s link.
const SLOWEST_BYTES_PER_SECOND: usize = 15_000;

/// Creates the retrying HTTP clients for one bucket. They and all clones share what the responses
/// have shown: the bucket's region, and how long requests have been failing.
#[derive(Clone, Debug, Default)]
pub(super) struct Connector(Arc<Answers>);

#[derive(Debug, Default)]
struct Answers {
    /// The bucket's region, if S3 named it when it rejected a request for another region.
    region: OnceLock<String>,
    /// When the current run of failures began, or `None` if the last request did not fail.
    failing_since: Mutex<Option<Instant>>,
}

#[derive(Debug)]
struct Retrying {
    client: HttpClient,
    answers: Arc<Answers>,
    /// Whether the server has ever answered. Until it has, a connection failure is more likely a
    /// wrong address than an outage, and is not retried here.
    has_answered: AtomicBool,
}

impl Connector {
    pub fn region(&self) -> Option<&str> {
        self.0.region.get().map(String::as_str)
    }
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client =
            ReqwestConnector::default().connect(&options.clone().with_timeout_disabled())?;
        Ok(HttpClient::new(Retrying {
            client,
            answers: self.0.clone(),
            has_answered: false.into(),
        }))
    }
}

#[async_trait::async_trait]
impl HttpService for Retrying {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let start = Instant::now();
        let mut pause = FIRST_PAUSE;
        loop {
            let answer = self.send(request.clone()).await;
            let may_pass = match &answer {
                Ok(response) => matches!(response.status().as_u16(), 408 | 429 | 500 | 502..=504),
                Err(_) => self.has_answered.load(Relaxed),
            };
            let failing_since = self.answers.note_failure(may_pass).map(|since| since.min(start));
            if failing_since.is_none_or(|since| since.elapsed() > PATIENCE) {
                return answer;
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

impl Retrying {
    /// Sends the request once, and returns the response with its whole body buffered.
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let timed_out =
            |_| HttpError::new(HttpErrorKind::Timeout, io::Error::from(io::ErrorKind::TimedOut));
        let sending = request.body().content_length() / SLOWEST_BYTES_PER_SECOND;
        let limit = SILENCE + Duration::from_secs(sending as u64);
        let response = timeout(limit, self.client.execute(request)).await.map_err(timed_out)??;
        self.has_answered.store(true, Relaxed);

        let (head, body) = response.into_parts();
        let region =
            head.headers.get("x-amz-bucket-region").and_then(|region| region.to_str().ok());
        if let Some(region) = region.filter(|_| matches!(head.status.as_u16(), 301 | 307 | 400)) {
            self.answers.region.get_or_init(|| region.into());
        }
        let mut chunks = body.bytes_stream();
        let mut received = Vec::new();
        while let Some(chunk) = timeout(SILENCE, chunks.next()).await.map_err(timed_out)? {
            received.push(chunk?);
        }
        Ok(HttpResponse::from_parts(head, received.concat().into()))
    }
}

impl Answers {
    /// Records whether a request failed. If it did, returns when the current run of failures began.
    fn note_failure(&self, has_failed: bool) -> Option<Instant> {
        let mut since = self.failing_since.lock().unwrap_or_else(PoisonError::into_inner);
        *since = has_failed.then(|| since.unwrap_or_else(Instant::now));
        *since
    }
}

//! Sends HTTP requests for a store's client, and tries them again while the store is in trouble.
//!
//! The client's own retries cannot tell an overloaded store from a wrong address, and do not cover a
//! listing that breaks off. Its timeout is for a whole request, however large.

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

/// How long a store may fail before a run gives up.
const PATIENCE: Duration = Duration::from_secs(100);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

/// How long a store may be silent.
const SILENCE: Duration = Duration::from_secs(40);
/// An upload gets a further second for so many bytes. Eight side by side then fit into 1 Mbit/s.
const SLOWEST_BYTES_PER_SECOND: usize = 15_000;

/// What the answers for one bucket have shown. Clones share it.
#[derive(Clone, Debug, Default)]
pub(super) struct Connector(Arc<Answers>);

#[derive(Debug, Default)]
struct Answers {
    /// The region that S3 has named, in refusing a request for another.
    region: OnceLock<String>,
    /// Since when every request has failed.
    failing_since: Mutex<Option<Instant>>,
}

#[derive(Debug)]
struct Retrying {
    client: HttpClient,
    answers: Arc<Answers>,
    /// Until the server has answered, a failure to reach it is more likely a wrong address.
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
    /// Gives the response with its whole body.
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
    /// Notes whether a request has failed, and gives the time since which all have.
    fn note_failure(&self, has_failed: bool) -> Option<Instant> {
        let mut since = self.failing_since.lock().unwrap_or_else(PoisonError::into_inner);
        *since = has_failed.then(|| since.unwrap_or_else(Instant::now));
        *since
    }
}

//! A bucket or a container, with its client.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;
use std::{fmt, io};

use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::multipart::MultipartStore;
use object_store::{ObjectStore, RetryConfig};
use tokio::sync::Semaphore;
use typeloom::BoxError;

use super::cache::ObjectCache;
use super::retry::Connector;
use super::{aws, azure, refuse_unusable, variable};

/// How many requests may be under way at once.
const MAX_REQUESTS: usize = 64;

pub(super) trait Store: ObjectStore + MultipartStore {}

impl<T: ObjectStore + MultipartStore> Store for T {}

pub(super) struct Bucket {
    pub url: String,
    pub cache: Mutex<ObjectCache>,
    store: Arc<dyn Store>,
    /// The client for the bucket's actual region, once S3 has rejected the configured one.
    moved: OnceLock<Arc<dyn Store>>,
    connector: Connector,
    requests: Semaphore,
}

impl Bucket {
    pub fn new(scheme: &str, url: String) -> Result<Self, String> {
        let connector = Connector::default();
        let store = connect(scheme, &url, &connector).map_err(|error| error.to_string())?;
        let requests = Semaphore::new(MAX_REQUESTS);
        Ok(Self {
            url,
            cache: Mutex::default(),
            store,
            moved: OnceLock::new(),
            connector,
            requests,
        })
    }

    /// Runs `request`, and runs it once more if S3 answers that the bucket is in another region.
    pub async fn send<T, F>(&self, request: impl Fn(Arc<dyn Store>) -> F) -> io::Result<T>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let _turn = self.requests.acquire().await;
        if let Some(store) = self.moved.get() {
            return Ok(request(store.clone()).await?);
        }
        let (error, region) = match (request(self.store.clone()).await, self.connector.region()) {
            (Err(error), Some(region)) => (error, region),
            (answer, _) => return Ok(answer?),
        };
        let store = connect("s3", &self.url, &self.connector).map_err(|_| error)?;
        request(self.moved.get_or_init(|| store).clone()).await.map_err(|error| {
            let error = io::Error::from(error);
            io::Error::new(error.kind(), format!("the bucket is in the region {region}: {error}"))
        })
    }
}

/// Sets up a client from the environment, as the store's own tools do. Nothing is requested yet.
fn connect(scheme: &str, url: &str, connector: &Connector) -> Result<Arc<dyn Store>, BoxError> {
    // The client's own short retries cover a server that has never answered. Once it has,
    // `Connector` retries for longer.
    let retry = RetryConfig { retry_timeout: Duration::from_secs(20), ..RetryConfig::default() };
    let connector = connector.clone();
    Ok(match scheme {
        "s3" => {
            let builder = aws::builder(connector.region())?.with_url(url);
            Arc::new(builder.with_retry(retry).with_http_connector(connector).build()?)
        }
        "gs" => {
            let builder = google()?.with_url(url);
            Arc::new(builder.with_retry(retry).with_http_connector(connector).build()?)
        }
        _ => {
            // Hadoop's `wasb` names the container and the account just as `abfs` does.
            let url = url.strip_prefix("wasb").map_or(url.into(), |rest| format!("abfs{rest}"));
            let builder = azure::builder()?.with_url(url);
            Arc::new(builder.with_retry(retry).with_http_connector(connector).build()?)
        }
    })
}

fn google() -> Result<GoogleCloudStorageBuilder, String> {
    let usable = [
        "GOOGLE_APPLICATION_CREDENTIALS",
        "GOOGLE_SERVICE_ACCOUNT",
        "GOOGLE_SERVICE_ACCOUNT_PATH",
        "GOOGLE_SERVICE_ACCOUNT_KEY",
        "GOOGLE_BEARER_TOKEN",
    ];
    if usable.iter().all(|name| variable(name).is_none()) {
        let unusable = [
            "GOOGLE_CREDENTIALS",
            "GOOGLE_OAUTH_ACCESS_TOKEN",
            "CLOUDSDK_AUTH_ACCESS_TOKEN",
            "CLOUDSDK_AUTH_CREDENTIAL_FILE_OVERRIDE",
        ];
        refuse_unusable(
            &unusable,
            "set `GOOGLE_APPLICATION_CREDENTIALS` or `GOOGLE_BEARER_TOKEN`",
        )?;
    }
    Ok(GoogleCloudStorageBuilder::from_env())
}

/// Prints only the URL, since the client's own `Debug` could show its credentials.
impl fmt::Debug for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.url.fmt(f)
    }
}

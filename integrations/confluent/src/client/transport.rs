//! The operations in which the blocking and the async client differ: sending a request, and
//! sleeping.

use std::time::Duration;

use rustls_pki_types::CertificateDer;

use crate::Result;

/// Sends HTTP requests. A transport follows no redirect and uses no proxy, so a request goes only
/// to the host that was named.
pub trait Transport: Clone + Sized {
    /// Creates a transport that trusts `roots`, or Mozilla's root certificates if that is `None`.
    fn new(roots: Option<&[CertificateDer<'static>]>) -> Result<Self>;

    fn send(
        &self,
        request: http::Request<String>,
        limits: RequestLimits,
    ) -> impl Future<Output = Result<http::Response<Vec<u8>>, TransportFault>> + Send;

    fn sleep(duration: Duration) -> impl Future<Output = ()> + Send;
}

/// The limits of one request.
#[derive(Clone, Copy, Debug)]
pub struct RequestLimits {
    pub timeout: Duration,
    pub max_reply_bytes: usize,
}

/// Why a request has no reply.
#[derive(Debug)]
pub enum TransportFault {
    TimedOut,
    TooLarge,
    Other(String),
}

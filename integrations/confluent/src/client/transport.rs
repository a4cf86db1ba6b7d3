//! What the two clients do in their own ways: send one request, and wait.

use std::time::Duration;

use rustls_pki_types::CertificateDer;

use crate::Result;

/// It follows no redirect and uses no proxy, so a request goes to the host that was named and to no other.
pub trait Transport: Clone + Sized {
    /// Trusts `roots`, or else Mozilla's.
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

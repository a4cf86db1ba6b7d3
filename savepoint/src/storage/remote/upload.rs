//! Uploads the objects of one folder in the background, with the parts of each sent concurrently.
//!
//! Each object has a task that lives until the folder is kept or discarded. If it is discarded, the
//! task removes what it has stored. No store makes an object visible before it is complete.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;
use std::{io, mem};

use object_store::{MultipartId, ObjectStoreExt, PutMode, PutPayload};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{sleep, timeout};

use super::RemoteObject;
use super::runtime::{block_on, spawn};
use crate::error::Error;

/// The size of the first `EARLY_PARTS` parts of an upload. S3 allows at most 10,000 parts, so later
/// parts are larger.
const PART_LEN: usize = 6 << 20;
const LATE_PART_LEN: usize = 64 << 20;
const EARLY_PARTS: usize = 2000;

/// The most bytes in flight. A small object counts as `LEAST_IN_FLIGHT` bytes, which limits the
/// number of concurrent uploads.
const MAX_IN_FLIGHT: usize = 4 * PART_LEN;
const LEAST_IN_FLIGHT: usize = MAX_IN_FLIGHT / 48;

/// How long a running upload request may continue after the folder is discarded. If it were
/// cancelled at once, the store could still carry it out after the cleanup.
const GRACE: Duration = Duration::from_secs(3);
const MAX_REMOVAL: Duration = Duration::from_secs(30);

/// The state shared by the uploads of one folder. If all clones are dropped without a call to
/// `discard`, the objects are kept.
#[derive(Clone)]
pub(crate) struct Uploads {
    in_flight: Arc<Semaphore>,
    discard: watch::Sender<bool>,
    /// The URL and the error of the first upload that has failed.
    failure: Arc<OnceLock<(String, io::Error)>>,
    tasks: Arc<Mutex<Vec<JoinHandle<()>>>>,
}

pub(crate) struct Upload {
    uploads: Uploads,
    parts: mpsc::UnboundedSender<UploadPart>,
    unsent: Vec<u8>,
    sent_parts: usize,
    /// Whether this is the folder's last object, `_metadata`. It is stored after all others, in a
    /// single request, and only if no object has its name.
    is_last: bool,
}

struct UploadPart {
    payload: PutPayload,
    ends_object: bool,
    /// The part's share of `MAX_IN_FLIGHT`. It is released once the part is stored, or for the last
    /// part, once the whole object is.
    share: OwnedSemaphorePermit,
}

impl Uploads {
    pub fn new() -> Self {
        Self {
            in_flight: Semaphore::new(MAX_IN_FLIGHT).into(),
            discard: watch::Sender::new(false),
            failure: Arc::default(),
            tasks: Arc::default(),
        }
    }

    pub fn start(&self, object: RemoteObject, is_last: bool) -> io::Result<Upload> {
        let (parts, received) = mpsc::unbounded_channel();
        let task = UploadTask {
            object,
            is_exclusive: is_last,
            discard: self.discard.subscribe(),
            multipart: None,
            may_exist: false,
            last_share: None,
        };
        let task = spawn(task.run(received, self.failure.clone()))?;
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner).push(task);
        Ok(Upload { uploads: self.clone(), parts, unsent: Vec::new(), sent_parts: 0, is_last })
    }

    /// Cancels all uploads, and removes the objects and parts that they have stored.
    pub fn discard(&self) {
        self.discard.send_replace(true);
        let tasks = mem::take(&mut *self.tasks.lock().unwrap_or_else(PoisonError::into_inner));
        let all_ended = async {
            for task in tasks {
                let _ = task.await;
            }
        };
        // Ignore a failure here: it would hide the error that ended the run.
        let _ = block_on(async { Ok(timeout(MAX_REMOVAL, all_ended).await?) });
    }

    /// Waits until `bytes` more bytes may be in flight. Fails if any upload has failed.
    fn reserve(&self, bytes: usize) -> io::Result<OwnedSemaphorePermit> {
        let permits = bytes.clamp(LEAST_IN_FLIGHT, MAX_IN_FLIGHT) as u32;
        let waiting = self.in_flight.clone().acquire_many_owned(permits);
        let share = block_on(async { waiting.await.map_err(io::Error::other) })?;
        match self.failure.get() {
            Some((url, error)) => Err(io::Error::other(Error::write(
                url,
                io::Error::new(error.kind(), error.to_string()),
            ))),
            None => Ok(share),
        }
    }

    fn wait_for_all(&self) -> io::Result<()> {
        self.reserve(MAX_IN_FLIGHT).map(drop)
    }
}

impl Upload {
    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let part_len = match self.sent_parts {
            _ if self.is_last => usize::MAX,
            ..EARLY_PARTS => PART_LEN,
            _ => LATE_PART_LEN,
        };
        while self.unsent.len() + bytes.len() > part_len {
            let (fitting, rest) = bytes.split_at(part_len - self.unsent.len());
            self.unsent.reserve_exact(fitting.len());
            self.unsent.extend_from_slice(fitting);
            bytes = rest;
            self.send(false)?;
            self.unsent.reserve_exact(part_len);
        }
        self.unsent.extend_from_slice(bytes);
        Ok(())
    }

    /// Sends the remaining bytes. Only the folder's last upload waits until everything is stored,
    /// so it also reports the failures of the others.
    pub fn finish(mut self) -> io::Result<()> {
        if !self.is_last {
            return self.send(true);
        }
        self.uploads.wait_for_all()?;
        self.send(true)?;
        self.uploads.wait_for_all()
    }

    fn send(&mut self, ends_object: bool) -> io::Result<()> {
        let mut bytes = mem::take(&mut self.unsent);
        bytes.shrink_to_fit();
        let share = self.uploads.reserve(bytes.len())?;
        self.sent_parts += 1;
        if self.parts.send(UploadPart { payload: bytes.into(), ends_object, share }).is_err() {
            // The task has ended. If an upload has failed, `reserve` returns its error.
            drop(self.uploads.reserve(0)?);
            return Err(io::Error::other("the upload has been discarded"));
        }
        Ok(())
    }
}

/// The upload of one object.
struct UploadTask {
    object: RemoteObject,
    is_exclusive: bool,
    discard: watch::Receiver<bool>,
    /// The id of the unfinished multipart upload. A store charges for its parts until it is
    /// completed or aborted.
    multipart: Option<MultipartId>,
    /// Whether this task may have stored the object, so that cleanup must delete it.
    may_exist: bool,
    last_share: Option<OwnedSemaphorePermit>,
}

impl UploadTask {
    async fn run(
        mut self,
        mut parts: mpsc::UnboundedReceiver<UploadPart>,
        failure: Arc<OnceLock<(String, io::Error)>>,
    ) {
        let mut discard = self.discard.clone();
        let out_of_time = async {
            let _ = discard.wait_for(|&is_set| is_set).await;
            sleep(GRACE).await;
        };
        let error = tokio::select! {
            stored = self.store(&mut parts) => stored.err(),
            () = out_of_time => None,
        };
        // Record the failure before releasing the shares, so that anyone waiting for one sees it.
        if let Some(error) = error {
            failure.get_or_init(|| (self.object.to_string(), error));
        }
        drop((parts, self.last_share.take()));
        if self.discard.wait_for(|&is_set| is_set).await.is_ok() {
            self.remove().await;
        }
    }

    /// Waits for the next part. Returns `None` if the folder is discarded or no more parts can
    /// come.
    async fn next(
        &mut self,
        parts: &mut mpsc::UnboundedReceiver<UploadPart>,
    ) -> Option<UploadPart> {
        tokio::select! {
            biased;
            _ = self.discard.wait_for(|&is_set| is_set) => None,
            part = parts.recv() => part,
        }
    }

    async fn store(&mut self, parts: &mut mpsc::UnboundedReceiver<UploadPart>) -> io::Result<()> {
        let Some(first) = self.next(parts).await else { return Ok(()) };
        if first.ends_object {
            self.last_share = Some(first.share);
            return self.put(first.payload).await;
        }
        let create =
            self.object.request(|store, path| async move { store.create_multipart(&path).await });
        let id = self.multipart.insert(create.await?).clone();
        let mut sending = JoinSet::new();
        let mut stored = Vec::new();
        let mut next = Some(first);
        for index in 0.. {
            let Some(UploadPart { payload, ends_object, share }) = next else { return Ok(()) };
            let id = id.clone();
            let request = self.object.request(move |store, path| {
                let (id, payload) = (id.clone(), payload.clone());
                async move { store.put_part(&path, &id, index, payload).await }
            });
            let mut share = Some(share);
            self.last_share = share.take_if(|_| ends_object);
            sending.spawn(async move {
                let part = request.await;
                drop(share);
                part.map(|part| (index, part))
            });
            while let Some(part) = sending.try_join_next() {
                stored.push(part??);
            }
            if ends_object {
                break;
            }
            next = self.next(parts).await;
        }
        while let Some(part) = sending.join_next().await {
            stored.push(part??);
        }
        stored.sort_by_key(|(index, _)| *index);
        let stored = Vec::from_iter(stored.into_iter().map(|(_, part)| part));
        self.may_exist = true;
        let complete = self.object.request(move |store, path| {
            let (id, stored) = (id.clone(), stored.clone());
            async move { store.complete_multipart(&path, &id, stored).await }
        });
        complete.await?;
        self.multipart = None;
        Ok(())
    }

    async fn put(&mut self, payload: PutPayload) -> io::Result<()> {
        let mode = if self.is_exclusive { PutMode::Create } else { PutMode::Overwrite };
        let sent = payload.clone();
        // Another run may have written an exclusive object, so cleanup must not delete it until
        // this upload is known to have stored it.
        self.may_exist = !self.is_exclusive;
        let put = self.object.request(move |store, path| {
            let (payload, mode) = (sent.clone(), mode.clone());
            async move { store.put_opts(&path, payload, mode.into()).await }
        });
        let error = put.await.err();
        if let Some(error) = error
            && !(self.is_exclusive && self.has_content(payload).await)
        {
            return Err(error);
        }
        self.may_exist = true;
        Ok(())
    }

    /// Whether the object exists and holds `payload`, as it does after a successful request whose
    /// response was lost.
    async fn has_content(&self, payload: PutPayload) -> bool {
        let stored =
            self.object.request(|store, path| async move { store.get(&path).await?.bytes().await });
        stored.await.is_ok_and(|stored| stored.iter().eq(payload.iter().flatten()))
    }

    async fn remove(self) {
        if let Some(id) = self.multipart {
            let abort = self.object.request(move |store, path| {
                let id = id.clone();
                async move { store.abort_multipart(&path, &id).await }
            });
            let _ = abort.await;
        }
        if self.may_exist {
            let _ =
                self.object.request(|store, path| async move { store.delete(&path).await }).await;
        }
    }
}

//! A mock of the S3 requests that `typeloom state` makes, on loopback and with a delay before each
//! response. Unlike a full emulator, it uses almost no processor time.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

const DELAY: Duration = Duration::from_millis(30);

/// A mock S3 server with a single bucket, called `bucket`. It discards uploads.
pub struct SlowStore {
    pub endpoint: String,
    objects: Mutex<BTreeMap<String, Arc<[u8]>>>,
    requests: AtomicUsize,
}

impl SlowStore {
    pub fn start() -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let store = Arc::new(Self { endpoint, objects: Mutex::default(), requests: 0.into() });
        let shared = store.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let store = shared.clone();
                thread::spawn(move || store.serve(stream));
            }
        });
        store
    }

    /// Stores a file, or all files below a folder.
    pub fn add(&self, path: &Path, key: &str) {
        let Ok(entries) = fs::read_dir(path) else {
            self.objects.lock().unwrap().insert(key.into(), fs::read(path).unwrap().into());
            return;
        };
        for entry in entries.map(Result::unwrap) {
            self.add(&entry.path(), &format!("{key}/{}", entry.file_name().display()));
        }
    }

    /// How many requests have come since the last call.
    pub fn take_requests(&self) -> usize {
        self.requests.swap(0, Relaxed)
    }

    fn serve(&self, mut stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut input = BufReader::new(stream.try_clone()?);
        loop {
            let lines = (&mut input).lines().map_while(Result::ok);
            let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
            let Some(first) = head.first() else { return Ok(()) };
            let header = |name: &str| head.iter().find_map(|line| line.strip_prefix(name));
            let body_len = header("content-length: ").map_or(0, |len| len.parse().unwrap());
            io::copy(&mut (&mut input).take(body_len), &mut io::sink())?;
            self.requests.fetch_add(1, Relaxed);
            thread::sleep(DELAY);
            let words = Vec::from_iter(first.split(' '));
            self.answer(words[0], words[1], header("range: bytes="), &mut stream)?;
        }
    }

    fn answer(
        &self,
        method: &str,
        target: &str,
        range: Option<&str>,
        out: &mut TcpStream,
    ) -> io::Result<()> {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let mut send = |status: &str, header: &str, body: &[u8]| {
            let usual = "ETag: \"1\"\r\nLast-Modified: Thu, 01 Jan 2026 00:00:00 GMT";
            let len = body.len();
            let head =
                format!("HTTP/1.1 {status}\r\n{usual}\r\n{header}Content-Length: {len}\r\n\r\n");
            out.write_all(head.as_bytes())?;
            out.write_all(if method == "HEAD" { &[] } else { body })
        };
        if method == "POST" {
            return send("200 OK", "", b"<Result><UploadId>1</UploadId><ETag>1</ETag></Result>");
        } else if method == "PUT" {
            return send("200 OK", "", b"");
        } else if let Some(prefix) = query.split('&').find_map(|own| own.strip_prefix("prefix=")) {
            return send("200 OK", "", self.listing(&prefix.replace("%2F", "/")).as_bytes());
        }
        let object = self.objects.lock().unwrap().get(path.trim_start_matches("/bucket/")).cloned();
        match (object, range.and_then(|range| range.split_once('-'))) {
            (None, _) => send("404 Not Found", "", b""),
            (Some(object), None) => send("200 OK", "", &object),
            (Some(object), Some((first, last))) => {
                let first: usize = first.parse().unwrap();
                let last = last.parse::<usize>().unwrap().min(object.len() - 1);
                let header = format!("Content-Range: bytes {first}-{last}/{}\r\n", object.len());
                send("206 Partial Content", &header, &object[first..=last])
            }
        }
    }

    fn listing(&self, prefix: &str) -> String {
        let objects = self.objects.lock().unwrap();
        let entry = |(key, object): (&String, &Arc<[u8]>)| {
            Some(match key.strip_prefix(prefix)?.split_once('/') {
                Some((folder, _)) => {
                    format!("<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>")
                }
                None => format!(
                    "<Contents><Key>{key}</Key><Size>{}</Size><LastModified>2026-01-01T00:00:00Z</LastModified></Contents>",
                    object.len()
                ),
            })
        };
        let mut entries = Vec::from_iter(objects.iter().filter_map(entry));
        entries.sort();
        entries.dedup();
        format!("<ListBucketResult>{}</ListBucketResult>", entries.concat())
    }
}

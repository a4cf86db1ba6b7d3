use std::io::{self, Read, Write};

use typeloom::java::NullValue;
use typeloom::{ErrorKind, Result};

use crate::support::*;

/// Gives its pieces one read at a time.
struct Script<I>(I);

impl<I: Iterator<Item = io::Result<Vec<u8>>>> Read for Script<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(piece) = self.0.next().transpose()? else { return Ok(0) };
        buffer[..piece.len()].copy_from_slice(&piece);
        Ok(piece.len())
    }
}

/// Takes a few bytes at a time, as long as it has room.
struct Disk<'a> {
    written: Vec<u8>,
    room: &'a std::cell::Cell<usize>,
}

impl Write for Disk<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(self.room.get()).min(1000);
        self.room.set(self.room.get() - len);
        self.written.extend(&bytes[..len]);
        if len == 0 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(len) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_stream_cut_inside_a_record_is_an_error_and_not_an_end() {
    let bytes = hex("0261 00000001  0262 0000");
    let mut reader = serializer::<(String, i32)>().reader(&bytes[..]);
    assert_eq!(reader.next().unwrap().unwrap(), ("a".into(), 1));
    let error = reader.next().unwrap().unwrap_err();
    assert_eq!(
        (error.kind(), error.path(), error.offset()),
        (ErrorKind::UnexpectedEnd, "f1", Some(8))
    );
    assert!(reader.next().is_none());
}

#[test]
fn interrupted_reads_are_retried_and_other_failures_lose_nothing() {
    let failure = |kind: io::ErrorKind| Err(kind.into());
    let pieces = [
        Ok(vec![0]),
        failure(io::ErrorKind::Interrupted),
        Ok(vec![0]),
        failure(io::ErrorKind::TimedOut),
        Ok(vec![0, 7]),
    ];
    let mut reader = serializer::<i32>().reader(Script(pieces.into_iter()));
    assert_eq!(
        io::Error::from(reader.next().unwrap().unwrap_err()).kind(),
        io::ErrorKind::TimedOut
    );
    let mut value = 0;
    assert!(reader.read_into(&mut value).unwrap());
    assert_eq!((value, reader.offset()), (7, 4));
    assert!(!reader.read_into(&mut value).unwrap());
}

#[test]
fn a_length_prefixed_stream_goes_on_after_a_failure_anywhere() {
    let bytes = hex("00000004 00000007  00000004 00000008");
    for cut in 0..bytes.len() {
        let (head, tail) = bytes.split_at(cut);
        let pieces = [Ok(head.to_vec()), Err(io::ErrorKind::WouldBlock.into()), Ok(tail.to_vec())];
        let pieces = pieces.into_iter().filter(|piece| !piece.as_ref().is_ok_and(Vec::is_empty));
        let reader = serializer::<i32>().reader(Script(pieces)).length_prefixed();
        let (values, errors): (Vec<_>, Vec<_>) = reader.partition(Result::is_ok);
        assert_eq!(Vec::from_iter(values.into_iter().flatten()), [7, 8], "{cut}");
        assert_eq!(errors.len(), 1, "{cut}");
    }
}

#[test]
fn a_complete_record_is_returned_without_waiting_for_more() {
    let value: Vec<_> = (0..40_000).map(|n| (format!("é{n}"), Some(n))).collect();
    let bytes = serializer().to_bytes(&value).unwrap();
    let pieces = bytes.chunks(64).map(|piece| Ok(piece.to_vec()));
    let blocks = std::iter::from_fn(|| panic!("the reader would block here"));
    assert_eq!(
        serializer::<Vec<(String, Option<i32>)>>()
            .reader(Script(pieces.chain(blocks)))
            .next()
            .unwrap()
            .unwrap(),
        value
    );
}

#[test]
fn an_endless_stream_stops_at_the_size_limit() {
    let limited = config(|config| config.set_max_record_bytes(1 << 16))
        .create_serializer::<Vec<String>>()
        .unwrap();
    for count in ["7fffffff", "00008000"] {
        let count = hex(count);
        let error = limited.reader(count.chain(io::repeat(0x61))).next().unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded);
    }
}

#[test]
fn records_that_take_no_bytes_have_no_place_in_a_stream() {
    let read: Result<Vec<NullValue>> = serializer().reader(&[0u8][..]).collect();
    assert_eq!(read.unwrap_err().kind(), ErrorKind::TrailingBytes);
    let lost = serializer().writer(Vec::new()).write(&NullValue);
    assert_eq!(lost.unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn after_a_full_disk_writing_goes_on_with_nothing_lost_or_repeated() {
    let room = 70_001.into();
    let mut writer = serializer::<i64>().writer(Disk { written: vec![], room: &room });
    let mut failures = 0;
    for value in 0..30_000 {
        if let Err(error) = writer.write(&value) {
            assert_eq!(io::Error::from(error).kind(), io::ErrorKind::StorageFull);
            failures += 1;
            room.set(usize::MAX);
            writer.write(&value).unwrap();
        }
    }
    let written = writer.finish().unwrap().written;
    let read: Result<Vec<i64>> = serializer().reader(&written[..]).collect();
    assert_eq!((failures, read.unwrap()), (1, (0..30_000).collect()));
}

#[test]
fn a_dropped_writer_writes_what_it_holds() {
    let mut bytes = Vec::new();
    serializer::<i8>().writer(&mut bytes).write(&7).unwrap();
    assert_eq!(bytes, [7]);
}

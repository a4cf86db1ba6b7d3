//! Records over tokio's streams.

use bytes::BytesMut;
use futures_util::{SinkExt, StreamExt};
use tokio_util::codec::{Decoder, Encoder, Framed};
use typeloom::{ErrorKind, ExecutionConfig, RecordCodec, Result, TypeInfo};

use crate::support::*;

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Batch {
    id: i64,
    lines: Vec<(String, f64)>,
}

fn batch(lines: usize) -> Batch {
    Batch { id: 7, lines: (0..lines).map(|line| (format!("line é {line}"), 0.5)).collect() }
}

/// Gives `bytes` in chunks, and returns each record with the number of bytes that had arrived.
fn feed<D: Decoder<Error = typeloom::Error>>(
    mut decoder: D,
    bytes: &[u8],
    chunk_len: usize,
) -> Result<Vec<(D::Item, usize)>> {
    let mut input = BytesMut::new();
    let mut records = Vec::new();
    let mut arrived = 0;
    for chunk in bytes.chunks(chunk_len) {
        input.extend_from_slice(chunk);
        arrived += chunk.len();
        while let Some(record) = decoder.decode(&mut input)? {
            records.push((record, arrived));
        }
    }
    while let Some(record) = decoder.decode_eof(&mut input)? {
        records.push((record, usize::MAX));
    }
    Ok(records)
}

#[test]
fn each_record_comes_with_its_last_byte_and_a_cut_one_is_an_error() {
    for config in configs() {
        let serializer = config.create_serializer::<Batch>().unwrap();
        let framings: [fn(RecordCodec<Batch>) -> _; 2] =
            [|codec| codec, RecordCodec::length_prefixed];
        for framed in framings {
            let codec = || framed(serializer.codec());
            let mut stream = BytesMut::new();
            let expected = [3, 0, 70].map(|lines| {
                codec().encode(batch(lines), &mut stream).unwrap();
                (batch(lines), stream.len())
            });
            assert_eq!(feed(codec(), &stream, 1).unwrap(), expected);
            assert_eq!(feed(codec(), &stream, 500).unwrap().len(), 3);
            for cut in [1, expected[0].1 + 1, stream.len() - 1] {
                assert_eq!(
                    feed(codec(), &stream[..cut], 9).unwrap_err().kind(),
                    ErrorKind::UnexpectedEnd
                );
            }
        }
    }
}

#[test]
fn a_large_record_is_not_built_again_for_each_chunk() {
    for config in configs() {
        let serializer = config.create_serializer().unwrap();
        let record = serializer.to_bytes(&batch(50_000)).unwrap();
        let count = |chunk_len| {
            let read =
                || assert_eq!(feed(serializer.codec(), &record, chunk_len).unwrap().len(), 1);
            allocation_counter::measure(read).count_total
        };
        assert!(count(8 << 10) < 2 * count(record.len()), "{config:?}");
    }
}

#[test]
fn a_faulty_or_oversized_record_is_an_error_before_the_stream_ends() {
    let mut codec = serializer::<Vec<bool>>().codec();
    let mut input = BytesMut::from(&hex("00000001 01 ffffffff")[..]);
    assert_eq!(codec.decode(&mut input).unwrap(), Some(vec![true]));
    assert_eq!(codec.decode(&mut input).unwrap_err().offset(), Some(5));

    let limited = config(|config| config.set_max_record_bytes(100));
    let serializer = limited.create_serializer::<Vec<bool>>().unwrap();
    for mut codec in [serializer.codec(), serializer.codec().length_prefixed()] {
        let error = codec.decode(&mut BytesMut::from(&hex("00001000 01")[..])).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded);
    }
}

#[test]
fn a_bare_protobuf_message_is_the_whole_stream() {
    let protobuf =
        typeloom::protobuf::Protobuf::<(i32, i32)>::new(&ExecutionConfig::new()).unwrap();
    let mut codec = protobuf.serializer().codec();
    let mut stream = BytesMut::new();
    codec.encode((1, 2), &mut stream).unwrap();
    assert_mentions(codec.encode((3, 4), &mut stream).unwrap_err(), &["length_prefixed"]);
    assert_eq!(feed(codec, &stream, 2).unwrap(), [((1, 2), usize::MAX)]);
}

#[test]
fn a_failed_write_leaves_a_bytes_mut_as_it_was() {
    let serializer =
        config(|config| config.set_max_record_bytes(4)).create_serializer::<String>().unwrap();
    let mut buffer = BytesMut::new();
    serializer.serialize_to(&"a".into(), &mut buffer).unwrap();
    assert!(serializer.serialize_to(&"too long".into(), &mut buffer).is_err());
    serializer.serialize_to(&"b".into(), &mut buffer).unwrap();
    assert_eq!(buffer, "\x02a\x02b");
}

#[tokio::test]
async fn tasks_exchange_records_and_an_older_layout_is_restored() {
    let old = serializer::<(i32, String)>();
    let decoder =
        ExecutionConfig::new().restore::<(i64, String)>(&old.snapshot()).unwrap().decoder();
    let (near, far) = tokio::io::duplex(16);
    let mut sink = Framed::new(near, old.codec());
    tokio::spawn(async move {
        for id in 0..3 {
            sink.send((id, "x".repeat(100))).await.unwrap();
        }
    });
    let ids = Framed::new(far, decoder).map(|record| record.unwrap().0);
    assert_eq!(ids.collect::<Vec<_>>().await, [0, 1, 2]);
}

//! Tests the writer, text and arrays around each size at which a buffer grows. The test is small
//! enough for Miri.

use super::text::{self, Prefix};
use super::{Limits, Primitive, Reader, Writer};

#[test]
fn text_and_arrays_come_back_whatever_room_the_buffer_had() {
    let texts = ["", "ab", "sixteen letters.", "é", "かな漢字😀"].map(String::from);
    let texts = texts.into_iter().chain(["long ".repeat(30), "語".repeat(50)]);
    for (text, room) in texts.flat_map(|text| [0, 9, 70, 500].map(|room| (text.clone(), room))) {
        let numbers = Vec::from_iter((0..text.len() as i32 / 6).map(|index| -7 * index));
        let mut buffer = Vec::with_capacity(room);
        buffer.push(0xaa);
        let mut w = Writer::new(&mut buffer, &Limits::NONE);
        for _ in 0..3 {
            text::write(&text, Prefix::String, &mut w).unwrap();
        }
        let mark = w.mark();
        w.zeros(100).unwrap();
        w.rewind(mark);
        Primitive::write_array(&numbers, &mut w).unwrap();
        w.with_length(|w| w.put_utf8(&text)).unwrap();
        w.finish().unwrap();

        assert_eq!(buffer[0], 0xaa);
        let mut r = Reader::new(&buffer[1..], &Limits::NONE);
        assert_eq!(text::read(Prefix::String, &mut r).unwrap(), text);
        let mut reused = String::from("old");
        text::read_into(&mut reused, Prefix::String, &mut r).unwrap();
        assert_eq!(reused, text);
        match text::read_if_ascii(Prefix::String, &mut r) {
            Some(ascii) => assert_eq!(ascii, text),
            None => {
                assert_eq!(
                    text::SerializedString::read(Prefix::String, &mut r).unwrap().as_ascii(),
                    None
                )
            }
        }
        let mut read = vec![1];
        Primitive::read_array(&mut read, &mut r).unwrap();
        assert_eq!(read, numbers);
        let len = r.length().unwrap();
        super::text::utf8_into(r.take(len).unwrap(), &mut reused).unwrap();
        assert_eq!((reused, r.rest().len()), (text, 0));
    }
}

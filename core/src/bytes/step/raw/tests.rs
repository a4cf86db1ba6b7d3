//! Miri runs these tests, and so finds any value that is leaked, dropped twice or read
//! uninitialized.

use std::mem::offset_of;
use std::sync::Arc;

use super::*;
use crate::bytes::step::{Delimited, Leaf, Tags, bytes_of};
use crate::bytes::wire::{Limits, NativeBytes};

fn text() -> AnyStep {
    struct Text;

    impl Step<String> for Text {
        fn write(&self, value: &String, w: &mut Writer<'_>) -> Option<()> {
            value.write(w).ok()
        }

        fn read(&self, r: &mut Reader<'_>) -> Option<String> {
            String::read(r).ok()
        }
    }
    AnyStep::new(Text)
}

fn byte() -> AnyStep {
    Leaf::new(|&value: &u8, w| w.put(&[value]).ok(), |r| r.byte().ok()).into_step()
}

fn layout<A: 'static, B: 'static>() -> RustStruct {
    let fields = const {
        &[RustField::new::<A>(offset_of!((A, B), 0)), RustField::new::<B>(offset_of!((A, B), 1))]
    };
    // SAFETY: these are both fields of the pair.
    unsafe { RustStruct::new::<(A, B)>(fields) }
}

/// A pair whose second field is written first.
fn pair<A: 'static, B: 'static>(first: AnyStep, second: AnyStep) -> Option<AnyStep> {
    layout::<A, B>().step(
        vec![FieldStep::new(b"b".to_vec(), 1, second), FieldStep::new(Vec::new(), 0, first)],
        true,
    )
}

/// Writes the values, reads them back, and reads every truncation of their bytes.
fn assert_round_trip<T: PartialEq + std::fmt::Debug + 'static>(step: AnyStep, values: &[T]) {
    let step = step.typed::<T>().unwrap();
    let bytes = bytes_of(|w| step.write_all(values, w).ok_or(())).unwrap();
    for len in 0..=bytes.len() {
        let mut read = Vec::new();
        let is_whole = step
            .read_all(&mut read, values.len(), &mut Reader::new(&bytes[..len], &Limits::NONE))
            .is_some();
        assert_eq!(is_whole, len == bytes.len());
        assert_eq!(read, values[..read.len()]);
        if let [.., last] = &mut read[..] {
            step.read_into(last, &mut Reader::new(&bytes, &Limits::NONE)).unwrap();
            assert_eq!(*last, values[0]);
        }
    }
}

#[test]
fn a_read_that_fails_drops_the_fields_that_it_has_filled() {
    let inner = pair::<String, u8>(text(), byte()).unwrap().within(Arc::new(Delimited::default()));
    let outer = pair::<String, (String, u8)>(text(), inner).unwrap().behind(b"head");
    assert_round_trip(
        outer,
        &[("a".to_owned(), ("bc".to_owned(), 1u8)), ("d".into(), (String::new(), 2))],
    );
}

#[test]
fn a_scope_that_fails_after_its_value_drops_that() {
    let step = text().within(Arc::new(Delimited::default())).typed::<String>().unwrap();
    assert_eq!(step.read(&mut Reader::new(b"\x02\x02a", &Limits::NONE)).unwrap(), "a");
    assert_eq!(step.read(&mut Reader::new(b"\x03\x02a!", &Limits::NONE)), None);
}

#[test]
fn a_struct_of_leaves_joins_its_owner_and_still_counts_as_a_level() {
    let step = || pair::<u8, (u8, u8)>(byte(), pair::<u8, u8>(byte(), byte()).unwrap()).unwrap();
    assert_round_trip(step(), &[(1u8, (2u8, 3u8)), (4, (5, 6))]);
    let read = |depth| {
        step()
            .typed::<(u8, (u8, u8))>()?
            .read(&mut Reader::new(b"bb\x03\x02\x01", &Limits { depth, ..Limits::NONE }))
    };
    assert_eq!((read(1), read(2)), (None, Some((1, (2, 3)))));
}

#[test]
fn steps_of_another_type_or_for_too_few_fields_make_no_struct() {
    assert!(pair::<String, u8>(byte(), text()).is_none());
    let of_fields = |indexes: &[usize]| {
        layout::<u8, u8>().step(
            indexes.iter().map(|&index| FieldStep::new(Vec::new(), index, byte())).collect(),
            true,
        )
    };
    assert!(of_fields(&[0, 1]).is_some());
    assert!(
        [&[0][..], &[0, 0], &[0, 1, 1], &[0, 2]]
            .into_iter()
            .all(|indexes| of_fields(indexes).is_none())
    );
}

#[test]
fn a_slot_is_filled_only_if_it_has_the_type_of_the_step() {
    let read = |slot: &mut dyn Any| {
        SlotStep::read(&text(), slot, &mut Reader::new(b"\x02a", &Limits::NONE))
    };
    let (mut empty, mut old) = (None::<String>, "old".to_owned());
    assert_eq!((read(&mut empty), read(&mut old), read(&mut 7u8)), (Some(()), Some(()), None));
    assert_eq!((empty.as_deref(), &*old), (Some("a"), "a"));
    assert_round_trip(
        AnyStep::of_slots(ValueType::of::<String>(), text()),
        &["a".to_owned(), "b".into()],
    );
}

#[derive(Debug, PartialEq)]
enum List {
    End,
    Node(String, Box<List>),
}

fn list(cycles: &Cycles<()>) -> AnyStep {
    struct Boxed(Linked<List>);

    impl Step<Box<List>> for Boxed {
        fn write(&self, value: &Box<List>, w: &mut Writer<'_>) -> Option<()> {
            self.0.write(value, w)
        }

        fn read(&self, r: &mut Reader<'_>) -> Option<Box<List>> {
            self.0.read(r).map(Box::new)
        }
    }

    cycles.link((), ValueType::of::<List>(), || {
        let rest = AnyStep::around(list(cycles), Boxed).unwrap();
        let node = vec![FieldStep::new(Vec::new(), 0, text()), FieldStep::new(Vec::new(), 1, rest)];
        let types: [&[_]; 2] = [&[], &[ValueType::of::<String>(), ValueType::of::<Box<List>>()]];
        let variants = vec![Some((0, Vec::new())), Some((1, node))];
        let steps = EnumSteps::new(
            &types,
            (Tags::marks([vec![0], vec![1]]), true),
            variants,
            vec![Some(0), Some(1)],
        );
        // SAFETY: the addresses are those of the types above.
        steps.with_code::<List>(
            |steps, value, w| unsafe {
                match value {
                    List::End => steps.write(0, &[], w),
                    List::Node(text, rest) => {
                        steps.write(1, &[(&raw const *text).cast(), (&raw const *rest).cast()], w)
                    }
                }
            },
            |variant, r| {
                if variant.index() == 0 {
                    return Some(List::End);
                }
                let (mut text, mut rest) =
                    (MaybeUninit::<String>::uninit(), MaybeUninit::<Box<List>>::uninit());
                // SAFETY: as above.
                unsafe {
                    variant.read(&[text.as_mut_ptr().cast(), rest.as_mut_ptr().cast()], r)?;
                    Some(List::Node(text.assume_init(), rest.assume_init()))
                }
            },
            |_, _, _| None,
        )
    })
}

#[test]
fn a_recursive_enum_comes_back_to_its_own_step() {
    let two = List::Node("a".into(), List::Node("b".into(), List::End.into()).into());
    assert_round_trip(list(&Cycles::new()), &[two, List::End]);
}

#[test]
fn a_lens_leads_through_fields_and_options_to_a_key() {
    type Record = (u8, Option<(String, i32)>);
    let lens = layout::<u8, Option<(String, i32)>>().lens(1).unwrap();
    let lens = lens.then(Lens::new(Option::<(String, i32)>::as_ref)).unwrap();
    let lens = lens.then(layout::<String, i32>().lens(1).unwrap()).unwrap();
    assert!(lens.clone().with_key::<Record>(LeafKey::of::<i64>()).is_none());
    let key = lens.with_key::<Record>(LeafKey::of::<i32>()).unwrap();
    let (null, seven) = ((1, None), (0, Some((String::new(), 7))));
    assert_eq!((key.hash_code(&null), key.hash_code(&seven)), (Some(0), Some(7)));
    assert!(key.compare(&null, &seven).is_lt() && key.compare(&seven, &seven).is_eq());
}

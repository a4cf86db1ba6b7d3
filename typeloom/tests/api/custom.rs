use std::collections::BTreeMap;
use std::io::Write;

use serde::Serialize;
use serde::de::DeserializeSeed;
use typeloom::testing::check_serializer;
use typeloom::{BoxError, CustomSerializer, ErrorKind, SerdeFormat, TypeInfo, WrittenBy};

use crate::fallback::Fallback;
use crate::properties::sample;
use crate::support::*;

/// Stands for a type from another crate. Its traits are only for the assertions.
#[derive(Clone, Debug, PartialEq)]
pub struct Handle(pub u8);

pub struct HandleBytes(pub &'static str);

impl CustomSerializer<Handle> for HandleBytes {
    fn name(&self) -> &str {
        self.0
    }

    fn serialize(&self, handle: &Handle, out: &mut dyn Write) -> Result<(), BoxError> {
        out.write_all(&[handle.0])?;
        match handle.0 {
            254 => Err("this handle is closed".into()),
            255 => panic!("a bug in the serializer"),
            _ => Ok(()),
        }
    }

    fn deserialize(&self, payload: &[u8], _: u32) -> Result<Handle, BoxError> {
        assert_ne!(payload, [255], "a bug in the serializer");
        Ok(Handle(u8::from_be_bytes(payload.try_into()?)))
    }
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
pub struct Handles {
    #[type_info(custom)]
    pub all: Vec<Handle>,
    #[type_info(custom)]
    pub by_name: BTreeMap<String, Option<Box<Handle>>>,
    #[type_info(custom)]
    pub one: Handle,
}

pub fn handles(one: u8) -> Handles {
    let by_name = [("a".into(), Some(Handle(2).into())), ("b".into(), None)].into();
    Handles { all: vec![Handle(1)], by_name, one: Handle(one) }
}

#[test]
fn a_type_with_no_traits_is_served_by_a_registration_at_any_depth() {
    for mut config in configs() {
        config.register_type_with_serializer(HandleBytes("handle"));
        check_under(&config, &[handles(3), handles(4)]);
        let plan = config.create_serializer::<Handles>().unwrap().explain();
        let custom = plan.entries().iter().filter(|entry| entry.written_by == WrittenBy::Custom);
        assert_eq!(
            custom.map(|entry| &*entry.path).collect::<Vec<_>>(),
            ["all[]", "by_name[value]", "one"]
        );
    }
}

#[test]
fn without_its_registration_the_error_says_which_call_to_make() {
    let error = typeloom::ExecutionConfig::new().create_serializer::<Handles>().unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidConfig, "all[]"));
    assert_mentions(error, &["register_type_with_serializer::<Handle>"]);
}

#[test]
fn two_serializers_for_one_type_are_an_error_that_names_both() {
    let errors = [["first", "second"], ["second", "first"]].map(|names| {
        let exact = config(|c| {
            c.register_type_with_serializer(HandleBytes(names[0]))
                .register_type_with_serializer(HandleBytes(names[1]))
        });
        let mut families = typeloom::ExecutionConfig::new();
        for name in names {
            families.add_default_serializer(name, move |ty| ty.serialize_with(HandleBytes(name)));
        }
        [exact, families]
            .map(|config| config.create_serializer::<Handles>().unwrap_err().to_string())
    });
    assert_eq!(errors[0], errors[1]);
    errors[0]
        .iter()
        .for_each(|error| assert_mentions(error, &["`Handle`", "`first` and `second`"]));
}

#[test]
fn a_failed_or_panicking_serializer_leaves_everything_usable() {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    let serializer = config(|c| c.register_type_with_serializer(HandleBytes("handle")))
        .create_serializer()
        .unwrap();
    let (mut buffer, mut reused) = (b"kept".to_vec(), handles(1));

    let error = serializer.serialize(&handles(254), &mut buffer).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidValue, "one"));
    assert_eq!(std::error::Error::source(&error).unwrap().to_string(), "this handle is closed");
    assert!(
        catch_unwind(AssertUnwindSafe(|| serializer.serialize(&handles(255), &mut buffer)))
            .is_err()
    );
    assert_eq!(buffer, b"kept");

    let mut poisoned = serializer.to_bytes(&handles(3)).unwrap();
    *poisoned.last_mut().unwrap() = 255;
    assert!(
        catch_unwind(AssertUnwindSafe(
            || serializer.deserialize_into(&mut reused, &mut &poisoned[..])
        ))
        .is_err()
    );
    check_serializer(&serializer, &[reused]);
}

#[test]
fn the_serializer_check_catches_a_serializer_that_loses_data() {
    struct Lossy;
    impl CustomSerializer<Handle> for Lossy {
        fn name(&self) -> &str {
            "lossy"
        }
        fn serialize(&self, _: &Handle, _: &mut dyn Write) -> Result<(), BoxError> {
            Ok(())
        }
        fn deserialize(&self, _: &[u8], _: u32) -> Result<Handle, BoxError> {
            Ok(Handle(1))
        }
    }
    let serializer =
        config(|c| c.register_type_with_serializer(Lossy)).create_serializer().unwrap();
    let check = std::panic::AssertUnwindSafe(|| check_serializer(&serializer, &[handles(3)]));
    assert!(std::panic::catch_unwind(check).is_err());
}

pub struct Cbor;

impl SerdeFormat for Cbor {
    fn name(&self) -> &str {
        "cbor"
    }

    fn serialize<T: Serialize + ?Sized>(
        &self,
        value: &T,
        out: &mut impl Write,
    ) -> Result<(), BoxError> {
        Ok(cbor4ii::serde::to_writer(out, &value)?)
    }

    fn deserialize<'de, S: DeserializeSeed<'de>>(
        &self,
        payload: &'de [u8],
        seed: S,
    ) -> Result<S::Value, BoxError> {
        let reader = cbor4ii::core::utils::SliceReader::new(payload);
        Ok(seed.deserialize(&mut cbor4ii::serde::Deserializer::new(reader))?)
    }
}

/// A format that does not describe itself.
struct Postcard;

impl SerdeFormat for Postcard {
    fn name(&self) -> &str {
        "postcard"
    }

    fn serialize<T: Serialize + ?Sized>(
        &self,
        value: &T,
        out: &mut impl Write,
    ) -> Result<(), BoxError> {
        Ok(postcard::to_io(value, out).map(drop)?)
    }

    fn deserialize<'de, S: DeserializeSeed<'de>>(
        &self,
        payload: &'de [u8],
        seed: S,
    ) -> Result<S::Value, BoxError> {
        Ok(seed.deserialize(&mut postcard::Deserializer::from_bytes(payload))?)
    }
}

#[test]
fn any_serde_format_can_be_the_fallback() {
    let values = sample(6);
    for mut config in
        [config(|c| c.set_fallback_format(Cbor)), config(|c| c.set_fallback_format(Postcard))]
    {
        check_serializer(&config.create_serializer().unwrap(), &values);
        check_serializer(&config.enable_force_generic().create_serializer().unwrap(), &values);
    }
    let cbor = config(|c| c.set_fallback_format(Cbor)).create_serializer().unwrap();
    assert_eq!(cbor.to_bytes(&Fallback(500u16)).unwrap(), hex("03 1901f4"));
    assert_eq!(cbor.explain().entries()[0].serializer, "cbor");
}

#[test]
fn a_family_can_be_all_serde_types_of_a_module() {
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Mixed(std::ops::Range<u8>, std::ops::RangeFrom<u8>, Foreign);
    let config = config(|c| {
        c.add_default_serializer("ranges", |ty| {
            ty.type_name().contains("::ops::").then(|| ty.serialize_as(Cbor))?
        })
    });
    let plan = config.create_serializer::<Mixed>().unwrap().explain();
    assert_eq!(
        ["f0", "f1", "f2"].map(|path| &*plan.entry(path).unwrap().serializer),
        ["cbor", "cbor", "msgpack"]
    );
    check_under(&config, &[Mixed(1..4, 7.., foreign(1))]);
}

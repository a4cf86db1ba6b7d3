//! The whole dispatch policy, as a table.

use std::io::Write;

use serde::{Deserialize, Serialize};
use typeloom::{BoxError, CustomSerializer, ErrorKind, ExecutionConfig, TypeInfo};

use crate::support::*;

#[derive(TypeInfo, Default)]
struct Pojo {
    id: i32,
}

#[derive(TypeInfo, Default)]
struct WithGeneric {
    generic: Foreign,
}

#[derive(TypeInfo, Default, Serialize, Deserialize)]
#[type_info(generic)]
struct Generic;

#[derive(TypeInfo, Default)]
struct Marked(#[type_info(generic)] Foreign);

#[derive(TypeInfo, Default)]
#[type_info(custom)]
struct NoTraits;

/// Writes nothing, for any type.
struct Named(&'static str);

impl<T: Default> CustomSerializer<T> for Named {
    fn name(&self) -> &str {
        self.0
    }

    fn serialize(&self, _: &T, _: &mut dyn Write) -> Result<(), BoxError> {
        Ok(())
    }

    fn deserialize(&self, _: &[u8], _: u32) -> Result<T, BoxError> {
        Ok(T::default())
    }
}

type Call = fn(&mut ExecutionConfig) -> &mut ExecutionConfig;

const GENERIC: Call = ExecutionConfig::enable_force_generic;
const AVRO: Call = ExecutionConfig::enable_force_avro;
const DISABLED: Call = ExecutionConfig::disable_generic_types;
const FOR_POJO: Call = |config| config.register_type_with_serializer::<Pojo>(Named("exact"));
const FOR_STRING: Call = |config| config.register_type_with_serializer::<String>(Named("exact"));
const FOR_OTHERS: Call = |config| {
    config
        .register_type_with_serializer::<Foreign>(Named("exact"))
        .register_type_with_serializer::<Generic>(Named("exact"))
        .register_type_with_serializer::<NoTraits>(Named("exact"))
};
const FAMILY: Call = |config| {
    config.add_default_serializer("all of them", |ty| {
        (ty.serialize_with::<Pojo>(Named("family")))
            .or_else(|| ty.serialize_with::<Foreign>(Named("family")))
            .or_else(|| ty.serialize_with::<Generic>(Named("family")))
            .or_else(|| ty.serialize_with::<NoTraits>(Named("family")))
    })
};

/// Who writes the record, then who writes the part at `inner` if that differs.
fn outcome<T: TypeInfo + Default>(config: &ExecutionConfig, inner: &str) -> String {
    let serializer = match config.create_serializer::<T>() {
        Ok(serializer) => serializer,
        Err(error) if error.kind() == ErrorKind::GenericTypesDisabled => return "disabled".into(),
        Err(error) if error.kind() == ErrorKind::MissingFeature => return "feature".into(),
        Err(error) if error.kind() == ErrorKind::InvalidConfig => return "error".into(),
        Err(error) => panic!("{error}"),
    };
    serializer.deserialize(&serializer.to_bytes(&T::default()).unwrap()).unwrap();
    let plan = serializer.explain();
    let (outer, inner) =
        (&plan.entries()[0].serializer, plan.entry(inner).map(|entry| &entry.serializer));
    inner.filter(|&inner| inner != outer).map_or(outer.clone(), |inner| format!("{outer}[{inner}]"))
}

fn row(config: &ExecutionConfig) -> String {
    [
        outcome::<Pojo>(config, ""),
        outcome::<(i32, Pojo)>(config, "f1"),
        outcome::<String>(config, ""),
        outcome::<Generic>(config, ""),
        outcome::<WithGeneric>(config, "generic"),
        outcome::<Marked>(config, ""),
        outcome::<NoTraits>(config, ""),
    ]
    .join(" ")
}

#[test]
fn each_kind_of_type_under_each_flag_and_registration_in_either_order() {
    // The first five columns and the first eight rows are those of `vectors/dispatch.md`.
    #[rustfmt::skip]
    let table: &[(&[Call], &str)] = &[
        //                         POJO    (Integer, POJO)  String  generic  POJO with generic  marked   no traits
        (&[],                     "native  native           native  msgpack  native[msgpack]    msgpack  error"),
        (&[GENERIC],              "msgpack native[msgpack]  native  msgpack  msgpack            msgpack  error"),
        (&[AVRO],                 "avro    native[avro]     native  msgpack  avro[msgpack]      msgpack  error"),
        (&[GENERIC, AVRO],        "msgpack native[msgpack]  native  msgpack  msgpack            msgpack  error"),
        (&[DISABLED],             "native  native           native  disabled disabled           disabled error"),
        (&[DISABLED, GENERIC],    "error   error            error   error    error              error    error"),
        (&[FOR_POJO],             "native  native           native  msgpack  native[msgpack]    msgpack  error"),
        (&[FOR_OTHERS],           "native  native           native  exact    native[exact]      msgpack  exact"),
        (&[FOR_STRING],           "native  native           native  msgpack  native[msgpack]    msgpack  error"),
        (&[FAMILY],               "native  native           native  family   native[family]     msgpack  family"),
        (&[FAMILY, FOR_OTHERS],   "native  native           native  exact    native[exact]      msgpack  exact"),
        (&[GENERIC, FOR_POJO],    "exact   native[exact]    native  msgpack  msgpack            msgpack  error"),
        (&[GENERIC, FOR_OTHERS],  "msgpack native[msgpack]  native  exact    msgpack[exact]     msgpack  exact"),
        (&[GENERIC, FAMILY],      "family  native[family]   native  family   msgpack[family]    msgpack  family"),
        (&[AVRO, FOR_POJO],       "exact   native[exact]    native  msgpack  avro[msgpack]      msgpack  error"),
        (&[AVRO, FOR_OTHERS],     "avro    native[avro]     native  exact    avro[exact]        msgpack  exact"),
        (&[AVRO, FAMILY],         "family  native[family]   native  family   avro[family]       msgpack  family"),
        (&[AVRO, DISABLED],       "avro    native[avro]     native  disabled disabled           disabled error"),
        (&[DISABLED, FOR_OTHERS], "native  native           native  exact    native[exact]      disabled exact"),
    ];
    for (index, (calls, expected)) in table.iter().enumerate() {
        let (mut forwards, mut backwards) = (ExecutionConfig::new(), ExecutionConfig::new());
        calls.iter().for_each(|call| _ = call(&mut forwards));
        calls.iter().rev().for_each(|call| _ = call(&mut backwards));
        let lacks_avro =
            !cfg!(feature = "avro") && format!("{forwards:?}").contains("force_avro: true");
        let expected =
            if lacks_avro { vec!["feature"; 7] } else { expected.split_whitespace().collect() };
        assert_eq!(
            [row(&forwards), row(&backwards)],
            [expected.join(" "), expected.join(" ")],
            "row {index}"
        );
    }
}

#[test]
fn a_registration_that_is_never_reached_shows_in_the_plan() {
    let plan =
        config(|config| FAMILY(FOR_POJO(config))).create_serializer::<Pojo>().unwrap().explain();
    assert_eq!(
        plan.unused(),
        ["the default serializer for all of them", "the serializer `exact` for `Pojo`"]
    );
    assert_mentions(&plan, &["never reached: the serializer `exact` for `Pojo`"]);
    assert!(
        config(|config| GENERIC(FOR_POJO(config)))
            .create_serializer::<Pojo>()
            .unwrap()
            .explain()
            .unused()
            .is_empty()
    );
}

#[test]
fn the_plan_says_when_a_forced_backend_does_not_take_the_record() {
    let mut config = ExecutionConfig::new();
    let plan = config.force_backend("msgpack").create_serializer::<Vec<Pojo>>().unwrap().explain();
    assert_mentions(&plan.entry("").unwrap().reason, &["takes only structs"]);
    let plan = config.create_serializer::<Pojo>().unwrap().explain();
    assert!(!plan.to_string().contains("takes only structs"));
}

#[test]
fn a_misspelt_backend_gets_a_suggestion() {
    let error = ExecutionConfig::new().force_backend("msgpak").create_serializer::<Pojo>();
    assert_mentions(error.unwrap_err(), &["`msgpak`", "did you mean `msgpack`"]);
}

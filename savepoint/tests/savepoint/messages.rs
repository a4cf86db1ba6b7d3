//! Protobuf and Thrift inside Kryo, as Rust types. `run-messages` has recorded the savepoints.

use std::path::{Path, PathBuf};

use thrift::protocol::{
    TFieldIdentifier, TInputProtocol, TListIdentifier, TOutputProtocol, TSerializable,
    TStructIdentifier, TType,
};
use typeloom::kryo::MessageFormat;
use typeloom::protobuf::{Files, of_java_classes};
use typeloom::{ExecutionConfig, Snapshot, TypeInfo};
use typeloom_savepoint::{Part, Savepoint};

#[derive(Clone, PartialEq, prost::Message)]
struct Field {
    #[prost(int32, tag = "3")]
    number: i32,
}

#[derive(Debug, Default, PartialEq)]
struct Reading {
    values: Vec<i32>,
}

impl TSerializable for Reading {
    fn read_from_in_protocol(input: &mut dyn TInputProtocol) -> thrift::Result<Self> {
        let mut reading = Self::default();
        input.read_struct_begin()?;
        loop {
            match input.read_field_begin()? {
                TFieldIdentifier { field_type: TType::Stop, .. } => break,
                TFieldIdentifier { id: Some(2), .. } => {
                    let size = input.read_list_begin()?.size;
                    reading.values =
                        (0..size).map(|_| input.read_i32()).collect::<Result<_, _>>()?;
                }
                unknown => input.skip(unknown.field_type)?,
            }
        }
        input.read_struct_end().map(|()| reading)
    }

    fn write_to_out_protocol(&self, output: &mut dyn TOutputProtocol) -> thrift::Result<()> {
        output.write_struct_begin(&TStructIdentifier::new("Reading"))?;
        output.write_field_begin(&TFieldIdentifier::new("values", TType::List, 2))?;
        output.write_list_begin(&TListIdentifier::new(TType::I32, self.values.len() as i32))?;
        self.values.iter().try_for_each(|value| output.write_i32(*value))?;
        output.write_field_stop()?;
        output.write_struct_end()
    }
}

typeloom::impl_type_info!(protobuf: Field);
typeloom::impl_type_info!(thrift: Reading);

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "typeloom.Messages$Holder")]
struct Holder<F, R> {
    id: i64,
    field: Option<F>,
    reading: R,
    #[type_info(list)]
    history: Vec<F>,
}

fn recorded(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../compat-tests/messages/savepoints").join(name)
}

fn open(name: &str, has_schema: bool) -> (Savepoint, ExecutionConfig) {
    let savepoint = Savepoint::open(recorded(name).to_str().unwrap()).unwrap();
    let mut config = ExecutionConfig::new();
    let mut kryo = savepoint.kryo().without_scala().with_classes(recorded("classes.jar")).unwrap();
    kryo = kryo.with_layout("typeloom.OwnSerializers$Protobuf", MessageFormat::Protobuf);
    kryo = kryo.with_layout("typeloom.OwnSerializers$Thrift", MessageFormat::Thrift);
    if has_schema {
        kryo = kryo.with_messages(
            of_java_classes(Files::read(&[recorded("field.proto")]).unwrap(), &config).unwrap(),
        );
    }
    config.register_backend(kryo);
    (savepoint.with_config(config.clone()), config)
}

fn read<T: TypeInfo>(savepoint: &Savepoint) -> typeloom_savepoint::Result<(T, Snapshot)> {
    let state = savepoint.operator("keep")?.state("holder")?;
    let value = state.reader().key(&1i64)?.values::<i64, T>()?.next().unwrap()?.value;
    Ok((value, state.schema().snapshot(Part::Value)?.clone()))
}

#[test]
fn prost_and_thrift_types_are_read_and_written_in_both_kryos() {
    for name in ["old", "new"] {
        let (savepoint, config) = open(name, false);
        let (holder, snapshot) = read::<Holder<Field, Reading>>(&savepoint).unwrap();
        let history = vec![Field { number: 0 }, Field { number: 1 }];
        assert_eq!(
            holder,
            Holder {
                id: 1,
                field: Some(Field { number: 1 }),
                reading: Reading { values: vec![1, -1] },
                history
            }
        );

        let serializer = config.create_serializer_for::<Holder<Field, Reading>>(&snapshot).unwrap();
        let record = serializer.to_bytes(&holder).unwrap();
        assert_eq!(serializer.deserialize(&record).unwrap(), holder);
        let in_binary_protocol = b"\x0f\0\x02\x08\0\0\0\x02\0\0\0\x01\xff\xff\xff\xff\0";
        assert!(record.ends_with(in_binary_protocol));
        assert!(
            read::<Holder<Field, Field>>(&savepoint)
                .is_err_and(|error| error.to_string().contains("`thrift`"))
        );
    }
}

#[test]
fn a_derived_type_needs_the_schema() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Named {
        number: i64,
        name: String,
    }
    for name in ["old", "new"] {
        let (savepoint, config) = open(name, true);
        let (holder, snapshot) = read::<Holder<Named, Reading>>(&savepoint).unwrap();
        assert_eq!(holder.history[1], Named { number: 1, name: "f".repeat(100) });
        let serializer = config.create_serializer_for::<Holder<Named, Reading>>(&snapshot).unwrap();
        assert_eq!(serializer.deserialize(&serializer.to_bytes(&holder).unwrap()).unwrap(), holder);
        let refused = read::<Holder<Named, Reading>>(&open(name, false).0);
        assert!(refused.is_err_and(|error| error.to_string().contains("with_messages")));
    }
}

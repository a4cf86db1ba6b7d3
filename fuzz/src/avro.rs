//! Avro's datums in both encodings, its schemas and its container files.

use typeloom::avro::{Avro, Compression, ContainerReader, type_information};
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_compat_tests::avro::{flink_config, payments};
use typeloom_compat_tests::everything::{config_named, everything};
use typeloom_compat_tests::vectors::{Case, cases};

use crate::records::{self, compiled, of_type, of_vector};
use crate::{Parser, config, join, limited, split};

/// Fuzzes a writer's schema and a datum of it, with the schema of `T` as the reader's.
fn schemas<T: TypeInfo>(config: ExecutionConfig, sample: &T, encoding: ExecutionConfig) -> Parser {
    let (avro, encoding) = (Avro::<T>::new(&limited(config)).expect("a schema"), limited(encoding));
    let dynamic = move |schema: &str| type_information(schema)?.create_serializer(&encoding);
    let datum = avro.serializer().to_bytes(sample).expect("a datum");
    let seed = join(&[avro.schema().as_bytes(), &datum]);
    Parser::new([seed], move |input| {
        let (schema, datum) = split(input);
        let Ok(schema) = str::from_utf8(schema) else { return false };
        let _ = avro.resolve(schema).map(|reader| reader.deserialize(datum));
        dynamic(schema).map(|serializer| records::read(&serializer, datum)).is_ok()
    })
}

fn all_schemas(encoding: ExecutionConfig) -> [Parser; 4] {
    let (native, generic) = (config_named("native"), Case::new("avro/generic"));
    let mut logical_types = schemas(config(), &0, encoding.clone());
    logical_types.seeds = ["standard.bin", "data.bin"]
        .map(|datum| join(&[&generic.bytes("schema.avsc"), &generic.bytes(datum)]))
        .into();
    [
        logical_types,
        schemas(native, &everything(), encoding.clone()),
        schemas(config(), &compiled(), encoding.clone()),
        schemas(config(), &payments()[1], encoding),
    ]
}

fn containers() -> Parser {
    let avro = Avro::new(&config()).expect("a schema");
    let file = |compression| {
        let mut writer = avro.container_writer(Vec::new(), compression)?;
        payments().iter().try_for_each(|payment| writer.write(payment))?;
        writer.finish()
    };
    let all =
        [Compression::None, Compression::Deflate, Compression::Snappy, Compression::Zstandard];
    let seeds = all.map(|compression| file(compression).expect("a file"));
    Parser::new(seeds, move |input| {
        let _ = (
            avro.container_reader(input).map(Iterator::count),
            avro.read_single_object(&mut &*input),
        );
        let reader = ContainerReader::open(input, &config());
        reader.is_ok_and(|mut reader| reader.all(|record| record.is_ok()))
    })
}

pub fn any_schema() -> Parser {
    Parser::any_of(all_schemas(config()))
}

pub fn standard() -> Parser {
    let forced = config_named("avro");
    let datums = [of_type(forced.clone(), &everything()), of_type(forced, &compiled())];
    Parser::any_of(datums.into_iter().chain(all_schemas(config())).chain([containers()]))
}

pub fn flink() -> Parser {
    let forced = config_named("flink-avro");
    let datums = [of_type(forced.clone(), &everything()), of_type(forced, &compiled())];
    let vectors: Vec<_> = cases("avro").iter().map(of_vector).collect();
    Parser::any_of(datums.into_iter().chain(all_schemas(flink_config(false))).chain(vectors))
}

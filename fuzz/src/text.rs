//! Type strings and field expressions.

use typeloom::sql::DataType;
use typeloom::{TypeInformation, Value};
use typeloom_compat_tests::everything::{configs, everything};
use typeloom_compat_tests::vectors::{Case, record_cases};

use crate::records::{Compiled, vector};
use crate::snapshots::{evolve, inspect, use_snapshot};
use crate::{Parser, join, limited, split};

const SQL: [&str; 4] = [
    "ROW<id BIGINT NOT NULL, `a``b` ARRAY<VARCHAR(20)> 'it''s', m MAP<STRING, DECIMAL(10, 2)>>",
    "row(t timestamp(3) with local time zone, u time without time zone, b bytes array not null)",
    "MULTISET<INTERVAL DAY(2) TO SECOND(3)>",
    "ROW<a DOUBLE PRECISION, b INTERVAL YEAR TO MONTH, c RAW('java.lang.Object', 'AA=='), d NULL>",
];

const RECURSIVE: [&str; 6] = [
    "@1 = ObjectArrayTypeInfo<Option<@1>>",
    "@1 = Map<@1, Nullable<List<@1>, padding = 2>>",
    "@1 = Tuple2<Option[@1], Either<NullValue, Set<@1>>>",
    "@1 = Row(a: @2 = EnumTypeInfo<E, variants = [A, B(@1), C{c: @2}]>, b: u8[])",
    "@1 = Subclasses<PojoType<A, fields = [a: @1]>, registered = [PojoType<B, fields = [a: @1]>]>",
    "@1 = GenericType<G, format = msgpack, shape = PojoType<G, fields = [g: Option<@1>]>>",
];

/// Fuzzes type strings. The input is a type, a record of it, and another type that should restore
/// that record.
pub fn types() -> Parser {
    let of_vector = |case: &Case| {
        let (serializer, data) = vector(case);
        let ours = serializer.snapshot().type_information().to_string();
        [case.first_line("type.txt"), ours]
            .map(|text| join(&[text.as_bytes(), &data[..data.len().min(60)]]))
    };
    let of_rust = [
        TypeInformation::of::<Compiled>(),
        TypeInformation::of::<typeloom_compat_tests::everything::Everything>(),
    ];
    let mut seeds: Vec<_> = record_cases().iter().flat_map(of_vector).collect();
    seeds.extend(SQL.map(Vec::from).into_iter().chain(of_rust.map(|info| info.to_string().into())));
    seeds.extend(RECURSIVE.map(|text| join(&[text.as_bytes(), &[0, 0, 0, 1, 0], text.as_bytes()])));
    Parser::new(seeds, |input| {
        let (old, rest) = split(input);
        let (record, new) = split(rest);
        let [old, new] = [old, new].map(|text| str::from_utf8(text).unwrap_or_default());
        let sql = old.parse::<DataType>().inspect(|sql| {
            let again: DataType = format!("{sql:#}").parse().expect("its own text");
            assert_eq!(again.logical_type(), sql.logical_type(), "{sql} parses to another type");
        });
        let Ok(info) = old.parse::<TypeInformation>() else { return sql.is_ok() };
        inspect(&info);
        let [native, forced @ ..] = configs().map(|(_, config)| limited(config));
        let snapshot =
            |info: &TypeInformation, config| Some(info.create_serializer(config).ok()?.snapshot());
        let new = new.parse().ok().and_then(|new| snapshot(&new, &native));
        for old in [&native, &forced[input.len() % forced.len()]]
            .map(|config| snapshot(&info, config))
            .iter()
            .flatten()
        {
            use_snapshot(old, record);
            evolve(old, new.as_ref().unwrap_or(old), record);
        }
        true
    })
}

/// Lists the field expressions of a type: `*`, and the path of each field at any depth.
pub fn expressions(info: &TypeInformation) -> Vec<String> {
    let mut all = vec!["*".to_owned()];
    for (name, ty) in info.field_names().into_iter().zip(info.field_types()) {
        all.push(name.into());
        if ty.is_composite_type() && ty != *info {
            all.extend(expressions(&ty).iter().map(|inner| format!("{name}.{inner}")));
        }
    }
    all
}

pub fn fields() -> Parser {
    let own = configs().map(|(_, config)| {
        let typed = config.create_serializer().expect("a serializer");
        let dynamic = typed.snapshot().create_serializer(&config).expect("a serializer");
        (dynamic, typed.to_bytes(&everything()).expect("a record"))
    });
    let all = record_cases().iter().map(vector).chain(own).collect::<Vec<_>>();
    Parser::any_of(all.into_iter().filter_map(|(serializer, record)| {
        let info = serializer.snapshot().type_information().clone();
        let seeds = expressions(&info).into_iter().map(String::into_bytes);
        let is_composite = info.is_composite_type();
        let parser = Parser::new(seeds, move |input| {
            let Ok(text) = str::from_utf8(input) else { return false };
            let fields: Vec<_> = text.split(',').collect();
            let exists = info.flat_fields(fields[0]).is_ok();
            if let Ok(comparator) = serializer.create_comparator(&fields) {
                assert!(exists, "{text} is a key, but no field");
                let _ = comparator.serialized_key(&record).map(|key| key.hash_code());
            }
            if let Ok(view) = serializer.create_view::<Value>(fields[0]) {
                assert!(exists, "{text} has a view, but is no field");
                let _ = view.read(&record);
            }
            exists
        });
        is_composite.then_some(parser)
    }))
}

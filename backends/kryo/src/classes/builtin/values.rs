//! The JDK's classes for single values.

use super::*;

pub(super) fn lang(name: &str) -> Option<Definition> {
    let number = |basic| final_class(Nature::Leaf(basic), &[NUMBER]);
    Some(match name {
        "Object" | "String$CaseInsensitiveComparator" => Definition::default(),
        "Number" | "Enum" | "Record" | "Comparable" | "Cloneable" | "CharSequence" | "Iterable" => {
            abstract_class(Nature::Plain, &[])
        }
        "Boolean" => final_class(Nature::Leaf(Basic::Boolean), &[]),
        "Character" => final_class(Nature::Leaf(Basic::Char), &[]),
        "String" => final_class(Nature::Leaf(Basic::String), &[]),
        "Byte" => number(Basic::Byte),
        "Short" => number(Basic::Short),
        "Integer" => number(Basic::Int),
        "Long" => number(Basic::Long),
        "Float" => number(Basic::Float),
        "Double" => number(Basic::Double),
        "StringBuilder" | "StringBuffer" => final_class(parts(ClassForm::Holder, [STRING]), &[]),
        "Class" | "Void" => final_class(NOT_KNOWN, &[]),
        _ => return None,
    })
}

pub(super) fn util(name: &str, version: KryoMajor) -> Option<Definition> {
    let is_two = version == KryoMajor::Two;
    Some(match name {
        "Date" => class(Nature::Leaf(Basic::Date), &[]),
        "UUID" => final_class(Nature::Leaf(Basic::Uuid), &[]),
        "BitSet" => class(Nature::BitSet, &[]),
        "Currency" => final_class(parts(ClassForm::Holder, [STRING]), &[]),
        "TimeZone" => abstract_class(parts(ClassForm::Holder, [STRING]), &[]),
        "Locale" if is_two => final_class(Nature::StreamedLocale, &[]),
        "Locale" => final_class(parts(ClassForm::Text(TextClass::Locale), [STRING; 3]), &[]),
        "regex.Pattern" if is_two => final_class(parts(ClassForm::Pattern, [STRING]), &[]),
        "regex.Pattern" => final_class(parts(ClassForm::Pattern, [STRING, VAR]), &[]),
        "Optional" if is_two => {
            let value = DefinitionPiece::Field(Signature::Variable("T".into()));
            Definition {
                parameters: vec!["T".into()],
                ..final_class(parts(ClassForm::Optional, [value]), &[])
            }
        }
        "Optional" => final_class(any_values(ClassForm::Optional, 1), &[]),
        "OptionalInt" | "OptionalLong" | "OptionalDouble" => final_class(NOT_KNOWN, &[]),
        "concurrent.atomic.AtomicLong" => class(parts(ClassForm::Holder, [LONG]), &[NUMBER]),
        "concurrent.atomic.AtomicInteger" => class(parts(ClassForm::Holder, [INT]), &[NUMBER]),
        "concurrent.atomic.AtomicBoolean" => class(parts(ClassForm::Flag, [INT]), &[]),
        "concurrent.TimeUnit" => {
            constants("NANOSECONDS MICROSECONDS MILLISECONDS SECONDS MINUTES HOURS DAYS")
        }
        "Comparator" | "RandomAccess" => abstract_class(Nature::Plain, &[]),
        "Collections$ReverseComparator" => Definition::default(),
        "Comparators$NaturalOrderComparator" => constants("INSTANCE"),
        _ => return None,
    })
}

/// Classes that libraries often hold, and whose fields are the same in Java 8 to 21.
pub(super) fn util_by_fields(name: &str) -> Option<Definition> {
    let variable = |name: &str| Signature::Variable(name.into());
    let generic = |parameters: &[&str], definition| Definition {
        parameters: parameters.iter().map(|&name| name.into()).collect(),
        ..definition
    };
    let lock = "java.util.concurrent.locks.ReentrantLock$Sync";
    Some(match name.strip_prefix("concurrent.").unwrap_or(name) {
        // All their fields are transient, so Flink itself loses the sum.
        "atomic.LongAdder" | "atomic.DoubleAdder" => with_fields(&[], &[NUMBER]),
        "atomic.AtomicLongArray" => with_fields(&[("array", Signature::named("[J"))], &[]),
        "atomic.AtomicIntegerArray" => with_fields(&[("array", Signature::named("[I"))], &[]),
        "atomic.AtomicReference" => generic(&["V"], with_fields(&[("value", variable("V"))], &[])),
        "locks.Lock" | "Map$Entry" => abstract_class(Nature::Plain, &[]),
        "locks.ReentrantLock" => with_fields(&[("sync", Signature::named(lock))], &[]),
        "locks.ReentrantLock$Sync" => abstract_class(Nature::Plain, &[]),
        "locks.ReentrantLock$NonfairSync" | "locks.ReentrantLock$FairSync" => Definition {
            is_final: true,
            ..with_fields(&[("state", Signature::Primitive(Basic::Int))], &[lock])
        },
        "AbstractMap$SimpleEntry" | "AbstractMap$SimpleImmutableEntry" => {
            let fields = [("key", variable("K")), ("value", variable("V"))];
            generic(&["K", "V"], with_fields(&fields, &["java.util.Map$Entry"]))
        }
        "Random" => {
            let fields = [
                ("haveNextNextGaussian", Signature::Primitive(Basic::Boolean)),
                ("nextNextGaussian", Signature::Primitive(Basic::Double)),
                ("seed", Signature::named("java.util.concurrent.atomic.AtomicLong")),
            ];
            with_fields(&fields, &[])
        }
        _ => return None,
    })
}

pub(super) fn other(name: &str) -> Option<Definition> {
    Some(match name {
        "java.io.Serializable" => abstract_class(Nature::Plain, &[]),
        "java.math.BigInteger" => class(Nature::Leaf(Basic::BigInteger), &[NUMBER]),
        "java.math.BigDecimal" => class(Nature::Leaf(Basic::BigDecimal), &[NUMBER]),
        "java.math.RoundingMode" => {
            constants("UP DOWN CEILING FLOOR HALF_UP HALF_DOWN HALF_EVEN UNNECESSARY")
        }
        "java.math.MathContext" => {
            let fields = [
                ("precision", Signature::Primitive(Basic::Int)),
                ("roundingMode", Signature::named("java.math.RoundingMode")),
            ];
            Definition { is_final: true, ..with_fields(&fields, &[]) }
        }
        "java.sql.Date" => class(Nature::Leaf(Basic::SqlDate), &["java.util.Date"]),
        "java.sql.Time" => class(Nature::Leaf(Basic::SqlTime), &["java.util.Date"]),
        "java.sql.Timestamp" => class(Nature::Leaf(Basic::SqlTimestamp), &["java.util.Date"]),
        "java.net.URI" => final_class(parts(ClassForm::Holder, [STRING]), &[]),
        "java.net.URL" => final_class(NOT_KNOWN, &[]),
        "sun.util.calendar.ZoneInfo" => {
            class(parts(ClassForm::Holder, [STRING]), &["java.util.TimeZone"])
        }
        "com.esotericsoftware.kryo.KryoSerializable" => {
            abstract_class(Nature::Unreadable("writes itself, through `KryoSerializable`"), &[])
        }
        _ => return None,
    })
}

//! The classes of `java.time`, which Kryo 2 writes by their fields and Kryo 5 by serializers.

use super::*;

pub(super) fn time(name: &str, version: KryoMajor) -> Option<Definition> {
    match name {
        "ZoneId" => return Some(abstract_class(Nature::Plain, &[])),
        "DayOfWeek" => {
            return Some(constants("MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY"));
        }
        "Month" => {
            return Some(constants(
                "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER",
            ));
        }
        _ => {}
    }
    let nature = match version {
        KryoMajor::Two => time_by_fields(name),
        KryoMajor::Five => time_by_serializer(name),
    };
    Some(final_class(
        nature?,
        if matches!(name, "ZoneOffset" | "ZoneRegion") { &[ZONE_ID] } else { &[] },
    ))
}

fn time_by_fields(name: &str) -> Option<Nature> {
    Some(match name {
        "Instant" => fields(ClassForm::Time(Basic::Instant), [(1, INT), (0, LONG)]),
        "LocalDate" => {
            fields(ClassForm::Time(Basic::LocalDate), [(2, SHORT), (1, SHORT), (0, INT)])
        }
        "LocalTime" => {
            fields(ClassForm::Time(Basic::LocalTime), [(0, BYTE), (1, BYTE), (3, INT), (2, BYTE)])
        }
        "LocalDateTime" => parts(
            ClassForm::Time(Basic::LocalDateTime),
            [field("java.time.LocalDate"), field(LOCAL_TIME)],
        ),
        "Duration" => fields(ClassForm::Text(TextClass::Duration), [(1, INT), (0, LONG)]),
        "Period" => fields(ClassForm::Text(TextClass::Period), [(2, INT), (1, INT), (0, INT)]),
        "Year" => parts(ClassForm::Text(TextClass::Year), [INT]),
        "YearMonth" => fields(ClassForm::Text(TextClass::YearMonth), [(1, INT), (0, INT)]),
        "MonthDay" => fields(ClassForm::Text(TextClass::MonthDay), [(1, INT), (0, INT)]),
        "ZoneOffset" => parts(ClassForm::Text(TextClass::Offset), [INT]),
        "ZoneRegion" => parts(ClassForm::Holder, [field("java.lang.String")]),
        "OffsetTime" => {
            fields(ClassForm::WithOffset, [(1, field(ZONE_OFFSET)), (0, field(LOCAL_TIME))])
        }
        "OffsetDateTime" => {
            parts(ClassForm::WithOffset, [field(LOCAL_DATE_TIME), field(ZONE_OFFSET)])
        }
        "ZonedDateTime" => fields(
            ClassForm::Zoned,
            [(0, field(LOCAL_DATE_TIME)), (2, field(ZONE_OFFSET)), (1, field(ZONE_ID))],
        ),
        _ => return None,
    })
}

fn time_by_serializer(name: &str) -> Option<Nature> {
    let usual = |basic| DefinitionPiece::Raw(Raw::Usual(basic));
    Some(match name {
        "Instant" => Nature::Leaf(Basic::Instant),
        "LocalDate" => Nature::Leaf(Basic::LocalDate),
        "LocalTime" => Nature::Leaf(Basic::LocalTime),
        "LocalDateTime" => Nature::Leaf(Basic::LocalDateTime),
        "Duration" => {
            parts(ClassForm::Text(TextClass::Duration), [DefinitionPiece::Raw(Raw::FixedLong), VAR])
        }
        "Period" => parts(ClassForm::Text(TextClass::Period), [VAR; 3]),
        "Year" => parts(ClassForm::Text(TextClass::Year), [VAR]),
        "YearMonth" => parts(ClassForm::Text(TextClass::YearMonth), [VAR, BYTE]),
        "MonthDay" => parts(ClassForm::Text(TextClass::MonthDay), [BYTE; 2]),
        "ZoneOffset" => parts(ClassForm::Text(TextClass::Offset), [OFFSET]),
        "ZoneRegion" => parts(ClassForm::Holder, [STRING]),
        "OffsetTime" => parts(ClassForm::WithOffset, [usual(Basic::LocalTime), OFFSET]),
        "OffsetDateTime" => parts(ClassForm::WithOffset, [usual(Basic::LocalDateTime), OFFSET]),
        "ZonedDateTime" => parts(ClassForm::Zoned, [usual(Basic::LocalDateTime), STRING]),
        _ => return None,
    })
}

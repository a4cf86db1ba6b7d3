//! Converts between the written parts of each built-in class and its dynamic value.
//!
//! Kryo 2 and Kryo 5 lay the parts out differently, but the value is the same in both. This lets
//! either version write what the other has read.

use std::sync::Arc;

use typeloom_core::descriptor::Basic;
use typeloom_core::java::{Instant, LocalDate, LocalDateTime, LocalTime};
use typeloom_core::{Enum, Instance, Row, RowKind, Value};

use super::{TextClass, integer};

/// The detail of a Row that keeps its fields in a map.
const BY_NAME: &str = "by name";

/// How the written parts of a built-in class make up its dynamic value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ClassForm {
    /// A time that Kryo 2 writes by its fields.
    Time(Basic),
    Text(TextClass),
    /// The value is the only part, as for an `AtomicLong`.
    Holder,
    /// An `int` that stands for a boolean.
    Flag,
    /// The value is the only part, or null if there is no part.
    Optional,
    /// A regular expression: its text, with its flags as the detail.
    Pattern,
    /// A local time and the seconds of its offset.
    WithOffset,
    /// A local time and the id of its zone. The detail is the offset, which only Kryo 2 has.
    Zoned,
    List,
    Map,
    FlinkTuple,
    ScalaTuple,
    Left,
    Right,
    Row,
}

impl ClassForm {
    /// Builds the dynamic value from its parts. Returns `None` if they are not a valid value of the
    /// class.
    pub(crate) fn compose(self, class: &Arc<str>, mut parts: Vec<Value>) -> Option<Value> {
        let mut detail = Value::Null;
        let value = match self {
            Self::Time(basic) => return compose_time(basic, &parts),
            Self::FlinkTuple => return Some(Value::Tuple(parts)),
            Self::Row => return compose_row(class, parts.try_into().ok()?),
            Self::Text(text) => text.print(&parts)?.into(),
            Self::Holder | Self::Optional => parts.pop().unwrap_or_default(),
            Self::Flag => {
                Value::Boolean(integer::<u8>(parts.first()?).filter(|&number| number <= 1)? == 1)
            }
            Self::Pattern => {
                detail = parts
                    .get(1)
                    .filter(|flags| **flags != Value::Int(0))
                    .cloned()
                    .unwrap_or_default();
                parts.into_iter().next()?
            }
            Self::WithOffset => Value::Tuple(vec![local(&parts)?, offset(parts.get(1)?)?]),
            Self::Zoned => {
                detail = parts.get(2).map_or(Some(Value::Null), offset)?;
                Value::Tuple(vec![local(&parts)?, text(parts.get(1)?)?.into()])
            }
            Self::List => Value::List(parts),
            Self::Map => {
                Value::Map(Vec::from_iter(<[Value; 2]>::try_from(parts).ok().map(Into::into)))
            }
            Self::ScalaTuple => Value::Tuple(parts),
            Self::Left => Value::Left(parts.pop()?.into()),
            Self::Right => Value::Right(parts.pop()?.into()),
        };
        let mut instance = Instance::new(class.clone(), value);
        instance.detail = detail;
        Some(instance.into())
    }

    /// Splits a value into `count` parts. Returns `None` if it is not a value of the class, or if
    /// the parts would lose some of it.
    pub(crate) fn decompose(
        self,
        value: &Value,
        detail: &Value,
        count: usize,
    ) -> Option<Vec<Value>> {
        let parts = match (self, value) {
            (Self::Time(basic), _) => decompose_time(basic, value)?,
            (Self::Text(TextClass::Offset), &Value::Int(seconds)) => {
                vec![offset(&Value::Int(seconds))?]
            }
            (Self::Text(text), Value::String(printed)) => text.parse(printed)?,
            (Self::Flag, &Value::Boolean(flag)) => vec![Value::Int(flag.into())],
            (Self::Optional, Value::Null) if count == 0 => vec![],
            (Self::Holder | Self::Optional, _) => vec![value.clone()],
            (Self::Pattern, _) if *detail != Value::Null => vec![value.clone(), detail.clone()],
            (Self::Pattern, _) => [value.clone(), Value::Int(0)].into_iter().take(count).collect(),
            (Self::WithOffset, Value::Tuple(parts)) if parts.len() == 2 => {
                vec![local(parts)?, offset(&parts[1])?]
            }
            (Self::Zoned, Value::Tuple(parts)) if parts.len() == 2 && count == 2 => {
                vec![local(parts)?, text(&parts[1])?.into()]
            }
            (Self::Zoned, Value::Tuple(parts)) if parts.len() == 2 => {
                let zone = text(&parts[1])?;
                match TextClass::Offset.parse(zone).and_then(|mut parts| parts.pop()) {
                    Some(fixed) => vec![
                        local(parts)?,
                        Instance::new("java.time.ZoneOffset", zone.into()).into(),
                        fixed,
                    ],
                    None => vec![
                        local(parts)?,
                        Instance::new("java.time.ZoneRegion", zone.into()).into(),
                        offset(detail)?,
                    ],
                }
            }
            (Self::List, Value::List(parts))
            | (Self::FlinkTuple | Self::ScalaTuple, Value::Tuple(parts)) => parts.clone(),
            (Self::Map, Value::Map(entries)) => {
                entries.iter().cloned().flat_map(<[Value; 2]>::from).collect()
            }
            (Self::Left, Value::Left(inner)) | (Self::Right, Value::Right(inner)) => {
                vec![(**inner).clone()]
            }
            (Self::Row, Value::Row(row)) => decompose_row(row, detail)?.into(),
            _ => return None,
        };
        (parts.len() == count).then_some(parts)
    }
}

fn without_class(value: &Value) -> &Value {
    if let Value::Instance(instance) = value { &instance.value } else { value }
}

fn text(value: &Value) -> Option<&str> {
    if let Value::String(text) = without_class(value) { Some(text) } else { None }
}

fn local(parts: &[Value]) -> Option<Value> {
    parts
        .first()
        .filter(|part| matches!(part, Value::LocalDateTime(_) | Value::LocalTime(_)))
        .cloned()
}

/// Returns the seconds of an offset that is given as a number of seconds or as a `ZoneOffset`.
fn offset(value: &Value) -> Option<Value> {
    match text(value) {
        Some(printed) => TextClass::Offset.parse(printed)?.pop(),
        None => {
            TextClass::Offset.print(std::slice::from_ref(value)).and(integer(value).map(Value::Int))
        }
    }
}

fn compose_time(basic: Basic, parts: &[Value]) -> Option<Value> {
    Some(match (basic, parts) {
        (Basic::Instant, [seconds, nano]) => {
            Instant::new(integer(seconds)?, integer(nano)?)?.into()
        }
        (Basic::LocalDate, [year, month, day]) => {
            LocalDate::new(integer(year)?, integer(month)?, integer(day)?)?.into()
        }
        (Basic::LocalTime, [hour, minute, second, nano]) => {
            LocalTime::new(integer(hour)?, integer(minute)?, integer(second)?, integer(nano)?)?
                .into()
        }
        (Basic::LocalDateTime, &[Value::LocalDate(date), Value::LocalTime(time)]) => {
            LocalDateTime { date, time }.into()
        }
        _ => return None,
    })
}

fn decompose_time(basic: Basic, value: &Value) -> Option<Vec<Value>> {
    Some(match (basic, value) {
        (Basic::Instant, Value::Instant(instant)) => {
            vec![instant.seconds().into(), instant.nano().into()]
        }
        (Basic::LocalDate, Value::LocalDate(date)) => {
            vec![date.year().into(), date.month().into(), date.day().into()]
        }
        (Basic::LocalTime, Value::LocalTime(time)) => {
            vec![time.hour().into(), time.minute().into(), time.second().into(), time.nano().into()]
        }
        (Basic::LocalDateTime, &Value::LocalDateTime(LocalDateTime { date, time })) => {
            vec![date.into(), time.into()]
        }
        _ => return None,
    })
}

/// The constants of Flink's `RowKind`, in the order of [`RowKind::ALL`].
pub(crate) const ROW_KINDS: [&str; 4] = ["INSERT", "UPDATE_BEFORE", "UPDATE_AFTER", "DELETE"];

fn compose_row(
    class: &Arc<str>,
    [by_name, by_position, kind, positions]: [Value; 4],
) -> Option<Value> {
    let Value::Enum(kind) = kind else { return None };
    let kind = RowKind::ALL[ROW_KINDS.iter().position(|name| *name == kind.variant())?];
    match (without_class(&by_name), without_class(&by_position), without_class(&positions)) {
        (Value::Null, Value::List(values), Value::Null) => {
            Some(Row::new(values.clone()).with_kind(kind).into())
        }
        (Value::Null, Value::List(values), Value::Map(positions))
            if positions.len() == values.len() =>
        {
            let mut names = vec![None; values.len()];
            for (name, position) in positions {
                *names.get_mut(integer::<usize>(position)?)? = text(name);
            }
            let fields =
                names.into_iter().zip(values).map(|(name, value)| Some((name?, value.clone())));
            Some(Row::named(fields.collect::<Option<Vec<_>>>()?).with_kind(kind).into())
        }
        (Value::Map(entries), Value::Null, Value::Null) => {
            let fields = entries.iter().map(|(name, value)| Some((text(name)?, value.clone())));
            let row = Row::named(fields.collect::<Option<Vec<_>>>()?).with_kind(kind);
            let mut instance = Instance::new(class.clone(), row.into());
            instance.detail = BY_NAME.into();
            Some(instance.into())
        }
        _ => None,
    }
}

fn decompose_row(row: &Row, detail: &Value) -> Option<[Value; 4]> {
    let kind = Enum::new(ROW_KINDS[row.kind() as usize], []).into();
    let names = row.names().map(|names| names.iter().map(|name| Value::from(name.as_str())));
    let values = row.values().to_vec();
    if text(detail) == Some(BY_NAME) {
        return Some([Value::Map(names?.zip(values).collect()), Value::Null, kind, Value::Null]);
    }
    let positions = names.map(|names| Value::Map(names.zip((0..).map(Value::Int)).collect()));
    Some([Value::Null, Value::List(values), kind, positions.unwrap_or_default()])
}

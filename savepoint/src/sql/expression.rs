//! The meaning of an expression in a plan.

use serde_json::Value as Json;

use super::layout::{StateColumn, meanings};
use super::meaning::Meaning;
use super::node::{PlanResult, optional_list, sorted_text, text, without};

pub(super) fn column<'a>(columns: &'a [StateColumn], index: &Json) -> PlanResult<&'a StateColumn> {
    let found = index.as_u64().and_then(|index| columns.get(usize::try_from(index).ok()?));
    found.ok_or_else(|| format!("its input has no column {index}"))
}

pub(super) fn expressions(all: &[Json], input: &[StateColumn]) -> PlanResult<Vec<Meaning>> {
    all.iter().map(|json| expression(json, input)).collect()
}

pub(super) fn expression(json: &Json, input: &[StateColumn]) -> PlanResult<Meaning> {
    match text(json, "kind")? {
        "INPUT_REF" => Ok(column(input, &json["inputIndex"])?.meaning.clone()),
        "LITERAL" => {
            let value = sorted_text(&without(json, &["kind", "type"]));
            let literal = Meaning::constant(format_args!("{value} {}", type_text(&json["type"])));
            Ok(literal.shown_as(&json["value"]))
        }
        "FIELD_ACCESS" if json["expr"]["kind"] == "CORREL_VARIABLE" => {
            let name = text(json, "name")?;
            let found = input.iter().find(|column| column.name == name);
            Ok(found.map_or_else(|| Meaning::constant(name).opaque(), |own| own.meaning.clone()))
        }
        "FIELD_ACCESS" => {
            let row = expression(&json["expr"], input)?;
            Ok(Meaning::of(format_args!("field {}", text(json, "name")?), [&row]))
        }
        "CALL" => call(json, input),
        _ => Ok(Meaning::of(sorted_text(json), &meanings(input)).opaque()),
    }
}

/// Returns the meaning of a condition. JSON null means that every row passes.
pub(super) fn condition(json: &Json, input: &[StateColumn]) -> PlanResult<Meaning> {
    if json.is_null() { Ok(Meaning::constant("TRUE")) } else { expression(json, input) }
}

fn call(json: &Json, input: &[StateColumn]) -> PlanResult<Meaning> {
    let function = function_name(json);
    let operands = optional_list(&json["operands"]);
    if let ("CAST" | "TRY_CAST", [operand]) = (function.as_str(), operands) {
        let inner = expression(operand, input)?;
        let target = type_text(&json["type"]);
        if keeps_values(&type_text(&operand["type"]), &target) {
            return Ok(inner);
        }
        return Ok(Meaning::of(format_args!("{function} AS {target}"), [&inner]));
    }
    let operands = operands.iter().map(|operand| expression(operand, input));
    Ok(Meaning::of(function, &operands.collect::<PlanResult<Vec<_>>>()?))
}

/// Returns the name of the called function. A built-in function is stored as `$NAME$VERSION`. Any
/// other name is returned in quotes.
pub(super) fn function_name(call: &Json) -> String {
    if let Some(name) = call["internalName"].as_str() {
        return name.strip_prefix('$').unwrap_or(name).trim_end_matches("$1").into();
    }
    let names = ["systemName", "catalogName", "sqlKind", "class"].map(|member| &call[member]);
    let names = names.into_iter().filter(|name| !name.is_null()).map(Json::to_string);
    Vec::from_iter(names).join(" ")
}

/// Formats a type without `NOT NULL`, and without the marker of a time attribute.
fn type_text(ty: &Json) -> String {
    match (ty.as_str(), ty["type"].as_str()) {
        (Some(text), _) => text.trim_end_matches(" NOT NULL").into(),
        (_, Some("TIMESTAMP_WITHOUT_TIME_ZONE")) => format!("TIMESTAMP({})", ty["precision"]),
        (_, Some("TIMESTAMP_WITH_LOCAL_TIME_ZONE")) => {
            format!("TIMESTAMP({}) WITH LOCAL TIME ZONE", ty["precision"])
        }
        _ => sorted_text(&without(ty, &["nullable"])),
    }
}

/// Whether a cast between these types leaves every value unchanged.
fn keeps_values(from: &str, to: &str) -> bool {
    let width = |ty| ["TINYINT", "SMALLINT", "INT", "BIGINT"].iter().position(|own| *own == ty);
    let widens_number = width(from).is_some() && width(from) <= width(to);
    let widens_text = from.starts_with("VARCHAR(") && to == "VARCHAR(2147483647)";
    from == to || widens_number || widens_text
}

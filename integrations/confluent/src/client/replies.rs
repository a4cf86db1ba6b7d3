//! The JSON of Confluent's API.

use serde::Deserialize;

use crate::Format;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SchemaReply {
    pub(super) schema: String,
    pub(super) subject: Option<String>,
    schema_type: Option<String>,
    pub(super) references: Option<Vec<ReferenceReply>>,
    rule_set: Option<RuleSet>,
}

#[derive(Clone, Deserialize, PartialEq)]
pub(super) struct ReferenceReply {
    pub(super) name: String,
    pub(super) subject: String,
    pub(super) version: i32,
}

impl ReferenceReply {
    /// The memory that it takes, in bytes.
    pub(super) fn size(&self) -> usize {
        size_of::<Self>() + self.name.len() + self.subject.len()
    }
}

#[derive(Deserialize)]
pub(super) struct IdReply {
    pub(super) id: u32,
}

#[derive(Deserialize)]
pub(super) struct VersionReply {
    pub(super) id: u32,
    pub(super) guid: Option<String>,
    pub(super) version: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RuleSet {
    domain_rules: Option<Vec<Rule>>,
    encoding_rules: Option<Vec<Rule>>,
}

#[derive(Deserialize)]
struct Rule {
    kind: Option<String>,
    disabled: Option<bool>,
}

pub(super) fn schema_type(format: Format) -> &'static str {
    match format {
        Format::Avro => "AVRO",
        Format::Protobuf => "PROTOBUF",
    }
}

impl SchemaReply {
    /// Returns the schema's format, or as the error the registry's name for an unsupported format.
    pub(super) fn format(&self) -> Result<Format, &str> {
        let name = self.schema_type.as_deref().unwrap_or(schema_type(Format::Avro));
        let supported = [Format::Avro, Format::Protobuf];
        supported.into_iter().find(|format| schema_type(*format) == name).ok_or(name)
    }

    /// Whether Confluent's clients change the values of each message, as encryption does.
    pub(super) fn transforms_values(&self) -> bool {
        let Some(rules) = &self.rule_set else { return false };
        let mut rules = rules.domain_rules.iter().chain(&rules.encoding_rules).flatten();
        rules.any(|rule| rule.disabled != Some(true) && rule.kind.as_deref() != Some("CONDITION"))
    }
}

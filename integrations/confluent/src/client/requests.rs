//! The calls of Confluent's API, for both clients.

use std::collections::HashSet;
use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::contexts::{context_of, qualified};
use super::replies::{self, IdReply, ReferenceReply, SchemaReply, VersionReply};
use super::transport::Transport;
use super::{Reference, RegistryClient, Version};
use crate::{Error, Format, Result, Schema, SchemaId};

/// The `error_code` for an id that the registry does not have.
const SCHEMA_NOT_FOUND: u32 = 40403;

/// The most references that a schema may have. Each costs a request, so their number must be
/// bounded.
const MAX_REFERENCES: usize = 1000;

const ESCAPED_IN_SUBJECT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

impl<T: Transport> RegistryClient<T> {
    pub(super) async fn post_schema(
        &self,
        subject: &str,
        format: Format,
        text: &str,
        references: &[Reference<'_>],
    ) -> Result<SchemaId> {
        let as_json = |Reference { name, subject, version }: &Reference<'_>| json!({ "name": name, "subject": subject, "version": version });
        let request = json!({
            "schema": text,
            "schemaType": replies::schema_type(format),
            "references": Vec::from_iter(references.iter().map(as_json)),
        });
        let reply: IdReply =
            self.http.request(&versions_path(subject), Some(&request.to_string())).await?;
        self.issued.add(reply.id, subject);
        Ok(SchemaId::Number(reply.id))
    }

    pub(super) async fn fetch_latest(&self, subject: &str) -> Result<Version> {
        let reply: VersionReply =
            self.http.get(&format!("{}/latest", versions_path(subject))).await?;
        self.issued.add(reply.id, subject);
        Ok(Version {
            number: reply.version,
            id: SchemaId::Number(reply.id),
            guid: reply.guid.as_deref().and_then(parse_guid),
        })
    }

    /// Fetches the name and text of each reference in `pending`, and of their references in turn.
    ///
    /// If two versions have the same name, Confluent's Java client uses the first that it meets in
    /// depth-first order. The messages were written with that version, so this function uses it
    /// too.
    async fn fetch_references(
        &self,
        id: SchemaId,
        mut pending: Vec<ReferenceReply>,
    ) -> Result<Vec<(String, String)>> {
        let mut names = HashSet::new();
        let mut texts = Vec::new();
        let mut total_bytes = 0usize;
        pending.reverse();
        while let Some(reference) = pending.pop() {
            if !names.insert(reference.name.clone()) {
                continue;
            }
            if names.len() > MAX_REFERENCES {
                let reason = format!("it has more than {MAX_REFERENCES} references");
                return Err(Error::UnusableSchema(id, reason));
            }
            // A version stays in use by old messages after it is deleted from its subject.
            let versions = versions_path(&reference.subject);
            let path = format!("{versions}/{}?deleted=true", reference.version);
            let reply: SchemaReply = self.http.get(&path).await?;
            let further = references_of(&reply, Some(&reference.subject));
            total_bytes += reply.schema.len();
            total_bytes += further.iter().map(ReferenceReply::size).sum::<usize>();
            if total_bytes > self.http.limits.max_reply_bytes {
                return Err(self.http.too_large(format_args!("the references of schema {id}")));
            }
            pending.extend(further.into_iter().rev());
            texts.push((reference.name, reply.schema));
        }
        Ok(texts)
    }

    /// The schema with this id in the context of `subject`, or else in the default one.
    async fn fetch(&self, id: SchemaId, subject: Option<&str>) -> Result<Schema> {
        let path = match (id, subject) {
            (SchemaId::Guid(_), _) => format!("/schemas/guids/{id}"),
            (_, Some(subject)) => format!("/schemas/ids/{id}?subject={}", escaped(subject)),
            (_, None) => format!("/schemas/ids/{id}"),
        };
        // A 404 without this error code usually means a wrong path in the URL, which must not be
        // reported as a bad message.
        let reply: SchemaReply =
            self.http.get(&path).await.map_err(|failure| match failure.code {
                Some(SCHEMA_NOT_FOUND) => Error::UnknownId(id),
                _ => failure.error,
            })?;
        let format = reply.format().map_err(|name| {
            let reason = format!("it is {}, and not Avro or Protobuf", self.http.quote(name));
            Error::UnusableSchema(id, reason)
        })?;
        if reply.transforms_values() {
            let reason = "it has rules that transform or encrypt values, which are not supported";
            return Err(Error::UnusableSchema(id, reason.into()));
        }
        let references = self.fetch_references(id, references_of(&reply, subject)).await?;
        Ok(Schema { format, text: reply.schema, references })
    }

    /// Looks up `id` under each of `subjects`, and returns its schema. It fails if two subjects
    /// yield different schemas, or if none has the id.
    pub(super) async fn fetch_from_any(
        &self,
        id: SchemaId,
        subjects: &[Option<String>],
    ) -> Result<Schema> {
        let mut found = None;
        for subject in subjects {
            let schema = match self.fetch(id, subject.as_deref()).await {
                Err(Error::UnknownId(_)) => continue,
                fetched => fetched?,
            };
            if *found.get_or_insert_with(|| schema.clone()) != schema {
                return Err(Error::InvalidConfig(format!(
                    "this client has used several contexts, in which the id {id} stands for different \
                     schemas; give the reader or writer `client.clone().with_subject(SUBJECT)`"
                )));
            }
        }
        found.ok_or(Error::UnknownId(id))
    }

    /// A subject for each context in which this client has found `id`. `None` is the default context.
    fn contexts_that_issued(&self, id: SchemaId) -> Vec<Option<String>> {
        let SchemaId::Number(number) = id else { return Vec::new() };
        let subjects = self.issued.subjects(number).into_iter();
        subjects.map(|subject| context_of(&subject).is_some().then_some(subject)).collect()
    }

    /// The subjects under which the id of a message is looked up.
    pub(super) fn subjects_for_reading(&self, id: SchemaId) -> Vec<Option<String>> {
        if self.subject.is_some() {
            return vec![self.subject.clone()];
        }
        // A message may come from the default context, or from one that this program writes to.
        let mut subjects = self.contexts_that_issued(id);
        if !subjects.contains(&None) {
            subjects.push(None);
        }
        subjects
    }

    /// The subjects under which an id is looked up when the program has chosen it for a writer.
    pub(super) fn subjects_for_writing(&self, id: SchemaId) -> Vec<Option<String>> {
        let subjects = self.contexts_that_issued(id);
        if self.subject.is_some() || subjects.is_empty() {
            self.subjects_for_reading(id)
        } else {
            subjects
        }
    }
}

/// The references of a schema that was asked for under `subject`, each with its context.
fn references_of(reply: &SchemaReply, subject: Option<&str>) -> Vec<ReferenceReply> {
    // The registry may have found the schema in another context. Recent versions report which.
    let found_under = reply.subject.as_deref().filter(|own| context_of(own).is_some());
    let in_context = |reference: &ReferenceReply| ReferenceReply {
        subject: qualified(&reference.subject, found_under.or(subject)),
        ..reference.clone()
    };
    reply.references.iter().flatten().map(in_context).collect()
}

fn escaped(subject: &str) -> impl fmt::Display {
    utf8_percent_encode(subject, ESCAPED_IN_SUBJECT)
}

fn versions_path(subject: &str) -> String {
    format!("/subjects/{}/versions", escaped(subject))
}

fn parse_guid(text: &str) -> Option<SchemaId> {
    let guid = u128::from_str_radix(&text.replace('-', ""), 16).ok()?;
    Some(SchemaId::Guid(guid.to_be_bytes()))
}

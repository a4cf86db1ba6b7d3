//! Messages in Confluent's framing, with schemas from a registry.

use std::collections::HashMap;
use std::env::{self, VarError};
use std::fmt::Display;

use typeloom::ExecutionConfig;
use typeloom_confluent::json::{Encoder, Framing, StreamError};
use typeloom_confluent::{Client, Error, Format, Registry as _, SchemaId};

use crate::args::{Args, RegistryArgs};
use crate::failure::{Failure, Result};
use crate::schema;

/// The variable for `user:password`. An argument would be visible in the process list.
const AUTH_VARIABLE: &str = "TYPELOOM_REGISTRY_AUTH";

impl Args {
    pub fn framing(&self) -> Framing {
        if self.length_prefixed { Framing::LengthPrefixed } else { Framing::BackToBack }
    }
}

impl RegistryArgs {
    pub fn client(&self, url: &str) -> Result<Client> {
        let mut client = Client::new(url).map_err(Failure::usage)?;
        if let Some(subject) = &self.subject {
            client = client.with_subject(subject);
        }
        if let Some(path) = &self.registry_ca {
            client = client
                .with_root_certificates(&schema::read(path)?)
                .map_err(|error| Failure::usage(format_args!("{}: {error}", path.display())))?;
        }
        if let Some(token) =
            env::var("TYPELOOM_REGISTRY_TOKEN").ok().filter(|token| !token.is_empty())
        {
            return Ok(client.with_bearer_token(&token));
        }
        let malformed = || Failure::usage(format_args!("{AUTH_VARIABLE} must be `user:password`"));
        match env::var(AUTH_VARIABLE) {
            Ok(auth) if !auth.is_empty() => {
                let (user, password) = auth.split_once(':').ok_or_else(malformed)?;
                Ok(client.with_basic_auth(user, password))
            }
            Err(VarError::NotUnicode(_)) => Err(malformed()),
            _ => Ok(client),
        }
    }

    pub fn encoder(
        &self,
        url: &str,
        (schema_id, message): (Option<u32>, Option<&str>),
        config: &ExecutionConfig,
    ) -> Result<Encoder> {
        let client = self.client(url)?;
        let failed = |error| failure("--registry", error);
        let id = match (schema_id, &self.subject) {
            (Some(number), _) => SchemaId::Number(number),
            (_, Some(subject)) => client.latest(subject).map_err(failed)?.id,
            _ => {
                return Err(Failure::usage(
                    "choose the schema with `--subject NAME` or `--schema-id N`",
                ));
            }
        };
        let schema = client.schema(id).map_err(failed)?;
        let format = schema.format;
        let fetched = HashMap::from([(id, schema)]);
        match (format, message) {
            (Format::Protobuf, Some(name)) => {
                Encoder::protobuf(name, id, &fetched, config).map_err(failed)
            }
            (Format::Protobuf, None) => Err(Failure::usage(format_args!(
                "schema {id} is Protobuf, so name the type with `--message NAME`"
            ))),
            (_, Some(_)) => Err(Failure::usage(format_args!(
                "`--message` is for Protobuf, and schema {id} is not that"
            ))),
            (_, None) => Encoder::avro(id, &fetched, config).map_err(failed),
        }
    }
}

impl From<StreamError> for Failure {
    fn from(error: StreamError) -> Self {
        failure(error.position, error.cause)
    }
}

/// Converts a registry error at `place`, which is a record, a line or an option.
fn failure(place: impl Display, error: Error) -> Failure {
    match error {
        Error::Serialization(error) => Failure::data(place, error),
        error => Failure::Data(format!("{place}: {error}")),
    }
}

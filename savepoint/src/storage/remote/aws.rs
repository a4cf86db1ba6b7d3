//! The settings of an S3 client.

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};

use super::aws_profile::{EXPORT, Profile};
use super::{refuse_unusable, variable};

/// The sets of environment variables that make up credentials. The client uses a set only if all
/// its variables are set.
const IDENTITIES: [&[&str]; 2] = [
    &["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"],
    &["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"],
];

/// Configures an S3 client from the environment variables, and fills the gaps from the AWS profile,
/// which the client does not read itself. `region` is the bucket's region, if S3 has reported it.
pub(super) fn builder(region: Option<&str>) -> Result<AmazonS3Builder, String> {
    let mut builder = AmazonS3Builder::from_env();
    let profile = Profile::load()?;
    let mut settings = vec![(Key::Region, "region"), (Key::Endpoint, "endpoint_url")];
    if !has_identity_in_variables()? {
        profile.check_credentials()?;
        if profile.get("aws_access_key_id").is_none() {
            check_container()?;
        }
        settings.extend([
            (Key::AccessKeyId, "aws_access_key_id"),
            (Key::SecretAccessKey, "aws_secret_access_key"),
            (Key::Token, "aws_session_token"),
        ]);
    }
    for (key, name) in settings {
        let is_unset = builder.get_config_value(&key).is_none_or(|value| value.is_empty());
        if let Some(value) = profile.get(name).filter(|_| is_unset) {
            builder = builder.with_config(key, value);
        }
    }
    // An explicit `http://` endpoint is enough to allow unencrypted HTTP.
    let endpoint =
        [Key::S3Endpoint, Key::Endpoint].iter().find_map(|key| builder.get_config_value(key));
    if endpoint.is_some_and(|endpoint| endpoint.starts_with("http://")) {
        builder = builder.with_allow_http(true);
    }
    Ok(region.into_iter().fold(builder, AmazonS3Builder::with_region))
}

/// Whether the environment variables give complete credentials or ask for anonymous access. Fails
/// if the credentials are incomplete.
fn has_identity_in_variables() -> Result<bool, String> {
    let is_anonymous = variable("AWS_SKIP_SIGNATURE").is_some_and(|value| {
        ["1", "true", "on", "yes", "y"].contains(&&*value.to_ascii_lowercase())
    });
    if is_anonymous {
        return Ok(true);
    }
    for names in IDENTITIES {
        let Some(missing) = names.iter().find(|name| variable(name).is_none()) else {
            return Ok(true);
        };
        refuse_unusable(names, &format!("set `{missing}` too"))?;
    }
    let others = ["AWS_SESSION_TOKEN", "AWS_ACCESS_KEY", "AWS_SECRET_KEY"];
    refuse_unusable(&others, "set `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`")?;
    Ok(false)
}

/// Rejects container credentials that the client would ignore. It uses
/// `AWS_CONTAINER_CREDENTIALS_FULL_URI` only if the authorization token is in a file.
fn check_container() -> Result<(), String> {
    let usable =
        ["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"];
    if usable.iter().any(|name| variable(name).is_some()) {
        return Ok(());
    }
    refuse_unusable(&["AWS_CONTAINER_CREDENTIALS_FULL_URI"], EXPORT)
}

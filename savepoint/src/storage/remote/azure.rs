//! The settings of a client for Azure, from the variables that Azure's own tools read.

use object_store::azure::{AzureConfigKey as Key, MicrosoftAzureBuilder};

use super::{refuse_unusable, variable};

const CONNECTION_STRING: &str = "AZURE_STORAGE_CONNECTION_STRING";

pub(super) fn builder() -> Result<MicrosoftAzureBuilder, String> {
    let mut builder = MicrosoftAzureBuilder::from_env();
    let mut settings = from_connection_string(&variable(CONNECTION_STRING).unwrap_or_default())?;
    for (key, name) in
        [(Key::AccountName, "AZURE_STORAGE_ACCOUNT"), (Key::AccessKey, "AZURE_STORAGE_KEY")]
    {
        settings.extend(variable(name).map(|value| (key, value)));
    }
    for (key, value) in settings {
        if builder.get_config_value(&key).is_none() {
            builder = builder.with_config(key, value);
        }
    }
    check_credentials(&builder)?;
    // An explicit `http://` endpoint is enough to allow unencrypted HTTP.
    let is_plain =
        builder.get_config_value(&Key::Endpoint).is_some_and(|url| url.starts_with("http://"));
    Ok(if is_plain { builder.with_allow_http(true) } else { builder })
}

/// Parses a connection string: pairs such as `AccountName=shop`, separated by semicolons. Errors
/// never include a value, since it may be a secret.
fn from_connection_string(text: &str) -> Result<Vec<(Key, String)>, String> {
    let parts = Vec::from_iter(text.split(';').filter_map(|part| part.trim().split_once('=')));
    let part = |name: &str| {
        parts
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|&(_, value)| value.to_owned())
    };
    let account = part("AccountName");
    let endpoint = part("BlobEndpoint").or_else(|| {
        let protocol = part("DefaultEndpointsProtocol").unwrap_or("https".into());
        Some(format!("{protocol}://{}.blob.{}", account.as_ref()?, part("EndpointSuffix")?))
    });
    // With a shared access signature, the account may appear only as the host's first label.
    let in_host = || Some(endpoint.as_ref()?.split_once("://")?.1.split('.').next()?.to_owned());
    let credentials = [
        (Key::AccessKey, part("AccountKey")),
        (Key::SasKey, part("SharedAccessSignature")),
        (Key::UseEmulator, part("UseDevelopmentStorage")),
    ];
    if !text.is_empty() && credentials.iter().all(|(_, value)| value.is_none()) {
        return Err(format!(
            "`{CONNECTION_STRING}` has no `AccountKey` and no `SharedAccessSignature`"
        ));
    }
    let place = [(Key::AccountName, account.or_else(in_host)), (Key::Endpoint, endpoint)];
    Ok(place
        .into_iter()
        .chain(credentials)
        .filter_map(|(key, value)| Some((key, value?)))
        .collect())
}

/// Fails if credentials are set that the client would ignore, since it would then silently use the
/// identity of the machine that it runs on.
fn check_credentials(builder: &MicrosoftAzureBuilder) -> Result<(), String> {
    let has = |key| builder.get_config_value(&key).is_some();
    let has_application = has(Key::ClientId) && has(Key::AuthorityId);
    let has_proof = has(Key::ClientSecret) || has(Key::FederatedTokenFile);
    if [Key::AccessKey, Key::SasKey, Key::Token].into_iter().any(has)
        || (has_application && has_proof)
    {
        return Ok(());
    }
    let proofs =
        ["AZURE_CLIENT_SECRET", "AZURE_STORAGE_CLIENT_SECRET", "AZURE_FEDERATED_TOKEN_FILE"];
    refuse_unusable(&proofs, "set `AZURE_CLIENT_ID` and `AZURE_TENANT_ID` too")?;
    let others = ["AZURE_CLIENT_CERTIFICATE_PATH", "AZURE_USERNAME", "AZURE_PASSWORD"];
    refuse_unusable(
        &others,
        "set `AZURE_CLIENT_SECRET`, `AZURE_STORAGE_KEY` or `AZURE_STORAGE_SAS_TOKEN`",
    )
}

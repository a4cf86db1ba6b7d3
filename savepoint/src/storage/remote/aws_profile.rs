//! A profile in `~/.aws/config` and `~/.aws/credentials`.

use std::collections::HashMap;
use std::path::PathBuf;
use std::{env, fs, io};

use super::variable;

/// The advice to print for credentials that only AWS's own tools can resolve.
pub(super) const EXPORT: &str =
    "run `eval \"$(aws configure export-credentials --format env)\"` first";

/// Settings that make a profile get its keys indirectly, which is not supported.
const INDIRECT: [&str; 9] = [
    "role_arn",
    "source_profile",
    "credential_source",
    "credential_process",
    "web_identity_token_file",
    "sso_session",
    "sso_start_url",
    "sso_account_id",
    "login_session",
];

pub(super) struct Profile {
    name: String,
    settings: HashMap<String, String>,
    /// The error message if a profile file exists, or was named explicitly, but could not be read.
    unreadable: Option<String>,
}

impl Profile {
    /// Loads the profile that `AWS_PROFILE` names, or else the default one, which need not exist.
    pub(super) fn load() -> Result<Self, String> {
        let named = variable("AWS_PROFILE").or_else(|| variable("AWS_DEFAULT_PROFILE"));
        let mut profile = Self {
            name: named.clone().unwrap_or("default".into()),
            settings: HashMap::new(),
            unreadable: None,
        };
        for (name, file) in
            [("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials")]
        {
            let given = variable(name).map(PathBuf::from);
            let usual = || Some(env::home_dir()?.join(".aws").join(file));
            let Some(path) = given.clone().or_else(usual) else { continue };
            match fs::read_to_string(&path) {
                Ok(text) => profile.read(&text),
                Err(error) if error.kind() == io::ErrorKind::NotFound && given.is_none() => {}
                Err(error) => {
                    profile.unreadable = Some(format!(
                        "cannot read the AWS profiles in {}: {error}",
                        path.display()
                    ));
                }
            }
        }
        match named {
            Some(name) if profile.settings.is_empty() => {
                Err(format!("there is no AWS profile `{name}`"))
            }
            _ => Ok(profile),
        }
    }

    pub(super) fn get(&self, setting: &str) -> Option<&str> {
        self.settings.get(setting).map(String::as_str)
    }

    /// Fails if the profile's keys are indirect, incomplete or unreadable. Otherwise the client
    /// would silently fall back to another identity.
    pub(super) fn check_credentials(&self) -> Result<(), String> {
        let name = &self.name;
        if let Some(setting) = INDIRECT.iter().find(|setting| self.get(setting).is_some()) {
            return Err(format!(
                "the AWS profile `{name}` gets its keys through `{setting}`; {EXPORT}"
            ));
        }
        let keys = ["aws_access_key_id", "aws_secret_access_key"];
        let has_some = keys.iter().chain(&["aws_session_token"]).any(|key| self.get(key).is_some());
        match (keys.iter().find(|key| self.get(key).is_none()), &self.unreadable) {
            (Some(missing), _) if has_some => {
                Err(format!("the AWS profile `{name}` lacks `{missing}`"))
            }
            (Some(_), Some(reason)) => Err(reason.clone()),
            _ => Ok(()),
        }
    }

    fn read(&mut self, text: &str) {
        let mut is_ours = false;
        // Lines that are indented below a setting with no value belong to that setting.
        let mut is_in_group = false;
        for line in text.lines() {
            if let Some((section, _)) =
                line.trim().strip_prefix('[').and_then(|rest| rest.split_once(']'))
            {
                is_ours = section.strip_prefix("profile ").unwrap_or(section).trim() == self.name;
                is_in_group = false;
            } else if let Some((setting, value)) = line.split_once('=')
                && is_ours
                && !(is_in_group && line.starts_with([' ', '\t']))
            {
                is_in_group = value.trim().is_empty();
                self.settings.insert(setting.trim().to_ascii_lowercase(), value.trim().into());
            }
        }
    }
}

//! URIs as Flink writes them: not percent-encoded, and with any number of slashes after `file:`.

use std::fmt;

/// A URI or a bare path in normal form, so that two spellings of one place are equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Uri<'a> {
    /// The scheme in lower case, or `file` for a bare path.
    pub scheme: String,
    /// The bucket or host, if any.
    pub authority: &'a str,
    pub segments: Vec<&'a str>,
}

impl<'a> Uri<'a> {
    pub fn parse(text: &'a str) -> Self {
        let (scheme, rest) = split_scheme(text).unwrap_or(("file", text));
        let (authority, path) = match rest.strip_prefix("//") {
            Some(rest) => rest.split_once('/').unwrap_or((rest, "")),
            None => ("", rest),
        };
        let mut scheme = scheme.to_ascii_lowercase();
        // These schemes only choose between Flink's two S3 clients.
        if scheme == "s3a" || scheme == "s3p" {
            scheme = "s3".into();
        }
        let segments = path.split('/').filter(|segment| !matches!(*segment, "" | ".")).collect();
        Self { scheme, authority, segments }
    }

    /// The folder that the first `len` segments name.
    pub fn ancestor(&self, len: usize) -> Self {
        let segments = self.segments.iter().copied().take(len).collect();
        Self { scheme: self.scheme.clone(), authority: self.authority, segments }
    }

    /// The segments below `folder`, if this URI is inside it.
    pub fn below(&self, folder: &Uri<'_>) -> Option<&[&'a str]> {
        let same_store = self.scheme == folder.scheme && self.authority == folder.authority;
        let (start, rest) = self.segments.split_at_checked(folder.segments.len())?;
        (same_store && start == folder.segments).then_some(rest)
    }
}

impl fmt::Display for Uri<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.scheme, self.authority)?;
        self.segments.iter().try_for_each(|segment| write!(f, "/{segment}"))
    }
}

/// Splits `text` into its scheme and what follows the colon. Returns `None` for a bare path.
pub(super) fn split_scheme(text: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = text.split_once(':')?;
    let is_word = scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    // A single letter is a Windows drive.
    (is_word && scheme.len() > 1 && rest.starts_with('/')).then_some((scheme, rest))
}

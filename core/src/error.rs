//! The one error type.

use std::fmt::{self, Display};
use std::io;

use crate::setting::Setting;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The error type of code that is plugged into typeloom. Any error converts to it with `?`.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// What went wrong, in which field, and at which byte.
///
/// The message says what to do about it. Match on [`kind`](Self::kind), not on the text.
///
/// ```
/// let serializer = typeloom::ExecutionConfig::new().create_serializer::<(i8, i32)>()?;
/// let error = serializer.deserialize(&[1, 0, 0]).unwrap_err();
/// assert_eq!(error.kind(), typeloom::ErrorKind::UnexpectedEnd);
/// assert_eq!((error.path(), error.offset()), ("f1", Some(1)));
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    path: String,
    offset: Option<u64>,
    /// For [`ErrorKind::UnexpectedEnd`], the least number of bytes that are missing.
    missing: usize,
    /// A step has failed, and the interpreter has yet to find out why.
    is_declined: bool,
    is_unknown_subclass: bool,
    limit: Option<Limit>,
    /// The position in `message` where the advice starts, so that `with_remedy` can replace it.
    remedy_at: Option<usize>,
    source: Option<BoxError>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input ends inside a record.
    UnexpectedEnd,
    /// Bytes are left over after the record.
    TrailingBytes,
    /// The bytes are not a record of this type.
    InvalidData,
    /// The input has a null where the type has no `Option`.
    UnexpectedNull,
    /// A Java string holds half of a surrogate pair, which a Rust string cannot.
    LoneSurrogate,
    /// A record is deeper or larger than the config allows.
    LimitExceeded,
    /// A value does not fit its type or cannot be written.
    InvalidValue,
    /// A descriptor, or the text of one, is malformed or incomplete.
    InvalidType,
    /// The config contradicts itself or lacks a registration.
    InvalidConfig,
    /// A part of the type needs the fallback, which the config disables.
    GenericTypesDisabled,
    /// A backend is needed whose Cargo feature is off.
    MissingFeature,
    /// The bytes need Kryo, or the type has no form in the target format.
    Unsupported,
    /// A snapshot is malformed, or from a later version.
    InvalidSnapshot,
    /// The type cannot read records that were written under the snapshot.
    Incompatible,
    /// A field expression names no field, or one that cannot be a key.
    InvalidKey,
    /// A sort buffer has no room for another record.
    BufferFull,
    /// The underlying reader or writer failed.
    Io,
}

/// A limit of the config that a record has exceeded. See [`Error::limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// `set_max_depth`.
    Depth,
    /// `set_max_record_bytes`.
    RecordBytes,
    /// `set_max_empty_elements`.
    EmptyElements,
    /// `set_max_dynamic_values`.
    DynamicValues,
}

impl Error {
    /// An error with no path and no offset yet.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.to_string(),
            path: String::new(),
            offset: None,
            missing: 0,
            is_declined: false,
            is_unknown_subclass: false,
            limit: None,
            remedy_at: None,
            source: None,
        }))
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The path from the record to the part at fault, such as `items[2].sku`. Empty for the record
    /// itself.
    pub fn path(&self) -> &str {
        &self.0.path
    }

    /// Where the part at fault starts, counted from the start of the record or of the stream.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The message without the path and the offset.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The limit that was exceeded, if the config can raise it.
    pub fn limit(&self) -> Option<Limit> {
        self.0.limit
    }

    /// Whether the record names a subclass that its type does not list. In that case the record's
    /// bytes may well be valid.
    pub fn is_unknown_subclass(&self) -> bool {
        self.0.is_unknown_subclass
    }

    /// Appends advice to the message. It replaces any earlier advice, such as the advice on a limit
    /// or a lone surrogate.
    #[cold]
    #[must_use]
    pub fn with_remedy(mut self, remedy: impl Display) -> Self {
        let problem_len = *self.0.remedy_at.get_or_insert(self.0.message.len());
        self.0.message = format!("{}; {remedy}", &self.0.message[..problem_len]);
        self
    }
}

/// For backends and other code that reports errors as typeloom does. The path is built as the error
/// propagates out of each value, so it costs nothing until something fails.
impl Error {
    /// An error of the kind [`ErrorKind::InvalidData`].
    #[cold]
    pub fn invalid_data(message: impl Display) -> Self {
        Self::new(ErrorKind::InvalidData, message)
    }

    /// An error of the kind [`ErrorKind::InvalidValue`].
    #[cold]
    pub fn invalid_value(message: impl Display) -> Self {
        Self::new(ErrorKind::InvalidValue, message)
    }

    /// An error of the kind [`ErrorKind::InvalidType`].
    #[cold]
    pub fn invalid_type(message: impl Display) -> Self {
        Self::new(ErrorKind::InvalidType, message)
    }

    /// Wraps the failure of the library or serializer that is named `who`. If `source` is an
    /// [`Error`] already, it is returned unchanged.
    #[cold]
    pub fn caused_by(kind: ErrorKind, who: &str, source: impl Into<BoxError>) -> Self {
        match source.into().downcast::<Error>() {
            Ok(ours) => *ours,
            Err(source) => {
                let mut error = Self::new(kind, format_args!("{who}: {source}"));
                error.0.source = Some(source);
                error
            }
        }
    }

    /// Puts a field's name in front of the path.
    #[cold]
    pub fn in_field(mut self, name: &str) -> Self {
        self.0.path = join_path(name, &self.0.path);
        self
    }

    /// Puts an element's index in front of the path.
    #[cold]
    pub fn in_element(self, index: usize) -> Self {
        self.in_field(&format!("[{index}]"))
    }

    /// Sets the offset, unless an inner part has already set it.
    #[cold]
    pub fn at(mut self, offset: usize) -> Self {
        self.0.offset.get_or_insert(offset as u64);
        self
    }

    /// Replaces the offset, for example when it refers to a buffer that the caller never saw.
    #[cold]
    pub fn with_offset(mut self, offset: Option<u64>) -> Self {
        self.0.offset = offset;
        self
    }

    /// Turns an offset within a record into one within the stream.
    #[cold]
    pub fn after(self, record_start: u64) -> Self {
        let within_record = self.0.offset.unwrap_or(0);
        self.with_offset(Some(record_start + within_record))
    }

    /// Adds "did you mean" to the message, if one of `known` is close to `typo`.
    #[cold]
    pub fn with_suggestion<'a>(
        mut self,
        typo: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let typo = typo.chars().take(64).collect::<String>().to_lowercase();
        let distance = |name: &str| strsim::osa_distance(&typo, &name.to_lowercase());
        let nearest = known.into_iter().min_by_key(|name| distance(name));
        if let Some(name) = nearest.filter(|name| distance(name) <= typo.len().div_ceil(3)) {
            self.0.message += &format!("; did you mean `{name}`?");
        }
        self
    }
}

impl Error {
    #[cold]
    pub(crate) fn unexpected_end(missing: usize) -> Self {
        let message = format!("the input ends inside a record, at least {missing} bytes short");
        let mut error = Self::new(ErrorKind::UnexpectedEnd, message);
        error.0.missing = missing;
        error
    }

    /// Adds `bytes` to the number of missing bytes of an [`ErrorKind::UnexpectedEnd`] error. A
    /// stream reader then waits for all of them before it tries again. Any other error is returned
    /// unchanged.
    #[cold]
    #[must_use]
    pub fn lacking_more(mut self, bytes: usize) -> Self {
        if self.kind() == ErrorKind::UnexpectedEnd {
            self.0.missing = self.0.missing.saturating_add(bytes);
        }
        self
    }

    /// Turns this into the error for a record that exceeds `limit`, keeping the path and the
    /// offset.
    #[cold]
    pub(crate) fn past_limit(self, limit: Limit, problem: &str) -> Self {
        let setter = match limit {
            Limit::Depth => Setting::MAX_DEPTH,
            Limit::RecordBytes => Setting::MAX_RECORD_BYTES,
            Limit::EmptyElements => Setting::MAX_EMPTY_ELEMENTS,
            Limit::DynamicValues => Setting::MAX_DYNAMIC_VALUES,
        };
        let mut error = self.restated(ErrorKind::LimitExceeded, problem);
        error.0.limit = Some(limit);
        error.with_remedy(format_args!("if that is intended, raise it with `{setter}`"))
    }

    /// Puts an entry's index and its `side`, "key" or "value", in front of the path.
    #[cold]
    pub(crate) fn in_entry(self, index: usize, side: &str) -> Self {
        self.in_field(side).in_element(index)
    }

    /// Replaces the kind and the message, keeping the path and the offset.
    #[cold]
    pub(crate) fn restated(mut self, kind: ErrorKind, message: impl Display) -> Self {
        self.0.kind = kind;
        self.0.message = message.to_string();
        self.0.remedy_at = None;
        self
    }

    pub(crate) fn missing_bytes(&self) -> usize {
        self.0.missing
    }

    /// The placeholder error that carries a step's failure through the code of a `Sink` or an
    /// `Output`. No user sees it.
    #[cold]
    #[inline(never)]
    pub(crate) fn declined() -> Self {
        let mut error = Self::new(ErrorKind::InvalidData, "the record has to be interpreted");
        error.0.is_declined = true;
        error
    }

    #[cold]
    pub(crate) fn of_unknown_subclass(mut self, is_named: bool) -> Self {
        self.0.is_unknown_subclass = is_named;
        self
    }

    pub(crate) fn is_declined(&self) -> bool {
        self.0.is_declined
    }
}

pub(crate) trait OrDeclined<T> {
    /// Turns the failure of a step into [`Error::declined`].
    fn or_declined(self) -> Result<T>;
}

impl<T> OrDeclined<T> for Option<T> {
    #[inline(always)]
    fn or_declined(self) -> Result<T> {
        self.ok_or_else(Error::declined)
    }
}

/// Joins two parts of a path such as `items[].sku`. An index takes no dot.
pub fn join_path(outer: &str, inner: &str) -> String {
    let bare = outer.is_empty() || inner.is_empty() || inner.starts_with('[');
    [outer, if bare { "" } else { "." }, inner].concat()
}

/// Replaces the control characters in one line of a report, so that a name from a snapshot cannot
/// fake another line or control the terminal.
pub(crate) fn printable(line: &str) -> String {
    line.replace(char::is_control, "\u{fffd}")
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LONGEST_PATH: usize = 160;
        let Details { path, message, offset, .. } = &*self.0;
        let path = match path.char_indices().nth(LONGEST_PATH) {
            Some((cut, _)) => &format!("{}...", &path[..cut]),
            None => path,
        };
        match (path.as_str(), offset) {
            ("", None) => f.write_str(message),
            ("", Some(offset)) => write!(f, "at byte {offset}: {message}"),
            (_, None) => write!(f, "at `{path}`: {message}"),
            (_, Some(offset)) => write!(f, "at `{path}`, byte {offset}: {message}"),
        }
    }
}

// `fn main() -> Result` and `unwrap` print this form, so it has to read well too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Error>() {
            Ok(ours) => ours,
            Err(error) => Self::caused_by(ErrorKind::Io, "I/O failed", error),
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let cause = error.0.source.as_ref().and_then(|source| source.downcast_ref::<io::Error>());
        let kind = match error.kind() {
            ErrorKind::Io => cause.map_or(io::ErrorKind::Other, io::Error::kind),
            ErrorKind::UnexpectedEnd => io::ErrorKind::UnexpectedEof,
            _ => io::ErrorKind::InvalidData,
        };
        io::Error::new(kind, error)
    }
}

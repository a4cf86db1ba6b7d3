//! The strings and URLs of other crates.

#[cfg(feature = "smol_str")]
crate::rust::typed::strings::strings!(smol_str::SmolStr);

#[cfg(feature = "compact_str")]
crate::rust::typed::strings::strings!(compact_str::CompactString);

#[cfg(feature = "url")]
mod url_types {
    use std::borrow::Cow;

    use crate::error::Result;
    use crate::rust::typed::conversions::unreadable;
    use crate::rust::typed::strings::{AsText, text_type_info};

    impl AsText for url::Url {
        #[inline]
        fn held_text(&self) -> Option<&str> {
            Some(self.as_str())
        }

        fn from_text(text: Cow<'_, str>) -> Result<Self> {
            text.parse().map_err(unreadable::<Self>)
        }
    }

    text_type_info!(url::Url);
}

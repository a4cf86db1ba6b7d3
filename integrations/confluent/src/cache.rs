//! A reader's cache of decoders, one for each schema id that it has seen.

use std::fmt;
use std::sync::Arc;

use crate::{Error, Registry, Result, Schema, SchemaId};

/// Builds a decoder from a schema, or returns the reason why the schema is unusable.
type Prepare<D> = dyn Fn(Schema) -> Result<D, String> + Send + Sync;

#[derive(Clone)]
pub(crate) struct SchemaCache<D> {
    registry: Arc<dyn Registry + Send + Sync>,
    prepare: Arc<Prepare<D>>,
    /// Sorted by id. Unusable schemas are cached too, or each of their messages would cost a
    /// request.
    entries: Vec<(SchemaId, Result<D, String>)>,
    /// The index of the entry that was used last, since most messages have the id of the one before.
    latest: usize,
}

impl<D> SchemaCache<D> {
    pub(crate) fn new(
        registry: impl Registry + Send + Sync + 'static,
        prepare: impl Fn(Schema) -> Result<D, String> + Send + Sync + 'static,
    ) -> Self {
        Self {
            registry: Arc::new(registry),
            prepare: Arc::new(prepare),
            entries: Vec::new(),
            latest: 0,
        }
    }

    #[inline]
    pub(crate) fn get(&mut self, id: SchemaId) -> Result<&mut D> {
        if self.entries.get(self.latest).is_none_or(|(latest, _)| *latest != id) {
            self.select(id)?;
        }
        let (_, decoder) = &mut self.entries[self.latest];
        decoder.as_mut().map_err(|reason| Error::UnusableSchema(id, reason.clone()))
    }

    pub(crate) fn insert(&mut self, id: SchemaId, schema: Schema) {
        let entry = (id, (self.prepare)(schema));
        self.latest = match self.search(id) {
            Ok(index) => {
                self.entries[index] = entry;
                index
            }
            Err(index) => {
                self.entries.insert(index, entry);
                index
            }
        };
    }

    /// Fetches with `client` the schema whose id is at the start of `framed`, unless it is cached.
    #[cfg(feature = "async-client")]
    pub(crate) async fn load(&mut self, client: &crate::AsyncClient, framed: &[u8]) -> Result<()> {
        let id = SchemaId::of(framed)?;
        if self.search(id).is_err() {
            self.insert(id, client.schema(id).await?);
        }
        Ok(())
    }

    /// Points `latest` at the entry for `id`, and fetches the schema if it is not cached.
    #[inline(never)]
    fn select(&mut self, id: SchemaId) -> Result<()> {
        match self.search(id) {
            Ok(index) => self.latest = index,
            Err(_) => self.insert(id, self.registry.schema(id)?),
        }
        Ok(())
    }

    #[inline]
    fn search(&self, id: SchemaId) -> Result<usize, usize> {
        self.entries.binary_search_by(|(own, _)| own.cmp(&id))
    }
}

impl<D> fmt::Debug for SchemaCache<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.entries.iter().map(|(id, _)| id)).finish()
    }
}

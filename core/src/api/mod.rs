//! The types that users work with: serializers, keys, migrations and type hints.

// Each module imports only from those above it.

pub(crate) mod serializer;

pub(crate) mod keys;

pub(crate) mod migration;

pub(crate) mod hint;

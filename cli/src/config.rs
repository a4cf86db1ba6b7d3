//! The config that the options make.

use std::path::PathBuf;

use clap::ValueEnum;
use typeloom::ExecutionConfig;
use typeloom::kryo::Kryo;
use typeloom::protobuf::{self, Files};

use crate::args::{Args, KryoVersion};
use crate::failure::{Failure, Result};

impl Args {
    /// Builds the config from the options, with the given version of Kryo, if any.
    pub fn config(&self, kryo: Option<KryoVersion>) -> Result<ExecutionConfig> {
        self.config_with(kryo, &self.classes)
    }

    /// Like [`config`](Self::config), but with `classes` instead of those from `--classes`.
    pub fn config_with(
        &self,
        kryo: Option<KryoVersion>,
        classes: &[PathBuf],
    ) -> Result<ExecutionConfig> {
        let mut config = self.base.clone();
        // A snapshot that `state snapshot` has printed may name any serializer in state.
        typeloom_savepoint::register_serializers(&mut config);
        config.enable_avro_duration_tuples();
        if self.lossy {
            config.enable_lossy_strings();
        }
        if let Some(depth) = self.max_depth {
            config.set_max_depth(depth.into());
        }
        if let Some(bytes) = self.max_record_bytes {
            config.set_max_record_bytes(bytes);
        }
        if let Some(values) = self.max_values {
            config.set_max_dynamic_values(values);
        }
        if let Some(version) = kryo {
            let backend = self.backend(version, classes, &config)?;
            config.register_backend(backend);
        }
        Ok(config)
    }

    pub fn has_classes(&self) -> bool {
        !self.classes.is_empty()
    }

    /// The Kryo options of this run as arguments, to repeat them in a suggested command.
    pub fn options_of_kryo(&self) -> Vec<String> {
        let mut words = Vec::new();
        for path in &self.classes {
            words.extend(["--classes".into(), path.to_string_lossy().into_owned()]);
        }
        for [class, format] in self.kryo_layout.as_chunks().0 {
            words.extend(["--kryo-layout".into(), class.clone(), format.clone()]);
        }
        words.extend(self.without_scala.then(|| "--without-scala".into()));
        if let Some(version) = self.kryo.and_then(|version| version.to_possible_value()) {
            words.extend(["--kryo".into(), version.get_name().into()]);
        }
        words.extend(self.override_kryo.then(|| "--override-kryo".into()));
        words
    }

    fn backend(
        &self,
        version: KryoVersion,
        classes: &[PathBuf],
        config: &ExecutionConfig,
    ) -> Result<Kryo> {
        let mut kryo = match version {
            KryoVersion::Two if self.without_scala => Kryo::v2().without_scala(),
            KryoVersion::Two => Kryo::v2(),
            KryoVersion::Five => Kryo::v5(),
        };
        for [class, format] in self.kryo_layout.as_chunks().0 {
            kryo = kryo.with_layout(class, format.parse().map_err(Failure::usage)?);
        }
        if !self.protos.is_empty() {
            kryo =
                kryo.with_messages(protobuf::of_java_classes(Files::read(&self.protos)?, config)?);
        }
        classes
            .iter()
            .try_fold(kryo, Kryo::with_classes)
            .map_err(|error| Failure::data("--classes", error))
    }
}

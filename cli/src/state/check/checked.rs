//! The arguments of `state check`, together with the savepoints that it has opened.

use std::collections::HashMap;

use typeloom_savepoint::{Deploy, OperatorId, Savepoint, StateBackend};

use crate::args::Args;
use crate::args::check::{BackendArg, CheckArgs};

pub struct Checked<'a> {
    pub args: &'a Args,
    pub check: &'a CheckArgs,
    pub old: Savepoint,
    pub new: Option<Savepoint>,
    pub given_uids: HashMap<OperatorId, &'a str>,
}

impl Checked<'_> {
    pub fn deploy(&self) -> Deploy<'_> {
        let mut deploy = match &self.new {
            Some(new) => Deploy::new(&self.old, new),
            None => Deploy::of_same_job(&self.old),
        };
        if let Some(version) = self.check.flink {
            deploy = deploy.flink(version);
        }
        if let Some(backend) = self.check.backend {
            deploy = deploy.backend(match backend {
                BackendArg::Hashmap => StateBackend::HashMap,
                BackendArg::Rocksdb => StateBackend::RocksDb,
                BackendArg::Forst => StateBackend::ForSt,
            });
        }
        self.check.new_job.accepted().fold(deploy, Deploy::accept)
    }

    pub fn uid(&self, id: OperatorId) -> Option<&str> {
        let both = [&self.old].into_iter().chain(&self.new);
        let stored = both.filter_map(|savepoint| savepoint.operator_with_id(id)?.uid());
        // A job can set an id independently of the uid, so require that the uid hashes to it.
        stored.chain(self.given_uids.get(&id).copied()).find(|uid| OperatorId::of_uid(uid) == id)
    }

    pub fn label(&self, id: OperatorId) -> String {
        self.uid(id).map_or_else(|| id.to_string(), str::to_owned)
    }
}

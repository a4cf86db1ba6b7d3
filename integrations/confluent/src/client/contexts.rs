//! A registry's contexts. Each has its own subjects, and numbers its schemas from 1.
//!
//! A subject outside the default context is written `:.context:subject`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Returns the context that a subject names, such as `.staging`, or `None` for the default context.
pub(super) fn context_of(subject: &str) -> Option<&str> {
    let rest = subject.strip_prefix(':').filter(|rest| rest.starts_with('.'))?;
    let context = rest.split_once(':').map_or(rest, |(context, _)| context);
    (context != ".").then_some(context)
}

/// Qualifies the subject of a reference. If it names no context, it inherits the context of
/// `parent`, the subject of the referring schema.
pub(super) fn qualified(subject: &str, parent: Option<&str>) -> String {
    match parent.and_then(context_of) {
        Some(context) if !subject.starts_with(":.") => format!(":{context}:{subject}"),
        _ => subject.to_owned(),
    }
}

/// The ids that `register` and `latest` have returned, each with one subject for every context that
/// it came from.
#[derive(Clone, Default)]
pub(super) struct IssuedIds(Arc<Mutex<HashMap<u32, Vec<String>>>>);

impl IssuedIds {
    pub(super) fn add(&self, id: u32, subject: &str) {
        let mut issued = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let subjects = issued.entry(id).or_default();
        if subjects.iter().all(|known| context_of(known) != context_of(subject)) {
            subjects.push(subject.to_owned());
        }
    }

    pub(super) fn subjects(&self, id: u32) -> Vec<String> {
        let issued = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        issued.get(&id).cloned().unwrap_or_default()
    }
}

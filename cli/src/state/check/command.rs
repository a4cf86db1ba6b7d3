//! Builds the `rewrite` command that fixes findings. It is printed only if its dry run passes.

use std::collections::HashSet;
use std::path::Path;

use typeloom_savepoint::{Doubt, Finding, Fix};

use super::checked::Checked;
use crate::failure::Failure;
use crate::state::rewrite;

const LIKE: &str = "--like";

/// The options of a rewrite, each with its values.
pub struct RewriteOptions<'a> {
    checked: &'a Checked<'a>,
    options: Vec<Vec<String>>,
    added: HashSet<Vec<String>>,
    /// Whether any fix applies. Some need no option, just a rewrite to a canonical savepoint.
    is_needed: bool,
    /// Whether some value is a placeholder, such as `JAR`, which only the user can fill in.
    has_blanks: bool,
}

impl<'a> RewriteOptions<'a> {
    pub fn of<'f>(
        checked: &'a Checked<'a>,
        findings: impl IntoIterator<Item = &'f Finding>,
    ) -> Self {
        let mut edits = Self {
            checked,
            options: Vec::new(),
            added: HashSet::new(),
            is_needed: false,
            has_blanks: false,
        };
        for finding in findings {
            finding.fixes.iter().for_each(|fix| edits.add_fix(finding, fix));
        }
        edits
    }

    pub fn converts(&self) -> bool {
        self.options.iter().any(|option| option[0] == LIKE)
    }

    /// Returns the runnable command, or else a hint (maybe empty) to append to the remedy.
    pub fn command(&self) -> Result<String, String> {
        if !self.is_needed {
            return Err(String::new());
        } else if self.has_blanks {
            return Err(format!(". That is a rewrite with `{}`", line(&self.options.concat())));
        }
        let Checked { args, check, old, new, .. } = self.checked;
        let mut words = vec![text(&check.old), "OUT".into()];
        for [from, to] in check.map_path.as_chunks().0 {
            words.extend(["--map-path".into(), from.clone(), to.clone()]);
        }
        words.extend(self.options.concat());
        if self.converts() {
            for (option, plan) in [("--plan", &check.plan), ("--new-plan", &check.new_job.new_plan)]
            {
                words.extend(plan.iter().flat_map(|path| [option.into(), text(path)]));
            }
            let jars = check.new_job.new_classes.iter().map(|path| ("--new-classes", text(path)));
            // Never pass on `--accept sql`: matching columns by position must be a separate choice.
            let accepted = check
                .new_job
                .accepted()
                .filter(|&doubt| doubt == Doubt::Kryo)
                .map(|doubt| ("--accept", doubt.name().into()));
            words.extend(jars.chain(accepted).flat_map(|(option, value)| [option.into(), value]));
        }
        if let Err(Failure::Data(why) | Failure::Usage(why)) =
            rewrite::rehearse(args, &words, old, new.as_ref())
        {
            let why = Vec::from_iter(why.lines().map(str::trim)).join(": ");
            return Err(format!(". As it is, a rewrite of the savepoint fails: {why}"));
        }
        words.extend(args.options_of_kryo());
        Ok(format!("typeloom state rewrite {}", line(&words)))
    }

    fn add_fix(&mut self, finding: &Finding, fix: &Fix) {
        let checked = self.checked;
        let operator = &*finding.operator.map(|id| checked.label(id)).unwrap_or_default();
        let state = finding.state.as_deref();
        self.is_needed = true;
        match (fix, state) {
            (&Fix::MoveTo(id), _) => match checked.uid(id) {
                Some(uid) => self.add(["--rename-uid", operator, uid]),
                None => self.add(["--move-to-id", operator, &id.to_string()]),
            },
            (Fix::DropState | Fix::DropStateless, Some(state)) => {
                self.add(["--drop-state", operator, state])
            }
            (Fix::DropOperator | Fix::DropStateless, _) => self.add(["--drop-operator", operator]),
            (Fix::RenameState(to), Some(state)) => {
                self.add(["--rename-state", operator, state, to])
            }
            (Fix::MaxParallelism(max), _) => self.add(["--max-parallelism", &max.to_string()]),
            (Fix::Like, _) => self.add_like(),
            (Fix::LikeWithClasses, _) => {
                self.add_like();
                if !checked.args.has_classes() {
                    self.add_blank(["--classes", "JAR"]);
                }
            }
            (Fix::LikeExpiring, Some(state)) => {
                self.add_like();
                self.add_blank(["--expire-before", operator, state, "TIME"]);
            }
            (Fix::MapColumns, Some(state)) => {
                self.add_like();
                self.add_blank(["--map-columns", operator, state, "LIST"]);
            }
            (Fix::RenameClass(from, to), _) => self.add(["--rename-class", from, to]),
            (Fix::RenameField(from, to), _) => self.add(["--rename-field", from, to]),
            (Fix::RenameSomeField, _) => self.add_blank(["--rename-field", "FROM", "TO"]),
            _ => {}
        }
    }

    fn add_like(&mut self) {
        match &self.checked.check.new {
            Some(path) => self.add([LIKE, &text(path)]),
            None => self.add_blank([LIKE, "NEW"]),
        }
    }

    fn add_blank<const N: usize>(&mut self, option: [&str; N]) {
        self.has_blanks = true;
        self.add(option);
    }

    fn add<const N: usize>(&mut self, option: [&str; N]) {
        let option = option.map(str::to_owned).to_vec();
        if self.added.insert(option.clone()) {
            self.options.push(option);
        }
    }
}

fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

fn line(words: &[String]) -> String {
    Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ")
}

/// Quotes a word for a POSIX shell. It may come from a file, so it must never run as code.
fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:=@+,".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

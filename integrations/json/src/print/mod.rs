//! Records to JSON.

mod append;
mod forms;
mod labels;
mod leaves;
mod objects;
mod typed;
mod untyped;

use std::fmt;

use typeloom::backend::Input;
use typeloom::descriptor::Id;
use typeloom::{ExecutionConfig, Result, Snapshot, TypeInformation, Value};

use forms::{FormPlanner, PrintContext, PrintForm};
use labels::Labels;
use leaves::Surrogates;
use objects::Objects;

/// Turns the records of one snapshot into JSON.
///
/// ```
/// use typeloom::{ExecutionConfig, Snapshot};
/// use typeloom_json::Printer;
///
/// let config = ExecutionConfig::new();
/// let snapshot = Snapshot::from_type_text("List<Short>", &config)?;
/// let printer = Printer::new(&snapshot, &config)?;
/// let serializer = snapshot.create_serializer(&config)?;
/// let mut json = Vec::new();
/// serializer.read_with(&mut &[0, 0, 0, 1, 0, 7][..], |record| printer.print(record, &mut json))?;
/// assert_eq!(json, b"[7]");
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Printer {
    info: TypeInformation,
    /// The context of each node, indexed by its id.
    places: Vec<PrintContext>,
    forms: Vec<PrintForm>,
    labels: Labels,
    surrogates: Surrogates,
    /// Whether the values come from Java, where `Void` is null. In Rust, `()` is a value.
    is_java: bool,
}

impl Printer {
    /// Creates a printer for the records of `snapshot`. `config` provides the backends, and says
    /// whether a lone surrogate is replaced.
    ///
    /// # Errors
    ///
    /// A backend rejects its part of the type.
    pub fn new(snapshot: &Snapshot, config: &ExecutionConfig) -> Result<Self> {
        Self::of_type(snapshot.type_information(), snapshot.allows_nulls_anywhere(), config)
    }

    /// Creates a printer from a descriptor instead of a snapshot. `is_java` says whether Flink
    /// wrote the records.
    ///
    /// # Errors
    ///
    /// A backend rejects its part of the type.
    pub fn of_type(
        info: &TypeInformation,
        is_java: bool,
        config: &ExecutionConfig,
    ) -> Result<Self> {
        let info = config.describe(info)?;
        let printer = Self {
            labels: Labels::new(&info),
            info,
            places: Vec::new(),
            forms: Vec::new(),
            surrogates: if config.has_lossy_strings() {
                Surrogates::Replace
            } else {
                Surrogates::Refuse
            },
            is_java,
        };
        Ok(printer.planned(false))
    }

    /// Prints a Row as an object with a member for each column. Unless the Row is an insert,
    /// `$kind` comes first.
    #[must_use]
    pub fn with_rows_as_objects(self) -> Self {
        self.planned(true)
    }

    /// Prints a char that is a lone surrogate as a `\u` escape, which some parsers reject.
    #[must_use]
    pub fn with_escaped_surrogates(self) -> Self {
        Self { surrogates: Surrogates::Escape, ..self }
    }

    /// The type of the values, as [`ExecutionConfig::describe`] returns it.
    pub fn type_information(&self) -> &TypeInformation {
        &self.info
    }

    /// Appends the JSON of a record or of a `&Value`, with no line break.
    ///
    /// # Errors
    ///
    /// The record is faulty, or contains a lone surrogate. `out` is then unchanged.
    #[inline]
    pub fn print(&self, input: impl Input, out: &mut Vec<u8>) -> Result<()> {
        self.print_part(self.info.graph().1, input, out)
    }

    /// Appends the JSON of a value of the node `id` in [the printer's
    /// type](Self::type_information).
    ///
    /// # Errors
    ///
    /// As for [`print`](Self::print).
    ///
    /// # Panics
    ///
    /// The type has no such node.
    #[inline]
    pub fn print_part(&self, id: Id, input: impl Input, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.print_at(self.places[id], input, out).inspect_err(|_| out.truncate(start))
    }

    /// Appends the JSON of a value from inside a Kryo part. Such a value has no node in the type.
    ///
    /// # Errors
    ///
    /// As for [`print`](Self::print).
    pub fn print_inside_kryo(&self, value: &Value, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.objects(true).print(value, out).inspect_err(|_| out.truncate(start))
    }

    fn objects(&self, names_classes: bool) -> Objects {
        Objects { surrogates: self.surrogates, names_classes }
    }

    fn planned(mut self, rows_are_objects: bool) -> Self {
        let (graph, _) = self.info.graph();
        let planner = FormPlanner::new(graph, self.is_java, rows_are_objects);
        self.places = graph.ids().map(|id| planner.place(id)).collect();
        self.forms = graph.ids().map(|id| planner.form(id)).collect();
        self
    }
}

impl fmt::Debug for Printer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Printer<{:#}>", self.info)
    }
}

//! Parses the name of a SQL operator. Flink 1.x stores no operator names.

/// The start of the marker that a rewrite appends to the name of an operator that it has converted
/// to another plan.
const CONVERTED: &str = " (converted from plan ";

/// A name such as `GroupAggregate[4]`, or with `table.exec.simplify-operator-name-enabled` switched
/// off, `GroupAggregate(groupBy=[cust], select=[cust, SUM(qty) AS items])`.
#[derive(Clone, Copy)]
pub(crate) struct OperatorName<'a> {
    /// The name without any conversion marker.
    pub text: &'a str,
    /// The fingerprints of the plans that the operator was converted from and to.
    pub conversion: Option<(&'a str, &'a str)>,
}

impl<'a> OperatorName<'a> {
    pub fn new(name: &'a str) -> Self {
        let marked = name.strip_suffix(')').and_then(|name| name.rsplit_once(CONVERTED));
        match marked {
            Some((text, plans)) => Self { text, conversion: plans.split_once(" to ") },
            None => Self { text: name, conversion: None },
        }
    }

    pub fn marked_as_converted(self, from: &str, to: &str) -> String {
        format!("{}{CONVERTED}{from} to {to})", self.text)
    }

    /// Returns the name without its node id, for an operator whose state has moved to another node.
    /// `None` if the name has no node id.
    pub fn without_node_id(self) -> Option<String> {
        self.node_id().map(|_| self.kind().to_owned())
    }

    /// Returns the start of the name, such as `GroupAggregate`.
    pub fn kind(self) -> &'a str {
        self.text.split(['[', '(']).next().unwrap_or_default()
    }

    /// Returns the kind of the operator's node. This differs from `kind` for a materializer, which
    /// is the second operator of its node and has its own name.
    pub fn node_kind(self) -> &'a str {
        match self.kind() {
            "SinkMaterializer" => "Sink",
            "LookupJoinMaterialize" => "LookupJoin",
            kind => kind,
        }
    }

    /// Returns the node id in a short name such as `GroupAggregate[4]`, or `None` for any other
    /// name.
    pub fn node_id(self) -> Option<i64> {
        self.text[self.kind().len()..].strip_prefix('[')?.strip_suffix(']')?.parse().ok()
    }

    /// Returns the name if it is in the long form, which is the description of the operator's node.
    pub fn description(self) -> Option<&'a str> {
        let is_long = self.text[self.kind().len()..].starts_with('(') && self.text.contains("=[");
        is_long.then_some(self.text)
    }

    /// Whether `self` and `old` are both long names of aggregates, with the same calls in a
    /// different order.
    pub fn swaps_aggregates_of(self, old: Self) -> bool {
        let (Some(mut old), Some(mut new)) = (old.aggregates(), self.aggregates()) else {
            return false;
        };
        let differs = old != new;
        old.sort_unstable();
        new.sort_unstable();
        differs && old == new
    }

    /// The calls in `select=[..]`, without their aliases.
    fn aggregates(self) -> Option<Vec<&'a str>> {
        let description = self.description().filter(|_| self.kind().ends_with("Aggregate"))?;
        let (_, list) = description.split_once("select=[")?;
        let mut depth = 0_i64;
        let is_separator = |c| {
            depth += i64::from(c == '(') - i64::from(c == ')');
            c == ',' && depth == 0
        };
        let items = list.strip_suffix("])")?.split(is_separator);
        let calls =
            items.map(|item| item.rsplit_once(" AS ").map_or(item, |(call, _)| call).trim());
        Some(calls.filter(|call| call.contains('(')).collect())
    }
}

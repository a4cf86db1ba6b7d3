//! The source of random Java classes for Kryo. `RandomObjects.java` makes their instances.

use crate::random::{NAMES, Random};

const HEAD: &str = "package twins;
import java.math.*;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.*;
import org.apache.flink.api.java.typeutils.GenericTypeInfo;
import org.apache.flink.types.Row;
public class Model {
";

/// How deeply the type of a field nests.
const DEPTH: usize = 2;

const PRIMITIVES: &str = "boolean byte short char int long float double";
const COMMON: &str = "String String Integer Long Double Object Object Number BigDecimal UUID";
const RARE: &str = "Boolean Byte Short Character Float StringBuilder BigInteger AtomicBoolean \
    AtomicInteger AtomicLong BitSet Locale Currency java.net.URI java.util.regex.Pattern TimeZone \
    Date java.sql.Date java.sql.Time java.sql.Timestamp Instant Duration Period LocalDate \
    LocalTime LocalDateTime YearMonth ZoneId ZoneOffset OffsetDateTime ZonedDateTime DayOfWeek \
    TimeUnit Row List Map";
const COLLECTIONS: &str = "List List List Set Set Collection Queue Deque SortedSet ArrayList \
    LinkedList HashSet LinkedHashSet TreeSet PriorityQueue";
const MAPS: &str = "Map Map Map Map SortedMap ConcurrentMap HashMap LinkedHashMap TreeMap Tuple2";

/// Classes that refer to each other, and a type that has some of them.
pub struct Family {
    pub declarations: String,
    /// The statements that give the `TypeInformation`. They may change `config`.
    pub information: String,
}

/// Shows the source as it is.
impl std::fmt::Debug for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}\n{}", self.information, self.declarations)
    }
}

/// The classes of family N are nested in `twins.Model$FN`.
pub fn source(families: &[Family]) -> String {
    let family = |(index, Family { declarations, information }): (usize, &Family)| {
        format!(
            "public static Object type{index}(SerializerConfigImpl config) \
             {{ return F{index}.type(config); }}\n\
             public static class F{index} {{\n{declarations}\
             static Object type(SerializerConfigImpl config) {{ {information} }} }}\n"
        )
    };
    format!("{HEAD}{}}}", families.iter().enumerate().map(family).collect::<String>())
}

/// Generates a random family. If `is_for_five`, it may include Java records, which need Kryo 5.
pub fn family(random: &mut Random, is_for_five: bool) -> Family {
    let mut writer = Writer { random, text: String::new(), classes: Vec::new(), enums: Vec::new() };
    writer.enumeration();
    for _ in 0..2 + writer.random.below(5) {
        match writer.random.below(12) {
            0 => writer.enumeration(),
            1 => writer.container(),
            2 if is_for_five => writer.record(),
            _ => writer.class(),
        }
    }
    writer.finish()
}

#[derive(Clone)]
struct Class {
    name: String,
    parameters: Vec<&'static str>,
    is_final: bool,
    is_container: bool,
}

struct Writer<'a> {
    random: &'a mut Random,
    text: String,
    classes: Vec<Class>,
    enums: Vec<String>,
}

impl Writer<'_> {
    /// Declares `Root`, which Kryo writes either as the whole record or as one of several Kryo
    /// fields of a POJO.
    fn finish(mut self) -> Family {
        let fields = self.fields(&[], 3);
        self.text += &format!("static class Root {{ {fields}}}\n");
        let mut information = String::new();
        for name in self.classes.iter().map(|class| &class.name).chain(&self.enums) {
            if self.random.one_in(5) {
                information += &format!("config.registerKryoType({name}.class); ");
            }
        }
        if self.random.one_in(3) {
            let element = self.reference(&[], 1);
            self.text += &format!(
                "public static class Holder {{ public Root a; public ArrayList<{element}> b; \
                 public Object c; public long last; }}\n"
            );
            information += "return Types.POJO(Holder.class);";
        } else {
            information += "return new GenericTypeInfo<>(Root.class);";
        }
        Family { declarations: self.text, information }
    }

    fn enumeration(&mut self) {
        let name = self.random.fresh_name("Enum");
        // Beyond 64 constants, an EnumSet is of another class.
        let count = self.random.pick(&[1, 2, 3, 3, 4, 4, 5, 130]);
        let has_bodies = count < 64 && self.random.one_in(2);
        let constants: Vec<_> = (0..count)
            .map(|index| {
                let body = if has_bodies && self.random.one_in(2) { " {}" } else { "" };
                format!("{}_{index}{body}", self.random.pick(&NAMES))
            })
            .collect();
        self.text += &format!("enum {name} {{ {} }}\n", constants.join(", "));
        self.enums.push(name);
    }

    fn class(&mut self) {
        let (class, head) = self.head("Class");
        let parents: Vec<_> =
            self.classes.iter().filter(|c| !c.is_final && !c.is_container).cloned().collect();
        let parent = if parents.is_empty() || self.random.one_in(2) {
            "Object".into()
        } else {
            let parent = self.random.pick(&parents);
            self.applied(&parent, |this| this.reference(&class.parameters, 0))
        };
        let modifier = self.random.pick(&["", "", "", "final", "final", "abstract"]);
        // From here on, a field may have the class itself.
        self.classes.push(Class { is_final: modifier == "final", ..class.clone() });
        let fields = self.fields(&class.parameters, 0);
        self.text += &format!("static {modifier} class {head} extends {parent} {{ {fields}}}\n");
    }

    fn record(&mut self) {
        let (class, head) = self.head("Record");
        let parts: Vec<_> = (self.names(0).iter())
            .map(|name| format!("{} {name}", self.any(&class.parameters)))
            .collect();
        self.text += &format!("record {head}({}) {{}}\n", parts.join(", "));
        self.classes.push(class);
    }

    fn container(&mut self) {
        let name = self.random.fresh_name("Container");
        let (parameters, rest) = match self.random.below(3) {
            0 => (vec![], format!(" extends ArrayList<{}>", self.reference(&[], 1))),
            1 => (vec!["T"], "<T> extends LinkedHashSet<T>".into()),
            _ => (vec!["K", "T"], "<K, T> extends HashMap<K, T>".into()),
        };
        let modifier = self.random.pick(&["", "final"]);
        self.text += &format!("static {modifier} class {name}{rest} {{ int dropped; }}\n");
        self.classes.push(Class {
            name,
            parameters,
            is_final: modifier == "final",
            is_container: true,
        });
    }

    /// A new class, and its name with its type parameters. Classes reuse the same parameter names.
    fn head(&mut self, stem: &str) -> (Class, String) {
        let name = self.random.fresh_name(stem);
        let choices: [&[_]; 8] = [&[], &[], &[], &["T"], &["T"], &["U"], &["U", "T"], &["N"]];
        let parameters = self.random.pick(&choices).to_vec();
        let head = match parameters[..] {
            [] => name.clone(),
            ["N"] => format!("{name}<N extends Number>"),
            _ => format!("{name}<{}>", parameters.join(", ")),
        };
        (Class { name, parameters, is_final: true, is_container: false }, head)
    }

    /// Picks at least `least` field names. The pool is small, so a subclass often hides a field.
    fn names(&mut self, least: usize) -> Vec<&'static str> {
        let mut names = NAMES.to_vec();
        self.random.shuffle(&mut names);
        names.truncate(least + self.random.below(5));
        names
    }

    fn fields(&mut self, variables: &[&str], least: usize) -> String {
        let names = self.names(least);
        let field = |name| match self.random.below(20) {
            0 => format!("static int {name} = 1; "),
            1 => format!("transient String {name} = \"not written\"; "),
            _ => {
                let access = self.random.pick(&["", "private ", "protected ", "public "]);
                format!("{access}{} {name}; ", self.any(variables))
            }
        };
        names.into_iter().map(field).collect()
    }

    fn any(&mut self, variables: &[&str]) -> String {
        if self.random.one_in(6) { self.word(PRIMITIVES) } else { self.reference(variables, DEPTH) }
    }

    /// A type that is no primitive, and whose arguments nest at most `depth` deep.
    fn reference(&mut self, variables: &[&str], depth: usize) -> String {
        if !variables.is_empty() && self.random.one_in(3) {
            return self.random.pick(variables).into();
        }
        let argument = |this: &mut Self| this.argument(variables, depth - 1);
        let classes = self.classes.clone();
        match self.random.below(if depth == 0 { 6 } else { 18 }) {
            0..3 => self.word(COMMON),
            4 => self.random.pick(&self.enums),
            5 if !classes.is_empty() => self.random.pick(&classes).name,
            3 | 5 => self.word(RARE),
            6..10 if !classes.is_empty() => {
                let class = self.random.pick(&classes);
                self.applied(&class, argument)
            }
            12 if self.random.one_in(2) => {
                format!("Optional<{}>", argument(self))
            }
            6..13 => format!("{}<{}>", self.word(COLLECTIONS), argument(self)),
            13..15 => format!("{}<{}, {}>", self.word(MAPS), argument(self), argument(self)),
            15 if self.random.one_in(4) => format!("EnumSet<{}>", self.random.pick(&self.enums)),
            15 => self.word(PRIMITIVES) + "[]",
            _ => self.reference(variables, depth - 1) + "[]",
        }
    }

    fn argument(&mut self, variables: &[&str], depth: usize) -> String {
        match self.random.below(16) {
            0 => "?".into(),
            1 => format!("? extends {}", self.reference(variables, depth)),
            2 => format!("? super {}", self.reference(variables, depth)),
            _ => self.reference(variables, depth),
        }
    }

    fn applied(&mut self, class: &Class, mut argument: impl FnMut(&mut Self) -> String) -> String {
        let given = |&parameter| match parameter {
            "N" => self.word("Integer Double BigDecimal Number"),
            _ => argument(self),
        };
        let arguments: Vec<_> = class.parameters.iter().map(given).collect();
        if arguments.is_empty() {
            return class.name.clone();
        }
        format!("{}<{}>", class.name, arguments.join(", "))
    }

    fn word(&mut self, words: &str) -> String {
        self.random.pick(&words.split_whitespace().collect::<Vec<_>>()).into()
    }
}

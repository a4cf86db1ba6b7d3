//! Java's types, as class files spell them.

use std::fmt;

use typeloom_core::descriptor::Basic;

pub(crate) const OBJECT: &str = "java.lang.Object";

/// The nesting limit for a parsed type. No compiler nests types this deeply.
const MAX_DEPTH: usize = 32;
/// `substitute` erases the arguments of a type that would have more parts than this.
const MAX_SIZE: usize = 128;

/// Each primitive, and the letter that stands for it.
const PRIMITIVES: [(Basic, char); 8] = [
    (Basic::Boolean, 'Z'),
    (Basic::Byte, 'B'),
    (Basic::Char, 'C'),
    (Basic::Short, 'S'),
    (Basic::Int, 'I'),
    (Basic::Long, 'J'),
    (Basic::Float, 'F'),
    (Basic::Double, 'D'),
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Signature {
    Primitive(Basic),
    /// A binary name and its type arguments.
    Class(String, Vec<Self>),
    Variable(String),
    Array(Box<Self>),
    /// `? extends`. A plain `?` extends `Object`.
    Extends(Box<Self>),
    /// `? super`.
    Super(Box<Self>),
}

impl Default for Signature {
    fn default() -> Self {
        Self::class(OBJECT)
    }
}

/// Prints the type as Java's source has it, but with binary names.
impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Class(name, arguments) if !arguments.is_empty() => {
                let arguments: Vec<_> = arguments.iter().map(Self::to_string).collect();
                write!(f, "{name}<{}>", arguments.join(", "))
            }
            Self::Primitive(_) | Self::Class(..) => f.write_str(&self.erased()),
            Self::Variable(name) => f.write_str(name),
            Self::Array(component) => write!(f, "{component}[]"),
            Self::Extends(bound) => write!(f, "? extends {bound}"),
            Self::Super(bound) => write!(f, "? super {bound}"),
        }
    }
}

impl Signature {
    pub(crate) fn primitives() -> impl Iterator<Item = Basic> {
        PRIMITIVES.into_iter().map(|(basic, _)| basic)
    }

    pub(crate) fn class(name: &str) -> Self {
        Self::Class(name.into(), vec![])
    }

    /// The type that `Class.getName` calls `name`.
    pub(crate) fn named(name: &str) -> Self {
        Self::parse(name).filter(|_| name.starts_with('[')).unwrap_or_else(|| Self::class(name))
    }

    /// Parses the descriptor or the signature of a field.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut parser = SignatureParser(text);
        parser.signature(0).filter(|_| parser.0.is_empty())
    }

    /// Parses the signature of a class into its type parameters and its superclass.
    pub(super) fn parse_class(text: &str) -> Option<(Vec<String>, Self)> {
        let mut parser = SignatureParser(text);
        let mut parameters = Vec::new();
        if parser.eat('<') {
            while !parser.eat('>') {
                parameters.push(parser.until(&[':'])?.into());
                while parser.eat(':') {
                    if !parser.0.starts_with(':') {
                        parser.signature(0)?;
                    }
                }
            }
        }
        Some((parameters, parser.signature(0)?))
    }

    /// The name of the class without its arguments, as `Class.getName` gives it.
    pub(crate) fn erased(&self) -> String {
        match self {
            Self::Primitive(basic) => basic.java_primitive().unwrap_or_default().into(),
            Self::Class(name, _) => name.clone(),
            Self::Variable(_) | Self::Super(_) => OBJECT.into(),
            Self::Extends(bound) => bound.erased(),
            Self::Array(component) => {
                match PRIMITIVES.iter().find(|(basic, _)| **component == Self::Primitive(*basic)) {
                    Some((_, letter)) => format!("[{letter}"),
                    None => array_of(&component.erased()),
                }
            }
        }
    }

    pub(crate) fn arguments(&self) -> &[Self] {
        match self {
            Self::Class(_, arguments) => arguments,
            Self::Extends(bound) => bound.arguments(),
            _ => &[],
        }
    }

    /// Returns the element type of an array of any dimension, or `self` if this is not an array.
    pub(super) fn innermost(&self) -> &Self {
        if let Self::Array(component) = self { component.innermost() } else { self }
    }

    /// Replaces each variable named in `parameters` with the matching entry of `arguments`, and
    /// every other variable with `other`.
    pub(crate) fn substitute(
        &self,
        parameters: &[String],
        arguments: &[Self],
        other: &Self,
    ) -> Self {
        let replaced = self.map_variables(&|name| {
            let index = parameters.iter().position(|parameter| parameter == name);
            index.and_then(|index| arguments.get(index)).unwrap_or(other).clone()
        });
        // A generic class can refer to itself with ever larger arguments.
        if replaced.size() > MAX_SIZE { Self::named(&self.erased()) } else { replaced }
    }

    fn map_variables(&self, replace: &dyn Fn(&str) -> Self) -> Self {
        let inner = |inner: &Self| inner.map_variables(replace);
        match self {
            Self::Primitive(_) => self.clone(),
            Self::Variable(name) => replace(name),
            Self::Class(name, arguments) => {
                Self::Class(name.clone(), arguments.iter().map(inner).collect())
            }
            Self::Array(component) => Self::Array(inner(component).into()),
            Self::Extends(bound) => Self::Extends(inner(bound).into()),
            Self::Super(bound) => Self::Super(inner(bound).into()),
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Array(inner) | Self::Extends(inner) | Self::Super(inner) => 1 + inner.size(),
            _ => 1 + self.arguments().iter().map(Self::size).sum::<usize>(),
        }
    }
}

/// The name of the array whose components are of this class.
pub(super) fn array_of(class: &str) -> String {
    if class.starts_with('[') { format!("[{class}") } else { format!("[L{class};") }
}

struct SignatureParser<'a>(&'a str);

impl<'a> SignatureParser<'a> {
    fn eat(&mut self, letter: char) -> bool {
        self.0.strip_prefix(letter).map(|rest| self.0 = rest).is_some()
    }

    fn until(&mut self, ends: &[char]) -> Option<&'a str> {
        let (taken, rest) = self.0.split_at(self.0.find(ends)?);
        self.0 = rest;
        Some(taken)
    }

    fn signature(&mut self, depth: usize) -> Option<Signature> {
        let mut letters = self.0.chars();
        let letter = letters.next().filter(|_| depth < MAX_DEPTH)?;
        self.0 = letters.as_str();
        Some(match letter {
            '[' => Signature::Array(self.signature(depth + 1)?.into()),
            '*' => Signature::Extends(Box::default()),
            '+' => Signature::Extends(self.signature(depth + 1)?.into()),
            '-' => Signature::Super(self.signature(depth + 1)?.into()),
            'T' => {
                let name = self.until(&[';'])?;
                self.eat(';');
                Signature::Variable(name.into())
            }
            'L' => self.class(depth)?,
            _ => Signature::Primitive(PRIMITIVES.iter().find(|(_, own)| *own == letter)?.0),
        })
    }

    /// The inner class of a generic class is spelled `Outer<A>.Inner<B>`, and has the arguments `B`.
    fn class(&mut self, depth: usize) -> Option<Signature> {
        let mut name = String::new();
        loop {
            name += &self.until(&['<', ';'])?.replace('/', ".");
            let mut arguments = Vec::new();
            if self.eat('<') {
                while !self.eat('>') {
                    arguments.push(self.signature(depth + 1)?);
                }
            }
            if !self.eat('.') {
                return self.eat(';').then_some(Signature::Class(name, arguments));
            }
            name.push('$');
            while let Some((outer, rest)) =
                self.0.split_once('.').filter(|(outer, _)| !outer.contains(['<', ';']))
            {
                name += &format!("{outer}$");
                self.0 = rest;
            }
        }
    }
}

//! Seeded choices, and random shapes.

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use typeloom::descriptor::Basic;

use crate::java::declaration;
use crate::shape::{Class, Field, Shape};

/// Names whose order by UTF-16 unit differs from their alphabetical order.
pub const NAMES: [&str; 12] =
    ["a", "B", "_x", "$d", "é", "a10", "a2", "aB", "a_b", "Zeta", "ab", "b"];

pub struct Random {
    rng: StdRng,
    /// Flink 1.x has no sets, and gives the collections in a POJO to Kryo.
    pub is_flink_2: bool,
    names: usize,
}

impl Random {
    pub fn new(seed: u64, is_flink_2: bool) -> Self {
        Self { rng: StdRng::seed_from_u64(seed), is_flink_2, names: 0 }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.rng);
    }

    pub fn several<T>(
        &mut self,
        count: std::ops::RangeInclusive<usize>,
        mut item: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.rng.random_range(count)).map(|_| item(self)).collect()
    }

    /// A signed number of up to `bits` bits. Small ones and the extremes are frequent.
    pub fn signed(&mut self, bits: usize) -> i64 {
        match self.below(8) {
            0 => self.pick(&[i64::MIN, i64::MAX]) >> (64 - bits),
            1 => self.pick(&[-1, 0, 1, 10]),
            2..5 => self.rng.random::<i64>() >> (64 - bits),
            _ => self.rng.random::<i64>() >> (63 - self.below(bits)),
        }
    }

    pub fn fresh_name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    pub fn basic(&mut self, is_allowed: impl Fn(Basic) -> bool) -> Basic {
        let all = Basic::ALL.iter().copied().filter(|&b| b.java_class().is_some() && is_allowed(b));
        self.pick(&all.collect::<Vec<_>>())
    }

    pub fn packed(&mut self) -> Shape {
        Shape::Packed(self.basic(|b| b == Basic::String || b.java_primitive().is_some()))
    }

    /// Any shape that is nested at most `depth` deep.
    pub fn shape(&mut self, depth: usize) -> Shape {
        match self.below(if depth == 0 { 6 } else { 16 }) {
            0..4 => Shape::Leaf(self.basic(|_| true)),
            4 => self.packed(),
            5 => self.enumeration(),
            _ => self.nested(depth),
        }
    }

    /// A shape with parts.
    pub fn nested(&mut self, depth: usize) -> Shape {
        let mut part = |this: &mut Self| this.shape(depth - 1);
        // A side of Flink's Either cannot be null, and a Void cannot be anything else.
        let side = |this: &mut Self| match part(this) {
            Shape::Leaf(Basic::Void) => Shape::Leaf(Basic::NullValue).into(),
            shape => shape.into(),
        };
        match self.below(10) {
            0 => Shape::Array(part(self).into()),
            1 if self.is_flink_2 => Shape::Set(part(self).into()),
            1 | 2 => Shape::List(part(self).into()),
            3 => Shape::Map(part(self).into(), part(self).into()),
            4 => Shape::Either(side(self), side(self)),
            5 if depth == 1 => Shape::Tuple(self.several(0..=25, part)),
            5 => Shape::Tuple(self.several(1..=4, part)),
            6 => Shape::Row(self.several(0..=if depth == 1 { 17 } else { 4 }, part)),
            _ => {
                let generations = self.pick(&[0, 0, 1, 2]);
                Shape::Pojo(self.class(generations, &mut part))
            }
        }
    }

    pub fn enumeration(&mut self) -> Shape {
        let mut variants = NAMES.map(String::from).to_vec();
        self.shuffle(&mut variants);
        variants.truncate(1 + self.below(5));
        Shape::Enum(self.fresh_name("Enum"), variants)
    }

    pub fn class(&mut self, generations: usize, part: &mut dyn FnMut(&mut Self) -> Shape) -> Class {
        let fields = self.several(1..=3, |this| {
            let shape = part(this);
            this.field(shape)
        });
        let subclasses = self.several(generations.min(1)..=2 * generations.min(1), |this| Class {
            is_registered: !this.one_in(3),
            ..this.class(generations - 1, part)
        });
        Class { name: self.fresh_name("Pojo"), fields, subclasses, is_registered: false }
    }

    pub fn field(&mut self, shape: Shape) -> Field {
        let declared = Shape::Declared(shape.clone().into());
        let can_be_declared = self.is_flink_2 && declaration(&declared).is_some();
        let is_primitive =
            matches!(shape, Shape::Leaf(b) if b.java_primitive().is_some()) && self.one_in(2);
        let stem = self.pick(&NAMES);
        Field {
            name: self.fresh_name(&format!("{stem}_")),
            shape: if can_be_declared && !self.one_in(4) { declared } else { shape },
            is_primitive,
        }
    }
}

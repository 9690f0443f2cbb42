//! Vectors and tensors of `Dual`s, in the grid's axes.

use super::Dual;
use crate::plane::Mat2;
use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct Vector<'a> {
    pub x: Dual<'a>,
    pub y: Dual<'a>,
}

/// By its rows. In a gradient, each row is that of one component.
#[derive(Clone, Copy)]
pub struct Tensor<'a> {
    pub x: Vector<'a>,
    pub y: Vector<'a>,
}

impl<'a> Vector<'a> {
    pub fn parts(self) -> [Dual<'a>; 2] {
        [self.x, self.y]
    }

    pub fn is_zero(self) -> bool {
        self.x.is_zero() && self.y.is_zero()
    }

    pub fn dot(self, other: Self) -> Dual<'a> {
        self.x * other.x + self.y * other.y
    }

    /// Turned anticlockwise by a right angle.
    pub fn left(self) -> Self {
        Self {
            x: -self.y,
            y: self.x,
        }
    }

    /// This ⊗ `other`.
    pub fn outer(self, other: Self) -> Tensor<'a> {
        Tensor {
            x: self.x * other,
            y: self.y * other,
        }
    }

    /// `matrix` times this.
    pub fn mapped(self, matrix: Mat2) -> Self {
        let [x, y] = matrix.map(|row| row[0] * self.x + row[1] * self.y);
        Self { x, y }
    }
}

impl<'a> Tensor<'a> {
    pub fn rows(self) -> [Vector<'a>; 2] {
        [self.x, self.y]
    }

    pub fn transposed(self) -> Self {
        Self {
            x: Vector {
                x: self.x.x,
                y: self.y.x,
            },
            y: Vector {
                x: self.x.y,
                y: self.y.y,
            },
        }
    }

    pub fn trace(self) -> Dual<'a> {
        self.x.x + self.y.y
    }

    pub fn apply(self, vector: Vector<'a>) -> Vector<'a> {
        Vector {
            x: self.x.dot(vector),
            y: self.y.dot(vector),
        }
    }

    /// R T Rᵀ.
    pub fn rotated(self, rotation: Mat2) -> Self {
        let half = |tensor: Self| {
            Self {
                x: tensor.x.mapped(rotation),
                y: tensor.y.mapped(rotation),
            }
            .transposed()
        };
        half(half(self))
    }
}

/// The sum, the difference and the multiples, part by part.
macro_rules! linear_space {
    ($name:ident) => {
        impl Add for $name<'_> {
            type Output = Self;

            fn add(self, other: Self) -> Self {
                Self {
                    x: self.x + other.x,
                    y: self.y + other.y,
                }
            }
        }

        impl Sub for $name<'_> {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self {
                    x: self.x - other.x,
                    y: self.y - other.y,
                }
            }
        }

        impl Neg for $name<'_> {
            type Output = Self;

            fn neg(self) -> Self {
                -1.0 * self
            }
        }

        impl<'a> Mul<$name<'a>> for f64 {
            type Output = $name<'a>;

            fn mul(self, other: $name<'a>) -> $name<'a> {
                $name {
                    x: self * other.x,
                    y: self * other.y,
                }
            }
        }

        impl<'a> Mul<$name<'a>> for Dual<'a> {
            type Output = $name<'a>;

            fn mul(self, other: $name<'a>) -> $name<'a> {
                $name {
                    x: self * other.x,
                    y: self * other.y,
                }
            }
        }
    };
}

linear_space!(Vector);
linear_space!(Tensor);

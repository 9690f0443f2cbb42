//! Diffusion between two pieces that have their own unknowns, by Nitsche's method.
//!
//! With the jump j = c₁/K₁ − c₂/K₂ and the resistance R, the flux out of the first is q = j/R. As
//! Juntunen and Stenberg (2009) have it for one side, it is taken as
//!
//! q = (F + λ j)/(1 + R λ), with F = {−D ∂c/∂n},
//!
//! which holds down to R = 0, and the joint adds ∮ q [v] + (j − R q) {−D K ∂v/∂n}. Each side has
//! the penalty λᵢ = Dᵢ Kᵢ/ℓᵢ that it would need alone. The mean favours the side with the lesser,
//! and λ is the two in series, so neither a small cut nor a contrast in D can spoil it.

use crate::fem::{Dual, Field, Points, Vector};

/// One side of a joint.
#[derive(Clone, Copy)]
pub struct Bank<'a> {
    pub points: Points<'a>,
    pub field: Field,
    pub diffusivity: Dual<'a>,
    /// 1/ℓ.
    pub inverse_length: f64,
    /// K.
    pub partition: f64,
}

pub struct Joint<'a> {
    pub banks: [Bank<'a>; 2],
    /// Out of the first.
    pub normal: Vector<'a>,
    pub resistance: f64,
}

/// The parts of a joint's terms.
struct Parts<'a> {
    jump: Dual<'a>,
    flux: Dual<'a>,
    /// Each side's weight in the mean.
    shares: [Dual<'a>; 2],
}

impl<'a> Joint<'a> {
    /// q.
    pub fn flux(&self) -> Dual<'a> {
        self.parts().flux
    }

    /// Returns j − R q, which is zero where the joint holds.
    pub fn add(&self) -> Dual<'a> {
        let Parts { jump, flux, shares } = self.parts();
        let mismatch = jump - self.resistance * flux;
        for ((bank, share), sign) in self.banks.iter().zip(shares).zip([1.0, -1.0]) {
            bank.points.test(bank.field, sign * flux);
            let weight = -bank.partition * share * bank.diffusivity;
            bank.points
                .test_gradient(bank.field, (weight * mismatch) * self.normal);
        }
        mismatch
    }

    fn parts(&self) -> Parts<'a> {
        let potentials = self
            .banks
            .map(|bank| bank.partition.recip() * bank.points.value(bank.field));
        let fluxes = self
            .banks
            .map(|bank| -bank.diffusivity * bank.points.gradient(bank.field).dot(self.normal));
        let penalties = self
            .banks
            .map(|bank| (bank.inverse_length * bank.partition) * bank.diffusivity);
        let per_sum = (penalties[0] + penalties[1]).inverse_or_zero();
        let shares = [penalties[1] * per_sum, penalties[0] * per_sum];
        let penalty = penalties[0] * shares[0];
        let jump = potentials[0] - potentials[1];
        let mean = shares[0] * fluxes[0] + shares[1] * fluxes[1];
        let flux = (mean + penalty * jump) * (self.resistance * penalty + 1.0).inverse_or_zero();
        Parts { jump, flux, shares }
    }
}

//! The problem's data, by where they act, as far as they may have features.

use super::{Exchange, Problem, Symbol};
use crate::formula::{Expr, FIRST_SYMBOL, Features, Formula};

#[derive(Default)]
pub struct DataFeatures {
    /// Of the forcing, the sources and the laws.
    pub in_fluid: Features,
    /// The same in each body.
    pub in_bodies: Vec<Features>,
    /// Of the laws and stresses on walls and sides, and the surface species' first values.
    pub on_walls: Features,
    /// Whether the forcing has any.
    pub has_forcing: bool,
}

fn named<const N: usize>(formula: &Formula<N>) -> (&[Expr], &str) {
    (&formula.parts, &formula.origin)
}

impl<const N: usize> Formula<N> {
    /// Those of one that reads no state.
    pub fn features(&self) -> Features {
        Features::new([named(self)], 0)
    }
}

impl DataFeatures {
    pub(super) fn new(problem: &Problem, symbols: &[Option<Symbol>]) -> Self {
        let mut states = 0;
        for (variable, symbol) in (FIRST_SYMBOL..).zip(symbols) {
            if let Some(Symbol::State(_)) = symbol {
                states |= 1 << variable;
            }
        }
        let forcing = problem.given_forcing().map(named);
        let of_scalars = problem.scalars.iter().flat_map(|scalar| scalar.laws());
        let in_fluid = of_scalars
            .chain(problem.viscosity_laws())
            .chain(&problem.swirl.forcing)
            .map(named);

        let in_body = |body: usize| {
            let mut laws = Vec::new();
            for scalar in &problem.scalars {
                laws.extend(
                    scalar
                        .conductor(body)
                        .into_iter()
                        .flat_map(|own| own.laws(scalar)),
                );
            }
            Features::new(laws.into_iter().map(named), states)
        };

        let mut on_walls = Vec::new();
        for site in problem.sites() {
            on_walls.extend(problem.rule_at(site).stress());
            for scalar in &problem.scalars {
                if let Some(Exchange::Flux(data) | Exchange::Value(data)) = scalar.exchange(site) {
                    on_walls.push(data);
                }
            }
        }
        for surface in &problem.surfaces {
            on_walls.extend(surface.rate.iter().chain(&surface.initial));
        }

        Self {
            in_fluid: Features::new(in_fluid.chain(forcing), states),
            in_bodies: (0..problem.bodies.len()).map(in_body).collect(),
            on_walls: Features::new(on_walls.into_iter().map(named), states),
            has_forcing: !Features::new(forcing, states).is_empty(),
        }
    }

    pub fn depend_on_time(&self) -> bool {
        let mut all = self
            .in_bodies
            .iter()
            .chain([&self.in_fluid, &self.on_walls]);
        all.any(Features::depend_on_time)
    }
}

impl Problem {
    /// The forcing, unless it is derived from a manufactured solution.
    pub(crate) fn given_forcing(&self) -> Option<&Formula<2>> {
        let is_derived = self.exact.as_ref().is_some_and(|exact| exact.manufactured);
        self.forcing.as_ref().filter(|_| !is_derived)
    }
}

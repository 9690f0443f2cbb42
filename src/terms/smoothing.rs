//! Inertia that acts on the velocity's gradient, so that a step may be longer than explicit convection allows:
//!
//! ∫ α ∇v · T ∇(u − u*).
//!
//! A wave of the wavenumber k then changes 1 + k · T k times more slowly, and is not damped. A steady flow, and the total
//! momentum, are left as they are. `time::smoothing` chooses T.

use crate::fem::{Assembly, Coupling, Stage, Term};
use crate::linear::vectorized;
use crate::plane::{add, along, scale};
use crate::problem::Model;

pub struct Smoothing;

impl Term for Smoothing {
    fn coupling(&self, _: &Model) -> Coupling {
        Coupling::of_flow()
    }

    fn add_blocks(&self, stage: &Stage, assembly: &mut Assembly) {
        let Some(smoothing) = &stage.stabilisation.smoothing else {
            return;
        };
        let space = &stage.discretisation(crate::fem::Medium::Fluid).space;
        let known = stage.known.as_chunks::<2>().0;
        let values = stage.iterate.values.as_chunks::<2>().0;
        let share = f64::from(!stage.iterate.is_zero);
        let mut changes = Vec::new();
        for (piece, block) in smoothing.blocks(space).iter() {
            let nodes = space.nodes.of(*piece);
            let weight = stage.alpha * stage.density(*piece);
            if let Some(tangent) = &mut assembly.tangent {
                let block = block.scaled(weight);
                for axis in 0..2 {
                    let unknowns = nodes.iter().map(|node| 2 * node + axis);
                    tangent.add(space.domain.cell_of(*piece), &block, unknowns);
                }
            }
            if assembly.residual.is_empty() {
                continue;
            }
            let change = |&node: &u32| {
                along(
                    scale(-weight, known[node as usize]),
                    share * weight,
                    values[node as usize],
                )
            };
            changes.clear();
            changes.extend(nodes.iter().map(change));
            let sums = assembly.residual.as_chunks_mut::<2>().0;
            vectorized(
                #[inline(always)]
                || {
                    block.multiply(&changes, |row, product| {
                        let sum = &mut sums[nodes[row] as usize];
                        *sum = add(*sum, product);
                    })
                },
            );
        }
    }

    fn is_uniform(&self, _: &Stage) -> bool {
        true
    }
}

//! Free bodies in a steady flow.

use super::free::{FreeBodies, Freed};
use crate::error::Result;
use crate::fem::{Mode, Modes, WallLoad};
use crate::geometry::{Domain, Kinematics};
use crate::plane::*;

impl FreeBodies {
    /// The greatest normal and the greatest whole speed that a unit rate of coordinate k gives its wall, in cells.
    fn wall_speeds(&self, domain: &Domain, kinematics: &Kinematics, k: usize) -> Vec2 {
        let mode = self.modes(kinematics)[k];
        domain
            .body_points()
            .filter(|(body, ..)| self.all[k].moved.contains(body))
            .fold([0.0; 2], |[normal, whole]: Vec2, (_, piece, point)| {
                let (at, direction) = point.on_wall();
                let velocity = scale(
                    domain.grid.h(piece.cell).recip(),
                    mode.field.at(domain.unwrapped(point.owner, at)),
                );
                [
                    normal.max(dot(velocity, direction).abs()),
                    whole.max(norm(velocity)),
                ]
            })
    }

    /// The change of coordinate k that moves its wall by a cell.
    pub fn cell_sized_change(&self, domain: &Domain, kinematics: &Kinematics, k: usize) -> f64 {
        self.wall_speeds(domain, kinematics, k)[1].recip()
    }

    /// The coordinates that are at rest in a steady flow. The others, such as a disk's angle, have a steady rate.
    pub fn displacing(&self, domain: &Domain, kinematics: &Kinematics) -> Vec<usize> {
        let moves_wall = |k: usize| {
            self.wall_speeds(domain, kinematics, k)[0]
                > 1e-3 * self.wall_speeds(domain, kinematics, k)[1]
        };
        (0..self.all.len())
            .filter(|&k| self.all[k].coordinate.stiffness > 0.0 || moves_wall(k))
            .collect()
    }

    /// The equations of the coordinates that have a steady rate, and which those are.
    pub fn steady_equations(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
    ) -> Result<(Modes, Vec<usize>)> {
        let (n, modes, resting) = (
            self.all.len(),
            self.modes(kinematics),
            self.displacing(domain, kinematics),
        );
        let forces = self.forces(
            domain,
            kinematics,
            coordinates,
            [coordinates, &vec![0.0; n]],
            &[],
        )?;
        // The fluid cannot turn a slip wall within itself.
        let grips = |k: usize| {
            self.model.problem.bodies[self.all[k].body]
                .rule()
                .slip_length()
                != Some(f64::INFINITY)
        };
        let spinning: Vec<usize> = (0..n)
            .filter(|k| !resting.contains(k) && grips(*k))
            .collect();
        let matrix = spinning
            .iter()
            .flat_map(|k| spinning.iter().map(move |l| k * n + l))
            .map(|entry| forces.damping[entry])
            .collect();
        Ok((
            Modes {
                modes: spinning.iter().map(|&k| modes[k]).collect(),
                matrix,
                load: spinning.iter().map(|&k| forces.force[k]).collect(),
            },
            spinning,
        ))
    }

    /// The net generalised force on each coordinate of bodies at rest.
    pub fn imbalance(
        &self,
        domain: &Domain,
        kinematics: &Kinematics,
        coordinates: &[f64],
        loads: &[WallLoad],
    ) -> Result<Vec<f64>> {
        let fluid = |(mode, freed): (&Mode, &Freed)| {
            let work = |load: &WallLoad| {
                load.area
                    * dot(
                        load.traction,
                        mode.field
                            .at(add(domain.scene.poses[load.body].pivot(), load.arm)),
                    )
            };
            loads
                .iter()
                .filter(|load| freed.moved.contains(&load.body))
                .map(work)
                .sum::<f64>()
        };
        let own = self
            .forces(
                domain,
                kinematics,
                coordinates,
                [coordinates, &vec![0.0; coordinates.len()]],
                &[],
            )?
            .force;
        Ok(self
            .modes(kinematics)
            .iter()
            .zip(&self.all)
            .map(fluid)
            .zip(own)
            .map(|(fluid, own)| fluid + own)
            .collect())
    }
}

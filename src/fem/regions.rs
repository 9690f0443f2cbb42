//! The closed regions of fluid. In each, the pressure is known only up to a constant, and is given zero mean.

use super::basis::Frame;
use crate::geometry::Domain;
use crate::grid::{Hanging, Side};
use crate::problem::{Model, Rule};

pub struct Closed {
    /// Its pressure nodes, each with the integral of its shape function over the volume of the region.
    pub shares: Vec<(u32, f64)>,
    /// A well-filled cell, one of whose pressures holds the level while the system is solved.
    pub anchor: usize,
}

pub struct Regions {
    pub closed: Vec<Closed>,
    /// For each pressure node, the index of its closed region.
    of_vertex: Vec<Option<u32>>,
}

fn root(parents: &mut [u32], mut k: u32) -> u32 {
    while parents[k as usize] != k {
        parents[k as usize] = parents[parents[k as usize] as usize];
        k = parents[k as usize];
    }
    k
}

impl Regions {
    /// Cells that share a pressure node are in one region.
    pub fn new(model: &Model, domain: &Domain) -> Self {
        let grid = &*domain.grid;
        let mut parents: Vec<u32> = (0..grid.vertices.len() as u32).collect();
        let mut weights: Vec<Option<f64>> = vec![None; parents.len()];
        for index in domain.active_cells() {
            let cell = &grid.cells[index];
            let roots = cell.vertices.map(|vertex| root(&mut parents, vertex));
            let least = roots.into_iter().fold(u32::MAX, u32::min);
            roots.into_iter().for_each(|root| parents[root as usize] = least);
            for (vertex, share) in cell.vertices.into_iter().zip(pressure_integrals(domain, index)) {
                *weights[vertex as usize].get_or_insert(0.0) += share;
            }
        }
        let mut open = vec![false; parents.len()];
        for side in Side::ALL.into_iter().filter(|&side| matches!(model.problem.side_rule(side), Rule::Outflow)) {
            for &cell in grid.side_cells[side as usize].iter().filter(|&&cell| domain.is_wet(cell as usize, side)) {
                open[root(&mut parents, grid.cells[cell as usize].vertices[0]) as usize] = true;
            }
        }
        let mut regions = Self { closed: Vec::new(), of_vertex: vec![None; parents.len()] };
        for (vertex, weight) in (0..).zip(weights) {
            // A root is the least node of its region, so it comes first.
            let first = root(&mut parents, vertex) as usize;
            let Some(weight) = weight.filter(|_| !open[first]) else { continue };
            let region = *regions.of_vertex[first].get_or_insert_with(|| {
                regions.closed.push(Closed { shares: Vec::new(), anchor: usize::MAX });
                regions.closed.len() as u32 - 1
            });
            regions.of_vertex[vertex as usize] = Some(region);
            regions.closed[region as usize].shares.push((vertex, weight));
        }
        for cell in domain.active_cells() {
            if let Some(region) = regions.of_cell(domain, cell) {
                let anchor = &mut regions.closed[region].anchor;
                if *anchor == usize::MAX || domain.fraction(cell) > domain.fraction(*anchor) {
                    *anchor = cell;
                }
            }
        }
        for region in &mut regions.closed {
            let volume: f64 = region.shares.iter().map(|share| share.1).sum();
            region.shares.iter_mut().for_each(|share| share.1 /= volume);
        }
        regions
    }

    pub fn of_cell(&self, domain: &Domain, cell: usize) -> Option<usize> {
        self.of_vertex[domain.grid.cells[cell].vertices[0] as usize].map(|region| region as usize)
    }

    pub fn remove_means(&self, pressure: &mut [f64]) {
        for region in &self.closed {
            let mean: f64 = region.shares.iter().map(|&(vertex, share)| share * pressure[vertex as usize]).sum();
            region.shares.iter().for_each(|&(vertex, _)| pressure[vertex as usize] -= mean);
        }
    }
}

fn pressure_integrals(domain: &Domain, cell: usize) -> [f64; 4] {
    let grid = &domain.grid;
    if domain.cut(cell).is_none() && !grid.axisymmetric && grid.cells[cell].hanging == Hanging::NONE {
        let [width, height] = grid.size(grid.cells[cell].level);
        return [0.25 * width * height; 4];
    }
    let (frame, mut integrals) = (Frame::of(grid, cell), [0.0; 4]);
    for point in domain.points(cell).iter() {
        super::basis::add_scaled(&mut integrals, point.weight, &frame.at(point.at).pressure);
    }
    integrals
}

//! The closed regions of fluid. In each, the pressure is known only up to a constant, and is given
//! zero mean.

use super::space::Space;
use crate::geometry::Owner;
use crate::grid::Side;
use crate::problem::Model;
use crate::union_find::UnionFind;

pub struct Closed {
    /// Its pressure unknowns, each with the integral of its shape function over the volume of the
    /// region.
    pub shares: Vec<(u32, f64)>,
    /// A well-filled piece, one of whose pressures holds the level while the system is solved.
    pub anchor: usize,
}

pub struct Regions {
    pub closed: Vec<Closed>,
    /// For each pressure unknown, the index of its closed region.
    of_unknown: Vec<Option<u32>>,
    /// The parts of gases that keep their volume because all round them does. Each has the pressure
    /// zero, which sets the level there.
    pub levelling: Vec<usize>,
}

impl Regions {
    /// Pieces that share a pressure unknown are in one region.
    pub fn new(model: &Model, space: &Space) -> Self {
        let domain = &space.domain;
        let pressures = &space.pressures;
        let phases = &domain.phases;
        let mut sets = UnionFind::new(pressures.count + phases.parts.len());
        for piece in domain.pieces() {
            for &unknown in &pressures.of(piece)[1..] {
                sets.join(pressures.of(piece)[0] as usize, unknown as usize);
            }
        }
        for seam in &space.seams {
            sets.join(
                pressures.of(seam.pieces[0])[0] as usize,
                pressures.of(seam.pieces[1])[0] as usize,
            );
        }
        // A gas's part counts as one more unknown.
        for stretch in &phases.stretches {
            let beyond = stretch.beyond.map(|piece| pressures.of(piece)[0] as usize);
            let part = pressures.count + phases.part_of_curve[stretch.curve];
            sets.join(
                pressures.of(stretch.piece)[0] as usize,
                beyond.unwrap_or(part),
            );
        }
        let mut open = vec![false; pressures.count + phases.parts.len()];
        for side in Side::ALL {
            for piece in domain.pieces_on(side).filter(|&piece| {
                model
                    .rule(Owner::Side(side), domain.cell_of(piece))
                    .is_open()
            }) {
                open[sets.root(pressures.of(piece)[0] as usize)] = true;
            }
        }
        let gases = || {
            (0..phases.parts.len()).filter(|&part| model.problem.is_gas(phases.parts[part].body))
        };
        for part in gases() {
            let has_pressure = model
                .problem
                .other_fluid(phases.parts[part].body)
                .pressure()
                .is_some();
            open[sets.root(pressures.count + part)] |= has_pressure;
        }
        let levelling = gases()
            .filter(|&part| !std::mem::replace(&mut open[sets.root(pressures.count + part)], true))
            .collect();
        let mut regions = Self {
            levelling,
            closed: Vec::new(),
            of_unknown: vec![None; pressures.count],
        };
        for unknown in (0..pressures.count).filter(|&unknown| pressures.active[unknown]) {
            // A root is the least unknown of its region, so it comes first.
            let root = sets.root(unknown);
            if root == unknown && !open[root] {
                regions.of_unknown[root] = Some(regions.closed.len() as u32);
                regions.closed.push(Closed {
                    shares: Vec::new(),
                    anchor: usize::MAX,
                });
            }
            regions.of_unknown[unknown] = regions.of_unknown[root];
        }
        if !regions.closed.is_empty() {
            regions.weigh(space);
        }
        regions
    }

    fn weigh(&mut self, space: &Space) {
        let domain = &space.domain;
        let mut weights = vec![0.0; space.pressures.count];
        let mut integrals = vec![0.0; space.pressures.element.size()];
        for piece in domain.pieces() {
            let Some(region) = self.of_piece(space, piece) else {
                continue;
            };
            let anchor = &mut self.closed[region].anchor;
            if *anchor == usize::MAX || domain.fraction(piece) > domain.fraction(*anchor) {
                *anchor = piece;
            }
            space.integrals(&space.pressures, piece, &mut integrals);
            for (&unknown, integral) in space.pressures.of(piece).iter().zip(&integrals) {
                weights[unknown as usize] += integral;
            }
        }
        for (unknown, (region, weight)) in (0..).zip(self.of_unknown.iter().zip(weights)) {
            if let Some(region) = region {
                self.closed[*region as usize].shares.push((unknown, weight));
            }
        }
        for region in &mut self.closed {
            let volume: f64 = region.shares.iter().map(|share| share.1).sum();
            for share in region.shares.iter_mut() {
                share.1 /= volume;
            }
        }
    }

    pub fn of_piece(&self, space: &Space, piece: usize) -> Option<usize> {
        self.of_unknown[space.pressures.of(piece)[0] as usize].map(|region| region as usize)
    }

    pub fn remove_means(&self, pressure: &mut [f64]) {
        for region in &self.closed {
            let mean: f64 = region
                .shares
                .iter()
                .map(|&(unknown, share)| share * pressure[unknown as usize])
                .sum();
            for &(unknown, _) in region.shares.iter() {
                pressure[unknown as usize] -= mean;
            }
        }
    }
}

impl Closed {
    /// The anchor's pressure unknown that is nearest its fluid.
    pub fn anchored(&self, space: &Space) -> usize {
        let element = space.pressures.element;
        let nodes = space.pressures.of(self.anchor);
        let inner = space
            .rect(self.anchor)
            .local(space.domain.inner_point(self.anchor));
        let [column, row] = inner.map(|s| (s * element.degree as f64).round() as usize);
        nodes[row * element.width() + column] as usize
    }
}

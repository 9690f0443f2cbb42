//! The matrices J and M of the eigenproblem (J + λ M) x = 0, element by element. They may be complex.

use super::{Block, System, dot_product};
use crate::error::{Error, Result};
use faer::c64;

/// A vector's real and its imaginary part.
pub type Complex = [Vec<f64>; 2];

/// A tangent with complex entries, or with real ones if it has one part.
pub type Tangent = Vec<System>;

pub struct Pencil {
    /// The real part, and any imaginary one. All have the same elements.
    stiffness: Vec<System>,
    mass: Vec<Mass>,
}

/// Most of an element's entries have none, so it keeps the rest of each row alone.
struct Mass {
    /// For each element, its first among `rows`; and their number in all.
    first_rows: Vec<usize>,
    rows: Vec<Row>,
    /// The unknown of each entry's column, and its place in the element.
    columns: Vec<u32>,
    slots: Vec<u16>,
    entries: Vec<f64>,
}

struct Row {
    unknown: u32,
    slot: u16,
    entries: std::ops::Range<usize>,
}

impl System {
    /// With the same unknowns, and no elements.
    fn emptied(&self) -> Self {
        let mut empty = Self::with_fixed(self.fixed.clone());
        empty.row_scale = self.row_scale.clone();
        empty.ties.clone_from(&self.ties);
        empty
    }

    /// From some systems of the same elements. `entry` is given a row, a column, and what each has there.
    pub fn entrywise<const N: usize>(
        all: [&Self; N],
        entry: impl Fn(usize, usize, [f64; N]) -> f64,
    ) -> Result<Self> {
        let first = all[0];
        if all
            .iter()
            .any(|own| own.unknowns != first.unknowns || own.elements.len() != first.elements.len())
        {
            return Err(Error::run(
                "the linearised equations change their form with the step or the wavenumber",
            ));
        }
        let mut result = first.emptied();
        for (index, element) in first.elements.iter().enumerate() {
            let unknowns = first.parts(element).1;
            let blocks = all.map(|own| &own.parts(&own.elements[index]).0.values);
            let mut values = Vec::with_capacity(unknowns.len().pow(2));
            for &column in unknowns {
                for &row in unknowns {
                    values.push(entry(
                        row as usize,
                        column as usize,
                        blocks.map(|own| own[values.len()]),
                    ));
                }
            }
            result.add(
                element.site as usize,
                &Block::new(values, false),
                unknowns.iter().copied(),
            );
        }
        Ok(result)
    }

    /// A x, in the free rows.
    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut rows = self.residual(&vec![0.0; x.len()], x);
        for (row, &is_fixed) in rows.iter_mut().zip(&self.fixed) {
            *row = if is_fixed { 0.0 } else { -*row };
        }
        rows
    }
}

impl Mass {
    fn new(system: &System) -> Self {
        let mut mass = Self {
            first_rows: vec![0],
            rows: Vec::new(),
            columns: Vec::new(),
            slots: Vec::new(),
            entries: Vec::new(),
        };
        for element in &system.elements {
            let (block, unknowns) = system.parts(element);
            let free = || {
                unknowns
                    .iter()
                    .enumerate()
                    .filter(|own| !system.fixed[*own.1 as usize])
            };
            for (row, &unknown) in free() {
                let first = mass.entries.len();
                for (slot, &column) in free() {
                    let entry = block.values[slot * block.size + row];
                    if entry != 0.0 {
                        mass.columns.push(column);
                        mass.slots.push(slot as u16);
                        mass.entries.push(entry);
                    }
                }
                if mass.entries.len() > first {
                    mass.rows.push(Row {
                        unknown,
                        slot: row as u16,
                        entries: first..mass.entries.len(),
                    });
                }
            }
            mass.first_rows.push(mass.rows.len());
        }
        mass
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        let mut gathered = Vec::new();
        let mut columns: &[u32] = &[];
        for row in &self.rows {
            // The rows of one field in an element have the same columns.
            if *columns != self.columns[row.entries.clone()] {
                columns = &self.columns[row.entries.clone()];
                gathered.clear();
                gathered.extend(columns.iter().map(|&column| x[column as usize]));
            }
            product[row.unknown as usize] +=
                dot_product(&self.entries[row.entries.clone()], &gathered);
        }
        product
    }

    /// The row, the column and the value of each of an element's entries.
    fn of_element(&self, element: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let rows = &self.rows[self.first_rows[element]..self.first_rows[element + 1]];
        rows.iter().flat_map(|row| {
            row.entries
                .clone()
                .map(|k| (row.slot.into(), self.slots[k].into(), self.entries[k]))
        })
    }
}

/// (A + iB) x, where `times` is given the index of a matrix's part.
fn product(parts: usize, x: &Complex, times: impl Fn(usize, &[f64]) -> Vec<f64>) -> Complex {
    let mut result = [(); 2].map(|()| vec![0.0; x[0].len()]);
    for (of_vector, own) in x
        .iter()
        .enumerate()
        .filter(|(_, own)| own.iter().any(|&value| value != 0.0))
    {
        for of_matrix in 0..parts {
            let sign = if of_vector + of_matrix == 2 {
                -1.0
            } else {
                1.0
            };
            for (sum, term) in result[(of_vector + of_matrix) % 2]
                .iter_mut()
                .zip(times(of_matrix, own))
            {
                *sum += sign * term;
            }
        }
    }
    result
}

impl Pencil {
    /// From J + α M and J + 2α M.
    pub fn new(alpha: f64, [once, twice]: [Tangent; 2]) -> Result<Self> {
        let mut pencil = Self {
            stiffness: Vec::new(),
            mass: Vec::new(),
        };
        for (once, twice) in once.iter().zip(&twice) {
            pencil.mass.push(Mass::new(&System::entrywise(
                [once, twice],
                |_, _, [a, b]| (b - a) / alpha,
            )?));
            pencil
                .stiffness
                .push(System::entrywise([once, twice], |_, _, [a, b]| {
                    a - (b - a)
                })?);
        }
        Ok(pencil)
    }

    pub fn is_real(&self) -> bool {
        self.stiffness.len() == 1
    }

    pub fn is_fixed(&self, unknown: usize) -> bool {
        self.stiffness[0].fixed[unknown]
    }

    /// For each unknown, the sum of the sizes in its column of M; zero if it is fixed.
    pub fn inertias(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.stiffness[0].fixed.len()];
        for (&column, entry) in self.mass[0].columns.iter().zip(&self.mass[0].entries) {
            sums[column as usize] += entry.abs();
        }
        sums
    }

    /// About the greatest frequency of any mode, in radians: the skew part of J against M (Bendixson), in the
    /// element where that is greatest; or the growth of a uniform disturbance there, if that is more.
    /// Only the unknowns that `count` are taken.
    pub fn greatest_frequency(&self, counts: impl Fn(usize) -> bool) -> f64 {
        let mut greatest = 0.0_f64;
        for index in 0..self.stiffness[0].elements.len() {
            let inertia: f64 = self.mass[0].of_element(index).map(|own| own.2.abs()).sum();
            let (_, unknowns, entries) = self.element(index, c64::ZERO);
            let size = unknowns.len();
            let own: Vec<usize> = (0..size)
                .filter(|&k| counts(unknowns[k] as usize))
                .collect();
            let mut skew = 0.0;
            let mut decay = 0.0;
            for &column in &own {
                for &row in &own {
                    skew += 0.5
                        * (entries[column * size + row] - entries[row * size + column].conj())
                            .l1_norm();
                    decay += entries[column * size + row].re;
                }
            }
            if inertia > 0.0 {
                greatest = greatest.max(f64::max(skew, -decay) / inertia);
            }
        }
        greatest
    }

    /// J x, in the free rows.
    pub fn stiffness_times(&self, x: &Complex) -> Complex {
        product(self.stiffness.len(), x, |part, x| {
            self.stiffness[part].times(x)
        })
    }

    /// M x, likewise.
    pub fn mass_times(&self, x: &Complex) -> Complex {
        product(self.mass.len(), x, |part, x| self.mass[part].times(x))
    }

    /// An element's site, its unknowns, and its entries of J + σ M column by column.
    fn element(&self, index: usize, shift: c64) -> (usize, &[u32], Vec<c64>) {
        let element = &self.stiffness[0].elements[index];
        let unknowns = self.stiffness[0].parts(element).1;
        let mut entries = vec![c64::ZERO; unknowns.len().pow(2)];
        for ((stiffness, mass), unit) in self
            .stiffness
            .iter()
            .zip(&self.mass)
            .zip([c64::ONE, c64::I])
        {
            for (entry, own) in entries
                .iter_mut()
                .zip(&stiffness.parts(&stiffness.elements[index]).0.values)
            {
                *entry += unit * own;
            }
            for (row, column, own) in mass.of_element(index) {
                entries[column * unknowns.len() + row] += unit * shift * own;
            }
        }
        (element.site as usize, unknowns, entries)
    }

    /// J + σ M, if it is real.
    pub fn shifted(&self, shift: f64) -> System {
        let mut system = self.stiffness[0].emptied();
        for index in 0..self.stiffness[0].elements.len() {
            let (site, unknowns, entries) = self.element(index, shift.into());
            let block = Block::new(entries.iter().map(|entry| entry.re).collect(), false);
            system.add(site, &block, unknowns.iter().copied());
        }
        system
    }

    /// Any J + σ M, as a real system. Unknown k has its real part at 2k, and its imaginary part after that.
    pub fn shifted_in_pairs(&self, shift: c64) -> System {
        let real = &self.stiffness[0];
        let mut system = System::with_fixed(real.fixed.iter().flat_map(|&own| [own; 2]).collect());
        let (rows, factor) = &real.row_scale;
        system.row_scale = (2 * rows.start..2 * rows.end, *factor);
        system.ties.clone_from(&real.ties);
        for index in 0..real.elements.len() {
            let (site, unknowns, entries) = self.element(index, shift);
            let mut values = Vec::with_capacity(4 * entries.len());
            for column in entries.chunks_exact(unknowns.len().max(1)) {
                values.extend(column.iter().flat_map(|entry| [entry.re, entry.im]));
                values.extend(column.iter().flat_map(|entry| [-entry.im, entry.re]));
            }
            let pairs = unknowns.iter().flat_map(|k| [2 * k, 2 * k + 1]);
            system.add(site, &Block::new(values, false), pairs);
        }
        system
    }
}

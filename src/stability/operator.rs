//! J and M, and solves with J + σ M. The scripts' states s border them, with the rows
//!
//! λ s − (the change of each rate) = 0.

use crate::error::Result;
use crate::linear::{Complex, Layout, Pencil, Solver, solve_dense};
use crate::system::{Linearisation, StateColumn};
use faer::c64;

pub struct Operator<'a> {
    pub pencil: Pencil,
    pub layout: Layout,
    linearisation: &'a Linearisation<'a>,
    states: Vec<StateColumn>,
}

/// The factors of J + σ M.
pub struct Shifted {
    pub shift: c64,
    solver: Solver,
    is_in_pairs: bool,
    /// For each state, how all the unknowns follow it.
    directions: Vec<Complex>,
    /// What those leave in the states' rows, as a real matrix with the two parts of each number in turn.
    schur_complement: Vec<Vec<f64>>,
}

pub fn entry(x: &Complex, k: usize) -> c64 {
    c64::new(x[0][k], x[1][k])
}

pub fn set(x: &mut Complex, k: usize, value: c64) {
    x[0][k] = value.re;
    x[1][k] = value.im;
}

fn add_real(x: &mut Complex, factor: c64, real: &[f64]) {
    for (k, own) in real.iter().enumerate() {
        set(x, k, entry(x, k) + factor * own);
    }
}

impl<'a> Operator<'a> {
    /// A state is the same all along the third direction, so it has no part in a disturbance that varies there.
    pub fn new(
        linearisation: &'a Linearisation<'a>,
        wavenumber: f64,
        layout: Layout,
    ) -> Result<Self> {
        let pencil = linearisation.pencil(wavenumber)?;
        let mut states = if wavenumber == 0.0 {
            linearisation.state_columns()?
        } else {
            Vec::new()
        };
        for state in &mut states {
            for k in (0..state.mass.len()).filter(|&k| pencil.is_fixed(k)) {
                state.stiffness[k] = 0.0;
                state.mass[k] = 0.0;
            }
            state.mass[state.slot] = 1.0;
        }
        Ok(Self {
            pencil,
            layout,
            linearisation,
            states,
        })
    }

    /// `Pencil::inertias`, with the states'.
    pub fn inertias(&self) -> Vec<f64> {
        let mut inertias = self.pencil.inertias();
        for state in &self.states {
            inertias[state.slot] = 1.0;
        }
        inertias
    }

    /// With the values that the sides fix, which are zero but for the states.
    pub fn completed(&self, x: &Complex) -> Complex {
        let mut completed = x.clone();
        for state in &self.states {
            add_real(&mut completed, entry(x, state.slot), &state.on_sides);
        }
        completed
    }

    /// The change of each state's rate.
    fn rates(&self, x: &Complex) -> Result<Vec<c64>> {
        let mut rates = vec![c64::ZERO; self.states.len()];
        if !rates.is_empty() {
            for (part, unit) in self.completed(x).iter().zip([c64::ONE, c64::I]) {
                if part.iter().any(|&value| value != 0.0) {
                    for (rate, change) in
                        rates.iter_mut().zip(self.linearisation.rates_along(part)?)
                    {
                        *rate += unit * change;
                    }
                }
            }
        }
        Ok(rates)
    }

    pub fn mass_times(&self, x: &Complex) -> Complex {
        let mut product = self.pencil.mass_times(x);
        for state in &self.states {
            add_real(&mut product, entry(x, state.slot), &state.mass);
        }
        product
    }

    pub fn stiffness_times(&self, x: &Complex) -> Result<Complex> {
        let mut product = self.pencil.stiffness_times(x);
        for state in &self.states {
            add_real(&mut product, entry(x, state.slot), &state.stiffness);
        }
        for (state, rate) in self.states.iter().zip(self.rates(x)?) {
            set(&mut product, state.slot, -rate);
        }
        Ok(product)
    }

    /// About the greatest at which the states change. A shift outruns them once their rows are nearly σ alone, whether
    /// they drive one another or act through the fields.
    pub fn greatest_rate_of_states(&self, least_rate: f64) -> Result<f64> {
        const RISE: f64 = 10.0;
        const MOST_RISES: usize = 10;
        if self.states.is_empty() {
            return Ok(least_rate);
        }
        let mut shift = least_rate;
        let shifted = &mut self.unshifted();
        for _ in 0..MOST_RISES {
            self.factorise(shifted, shift.into())?;
            let size = shifted.schur_complement.len();
            let rates = faer::Mat::from_fn(size, size, |row, column| {
                shifted.schur_complement[row][column] - f64::from(row == column) * shift
            });
            let greatest = rates.eigenvalues().map_or(0.0, |all| {
                all.iter().fold(0.0, |most, own| own.norm().max(most))
            });
            if greatest < 0.5 * shift {
                break;
            }
            shift *= RISE;
        }
        Ok(shift)
    }

    /// With no factors yet.
    pub fn unshifted(&self) -> Shifted {
        Shifted {
            shift: c64::ZERO,
            solver: Solver::new(&self.layout),
            is_in_pairs: false,
            directions: Vec::new(),
            schur_complement: Vec::new(),
        }
    }

    pub fn factorise(&self, shifted: &mut Shifted, shift: c64) -> Result<()> {
        let is_in_pairs = shift.im != 0.0 || !self.pencil.is_real();
        if is_in_pairs != shifted.is_in_pairs {
            *shifted = self.unshifted();
        }
        shifted.shift = shift;
        shifted.is_in_pairs = is_in_pairs;
        shifted.solver.factorise(if is_in_pairs {
            self.pencil.shifted_in_pairs(shift)
        } else {
            self.pencil.shifted(shift.re)
        });
        shifted.directions.clear();
        shifted.schur_complement = vec![Vec::new(); 2 * self.states.len()];
        for (column, state) in self.states.iter().enumerate() {
            let mut pull = [(); 2].map(|()| vec![0.0; state.mass.len()]);
            add_real(&mut pull, -c64::ONE, &state.stiffness);
            add_real(&mut pull, -shift, &state.mass);
            let mut direction = shifted.with_states_held(&pull)?;
            set(&mut direction, state.slot, c64::ONE);
            for (row, rate) in self.rates(&direction)?.into_iter().enumerate() {
                let entry = if row == column { shift - rate } else { -rate };
                shifted.schur_complement[2 * row].extend([entry.re, -entry.im]);
                shifted.schur_complement[2 * row + 1].extend([entry.im, entry.re]);
            }
            shifted.directions.push(direction);
        }
        Ok(())
    }

    /// (J + σ M)⁻¹ M x.
    pub fn image(&self, shifted: &mut Shifted, x: &Complex) -> Result<Complex> {
        crate::threads::keep_awake();
        let mut image = shifted.with_states_held(&self.mass_times(x))?;
        if self.states.is_empty() {
            return Ok(image);
        }
        let left = self
            .states
            .iter()
            .zip(self.rates(&image)?)
            .map(|(state, rate)| entry(x, state.slot) + rate);
        let left: Vec<f64> = left.flat_map(|own| [own.re, own.im]).collect();
        let changes = solve_dense(&shifted.schur_complement, &left);
        for (change, direction) in changes.chunks_exact(2).zip(&shifted.directions) {
            let change = c64::new(change[0], change[1]);
            add_real(&mut image, change, &direction[0]);
            add_real(&mut image, c64::I * change, &direction[1]);
        }
        Ok(image)
    }
}

impl Shifted {
    fn with_states_held(&mut self, rhs: &Complex) -> Result<Complex> {
        let mut solve = |rhs: &[f64]| -> Result<Vec<f64>> {
            let mut x = vec![0.0; rhs.len()];
            if rhs.iter().any(|&value| value != 0.0) {
                self.solver.estimate(rhs, &mut x)?;
            }
            Ok(x)
        };
        if !self.is_in_pairs {
            return Ok([solve(&rhs[0])?, solve(&rhs[1])?]);
        }
        let pairs: Vec<f64> = rhs[0]
            .iter()
            .zip(&rhs[1])
            .flat_map(|(&a, &b)| [a, b])
            .collect();
        let x = solve(&pairs)?;
        Ok([0, 1].map(|part| x.iter().skip(part).step_by(2).copied().collect()))
    }
}

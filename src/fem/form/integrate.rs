//! From a form's integrands to its rows of the residual and its block of the tangent.

use super::listed::List;
use super::samples::Samples;
use super::{Form, Probe, Rule, Unknowns, interpolant};
use crate::fem::basis::add_nodal;
use crate::fem::local::{LEAST_SHARE, LocalMatrix};
use crate::fem::{Field, Part, Space, Support};
use crate::grid::{Element, Line, Nodal};
use crate::linear::{Block, add_scaled, vectorized};
use faer::{Accum, MatMut, MatRef, Par};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Residual,
    Tangent,
    Both,
}

/// What one form adds to the system.
#[derive(Default)]
pub struct Contribution {
    /// In the state vector. They may repeat.
    pub unknowns: Vec<u32>,
    /// For each of those, or empty.
    pub residual: Vec<f64>,
    /// Among as many of the first of them as it has rows.
    pub tangent: Option<Arc<Block>>,
}

/// Some unknowns, with their place among a form's.
#[derive(Clone, Copy)]
struct Slots<'a> {
    unknowns: Unknowns,
    first: usize,
    /// A number has neither of these.
    shape: Option<(&'a Space, &'static Element)>,
    list: Option<&'a List<'a>>,
}

/// The derivative of what multiplies one test function, with respect to one probe.
#[derive(Clone, Copy)]
struct Derivative<'a> {
    test: Probe,
    trial: Probe,
    density: Samples<'a>,
}

impl Slots<'_> {
    fn size(&self) -> usize {
        let listed = self.list.map_or(1, |list| list.nodes.len());
        self.shape.map_or(listed, |(_, element)| element.size())
    }

    fn piece(&self) -> usize {
        self.unknowns.piece as usize
    }

    /// As the kernels name it.
    fn part(&self, part: Part) -> Part {
        match self.shape {
            Some((space, element)) if element.degree < space.nodes.element.degree => Part::Pressure,
            _ => part,
        }
    }
}

fn find<'a>(all: &[Slots<'a>], probe: Probe) -> Slots<'a> {
    let index = all
        .iter()
        .position(|slots| slots.unknowns == probe.unknowns);
    all[index.expect("every probe of a form has its slots")]
}

impl<'a> Form<'a> {
    pub fn integrate(&self, wanted: Wanted) -> Contribution {
        let integrands = self.integrands.borrow();
        let regularised = self.regularised.borrow();
        let mut derivatives = Vec::new();
        for &(test, density) in integrands.iter() {
            derivatives.extend(density.slopes.iter().map(|&(trial, density)| Derivative {
                test,
                trial,
                density,
            }));
        }
        let mut coupled: Vec<Unknowns> = regularised
            .iter()
            .map(|(probe, _)| probe.unknowns)
            .collect();
        for derivative in &derivatives {
            for unknowns in [derivative.test.unknowns, derivative.trial.unknowns] {
                if !coupled.contains(&unknowns) {
                    coupled.push(unknowns);
                }
            }
        }
        coupled.sort_unstable();

        let mut contribution = Contribution::default();
        if wanted != Wanted::Residual && !coupled.is_empty() {
            contribution.tangent = Some(self.tangent(&self.slots(&coupled), derivatives));
        }
        coupled.retain(|unknowns| !unknowns.is_interpolant);
        for (test, _) in integrands.iter() {
            if !coupled.contains(&test.unknowns) {
                coupled.push(test.unknowns);
            }
        }
        let all = self.slots(&coupled);
        for slots in &all {
            self.list_unknowns(slots, &mut contribution.unknowns);
        }
        if wanted != Wanted::Tangent {
            contribution.residual = self.residual(&all, &contribution.unknowns);
        }
        contribution
    }

    fn slots(&self, all: &[Unknowns]) -> Vec<Slots<'a>> {
        let fields = self.iterate.fields;
        let mut result = Vec::with_capacity(all.len());
        let mut first = 0;
        for &unknowns in all {
            let entry = &fields.entries[unknowns.entry as usize];
            let like = if unknowns.is_interpolant {
                Field::Pressure
            } else {
                entry.field
            };
            let space = entry.support.medium().map(|medium| &**fields.space(medium));
            let slots = Slots {
                unknowns,
                first,
                shape: space.map(|space| (space, space.numbering(like).element)),
                list: matches!(entry.support, Support::Structure(_))
                    .then(|| self.lists.borrow()[unknowns.piece as usize]),
            };
            first += slots.size();
            result.push(slots);
        }
        result
    }

    fn list_unknowns(&self, slots: &Slots, list: &mut Vec<u32>) {
        let entry = &self.iterate.fields.entries[slots.unknowns.entry as usize];
        let first = entry.range.start as u32 + slots.unknowns.component;
        let nodes = match slots.shape {
            Some((space, _)) => space.numbering(entry.field).of(slots.piece()),
            None => slots.list.map_or(&[0][..], |own| own.nodes),
        };
        list.extend(
            nodes
                .iter()
                .map(|node| first + entry.components as u32 * node),
        );
    }

    fn rule(&self, probe: Probe) -> &'a Rule<'a> {
        self.rules.borrow()[probe.rule as usize]
    }

    fn residual(&self, all: &[Slots<'a>], unknowns: &[u32]) -> Vec<f64> {
        let mut rows = vec![0.0; unknowns.len()];
        for &(test, density) in self.integrands.borrow().iter() {
            if !density.value.is_zero() {
                let slots = find(all, test);
                self.add_integral(&slots, test, density.value, &mut rows[slots.first..]);
            }
        }
        for slots in all {
            if let Some((space, element)) = slots.shape {
                space
                    .hanging(slots.piece())
                    .condense(element, &mut rows[slots.first..], 1);
            }
        }
        if !self.iterate.is_zero {
            for &(probe, stiffness) in self.regularised.borrow().iter() {
                let slots = find(all, probe);
                let range = slots.first..slots.first + slots.size();
                let value = |slot: usize| self.iterate.values[unknowns[slot] as usize];
                let mean = range.clone().map(value).sum::<f64>() / range.len() as f64;
                for slot in range {
                    rows[slot] += LEAST_SHARE * stiffness * (value(slot) - mean);
                }
            }
        }
        rows
    }

    /// Adds ∫ density · (the probe of each function) to `rows`.
    fn add_integral(&self, slots: &Slots, probe: Probe, density: Samples, rows: &mut [f64]) {
        let rule = self.rule(probe);
        let padded = density.weighted(rule.points, self.arena);
        if let Some((space, element)) = slots.shape {
            if let Some(quadrature) = rule.quadrature {
                return quadrature.add_sums(rows, slots.part(probe.part), padded);
            } else if probe.part <= Part::Y && element.degree == space.grid().degree {
                return rule
                    .functions(self.arena)
                    .add_sums(probe.part.orders(), padded, rows);
            }
        }
        let weights = padded[..rule.points.len()].iter().copied();
        if let Some(list) = slots.list {
            for (weight, functions) in
                weights.zip(list.table(probe.part).chunks_exact(slots.size()))
            {
                for (row, function) in rows.iter_mut().zip(functions) {
                    *row += weight * function;
                }
            }
            return;
        }
        let Some((_, element)) = slots.shape else {
            rows[0] += weights.sum::<f64>();
            return;
        };
        vectorized(
            #[inline(always)]
            || {
                let mut sums = Nodal::default();
                for (k, weight) in weights.enumerate() {
                    let [x, y] = rule.lines(self.arena, element, probe.part, k);
                    for (sum, y) in sums.iter_mut().zip(y).take(element.width()) {
                        add_scaled(sum, weight * y, &x);
                    }
                }
                add_nodal(rows, element.width(), &sums);
            },
        );
    }

    /// The probe of each function at each of `count` points in turn.
    fn functions(&self, slots: &Slots<'a>, probe: Probe, count: usize) -> &'a [f64] {
        if let Some(list) = slots.list {
            return list.table(probe.part);
        }
        let Some((_, element)) = slots.shape else {
            return self.arena.alloc_slice_fill_copy(count, 1.0);
        };
        let rule = self.rule(probe);
        let width = element.width();
        let make = || {
            // Whole lines are written, and each overwrites the padding of the last.
            let length = count * element.size();
            let table = self
                .arena
                .alloc_slice_fill_copy(length + Line::default().len(), 0.0);
            vectorized(
                #[inline(always)]
                || {
                    for k in 0..count {
                        let [x, y] = rule.lines(self.arena, element, probe.part, k);
                        for (j, y) in y.into_iter().enumerate().take(width) {
                            let start = (k * width + j) * width;
                            table[start..][..x.len()].copy_from_slice(&x.map(|x| x * y));
                        }
                    }
                },
            );
            &table[..length]
        };
        remembered(
            &mut self.tables.borrow_mut(),
            (probe.rule, width, probe.part),
            make,
        )
    }

    fn tangent(&self, all: &[Slots<'a>], mut derivatives: Vec<Derivative<'a>>) -> Arc<Block> {
        let mut matrix = LocalMatrix::new(all.iter().map(Slots::size).sum());
        let is_in_volume =
            |derivative: &Derivative| self.rule(derivative.test).quadrature.is_some();
        derivatives.sort_by_key(|own| {
            (
                !is_in_volume(own),
                if is_in_volume(own) { own.test.rule } else { 0 },
                own.test.unknowns,
                own.test.rule,
                own.trial.unknowns,
                own.test.part,
                own.trial.part,
            )
        });
        let (in_volume, on_walls) = derivatives.split_at(derivatives.partition_point(is_in_volume));
        let is_same_pair = |a: &Derivative, b: &Derivative| {
            (a.test.unknowns, a.test.rule, a.trial.unknowns)
                == (b.test.unknowns, b.test.rule, b.trial.unknowns)
        };
        let pairs: Vec<_> = in_volume.chunk_by(is_same_pair).collect();
        for (k, pair) in pairs.iter().enumerate() {
            // Until a second rule adds to them, each block is that of one pair.
            let is_first_rule = pair[0].test.rule == pairs[0][0].test.rule;
            if !(is_first_rule && copy_like_block(all, &pairs[..k], pair, &mut matrix)) {
                self.add_volume_pair(all, pair, &mut matrix);
            }
        }
        for rows in on_walls.chunk_by(|a, b| a.test.unknowns == b.test.unknowns) {
            self.add_wall_rows(all, rows, &mut matrix);
        }
        for slots in all {
            if let Some((space, element)) = slots.shape {
                matrix.condense(space.hanging(slots.piece()), element, slots.first);
            }
        }
        for &(probe, stiffness) in self.regularised.borrow().iter() {
            let slots = find(all, probe);
            matrix.regularise(slots.first..slots.first + slots.size(), stiffness);
        }
        fold_interpolants(all, &mut matrix);
        let starts_of_fields = all
            .chunk_by(|a, b| a.shape.is_some() && a.unknowns.entry == b.unknowns.entry)
            .map(|own| &own[0]);
        let is_symmetric = matrix.is_symmetric(starts_of_fields.map(|slots| slots.first));
        matrix.into_block(is_symmetric)
    }

    /// The `derivatives` are all of one rule, and between the same two sets of unknowns.
    fn add_volume_pair(
        &self,
        all: &[Slots<'a>],
        derivatives: &[Derivative<'a>],
        matrix: &mut LocalMatrix,
    ) {
        let rule = self.rule(derivatives[0].test);
        let Some(quadrature) = rule.quadrature else {
            return;
        };
        let tests = find(all, derivatives[0].test);
        let trials = find(all, derivatives[0].trial);
        if tests.shape.is_some() && trials.shape.is_some() {
            let terms = derivatives.iter().map(|own| {
                let parts = [tests.part(own.test.part), trials.part(own.trial.part)];
                (parts, own.density.weighted(rule.points, self.arena))
            });
            quadrature.add_operator(matrix, [tests.first, trials.first], terms);
            return;
        }
        for &Derivative {
            test,
            trial,
            density,
        } in derivatives
        {
            if trials.shape.is_none() {
                for column in 0..trials.size() {
                    let density = trials.list.map_or(density, |list| {
                        let function =
                            |k: usize| list.table(trial.part)[k * trials.size() + column];
                        density.times(
                            Samples::from_fn(self.arena, rule.points.len(), function),
                            self.arena,
                        )
                    });
                    let rows = &mut matrix.column(trials.first + column)[tests.first..];
                    self.add_integral(&tests, test, density, rows);
                }
                continue;
            }
            let mut row = vec![0.0; trials.size()];
            self.add_integral(&trials, trial, density, &mut row);
            matrix.add_product(1.0, (tests.first, &[1.0]), (trials.first, &row));
        }
    }

    /// The `derivatives` are all of the rows of one set of unknowns. They are a sum over the points
    /// of products of a column of test functions and a row of trial functions: one dense product.
    fn add_wall_rows(
        &self,
        all: &[Slots<'a>],
        derivatives: &[Derivative<'a>],
        matrix: &mut LocalMatrix,
    ) {
        let tests = find(all, derivatives[0].test);
        let size = matrix.size;
        let mut test_columns: Vec<f64> = Vec::new();
        let mut trial_rows: Vec<f64> = Vec::new();
        let mut test_starts: Vec<(Probe, usize)> = Vec::new();

        for &Derivative {
            test,
            trial,
            density,
        } in derivatives
        {
            let points = self.rule(test).points;
            let start = remembered(&mut test_starts, test, || {
                test_columns.extend(self.functions(&tests, test, points.len()));
                trial_rows.resize(trial_rows.len() + size * points.len(), 0.0);
                trial_rows.len() - size * points.len()
            });
            let trials = find(all, trial);
            let functions = self.functions(&trials, trial, points.len());
            let rows = trial_rows[start..].chunks_exact_mut(size);
            vectorized(
                #[inline(always)]
                || {
                    for (k, (row, own)) in
                        rows.zip(functions.chunks_exact(trials.size())).enumerate()
                    {
                        let weight = points[k].weight * density.at(k);
                        for (entry, function) in row[trials.first..].iter_mut().zip(own) {
                            *entry += weight * function;
                        }
                    }
                },
            );
        }
        let depth = trial_rows.len() / size;
        let left = MatRef::from_column_major_slice(&test_columns, tests.size(), depth);
        let right = MatRef::from_column_major_slice(&trial_rows, size, depth).transpose();
        let whole = MatMut::from_column_major_slice_mut(&mut matrix.values, size, size);
        let target = whole.subrows_mut(tests.first, tests.size());
        faer::linalg::matmul::matmul(target, Accum::Add, left, right, 1.0, Par::Seq);
    }
}

fn remembered<K: PartialEq, T: Copy>(
    known: &mut Vec<(K, T)>,
    key: K,
    make: impl FnOnce() -> T,
) -> T {
    if let Some((_, value)) = known.iter().find(|(own, _)| *own == key) {
        return *value;
    }
    let value = make();
    known.push((key, value));
    value
}

/// Both components of the velocity often have one block, and the pressure's rows are its columns
/// transposed. Says whether one of the `earlier` pairs had this one's block in either way.
fn copy_like_block(
    all: &[Slots],
    earlier: &[&[Derivative]],
    pair: &[Derivative],
    matrix: &mut LocalMatrix,
) -> bool {
    let sides = |pair: &[Derivative]| [find(all, pair[0].test), find(all, pair[0].trial)];
    let [tests, trials] = sides(pair);
    for other in earlier.iter().filter(|other| other.len() == pair.len()) {
        let [rows, columns] = sides(other);
        let is_like = |parts: fn(&Derivative) -> [Part; 2]| {
            pair.iter().zip(*other).all(|(own, theirs)| {
                [own.test.part, own.trial.part] == parts(theirs)
                    && own.density.is_same(theirs.density)
            })
        };
        let sizes = [tests.size(), trials.size()];
        let is_same = sizes == [rows.size(), columns.size()]
            && is_like(|own| [own.test.part, own.trial.part]);
        let is_transposed = sizes == [columns.size(), rows.size()]
            && is_like(|own| [own.trial.part, own.test.part]);
        if !is_same && !is_transposed {
            continue;
        }
        for trial in 0..trials.size() {
            for test in 0..tests.size() {
                let [i, j] = if is_same {
                    [test, trial]
                } else {
                    [trial, test]
                };
                matrix.column(trials.first + trial)[tests.first + test] =
                    matrix.get(rows.first + i, columns.first + j);
            }
        }
        return true;
    }
    false
}

/// Adds each interpolant's columns, which come last, to those of its field, and drops them.
fn fold_interpolants(all: &[Slots], matrix: &mut LocalMatrix) {
    let Some(kept) = all
        .iter()
        .find(|slots| slots.unknowns.is_interpolant)
        .map(|slots| slots.first)
    else {
        return;
    };
    let mut folded = LocalMatrix::new(kept);
    for trial in 0..kept {
        folded
            .column(trial)
            .copy_from_slice(&matrix.column(trial)[..kept]);
    }
    for lower in all.iter().filter(|slots| slots.unknowns.is_interpolant) {
        let of_field = Unknowns {
            is_interpolant: false,
            ..lower.unknowns
        };
        let (Some(field), Some((space, _))) = (
            all.iter().find(|slots| slots.unknowns == of_field),
            lower.shape,
        ) else {
            continue;
        };
        interpolant::each_row(space, lower.piece(), |node, weights| {
            let column = &matrix.column(lower.first + node)[..kept];
            for (trial, &weight) in weights.iter().enumerate() {
                if weight.abs() > f64::EPSILON {
                    for (entry, own) in folded.column(field.first + trial).iter_mut().zip(column) {
                        *entry += weight * own;
                    }
                }
            }
        });
    }
    *matrix = folded;
}

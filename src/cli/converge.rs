//! `ghostfem converge`.

use super::arguments::Converge;
use super::run::{Start, run};
use super::{aligned, note, say, shown};
use crate::case::Override;
use crate::error::{Error, Result};
use crate::output::OutputFolder;
use crate::output::plot::Plot;
use crate::output::summary::Summary;
use crate::output::tables::{cell, csv_line};

struct Column {
    name: String,
    values: Vec<Option<f64>>,
    orders: Vec<Option<f64>>,
    /// (h, error), or for a value (h, its distance from the finest grid's).
    curve: Vec<[f64; 2]>,
}

pub fn command(options: &Converge) -> Result<()> {
    let base = options.target.open(&[])?;
    let (mut counts, [nx, ny]) = (options.cells.clone(), base.settings.grid.cells);
    counts.sort_unstable();
    counts.dedup();
    if counts.len() < 2 {
        return Err(Error::input("an order needs at least two grids; write, say, --cells 16,32,64"));
    } else if base.settings.time.step.is_some() {
        note(
            "warning: `time.step` is the same on every grid, so its error will limit the orders; `time.step_per_h` refines it too",
        );
    }
    let on_grid = |&count: &u32| {
        let value = format!("({count}, {})", (f64::from(count) * ny as f64 / nx as f64).round());
        options.target.open(&[Override { path: "grid.cells".into(), value }])
    };
    let cases = counts.iter().map(on_grid).collect::<Result<Vec<_>>>()?;
    let folder = OutputFolder::open(&options.target.out(&base, "-converge"))?;
    let (mut sizes, mut summaries) = (Vec::new(), Vec::new());
    for (case, count) in cases.iter().zip(&counts) {
        let (summary, outcome) = run(case, &folder.path.join(format!("cells-{count}")), Start::Afresh)?;
        outcome?;
        sizes.push(case.problem()?.h());
        summaries.push(summary);
    }
    let columns: Vec<Column> = summaries[0].values().keys().map(|name| Column::new(name, &sizes, &summaries)).collect();
    let header = ["cells", "h", "unknowns"]
        .map(str::to_owned)
        .into_iter()
        .chain(columns.iter().flat_map(|c| [c.name.clone(), format!("{}_order", c.name)]));
    let row = |k: usize| {
        let lead = [counts[k].to_string(), cell(Some(sizes[k])), summaries[k].unknowns.to_string()];
        csv_line(lead.into_iter().chain(columns.iter().flat_map(|c| [cell(c.values[k]), cell(c.orders[k])])))
    };
    folder.write(
        "converge.csv",
        &csv_line(header).into_iter().chain((0..counts.len()).flat_map(row)).collect::<Vec<u8>>(),
    )?;
    let plotted = |column: &&Column| summaries[0].errors.is_empty() || summaries[0].errors.contains_key(&column.name);
    let curves = columns.iter().filter(plotted).map(|column| (column.name.clone(), column.curve.clone())).collect();
    let y_label =
        if summaries[0].errors.is_empty() { "distance from the finest grid's value" } else { "relative error" };
    folder.write("converge.svg", Plot { x_label: "h", y_label, logarithmic: [true; 2], curves }.svg()?.as_bytes())?;

    let entries = |k: usize| [counts[k].to_string(), if k > 0 { "order" } else { "" }.to_owned()];
    let mut table =
        vec![["cells".to_owned()].into_iter().chain((0..counts.len()).flat_map(entries)).collect::<Vec<_>>()];
    for Column { name, values, orders, .. } in &columns {
        let digits = if summaries[0].errors.contains_key(name) { 3 } else { 7 };
        let entries = values.iter().zip(orders).flat_map(|(value, order)| {
            [shown(*value, digits), order.map_or(String::new(), |order| format!("{order:.2}"))]
        });
        table.push([name.clone()].into_iter().chain(entries).collect());
    }
    say(&aligned(&table));
    note(&format!("wrote converge.csv and converge.svg in {}", folder.path.display()));
    Ok(())
}

impl Column {
    fn new(name: &str, sizes: &[f64], summaries: &[Summary]) -> Self {
        let values: Vec<Option<f64>> =
            summaries.iter().map(|summary| summary.values().get(name).copied().flatten()).collect();
        let is_error = summaries[0].errors.contains_key(name);
        let order = |k: usize| match k {
            1.. if is_error => Some((values[k - 1]? / values[k]?).ln() / (sizes[k - 1] / sizes[k]).ln()),
            2.. => {
                richardson_order([sizes[k - 2], sizes[k - 1], sizes[k]], [values[k - 2]?, values[k - 1]?, values[k]?])
            }
            _ => None,
        };
        let limit = if is_error { Some(0.0) } else { values[values.len() - 1] };
        let curve = sizes.iter().zip(&values).filter_map(|(&h, &value)| Some([h, (value? - limit?).abs()])).collect();
        Self {
            name: name.to_owned(),
            orders: (0..sizes.len()).map(|k| order(k).filter(|order| order.is_finite())).collect(),
            values,
            curve,
        }
    }
}

/// The p for which v = v₀ + C hᵖ fits three values; none unless they close in from one side.
fn richardson_order(h: [f64; 3], v: [f64; 3]) -> Option<f64> {
    let excess = |p: f64| ((h[0] / h[1]).powf(p) - 1.0) / (1.0 - (h[2] / h[1]).powf(p)) - (v[0] - v[1]) / (v[1] - v[2]);
    let (low, high) = (0.01, 20.0);
    (excess(low) < 0.0 && excess(high) > 0.0).then(|| crate::roots::bisect([low, high], 50, |p| excess(p) < 0.0)[0])
}

#[test]
fn an_order_is_recovered_from_unevenly_spaced_grids() {
    let h = [0.1, 0.07, 0.02];
    assert!((richardson_order(h, h.map(|h| 5.0 - 3.0 * h.powf(2.5))).unwrap() - 2.5).abs() < 1e-9);
    assert_eq!(richardson_order(h, [1.0, 2.0, 1.5]), None);
}

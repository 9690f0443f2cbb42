//! The results of a plan's runs: each number's values and orders, as a table, a plot and a limit.

use super::limit::{Estimate, estimate, richardson_order};
use super::plan::{Plan, Source};
use crate::cli::{aligned, shown};
use crate::error::Result;
use crate::output::OutputFolder;
use crate::output::plot::Plot;
use crate::output::summary::Summary;
use crate::output::tables::{cell, csv_line};

pub struct Study {
    pub plan: Plan,
    /// For each of its members.
    pub summaries: Vec<Summary>,
}

struct Column {
    name: String,
    /// Whether it is an error against a known solution.
    is_error: bool,
    values: Vec<Option<f64>>,
    orders: Vec<Option<f64>>,
}

impl Study {
    fn sizes(&self) -> Vec<f64> {
        self.plan.members.iter().map(|member| member.size).collect()
    }

    pub fn values(&self, name: &str) -> Vec<Option<f64>> {
        self.summaries
            .iter()
            .map(|summary| summary.values().get(name).copied().flatten())
            .collect()
    }

    fn columns(&self) -> Vec<Column> {
        let sizes = self.sizes();
        let column = |name: &String| {
            let values = self.values(name);
            let is_error = self.summaries[0].errors.contains_key(name);
            let order = |k: usize| match k {
                1.. if is_error => {
                    Some((values[k - 1]? / values[k]?).ln() / (sizes[k - 1] / sizes[k]).ln())
                }
                2.. => richardson_order(
                    [sizes[k - 2], sizes[k - 1], sizes[k]],
                    [values[k - 2]?, values[k - 1]?, values[k]?],
                ),
                _ => None,
            };
            let orders = (0..sizes.len())
                .map(|k| order(k).filter(|order| order.is_finite()))
                .collect();
            Column {
                name: name.clone(),
                is_error,
                values,
                orders,
            }
        };
        self.summaries[0].values().keys().map(column).collect()
    }

    /// None if a run lacks the number.
    pub fn limit(&self, name: &str) -> Option<Estimate> {
        // A run that repeats the one before it says nothing of the error.
        let is_repeat = |k: usize| {
            let [last, own] = [k - 1, k].map(|k| &self.summaries[k]);
            (last.unknowns, last.substeps) == (own.unknowns, own.substeps)
        };
        let distinct = || (0..self.summaries.len()).filter(|&k| k == 0 || !is_repeat(k));
        let all = self.values(name);
        let values: Vec<f64> = distinct().map(|k| all[k]).collect::<Option<_>>()?;
        let sizes: Vec<f64> = distinct().map(|k| self.plan.members[k].size).collect();
        let own = self
            .summaries
            .last()?
            .uncertainty
            .get(name)
            .filter(|_| self.plan.source == Source::Grid);
        Some(estimate(&sizes, &values, self.plan.fall, own.copied()))
    }

    /// For the terminal.
    pub fn table(&self) -> String {
        let mut header = vec![self.plan.varied.to_owned()];
        for (k, member) in self.plan.members.iter().enumerate() {
            header.extend([
                member.label.clone(),
                if k > 0 { "order" } else { "" }.to_owned(),
            ]);
        }
        let mut table = vec![header];
        for column in self.columns() {
            let digits = if column.is_error { 3 } else { 7 };
            let mut row = vec![column.name];
            for (value, order) in column.values.into_iter().zip(column.orders) {
                row.extend([
                    shown(value, digits),
                    order.map_or(String::new(), |order| format!("{order:.2}")),
                ]);
            }
            table.push(row);
        }
        aligned(&table)
    }

    /// A CSV file and a plot, of this name.
    pub fn write(&self, folder: &OutputFolder, stem: &str) -> Result<()> {
        let columns = self.columns();
        let mut header = [self.plan.varied, self.plan.size, "unknowns"]
            .map(str::to_owned)
            .to_vec();
        header.extend(
            columns
                .iter()
                .flat_map(|own| [own.name.clone(), format!("{}_order", own.name)]),
        );
        let mut text = csv_line(header);
        for (k, (member, summary)) in self.plan.members.iter().zip(&self.summaries).enumerate() {
            let mut row = vec![
                member.label.clone(),
                cell(Some(member.size)),
                summary.unknowns.to_string(),
            ];
            row.extend(
                columns
                    .iter()
                    .flat_map(|own| [cell(own.values[k]), cell(own.orders[k])]),
            );
            text.extend(csv_line(row));
        }
        folder.write(&format!("{stem}.csv"), &text)?;

        let has_errors = columns.iter().any(|column| column.is_error);
        let curve = |column: &Column| {
            let limit = if column.is_error {
                Some(0.0)
            } else {
                column.values[column.values.len() - 1]
            };
            let points = self.sizes().into_iter().zip(&column.values);
            (
                column.name.clone(),
                points
                    .filter_map(|(size, &value)| Some([size, (value? - limit?).abs()]))
                    .collect(),
            )
        };
        let plot = Plot {
            x_label: self.plan.size,
            y_label: if has_errors {
                "relative error"
            } else {
                "distance from the last run's value"
            },
            logarithmic: [true; 2],
            curves: columns
                .iter()
                .filter(|column| column.is_error == has_errors)
                .map(curve)
                .collect(),
        };
        folder.write(&format!("{stem}.svg"), plot.svg()?.as_bytes())
    }
}

//! A sparse matrix by rows.

pub struct Compressed {
    /// Where each row starts in `columns` and `values`, and last where all end.
    pub starts: Vec<usize>,
    pub columns: Vec<usize>,
    pub values: Vec<f64>,
}

impl Compressed {
    /// From entries (row, column, value) in any order. Those at one place are summed.
    pub fn new(rows: usize, mut entries: Vec<(usize, usize, f64)>) -> Self {
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let mut matrix = Self {
            starts: vec![0; rows + 1],
            columns: Vec::new(),
            values: Vec::new(),
        };
        for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            matrix.starts[same[0].0 + 1] += 1;
            matrix.columns.push(same[0].1);
            matrix.values.push(same.iter().map(|entry| entry.2).sum());
        }
        for row in 0..rows {
            matrix.starts[row + 1] += matrix.starts[row];
        }
        matrix
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The product with every `stride`-th member of a vector.
    pub fn times(&self, vector: &[f64], stride: usize) -> Vec<f64> {
        let term = |k: usize| self.values[k] * vector[stride * self.columns[k]];
        self.starts
            .windows(2)
            .map(|row| (row[0]..row[1]).map(term).sum())
            .collect()
    }
}

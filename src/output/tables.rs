//! CSV files.

/// One line. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn csv_line<S: AsRef<str>>(cells: impl IntoIterator<Item = S>) -> Vec<u8> {
    let inert = |cell: &str| {
        let is_number = cell.parse::<f64>().is_ok_and(f64::is_finite);
        let formula = cell.starts_with(['\t', '\r', '\n'])
            || (cell.trim_start().starts_with(['=', '@', '+', '-']) && !is_number);
        if formula {
            format!("'{cell}")
        } else {
            cell.to_owned()
        }
    };
    let mut writer = csv::WriterBuilder::new()
        .buffer_capacity(256)
        .from_writer(Vec::new());
    let written = writer.write_record(cells.into_iter().map(|cell| inert(cell.as_ref())));
    written
        .ok()
        .and_then(|()| writer.into_inner().ok())
        .unwrap_or_default()
}

/// The shortest text that reads back as the same number; empty for a missing one.
pub fn cell(value: Option<f64>) -> String {
    value
        .filter(|value| value.is_finite())
        .map_or(String::new(), |value| format!("{:?}", value + 0.0))
}

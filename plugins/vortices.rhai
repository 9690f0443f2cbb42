/// Declares the VTK array `stream_function`, whose contours are the streamlines.
/// ```rhai
/// import "vortices" as vortices;
/// vortices::stream_field();
/// ```
fn stream_field() {
    field("stream_function", |p| p.stream);
}

/// The centres of the vortices, as a list of `#{ x, y, stream, vorticity }` with the greatest vorticity first.
/// They are the extrema of the stream function, sought on a lattice of `count` points a side and refined to where the
/// fluid is still. A vortex narrower than two lattice spacings may be missed.
/// ```rhai
/// import "vortices" as vortices;
/// boundary("top", velocity([1, 0]));
/// report(|run| #{ vortices: vortices::centres(run.flow, 40).len });
/// ```
fn centres(flow, count) {
    let box = flow.bounds;
    let dx = (box.x[1] - box.x[0]) / count;
    let dy = (box.y[1] - box.y[0]) / count;
    let found = [];
    let rows = [];
    for j in 0..=count {
        let row = [];
        for i in 0..=count {
            let x = box.x[0] + i * dx;
            let y = box.y[0] + j * dy;
            row.push(if flow.in_fluid(x, y) { flow.stream(x, y) } else { () });
        }
        rows = rows.extract(max(rows.len - 2, 0)) + [row];
        if rows.len < 3 {
            continue;
        }
        for i in 1..count {
            if is_extremum(rows[0].extract(i - 1, 3) + rows[1].extract(i - 1, 3) + rows[2].extract(i - 1, 3)) {
                let centre = still_point(flow, box.x[0] + i * dx, box.y[0] + (j - 1) * dy, min(dx, dy));
                if centre != () && !found.some(|other| hypot(other.x - centre.x, other.y - centre.y) < min(dx, dy)) {
                    found.push(centre);
                }
            }
        }
    }
    found.sort(|a, b| to_int(sign(abs(b.vorticity) - abs(a.vorticity))));
    found
}

// Whether the middle of nine values is above or below all the others that are in the fluid.
private fn is_extremum(values) {
    let middle = values[4];
    let above = 0;
    let below = 0;
    for value in values {
        if middle != () && value != () {
            if value > middle { above += 1 } else if value < middle { below += 1 }
        }
    }
    min(above, below) == 0 && above + below >= 5
}

// Newton's iteration for zero velocity; () unless it finds a point nearby round which the flow turns.
private fn still_point(flow, x, y, spacing) {
    let d = 0.02 * spacing;
    let start = [x, y];
    for pass in 0..20 {
        if !flow.in_fluid(x, y) || !flow.in_fluid(x + d, y) || !flow.in_fluid(x, y + d) {
            return;
        }
        let u = flow.velocity(x, y);
        let east = flow.velocity(x + d, y);
        let north = flow.velocity(x, y + d);
        let turning = (east[0] - u[0]) * (north[1] - u[1]) - (north[0] - u[0]) * (east[1] - u[1]);
        if turning <= 0 || hypot(x - start[0], y - start[1]) > 3 * spacing {
            return;
        }
        let step = [
            d * (u[1] * (north[0] - u[0]) - u[0] * (north[1] - u[1])) / turning,
            d * (u[0] * (east[1] - u[1]) - u[1] * (east[0] - u[0])) / turning,
        ];
        if hypot(step[0], step[1]) < 1e-3 * spacing {
            return #{ x: x, y: y, stream: flow.stream(x, y), vorticity: flow.vorticity(x, y) };
        }
        x += step[0];
        y += step[1];
    }
}

/// For a report: saves the centres as vortices.csv, and gives their number and the place of the two strongest.
/// ```rhai
/// import "vortices" as vortices;
/// boundary("top", velocity([1, 0]));
/// report(|run| vortices::summary(run, 40));
/// ```
fn summary(run, count) {
    let found = centres(run.flow, count);
    run.save_csv("vortices.csv", ["x", "y", "stream", "vorticity"], found.map(|c| [c.x, c.y, c.stream, c.vorticity]));
    let values = #{ vortices: found.len };
    for k in 0..min(found.len, 2) {
        values["vortex_" + (k + 1) + "_x"] = found[k].x;
        values["vortex_" + (k + 1) + "_y"] = found[k].y;
    }
    values
}

//! How thick the fluid is on either side of an interface: the way to the next interface, wall or
//! the axis.

use super::Interfaces;
use crate::error::Result;
use crate::fem::{Field, own_velocities};
use crate::geometry::{Curve, Foot, Station, WallPoint, cell_size};
use crate::plane::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// Two stretches face one another, or one faces a wall, within this cosine.
const FACING: f64 = 0.5;
/// The wedge at a contact line is a film if its slope is less than this.
const FLATTEST_WEDGE: f64 = 0.03;

/// A curve as a state has it, by points that are near enough for chords.
pub struct Line {
    pub curve: Curve,
    /// A curve that comes round does not have its first again.
    pub beads: Vec<Bead>,
}

#[derive(Clone, Copy)]
pub struct Bead {
    pub station: Station,
    /// From the curve's start.
    pub way: f64,
    /// As the grid sees it.
    pub velocity: Vec2,
    /// The thinnest, if any is within the reach that was asked for.
    pub film: Option<Film>,
}

#[derive(Clone, Copy)]
pub struct Film {
    /// Negative once the interface has passed a wall. At the axis it is the neck's diameter.
    pub thickness: f64,
    /// The rate at which it thins.
    pub closing: f64,
    pub across: Across,
}

#[derive(Clone, Copy)]
pub enum Across {
    /// The index of a line, and of a bead on it.
    Interface([usize; 2]),
    Wall(Foot),
}

impl Line {
    fn length(&self) -> f64 {
        self.beads[self.beads.len() - 1].way
    }

    /// The index of its end that is within some way of a bead, if any is.
    fn end_within(&self, bead: &Bead, way: f64) -> Option<usize> {
        let ends = [
            (0, bead.way),
            (self.beads.len() - 1, self.length() - bead.way),
        ];
        let near = ends.into_iter().find(|end| end.1 < way);
        near.map(|end| end.0).filter(|_| self.curve.has_ends())
    }
}

impl Bead {
    fn offer(&mut self, film: Film) {
        if self.film.is_none_or(|own| film.thickness < own.thickness) {
            self.film = Some(film);
        }
    }
}

impl Interfaces<'_> {
    /// `reach` is given a fluid's body and the size of the cell at a bead.
    pub fn lines(&self, values: &[f64], reach: impl Fn(usize, f64) -> f64) -> Result<Vec<Line>> {
        let grid = &*self.model.grid;
        let mut lines = Vec::new();
        for (index, curve) in self.curves(values).into_iter().enumerate() {
            lines.push(self.line(index, curve, values));
        }
        let reach =
            |line: &Line, bead: &Bead| reach(line.curve.body, cell_size(grid, bead.station.at));
        let mut places = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            for (k, bead) in line.beads.iter().enumerate() {
                let at = grid.image_near(grid.bounds.centre(), bead.station.at);
                places.push(GeomWithData::new(at, [index, k]));
            }
        }
        let tree = RTree::bulk_load(places.clone());
        let shifts = [0, 1].map(|axis| match grid.periodic[axis] {
            true => [-1.0, 0.0, 1.0]
                .map(|turn| turn * grid.bounds.size()[axis])
                .to_vec(),
            false => vec![0.0],
        });
        for place in &places {
            let [index, k] = place.data;
            let mut bead = lines[index].beads[k];
            let reach = reach(&lines[index], &bead);
            // Beads are less than half a cell apart.
            let radius = reach + 0.25 * cell_size(grid, bead.station.at);
            for shift in shifts[0]
                .iter()
                .flat_map(|&x| shifts[1].iter().map(move |&y| [x, y]))
            {
                for other in tree.locate_within_distance(add(*place.geom(), shift), radius * radius)
                {
                    if let Some(film) = self.film_between(&lines, place.data, other.data, reach) {
                        bead.offer(film);
                    }
                }
            }
            lines[index].beads[k] = bead;
        }
        for line in &mut lines {
            for (k, film) in self.films_at_walls(line, |bead| reach(line, bead))? {
                line.beads[k].offer(film);
            }
        }
        Ok(lines)
    }

    fn line(&self, index: usize, curve: Curve, values: &[f64]) -> Line {
        let frame = &self.kinematics.frame;
        let drift = self.of_curve(Field::Drift, index, values);
        let mut stations = curve.samples(4);
        if !curve.has_ends() {
            stations.pop();
        }
        let mut beads: Vec<Bead> = Vec::new();
        for station in stations {
            let last = beads.last();
            let velocity = frame.vector_to_grid(station.functions.of(drift, 0));
            beads.push(Bead {
                station,
                way: last.map_or(0.0, |last| last.way + distance(last.station.at, station.at)),
                velocity: sub(velocity, frame.velocity.at(station.at)),
                film: None,
            });
        }
        Line { curve, beads }
    }

    /// From one bead to the chord that starts at another. Two contact lines that come together on a
    /// wall count as a film, whatever their angles.
    fn film_between(
        &self,
        lines: &[Line],
        own: [usize; 2],
        theirs: [usize; 2],
        reach: f64,
    ) -> Option<Film> {
        let [line, other] = [&lines[own[0]], &lines[theirs[0]]];
        let [bead, first] = [&line.beads[own[1]], &other.beads[theirs[1]]];
        let normals = [bead, first].map(|own| own.station.normal());
        let mut way = self
            .model
            .grid
            .separation(bead.station.at, first.station.at);
        let ends = line
            .end_within(bead, reach)
            .zip(other.end_within(first, reach));
        let are_ends = ends.is_some_and(|(a, b)| (a == 0) != (b == 0))
            && (own[0] != theirs[0] || line.length() > 4.0 * reach);
        if !are_ends && dot(normals[0], normals[1]) > -FACING {
            return None;
        }
        if let Some(second) = other.beads.get(theirs[1] + 1) {
            let chord = sub(second.station.at, first.station.at);
            way = along(
                way,
                (-dot(way, chord) / dot(chord, chord)).clamp(0.0, 1.0),
                chord,
            );
        }
        let scene = &self.domain().scene;
        let is_walled = || {
            let [from, to] = [bead.station.at, add(bead.station.at, way)];
            let feet = [from, to]
                .map(|at| scene.nearest_wall(&self.model.grid, lerp(at, lerp(from, to, 0.5), 0.5)));
            feet[0].zip(feet[1]).is_some_and(|(a, b)| {
                a.gap.min(b.gap) < -0.1 * norm(way)
                    || (dot(a.normal, b.normal) < -FACING
                        && dot(a.normal, way) > FACING * norm(way))
            })
        };
        (norm(way) < reach && !is_walled()).then(|| Film {
            thickness: norm(way),
            closing: dot(sub(bead.velocity, first.velocity), way)
                / norm(way).max(f64::MIN_POSITIVE),
            across: Across::Interface(theirs),
        })
    }

    /// Each with its bead's index.
    fn films_at_walls(
        &self,
        line: &Line,
        reach: impl Fn(&Bead) -> f64,
    ) -> Result<Vec<(usize, Film)>> {
        let domain = self.domain();
        let grid = &*domain.grid;
        let nearest = |bead: &Bead| domain.scene.nearest_wall(grid, bead.station.at);
        let Some(feet) = line
            .beads
            .iter()
            .map(nearest)
            .collect::<Option<Vec<Foot>>>()
        else {
            return Ok(Vec::new());
        };
        let mut beyond_wedges = 0..feet.len();
        if line.curve.has_ends() {
            let rising = feet.windows(2).take_while(|pair| pair[1].gap > pair[0].gap);
            let falling = feet
                .windows(2)
                .rev()
                .take_while(|pair| pair[0].gap > pair[1].gap);
            beyond_wedges = 1 + rising.count()..feet.len() - 1 - falling.count();
        }
        let mut films = Vec::new();
        for (k, (bead, &foot)) in line.beads.iter().zip(&feet).enumerate() {
            let from_end = bead.way.min(line.length() - bead.way);
            let is_flat = from_end > 0.0 && foot.gap < FLATTEST_WEDGE * from_end;
            if !beyond_wedges.contains(&k) && !is_flat {
                continue;
            }
            let thickness = if foot.is_axis(grid) {
                2.0 * foot.gap
            } else {
                foot.gap
            };
            let faces = foot.gap < 0.0 || dot(foot.normal, bead.station.normal()).abs() > FACING;
            if thickness >= reach(bead) || !faces {
                continue;
            }
            let in_box = grid.image_near(grid.bounds.centre(), bead.station.at);
            let point = WallPoint {
                at: along(in_box, foot.gap, foot.normal),
                weight: 0.0,
                normal: foot.normal,
                owner: foot.owner,
                shifted: None,
            };
            let of_wall = own_velocities(self.model, domain, self.kinematics, &[point])?[0];
            let of_wall = sub(of_wall, self.kinematics.frame.velocity.at(point.at));
            let film = Film {
                thickness,
                closing: dot(sub(bead.velocity, of_wall), foot.normal),
                across: Across::Wall(foot),
            };
            films.push((k, film));
        }
        Ok(films)
    }
}

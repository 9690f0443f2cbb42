//! What a script can ask of `flow`.

use super::observers::{Notes, point_formula};
use super::runtime::{Handle, Outcome};
use super::values::{as_number, mismatch, to_pair};

use crate::error::{Result, point};
use crate::grid::Side;
use crate::measure::{Flow, PointFormula, Quantity, WallSample};
use crate::plane::{Rect, Vec2, dot, left};
use crate::problem::index_of;
use rhai::{Array, Dynamic, Engine, FnPtr, Map, NativeCallContext};
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone)]
pub struct FlowView {
    pub flow: Flow,
    pub notes: Arc<Notes>,
}

/// A coordinate may be missing, if it came from a missing value.
fn place(x: &Dynamic, y: &Dynamic) -> Outcome<Vec2> {
    let read = |value: &Dynamic| {
        as_number(value).map_or_else(|| mismatch("a coordinate", "a number", value), Ok)
    };
    Ok([read(x)?, read(y)?])
}

impl FlowView {
    /// Runs a measurement, whose time is not the script's.
    fn measure<T>(&self, measurement: impl FnOnce(&Flow) -> Result<T>) -> Outcome<T> {
        let started = Instant::now();
        let result = super::guard::excused(|| measurement(&self.flow));
        self.notes.lock().measuring += started.elapsed().as_secs_f64();

        Ok(result?)
    }

    fn probe(&self, quantity: Quantity, x: &Dynamic, y: &Dynamic) -> Outcome<f64> {
        let at = place(x, y)?;
        if at.iter().any(|coordinate| coordinate.is_nan()) {
            return Ok(f64::NAN);
        }
        Ok(self
            .measure(|flow| flow.probe(quantity, at))?
            .unwrap_or_else(|| {
                self.notes.missing(format!(
                    "a moving body or another fluid covers the point {}, or the box has left it",
                    point(at)
                ))
            }))
    }
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    engine.register_type_with_name::<FlowView>("flow");
    engine.register_get("t", |view: &mut FlowView| view.flow.time());
    engine.register_get("density", |view: &mut FlowView| {
        view.flow.model.problem.density
    });
    engine.register_get("viscosity", |view: &mut FlowView| {
        view.flow.model.problem.viscosity
    });
    engine.register_get("bounds", |view: &mut FlowView| -> Map {
        let bounds = Rect::around(
            view.flow
                .model
                .grid
                .bounds
                .corners()
                .map(|corner| view.flow.kinematics.frame.map.at(corner)),
        );
        ["x", "y"]
            .into_iter()
            .zip(0..)
            .map(|(name, k)| (name.into(), to_pair([bounds.low[k], bounds.high[k]]).into()))
            .collect()
    });
    engine.register_fn(
        "velocity",
        |view: FlowView, x: Dynamic, y: Dynamic| -> Outcome<Array> {
            Ok(to_pair([
                view.probe(Quantity::U, &x, &y)?,
                view.probe(Quantity::V, &x, &y)?,
            ]))
        },
    );
    for (name, quantity) in [
        ("pressure", Quantity::Pressure),
        ("swirl", Quantity::Swirl),
        ("vorticity", Quantity::Vorticity),
        ("stream", Quantity::Stream),
    ] {
        engine.register_fn(name, move |view: FlowView, x: Dynamic, y: Dynamic| {
            view.probe(quantity, &x, &y)
        });
    }
    engine.register_fn(
        "in_fluid",
        |view: FlowView, x: Dynamic, y: Dynamic| -> Outcome<bool> {
            Ok(matches!(view.flow.locate(place(&x, &y)?), Ok(Some(_))))
        },
    );
    engine.register_fn("force", |view: FlowView, body: &str| {
        view.measure(|flow| flow.force(body)).map(to_pair)
    });
    engine.register_fn("torque", |view: FlowView, body: &str| {
        view.measure(|flow| flow.torque(body))
    });
    type OfPose = fn(&crate::geometry::Pose) -> Dynamic;
    let of_pose: [(&str, OfPose); 5] = [
        ("position", |pose| to_pair(pose.pivot()).into()),
        ("angle", |pose| pose.value[2].into()),
        ("body_velocity", |pose| {
            to_pair([pose.rate[0], pose.rate[1]]).into()
        }),
        ("body_spin", |pose| pose.rate[2].into()),
        ("body_stretch", |pose| {
            to_pair([pose.value[3], pose.value[4]]).into()
        }),
    ];
    for (name, read) in of_pose {
        engine.register_fn(name, move |view: FlowView, body: &str| {
            view.measure(|flow| flow.pose(body).map(|pose| read(&pose)))
        });
    }
    type OfName = fn(&Flow, &str) -> Result<f64>;
    for (name, read) in [
        ("volume", Flow::volume as OfName),
        ("area", Flow::area),
        ("gas_pressure", Flow::gas_pressure),
        ("elastic_energy", Flow::elastic_energy),
        ("kinetic_energy", Flow::kinetic_energy),
    ] {
        engine.register_fn(name, move |view: FlowView, name: &str| {
            view.measure(|flow| read(flow, name))
        });
    }
    engine.register_fn(
        "displacement",
        |view: FlowView, body: &str, x: Dynamic, y: Dynamic| {
            let [x, y] = place(&x, &y)?;
            view.measure(|flow| flow.displacement(body, x, y))
                .map(to_pair)
        },
    );
    engine.register_fn("parts", |view: FlowView, fluid: &str| {
        view.measure(|flow| Ok(flow.parts(fluid)? as f64))
    });
    engine.register_fn("flux", |view: FlowView, side: &str| {
        view.measure(|flow| Ok(flow.flux(Side::ALL[index_of("side", side, &Side::NAMES)?])))
    });
    engine.register_fn("wall", |view: FlowView, body: &str| {
        view.measure(|flow| {
            let samples = match flow.model.problem.site_named(body)? {
                crate::problem::Site::Body(body) => flow.wall(body),
                crate::problem::Site::Side(side) => flow.side_wall(side)?,
            };
            Ok(wall_rows(flow, &samples))
        })
    });
    type Reduction = fn(&Flow, &PointFormula) -> Result<f64>;
    let reductions: [(&str, Reduction); 3] = [
        ("integral", Flow::integral),
        ("least", |flow, formula| flow.extreme(formula, 1.0)),
        ("greatest", |flow, formula| flow.extreme(formula, -1.0)),
    ];
    for (name, reduce) in reductions {
        let h = handle.clone();
        let what = if name == "integral" {
            "the integrand"
        } else {
            "the formula"
        };
        engine.register_fn(
            name,
            move |context: NativeCallContext, view: FlowView, function: FnPtr| -> Outcome<f64> {
                let formula = point_formula(
                    &h.get()?,
                    &view.flow,
                    &function,
                    context.call_position(),
                    what,
                    Some(1),
                )?;
                // Before the first step a ratio may well be 0/0.
                view.measure(|flow| reduce(flow, &formula))
                    .or_else(|error| {
                        if view.notes.trial {
                            Ok(f64::NAN)
                        } else {
                            Err(error)
                        }
                    })
            },
        );
    }
    // Rhai asks this for a property that it does not know, and keeps its own message after this
    // kind of error.
    engine.register_indexer_get(|view: &mut FlowView, name: &str| -> Outcome<f64> {
        view.flow.state(name).map_err(|_| {
            rhai::EvalAltResult::ErrorIndexingType("flow".into(), rhai::Position::NONE).into()
        })
    });

    engine.register_fn(
        "value",
        |view: FlowView, scalar: &str, x: Dynamic, y: Dynamic| {
            view.probe(
                Quantity::Scalar(view.flow.model.problem.scalar_index(scalar)?),
                &x,
                &y,
            )
        },
    );
    engine.register_fn("tracers", |view: FlowView, name: &str| -> Outcome<Array> {
        Ok(view
            .flow
            .tracers(name)?
            .iter()
            .map(|place| place.map_or(Dynamic::UNIT, |at| to_pair(at).into()))
            .collect())
    });
    engine.register_fn(
        "average",
        |view: FlowView, name: &str, x: Dynamic, y: Dynamic| -> Outcome<Dynamic> {
            let at = place(&x, &y)?;
            let model = &view.flow.model;
            let k = index_of(
                "average",
                name,
                &model
                    .problem
                    .averages
                    .iter()
                    .map(|own| &own.name)
                    .collect::<Vec<_>>(),
            )?;
            let parts = view.flow.snapshot.means[k]
                .reader(&model.grid)
                .at(at)
                .unwrap_or_else(|| {
                    let why = format!(
                        "the average `{name}` has not started, or there has been no fluid at {}",
                        point(at)
                    );
                    vec![view.notes.missing(why); model.problem.averages[k].parts.len()]
                });
            Ok(if let [x, y] = parts[..] {
                to_pair([x, y]).into()
            } else {
                parts[0].into()
            })
        },
    );
    engine.register_fn("amount", |view: FlowView, scalar: &str| {
        view.measure(|flow| flow.amount(scalar))
    });
    engine.register_fn("amount", |view: FlowView, scalar: &str, body: &str| {
        view.measure(|flow| flow.amount_in(scalar, body))
    });
    engine.register_fn("adsorbed", |view: FlowView, name: &str, wall: &str| {
        view.measure(|flow| flow.adsorbed(name, wall))
    });
    engine.register_fn("transfer", |view: FlowView, scalar: &str, wall: &str| {
        view.measure(|flow| flow.transfer(scalar, wall))
    });
}

fn wall_rows(flow: &Flow, samples: &[WallSample]) -> Array {
    let frame = &flow.kinematics.frame;
    let row = |walked: &mut f64, sample: &WallSample| {
        *walked += sample.length;
        let [x, y] = frame.map.at(sample.segment.points[1]);
        let [nx, ny] = frame.vector_to_lab(sample.normal);
        let shear = dot(sample.traction, left(sample.normal));
        let entries = [
            ("s", *walked - 0.5 * sample.length),
            ("length", sample.length),
            ("x", x),
            ("y", y),
            ("nx", nx),
            ("ny", ny),
            ("pressure", sample.pressure),
            ("shear", shear),
            ("normal_stress", dot(sample.traction, sample.normal)),
        ];
        let problem = &flow.model.problem;
        let site = sample.segment.owner.into();
        let species = (problem.scalars.len()..)
            .zip(&problem.surfaces)
            .filter(|(_, surface)| surface.on.contains(&site));
        let species = species.map(|(k, surface)| {
            (
                &*surface.name,
                flow.value(Quantity::Scalar(k), sample.piece, sample.segment.points[1]),
            )
        });
        let curvature = flow
            .curvature(&sample.segment)
            .map(|value| ("curvature", value));
        Some(Dynamic::from_map(
            species
                .chain(entries)
                .chain(curvature)
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
        ))
    };
    samples.iter().scan(0.0, row).collect()
}

//! `body`, `boundary`, `initial`, `forcing`, `exact`, `manufactured`, `monitor`, `field` and
//! `report`.

use super::observers::{Watcher, Watchers};
use super::runtime::{Handle, Outcome, Runtime};
use super::scalars::DeclaredScalar;
use super::shapes::Motion;
use super::trace::Over;
use super::values::{label, options, pair, required, typed};
use crate::case::Sources;
use crate::grid::Side;
use crate::plane::Rect;
use crate::problem::{Body, Condition, Exact, Problem, Rule, index_of};
use rhai::{Dynamic, Engine, FnPtr, NativeCallContext, Position};
use std::sync::Arc;

/// The arrays that every frame has.
const ARRAYS: [&str; 3] = ["velocity", "pressure", "vorticity"];

/// What the script has said so far.
pub struct Declared {
    pub problem: Problem,
    pub scalars: Vec<DeclaredScalar>,
    pub surfaces: Vec<super::laws::DeclaredSurface>,
    /// Each with its body's name, and its place in the script.
    pub loads: Vec<(String, crate::formula::Formula<3>, String)>,
    /// Each with its start. They are traced once the problem is whole.
    pub averages: Vec<(Watcher, f64)>,
    pub watchers: Watchers,
    pub sources: Sources,
    pub warnings: Vec<String>,
    /// For each drawing, the shape that it gave, and what was read of it.
    pub drawings: indexmap::IndexMap<String, [String; 2]>,
    /// False for a script that only observes a finished run.
    may_declare: bool,
    /// Set once the script has run to its end.
    pub closed: bool,
}

impl Declared {
    pub fn new(problem: Problem, sources: Sources, may_declare: bool) -> Self {
        Self {
            problem,
            scalars: Vec::new(),
            surfaces: Vec::new(),
            loads: Vec::new(),
            averages: Vec::new(),
            watchers: Watchers::default(),
            sources,
            warnings: Vec::new(),
            drawings: indexmap::IndexMap::new(),
            may_declare,
            closed: false,
        }
    }

    /// The box and a positive span of time.
    pub fn extent(&self) -> (Rect, f64) {
        (
            self.problem.bounds,
            if self.problem.end > 0.0 {
                self.problem.end
            } else {
                1.0
            },
        )
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn check_open(&self) -> Outcome<()> {
        if self.closed {
            Err("declarations belong at the top level of the script, not in a formula, monitor or report".into())
        } else {
            Ok(())
        }
    }

    /// The problem, if it may still be changed.
    pub fn editable(&mut self) -> Outcome<&mut Problem> {
        self.check_open()?;
        if self.may_declare {
            Ok(&mut self.problem)
        } else {
            Err("a finished run cannot be changed; this script may only have monitors, fields and reports".into())
        }
    }

    /// Fields and scalars share the frames' arrays.
    pub fn check_array_name(&self, name: &str) -> Outcome<()> {
        let scalars = self
            .problem
            .scalars
            .iter()
            .chain(self.scalars.iter().map(|declared| &declared.scalar))
            .map(|scalar| scalar.name.as_str());
        let scalars = scalars
            .chain(self.averages.iter().map(|own| &*own.0.name))
            .chain(self.problem.averages.iter().map(|own| &*own.name));
        let mut taken = ARRAYS
            .into_iter()
            .chain(scalars)
            .chain(self.watchers.fields.iter().map(|field| field.name.as_str()));
        if taken.any(|other| other == name) {
            Err(format!("there is already an array `{name}`; choose another name").into())
        } else {
            Ok(())
        }
    }
}

/// The sides that a name stands for.
pub fn sides_named(name: &str, problem: &Problem) -> Outcome<Vec<Side>> {
    let is_axis =
        |side: &Side| problem.axisymmetric && *side == Side::Left && problem.bounds.low[0] == 0.0;
    match Side::ALL.get(index_of(
        "side",
        name,
        &[&Side::NAMES[..], &["all"]].concat(),
    )?) {
        Some(side) if is_axis(side) => {
            Err("the left side is the axis, which takes no condition; drop this".into())
        }
        Some(side) => Ok(vec![*side]),
        None => Ok(Side::ALL
            .into_iter()
            .filter(|side| !is_axis(side))
            .collect()),
    }
}

pub fn set_once<T>(slot: &mut Option<T>, value: T, what: &str) -> Outcome<()> {
    slot.replace(value).map_or(Ok(()), |_| {
        Err(format!("{what} is declared twice; keep one").into())
    })
}

pub fn register(engine: &mut Engine, handle: &Handle) {
    engine.register_type_with_name::<Condition>("condition");
    engine
        .register_fn("no_slip", Condition::no_slip)
        .register_fn("slip", Condition::slip);
    engine
        .register_fn("outflow", Condition::outflow)
        .register_fn("periodic", Condition::periodic);
    type Given = fn(crate::formula::Formula<2>) -> Rule;
    for (name, what, rule) in [
        ("velocity", "the velocity", Rule::Velocity as Given),
        ("far_field", "the far field", Rule::FarField),
    ] {
        let h = handle.clone();
        engine.register_fn(
            name,
            move |context: NativeCallContext, f: Dynamic| -> Outcome<Condition> {
                let (velocity, swirl) = h.get()?.vector(what, true, &f, context.call_position())?;
                Ok(Condition::of(rule(velocity)).with_swirl(swirl))
            },
        );
    }

    type Unnamed = fn(&Arc<Runtime>, Position, &Dynamic) -> Outcome<()>;
    let unnamed: [(&str, Unnamed); 5] = [
        ("initial", |runtime, at, f| {
            let (formula, swirl) = runtime.vector("the initial velocity", false, f, at)?;
            let mut declared = runtime.declared();
            let problem = declared.editable()?;
            problem.swirl.initial = swirl;
            set_once(&mut problem.initial, formula, "`initial`")
        }),
        ("forcing", |runtime, at, f| {
            let (formula, swirl) = runtime.vector("the forcing", true, f, at)?;
            let mut declared = runtime.declared();
            let problem = declared.editable()?;
            problem.swirl.forcing = swirl;
            set_once(&mut problem.forcing, formula, "`forcing`")
        }),
        ("exact", |runtime, at, map| {
            known_solution(runtime, at, map, false)
        }),
        ("manufactured", |runtime, at, map| {
            known_solution(runtime, at, map, true)
        }),
        ("report", |runtime, at, f| {
            watcher(runtime, at, "report", "report", f, "|run|")
                .map(|report| runtime.declared().watchers.reports.push(report))
        }),
    ];
    for (name, declare) in unnamed {
        let h = handle.clone();
        engine.register_fn(name, move |context: NativeCallContext, value: Dynamic| {
            declare(&h.get()?, context.call_position(), &value)
        });
    }

    let h = handle.clone();
    engine.register_fn(
        "average",
        move |context: NativeCallContext, name: &str, start: Dynamic, f: Dynamic| -> Outcome<()> {
            let runtime = h.get()?;
            let start = super::values::not_negative("the start", &start)?;
            let average = watcher(
                &runtime,
                context.call_position(),
                "average",
                name,
                &f,
                "|p|",
            )?;
            let mut declared = runtime.declared();
            declared.editable()?;
            declared.check_array_name(name)?;
            declared.averages.push((average, start));
            Ok(())
        },
    );

    type Named = fn(&Arc<Runtime>, Position, &str, &Dynamic) -> Outcome<()>;
    let named: [(&str, Named); 8] = [
        ("fluid", super::fluids::fluid),
        ("gas", super::fluids::gas),
        ("tracers", tracers),
        ("body", body),
        ("boundary", boundary),
        ("monitor", monitor),
        ("field", field),
        ("scalar", super::scalars::declare),
    ];
    for (name, declare) in named {
        let h = handle.clone();
        engine.register_fn(
            name,
            move |context: NativeCallContext, name: &str, value: Dynamic| {
                declare(&h.get()?, context.call_position(), name, &value)
            },
        );
    }
}

fn body(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let map = options(
        "`body`",
        value,
        &["shape", "at", "motion", "wall", "parent", "refine"],
    )?;
    let mut body = Body::new(
        &label("body", name)?,
        typed(
            "`shape`",
            "a shape such as `disk(0.1)`",
            required("`body`", &map, "shape")?,
        )?,
    );
    body.place = runtime.place(at);
    if let Some(levels) = map.get("refine") {
        let whole = super::values::as_number(levels)
            .filter(|levels| *levels >= 0.0 && levels.fract() == 0.0);
        body.refine = whole.map_or_else(
            || super::values::mismatch("`refine`", "a whole number of levels", levels),
            |levels| Ok(levels as u8),
        )?;
    }
    body.at = map.get("at").map_or(Ok([0.0; 2]), |at| pair("`at`", at))?;
    body.wall = map
        .get("wall")
        .map(|wall| {
            typed(
                "`wall`",
                "`no_slip()`, `slip()`, `velocity(f)`, `sliding(f)`, `rotating(omega)` or `tension(f)`",
                wall,
            )
        })
        .transpose()?;
    if let Some(motion) = map.get("motion") {
        let Motion {
            prescribed,
            freedom,
            deformation,
            elasticity,
        } = Motion::read(motion)?;
        body.elasticity = elasticity;
        (body.motion, body.freedom, body.deformation) = (
            prescribed,
            freedom,
            deformation.map(|map| (map, body.shape.clone())),
        );
    }
    let parent = map
        .get("parent")
        .map(|name| typed::<rhai::ImmutableString>("`parent`", "a body's name in quotes", name));
    body.parent = parent.transpose()?.map(String::from);
    let mut declared = runtime.declared();
    let problem = declared.editable()?;
    if let Some(freedom) = body
        .freedom
        .as_mut()
        .filter(|freedom| freedom.all_by_default && problem.axisymmetric)
    {
        freedom
            .coordinates
            .retain(|coordinate| coordinate.kind != crate::problem::Kind::X);
    }
    problem.bodies.push(body);
    Ok(())
}

fn tracers(runtime: &Arc<Runtime>, _: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let list: rhai::Array = typed("the tracers", "a list of points, `[[x, y], …]`", value)?;
    let places = list
        .iter()
        .map(|point| pair("a tracer", point))
        .collect::<Outcome<_>>()?;
    let mut declared = runtime.declared();
    let sets = &mut declared.editable()?.tracers;
    if sets.iter().any(|set| set.0 == name) {
        return Err(format!("there are already tracers `{name}`; choose another name").into());
    }
    sets.push((label("set of tracers", name)?, places));
    Ok(())
}

fn boundary(runtime: &Arc<Runtime>, at: Position, side: &str, value: &Dynamic) -> Outcome<()> {
    let condition: Condition = typed(
        "the condition",
        "`no_slip()`, `velocity(f)`, `outflow()`, `pressure(f)`, `far_field(f)`, `slip()`, `rotating(omega)`, `tension(f)` or `periodic()`",
        value,
    )?;
    let mut declared = runtime.declared();
    let problem = declared.editable()?;
    for side in sides_named(side, problem)? {
        (
            problem.sides[side as usize],
            problem.side_places[side as usize],
        ) = (Some(condition.clone()), runtime.place(at));
    }
    Ok(())
}

fn known_solution(
    runtime: &Arc<Runtime>,
    at: Position,
    value: &Dynamic,
    manufactured: bool,
) -> Outcome<()> {
    let what = if manufactured {
        "`manufactured`"
    } else {
        "`exact`"
    };
    let map = options(what, value, &["velocity", "pressure"])?;
    let velocity = runtime.formula(
        "the exact velocity",
        Over::Box,
        required(what, &map, "velocity")?,
        at,
    )?;
    let pressure = map
        .get("pressure")
        .map(|f| runtime.formula("the exact pressure", Over::Box, f, at))
        .transpose()?;
    set_once(
        &mut runtime.declared().editable()?.exact,
        Exact::new(&velocity, pressure, manufactured),
        "a known solution",
    )
}

fn watcher(
    runtime: &Runtime,
    position: Position,
    sort: &str,
    name: &str,
    value: &Dynamic,
    argument: &str,
) -> Outcome<Watcher> {
    runtime.declared().check_open()?;
    let function: FnPtr = typed(
        &format!("a {sort}"),
        &format!("a closure, `{argument} …`"),
        value,
    )?;
    if runtime
        .signature(&function)
        .is_none_or(|(count, _)| count != 1)
    {
        return Err(format!("a {sort} takes one argument; write `{argument} …`").into());
    }
    Ok(Watcher {
        name: label(sort, name)?,
        function,
        position,
    })
}

fn monitor(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let monitor = watcher(runtime, at, "monitor", name, value, "|flow|")?;
    let monitors = &mut runtime.declared().watchers.monitors;
    if name == "t" || monitors.iter().any(|other| other.name == name) {
        return Err(format!("there is already a column `{name}`; choose another name").into());
    }
    monitors.push(monitor);
    Ok(())
}

fn field(runtime: &Arc<Runtime>, at: Position, name: &str, value: &Dynamic) -> Outcome<()> {
    let field = watcher(runtime, at, "field", name, value, "|p|")?;
    let mut declared = runtime.declared();
    declared.check_array_name(name)?;
    declared.watchers.fields.push(field);
    Ok(())
}

// The documentation of the functions that are written in Rust. This file is read by `ghostfem doc`, and never run.

//! Declarations

/// A solid. The options are `shape`, in the body's own frame, whose origin is its pivot; `at`, which places that origin
/// (default `[0, 0]`); `motion`, one motion or a list that act at once (default fixed); `wall`: `no_slip()` (the default),
/// `slip(…)`, `tension(f)`, `sliding(f)`, or `velocity(f)`, which replaces the wall's own velocity; and `refine`, the levels of
/// refinement that go with its wall. With a `parent`, `at` and `motion` are in that body's frame, so a free angle is a hinge,
/// and a free parent feels its children. A child that is not free has its parent's `density`, or no mass. Bodies may overlap
/// each other and the box. A moving one may stay rooted in any wall that it crosses at t = 0, and in its parent.
/// ```rhai
/// body("rotor", #{ shape: ellipse(0.5, 0.3), at: [0.2, 0], motion: spin(1) });
/// ```
fn body(name, options);

/// Another fluid, which fills `shape`, placed by `at`, at t = 0 and then goes where the flow takes it. The shape may have several
/// parts, and may cross sides and bodies. `density` and the kinematic `viscosity` default to the case's own, and `tension` to 0; the
/// last two may be laws. `angles` gives the contact angle through this fluid on each side or body, in radians (default π/2), or
/// `"pinned"`. A contact line moves by its wall's `slip(…)`; a wall with none is given a fifth of a cell there. With `merge`, a film
/// or neck breaks where it gets thinner than that, so parts join and split, and reach walls; without it, one that the grid cannot
/// resolve stops the run. Laws, fields and integrals read `p[name]` as 1 in this fluid and 0 elsewhere. `surface`, a scalar's `on`
/// and `grid.follow` take its name as they take a body's. Two other fluids may not touch.
/// ```rhai
/// fluid("drop", #{ shape: disk(0.5), at: [0, -1], density: 10, viscosity: 0.1, tension: 2, angles: #{ bottom: PI / 3 } });
/// ```
fn fluid(name, options);

/// The same for a gas of uniform pressure, whose flow is not solved: a bubble, or the air over a free surface. With no `pressure`
/// each part keeps its volume. Otherwise that is a constant, or a closure of `g.t`, `g.volume`, which is one part's, and the states.
/// It is the true pressure, with the hydrostatic part zero at the origin, and sets the level in the fluid that it touches. In a
/// closed box with no such gas, the first part has the pressure zero.
/// ```rhai
/// boundary("top", outflow());
/// gas("bubble", #{ shape: disk(0.4), tension: 1, pressure: |g| 2.6 * (0.5 / g.volume)**1.4 });
/// ```
fn gas(name, options);

/// The condition on `"left"`, `"right"`, `"bottom"`, `"top"` or `"all"` sides of the box. The later call wins.
/// ```rhai
/// boundary("all", slip());
/// boundary("left", velocity([1, 0]));
/// boundary("right", outflow());
/// ```
fn boundary(side, condition);

/// The velocity at t = 0; the default is rest. The first step makes it solenoidal. On a solid of revolution this, `forcing`,
/// `velocity` and `far_field` may give a third component, round the axis.
/// ```rhai
/// initial(|x, y| [-y * exp(-9 * (x**2 + y**2)), x * exp(-9 * (x**2 + y**2))]);
/// ```
fn initial(f);

/// A force per unit mass, on the fluid alone. It may be a law.
/// ```rhai
/// forcing(|x, y, t| [sin(PI * y), 0]);
/// ```
fn forcing(f);

/// A known solution, with `velocity` and optionally `pressure`. `exact` only measures errors against it. `manufactured`
/// also derives the forcing, the initial state, and the velocity on every body and side that is given no condition.
/// ```rhai
/// manufactured(#{ velocity: |x, y, t| [y * cos(t), x * cos(t)], pressure: |x, y| x * y });
/// ```
fn exact(options);
fn manufactured(options);

/// A column of monitors.csv, evaluated after every step. It is tried once before solving.
/// ```rhai
/// monitor("centre", |flow| flow.velocity(0, 0)[0]);
/// ```
fn monitor(name, closure);

/// An extra VTK array, of one number or `[a, b]` at each point. `p` has `x`, `y`, `t`, `u`, `v`, round an axis `w`, `pressure`,
/// `vorticity`, `stream`, the gradients `ux`, `uy`, `vx` and `vy`, `shear_rate`, and each scalar and state.
/// ```rhai
/// field("speed", |p| hypot(p.u, p.v));
/// ```
fn field(name, closure);

/// Numbers worked out at the end, for summary.json. There may be several reports.
/// ```rhai
/// report(|run| #{ end: run.flow.t });
/// ```
fn report(closure);

/// A transported concentration. The options are `diffusivity` and `source`, which may be laws, `initial` (default 0), and `on`,
/// which maps sides, `all` sides and bodies to `value`, `flux`, `adsorb` or `conducts`. The default is no diffusive flux.
/// Fluid that enters where no `value` is given brings the concentration that is just inside.
/// ```rhai
/// scalar("dye", #{ diffusivity: 0.01, initial: |x, y| exp(-x**2), on: #{ left: value(1) } });
/// ```
fn scalar(name, options);

/// Points that the fluid carries, written to `tracers.pvd`. They must start in the fluid.
/// ```rhai
/// boundary("top", velocity(|x, y| [1 - x**2, 0]));
/// tracers("line", [[0, 0.5], [0, 0.7], [0, 0.9]]);
/// ```
fn tracers(name, points);

/// The mean over time from `start` on, of one number or `[a, b]`, at places that are fixed in the laboratory. `p` is as in
/// `field`. It is a VTK array, which is 0 where it is not known. Where a body passes, only the time in the fluid counts.
/// ```rhai
/// boundary("top", velocity(|x, y, t| [(1 - x**2) * sin(60 * t), 0]));
/// average("mean_velocity", 0.05, |p| [p.u, p.v]);
/// ```
fn average(name, start, closure);

//! Laws

/// The kinematic viscosity, in the symmetric stress; `fluid.viscosity` is then its typical value. Like any *law*, it is a
/// closure of `p`, or else a formula or a constant. `p` has `x`, `y`, `t`, `u`, `v`, round an axis `w`, the gradients `ux`, `uy`, `vx` and `vy`,
/// `shear_rate`, and each scalar and state by its name. On a wall it also has the normal into the fluid, `nx` and `ny`, and
/// that wall's surface species. `p[name]` reads a name that is in a variable.
/// ```rhai
/// scalar("T", #{ diffusivity: 0.1, initial: |x, y| x });
/// viscosity(|p| 0.1 * exp(-p.T));
/// ```
fn viscosity(f);

/// A mean ∇p that acts on fluid and bodies alike: a constant, `|t| [gx, gy]`, or a law `|p| …` of `p.t` and states.
/// Reported forces include its part, and reported pressures do not.
/// ```rhai
/// boundary("left", periodic());
/// boundary("right", periodic());
/// pressure_gradient(|t| [-cos(t), 0]);
/// ```
fn pressure_gradient(f);

/// An amount per area on the body or side `on`, or a list of them, carried and stretched with the fluid at the wall. It gains
/// the law `rate` per area and time, which the scalar `from` loses. `diffusivity` and `initial` default to 0.
/// ```rhai
/// body("drop", #{ shape: disk(0.3), wall: tension(|p| -0.1 * p.G) });
/// scalar("c", #{ diffusivity: 0.1, initial: |x, y| 1 + x });
/// surface("G", #{ on: "drop", from: "c", rate: |p| p.c * (1 - p.G) - p.G });
/// ```
fn surface(name, options);

/// A number that the time scheme advances with the flow, from `initial` (default 0) at the `rate`, which is `|flow| …`. Read
/// it as `flow.name`, `p.name` or `b.name`.
/// ```rhai
/// state("speed", #{ rate: |flow| 1 - flow.velocity(0, 0.8)[0] });
/// boundary("top", velocity(|p| [p.speed * (1 - p.x**2), 0]));
/// ```
fn state(name, options);

/// A force at a free body's pivot and a torque, as `#{ x, y, angle }`; keys left out are 0, and several loads add up. `b` has
/// `t`, the pivot's `x`, `y`, `u` and `v`, `angle`, `spin`, and the states, all as the laboratory sees them.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: free(#{ density: 2 }) });
/// load("disk", |b| #{ y: sin(b.t) - 10 * b.y**3 });
/// ```
fn load(body, closure);

//! Conditions

/// The fluid moves with the wall. It is the default, and wins at a corner of the box.
/// ```rhai
/// boundary("top", no_slip());
/// ```
fn no_slip();

/// The fluid has this velocity, which may have a normal part. As a closure of `p` it may read `x`, `y`, `t` and states.
/// ```rhai
/// boundary("top", velocity(|x, y| [1 - x**2, 0]));
/// ```
fn velocity(f);

/// On a solid of revolution: no slip on a wall that turns about the axis at `omega`, a constant or `|t| …`. As a closure of `p`
/// it may read `t` and states. What is mounted on such a body turns with it.
/// ```ron
/// (grid: (x: (0, 1), y: (0, 2), cells: (6, 12), axisymmetric: true), fluid: (viscosity: 0.1), time: (end: 0.1))
/// ```
/// ```rhai
/// boundary("top", rotating(|t| 2 * t));
/// body("ball", #{ shape: disk(0.3), at: [0, 1], wall: rotating(-1) });
/// monitor("torque", |flow| flow.torque("ball"));
/// monitor("swirl", |flow| flow.swirl(0.5, 1.8));
/// ```
fn rotating(omega);

/// No flow through the wall and no shear stress on it. The flow stops at each corner of a polygon, which acts as
/// friction on a fine grid, so give a curved slip wall as a level set or with `smooth: true`. With a `length` it is Navier's
/// condition: the slip velocity is that times the shear rate.
/// ```rhai
/// body("bubble", #{ shape: disk(0.3), wall: slip() });
/// ```
fn slip();
fn slip(length);

/// No flow through the wall, and the shear stress that balances the gradient of this surface tension along it, which pulls
/// the fluid towards higher tension. It is a law.
/// ```rhai
/// scalar("T", #{ diffusivity: 0.1, initial: |x, y| x });
/// boundary("top", tension(|p| 0.07 - 0.01 * p.T));
/// ```
fn tension(f);

/// On a body, a velocity that is added to its wall's own. Place and vector are in the body's frame.
/// ```rhai
/// body("squirmer", #{ shape: disk(0.3), wall: sliding(|x, y| [-y * y, x * y]), motion: free(#{ density: 1 }) });
/// ```
fn sliding(f);

/// An open side at the pressure `f`, which may be a law: ν ∂u/∂n − p n/ρ = −f n/ρ. `pressure(0)` is `outflow()`, so give an
/// inlet a pressure other than 0: at an outflow side, fast fluid that enters is held back.
/// ```rhai
/// boundary("left", pressure(|p| 1 + sin(p.t)));
/// boundary("right", outflow());
/// ```
fn pressure(f);

/// An open side, with ν ∂u/∂n − p n/ρ = 0. A stratified stream needs its hydrostatic `pressure` there instead, and the run
/// says which.
/// ```rhai
/// boundary("right", outflow());
/// ```
fn outflow();

/// The velocity `f` where that enters the box, and open where it leaves. It may be `[0, 0]`, and the grid may travel and
/// turn. Where it enters at some times only, or a free body carries the grid, the side stays open and what enters brings
/// the momentum of `f`. Round the bodies in a steady plane stream it allows for their wake and their circulation, if it is
/// uniform and on all sides, or on all but one `slip()` along the stream.
/// ```rhai
/// boundary("all", far_field([1, 0]));
/// ```
fn far_field(f);

/// Joins two opposite sides; give it to both. A body that crosses one comes in at the other.
/// ```rhai
/// boundary("left", periodic());
/// boundary("right", periodic());
/// ```
fn periodic();

/// A scalar's value on a wall, or its diffusive flux into the fluid. The flux may be a law, and the value may read states.
/// ```rhai
/// scalar("heat", #{ diffusivity: 0.1, on: #{ left: value(0), right: flux(|x, y, t| t) } });
/// ```
fn value(f);
fn flux(f);

/// The wall holds `length` times the concentration beside it per unit area. It draws that from the diffusive flux, and
/// starts in equilibrium with `initial`.
/// ```rhai
/// body("trap", #{ shape: disk(0.3) });
/// scalar("c", #{ diffusivity: 0.1, initial: |x, y| x**2, on: #{ trap: adsorb(0.2, 0.01) } });
/// ```
fn adsorb(length);
fn adsorb(length, surface_diffusivity);

/// The scalar also lives inside that body or `fluid`, where capacity (∂c/∂t + w·∇c) = ∇·(diffusivity ∇c) + source, with w the material's
/// velocity. The flux into the fluid is (c inside/`partition` − c outside)/`resistance`. `diffusivity` and `initial` default to
/// the scalar's own, `capacity` and `partition` to 1, and `source` and `resistance` to 0. `diffusivity` and `source` may be laws
/// of states and of the scalars in that body. A wall of no thickness takes only `resistance`. Where the body meets a side, the
/// side's condition holds; where bodies overlap, the later one has the overlap.
/// ```rhai
/// body("pellet", #{ shape: disk(0.4) });
/// scalar("c", #{ diffusivity: 0.1, initial: 1, on: #{ pellet: conducts(#{ diffusivity: 0.02, source: |p| -5 * p.c }) } });
/// ```
fn conducts();
fn conducts(options);

//! Shapes

/// The shape where `f` is negative. It need not be a distance. With `t` its wall moves along its normal, which a material wall seldom does; see `deform`.
/// ```rhai
/// body("squircle", #{ shape: level_set(|x, y| x**4 + y**4 - 0.02) });
/// ```
fn level_set(f);

/// A polygon, in either winding. With the option `smooth: true` it is a spline through the points, which keeps true corners:
/// those where the outline turns far more sharply than beside them. Over 2,000 points are taken as samples of a curve,
/// which is fitted to within 10⁻⁵ of its size.
/// ```rhai
/// body("wedge", #{ shape: polygon([[-0.5, -0.3], [0.5, -0.3], [0, 0.5]]) });
/// ```
fn polygon(corners);
fn polygon(points, options);

/// A wall of no thickness, with fluid on both sides: through points, as a `polygon` is, or along `|s| [x, y]` for `s` from
/// 0 to 1. It is closed if it ends where it starts. It may end on or beyond a side, and joins other shapes by `.union`; a
/// periodic side's own length makes it endless. The error comes from its free ends, so refine the grid there.
/// ```rhai
/// body("sail", #{ shape: curve(|s| [s - 0.5, 0.2 * sin(PI * s)]).union(polyline([[0, 0.2], [0, 0.6]])) });
/// ```
fn polyline(points);
fn polyline(points, options);
fn curve(f);

/// The polygon through the points of a file: columns `x` and `y`, or an airfoil, listed round its nose or side by side,
/// with or without counts and notes. The options are `smooth`, as for `polygon`, and `open: true` for a wall of no thickness.
///
/// A `.dxf` or `.svg` file gives its lines and curves, in any order and in its own coordinates, with SVG's y turned to point
/// up. A loop within another is a hole, whatever its fill, and loops that overlap are joined. `layer` or `id` chooses a part.
/// What is hidden is left out; the run warns of anything else that is, and `ghostfem check` lists it all.
/// ```rhai
/// body("part", #{ shape: outline("points.csv") });
/// ```
fn outline(file);
fn outline(file, options);

/// The shape shifted, turned anticlockwise about the origin, or scaled about it.
/// ```rhai
/// body("plate", #{ shape: rectangle(2, 1).scaled(0.4).rotated(PI / 6).moved(0.1, 0) });
/// ```
fn shape.moved(dx, dy);
fn shape.rotated(angle);
fn shape.scaled(k);

/// Everything but the shape, which makes a container of it.
/// ```rhai
/// body("vessel", #{ shape: disk(0.9).outside() });
/// ```
fn shape.outside();

/// What is in either shape, in both, or in the first and not the second.
/// ```rhai
/// body("peanut", #{ shape: disk(0.3).moved(-0.2, 0).union(disk(0.3).moved(0.2, 0)) });
/// ```
fn shape.union(other);
fn shape.intersection(other);
fn shape.minus(other);

//! Motions

/// Any displacement from `at`, and any turn about the pivot. Each is a closure of `t` or a constant.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: rigid(|t| [t**2, 0], |t| sin(t)) });
/// ```
fn rigid(displacement, angle);

/// Scales the shape along its own axes.
/// ```rhai
/// body("drop", #{ shape: disk(0.3), motion: stretch(|t| [1 + t, 1 / (1 + t)]) });
/// ```
fn stretch(factors);

/// Where the shape's material point (x, y) is at time t, in the body's own frame. The wall moves with its material, and may
/// have no thickness. With `free` the body keeps its momentum as it deforms, so it swims. An endless wall is kept to two
/// periods, or half a box, beyond the box, so its material must not travel farther than that.
/// ```rhai
/// body("flag", #{ shape: plate(1), motion: deform(|x, y, t| [x, y + 0.1 * sin(6 * (x - t))]) });
/// ```
fn deform(f);

/// The displacements in a file's columns `t`, `x`, `y` and `angle`, joined by a cubic spline. A column that is left out
/// is zero, and others are passed over. A column's header may give its unit: `ms`, `deg`, `°` and `rev` are converted, `s`,
/// `m` and `rad` change nothing, and any other is refused. An angle that is kept within one turn is unwrapped. The times
/// must cover the run. The option `smooth` takes out noise, by local cubic fits: `true` chooses their width by
/// cross-validation, and a number is that width in time.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: tabulated("path.csv") });
/// ```
fn tabulated(file);
fn tabulated(file, options);

/// A body that the fluid moves. `ghostfem check` prints its mass and inertia.
///
/// - `density`: in the units of `fluid.density`. A `beam` or an `elastic` body has its own, and needs none.
/// - `mass`: in place of `density`. It is spread evenly over the solid, or along a wall of no thickness.
/// - `inertia`: about the centroid, in place of the shape's.
/// - `moves`: any of `"x"`, `"y"`, `"angle"` and `"shape"`. The default is the first three; on a solid of revolution it is
///   `"y"`, and where there is swirl the `"angle"` about the axis. `"shape"` is the logarithm of a stretch along the body's
///   y axis at constant volume.
/// - `surface_tension`: restores `"shape"`. It is a force per length, as N/m is with `fluid.density` in kg/m³, and is not
///   divided by the density. For a bubble of any shape, use `gas`.
/// - `stiffness`, `damping`: of a spring and a damper at the pivot. Each is a map with the keys in `moves`, as are the next three.
/// - `displacement`, `velocity`: at the start.
/// - `limits`: each `[low, high]`, end stops for the displacement.
/// - `contact`: `#{ range, restitution }`. Other walls repel it across the `range`, by default 0.6 cells over the degree, and
///   whatever pushes it, it keeps about a third of that. It does not bounce, unless a `restitution` up to 1 lessens the damping.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: free(#{ density: 2, moves: ["y"], stiffness: #{ y: 5 }, velocity: #{ y: 1 } }) });
/// ```
fn free(options);

/// Makes a wall of no thickness a beam that may bend any distance, or on a solid of revolution a shell with no Poisson's
/// ratio. A closed wall is a capsule. Each of `mass`, `bending`, `stretching`, `tension` and `damping` may be a closure of `s`, which runs from 0 to 1 along the wall;
/// a `plate` runs from −x to +x.
///
/// - `mass`: per length, or per area of a shell. Default 0.
/// - `bending`: E I. Default 0.
/// - `stretching`: E A. By default it does not stretch, which a shell, a full circle and a taut beam must.
/// - `strain`: what that acts on, for a stretch λ. `"engineering"`, the default, is λ − 1, and `"green"` is (λ² − 1)/2, as in a sheet of
///   St Venant and Kirchhoff's material.
/// - `tension`: that at rest. Default 0.
/// - `damping`: the moment for a unit rate of curvature. Default 0.
/// - `curvature`: `|s, t| …`, added to that at rest, as by a muscle. It is positive to the left.
/// - `ends`: the first and the last, each `"clamped"`, `"pinned"` or `"free"`. Default `["clamped", "free"]`, and free for a
///   shell from pole to pole. A shell that crosses the axis has the support of its first end there, unless both ends have the same.
/// - `dry`: `"left"` or `"right"`, a side with no fluid and zero pressure. Rigid walls go on from its ends to the sides of the box.
/// - `velocity`: `|x, y| [u, v]` at t = 0, in the body's frame. In an `initial` flow the two share their momentum at once.
///
/// Held ends, and any solid in its shape, follow the rest of the body's motion and its `parent`. The mass of a `free` is theirs,
/// and may be left out. A body with nothing held is free, and its pivot goes with its centroid.
/// ```rhai
/// body("flap", #{ shape: plate(1), motion: beam(#{ mass: 1, bending: |s| 0.2 - 0.1 * s }).and(oscillate([0, 0.1], 1)) });
/// ```
fn beam(options);

/// Makes a thick shape an elastic solid, in plane strain or of revolution. It has weight less buoyancy, as a free body has.
///
/// - `material`: `|e| …`, the stored energy per volume at rest; see the plugin `materials`. `e` has the deformation gradient
///   `xx`, `xy`, `yx`, `yy` and `zz`, its determinant `J`, the sum of its squares `I1`, the place at rest `x` and `y`, all in
///   the body's frame, and `t` and `incompressible`.
/// - `density`: default the fluid's. It may be 0.
/// - `incompressible`: `true` keeps J = 1.
/// - `damping`: the material's dynamic viscosity. Default 0.
/// - `held`: a shape in the body's frame, within which it does not deform. That follows the rest of the body's motion and its
///   `parent`, and has the mass of a `free` that gives one. With nothing held the body is free, as a `beam` is.
/// - `velocity`: as for a `beam`.
/// ```rhai
/// let rubber = |e| 50 * (e.I1 - 3);
/// body("flap", #{ shape: rectangle(1, 0.2), motion: elastic(#{ material: rubber, incompressible: true, held: disk(0.2) }) });
/// ```
fn elastic(options);

/// Two motions at once. Displacements and angles add, and stretches multiply.
/// ```rhai
/// let pitches_freely = free(#{ density: 3, moves: ["angle"], stiffness: #{ angle: 1 } });
/// body("foil", #{ shape: ellipse(0.5, 0.2).moved(0.2, 0), motion: oscillate([0, 0.1], 1).and(pitches_freely) });
/// ```
fn motion.and(other);

//! The flow

/// The time, the fluid's density and kinematic viscosity, and the box as `#{ x: [low, high], y: [low, high] }`.
/// ```rhai
/// monitor("diffusion_length", |flow| sqrt(flow.viscosity * flow.t));
/// ```
fn flow.t;
fn flow.density;
fn flow.viscosity;
fn flow.bounds;

/// A value at a point of the fluid or on a wall. A point inside a fixed body is an error. While a moving body or a gas covers it
/// the value is missing: an empty cell, skipped by series. The stream function has u = ∂ψ/∂y and v = −∂ψ/∂x, times the
/// radius on a solid of revolution, and is zero at the lower left of the fluid. There is none with periodic sides, or round
/// a body that gives or takes volume. `swirl` is the velocity round the axis. `value` also reads a scalar inside a body that `conducts` it.
/// ```rhai
/// monitor("drop", |flow| flow.pressure(-0.5, 0) - flow.pressure(0.5, 0));
/// ```
fn flow.velocity(x, y);
fn flow.pressure(x, y);
fn flow.swirl(x, y);
fn flow.vorticity(x, y);
fn flow.stream(x, y);
fn flow.value(scalar, x, y);

/// Whether a point is in the fluid or on a wall.
/// ```rhai
/// monitor("wet", |flow| if flow.in_fluid(0, 0) { 1 } else { 0 });
/// ```
fn flow.in_fluid(x, y);

/// What the fluid exerts on a body, without the hydrostatic part. The torque is about the pivot, or on a solid of revolution
/// about the axis. That torque and the force may be those on a side too, where they come from the stress and converge more slowly.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: spin(1) });
/// monitor("torque", |flow| flow.torque("disk"));
/// ```
fn flow.force(body);
fn flow.torque(body);

/// The state of a body's pivot, and its stretch `[sx, sy]`. A solid of revolution's spin is about the axis, and so is a free
/// one's angle.
/// ```rhai
/// body("disk", #{ shape: disk(0.3), motion: translate(0, 1) });
/// monitor("height", |flow| flow.position("disk")[1]);
/// ```
fn flow.position(body);
fn flow.angle(body);
fn flow.body_velocity(body);
fn flow.body_spin(body);
fn flow.body_stretch(body);

/// Of another fluid or a gas: its volume, its interface's area (in the plane, area and length), the number of its parts, and a gas's
/// true pressure, as a mean over its volume. `position` is its centroid, and `body_velocity` the velocity of that.
/// ```rhai
/// fluid("drop", #{ shape: ellipse(0.5, 0.4), tension: 1 });
/// monitor("circularity", |flow| sqrt(4 * PI * flow.volume("drop")) / flow.area("drop"));
/// ```
fn flow.volume(fluid);
fn flow.area(fluid);
fn flow.parts(fluid);
fn flow.gas_pressure(gas);

/// Of a `beam` or an `elastic` body: how far the material that the case puts at `[x, y]` of the laboratory at t = 0 has
/// moved, the energy that it has stored, and its kinetic energy with that of what is held.
/// ```rhai
/// body("flap", #{ shape: plate(1), motion: beam(#{ mass: 1, bending: 0.1, curvature: |s, t| t }) });
/// monitor("tip", |flow| flow.displacement("flap", 0.5, 0)[1]);
/// monitor("energy", |flow| flow.elastic_energy("flap") + flow.kinetic_energy("flap"));
/// ```
fn flow.displacement(body, x, y);
fn flow.elastic_energy(body);
fn flow.kinetic_energy(body);

/// The volume that leaves through a side in unit time.
/// ```rhai
/// monitor("outflow", |flow| flow.flux("right"));
/// ```
fn flow.flux(side);

/// An integral over the fluid, and the least and the greatest value in it. `p` is as in `field`.
/// ```rhai
/// monitor("momentum", |flow| flow.integral(|p| p.u));
/// ```
fn flow.integral(closure);
fn flow.least(closure);
fn flow.greatest(closure);

/// The places of a set of tracers, with `()` for one that has left the box.
/// ```rhai
/// tracers("dot", [[0, 0.5]]);
/// monitor("x", |flow| flow.tracers("dot")[0][0]);
/// ```
fn flow.tracers(name);

/// An `average` at a point. It is missing before its start.
/// ```rhai
/// average("energy", 0, |p| p.u**2 + p.v**2);
/// report(|run| #{ energy: run.flow.average("energy", 0, 0.5) });
/// ```
fn flow.average(name, x, y);

/// A body's wall as a list of short pieces, from its rightmost point on with the solid on the left: anticlockwise, or
/// clockwise in a container. Each has `s` (the distance along the wall), `length`, `x`, `y`, the normal into the fluid `nx`
/// and `ny`, `pressure`, the `shear` stress towards greater `s`, and the `normal_stress`, which is the viscous part less the
/// pressure; and the wall's surface species. The two stresses are means over a cell's width, so `flow.force` is more accurate than their sum.
/// A side of the box has its pieces too, clockwise round the box, with the stress at each one's middle.
/// An interface's pieces are as the case's own fluid has them, with `curvature`, the sum of the two principal ones, and no stresses.
/// ```rhai
/// body("disk", #{ shape: disk(0.3) });
/// monitor("perimeter", |flow| flow.wall("disk").reduce(|sum, piece| sum + piece.length, 0));
/// ```
fn flow.wall(body);

/// How much of a scalar is in the fluid; how much of it, or of a surface species, is on a body or side; and its diffusive flux
/// into the fluid through one, integrated, as the discrete equations have it. With a body that `conducts` it, `amount` is the
/// integral of capacity times value over that body.
/// ```rhai
/// scalar("c", #{ diffusivity: 0.1, initial: 1, on: #{ bottom: adsorb(0.1) } });
/// monitor("total", |flow| flow.amount("c") + flow.adsorbed("c", "bottom"));
/// ```
fn flow.amount(scalar);
fn flow.amount(scalar, body);
fn flow.adsorbed(scalar, body);
fn flow.transfer(scalar, body);

//! The run

/// The last flow, and a monitor's values over time.
/// ```rhai
/// monitor("clock", |flow| flow.t);
/// report(|run| #{ lag: run.flow.t - run.series("clock").last() });
/// ```
fn run.flow;
fn run.series(monitor);

/// The steps of a series from a time on, or up to it.
/// ```rhai
/// monitor("clock", |flow| flow.t);
/// report(|run| #{ middle: run.series("clock").after(0.02).before(0.08).mean() });
/// ```
fn series.after(t);
fn series.before(t);

/// `cycles` is the last `n` whole periods of a series, or with a warning nothing. `spectrum` is its Fourier series over its whole
/// time, as rows of `[frequency, amplitude]` after `[0, mean]`; take whole cycles first, and each harmonic has a row to itself.
/// ```rhai
/// monitor("wave", |flow| sin(70 * flow.t));
/// report(|run| #{ mean: run.series("wave").cycles(1).mean() });
/// report(|run| run.save_csv("spectrum", ["frequency", "amplitude"], run.series("wave").spectrum()));
/// ```
fn series.cycles(n);
fn series.spectrum();

/// Numbers from a series. `at` and the extremes are interpolated between steps. `mean` and `rms` are weighted by time,
/// from the first step or exactly between the times given to `after` and `before`; `rms` keeps the mean.
/// `frequency` counts upward crossings of the mean. One that the series is too short for is
/// missing, with a warning.
/// ```rhai
/// monitor("wave", |flow| sin(200 * flow.t));
/// report(|run| #{ crest: run.series("wave").max(), frequency: run.series("wave").frequency() });
/// ```
fn series.at(t);
fn series.last();
fn series.mean();
fn series.rms();
fn series.max();
fn series.min();
fn series.time_of_max();
fn series.time_of_min();
fn series.frequency();

/// A series as lists.
/// ```rhai
/// monitor("clock", |flow| flow.t);
/// report(|run| #{ steps: run.series("clock").times().len });
/// ```
fn series.times();
fn series.values();

/// Writes a table in the output folder. Each row is a list of numbers, with `()` for an empty cell.
/// ```rhai
/// report(|run| run.save_csv("squares.csv", ["n", "square"], [[1, 1], [2, 4]]));
/// ```
fn run.save_csv(file, columns, rows);

//! Mathematics

/// Functions of one number, whole or not. Angles are radians. `sign(0)` is 0.
/// ```rhai
/// initial(|x, y| [tanh(5 * y), 0.1 * sin(PI * x)]);
/// ```
fn sqrt(x);
fn cbrt(x);
fn exp(x);
fn ln(x);
fn log10(x);
fn sin(x);
fn cos(x);
fn tan(x);
fn asin(x);
fn acos(x);
fn atan(x);
fn sinh(x);
fn cosh(x);
fn tanh(x);
fn asinh(x);
fn acosh(x);
fn atanh(x);
fn abs(x);
fn sign(x);
fn floor(x);
fn ceil(x);
fn round(x);

/// Functions of two numbers. `pow(x, y)` is `x**y`.
/// ```rhai
/// body("box", #{ shape: level_set(|x, y| max(abs(x), abs(y)) - 0.3) });
/// ```
fn atan2(y, x);
fn hypot(x, y);
fn min(x, y);
fn max(x, y);
fn pow(x, y);

/// Returns `value` if it is a positive number, and otherwise stops with an error that calls it `what`.
/// ```rhai
/// let width = require_positive("the width", 0.5);
/// ```
fn require_positive(what, value);

import "buoyancy" as buoyancy;

// Lengths are in the cavity's side and times in that of heat diffusion, so the viscosity is the Prandtl number.
scalar("T", #{ diffusivity: 1, initial: |x, y| 0.5 - x, on: #{ left: value(0.5), right: value(-0.5) } });
forcing(buoyancy::boussinesq("T", 0, params.rayleigh * 0.71, [0, -1]));
monitor("nusselt", |flow| flow.transfer("T", "left"));

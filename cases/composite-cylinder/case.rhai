let a = 0.3;
let b = 0.6;
body("jacket", #{ shape: disk(1).outside() });
body("shell", #{ shape: disk(b) });
body("core", #{ shape: disk(a) });
scalar("T", #{ diffusivity: 1, on: #{
    jacket: value(0),
    shell: conducts(#{ diffusivity: params.shell, resistance: params.resistance }),
    core: conducts(#{ diffusivity: params.core, source: 1 }),
} });

// The fluid, the contact and the shell are resistances in series.
let outside = a**2 / 2 * (ln(1 / b) + params.resistance / b + ln(b / a) / params.shell);
let centre = outside + a**2 / (4 * params.core);
monitor("centre_ratio", |flow| flow.value("T", 0, 0) / centre);
monitor("flux_ratio", |flow| flow.transfer("T", "shell") / (PI * a**2));

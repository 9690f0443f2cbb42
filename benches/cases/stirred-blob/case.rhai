import "materials" as materials;

if params.kind == "bubble" {
    fluid("blob", #{ shape: disk(0.1), at: [0.52, 0.61], density: 0.1, tension: 0.1 });
} else {
    body("blob", #{ shape: disk(0.1), at: [0.52, 0.61], motion: elastic(#{ material: materials::neo_hookean(1, 0.3) }) });
}
boundary("top", velocity(|x, y| [sin(PI * x)**2, 0]));

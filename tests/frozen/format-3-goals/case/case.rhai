boundary("all", far_field([1, 0]));
body("disk", #{ shape: disk(0.9), at: [0.1, 0.2] });
monitor("drag", |flow| flow.force("disk")[0]);

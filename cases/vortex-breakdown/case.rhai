import "samples" as samples;

boundary("top", rotating(1));

// The heights at which the fluid on the axis stands still: the two ends of each bubble.
report(|run| {
    let heights = samples::zeros(|y| run.flow.velocity(0, y)[1], 0.05, 1.9);
    let found = #{ bubbles: heights.len() / 2 };
    for (height, k) in heights { found[`z${k + 1}`] = height; }
    found
});

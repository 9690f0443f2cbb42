import "samples" as samples;
import "vortices" as vortices;

boundary("top", velocity([1, 0]));

vortices::stream_field();
report(|run| vortices::summary(run, 60));
report(|run| #{
    u_min: -samples::greatest(|y| -run.flow.velocity(0.5, y)[0], 0, 1).value,
    v_max: samples::greatest(|x| run.flow.velocity(x, 0.5)[1], 0, 1).value,
    v_min: -samples::greatest(|x| -run.flow.velocity(x, 0.5)[1], 0, 1).value,
});

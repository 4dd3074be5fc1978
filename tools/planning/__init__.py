"""Plans a way for the load and the formation together: search coarsely, shape a spline, time it, and check it."""

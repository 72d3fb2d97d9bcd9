"""Which share of each cell counts: the sampled zone, polygons, surfaces and reach."""

"""The train graph: time against distance. `document` is what the SVG and the console both draw."""

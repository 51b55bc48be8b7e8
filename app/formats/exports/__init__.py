"""A plan in the formats that other programs read. `exporter.export_plan` is the way in."""

"""The live desk: a section's state through a shift, and the proposals that follow from it."""

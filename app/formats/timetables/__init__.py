"""Timetables that other people made, read into a scenario. `importer.import_timetable` is the way in.

Each format's reader fills in one `draft.Draft`, and `building` makes the scenario of it.
"""

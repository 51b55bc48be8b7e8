"""The array model that every rescheduling method runs on, with its timing and its search."""

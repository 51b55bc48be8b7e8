"""The queue, the worker and the life of a job."""

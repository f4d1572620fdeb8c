"""The job store, the queue and the tasks that compute jobs."""

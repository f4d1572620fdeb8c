"""Telling other systems that a job has ended, as the Standard Webhooks specification says."""

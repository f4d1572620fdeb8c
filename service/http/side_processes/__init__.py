"""The processes to which the API hands its slow work: reading files and writing reports."""

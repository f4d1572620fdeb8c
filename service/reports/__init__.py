"""A job as one self-contained page, for the person who signs the decision."""

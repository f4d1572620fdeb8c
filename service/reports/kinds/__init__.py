"""What each kind's report shows: a module named after the kind, with `content`."""

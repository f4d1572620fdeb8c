"""Reading series from files as their publishers serve them. `reading` is the way in."""

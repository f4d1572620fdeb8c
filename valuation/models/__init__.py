"""One module or package per job kind, each with `evaluate(request, progress)`."""

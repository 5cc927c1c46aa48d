"""Options, progress and executors: how a call into the core is run."""

"""Where and how the engine runs: interpreters, processes, tasks and installation."""

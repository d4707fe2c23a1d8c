"""The ways in: tasks, the command line, the child process and the plugin's surface."""

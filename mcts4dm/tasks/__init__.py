"""The parts of a task, and the tasks that searches derive from one."""

"""The tests of the course's exercises, a module a set. Reading them spoils the exercises."""

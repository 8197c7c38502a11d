"""``stochsim grade``: a judge that keeps the tests, and workers that run the students' code.

`inputs` finds who handed in what. `grader` takes one notebook through `statements` to a `session`
in one of the `workers`. `batch` does so for a class, and `reports` writes the results.
"""

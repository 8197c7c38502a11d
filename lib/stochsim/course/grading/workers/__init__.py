"""The processes in which students' code runs, and the judge's hold on them.

`nursery` starts a worker, inside a `sandbox` where it can. The worker runs `serving`, and answers
the judge in the format of `wire`. The judge holds it through `supervision`.
"""

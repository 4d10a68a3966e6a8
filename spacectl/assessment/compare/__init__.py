"""The verdict, written once for `compare`, the end of `train`, W&B and the page.

`studies` sorts runs into groups that met the same test cases, `judging` sets those against each
other with the intervals of `paired`, and `table` and `wording` give the result.
"""

"""What the first release had and the package no longer uses, kept for users' programs.

`hpcweno.moved` makes each name importable from where it was.
"""

"""Print the table of kinds of variables in docs/coming-from-nsga2.md.

Run it in a clone with `PYTHONPATH=tests python docs/tables/variable_kinds.py`.
"""

from discrete import KINDS, compare

for kind in KINDS:
    print(kind, compare(kind, range(21)).round(3))

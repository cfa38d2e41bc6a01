"""Print the table of fitted slopes against gradients in docs/default.md.

Run it in a clone with `PYTHONPATH=tests python docs/tables/supplied_gradients.py`.
"""

from gradients import compare

for n_var, n_gen in ((10, 50), (50, 50), (50, 250)):
    fitted, exact = compare(n_var, range(7), n_gen)
    print(f"| {n_var} | {40 * n_gen:,} | {fitted:.3f} | {exact:.3f} |")

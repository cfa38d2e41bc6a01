"""The published algorithm's rules, one file for each step, in the paper's order.

A. Ebrahim Sorkhabi, M. Deljavan Amiri and A. R. Khanteymoori, "Duality evolution: an efficient approach to constraint
handling in multi-objective particle swarm optimization", Soft Computing, 2016. Section and equation numbers are the
paper's. R_F is its repository of feasible points, and R_I its repository of infeasible points.

1. The particles are split into a feasible and an infeasible swarm (section 5, eq. 10).
2. Each particle gets a leader from a repository (sections 6.1 and 7.1, eqs. 4-9).
3. A copy of the particle flies toward its leader and its personal best (eqs. 2 and 3), and is evaluated.
4. The particle accepts or drops the copy, and updates its personal best (sections 6 and 7).
5. An infeasible particle that has become feasible migrates (section 7).
6. Both repositories are updated (sections 6.2 and 7).

`moves.flight` calls steps 2 and 3, and `swarms` calls the others. Nothing here knows of our extensions. Where the
paper leaves a choice open, a comment says "Our reading", and docs/algorithm.md lists them all.
"""

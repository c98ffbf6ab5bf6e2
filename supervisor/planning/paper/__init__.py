"""The paper's two solvers: its MILP and its genetic algorithm."""

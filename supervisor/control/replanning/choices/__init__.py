"""Changes to a plan's order and machines that need no search. All of them are pure."""

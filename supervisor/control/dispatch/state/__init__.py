"""What dispatch knows: the machines, the open parts, and each queue of the plan in force."""

"""The orders in which a flow line is timed: stage by stage with overtaking, and else part by part."""

"""What a planner is asked, what it answers, and the views of that answer."""

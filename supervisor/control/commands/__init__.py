"""What people and programs can ask of a running line. Each change is recorded with who made it."""

"""What people and programs are told about the line. All of it follows from the core, and changes nothing."""

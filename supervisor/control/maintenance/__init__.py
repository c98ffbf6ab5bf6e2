"""The windows and slots in force."""

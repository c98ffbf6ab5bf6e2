"""Plans a production line around its maintenance windows, and runs it through its PLCs."""

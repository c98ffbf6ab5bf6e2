"""Where each part is, and which operation may start now."""
